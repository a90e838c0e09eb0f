"""The entry to all theory: `answer` hands a question to the module that the catalogue names.

It turns a refusal or a solver's failure into a note, and adds the cautions that hold for any
theory.
"""

import math
from dataclasses import replace
from importlib import import_module

from epiflow import limits
from epiflow.errors import SolverError
from epiflow.scenario import notes
from epiflow.scenario.catalogue.theories import solved_by
from epiflow.scenario.interventions import Trigger
from epiflow.scenario.time_zero import begins_partly_immune
from epiflow.theory import cut_short
from epiflow.theory.curves import COMPARISONS, theory_module, without_rewiring
from epiflow.theory.no_theory import why_none
from epiflow.theory.prediction import (
    LARGE_NETWORK,
    MANY_CASES,
    NoTheory,
    Prediction,
    Question,
    demote,
)


def _add_cautions(question: Question, prediction: Prediction) -> None:
    """Note where the runs may differ from the prediction, because n or the start is small."""
    scenario, values = question.scenario, prediction.values
    if not prediction.sources:
        return
    if question.n < LARGE_NETWORK:
        prediction.note(notes.SMALL_NETWORK)
        demote(prediction, *prediction.sources)
    if "outbreak_probability" in values or "final_size" in values:
        if scenario.max_time is not None and _is_whole_epidemic(question):
            prediction.note(notes.PAST_MAX_TIME)
        if moot := notes.trivial_cutoff_note(scenario, question.n):
            prediction.note(moot)
    if ("r0" in values or "threshold" in values) and begins_partly_immune(scenario, question.n):
        prediction.note(notes.EFFECTIVE_R0)
    if _few_at_trigger(question) and notes.BOTTLENECK not in prediction.notes:
        prediction.note(notes.FEW_AT_TRIGGER)
        demote(prediction, *cut_short.SIZES, "time_course")
    if question.first_cases < min(MANY_CASES, question.n / 2):
        if prediction.course and "major_infected" not in prediction.course:
            prediction.note(notes.FEW_FIRST_CASES)
            demote(prediction, "time_course")
        if values.get("metastable_density"):
            prediction.note(notes.FEW_FIRST_CASES_DENSITY)


def _is_whole_epidemic(question: Question) -> bool:
    """Whether the sizes ignore `max_time`, as a vanishing start and the papers' curves do."""
    return (
        question.end == math.inf or theory_module(question.scenario, question.method) == COMPARISONS
    )


def _few_at_trigger(question: Question) -> bool:
    """Whether an intervention is triggered by a count so small that chance decides its time."""
    moments = (
        moment
        for intervention in question.scenario.measures.values()
        for moment in (intervention.start, intervention.end)
    )
    return any(
        isinstance(moment, Trigger) and moment.level(question.n) < MANY_CASES for moment in moments
    )


def _predict_with(module: str | None, question: Question) -> Prediction:
    """Call a module's `predict`. A refusal or a failure gives an empty prediction that says why."""
    try:
        if module is None:
            raise NoTheory(why_none(question.scenario))
        prediction: Prediction = import_module(module).predict(question)
    except NoTheory as reason:
        return Prediction(notes=[f"no theory: {reason}"])
    except SolverError as error:
        return Prediction(failures=[f"the theory did not converge: {error}"])
    return prediction


def answer(question: Question) -> Prediction:
    """The prediction for a question. A given network with too many edges gets its degree law's."""
    module, method = theory_module(question.scenario, question.method), question.method
    if question.vanishing:  # An epidemic from a vanishing start has no time course.
        question = replace(question, times=None)
    if method in ("dropping", "static") and module != COMPARISONS:
        question = replace(question, scenario=without_rewiring(question.scenario, method))
    model, network = question.scenario.model, question.network
    on_network = solved_by(module) == "on_network"
    if on_network and network is not None and network.n_edges > limits.THEORY_EDGES:
        prediction = _predict_with(model.by_degrees, question) if model.by_degrees else Prediction()
        prediction.note(notes.TOO_LARGE if prediction.sources else notes.TOO_LARGE_FOR_ANY)
    else:
        prediction = _predict_with(module, question)
        if network is not None and not (method or on_network) and prediction.sources:
            prediction.note(notes.ONLY_DEGREES)
    cut_short.withhold_if_in_steps(question, prediction)
    _add_cautions(question, prediction)
    return prediction
