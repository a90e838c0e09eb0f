"""From a scenario to its theory module, and the cautions that hold whichever that is."""

from dataclasses import replace
from importlib import import_module

from epiflow import notes
from epiflow.theory.curves import theory_module
from epiflow.theory.prediction import Prediction, Question

_LARGE = 200
_MANY_CASES = 50


def _caution(question: Question, prediction: Prediction) -> None:
    scenario, values = question.scenario, prediction.values
    if question.n < _LARGE and prediction.sources:
        prediction.note(notes.SMALL_NETWORK)
        for name, source in prediction.sources.items():
            if source.kind == "limit":
                prediction.sources[name] = replace(source, kind="approximation")
    if "outbreak_probability" in values or "final_size" in values:
        if scenario.max_time is not None:
            prediction.note(notes.PAST_MAX_TIME)
        if moot := notes.moot_cut(scenario, question.n):
            prediction.note(moot)
    if question.first_cases < min(_MANY_CASES, question.n / 2):
        if prediction.course:
            prediction.note(notes.FEW_FIRST_CASES)
        if values.get("metastable_density"):
            prediction.note(notes.FEW_FIRST_CASES_DENSITY)


def answer(question: Question) -> Prediction:
    """The prediction for a question."""
    module = theory_module(question.scenario, question.method)
    if module is None:
        return Prediction(notes=["no theory for this model"])
    if question.vanishing:  # its course would never begin
        question = replace(question, times=None)
    prediction: Prediction = import_module(module).predict(question)
    _caution(question, prediction)
    return prediction
