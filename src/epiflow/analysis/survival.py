"""Extinction times under censoring.

Every run of a scenario is censored at the same horizon. The Kaplan-Meier estimate is then the
fraction of runs still going, and the area under it is the mean of min(extinction time, horizon).
"""

import math

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis.estimate import Estimate
from epiflow.analysis.intervals import Clusters, Z, effective_runs, proportion

Floats = NDArray[np.float64]

_STEPS = 200


def median(times: Floats, clusters: Clusters) -> Estimate:
    """The median of times in which censored runs are infinite, by inverting Wilson's interval.

    The median, or an end of its interval, is NaN if it lies beyond the horizon.
    """
    ordered = np.sort(times)

    def quantile(share: float) -> float:
        place = math.ceil(share * len(times)) - 1
        value = 0.0 if place < 0 else float(ordered[place]) if place < len(times) else math.inf
        return value if math.isfinite(value) else math.nan

    count = effective_runs(times <= ordered[(len(times) - 1) // 2], clusters)
    margin = Z / (2 * math.sqrt(count))
    return Estimate(quantile(0.5), math.nan, quantile(0.5 - margin), quantile(0.5 + margin))


def kaplan_meier(times: Floats, horizon: float, clusters: Clusters) -> dict[str, Floats]:
    """The chance of outlasting each of up to 200 extinction times, with pointwise intervals."""
    ended = np.unique(times[np.isfinite(times)])
    picks = np.linspace(0, len(ended) - 1, min(len(ended), _STEPS)).round().astype(int)
    grid = np.unique([0.0, *ended[picks], *([] if np.isfinite(times).all() else [horizon])])
    value, _, low, high = np.array([proportion(times > time, clusters) for time in grid]).T
    return {"time": grid, "survival": value, "survival_low": low, "survival_high": high}
