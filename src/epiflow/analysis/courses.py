"""The columns of `time_course.csv`: mean time courses, predicted ones, and the gap between them.

A run that has ended stays in the mean, with its last counts. The counts come from
`Outcome.states`, an array by run, time and quantity. Its last axis holds the number of nodes in
each role and named state, then the new infections, then a flag for each intervention.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import intervals
from epiflow.analysis.estimate import Estimate, estimate_columns
from epiflow.analysis.predictions import best_prediction, curve_column
from epiflow.engines.batch import count_columns, time_course_columns
from epiflow.scenario.description import ROLES
from epiflow.scenario.scenario import Scenario
from epiflow.scenario.starts import initial_state_of
from epiflow.theory.prediction import Predictions

Course = dict[str, NDArray[Any]]
"""Columns by name, each with an entry for every recorded time."""


def state_indices(scenario: Scenario) -> dict[str, int]:
    """The column of each role and named state in use, with its index in `Outcome.states`."""
    roles = initial_state_of(scenario).disease.states.values()
    return {
        name: k for k, (name, role) in enumerate(count_columns(scenario).items()) if role in roles
    }


def incidence_indices(scenario: Scenario) -> dict[str, int]:
    """The columns `new_infections` and `active_<name>`, with their indices in `Outcome.states`."""
    return {
        name: k
        for k, name in list(enumerate(time_course_columns(scenario)))[
            len(count_columns(scenario)) :
        ]
    }


def mean_course(
    scenario: Scenario, n: int, states: NDArray[np.int32], major: NDArray[np.bool_]
) -> Course:
    """The mean fraction of the n nodes in each state, and newly infected, with pointwise intervals.

    Each column is given over all runs, and with the prefix `major_` over the major outbreaks. An
    intervention's column is the share of those runs in which it is active, and has no interval.
    """
    if not len(states):
        return {}
    clusters = intervals.clusters_of(len(states), scenario.samples)
    columns: Course = {}
    indices = state_indices(scenario) | incidence_indices(scenario)
    for prefix, chosen in (("", np.ones(len(major), dtype=bool)), ("major_", major)):
        chosen_clusters = intervals.select_clusters(clusters, chosen)
        for name, index in indices.items():
            counts = states[chosen, :, index]
            if name.startswith("active_"):
                columns[prefix + name] = counts.sum(axis=0) / (len(counts) or np.nan)
                continue
            # With reinfection, one time step can hold more infections than there are nodes.
            bounds = (0, np.inf if name == "new_infections" else 1)
            means = [intervals.mean(at_time / n, chosen_clusters, bounds) for at_time in counts.T]
            columns |= estimate_columns(prefix + name, means)
    return columns


def _predicted_incidence(scenario: Scenario, course: Course) -> NDArray[Any] | None:
    """The predicted fraction newly infected in each time step, or None if it cannot be had.

    If theory does not give it, and nobody is infected twice, it is the fall in the susceptible
    fraction. The first step is then unknown, unless the course begins at time 0.
    """
    if "new_infections" in course:
        return course["new_infections"]
    if "susceptible" not in course or scenario.describe().reinfects:
        return None
    susceptible = course["susceptible"]
    initial = susceptible[0] if course["time"][0] == 0 else np.nan
    incidence: NDArray[Any] = np.append(initial, susceptible[:-1]) - susceptible
    return incidence


def predicted_course(scenario: Scenario, predictions: Predictions) -> Course:
    """The columns `theory_<state>` and `theory_new_infections`, and those of comparison curves.

    Where a theory predicts only roles, a named state takes the course of its role. That is right,
    because such a theory accepts only diseases with one state in each role.
    """
    role_of = count_columns(scenario)
    columns = {
        curve_column(f"theory_{state}", curve): prediction.course.get(state, by_role)
        for curve, prediction in predictions.items()
        for state in state_indices(scenario)
        if (by_role := prediction.course.get(role_of[state])) is not None
    }
    # A course that averages over the runs comes with one that averages over the major outbreaks.
    best = best_prediction(predictions).course
    columns |= {f"theory_{name}": x for name, x in best.items() if name.startswith("major_")}
    for curve, prediction in predictions.items():
        if (incidence := _predicted_incidence(scenario, prediction.course)) is not None:
            columns[curve_column("theory_new_infections", curve)] = incidence
    return columns


def simulated_states(course: Course) -> list[str]:
    """The roles and named states of which a course has the mean over all runs."""
    return [x for x in course if (x in ROLES or x.startswith("state_")) and f"{x}_low" in course]


def course_errors(course: Course, curves: list[str]) -> dict[str, Estimate]:
    """For each prediction, its largest distance from the mean of all runs, over times and states.

    The interval is the range that this distance can take while each mean stays within its own
    interval. There is no standard error.
    """
    errors: dict[str, Estimate] = {}
    states = simulated_states(course)
    for curve in curves:
        gaps = [
            [course[state + suffix] - course[theory] for suffix in ("", "_low", "_high")]
            for state in states
            if (theory := curve_column(f"theory_{state}", curve)) in course
        ]
        if gaps:
            gap, low, high = np.concatenate(gaps, axis=1)
            # These are the least and the greatest absolute value within each [low, high].
            least, greatest = np.maximum(np.maximum(low, -high), 0), np.maximum(high, -low)
            errors[curve_column("course_error", curve)] = Estimate(
                float(np.abs(gap).max()), np.nan, float(least.max()), float(greatest.max())
            )
    return errors
