"""Mean time courses. Runs that ended early stay in the mean, with their last counts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import intervals
from epiflow.analysis.estimate import Estimate, estimate_columns
from epiflow.engines.batch import counted
from epiflow.scenario.description import ROLES
from epiflow.scenario.scenario import Scenario
from epiflow.scenario.starts import outset
from epiflow.theory.prediction import Predictions


def states_of(scenario: Scenario) -> dict[str, int]:
    """The roles and named states that a scenario has, and their places in an outcome's counts."""
    roles = outset(scenario).disease.states.values()
    return {name: k for k, (name, role) in enumerate(counted(scenario).items()) if role in roles}


def mean_course(
    scenario: Scenario, n: int, states: NDArray[np.int32], major: NDArray[np.bool_]
) -> dict[str, NDArray[Any]]:
    """The mean fraction in each state at each time: over all runs, and over major outbreaks."""
    clusters = intervals.clusters_of(len(states), scenario.samples)
    columns: dict[str, NDArray[Any]] = {}
    for prefix, chosen in (("", np.ones(len(major), dtype=bool)), ("major_", major)):
        graphs = intervals.among(clusters, chosen)
        for state, place in states_of(scenario).items() if len(states) else ():
            counts = states[chosen, :, place]
            means = [intervals.mean(now / n, graphs, (0, 1)) for now in counts.T]
            columns |= estimate_columns(prefix + state, means)
    return columns


def predicted_course(scenario: Scenario, predictions: Predictions) -> dict[str, NDArray[Any]]:
    """The columns `theory_<state>`, and `theory_<state>_<comparison>`.

    Theory follows roles, and takes only diseases in which each has one state.
    """
    role_of = counted(scenario)
    return {
        f"theory_{state}_{name}".rstrip("_"): prediction.course[role_of[state]]
        for name, prediction in predictions.items()
        for state in states_of(scenario)
        if role_of[state] in prediction.course
    }


def course_errors(course: dict[str, NDArray[Any]], names: list[str]) -> dict[str, Estimate]:
    """For each prediction, its largest gap to the mean of all runs, over times and states.

    The interval is the range of that largest gap as each mean moves within its own interval.
    """
    errors: dict[str, Estimate] = {}
    for name in names:
        gaps = [
            [course[state + end] - course[theory] for end in ("", "_low", "_high")]
            for state in ROLES
            if state in course and (theory := f"theory_{state}_{name}".rstrip("_")) in course
        ]
        if gaps:
            gap, low, high = np.concatenate(gaps, axis=1)
            least, most = np.maximum(np.maximum(low, -high), 0), np.maximum(high, -low)
            errors[f"course_error_{name}".rstrip("_")] = Estimate(
                float(np.abs(gap).max()), np.nan, float(least.max()), float(most.max())
            )
    return errors
