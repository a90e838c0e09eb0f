"""Strips above a time course that show when each intervention was active."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from epiflow.figures import style
from epiflow.figures.canvas import Canvas, Series

_HEIGHT, _ROOM = 0.026, 0.3
"""Of one strip and of all, as shares of a panel's height."""
_NAME_STRIPS = 2
"""A name is as high as so many strips."""


class _Strip(NamedTuple):
    name: str
    color: Any
    times: Any
    shares: Any
    began: float
    """On average; NaN unless no time of the grid shows it."""


def _rows(strips: list[_Strip]) -> int:
    """The room that these take with their names, in strips."""
    return sum(max(count, _NAME_STRIPS) for count in Counter(x.name for x in strips).values())


class Activity:
    """Takes each series as it is drawn, and adds the strips when the scales are settled."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._strips: dict[Axes, list[_Strip]] = defaultdict(list)

    def add(self, series: Series, course: pd.DataFrame, summary: pd.Series) -> None:
        """One grid point's time course, and its row of the summary."""
        prefix = "major_active_" if self._canvas.plot.major_only else "active_"
        color = style.INK if self._canvas.single_color else series.color
        for column in (x for x in course if x.startswith(prefix) and course[x].notna().any()):
            name, shares = column.removeprefix(prefix), course[column].to_numpy(float)
            began = np.nan if shares.any() else summary.get(f"began_{name}", np.nan)
            strip = _Strip(name, color, course["time"].to_numpy(float), shares, began)
            self._strips[series.axes].append(strip)

    def _draw_strip(self, panel: Axes, strip: _Strip, top: float, height: float) -> None:
        across, middle = panel.get_xaxis_transform(), top - 0.4 * height
        colors = [to_rgba(strip.color, 0.85 * share) for share in strip.shares[:-1]]
        spans = list(zip(strip.times[:-1], np.diff(strip.times), strict=True))
        band = (top - 0.8 * height, 0.8 * height)
        panel.broken_barh(
            spans, band, facecolors=colors, linewidth=0, antialiased=False, transform=across
        )
        if strip.shares.any():
            self._canvas.explain("Active, darker in more runs", Patch(color=style.FAINT))
        elif strip.began <= strip.times[-1]:
            panel.plot(strip.began, middle, "v", color=strip.color, transform=across, clip_on=False)
            self._canvas.explain("Mean time of an intervention", marker="v", linestyle="none")

    def draw(self) -> None:
        """Make room at the top of each panel, and draw there. Strips of one name stand together."""
        count = max(map(_rows, self._strips.values()), default=0)
        if not count:
            return
        height, first = min(_HEIGHT, _ROOM / count), self._canvas.axes[0]
        scale = first.yaxis.get_transform()
        low, high = scale.transform(first.get_ylim())
        first.set_ylim(
            *scale.inverted().transform([low, low + (high - low) / (1 - count * height)])
        )
        for panel, strips in self._strips.items():
            panel.set_xlim(panel.get_xlim())
            top = 1.0
            for name in dict.fromkeys(strip.name for strip in strips):
                own = [strip for strip in strips if strip.name == name]
                room = _rows(own) * height
                middle = top - room / 2
                panel.text(
                    1,
                    middle,
                    style.literal(name[:20]),
                    transform=panel.transAxes,
                    size=8,
                    va="center",
                )
                for place, strip in enumerate(own):
                    self._draw_strip(panel, strip, middle + (len(own) / 2 - place) * height, height)
                top -= room
