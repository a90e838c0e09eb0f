"""An outcome's arrays as the columns of tables."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import intervals
from epiflow.analysis.courses import states_of
from epiflow.analysis.summary import is_major
from epiflow.engines.batch import STATES, Outcome
from epiflow.scenario.scenario import Scenario

Columns = dict[str, Any]


def run_columns(scenario: Scenario, n: int, runs: NDArray[Any], first: int = 0) -> Columns:
    """One row a run. What `stop_at_major` left unknown is masked."""
    columns: Columns = {"run": np.arange(first, first + len(runs))}
    for name in ("ever_infected", "major", "peak_infected", "duration", "censored"):
        values = (
            is_major(scenario, n, runs) if name == "major" else np.ascontiguousarray(runs[name])
        )
        unknown = name not in ("major", "censored") and runs["stopped"].any()
        columns[name] = np.ma.array(values, mask=runs["stopped"]) if unknown else values
    if not scenario.disease.describe().ends_by_itself:
        columns["late_density"] = np.ma.masked_invalid(runs["late_density"])
    return columns


def trajectory_columns(
    scenario: Scenario, outcome: Outcome, times: Sequence[float], first: int = 0
) -> Columns:
    """One row for each run and time, with the count in each state."""
    runs = len(outcome.runs)
    columns = {
        "run": np.repeat(np.arange(first, first + runs), len(times)),
        "time": np.tile(times, runs),
    }
    return columns | {
        state: outcome.states[:, :, STATES.index(state)].ravel() for state in states_of(scenario)
    }


def label_array(labels: Sequence[Hashable]) -> NDArray[Any]:
    """Labels in an array that nodes can index, with None at index -1."""
    return np.fromiter([*labels, None], dtype=object, count=len(labels) + 1)


def infection_columns(infections: NDArray[Any], names: NDArray[Any]) -> Columns:
    """One row an infection; a first case has no source."""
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
