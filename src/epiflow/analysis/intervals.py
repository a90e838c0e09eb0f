"""95% intervals for means and proportions that allow for shared graphs and for skewed data.

Runs on the same random graph are correlated, so they form a cluster. The variance of a mean is the
cluster-robust (sandwich) estimate of Liang and Zeger (1986), and is never taken lower than it would
be for independent runs. A mean gets Student's interval with a correction for skewness. A proportion
gets Wilson's interval at its effective sample size. `benchmarks/accuracy.py` measures the coverage.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epiflow.analysis.estimate import Estimate

Z_95 = float(special.ndtri(0.975))
"""The normal quantile of a two-sided 95% interval, about 1.96."""
FEW_RUNS = 10
"""With fewer runs of one kind (major outbreaks, say), their share and spread are barely known."""
MANY_FIRST_CASES = 30
"""From fewer first cases than this, a run may die out by chance even if no simulated run did."""
_SKEW_COEFFICIENT = (2 * Z_95 * Z_95 + 1) / 6
"""The coefficient of the skewness in the Cornish-Fisher expansion of a quantile of Student's
statistic (Johnson, 1978)."""
_UNSEEN_WEIGHT = 0.5
"""An unseen value counts as half a run, as each outcome does under Jeffreys' prior."""

Clusters = NDArray[np.int64] | None
"""For each run, the number of its graph. None if the runs are independent."""


class Unseen(NamedTuple):
    """A value that a run can take although few or none of these runs did."""

    value: float
    chance: float = 1.0
    """The most that its chance can be, if more is known of that than the runs' count shows."""


def clusters_of(runs: int, samples: int | str | None) -> Clusters:
    """The clusters of runs 0 to `runs - 1`, where run k uses graph k modulo `samples`.

    Runs count as independent if each has its own graph. They also do if all share one graph, and
    the intervals then hold for that graph only.
    """
    return np.arange(runs) % samples if isinstance(samples, int) and 1 < samples < runs else None


def select_clusters(clusters: Clusters, chosen: NDArray[np.bool_]) -> Clusters:
    """The clusters of the runs that a mask selects."""
    return None if clusters is None else clusters[chosen]


def t_quantile(degrees_of_freedom: float) -> float:
    """The 97.5% quantile of Student's t distribution."""
    return float(special.stdtrit(degrees_of_freedom, 0.975))


def _variance_of_mean(values: NDArray[Any], clusters: Clusters) -> tuple[float, int]:
    """The variance of the mean of n values, and its degrees of freedom.

    With G clusters, in which the residuals add up to T_1 ... T_G, the cluster-robust variance is
    G / (G - 1) * sum(T_g²) / n², with G - 1 degrees of freedom.
    """
    count = len(values)
    residuals = values - values.mean()
    independent = float(residuals @ residuals) / (count * (count - 1))
    if clusters is None or (graphs := np.count_nonzero(np.bincount(clusters))) < 2:
        return independent, count - 1
    totals = np.bincount(clusters, residuals)
    robust = float(totals @ totals) / count**2 * graphs / (graphs - 1)
    return max(independent, robust), int(graphs) - 1


def _error_by_graph(values: NDArray[Any], clusters: Clusters) -> NDArray[np.float64] | None:
    """Each cluster's T_g / n, for `Estimate.by_graph`."""
    return None if clusters is None else np.bincount(clusters, values - values.mean()) / len(values)


def dominated_by_few(values: NDArray[Any], few: int = FEW_RUNS) -> bool:
    """Whether a few large values among many small ones make up most of the sum.

    The values that matter are counted as (Σx)² / Σx², the effective sample size of Kish (1965).
    That count must be below `few`, and below half of all the values.
    """
    squares = float(values @ values)
    return squares > 0 and float(values.sum()) ** 2 / squares < min(few, len(values) / 2)


def _skewed_interval(
    values: NDArray[Any], weights: NDArray[Any], quantile: float, design_effect: float
) -> tuple[float, float]:
    """Student's interval for a weighted mean, stretched on the side of the longer tail.

    To first order, skewness moves both limits by (2z² + 1) / 6 * m3 / (n * m2), where m2 and m3 are
    the central moments. Only the limit that moves outwards is moved, so the correction never
    shortens the interval. `design_effect` is the factor by which clustering raises the variance.
    """
    count, centre = weights.sum(), np.average(values, weights=weights)
    residuals = values - centre
    m2, m3 = (float(weights @ residuals**power) / count for power in (2, 3))
    se = math.sqrt(design_effect * m2 / (count - 1))
    shift = _SKEW_COEFFICIENT * m3 / m2 / count * math.sqrt(design_effect) if m2 > 0 else 0.0
    return centre - quantile * se + min(shift, 0), centre + quantile * se + max(shift, 0)


