"""The predictor and the error estimate of message passing over time.

A step needs the rate at which partners are infected during it, which is not known until its end. So
that rate is extrapolated from the last step, as an exponential. The step's error is how far the
infections that it then finds differ from those at the last step's rate.
"""

import math
from typing import NamedTuple

import numpy as np

from epiflow.theory.numerics import Array

FOR_COURSE, FOR_SIZE, ROUGH = 0.06, 0.14, 0.25
"""The tolerances: by what share of itself the rate of infection may change in one step.

A time course needs finer steps than a final size, and one path of many needs the least.
"""
_NODE_SLACK = 3
"""The rates of single nodes may change this many times as much as their mean."""
_FLOOR = 0.03
"""The tolerance also allows for this share of the cases, so steps grow as infections cease."""
_SHORTEST = 1e-3
"""A step that is a smaller share of the last one is never made shorter still."""
_STEEPEST = 0.5
"""The extrapolated rate changes by at most this, in its logarithm, over one step."""


class Trend(NamedTuple):
    """The rates of change in the last step."""

    nodes: Array
    """By node: how fast its chance of having been infected rose."""
    totals: Array
    """By phase: how fast its fraction of the nodes changed."""
    length: float = 0.0
    """The time over which those rates are averaged."""
    growth: float = 0.0
    """The exponential growth rate of the infections of partners."""
    miss: float = 0.0
    """How far its infections missed the trend. The next step makes up for some of that."""

    def growth_in(self, length: float) -> float:
        """The growth rate that is assumed for a step of this length."""
        steepest = _STEEPEST / max(length, self.length)
        return min(max(self.growth, -steepest), steepest)

    def ahead(self, length: float) -> float:
        """What a rate of 1 in the last step is expected to add up to in a step of this length."""
        return length * math.exp(self.growth_in(length) * (length + self.length) / 2)

    def _span(self, length: float) -> float:
        """The time over which a step's rates are averaged: at least half that of the last step.

        Most of the change in a much shorter step makes up for the last one's miss, so it would give
        a false rate.
        """
        return max(length, self.length / 2)

    def rate(self, change: Array, last: Array, length: float) -> Array:
        """The new rate, from the `change` in a step of this length and the `last` rate."""
        span = self._span(length)
        return (change + (span - length) * last) / span if span > length else change / span

    def _missed(self, infected: Array, length: float) -> float:
        """How far a step's infections, by node, are from those at the last step's rates."""
        gaps = infected - self.nodes * length
        return float(max(np.abs(gaps).mean() / _NODE_SLACK, abs(gaps.mean())))

    def error(self, infected: Array, cases: float, length: float, tolerance: float) -> float:
        """A step's error, as a multiple of what the tolerance allows. `cases` is their fraction."""
        allowed = tolerance * (float(np.abs(infected).mean()) + _FLOOR * abs(cases)) + 1e-14
        owed = 2 * self.miss * (1 - length / self._span(length))
        error = self._missed(infected, length) / (allowed + owed)
        # A step this short only makes up for the last one, so shortening it further cannot help.
        return min(error, 1.0) if length < _SHORTEST * self.length else error

    def after(self, infected: Array, change: Array, rise: float, length: float) -> "Trend":
        """The trend after a step.

        `infected` is the step's infections by node, `change` the change of the totals by phase, and
        `rise` the ratio of the new rate at which partners are infected to the old one.
        """
        span = self._span(length)
        return Trend(
            self.rate(infected, self.nodes, length),
            self.rate(change, self.totals, length),
            span,
            growth=2 * math.log(rise) / (self.length + span) if rise > 0 else 0.0,
            miss=self._missed(infected, length),
        )
