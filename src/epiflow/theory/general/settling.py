"""Says when a predicted density is the mean of a course that has not reached its endemic level."""

import numpy as np

from epiflow.scenario import notes
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import Prediction

_REFILLING = 0.03
"""A rise in the susceptible fraction after which an infection that is all but gone may return."""


def note_if_unsettled(prediction: Prediction, n: int, infected: Array, susceptible: Array) -> None:
    """Add the note, given the fractions of the n nodes over the second half of the horizon."""
    if infected.max() * n > 1:
        moving = np.ptp(infected) > notes.SETTLED_WITHIN * infected.mean()
    else:
        # Less than one case is either the end, or a trough between waves while immunity wanes.
        moving = susceptible[-1] - susceptible[0] > _REFILLING
    if moving:
        prediction.note(notes.UNSETTLED_PREDICTION)
