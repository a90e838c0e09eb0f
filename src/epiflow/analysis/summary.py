"""One row of `summary.csv`: the estimates from a scenario's runs, beside its predictions."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from epiflow.analysis import disagreement, intervals, outbreaks, survival
from epiflow.analysis.estimate import Estimate, exactly
from epiflow.analysis.predictions import BEST, best_prediction
from epiflow.scenario import notes
from epiflow.scenario.scenario import Scenario, scenario_warnings
from epiflow.study.columns import COMPARISON_MEASURES, THEORY_MEASURES
from epiflow.study.sweeps import SweptValues
from epiflow.theory.prediction import Predictions, Source

_ALWAYS_TABULATED = ("r0", "threshold", "outbreak_probability", "final_size")
"""The predictions that get a column even if theory has no value for them."""

Cells = dict[str, bool | int | float | str | None]
"""One row of a table, by column."""


@dataclass(frozen=True)
class Summary:
    """All that simulation and theory say about one scenario."""

    nodes: int
    runs: int
    estimates: dict[str, Estimate]
    """The estimates from the runs, by column."""
    notes: list[str] = field(default_factory=list)
    """Cautions on the estimates. Each prediction holds its own."""
    major_runs: int | None = None
    """The number of major outbreaks, if the disease has outbreaks."""
    max_time: float | None = None
    """The time at which runs were censored, if the disease may never end."""
    predictions: Predictions = field(default_factory=dict)

    def with_estimate(self, name: str, estimate: Estimate) -> "Summary":
        """A copy that also has this estimate and its notes."""
        estimates = self.estimates | {name: estimate}
        return replace(self, estimates=estimates, notes=[*self.notes, *estimate.notes])

    def beside(self, baseline: "Summary") -> "Summary":
        """A copy whose best prediction has `averted`: the baseline's mean size less its own.

        Nothing is added if either size is missing.
        """
        treated, control = best_prediction(self.predictions), best_prediction(baseline.predictions)
        size, control_size = treated.values.get("mean_size"), control.values.get("mean_size")
        if size is None or control_size is None:
            return self
        exact = all(x.sources["mean_size"].kind == "limit" for x in (treated, control))
        source = Source("limit" if exact else "approximation", "difference of mean sizes")
        extended = replace(treated, values=dict(treated.values), sources=dict(treated.sources))
        extended.add(source, averted=float(control_size) - float(size))
        simulated = self.estimates.get("averted", Estimate())
        cautions = self.notes + disagreement.of_measure("averted", simulated, self.runs, extended)
        return replace(self, notes=cautions, predictions=self.predictions | {BEST: extended})

    def cells(self) -> Cells:
        """The summary as cells of `summary.csv`, without the swept keys."""
        plain = ("nodes", "runs", "major_runs", "max_time")
        cells: Cells = {key: vars(self)[key] for key in plain if vars(self)[key] is not None}
        for name, estimate in self.estimates.items():
            cells.update(estimate.columns(name))
        cells["note"] = notes.join(self.notes)
        return cells | theory_cells(self.predictions)


@dataclass(frozen=True)
class SummaryRow:
    """One grid point of an experiment: the values of its swept keys, and its summary."""

    swept: SweptValues
    summary: Summary

    def cells(self) -> Cells:
        """The whole row of `summary.csv`."""
        return self.swept | self.summary.cells()

    @cached_property
    def _cells(self) -> Cells:
        return self.cells()

    def read(self, column: str) -> Estimate:
        """Any column as an estimate, for a claim to test.

        A number that is not estimated from the runs is exact. Text, or a missing cell, gives NaN.
        """
        if column in self.summary.estimates:
            return self.summary.estimates[column]
        value = self._cells.get(column)
        return exactly(float(value)) if isinstance(value, int | float) else Estimate()


def summarise(scenario: Scenario, n: int, runs: NDArray[Any]) -> Summary:
    """The estimates from the `RUN` records of a scenario on n nodes.

    The records must be those of runs 0, 1, 2, ... in order, since a run's number decides its graph.
    """
    # These two columns come first, and are there even if nothing estimates them.
    estimates = {"outbreak_probability": Estimate(), "final_size": Estimate()}
    if not len(runs):
        return Summary(n, 0, estimates)
    clusters = intervals.clusters_of(len(runs), scenario.samples)
    disease = scenario.describe()
    cautions: list[str] = []
    major_runs = max_time = None
    if disease.has_outbreaks:
        if cutoff_note := outbreaks.cutoff_note(scenario, n, runs):
            cautions.append(cutoff_note)
        outbreak_estimates, outbreak_notes = outbreaks.estimates(scenario, n, runs, clusters)
        estimates |= outbreak_estimates
        cautions += outbreak_notes
        major_runs = int(outbreaks.is_major(scenario, n, runs).sum())
    if not disease.ends_by_itself:
        survival_estimates, survival_notes = survival.estimates(scenario, n, runs, clusters)
        estimates |= survival_estimates
        cautions += survival_notes
        max_time = scenario.horizon
    cautions += [doubt.message for doubt in scenario_warnings(scenario)]
    estimates["censored_fraction"] = intervals.proportion(runs["censored"], clusters)
    if scenario.samples == 1:
        cautions.append(notes.ONE_GRAPH)
    return Summary(n, len(runs), estimates, cautions, major_runs, max_time)


def theory_cells(predictions: Predictions) -> Cells:
    """The `theory_` cells of a row: the best prediction, the comparison curves, and their notes."""
    best = best_prediction(predictions)
    cells: Cells = {
        f"theory_{name}": best.values.get(name, math.nan)
        for name in THEORY_MEASURES
        if name in _ALWAYS_TABULATED or name in best.values
    }
    for curve, prediction in predictions.items():
        # Every comparison has a final size but the mean field, which is a theory of SIS.
        if curve not in (BEST, "mean_field"):
            cells[f"theory_final_size_{curve}"] = prediction.values.get("final_size", math.nan)
        for name in COMPARISON_MEASURES.get(curve, ()):
            if name in prediction.values:
                cells[f"theory_{name}_{curve}"] = prediction.values[name]
    cautions = [text for x in predictions.values() for text in (*x.failures, *x.notes)]
    return cells | {
        "theory_kind": best.kind,
        "theory_method": best.method,
        "theory_note": notes.join(cautions),
    }
