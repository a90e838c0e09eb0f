"""Sizes at `max_time`, for the theories that give only those of the whole epidemic."""

import math

from epiflow.scenario import notes
from epiflow.scenario.periods import FixedSteps
from epiflow.theory.prediction import Prediction, Question

SIZES = ("outbreak_probability", "final_size", "mean_size")
"""The values that depend on when the runs are cut off."""
_SPARE_FACTOR = 20
"""A late run is behind the mean by about this factor."""
_RISE_AND_FALL = 1.6
"""An epidemic lasts about this many times as long as its rise."""


def withdraw_sizes(prediction: Prediction) -> None:
    """Take away the sizes, all that rests on them, and their notes."""
    for name in SIZES:
        prediction.withdraw(name)
    prediction.risks, prediction.groups = None, {}
    prediction.notes = [x for x in prediction.notes if x not in notes.ON_WHOLE_EPIDEMICS]


def withhold(prediction: Prediction) -> None:
    """Take away the values that are for the whole epidemic, and say why."""
    withdraw_sizes(prediction)
    prediction.note(notes.UNFINISHED)


def replace_sizes(prediction: Prediction, cut_off: Prediction) -> None:
    """Put the values and notes of `cut_off` in the place of those for the whole epidemic."""
    withdraw_sizes(prediction)
    prediction.values |= cut_off.values
    prediction.sources |= cut_off.sources
    for note in cut_off.notes:
        prediction.note(note)


def withhold_if_in_steps(question: Question, prediction: Prediction) -> None:
    """Withhold the sizes of a disease in steps, unless its epidemic is sure to be over in time.

    Such a disease has no equations over time, so its length is judged by its generations.
    """
    disease, r0 = question.scenario.describe(), prediction.r0
    if not disease.in_steps or question.end == math.inf or not set(SIZES) & set(prediction.values):
        return
    cases = max(question.first_cases, 1)
    distance = _SPARE_FACTOR * question.n / cases if r0 and r0 > 1 else cases
    per_generation = min(abs(math.log(r0)), 1.0) if r0 else 1.0
    generations = _RISE_AND_FALL * max(math.log(distance), 1.0) / max(per_generation, 1e-3)
    steps = disease.steps
    period = steps.steps if isinstance(steps, FixedSteps) else 1 / steps.recovery_probability
    if generations * period > question.end:
        withhold(prediction)
