"""One look for every figure."""

import textwrap
from collections.abc import Mapping
from functools import cache
from typing import Any

from matplotlib import colormaps

from epiflow.figures.fonts import families
from epiflow.study.columns import TYPE_NAMES

COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#000000")
"""Mostly Okabe and Ito's palette, which colour-blind readers can tell apart."""
MARKERS = "osD^vP<X"
_ROLE_COLORS = {
    "susceptible": COLORS[0],
    "exposed": COLORS[4],
    "infected": COLORS[1],
    "recovered": COLORS[2],
}
DASHES: tuple[Any, ...] = ("--", "-.", (0, (1, 1)), (0, (6, 1.5, 1, 1.5, 1, 1.5)))
INK, FAINT = "#333333", "#9a9a9a"
DPI = 200
"""Of a PNG. The report shows two of its pixels as one, and text of 8 points as 11 pixels."""


@cache
def settings() -> dict[Any, Any]:
    """Matplotlib's settings, for `rc_context`."""
    return {
        "font.family": families(),
        "font.size": 9,
        "axes.titlesize": 9,
        "figure.titlesize": 10.5,
        "legend.fontsize": 8,
        "legend.frameon": False,
        "legend.handlelength": 2.4,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.linewidth": 0.7,
        "lines.linewidth": 1.3,
        "lines.markersize": 3.8,
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
        "pdf.fonttype": 42,
        "text.usetex": False,
    }


def palette(count: int) -> list[Any]:
    """Distinct colours, or an ordered ramp where there are too many."""
    if count <= len(COLORS):
        return list(COLORS[:count])
    return [colormaps["viridis"](0.9 * k / (count - 1)) for k in range(count)]


def state_colors(columns: list[str], roles: Mapping[str, str]) -> dict[str, Any]:
    """A colour for each column of a time course. The first of each role has that role's colour."""
    colors: dict[str, Any] = {}
    for column in columns:
        role = roles[state_label(column)] if column.startswith("state_") else column
        own = _ROLE_COLORS.get(role, COLORS[3])
        colors |= {} if own in colors.values() else {column: own}
    others = [column for column in columns if column not in colors]
    spare = [color for color in COLORS if color not in _ROLE_COLORS.values()]
    if len(others) > len(spare):
        return dict(zip(columns, palette(len(columns)), strict=True))
    colors |= zip(others, spare, strict=False)
    return {column: colors[column] for column in columns}


def state_label(column: str) -> str:
    """What a column of a time course is called. A user's state keeps its spelling."""
    own = column.startswith("state_")
    return column.removeprefix("state_") if own else column.capitalize().replace("_", " ")


def literal(text: object, width: int = 60) -> str:
    """Text that matplotlib will show as it is and not read as mathematics, wrapped to a width."""
    return "\n".join(textwrap.wrap(str(text), width, max_lines=4, placeholder=" …")).replace(
        "$", r"\$"
    )


def shown(value: Any) -> str:
    """A swept value in a legend."""
    if isinstance(value, float):
        return f"{value:,.0f}" if value.is_integer() else f"{value:.4g}"
    return f"{value:,}" if type(value) is int else TYPE_NAMES.get(value, str(value))
