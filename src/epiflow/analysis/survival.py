"""Extinction times and endemic prevalence, for a disease that may outlast its runs.

A run that is still going at the horizon (`max_time`) is right-censored. All runs of a scenario are
censored at that same time, which simplifies the usual survival analysis. The estimator of Kaplan
and Meier (1958) reduces to the fraction of runs still going, and Greenwood's variance reduces to
the binomial one. So the curve gets the interval of a proportion, which also allows for shared
graphs. The area under the curve, the restricted mean, is the mean of min(extinction time, horizon).
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import intervals
from epiflow.analysis.estimate import Estimate, estimate_columns
from epiflow.analysis.intervals import FEW_RUNS, MANY_FIRST_CASES, Z_95, Clusters, Unseen
from epiflow.analysis.spacing import evenly_spaced
from epiflow.scenario import notes
from epiflow.scenario.scenario import Scenario

Floats = NDArray[np.float64]

_MAX_CURVE_STEPS = 200
"""The most extinction times at which a survival curve is tabulated."""


def extinction_times(runs: NDArray[Any]) -> Floats:
    """The duration of each `RUN` record, or infinity if the run was censored."""
    return np.where(runs["censored"], np.inf, runs["duration"])


def median(times: Floats, clusters: Clusters) -> Estimate:
    """The median of `extinction_times`, with a distribution-free interval.

    The interval holds the times at which Wilson's interval for the fraction extinct includes 1/2.
    Its limits are therefore the sample quantiles at 1/2 ± z / (2√n), where n is the effective
    number of runs. The median, or a limit, is NaN if it lies beyond the horizon.
    """
    ordered = np.sort(times)

    def quantile(share: float) -> float:
        index = math.ceil(share * len(times)) - 1
        value = 0.0 if index < 0 else float(ordered[index]) if index < len(times) else math.inf
        return value if math.isfinite(value) else math.nan

    count = intervals.effective_runs(times <= ordered[(len(times) - 1) // 2], clusters)
    margin = Z_95 / (2 * math.sqrt(count))
    return Estimate(quantile(0.5), math.nan, quantile(0.5 - margin), quantile(0.5 + margin))


def kaplan_meier(times: Floats, horizon: float, clusters: Clusters) -> dict[str, Floats]:
    """The columns of `survival.csv`: the chance of outlasting each time, with pointwise intervals.

    The times are 0, a selection of the extinction times, and the horizon if any run reached it.
    """
    ended = np.unique(times[np.isfinite(times)])
    steps = ended[evenly_spaced(len(ended), _MAX_CURVE_STEPS)]
    grid = np.unique([0.0, *steps, *([] if np.isfinite(times).all() else [horizon])])
    chances = [intervals.proportion(times > time, clusters) for time in grid]
    return {"time": grid} | estimate_columns("survival", chances)


def _unseen_densities(
    densities: Floats, durations: Floats, horizon: float, first_cases: int
) -> list[float]:
    """The late densities that these runs may have missed, as `unseen` for `intervals.mean`.

    `densities` is 0 for a run that died out. If survivors are rare, one more would raise the mean
    a lot. If extinctions are rare, one more would lower it.
    """
    survivors, chance_matters = np.count_nonzero(densities), first_cases < MANY_FIRST_CASES
    if survivors == 0:
        # No survivor shows what density to expect, so allow for the highest.
        return [1.0] if chance_matters or durations.max() > horizon / 2 else []
    if survivors < min(FEW_RUNS, len(densities) / 2):
        return [densities.max()]
    extinct = len(densities) - survivors
    may_die = extinct or chance_matters or densities.std() > densities.mean() / 4
    return [0.0] if extinct < FEW_RUNS and may_die else []


def estimates(
    scenario: Scenario, n: int, runs: NDArray[Any], clusters: Clusters
) -> tuple[dict[str, Estimate], list[str]]:
    """The summary's extinction times and densities, by column, and the notes on them.

    A run's late density is its mean infected fraction in the second half of the time to the
    horizon. `metastable_density` averages it over the survivors, and `late_density` over all runs.
    """
    alive, durations, horizon = runs["censored"], runs["duration"], scenario.horizon
    survivors, densities = np.count_nonzero(alive), np.where(alive, runs["late_density"], 0.0)
    few_survive = 0 < survivors < min(FEW_RUNS, len(runs) / 2)
    unseen_times = [horizon] if few_survive or intervals.dominated_by_few(durations) else []
    if survivors and not few_survive and len(runs) - survivors < FEW_RUNS:
        unseen_times.append(0.0)
    restricted = intervals.mean(durations, clusters, (0, horizon), [*map(Unseen, unseen_times)])
    if alive.all():
        # The durations show no spread. For the lower limit, let as many runs die out at once as the
        # interval of the surviving fraction allows.
        restricted = replace(restricted, low=intervals.proportion(alive, clusters).low * horizon)
    unseen_densities = _unseen_densities(densities, durations, horizon, scenario.first_cases(n))
    survivor_clusters = intervals.select_clusters(clusters, alive)
    by_column = {
        "median_extinction_time": median(extinction_times(runs), clusters),
        "restricted_mean_extinction_time": restricted,
        "mean_extinction_time": Estimate() if survivors else restricted,
        "metastable_density": intervals.mean(densities[alive], survivor_clusters, (0, 1)),
        "late_density": intervals.mean(
            densities, clusters, (0, 1), [*map(Unseen, unseen_densities)]
        ),
    }
    return by_column, [notes.FEW_SURVIVORS] if few_survive else []
