"""The course and the endemic level of a disease that can infect a node twice, through bottlenecks.

A run that survives its start forgets how it began, so that bottleneck changes no endemic level. Any
other can: a trough after the first wave, or one strain or community that is lost while others stay.
"""

import numpy as np

from epiflow.scenario import notes
from epiflow.theory.chance.bottlenecks import next_bottlenecks
from epiflow.theory.chance.forks import THROUGH_BOTTLENECKS, Ending, Forks
from epiflow.theory.chance.path import Path
from epiflow.theory.chance.record import Record
from epiflow.theory.general import time_course
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import Prediction

_TOO_RARE = 0.005
"""If fewer runs than this keep the infection, they get no endemic level."""
_SAME_LEVEL = 0.003
_SOME_CASES = 0.05
"""A path with more cases than this at the end stands for runs that have kept the infection."""


def chance_matters(plain: Record, onward: Path) -> bool:
    """Whether a path has any bottleneck but that of one lineage's first cases.

    `onward` is the same path, followed to its last reading even if its cases were as good as gone.
    """
    question, active = plain.problem.question, plain.problem.dynamics.active
    later = onward.finish()[time_course.times_needed(question) > plain.times[-1], :-1]
    if onward.rebounds or (question.n * later @ active > 1).any():
        return True
    alone = len(plain.cases) == 1 and question.first_cases > 0
    return not alone and bool(next_bottlenecks(plain, {}, 0.0))


def _surviving(plain: Record, endings: list[Ending]) -> Array:
    """By ending: its chance if the infection is still there at the end, and otherwise 0."""
    dynamics, n = plain.problem.dynamics, plain.problem.question.n
    cases = n * np.array([x.readings[-1, :-1] @ dynamics.active for x in endings])
    weights: Array = np.array([x.chance for x in endings]) * (
        (cases > _SOME_CASES) | dynamics.may_return
    )
    return weights


def average(plain: Record, prediction: Prediction) -> None:
    """Put means over the endings in the place of a prediction's plain course and endemic level."""
    question = plain.problem.question
    endings = Forks(plain, time_course.times_needed(question)).endings()
    readings, weights = np.array([x.readings for x in endings]), _surviving(plain, endings)
    if question.times is not None:
        mean = np.average(readings, axis=0, weights=[x.chance for x in endings])
        course = time_course.columns(question, plain.path, mean)
        prediction.add_course(THROUGH_BOTTLENECKS, **course)
        prediction.note(notes.BOTTLENECK)
    if weights.sum() < _TOO_RARE:
        prediction.withdraw("metastable_density")
        prediction.note(notes.NO_SURVIVORS)
        return
    level = time_course.endemic_level(question, plain.path, np.average(readings, 0, weights))
    if abs(level - float(prediction.values["metastable_density"])) > _SAME_LEVEL:
        prediction.add(THROUGH_BOTTLENECKS, metastable_density=level)
        prediction.note(notes.BOTTLENECK)
