"""Colours for nodes by risk or by an attribute, alike in every panel of a figure."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from epiflow.figures import style
from epiflow.figures.canvas import Canvas
from epiflow.pictures.marks import dot
from epiflow.scenario.vocabulary import as_number

_MOST_VALUES = 20
_FEW = [style.COLORS[k] for k in (6, 4, 5, 3, 2, 1, 0, 7)]
"""In an order that does not look like susceptible, infected and recovered."""
_NO_VALUE, _OTHER = "#ffffff", "#d0d0d0"

Values = list[str | None]
"""Of an attribute, for each node of a panel."""


def _bar(canvas: Canvas, scale: ScalarMappable, label: str) -> None:
    canvas.figure.colorbar(scale, ax=canvas.axes, label=style.literal(label, 34), shrink=0.7)


def by_number(canvas: Canvas, panels: list[Any], label: str, ramp: str) -> Any:
    """For each panel, the colours of its nodes on one scale, which is drawn beside them."""
    every = np.concatenate(panels)
    low, high = np.nanmin(every), np.nanmax(every)
    colors = colormaps[ramp].with_extremes(bad=_NO_VALUE)
    scale = ScalarMappable(Normalize(*((low, high) if high > low else (0, 1))), colors)
    _bar(canvas, scale, label)
    return [scale.to_rgba(np.ma.masked_invalid(numbers)) for numbers in panels]


def _by_name(canvas: Canvas, panels: list[Values], order: list[str], name: str) -> Any:
    counts = Counter(value for values in panels for value in values if value is not None)
    most = _MOST_VALUES if len(counts) <= _MOST_VALUES else len(style.COLORS)
    common = {value for value, _ in counts.most_common(most)}
    named = [value for value in order if value in common]
    many = [colormaps["tab20"](k) for k in (*range(0, 20, 2), *range(1, 20, 2))]
    colors: dict[str | None, Any] = dict(
        zip(named, _FEW if len(named) <= len(_FEW) else many, strict=False)
    )
    for value, color in colors.items():
        canvas.explain(f"{name}: {value}", dot(color), first=True)
    if rest := len(counts) - len(named):
        canvas.explain(f"{rest:,} other values", dot(_OTHER), first=True)
    colors[None] = _NO_VALUE
    return [[colors.get(value, _OTHER) for value in values] for values in panels]


def by_attribute(canvas: Canvas, panels: list[Values], order: list[str], name: str) -> Any:
    """Many numbers get a scale; other values a colour each, as far as colours can be told apart."""
    distinct = {value for values in panels for value in values}
    numbers = {value: as_number(value) for value in distinct if value is not None}
    if len(numbers) > len(style.COLORS) + 4 and np.isfinite([*numbers.values()]).all():
        scaled = [[np.nan if x is None else numbers[x] for x in values] for values in panels]
        colors = by_number(canvas, scaled, name, "viridis")
    else:
        colors = _by_name(canvas, panels, order, name)
    if None in distinct:
        canvas.explain("No value", dot(_NO_VALUE), first=True)
    return colors
