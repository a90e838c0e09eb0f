"""Finds the measures in which runs and theory differ by more than 0.03 plus sampling error.

This needs no knowledge of why a prediction may fail. Only the best prediction is checked, since a
comparison curve is drawn in order to differ.

A study makes hundreds of these comparisons, so the sampling error is not that of a 95% interval,
but one that chance exceeds about once in 10,000 times on each side.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from epiflow.analysis import intervals
from epiflow.analysis.courses import Course, simulated_states
from epiflow.analysis.estimate import Estimate
from epiflow.scenario import notes
from epiflow.theory.prediction import Prediction

_TOLERANCE = 0.03
"""The gap that finite n may leave. The notes in `notes.DISAGREEMENTS` name this number."""
_LEVEL = 1e-4
_COURSE_LEVEL = _LEVEL / 10
"""A time course is compared at many times, which count as about ten independent ones."""
_MISSED_RUNS = 4
"""A kind of run that is expected this many times may still be absent from a sample."""
_RARE = 0.03
"""Below this predicted chance of a major outbreak, the predicted size is that of the limit."""


class _Margins(NamedTuple):
    """How far below and above an estimate the true value may lie. Both are NaN if it is unknown."""

    below: Any
    above: Any

    def exclude(self, gap: Any) -> bool:
        """Whether a prediction less its estimate, or any of an array, is too large for chance."""
        return bool(np.any((gap > self.above + _TOLERANCE) | (-gap > self.below + _TOLERANCE)))


def _proportion_margins(estimate: Estimate, trials: float) -> _Margins:
    """The margins of Clopper and Pearson (1934), which stay valid for few runs and rare events."""
    hits, misses = estimate.value * trials, (1 - estimate.value) * trials
    low = special.betaincinv(hits, misses + 1, _LEVEL) if hits else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - _LEVEL) if misses else 1.0
    return _Margins(estimate.value - low, high - estimate.value)


def _stretch(estimate: Estimate, runs: int, level: float) -> float:
    """The factor that takes a mean's 95% interval to another level. It is large for few runs."""
    independent = runs if estimate.by_graph is None else min(runs, len(estimate.by_graph))
    freedom = independent - 1
    return float(special.stdtrit(freedom, 1 - level)) / intervals.t_quantile(freedom)


def _mean_margins(name: str, estimate: Estimate, runs: int) -> _Margins:
    """The margins of a mean over this many runs.

    Sizes can be of several kinds, as when an outbreak seldom crosses into a second group. So they
    also allow for a few runs of a kind that was missed, and that lies as far off as is possible.
    """
    if runs < 2:
        return _Margins(math.nan, math.nan)
    value, stretch = estimate.value, _stretch(estimate, runs, _LEVEL)
    # An interval may have been clipped at a bound, which the standard error is not.
    plain = intervals.Z_95 * estimate.se
    below, above = np.maximum([value - estimate.low, estimate.high - value], plain) * stretch
    if name.endswith("_density"):
        return _Margins(below, above)
    # Either of the two scenarios behind `averted` may have missed a kind of run.
    room = _Margins(1, 1) if name == "averted" else _Margins(value, 1 - value)
    missed = _MISSED_RUNS / runs
    return _Margins(np.maximum(below, missed * room.below), np.maximum(above, missed * room.above))


def _is_comparable(name: str, prediction: Prediction) -> bool:
    """Whether the prediction has a value that is meant to equal the estimate of this name."""
    source = prediction.sources.get(name)
    if name not in prediction.values or (source and source.kind == "bound"):
        return False
    if name != "final_size":
        return True
    # Where theory all but rules major outbreaks out, its size is not theirs. If they do occur, it
    # is the outbreak probability that differs.
    chance = prediction.outbreak_probability
    rare = chance is not None and chance < _RARE
    return not (rare or prediction.final_size == 0 or notes.STAYS_MINOR in prediction.notes)


def of_measure(name: str, estimate: Estimate, runs: int, prediction: Prediction) -> list[str]:
    """The note on one measure, whose estimate rests on this many runs, if theory differs."""
    if math.isnan(estimate.value) or not _is_comparable(name, prediction):
        return []
    if estimate.trials is None:
        margins = _mean_margins(name, estimate, runs)
    else:
        margins = _proportion_margins(estimate, estimate.trials)
    gap = float(prediction.values[name]) - estimate.value
    return [notes.DISAGREEMENTS[name]] if margins.exclude(gap) else []


def of_estimates(
    estimates: Mapping[str, Estimate], runs: int, major_runs: int | None, prediction: Prediction
) -> list[str]:
    """The notes on all the estimates of one scenario that theory differs from."""
    censored = estimates.get("censored_fraction")
    runs_behind = {
        "outbreak_probability": runs,
        "final_size": major_runs or 0,
        "mean_size": runs,
        "metastable_density": round(censored.value * runs) if censored else 0,
    }
    return [
        note
        for name, count in runs_behind.items()
        for note in of_measure(name, estimates.get(name, Estimate()), count, prediction)
    ]


def of_course(
    course: Course, estimates: Mapping[str, Estimate], runs: int, prediction: Prediction
) -> list[str]:
    """The note on the mean time course, if theory differs from it in any state at any time."""
    source = prediction.sources.get("time_course")
    if runs < 2 or source is None or source.kind == "bound":
        return []
    # A course's bands allow for no runs that were missed, such as one that dies out. The margins of
    # a mean over all runs do, and such a run shifts no state by more than it shifts that mean.
    name = "mean_size" if "mean_size" in estimates else "late_density"
    overall = estimates.get(name, Estimate())
    least = float(np.nan_to_num(max(_mean_margins(name, overall, runs))))
    stretch = _stretch(overall, runs, _COURSE_LEVEL)
    for state in simulated_states(course):
        mean, low, high = (course[state + suffix] for suffix in ("", "_low", "_high"))
        margins = _Margins(*np.maximum(stretch * np.array([mean - low, high - mean]), least))
        if margins.exclude(course.get(f"theory_{state}", math.nan) - mean):
            return [notes.DISAGREEMENTS["time_course"]]
    return []
