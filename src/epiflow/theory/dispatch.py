"""From a scenario to its theory module."""

from importlib import import_module

from epiflow.theory.curves import theory_module
from epiflow.theory.prediction import Prediction, Question


def answer(question: Question) -> Prediction:
    """The prediction for a question."""
    scenario = question.scenario
    module = theory_module(scenario, question.method)
    if module is None:
        return Prediction(notes=["no theory for this model"])
    prediction: Prediction = import_module(module).predict(question)
    if scenario.max_time is not None and prediction.final_size is not None:
        prediction.notes.append("the predicted size is for the whole epidemic, past max_time too")
    return prediction
