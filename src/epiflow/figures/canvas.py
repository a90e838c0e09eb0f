"""Panels, colours and the legend: how a grid's sweeps are laid out in one figure."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from epiflow.analysis.spacing import evenly
from epiflow.figures import style
from epiflow.figures.levels import level_words
from epiflow.figures.shown import ShownFigure
from epiflow.figures.style import literal
from epiflow.study.figures import Layout
from epiflow.study.plots import MOST_PANELS, Plot
from epiflow.study.sweeps import selects

_MOST_SERIES = 24
_MOST_IN_LEGEND = 12
_NOTE_LETTERS = 19
"""In an inch of a note."""

Selection = dict[str, Any]


def matching(table: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """The rows with these values of the swept keys."""
    keep = np.ones(len(table), dtype=bool)
    for key, value in selection.items():
        column = table[key]
        keep &= column.isna() if pd.isna(value) else (column == value).fillna(False)
    return table[keep]


def within(table: pd.DataFrame, where: dict[str, Any]) -> pd.DataFrame:
    """The rows that a plot's `where` selects."""
    if not where or table.empty:
        return table
    return table[[selects(where, row) for row in table[list(where)].to_dict("records")]]


def _levels(table: pd.DataFrame, keys: list[str]) -> list[Selection]:
    levels: list[Selection] = table[keys].drop_duplicates().to_dict("records") if keys else [{}]
    return levels


def _thinned(items: list[Any], most: int) -> list[Any]:
    return [items[place] for place in evenly(len(items), most)]


@dataclass(frozen=True)
class Series:
    """The grid points of one colour in one panel."""

    axes: Axes
    selection: Selection
    color: Any
    marker: str
    shift: float
    """Its place among the panel's series, from -0.5 to 0.5."""
    point: Selection
    """All the swept keys of its first grid point."""
    name: str = ""
    """Of its panel."""


