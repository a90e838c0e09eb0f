"""From the runs of one scenario to all the tables that sum them up.

A scenario is one point of a study's grid, or the whole of a call to `simulate`. The pipeline and
the library both come through here, so that they give the same numbers.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import courses, disagreement, effects, settling, survival
from epiflow.analysis.estimate import Estimate
from epiflow.analysis.groups import group_columns
from epiflow.analysis.intervals import clusters_of
from epiflow.analysis.outbreaks import is_major
from epiflow.analysis.predictions import best_prediction
from epiflow.analysis.summary import Summary, summarise
from epiflow.analysis.tables import Columns, NodeTally, Subject
from epiflow.engines.batch import COST, RUN, Outcome, time_course_columns
from epiflow.theory.prediction import Predictions


@dataclass(frozen=True, eq=False)
class PointTables:
    """The summary tables of one scenario. Each is computed when it is first asked for."""

    subject: Subject
    runs: NDArray[Any]
    """A `RUN` record for each run."""
    states: NDArray[np.int32]
    """The counts by run, recorded time and quantity, as in `Outcome.states`."""
    costs: NDArray[Any]
    """`COST` records by run and intervention."""
    by_group: NDArray[np.int32]
    """The number ever infected, by run and group of nodes."""
    tally: NodeTally | None
    """How many runs infected each node, if infections were recorded."""
    predict: Callable[[], Predictions]
    """Gives the predictions. Theory can be slow, so this is called only if a table needs them."""
    threshold: Estimate | None
    """The result of the threshold search, if there was one."""

    @cached_property
    def predictions(self) -> Predictions:
        """The best prediction and the comparison curves."""
        return self.predict()

    @cached_property
    def summary(self) -> Summary:
        """The scenario's row of `summary.csv`."""
        scenario = self.subject.scenario
        summary = summarise(scenario, self.subject.n, self.runs)
        estimates, notes = dict(summary.estimates), list(summary.notes)
        if len(self.runs) and not scenario.stop_at_major:
            clusters = clusters_of(len(self.runs), scenario.samples)
            estimates |= effects.mean_costs(scenario, self.costs, clusters)
            times = np.array(self.subject.recording.times)
            notes += settling.notes_on(scenario, self.subject.n, self.runs, times, self.states)
        if self.threshold is not None:
            estimates["threshold"] = self.threshold
            notes += self.threshold.notes
        best = best_prediction(self.predictions)
        notes += disagreement.of_estimates(estimates, summary.runs, summary.major_runs, best)
        if self.time_course is not None:
            estimates |= courses.course_errors(self.time_course, list(self.predictions))
            notes += disagreement.of_course(self.time_course, estimates, summary.runs, best)
        return replace(summary, estimates=estimates, notes=notes, predictions=self.predictions)

    @cached_property
    def time_course(self) -> Columns | None:
        """The mean and predicted fractions over time, or None if no times were recorded."""
        scenario, n, times = self.subject.scenario, self.subject.n, self.subject.recording.times
        if not times:
            return None
        means = courses.mean_course(scenario, n, self.states, is_major(scenario, n, self.runs))
        predicted = courses.predicted_course(scenario, self.predictions)
        return {"time": times} | means | predicted

    @cached_property
    def survival(self) -> Columns:
        """The Kaplan-Meier curve of the runs' durations."""
        scenario = self.subject.scenario
        clusters = clusters_of(len(self.runs), scenario.samples)
        times = survival.extinction_times(self.runs)
        return survival.kaplan_meier(times, scenario.horizon, clusters)

    @cached_property
    def groups(self) -> Columns | None:
        """The fraction ever infected in each group, or None without `group_by` or without runs."""
        subject = self.subject
        if not (subject.groups and subject.runs):
            return None
        columns = group_columns(subject.scenario, subject.groups, self.runs, self.by_group)
        if predicted := best_prediction(self.predictions).groups:
            # The group of nodes without a value is None here, and "" in a prediction.
            columns["theory_mean_size"] = np.array([predicted[x or ""] for x in columns["group"]])
        return columns

    @property
    def sizes(self) -> effects.OutbreakSizes:
        """The little that `effects.averted` needs of the runs, so that the rest can be freed."""
        return effects.sizes_of(self.subject.scenario, self.subject.n, self.runs)

    @cached_property
    def nodes(self) -> Columns | None:
        """Each node's probability of infection, or None if infections were not recorded."""
        if self.tally is None:
            return None
        subject = self.subject
        columns = self.tally.columns(subject.labels, len(self.runs), subject.scenario.samples)
        risks = best_prediction(self.predictions).risks
        return columns if risks is None else columns | {"theory_infection_probability": risks}


def tabulate(
    subject: Subject,
    outcomes: Iterable[Outcome],
    predict: Callable[[], Predictions],
    threshold: Estimate | None = None,
) -> PointTables:
    """Gather a scenario's runs from `outcomes`, which hold consecutive ranges of them.

    The logs of infections can be far larger than memory, so each is counted and then let go.
    """
    runs = np.empty(subject.runs, RUN)
    shape = (subject.runs, len(subject.recording.times), len(time_course_columns(subject.scenario)))
    states = np.empty(shape, np.int32)
    costs = np.empty((subject.runs, len(subject.scenario.measures)), COST)
    by_group = np.empty((subject.runs, len(subject.groups or ())), np.int32)
    tally = NodeTally(subject.n) if subject.runs and subject.recording.infections else None
    first_run = 0
    for outcome in outcomes:
        rows = slice(first_run, first_run + len(outcome.runs))
        runs[rows], states[rows] = outcome.runs, outcome.states
        costs[rows], by_group[rows] = outcome.costs, outcome.groups
        if tally:
            tally.add(outcome.infections)
        first_run = rows.stop
    return PointTables(subject, runs, states, costs, by_group, tally, predict, threshold)
