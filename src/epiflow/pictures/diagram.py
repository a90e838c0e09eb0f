"""The states of a disease as boxes, and its transitions as arrows."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from epiflow.figures import style
from epiflow.figures.shown import ShownFigure
from epiflow.pictures.arrows import Arrow, Scheme, schemes_of
from epiflow.pictures.picture import Picture
from epiflow.pictures.ranks import Box, arrange, ranks_of, route
from epiflow.scenario.description import Description

_MOST_STATES, _MOST_ARROWS, _MOST_SCHEMES = 24, 40, 4
_MOST_ACROSS_PAGE = 5
"""More ranks of states than this run down the page."""
_SMALL, _LARGE, _LEADING = 8.0, 11.0, 1.25
_MARGIN, _LEAST_WIDTH = 0.15, 5.6


def _lines(texts: Iterable[str], width: int) -> list[str]:
    wrap = textwrap.TextWrapper(width, max_lines=4, placeholder=" …")
    return [line for text in texts for line in wrap.wrap(text)]


def _extent(lines: list[str], size: float) -> tuple[float, float]:
    """The width and height of a text, in inches."""
    font = FontProperties(size=size)
    widths = (text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return max(widths) / 72, len(lines) * size * _LEADING / 72


def _arrow_lines(arrow: Arrow) -> list[str]:
    return _lines([arrow.name, *(["(intervention)"] if arrow.imposed else arrow.words)], 19)


@dataclass
class _Sheet:
    """One scheme, arranged."""

    scheme: Scheme
    sideways: bool
    states: dict[str, Box]
    routes: list[tuple[Arrow, Box, list[Box]]]

    def point(self, box: Box, forward: float = 0.0, aside: float = 0.0) -> tuple[float, float]:
        """On the page, from a box's centre, with y running down."""
        along, across = box.along + forward, box.across + aside
        return (along, across) if self.sideways else (across, along)

    def corners(self, box: Box) -> Any:
        """Its top left and its bottom right."""
        return np.array([self.point(box, k * box.length, k * box.breadth) for k in (-0.5, 0.5)])

    def bounds(self) -> Any:
        """The same of all, with a margin."""
        boxes = [*self.states.values(), *(box for *_, path in self.routes for box in path)]
        corners = np.concatenate([self.corners(box) for box in boxes])
        return np.array([corners.min(axis=0) - _MARGIN, corners.max(axis=0) + _MARGIN])


def _arranged(scheme: Scheme) -> _Sheet:
    ranks = ranks_of(list(scheme.states), [arrow[:2] for arrow in scheme.arrows])
    sheet = _Sheet(scheme, max(ranks.values()) < _MOST_ACROSS_PAGE, {}, [])

    def box(width: float, height: float, rank: int = 0) -> Box:
        return Box(width, height, rank) if sheet.sideways else Box(height, width, rank)

    for state, role in scheme.states.items():
        name, small = _extent(_lines([state], 14), _LARGE), _extent([role], _SMALL)
        size = max(name[0], small[0]) + 0.2, name[1] + small[1] + 0.2
        sheet.states[state] = box(*size, 2 * ranks[state])
    for arrow in scheme.arrows:
        width, height = _extent(_arrow_lines(arrow), _SMALL)
        words = box(width + 0.08, height + 0.04)
        path = route(sheet.states[arrow.source], words, sheet.states[arrow.target])
        sheet.routes.append((arrow, words, path))
    passed = (each for *_, path in sheet.routes for each in path)
    arrange(list(dict.fromkeys([*sheet.states.values(), *passed])))
    return sheet


def _port(box: Box, other: Box) -> float:
    """Where on a state's side an arrow meets it: each has its own place, in the order of theirs."""
    side = sorted((x for x in box.neighbours if x.rank == other.rank), key=lambda x: x.across)
    return box.breadth * ((side.index(other) + 1) / (len(side) + 1) - 0.5)


