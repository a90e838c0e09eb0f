"""The view of a `Result`: its scenario, and its main estimates beside theory."""

import math

from epiflow.analysis.estimate import Estimate
from epiflow.analysis.summary import Summary
from epiflow.api.predicting import collect_notes
from epiflow.api.result import (
    Result,
    given_network,
    prediction_within,
    run_count,
    summary_beside,
)
from epiflow.api.views import network, scenario
from epiflow.api.views.prediction import format_value
from epiflow.display.view import View
from epiflow.networks.contact_record import ContactRecord
from epiflow.networks.graph import Network
from epiflow.report.cells import format_interval, format_number
from epiflow.theory.prediction import Prediction

_THEORY_SECONDS = 2.0
"""A view computes theory only if it is estimated to take less."""
_QUANTITIES = (
    "outbreak_probability",
    "final_size",
    "mean_size",
    "peak_prevalence",
    "metastable_density",
    "median_extinction_time",
    "mean_extinction_time",
    "censored_fraction",
    "r0",
    "threshold",
)
"""The columns of the summary that are shown, in this order."""
_HEADINGS = ("", "Simulated", "95% interval", "Theory", "Kind")


def _theory(result: Result) -> Prediction:
    """The result's prediction, or an empty one whose notes say why it is not shown."""
    try:
        prediction = prediction_within(result, _THEORY_SECONDS)
    except Exception as error:
        return Prediction(failures=[f"theory failed: {type(error).__name__}: {error}"])
    too_slow = "theory may take long here, so it is shown once `.theory` is read"
    return Prediction(notes=[too_slow]) if prediction is None else prediction


def _rows(summary: Summary, theory: Prediction) -> list[list[str]]:
    """A row for each quantity that is estimated or predicted. A censored fraction of 0 has none."""
    rows = []
    for name in _QUANTITIES:
        estimate = summary.estimates.get(name, Estimate())
        known = not math.isnan(estimate.value) and (estimate.value or name != "censored_fraction")
        simulated = [format_number(estimate.value), format_interval(estimate.low, estimate.high)]
        source = theory.sources.get(name)
        predicted = [format_value(theory, name), source.kind] if source else ["", ""]
        if known or source:
            rows.append([name, *(simulated if known else ["", ""]), *predicted])
    return rows


def _full_view(result: Result, title: str) -> View:
    given, theory = given_network(result), _theory(result)
    summary = summary_beside(result, theory)
    facts = scenario.facts(result.scenario, summary.runs)
    if isinstance(given, Network | ContactRecord):
        facts.insert(1 if facts[0][0] == "Network" else 0, ("Data", network.describe_size(given)))
    if summary.major_runs is not None:
        facts.append(("Major outbreaks", f"{summary.major_runs:,}"))
    notes = collect_notes(given, summary, theory)
    return View(title, facts, _HEADINGS, _rows(summary, theory), notes)


def view_of(result: Result) -> View:
    """The scenario, and the main estimates beside theory, under their names in `summary`."""
    title = f"Result({run_count(result):,} runs on {result.n_nodes:,} nodes)"
    try:
        return _full_view(result, title)
    except Exception as error:  # the runs are still usable, so printing the result must not fail
        return View(title, notes=[f"no summary: {type(error).__name__}: {error}"])
