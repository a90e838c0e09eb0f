"""The law of the factor by which a run that gets through a bottleneck is ahead of the mean.

The branching process gives that law's Laplace transform. A power of a gamma variable is fitted to
it at two points. One tells how wide the law is, and the other how many runs are far behind. Unlike
the variance, neither is swayed by a rare, huge hub.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from epiflow.theory.numerics import Array

ARGUMENTS = np.array([1.0, 6.0])
"""The points s at which E exp(-s W) is needed, for the factor W with mean 1."""
_QUANTILES = (np.arange(120) + 0.5) / 120
_BOUNDS = np.log([[0.05, 0.3], [1e4, 6.0]])
"""The least and the greatest logarithms of the shape and the power."""
_TOWARDS_GAMMA = 1e-3
"""The weight of a pull towards the power 1, which decides where the two points do not."""


class FactorLaw(NamedTuple):
    """A law with mean 1, as equally likely `values` in rising order."""

    values: Array

    @property
    def variance(self) -> float:
        return float(self.values.var())

    def strata(self, number: int) -> tuple[Array, Array]:
        """The means and relative variances of a `number` of equally likely strata."""
        parts = np.repeat(self.values, number).reshape(number, -1)
        return parts.mean(axis=1), parts.var(axis=1) / parts.mean(axis=1) ** 2


CERTAIN = FactorLaw(np.ones(1))


def _values(logs: Array) -> Array:
    shape, power = np.exp(logs)
    values = np.maximum(special.gammaincinv(shape, _QUANTILES) / shape, 1e-9) ** power
    normalised: Array = np.maximum(values / values.mean(), 1e-9)
    return normalised


def fitted(transform: Array) -> FactorLaw:
    """The law whose Laplace transform at `ARGUMENTS` is nearest to these values."""

    def misses(logs: Array) -> Array:
        found = np.exp(-np.outer(ARGUMENTS, _values(logs))).mean(axis=1)
        return np.append(found - transform, _TOWARDS_GAMMA * logs[1])

    # A narrow gamma law has the transform exp(-1 + 1 / (2 shape)) at 1.
    shape = 0.5 / max(1 + np.log(max(transform[0], 1e-9)), 1e-4)
    guess = np.array([np.log(shape), 0.0])
    best = optimize.least_squares(misses, guess, bounds=_BOUNDS, xtol=1e-3, ftol=1e-4, gtol=1e-10)
    return FactorLaw(_values(best.x))
