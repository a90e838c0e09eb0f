"""The limit of Martin-Löf's exploration (Jiang et al., Fact 2)."""

import numpy as np

from epiflow.theory.degree_laws import degree_law
from epiflow.theory.prediction import Prediction, Question, Source
from epiflow.theory.sir import avoidance
from epiflow.theory.sir.epidemic import epidemic_of


def predict(question: Question) -> Prediction:
    """Time counts steps per node. The course is that of a major outbreak, and ends with it."""
    law = degree_law(question)
    assert law is not None
    prediction, epidemic = Prediction(), epidemic_of(question, law)
    avoidance.early_phase(question, epidemic, prediction)
    source = Source("limit", "Martin-Löf's exploration")
    avoidance.outbreaks(question, epidemic, prediction)
    if question.times is not None:
        removed = np.minimum(question.times, avoidance.final_size(epidemic, question.started)[0])
        unexplored = (1 - question.started) * np.exp(-epidemic.r0 * removed)
        active = np.maximum(1 - unexplored - removed, 0)
        prediction.add_course(
            source, time=question.times, susceptible=unexplored, infected=active, recovered=removed
        )
    return prediction