def _curve(sheet: _Sheet, path: list[Box]) -> Path:
    """Straight through each box, and bent between them."""
    points, codes, last = [], [], len(path) - 2
    room = {box.rank: 0.0 for box in path}
    for box in (x for *_, others in sheet.routes for x in others if x.rank in room):
        room[box.rank] = max(room[box.rank], box.length / 2)
    for k, (one, other) in enumerate(zip(path, path[1:], strict=False)):
        way = np.sign(other.rank - one.rank)
        loop = -0.03 * way * (path[0] is path[-1])
        out = way * (one.length / 2 if k == 0 else room[one.rank])
        into = -way * (other.length / 2 if k == last else room[other.rank])
        bend = (other.along + into - one.along - out) / 2
        first = (_port(one, other) if k == 0 else 0) + loop
        second = (_port(other, one) if k == last else 0) + loop
        points += [sheet.point(one, out, first), sheet.point(one, out + 0.6 * bend, first)]
        points += [sheet.point(other, into - 1.4 * bend, second), sheet.point(other, into, second)]
        codes += [Path.LINETO if k else Path.MOVETO, *[Path.CURVE4] * 3]
    return Path(points, codes)


def _write(axes: Axes, where: Any, lines: list[str], **look: Any) -> None:
    x, y = where
    axes.text(x, y, "\n".join(lines), ha="center", parse_math=False, linespacing=1.15, **look)


def _draw_states(axes: Axes, sheet: _Sheet) -> None:
    roles = sheet.scheme.states
    colors = style.state_colors([f"state_{state}" for state in roles], roles)
    for state, box in sheet.states.items():
        (near, far), color = sheet.corners(box), np.array(to_rgb(colors[f"state_{state}"]))
        width, height = far - near
        look: dict[str, Any] = {"edgecolor": color, "facecolor": 1 - 0.22 * (1 - color), "lw": 1.4}
        axes.add_patch(
            FancyBboxPatch(near, width, height, "round,pad=0,rounding_size=0.08", **look)
        )
        x = sheet.point(box)[0]
        _write(axes, (x, near[1] + 0.11), _lines([state], 14), size=_LARGE, va="top")
        _write(axes, (x, far[1] - 0.07), [roles[state]], size=_SMALL, va="bottom", color=style.INK)


def _draw_arrows(axes: Axes, sheet: _Sheet) -> None:
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
    for arrow, words, path in sheet.routes:
        line = FancyArrowPatch(
            path=_curve(sheet, path),
            arrowstyle="-|>",
            mutation_scale=10,
            color=style.COLORS[1] if arrow.along_edges else style.INK,
            linewidth=1.1,
            linestyle=":" if arrow.imposed else "-",
        )
        axes.add_patch(line)
        _write(
            axes, sheet.point(words), _arrow_lines(arrow), size=_SMALL, va="center", bbox=backing
        )


def _cut(scheme: Scheme) -> tuple[Scheme, list[str]]:
    states = dict(list(scheme.states.items())[:_MOST_STATES])
    arrows = [arrow for arrow in scheme.arrows if states.keys() >= {*arrow[:2]}][:_MOST_ARROWS]
    if (cut := Scheme(states, arrows)) == scheme:
        return scheme, []
    return cut, [
        f"Only the first {len(states)} of the {len(scheme.states)} states are drawn, with "
        f"{len(arrows)} of the {len(scheme.arrows):,} arrows."
    ]


def diagram(diseases: Iterable[Description], title: str | None) -> Picture:
    """One drawing for each different disease, one below the other."""
    schemes = schemes_of(diseases)
    cuts = [_cut(scheme) for scheme in schemes[:_MOST_SCHEMES]]
    notes = [note for _, own in cuts for note in own]
    if len(schemes) > 1:
        some = f"; the first {len(cuts)} are drawn" if len(cuts) < len(schemes) else ""
        notes.append(f"The sweep has {len(schemes):,} different diseases{some}.")
    sheets = [_arranged(scheme) for scheme, _ in cuts]
    sizes = [np.diff(sheet.bounds(), axis=0)[0] for sheet in sheets]
    width = max(_LEAST_WIDTH, *(size[0] for size in sizes))
    heading = style.literal(title or "", int(11 * width))
    top = 0.22 * len(heading.splitlines())
    height = top + sum(size[1] for size in sizes)
    figure = ShownFigure((width, height))
    figure.text(0.5, 1 - 0.05 / height, heading, ha="center", va="top", size=10.5)
    for sheet, (wide, high) in zip(sheets, sizes, strict=True):
        top += high
        axes = figure.add_axes(
            (0.5 - wide / width / 2, 1 - top / height, wide / width, high / height)
        )
        (left, upper), (right, lower) = sheet.bounds()
        axes.set(xlim=(left, right), ylim=(lower, upper))
        axes.set_axis_off()
        _draw_states(axes, sheet)
        _draw_arrows(axes, sheet)
    return Picture(figure, list(dict.fromkeys(notes)))
