"""Where a curve needs more points to be drawn well, and where it jumps.

Lengths are shares of the picture: of the key's range across, and of the curve's range up. The
choice of each point depends only on the values found before it.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis.scales import Scale

_BEND = 0.003
"""How far a chord may stray from the curve."""
_WIDEST = 0.13
"""No wider interval is trusted to hide nothing."""
_EDGE = 2.0**-8
"""How closely the end of a curve is found."""
_STEP = 0.02
"""A change that its neighbours do not explain is followed up from this size."""
_REACH = 4.0
"""An interval's slope explains no more than so many times its own rise."""
_STEP_URGENCY = 4.0
"""A step goes before a bend of up to so many times `_BEND`."""
_FINEST = 2.0**-16
_AROUND, _KEPT = 8, 0.8
"""A jump keeps this share of the change over an interval that is so many widths longer each way.
A square root keeps at most a third."""
_LEAST_RANGE, _NOISE = 0.05, 1e-6
"""A nearly level curve counts as having this share of its height for a range, or this much."""

Heights = Sequence[float]
"""Of each curve at one value of the key; not finite where it has none."""
_Array = NDArray[np.float64]


class Jump(NamedTuple):
    """A curve, by its place among the heights, is broken between two values of the key."""

    curve: int
    before: float
    after: float


def _beside(values: _Array) -> tuple[_Array, _Array]:
    """Each interval's left and right neighbour; where one is missing, the other."""
    padded = np.pad(values, ((1, 1), (0, 0)), constant_values=np.nan)
    left, right = padded[:-2], padded[2:]
    return np.where(np.isnan(left), right, left), np.where(np.isnan(right), left, right)


def _strays(widths: _Array, rises: _Array) -> _Array:
    """How far each chord may be from the curve, by how it turns from its neighbours."""
    angles = np.arctan2(rises, widths)
    left, right = (np.abs(angles - other) for other in _beside(angles))
    smooth = left * right / (left + right + 1e-12) / 2
    # A steep chord beside a corner or an end may be in line with its other neighbour by chance.
    steep = np.pad(np.abs(angles), ((1, 1), (0, 0)), constant_values=np.pi / 4)
    corner = (steep[1:-1] - np.fmin(steep[:-2], steep[2:])) / 8
    return np.nan_to_num(np.hypot(widths, rises) * np.fmax(smooth, corner))


def _steps(widths: _Array, rises: _Array) -> _Array:
    """The part of each rise that is beyond the slopes of both its neighbours."""
    spans = np.where(np.isnan(rises), np.nan, widths)
    left, right = (
        np.nan_to_num(rise * np.minimum(widths / span, _REACH))
        for rise, span in zip(_beside(rises), _beside(spans), strict=True)
    )
    usual = np.clip(rises, np.minimum(left, right), np.maximum(left, right))
    beyond = np.where(np.abs(rises) > np.abs(usual), rises - usual, 0.0)
    return np.nan_to_num(np.minimum(np.abs(beyond), np.abs(rises)))


def window(heights: _Array) -> tuple[_Array, _Array]:
    """The lowest and highest that are worth showing of curves with these heights on their grid.

    Only a curve that ceases somewhere is limited, since it may run off to infinity there.
    """
    finite = np.where(np.isfinite(heights), heights, np.nan)
    top, bottom = np.fmax.reduce(finite), np.fmin.reduce(finite)
    margin = np.fmax(top - bottom, np.abs(top)) / 2
    limited = np.isnan(finite).any(axis=0) & (margin > 0)
    return np.where(limited, bottom - margin, -np.inf), np.where(limited, top + margin, np.inf)


class _Picture(NamedTuple):
    """The intervals between the known values: a row for each, and a column for each curve."""

    values: list[float]
    widths: _Array
    rises: _Array
    ends: NDArray[np.bool_]
    """Whether a curve begins or ceases there."""