def mean(
    values: NDArray[Any],
    clusters: Clusters,
    bounds: tuple[float, float] = (0, math.inf),
    unseen: Sequence[Unseen] = (),
) -> Estimate:
    """The mean of one value for each run. The interval is clipped to the possible `bounds`.

    `unseen` are values that a run can take although few or none of these runs did, such as the size
    of a rare large outbreak. A sample cannot show what it has missed, so the interval is widened to
    cover the intervals that result from adding half a run with each of those values in turn. But no
    value moves a limit further than it could move the mean, given its chance.
    """
    values, count = values.astype(float), len(values)
    if count < 2:
        # One run shows no spread. If both extremes are in doubt, the mean may lie anywhere.
        limits = bounds if count and len(unseen) > 1 else (math.nan, math.nan)
        return Estimate(float(values[0]) if count else math.nan, math.nan, *limits)
    variance, degrees_of_freedom = _variance_of_mean(values, clusters)
    design_effect = variance * count / values.var(ddof=1) if variance else 1.0
    quantile, weights = t_quantile(degrees_of_freedom), np.ones(count)
    value, plain = float(values.mean()), _skewed_interval(values, weights, quantile, design_effect)
    candidates = [plain]
    for extra, chance in unseen:
        augmented = np.append(values, extra), np.append(weights, _UNSEEN_WEIGHT)
        low, high = _skewed_interval(*augmented, quantile, design_effect)
        if chance < 1:
            shift = chance * (extra - value)
            low, high = max(low, plain[0] + min(shift, 0)), min(high, plain[1] + max(shift, 0))
        candidates.append((low, high))
    low = min(max(min(low for low, _ in candidates), bounds[0]), value)
    high = max(min(max(high for _, high in candidates), bounds[1]), value)
    by_graph = _error_by_graph(values, clusters)
    return Estimate(value, math.sqrt(variance), float(low), float(high), by_graph=by_graph)


def effective_runs(flags: NDArray[np.bool_], clusters: Clusters) -> float:
    """The number of independent runs that would estimate a proportion as precisely as these do.

    This is the effective sample size of Korn and Graubard (1998): n divided by the design effect,
    and reduced by a squared ratio of t quantiles because few clusters give a rough variance.
    """
    count, share = len(flags), float(flags.mean())
    if clusters is None:
        return count
    variance, degrees_of_freedom = _variance_of_mean(flags.astype(float), clusters)
    design_effect = variance * (count - 1) / (share * (1 - share)) if 0 < share < 1 else 1.0
    return count / design_effect * (t_quantile(count - 1) / t_quantile(degrees_of_freedom)) ** 2


def wilson(share: Any, count: float) -> tuple[Any, Any]:
    """The score interval of Wilson (1927) for a proportion, or an array of them, in `count` trials.

    It holds every p with |share - p| <= z * sqrt(p * (1 - p) / count). Unlike the usual normal
    interval, it does not shrink to a point when the share is 0 or 1.
    """
    weight = Z_95 * Z_95 / count
    centre = (share + weight / 2) / (1 + weight)
    margin = np.sqrt(weight * share * (1 - share) + weight * weight / 4) / (1 + weight)
    # At 0 and 1 the formula gives those very limits, but only up to rounding.
    return np.where(share > 0, centre - margin, 0.0), np.where(share < 1, centre + margin, 1.0)


def proportion(flags: NDArray[np.bool_], clusters: Clusters) -> Estimate:
    """The share of runs whose flag is set, with Wilson's interval at the effective sample size."""
    share, count = float(flags.mean()), effective_runs(flags, clusters)
    low, high = map(float, wilson(share, count))
    se = math.sqrt(share * (1 - share) / count)
    by_graph = _error_by_graph(flags.astype(float), clusters)
    return Estimate(share, se, low, high, trials=count, by_graph=by_graph)
