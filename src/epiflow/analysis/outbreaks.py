"""The probability, size, peak and duration of outbreaks.

A run is a major outbreak if it infects more than the scenario's `major_fraction` of the nodes, and
a minor one otherwise. Near the epidemic threshold, one of the two kinds may be so rare that the
runs hardly show it. Much of this module decides when that is so, and which `unseen` values
`intervals.mean` should then allow for. Its cut-offs are rules of thumb, which the coverage tests in
tests/analysis/test_estimates.py check.

Throughout, `n` is the number of nodes, and `runs` holds a `RUN` record for each run.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import dying_out, intervals
from epiflow.analysis.estimate import Estimate
from epiflow.analysis.intervals import FEW_RUNS, MANY_FIRST_CASES, Clusters, Unseen, select_clusters
from epiflow.scenario import notes
from epiflow.scenario.scenario import Scenario
from epiflow.scenario.starts import initial_state_of


def is_major(scenario: Scenario, n: int, runs: NDArray[Any]) -> NDArray[np.bool_]:
    """Which runs are major outbreaks."""
    major: NDArray[np.bool_] = runs["ever_infected"] >= scenario.major_size(n)
    return major


def cutoff_note(scenario: Scenario, n: int, runs: NDArray[Any]) -> str | None:
    """The note to give if `major_fraction` does not separate minor from major outbreaks.

    A good cut-off lies in a gap between the two kinds. So the runs whose size is ambiguous are
    counted: those that a cut-off a third lower or half higher would classify differently, and those
    that took off and still ended below the cut-off.
    """
    if note := notes.trivial_cutoff_note(scenario, n):
        return note
    cutoff, sizes = scenario.major_size(n), runs["ever_infected"][~runs["stopped"]]
    at_risk = initial_state_of(scenario).at_risk(n)
    # At the threshold the largest outbreaks have about n^(2/3) cases. A run has taken off if it is
    # twice that size, and has also multiplied its first cases many times over.
    took_off = max(2 * n ** (2 / 3), 20 * scenario.first_cases(n))
    smallest = min(cutoff / 1.5, took_off)
    # Where the cut-off is high, the range must stay well below the sizes that are plainly major.
    largest = cutoff + min(cutoff / 2, (at_risk - cutoff) / 8)
    ambiguous = np.count_nonzero((sizes >= smallest) & (sizes <= largest))
    # A stray run does not matter, and neither does a number that is small beside all the runs.
    too_many = max(2, is_major(scenario, n, runs).sum() / 10, len(runs) / 200)
    return notes.UNCLEAR_CUTOFF if ambiguous >= too_many else None


def _large_outbreaks_are_rare(sizes: NDArray[Any]) -> bool:
    """Whether the sizes have a long tail, as near the threshold, of which few runs are in view."""
    return intervals.dominated_by_few(sizes, 2 * FEW_RUNS)


def _sizes_vary_widely(sizes: NDArray[Any], n: int) -> bool:
    """Whether sizes, as fractions of the nodes, vary more than they do far above the threshold.

    There, the standard deviation of a major outbreak's size is of order 1/√n.
    """
    return len(sizes) > 1 and float(sizes.std()) > max(2.5 / n**0.5, 0.025)


def _largest_size(scenario: Scenario, n: int) -> float:
    """The largest fraction of the nodes that can be infected, given those that begin immune."""
    return 1 - (n - initial_state_of(scenario).at_risk(n)) / n


def unseen_die_out(scenario: Scenario, n: int, runs: NDArray[Any]) -> float:
    """The chance of dying out early that an interval must allow for, beyond what the runs show.

    It is 0 if enough runs died out to speak for themselves, or if that is not plausible. A run
    below half the mean size counts as having died out.
    """
    sizes = runs["ever_infected"] / n
    died = np.count_nonzero(sizes < sizes.mean() / 2)
    plausible = died or scenario.first_cases(n) < MANY_FIRST_CASES or _sizes_vary_widely(sizes, n)
    if died < FEW_RUNS and (plausible or dying_out.passes_a_trough(scenario, n, runs)):
        return dying_out.chance_at_most(scenario, n, runs)
    return 0.0


def unseen_sizes(scenario: Scenario, n: int, sizes: NDArray[Any], die_out: float) -> list[Unseen]:
    """The extreme sizes that these runs may have missed: everyone, or the first cases alone.

    `die_out` is the most that the chance of the second can be, from `unseen_die_out`.
    """
    unseen = [Unseen(_largest_size(scenario, n))] if _large_outbreaks_are_rare(sizes) else []
    if die_out:
        unseen.append(Unseen(scenario.first_cases(n) / n, die_out))
    return unseen


def _mean_size(scenario: Scenario, n: int, runs: NDArray[Any], clusters: Clusters) -> Estimate:
    sizes, die_out = runs["ever_infected"] / n, unseen_die_out(scenario, n, runs)
    bounds = (scenario.first_cases(n) / n, _largest_size(scenario, n))
    return intervals.mean(sizes, clusters, bounds, unseen_sizes(scenario, n, sizes, die_out))


def estimates(
    scenario: Scenario, n: int, runs: NDArray[Any], clusters: Clusters
) -> tuple[dict[str, Estimate], list[str]]:
    """The summary's estimates of outbreaks, by column, and the notes on them.

    `mean_size` is a mean over all runs. The final size, the peak and the duration are means over
    the major outbreaks. Under `stop_at_major`, only the outbreak probability is known.
    """
    major = is_major(scenario, n, runs)
    by_column = {"outbreak_probability": intervals.proportion(major, clusters)}
    cautions = [notes.CENSORED_RUNS] if runs["censored"].any() else []
    if scenario.stop_at_major:
        return by_column, cautions

    sizes, major_runs = runs["ever_infected"] / n, runs[major]
    major_clusters = select_clusters(clusters, major)
    cutoff, largest = scenario.major_size(n) / n, _largest_size(scenario, n)
    few_major = 0 < len(major_runs) < min(FEW_RUNS, len(runs) / 2)
    # If sizes come near the cut-off, or vary widely, an outbreak that is only just major can occur.
    borderline = ((sizes > cutoff / 2) & (sizes < 2 * cutoff)).any() and not major.all()
    borderline |= _sizes_vary_widely(sizes[major], n)
    extremes = [cutoff, largest] if few_major else [cutoff] if borderline else []
    unseen_final = [Unseen(size) for size in extremes]
    unseen_peak = [Unseen(0)] if few_major or borderline else []
    peaks, durations = major_runs["peak_infected"] / n, major_runs["duration"]
    all_ended = not major_runs["censored"].any()
    by_column |= {
        "final_size": intervals.mean(sizes[major], major_clusters, (cutoff, largest), unseen_final),
        "mean_size": _mean_size(scenario, n, runs, clusters),
        "peak_prevalence": intervals.mean(peaks, major_clusters, (0, largest), unseen_peak),
        "peak_time": intervals.mean(major_runs["peak_time"], major_clusters),
        "duration": intervals.mean(durations, major_clusters) if all_ended else Estimate(),
    }
    if len(major_runs) < FEW_RUNS and (few_major or _large_outbreaks_are_rare(sizes)):
        cautions.append(notes.FEW_MAJOR)
    return by_column, cautions
