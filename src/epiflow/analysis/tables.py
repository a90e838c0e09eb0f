"""An outcome's arrays as the columns of tables."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import intervals
from epiflow.analysis.courses import states_of
from epiflow.analysis.outbreaks import is_major
from epiflow.engines.batch import STATES, Outcome, Recording
from epiflow.scenario.scenario import Scenario

Columns = dict[str, Any]
"""A table, as an array for each column."""


@dataclass(frozen=True)
class Subject:
    """What a set of tables is about."""

    scenario: Scenario
    labels: Sequence[Hashable]
    runs: int
    recording: Recording

    @property
    def n(self) -> int:
        """Number of nodes."""
        return len(self.labels)

    def run_columns(self, part: Outcome, first: int = 0) -> Columns:
        """One row a run, from run `first`. What `stop_at_major` left unknown is masked."""
        runs = part.runs

        def known(name: str) -> NDArray[Any]:
            values = np.ascontiguousarray(runs[name])
            return np.ma.array(values, mask=runs["stopped"]) if runs["stopped"].any() else values

        columns = {
            "run": np.arange(first, first + len(runs)),
            "ever_infected": known("ever_infected"),
            "major": is_major(self.scenario, self.n, runs),
            "peak_infected": known("peak_infected"),
            "duration": known("duration"),
            "censored": np.ascontiguousarray(runs["censored"]),
        }
        if not self.scenario.disease.describe().ends_by_itself:
            columns["late_density"] = np.ma.masked_invalid(runs["late_density"])
        return columns

    def trajectory_columns(self, part: Outcome, first: int = 0) -> Columns:
        """One row for each run and time, with the count in each state."""
        runs, times = len(part.runs), self.recording.times
        columns = {
            "run": np.repeat(np.arange(first, first + runs), len(times)),
            "time": np.tile(times, runs),
        }
        for state in states_of(self.scenario):
            columns[state] = part.states[:, :, STATES.index(state)].ravel()
        return columns


def label_array(labels: Sequence[Hashable]) -> NDArray[Any]:
    """Labels in an array that nodes can index, with None at index -1."""
    return np.fromiter([*labels, None], dtype=object, count=len(labels) + 1)


def infection_columns(part: Outcome, names: NDArray[Any]) -> Columns:
    """One row an infection; a first case has no source."""
    infections = part.infections
    when = {name: np.ascontiguousarray(infections[name]) for name in ("run", "time")}
    return when | {end: names[infections[end]] for end in ("source", "target")}


class NodeTally:
    """How many runs infect each node. A run counts once, however often it does."""

    def __init__(self, n: int) -> None:
        self.counts = np.zeros(n, dtype=np.int64)

    def add(self, infections: NDArray[Any]) -> None:
        """Count whole runs."""
        n = len(self.counts)
        self.counts += np.bincount(
            np.unique(infections["run"] * n + infections["target"]) % n, minlength=n
        )

    def columns(self, labels: Sequence[Hashable], runs: int, samples: int | str | None) -> Columns:
        """One row a node. A random graph that runs share counts once in the interval."""
        share = self.counts / runs
        low, high = intervals.wilson(
            share, min(runs, samples) if isinstance(samples, int) and samples > 1 else runs
        )
        return {
            "node": label_array(labels)[:-1],
            "infection_probability": share,
            "infection_probability_low": low,
            "infection_probability_high": high,
        }
