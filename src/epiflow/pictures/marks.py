"""How the nodes and edges of a network look, in a still picture and in an animation."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from epiflow.figures import style
from epiflow.pictures.history import History
from epiflow.pictures.part import Part, Strokes

MOST_NAMES = 40
_LONGEST_NAME = 18


class Pen(NamedTuple):
    """A kind of edge."""

    color: str
    width: float
    dashes: Any = "-"
    zorder: int = 2

    def draw(self, axes: Axes, strokes: Strokes) -> LineCollection:
        """Thinner where there are many."""
        width = self.width * min(1.5, max(0.3, math.sqrt(500 / (len(strokes) + 100))))
        lines = LineCollection(
            list(strokes),
            colors=self.color,
            linewidths=min(width, 1.6),
            linestyles=[self.dashes],
            zorder=self.zorder,
        )
        axes.add_collection(lines, autolim=False)
        return lines

    def handle(self) -> Line2D:
        """For a legend."""
        return Line2D([], [], color=self.color, linewidth=1.3, linestyle=self.dashes)


EDGE = Pen("#b9bec4", 0.55, zorder=1)
CONTACT = Pen("#4a4f55", 0.7)
NEW = Pen("#882e9e", 0.9)
LATER = NEW._replace(width=0.45)
BROKEN = Pen("#000000", 0.8, (0, (1.5, 1.5)))


def dot(color: Any) -> Line2D:
    """A node, for a legend."""
    return Line2D(
        [], [], linestyle="none", marker="o", markersize=6, mfc=color, mec=style.INK, mew=0.3
    )


def diameter(part: Part, inches: float) -> float:
    """Of a node, in points, in a panel of some width."""
    return min(12.0, max(2.2, 22 * inches / math.sqrt(len(part.nodes))))


def prepare(axes: Axes) -> None:
    """Make a panel into a bare square."""
    axes.set(xlim=(-1.12, 1.12), ylim=(-1.08, 1.16), aspect="equal")  # with room for names
    axes.set_axis_off()


def draw_nodes(axes: Axes, part: Part, colors: Any, size: float) -> Any:
    """A dot of some diameter for each node."""
    x, y = part.places.T
    return axes.scatter(
        x, y, size**2, facecolors=colors, edgecolors=style.INK, linewidths=0.3, zorder=4
    )


def name_of(label: object) -> str:
    """A node's label, shortened, as matplotlib will show it."""
    text = str(label)
    return style.literal(text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 1]}…")


def draw_names(axes: Axes, part: Part, history: History, size: float) -> list[Artist]:
    """The nodes' labels, if they are few enough to read."""
    if len(part.nodes) > MOST_NAMES:
        return []
    look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 8, "zorder": 5}
    return [
        axes.annotate(name_of(history.labels[node]), (x, y), (0, size / 2 + 2), **look)
        for node, (x, y) in zip(part.nodes.tolist(), part.places, strict=True)
    ]


def draw_arrows(axes: Axes, strokes: Strokes, color: Any) -> list[Artist]:
    """A bold stroke each, with a head past its middle, where no node hides it."""
    tails, spans = strokes[:, 0], strokes[:, 1] - strokes[:, 0]
    along = 0.035 * spans / (np.linalg.norm(spans, axis=1)[:, None] + 1e-12)
    across, tips = 0.45 * along[:, ::-1] * [1, -1], tails + 0.6 * spans + along / 2
    heads = np.stack([tips - along + across, tips, tips - along - across], axis=1)
    width = 1.5 if len(strokes) < 100 else 0.7
    lines = LineCollection([*strokes, *heads], colors=color, linewidths=width, zorder=3)
    return [axes.add_collection(lines, autolim=False)]


def unseen(history: History) -> list[str]:
    """A note on what the edges carry and a picture does not show."""
    marks = sorted(history.scenario.network.marks)
    listed = " and ".join(filter(None, [", ".join(marks[:-1]), *marks[-1:]]))
    return [f"The edges' {listed} are not shown."] if marks else []
