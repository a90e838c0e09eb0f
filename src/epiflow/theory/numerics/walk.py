"""The chance that a random walk has stayed above 0, when its steps' law changes as it goes."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from epiflow.theory.numerics.solvers import Vector, root

_LEVELS = 40
_REACH = 5.5
"""The levels span this many standard deviations on each side of the mean."""
_GROWTH = 1.2
"""Of the variance between knots. A step's spread then exceeds the spacing of the levels."""
_GONE = 1e-9


class _Levels(NamedTuple):
    """Where the walks that survive are, as a midpoint rule."""

    at: Vector
    chances: Vector


def _survival(levels: _Levels, drift: Vector, variance: Vector) -> Vector:
    """By the reflection principle, for each straight drift and its variance."""
    at, spread = levels.at[:, None], np.sqrt(variance)
    mirrored = special.log_ndtr((drift - at) / spread) - 2 * at * drift / variance
    each = special.ndtr((drift + at) / spread) - np.exp(np.minimum(mirrored, 0))
    survival: Vector = levels.chances @ np.maximum(each, 0)
    return survival


def _moved(levels: _Levels, drift: float, variance: float, mean: float, total: float) -> _Levels:
    """After a straight drift. Without absorption the walk then has `mean` and variance `total`."""
    low, high = max(mean - _REACH * total**0.5, 0), max(mean, 0) + _REACH * total**0.5
    at = low + (high - low) * (np.arange(_LEVELS) + 0.5) / _LEVELS
    before = levels.at[:, None]
    bridge = -np.expm1(-2 * before * at / variance)
    density = levels.chances @ (np.exp(-((at - before - drift) ** 2) / (2 * variance)) * bridge)
    return _Levels(at, density * (at[1] - at[0]) / math.sqrt(2 * math.pi * variance))


def _scattered(mean: float, variance: float) -> _Levels:
    """A start of this mean and variance. What would fall below 0 is absorbed."""
    return _moved(_Levels(np.array([mean]), np.ones(1)), 0.0, variance, mean, variance)


def brownian_survival(mean: Vector, variance: Vector) -> Vector:
    """For a Brownian motion with these means and rising variances, from a scattered start."""
    levels, knot = _scattered(mean[0], variance[0]), 0
    survival = np.zeros(len(mean))
    survival[0] = math.erf(mean[0] / math.sqrt(2 * variance[0]))
    while knot < len(mean) - 1 and survival[knot] > _GONE:
        end = min(int(np.searchsorted(variance, _GROWTH * variance[knot])), len(mean) - 1)
        span = slice(knot + 1, end + 1)
        drifts, added = mean[span] - mean[knot], variance[span] - variance[knot]
        survival[span] = _survival(levels, drifts, added)
        levels, knot = _moved(levels, drifts[-1], added[-1], mean[end], variance[end]), end
    return np.minimum.accumulate(survival)


def brownian_forever(start: tuple[float, float], step: tuple[float, float]) -> float:
    """The chance that it never ends, if it keeps the drift of a count less 1.

    `start` and `step` are the mean and variance of its start and of that count.
    """
    levels, (mean, variance) = _scattered(*start), step
    return float(levels.chances @ -np.expm1(-2 * max(mean - 1, 0) / variance * levels.at))


def _log_generating(mean: float, variance: float, short: float) -> float:
    """log E (1 - short)^X, in the binomial or negative binomial law of these moments."""
    excess = max(variance / mean, 0.01) - 1
    return -mean * (math.log1p(excess * short) / excess if abs(excess) > 1e-9 else short)


def _counts(mean: float, variance: float, size: int) -> Vector:
    """The chances of 0 to size - 1, in that law."""
    if mean <= 0:
        return np.eye(1, size)[0]
    ratio = max(variance / mean, 0.01)
    excess, k = ratio - 1, np.arange(size - 1)
    none = _log_generating(mean, variance, 1.0)
    with np.errstate(divide="ignore"):  # Panjer's recursion, in logarithms
        steps = np.log(np.maximum(mean + excess * k, 0) / (ratio * (k + 1)))
    chances: Vector = np.exp(none + np.concatenate([[0.0], np.cumsum(steps)]))
    return chances / max(chances.sum(), 1.0)


def counted_forever(start: tuple[float, float], step: tuple[float, float]) -> float:
    """The chance that a counted walk never ends, from the mean and variance of its two counts."""

    def surplus(short: float) -> float:
        return -math.expm1(_log_generating(*step, short)) / short - 1

    if surplus(1e-100) <= 0:
        return 0.0
    return -math.expm1(
        _log_generating(*start, 1.0 if surplus(1.0) >= 0 else root(surplus, 1e-100, 1.0))
    )


def counted_survival(means: Vector, variances: Vector) -> Vector:
    """For a walk on the whole numbers: after its start, and after each step.

    The start is a count with the first mean and variance. Each step takes 1 and adds a count.
    """
    size = len(means)
    low = np.eye(1, size + 1, 1)[0]  # higher levels cannot reach 0 in time
    absorbed = np.empty(size)
    for step, (mean, variance) in enumerate(zip(means, variances, strict=True)):
        low = np.convolve(low[1:], _counts(mean, variance, size + 1))[: size + 1]
        absorbed[step] = low[0]
    return np.maximum(1 - np.cumsum(absorbed), 0)
