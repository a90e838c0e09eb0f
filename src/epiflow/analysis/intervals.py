"""95% intervals that allow for runs sharing a graph, and for skewed data.

Runs on one graph form a cluster. The variance of a mean is estimated from the clusters' totals,
and never taken lower than it would be for independent runs.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epiflow.analysis.estimate import Estimate

Z = float(special.ndtri(0.975))
FEW = 10
"""Runs of one kind, below which their share and their spread are barely known."""
SURE_START = 30
"""From fewer first cases, chance may decide runs in a way that none has shown."""
_SKEW = (2 * Z * Z + 1) / 6
"""How far skewness moves a quantile of Student's statistic, to first order (Johnson, 1978)."""

Clusters = NDArray[np.int64] | None
"""Each run's graph; None where runs are independent."""


def clusters_of(runs: int, samples: int | str | None) -> Clusters:
    """The clusters of a scenario's first runs. On a single graph, intervals are for that graph."""
    return np.arange(runs) % samples if isinstance(samples, int) and 1 < samples < runs else None


def among(clusters: Clusters, chosen: NDArray[np.bool_]) -> Clusters:
    """The clusters of some of the runs."""
    return None if clusters is None else clusters[chosen]


def student(degrees_of_freedom: float) -> float:
    """The 97.5% point of Student's t."""
    return float(special.stdtrit(degrees_of_freedom, 0.975))


def _variance(values: NDArray[Any], clusters: Clusters) -> tuple[float, int]:
    """The variance of the mean, and its degrees of freedom."""
    count = len(values)
    residuals = values - values.mean()
    independent = float(residuals @ residuals) / (count * (count - 1))
    if clusters is None or (groups := np.count_nonzero(np.bincount(clusters))) < 2:
        return independent, count - 1
    totals = np.bincount(clusters, residuals)
    return max(independent, float(totals @ totals) / count**2 * groups / (groups - 1)), int(
        groups
    ) - 1


def _by_graph(values: NDArray[Any], clusters: Clusters) -> NDArray[np.float64] | None:
    return None if clusters is None else np.bincount(clusters, values - values.mean()) / len(values)


def rests_on_few(values: NDArray[Any], few: int = FEW) -> bool:
    """Whether a few large values among many small ones make up the sum (Kish's effective count)."""
    squares = float(values @ values)
    return squares > 0 and float(values.sum()) ** 2 / squares < min(few, len(values) / 2)


def _ends(
    values: NDArray[Any], weights: NDArray[Any], quantile: float, inflation: float
) -> tuple[float, float]:
    """Student's interval, stretched on the side of the longer tail."""
    count, centre = weights.sum(), np.average(values, weights=weights)
    residuals = values - centre
    second, third = (float(weights @ residuals**power) / count for power in (2, 3))
    se = math.sqrt(inflation * second / (count - 1))
    shift = _SKEW * third / second / count * math.sqrt(inflation) if second > 0 else 0.0
    return centre - quantile * se + min(shift, 0), centre + quantile * se + max(shift, 0)


def mean(
    values: NDArray[Any],
    clusters: Clusters,
    bounds: tuple[float, float] = (0, math.inf),
    unseen: Sequence[float] = (),
) -> Estimate:
    """The mean of values that lie within `bounds`.

    `unseen` are values that runs may take although these hardly did. The interval also covers the
    one that half a run more with each of them would give, as Jeffreys' does for a proportion.
    """
    values, count = values.astype(float), len(values)
    if count < 2:
        ends = bounds if count and len(unseen) > 1 else (math.nan, math.nan)
        return Estimate(float(values[0]) if count else math.nan, math.nan, *ends)
    variance, freedom = _variance(values, clusters)
    inflation = variance * count / values.var(ddof=1) if variance else 1.0
    quantile, weights = student(freedom), np.ones(count)
    each = [_ends(values, weights, quantile, inflation)]
    each += [
        _ends(np.append(values, x), np.append(weights, 0.5), quantile, inflation) for x in unseen
    ]
    value = float(values.mean())
    low = min(max(min(low for low, _ in each), bounds[0]), value)
    high = max(min(max(high for _, high in each), bounds[1]), value)
    by_graph = _by_graph(values, clusters)
    return Estimate(value, math.sqrt(variance), float(low), float(high), by_graph=by_graph)


def effective_runs(flags: NDArray[np.bool_], clusters: Clusters) -> float:
    """How many independent runs would tell as much about a proportion (Korn and Graubard)."""
    count, share = len(flags), float(flags.mean())
    if clusters is None:
        return count
    variance, freedom = _variance(flags.astype(float), clusters)
    inflation = variance * (count - 1) / (share * (1 - share)) if 0 < share < 1 else 1.0
    return count / inflation * (student(count - 1) / student(freedom)) ** 2


def wilson(share: Any, count: float) -> tuple[Any, Any]:
    """Wilson's interval, which stays honest at 0 and 1."""
    weight = Z * Z / count
    centre = (share + weight / 2) / (1 + weight)
    margin = np.sqrt(weight * share * (1 - share) + weight * weight / 4) / (1 + weight)
    return np.where(share > 0, centre - margin, 0.0), np.where(share < 1, centre + margin, 1.0)


def proportion(flags: NDArray[np.bool_], clusters: Clusters) -> Estimate:
    """The share of flags that are set."""
    share, count = float(flags.mean()), effective_runs(flags, clusters)
    low, high = map(float, wilson(share, count))
    se, by_graph = math.sqrt(share * (1 - share) / count), _by_graph(flags.astype(float), clusters)
    return Estimate(share, se, low, high, trials=count, by_graph=by_graph)
