"""95% intervals that allow for runs sharing a graph.

Runs on one graph form a cluster. The variance of a mean is estimated from the clusters' totals,
and never taken lower than it would be for independent runs.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epiflow.analysis.estimate import Estimate

Z = float(special.ndtri(0.975))

Clusters = NDArray[np.int64] | None
"""Each run's graph; None where runs are independent."""


def clusters_of(runs: int, samples: int | str | None) -> Clusters:
    """The clusters of a scenario's first runs. On a single graph, intervals are for that graph."""
    return np.arange(runs) % samples if isinstance(samples, int) and 1 < samples < runs else None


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


def mean(values: NDArray[Any], clusters: Clusters, most: float = math.inf) -> Estimate:
    """The mean of values that lie between 0 and `most`."""
    if len(values) < 2:
        return Estimate(float(values[0])) if len(values) else Estimate()
    variance, freedom = _variance(values.astype(float), clusters)
    value, se = float(values.mean()), math.sqrt(variance)
    margin = student(freedom) * se
    return Estimate(value, se, max(value - margin, 0.0), min(value + margin, most))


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
    return Estimate(
        share, math.sqrt(share * (1 - share) / count), *map(float, wilson(share, count))
    )
