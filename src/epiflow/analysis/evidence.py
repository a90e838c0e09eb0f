"""Measurements against their references, point by point and pooled.

The pooled error is the one factor by which the measurements differ from their references, fitted by
weighted least squares. Where every reference is 0 it is a difference.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epiflow.analysis.estimate import Estimate
from epiflow.analysis.intervals import Z

Floats = NDArray[np.float64]

_FALSE_ALARM = 0.001
"""Half of it is spent on the single points, and half on the pool."""
_ROUNDING = 1e-12


class Pooled(NamedTuple):
    """The pooled error, its standard errors upward and downward, and the tolerance in its units."""

    error: float
    up: float
    down: float
    tolerance: float


@dataclass(frozen=True, eq=False)
class Evidence:
    """Arrays with an entry for each point that has a value on both sides."""

    measured: Floats
    expected: Floats
    rise: Floats
    """The standard error of the gap, upward; an interval need not be symmetric."""
    fall: Floats
    trials: Floats
    """Where a proportion is compared with an exact number; NaN elsewhere."""
    variance: Floats
    by_graph: Floats
    """By point and by shared graph: what that graph adds to the gap."""
    tolerance: float

    @cached_property
    def gap(self) -> Floats:
        """Measured less expected."""
        return self.measured - self.expected

    @property
    def relative(self) -> bool:
        """Whether errors are shares of the reference."""
        return bool(self.expected.any())

    @cached_property
    def scale(self) -> Floats:
        """What an error of 1 is at each point."""
        return np.abs(self.expected) if self.relative else np.ones(len(self.expected))

    @cached_property
    def slack(self) -> Floats:
        """The tolerance, and room for rounding."""
        return self.tolerance + _ROUNDING * np.abs(self.expected)

    def contradictions(self, side: int) -> NDArray[np.bool_]:
        """The points whose measurement is clearly above (side 1) or below (-1) the tolerance."""
        z = -special.ndtri(_FALSE_ALARM / 4 / max(len(self.gap), 1))
        clearly: NDArray[np.bool_] = side * self.gap - z * self.towards(side) > self.slack
        return clearly

    def towards(self, side: int) -> Floats:
        """The standard error from a measurement on that side back towards its reference."""
        return self.fall if side > 0 else self.rise

    def _sharing(self, weights: Floats) -> float:
        """By how much shared graphs widen the error of a weighted sum, if they do."""
        own = float(weights**2 @ self.variance)
        shared = self.by_graph * weights[:, None]
        between = float((shared.sum(axis=0) ** 2).sum() - (shared**2).sum())
        return math.sqrt(1 + max(between, 0) / own) if own else 1.0

    @cached_property
    def pooled(self) -> Pooled:
        """NaN if no point has an interval."""
        # A proportion's error is taken at the reference, or low counts would weigh too much.
        share = np.clip(self.expected, 1 / (self.trials + 2), 1 - 1 / (self.trials + 2))
        binomial = np.sqrt(share * (1 - share) / self.trials)
        rise, fall = (np.where(np.isnan(binomial), se, binomial) for se in (self.rise, self.fall))
        spread = np.maximum(rise, fall) ** 2 + self.slack**2 + _ROUNDING**2
        weights = self.scale / spread
        if not weights.any():
            return Pooled(math.nan, math.nan, math.nan, math.nan)
        weights /= weights @ self.scale
        used, sharing = weights > 0, self._sharing(weights)
        up, down = (
            sharing * float(np.linalg.norm(weights[used] * se[used])) for se in (rise, fall)
        )
        return Pooled(float(weights @ self.gap), up, down, float(weights @ self.slack))

    def pool_contradicts(self, side: int) -> bool:
        """Whether the pooled error is clearly beyond the tolerance on that side."""
        z, pooled = -special.ndtri(_FALSE_ALARM / 4), self.pooled
        return bool(
            side * pooled.error - z * (pooled.down if side > 0 else pooled.up) > pooled.tolerance
        )

    def refutes(self, side: int) -> bool:
        """Whether a point or the pool does."""
        return bool(self.contradictions(side).any()) or self.pool_contradicts(side)

    def detectable(self) -> float:
        """The least error of the reference, either way, that these very data would have refuted."""
        return max(self._detectable(side) for side in (1, -1))

    def _detectable(self, side: int) -> float:
        def caught(error: float) -> bool:
            return replace(self, expected=self.expected - side * error * self.scale).refutes(side)

        low, high = 0.0, 0.999
        if not caught(high):
            return math.inf
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (low, middle) if caught(middle) else (middle, high)
        return high


def _by_graph(pairs: list[tuple[Estimate, Estimate]]) -> Floats:
    parts = [
        (point, sign * each.by_graph)
        for point, pair in enumerate(pairs)
        for sign, each in zip((1, -1), pair, strict=True)
        if each.by_graph is not None
    ]
    table = np.zeros((len(pairs), max((len(errors) for _, errors in parts), default=0)))
    for point, errors in parts:
        table[point, : len(errors)] += errors
    return table


def weigh(pairs: list[tuple[Estimate, Estimate]], tolerance: float) -> Evidence:
    """The evidence of pairs of a measurement and its reference. A missing interval is endless."""

    def column(values: list[float], missing: float = math.inf) -> Floats:
        return np.nan_to_num(np.array(values, dtype=float), nan=missing, posinf=math.inf)

    return Evidence(
        measured=column([own.value for own, _ in pairs]),
        expected=column([other.value for _, other in pairs]),
        rise=column([math.hypot(a.high - a.value, b.value - b.low) / Z for a, b in pairs]),
        fall=column([math.hypot(a.value - a.low, b.high - b.value) / Z for a, b in pairs]),
        trials=np.array([a.trials if a.trials and b.se == 0 else math.nan for a, b in pairs]),
        variance=column([a.se**2 + b.se**2 for a, b in pairs], missing=0.0),
        by_graph=_by_graph(pairs),
        tolerance=tolerance,
    )
