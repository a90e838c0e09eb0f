"""Says when `metastable_density` is the mean of a prevalence that is still moving.

A time course shows that directly. Without one, a run records only its peak and its mean over the
*window*, the second half of the horizon. Each way of being unsettled then leaves a sign of its own:
a prevalence that is still rising, waves that have not died down, and a slow decline. The cut-offs
are rules of thumb, which tests/analysis/test_settling.py checks against time courses.

Throughout, `survivors` holds the `RUN` records of the runs that reached the horizon.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epiflow.analysis import intervals
from epiflow.analysis.courses import state_indices
from epiflow.analysis.dying_out import r0_of_peak
from epiflow.analysis.intervals import FEW_RUNS, Clusters
from epiflow.scenario import notes
from epiflow.scenario.description import Description
from epiflow.scenario.interventions import Scale
from epiflow.scenario.scenario import Scenario

_LEVEL = 1e-4
"""The chance that noise in a settled time course passes for a change."""
_RELAXATIONS = 2.0
"""A departure from the endemic level must have had time to shrink by e this many times."""
_OVERSHOOT = 1.5
"""A peak this many times the late density is the crest of a wave."""
_WITH_HUBS = ("power_law", "chung_lu", "barabasi_albert", "configuration")
"""The types of network whose graphs may differ much in their endemic level."""


def _still_rises(survivors: NDArray[Any], n: int, horizon: float) -> bool:
    """Whether the peaks crowd towards the horizon. At a settled level they fall anywhere."""
    late = survivors[survivors["peak_time"] > horizon / 2]
    if len(late) <= len(survivors) / 2:
        return False
    time_left = float(np.mean(horizon - late["peak_time"])) / (horizon / 2)
    # The peak of a random walk has the arcsine law, whose variance of 1/8 is the most to expect.
    crowded = time_left < min(1 / 3, 1 / 2 - 3 / math.sqrt(8 * len(late)))
    rise = late["peak_infected"].mean() / n - late["late_density"].mean()
    return bool(crowded and rise > notes.SETTLED_WITHIN * late["late_density"].mean())


def _slowest_waning(disease: Description) -> float | None:
    """The least rate at which a state of immunity is left, or None if immunity never wanes."""
    rates = [
        rate
        for state, rate in disease.leaving_rates.items()
        if rate and not (disease.carries(state) or disease.spares(state))
        if state != disease.first("susceptible")
    ]
    return min(rates, default=None)


def _waves_remain(survivors: NDArray[Any], n: int, scenario: Scenario) -> bool:
    """Whether the window begins too soon after a first wave for the later ones to have died down.

    In a well-mixed SIRS, they are damped at about R0 / 2 times the rate at which immunity wanes.
    """
    waning, peak = _slowest_waning(scenario.describe()), survivors["peak_infected"].mean() / n
    if waning is None or peak < _OVERSHOOT * survivors["late_density"].mean():
        return False
    # Among few nodes the peak may be a late fluctuation, so the earlier peaks date the first wave.
    since_wave = scenario.horizon / 2 - np.quantile(survivors["peak_time"], 0.25)
    return bool(waning * r0_of_peak(peak) / 2 * since_wave < _RELAXATIONS)


def _variance_on_one_graph(values: NDArray[Any], clusters: Clusters, hubs: bool) -> float:
    """The variance between runs, without that between graphs; NaN if that cannot be had."""
    if clusters is not None:
        counts = np.bincount(clusters)
        if (freedom := len(values) - np.count_nonzero(counts)) >= FEW_RUNS:
            residuals = values - np.bincount(clusters, values)[clusters] / counts[clusters]
            return float(residuals @ residuals / freedom)
    return math.nan if hubs or len(values) < 2 else float(values.var(ddof=1))


def _still_falls(survivors: NDArray[Any], n: int, scenario: Scenario, clusters: Clusters) -> bool:
    """Whether the prevalence came down from a peak, and forgets its past too slowly to be done.

    Where cases recover at rate g, a well-mixed SIS at density d relaxes at the rate g d / (1 - d).
    Hubs keep a low density up and relax faster than that. So the runs must confirm it: if I cases
    relax at the rate r, their mean over a long window L has the variance 2 g I / (r² L).
    """
    disease, density = scenario.describe(), float(survivors["late_density"].mean())
    if _slowest_waning(disease) or survivors["peak_infected"].mean() / n < _OVERSHOOT * density:
        return False
    recovery = max(x for state, x in disease.leaving_rates.items() if disease.carries(state))
    turnovers = recovery * scenario.horizon / 2
    if turnovers * density >= _RELAXATIONS * (1 - density):
        return False
    hubs = scenario.network.type in _WITH_HUBS and scenario.samples != 1
    variance = _variance_on_one_graph(survivors["late_density"] * n, clusters, hubs)
    # The variance is known only roughly, so it need show no more than half the slowness.
    return 2 * turnovers * density * n < variance * (2 * _RELAXATIONS) ** 2


def _rates_change(scenario: Scenario) -> bool:
    """Whether a dated intervention begins or ends to scale the rates within the window."""
    dates = [
        date
        for x in scenario.measures.values()
        if isinstance(x, Scale) and x.lasts != 0 and set(x.schedule.values()) != {1}
        for date in (x.first_date, min(x.last_date, x.first_date + (x.lasts or math.inf)))
    ]
    return any(scenario.horizon / 2 <= date < scenario.horizon for date in dates)


def _course_moves(late: NDArray[Any], clusters: Clusters) -> bool:
    """Whether the mean of these counts, by run and time, changes by more than noise explains."""
    means = late.mean(axis=0)
    change = intervals.mean(late[:, means.argmax()] - late[:, means.argmin()], clusters)
    independent = len(late) if clusters is None else len(np.unique(clusters))
    # The two times were chosen as the extremes, so the level is shared among all pairs of times.
    quantile = special.stdtrit(independent - 1, 1 - _LEVEL / len(means) ** 2)
    # A few counts can agree by chance, so their noise is taken as no less than Poisson's.
    se = np.maximum(change.se, math.sqrt(means.mean() / len(late)))
    return bool(change.value - quantile * se > notes.SETTLED_WITHIN * means.mean())


def notes_on(
    scenario: Scenario, n: int, runs: NDArray[Any], times: NDArray[Any], states: NDArray[np.int32]
) -> list[str]:
    """The note, if the density has not settled. `states` are the counts at the recorded `times`."""
    alive = runs["censored"]
    if scenario.describe().ends_by_itself or not np.any(runs["late_density"][alive] > 0):
        return []
    survivors, in_window = runs[alive], times >= scenario.horizon / 2
    clusters = intervals.select_clusters(intervals.clusters_of(len(runs), scenario.samples), alive)
    infected = states[:, :, state_indices(scenario)["infected"]]
    unsettled = (
        _still_rises(survivors, n, scenario.horizon)
        or _waves_remain(survivors, n, scenario)
        or _still_falls(survivors, n, scenario, clusters)
        or _rates_change(scenario)
        or (in_window.any() and _course_moves(infected[np.ix_(alive, in_window)], clusters))
    )
    return [notes.UNSETTLED] if unsettled else []