class Canvas:
    """A figure whose panels and colours take up the sweeps that the plot's axes leave."""

    def __init__(
        self, plot: Plot, points: pd.DataFrame, layout: Layout, colored: bool = True
    ) -> None:
        self.plot, self.layout, self.labels = plot, layout, layout.labels
        points = within(points, plot.where)
        self.points = points = (
            points.dropna(subset=[plot.x, plot.y]) if plot.type == "heat_map" else points
        )
        colors, panels = ([key] if key else [] for key in (plot.color, plot.panels))
        used = [key for key in (plot.x, plot.y, *colors, *panels) if key]
        for key in sorted(layout.axes, key=lambda key: -points[key].nunique(dropna=False)):
            if key not in used and len(_levels(points, [*used, key])) > len(_levels(points, used)):
                used.append(key)
                (colors if colored and (not colors or plot.panels) else panels).append(key)
        every_panel, every_color = _levels(points, panels), _levels(points, colors)
        self._panels, self._colors = (
            _thinned(every_panel, MOST_PANELS),
            _thinned(every_color, _MOST_SERIES),
        )
        self._words = cache(partial(level_words, points))
        self.single_color = len(self._colors) == 1
        self._lines: set[tuple[Axes, str, bytes]] = set()
        self._entries: dict[str, Any] = {}
        if len(every_panel) > MOST_PANELS or len(every_color) > _MOST_SERIES:
            self.explain("Some swept values are left out", linestyle="none")

        count = len(self._panels)
        across = count if count <= 3 else 2 if count == 4 else 3
        down = math.ceil(count / across)
        self._width = 5.6 if count == 1 else 1.0 + 2.75 * across
        self.figure: Figure = ShownFigure(
            figsize=(self._width, 3.3 if count == 1 else 0.5 + 2.45 * down), layout="constrained"
        )
        shared = plot.y is None and plot.type != "tree"
        grid = self.figure.subplots(down, across, squeeze=False, sharey=shared).ravel()
        for spare in grid[count:]:
            spare.remove()
        self.axes: list[Axes] = list(grid[:count])
        self._across = across
        for panel, selection in zip(self.axes, self._panels, strict=True):
            panel.set_title(literal(self._name(selection), 36))

    def _name(self, selection: Selection) -> str:
        """A key that does not apply is named by the swept block that lacks it."""
        known = {key: value for key, value in selection.items() if not pd.isna(value)}
        for key in selection.keys() - known.keys():
            rows = matching(self.points, selection)
            for block in (x for x in self.layout.axes if key.startswith(f"{x}.")):
                known |= {block: rows[block].iloc[0]} if rows[block].nunique() == 1 else {}
        return ", ".join(
            f"{self.labels[key]}{':' if isinstance(value, str | bool) else ''} "
            + self._words(key)[value]
            for key, value in known.items()
        )

    def name_without(self, key: str) -> str:
        """What the points are called at which a key does not apply."""
        return self._name({key: None}) or "other"

    def series(self) -> Iterator[Series]:
        """Every colour of every panel that has grid points."""
        count = len(self._colors)
        for place, (color, selection) in enumerate(
            zip(style.palette(count), self._colors, strict=True)
        ):
            marker = style.MARKERS[place % len(style.MARKERS)]
            if count > 1 and selection in _thinned(self._colors, _MOST_IN_LEGEND):
                dotted = self.plot.type in ("curve", "runs") and not str(
                    self.plot.measure
                ).startswith("theory_")
                self.explain(
                    self._name(selection) or "other",
                    color=color,
                    marker=marker if dotted else None,
                    first=True,
                )
            for panel, own in zip(self.axes, self._panels, strict=True):
                if len(rows := matching(self.points, own | selection)):
                    point = {key: rows[key].iloc[0] for key in self.labels}
                    shift, name = (place + 0.5) / count - 0.5, self._name(own)
                    yield Series(panel, own | selection, color, marker, shift, point, name)

    def seen_before(self, series: Series, name: str, *values: Any) -> bool:
        """Whether another colour drew this very line here; the line then belongs to neither."""
        mark = (series.axes, name, np.round(np.hstack(values), 9).tobytes())
        seen = mark in self._lines
        self._lines.add(mark)
        return seen

    def explain(self, label: str, handle: Any = None, first: bool = False, **line: Any) -> None:
        """Add an entry to the legend, once."""
        handle = handle or Line2D([], [], **({"color": style.INK} | line))
        self._entries.setdefault(label, (not first, handle))

    def finish(self, x_label: str, y_label: str) -> Figure:
        """Label the axes, and put the legend below them, clear of the data."""
        plot, figure = self.plot, self.figure
        for place, panel in enumerate(self.axes):
            if place + self._across >= len(self.axes):
                panel.set_xlabel(literal(plot.x_label or x_label, 40))
            if place % self._across == 0:
                panel.set_ylabel(literal(plot.y_label or y_label, 34))
        extra = 0.0
        if plot.title:
            title = figure.suptitle(literal(plot.title, int(11 * self._width)))
            extra += 0.22 * len(title.get_text().split("\n"))
        if self._entries:
            entries = sorted(self._entries.items(), key=lambda entry: entry[1][0])
            longest = min(max(len(label) for label, _ in entries), 48)
            columns = max(1, min(len(entries), int(self._width / (0.62 + 0.06 * longest))))
            figure.legend(
                [handle for _, (_, handle) in entries],
                [literal(label, 48) for label, _ in entries],
                loc="outside lower center",
                ncols=columns,
            )
            extra += 0.2 * math.ceil(len(entries) / columns)
        figure.set_figheight(figure.get_figheight() + extra)
        return figure


def settle(figure: Figure) -> None:
    """Lay a finished figure out for good. With any layout engine, saving would draw it twice."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def add_notes(figure: Figure, notes: list[str]) -> float:
    """Write notes below a settled figure; return the share of its height above them."""
    if not notes:
        return 1.0
    width, height = figure.get_size_inches()
    text = "\n".join(literal(note, int(_NOTE_LETTERS * width)) for note in notes)
    above = float(height / (height + 0.12 + 0.115 * len(text.split("\n"))))
    figure.set_figheight(height / above)
    # Everything keeps its size and its distance from the top.
    for panel in figure.axes:
        box = panel.get_position()
        panel.set_position((box.x0, 1 - above * (1 - box.y0), box.width, above * box.height))
    for title in figure.texts:
        title.set_y(1 - above * (1 - title.get_position()[1]))
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, 1 - above, 1, above))
    figure.text(0.012, 1 - above * (1 + 0.03 / height), text, va="top", size=6.5, color=style.INK)
    return above