@dataclass
class Bisection:
    """The curves along one line of a sweep."""

    known: dict[float, Heights]
    """At first, at two or more values."""
    heights: Callable[[float], Heights | None]
    """Computes them; None if the key cannot take the value."""
    scale: Scale
    budget: int
    """How many more times it may be called."""
    hints: Collection[float] = ()
    """Values at which a jump is likely. They save points, and decide nothing."""
    _closed: set[tuple[float, float]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._window = window(np.array(list(self.known.values()), dtype=float))

    def _picture(self) -> _Picture:
        values = sorted(self.known)
        places = np.array([self.scale.place(value) for value in values], dtype=float)
        heights = np.array([self.known[value] for value in values], dtype=float)
        heights[~np.isfinite(heights)] = np.nan
        heights = np.clip(heights, *self._window)
        top, bottom = np.fmax.reduce(heights), np.fmin.reduce(heights)
        least = np.fmax(_LEAST_RANGE * np.fmax(top, -bottom), _NOISE)
        return _Picture(
            values,
            np.diff(places)[:, None] / (places[-1] - places[0]),
            np.diff(heights, axis=0) / np.fmax(top - bottom, least),
            np.diff(np.isnan(heights), axis=0),
        )

    def _add(self, value: float | None) -> bool:
        if value is None or self.budget <= 0:
            return False
        self.budget -= 1
        if (found := self.heights(value)) is not None:
            self.known[value] = found
        return found is not None

    def _hinted(self, low: float, high: float, width: float) -> float | None:
        """A value inside an interval that is a hair to one side of a hint."""
        start, end = self.scale.place(low), self.scale.place(high)
        for hint in (hint for hint in self.hints if low <= hint <= high):
            for side in (0.45, -0.45):
                share = (self.scale.place(hint) - start) / (end - start) + side * _FINEST / width
                if 0.1 < share * width / _FINEST < width / _FINEST - 0.1:
                    return self.scale.between(low, high, share)
        return None

    def _split_worst(self) -> bool:
        """Halve the interval that needs it most, if any does."""
        values, widths, rises, ends = self._picture()
        steps = _steps(widths, rises).max(axis=1) > _STEP
        width, drawn = widths[:, 0], ~np.isnan(rises).all(axis=1)
        urgency = np.maximum.reduce(
            [
                _strays(widths, rises).max(axis=1) / _BEND,
                drawn * width / _WIDEST,
                ends.any(axis=1) * width / _EDGE,
                steps * np.maximum(width / _EDGE, _STEP_URGENCY),
            ]
        ) * (width > _FINEST)
        for place in np.argsort(-urgency.round(6), kind="stable"):
            if urgency[place] <= 1:
                break
            if (pair := (values[place], values[place + 1])) not in self._closed:
                hinted = self._hinted(*pair, width[place]) if steps[place] else None
                if not self._add(self.scale.between(*pair) if hinted is None else hinted):
                    self._closed.add(pair)
                return True
        return False

    def _outside(self, low: float, high: float, share: float) -> Heights | None:
        """The heights some way beyond an interval, or at the end of the line."""
        value = min(max(self.scale.at(low, high, share), min(self.known)), max(self.known))
        return self.known[value] if value in self.known or self._add(value) else None

    def _suspects(self) -> list[Jump]:
        """The steps that remain in the finest intervals."""
        values, widths, rises, _ = self._picture()
        places, curves = np.nonzero((widths <= _FINEST) & (_steps(widths, rises) > _STEP))
        return [
            Jump(int(curve), values[place], values[place + 1])
            for place, curve in zip(places, curves, strict=True)
        ]

    def _is_jump(self, suspect: Jump) -> bool:
        """Whether the gap is nearly as large as that over a much wider interval."""
        curve, low, high = suspect
        left, right = (self._outside(low, high, share) for share in (-_AROUND, 1 + _AROUND))
        if left is None or right is None:
            return False
        gap = self.known[high][curve] - self.known[low][curve]
        return abs(gap) >= _KEPT * abs(right[curve] - left[curve])

    def run(self) -> list[Jump]:
        """Add points to `known`, and give the jumps. One that is not shown to be is left out."""
        verdicts: dict[Jump, bool] = {}
        while self.budget > 0 and self._split_worst():
            for suspect in () if self.scale.whole else self._suspects():
                if suspect not in verdicts:
                    verdicts[suspect] = self._is_jump(suspect)
        return sorted(jump for jump, holds in verdicts.items() if holds)
