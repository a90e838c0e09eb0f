"""The summary of one scenario: estimates from its runs, beside its predictions."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import intervals, survival
from epiflow.analysis.estimate import Estimate, exactly
from epiflow.analysis.intervals import Clusters
from epiflow.scenario.scenario import Scenario
from epiflow.study.columns import PREDICTED
from epiflow.study.sweeps import Swept
from epiflow.theory.prediction import Prediction, Predictions

_ALWAYS = ("r0", "threshold", "outbreak_probability", "final_size")

Cells = dict[str, bool | int | float | str | None]
"""One row of a table, by column."""


@dataclass(frozen=True)
class Summary:
    """What is known of one scenario."""

    nodes: int
    runs: int
    estimates: dict[str, Estimate]
    notes: list[str] = field(default_factory=list)
    major_runs: int | None = None
    """For a disease that ends by itself."""
    max_time: float | None = None
    """For one that does not."""
    predictions: Predictions = field(default_factory=dict)

    def cells(self) -> Cells:
        """As the columns of `summary.csv`."""
        counts = ("nodes", "runs", "major_runs", "max_time")
        cells: Cells = {key: vars(self)[key] for key in counts if vars(self)[key] is not None}
        for name, estimate in self.estimates.items():
            cells.update(estimate.columns(name))
        cells["note"] = "; ".join(self.notes) or None
        return cells | theory_cells(self.predictions)


@dataclass(frozen=True)
class Row:
    """One grid point of an experiment."""

    swept: Swept
    summary: Summary

    def cells(self) -> Cells:
        """As a row of `summary.csv`."""
        return self.swept | self.summary.cells()

    @cached_property
    def _cells(self) -> Cells:
        return self.cells()

    def read(self, column: str) -> Estimate:
        """A column's value. One that is not estimated has no error, and a word is no value."""
        if column in self.summary.estimates:
            return self.summary.estimates[column]
        value = self._cells.get(column)
        return exactly(float(value)) if isinstance(value, int | float) else Estimate()


def is_major(scenario: Scenario, n: int, runs: NDArray[Any]) -> NDArray[np.bool_]:
    """Which runs are major outbreaks."""
    major: NDArray[np.bool_] = runs["ever_infected"] >= scenario.major_size(n)
    return major


def extinction_times(runs: NDArray[Any]) -> NDArray[np.float64]:
    """Durations, infinite where censored."""
    return np.where(runs["censored"], np.inf, runs["duration"])


def _among(clusters: Clusters, chosen: NDArray[np.bool_]) -> Clusters:
    return None if clusters is None else clusters[chosen]


def _outbreaks(
    scenario: Scenario, n: int, runs: NDArray[Any], clusters: Clusters
) -> dict[str, Estimate]:
    major = is_major(scenario, n, runs)
    estimates = {"outbreak_probability": intervals.proportion(major, clusters)}
    if not scenario.stop_at_major:
        large, graphs = runs[major], _among(clusters, major)
        ended = not large["censored"].any()
        estimates |= {
            "final_size": intervals.mean(large["ever_infected"] / n, graphs, 1),
            "mean_size": intervals.mean(runs["ever_infected"] / n, clusters, 1),
            "peak_prevalence": intervals.mean(large["peak_infected"] / n, graphs, 1),
            "duration": intervals.mean(large["duration"], graphs) if ended else Estimate(),
        }
    return estimates


def _extinctions(scenario: Scenario, runs: NDArray[Any], clusters: Clusters) -> dict[str, Estimate]:
    alive = runs["censored"]
    restricted = intervals.mean(runs["duration"], clusters, scenario.horizon)
    if alive.all():  # no spread was seen, but some unseen fraction may die out early
        surely = intervals.proportion(alive, clusters).low
        restricted = restricted._replace(low=surely * scenario.horizon)
    return {
        "median_extinction_time": survival.median(extinction_times(runs), clusters),
        "restricted_mean_extinction_time": restricted,
        "mean_extinction_time": Estimate() if alive.any() else restricted,
        "metastable_density": intervals.mean(
            runs["late_density"][alive], _among(clusters, alive), 1
        ),
        "late_density": intervals.mean(np.where(alive, runs["late_density"], 0.0), clusters, 1),
    }


def summarise(scenario: Scenario, n: int, runs: NDArray[Any]) -> Summary:
    """The estimates from runs 0, 1, 2, ... of a scenario on n nodes."""
    estimates = {"outbreak_probability": Estimate(), "final_size": Estimate()}
    if not len(runs):
        return Summary(n, 0, estimates)
    clusters = intervals.clusters_of(len(runs), scenario.samples)
    notes, major_runs, max_time = [], None, None
    if scenario.disease.describe().ends_by_itself:
        major_runs = int(is_major(scenario, n, runs).sum())
        estimates |= _outbreaks(scenario, n, runs, clusters)
        if runs["censored"].any():
            notes.append("some runs were cut off, so sizes are those reached by max_time")
    else:
        max_time = scenario.horizon
        estimates |= _extinctions(scenario, runs, clusters)
    estimates["censored_fraction"] = intervals.proportion(runs["censored"], clusters)
    if scenario.samples == 1:
        notes.append("all runs share one graph, so intervals hold for that graph only")
    return Summary(n, len(runs), estimates, notes, major_runs, max_time)


def theory_cells(predictions: Predictions) -> Cells:
    """Predictions as columns."""
    best = predictions.get("", Prediction())
    row: Cells = {
        f"theory_{name}": best.values.get(name, math.nan)
        for name in PREDICTED
        if name in _ALWAYS or name in best.values
    }
    for name, other in predictions.items():
        if name:
            row[f"theory_final_size_{name}"] = other.values.get("final_size", math.nan)
        if name and "outbreak_probability" in other.values:
            row[f"theory_outbreak_probability_{name}"] = other.values["outbreak_probability"]
    remarks = [text for each in predictions.values() for text in (*each.failures, *each.notes)]
    return row | {
        "theory_kind": best.kind,
        "theory_method": best.method,
        "theory_note": "; ".join(dict.fromkeys(remarks)) or None,
    }
