"""Adds the outbreak probability, the sizes and the course, as means over the epidemic's endings."""

import math

import numpy as np
from scipy import special

from epiflow.scenario import notes
from epiflow.scenario.interventions import Trigger
from epiflow.theory.chance import endemic
from epiflow.theory.chance.bottlenecks import next_bottlenecks
from epiflow.theory.chance.forks import THROUGH_BOTTLENECKS, Ending, Forks
from epiflow.theory.chance.path import Path, Problem
from epiflow.theory.chance.record import Record
from epiflow.theory.general import time_course
from epiflow.theory.general.integration import Integrator
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import (
    LARGE_NETWORK,
    MANY_CASES,
    NoTheory,
    Prediction,
    Question,
    Source,
)

_SAME_SIZE, _SAME_CHANCE, _SAME_COURSE = 0.005, 0.005, 0.02
"""Where chance changes the plain solution by less than these, that solution is the prediction."""
_TOO_RARE = 0.002
"""Major outbreaks that are rarer than this get no size of their own."""
_TOO_CLOSE = 0.15
"""If more runs than this end within a tenth of the cut, theory cannot tell on which side."""
_UNSEEN_TRIGGER = 0.08
"""The most that paths on which a low trigger never fires may add to the outbreak probability."""
_SLOW_START = 0.03
"""A slow run is as far behind as if it had this share of the first cases, if those are few."""
_UNFINISHED = 0.001
"""An epidemic is cut short if this fraction of the nodes would be infected after `max_time`."""


def beyond(cut: float, mean: float, variance: float) -> tuple[float, float]:
    """P(X ≥ cut) and E[X; X ≥ cut] for an inverse Gaussian X.

    That is the law of the time at which a Brownian motion with drift reaches 0, and so nearly that
    of the total size of a branching process that dies out.
    """
    if cut <= 0 or mean <= 0 or variance <= 1e-12 * mean**2:
        return (1.0, mean) if mean >= cut else (0.0, 0.0)
    shape = mean**3 / variance
    low, high = (math.sqrt(shape / cut) * (cut / mean + sign) for sign in (-1, 1))
    direct, mirrored = special.ndtr(-low), math.exp(2 * shape / mean + special.log_ndtr(-high))
    return max(float(direct - mirrored), 0.0), mean * float(direct + mirrored)


def _major_parts(
    question: Question, endings: list[Ending], stretch: float = 1.0
) -> tuple[Array, Array]:
    """By ending: the chance of a major outbreak, and what those add to its mean size.

    The cut between minor and major outbreaks is multiplied by `stretch`.
    """
    first = question.initial_fraction
    cut = (stretch * question.scenario.major_size(question.n) - 0.5) / question.n
    parts = [beyond(cut - first, x.size - first, x.variance) for x in endings]
    chances, new = np.array(parts).T
    return chances, np.minimum(new + first * chances, chances)


def _why_no_probability(question: Question, endings: list[Ending]) -> str | None:
    """The note that says why the endings cannot tell how often outbreaks are major, if so."""
    weights = np.array([ending.chance for ending in endings])
    lower, usual, higher = (weights * _major_parts(question, endings, x)[0] for x in (0.9, 1, 1.1))
    if (lower - higher).sum() > _TOO_CLOSE and question.n >= LARGE_NETWORK:
        return notes.TOO_CLOSE_TO_CUT
    # A run that is major by luck is likely to pass a low trigger, even if its path's mean does not.
    starts = (x.start for x in question.scenario.measures.values() if isinstance(x.start, Trigger))
    level = min((trigger.level(question.n) for trigger in starts), default=math.inf)
    low = level < min(MANY_CASES, question.scenario.major_size(question.n) / 2)
    unseen = usual @ [not ending.triggered for ending in endings]
    return notes.TRIGGER_BY_CHANCE if low and unseen > _UNSEEN_TRIGGER else None


def _add_sizes(
    question: Question, prediction: Prediction, endings: list[Ending], plain: float, source: Source
) -> None:
    """Add the probability and the sizes. `plain` is the size that the equations alone give."""
    weights = np.array([ending.chance for ending in endings])
    chances, parts = _major_parts(question, endings)
    chance, mean = min(float(weights @ chances), 1.0), float(weights @ [x.size for x in endings])
    departure = weights @ [abs(ending.size - plain) for ending in endings]
    if min(chance, 1 - chance) < _SAME_CHANCE and departure < _SAME_SIZE:
        against_cut = Source(source.kind, "size against the cut")
        prediction.add(source, final_size=plain, mean_size=plain)
        prediction.add(against_cut, outbreak_probability=float(round(chance)))
    else:
        final = float(weights @ parts) / chance if chance >= _TOO_RARE else mean
        prediction.add(
            THROUGH_BOTTLENECKS, outbreak_probability=chance, final_size=final, mean_size=mean
        )
        prediction.note(notes.BOTTLENECK)
    if reason := _why_no_probability(question, endings):
        prediction.withdraw("outbreak_probability")
        prediction.note(reason)
    elif chance < _TOO_RARE or not prediction.outbreak_probability:
        prediction.note(notes.STAYS_MINOR)


def _average_course(
    question: Question, prediction: Prediction, endings: list[Ending], plain: Path
) -> None:
    """Put the mean course in the place of the plain one, if they differ. Add that of major runs."""
    weights = np.array([ending.chance for ending in endings])
    readings = np.array([ending.readings for ending in endings])
    mean = np.tensordot(weights, readings, 1)
    if np.abs(mean - plain.finish()).max() < _SAME_COURSE:
        return
    course = time_course.columns(question, plain, mean)
    major = weights * _major_parts(question, endings)[0]
    of_major = np.tensordot(major / major.sum(), readings, 1) if major.sum() > 0 else mean * np.nan
    of_major_course = time_course.columns(question, plain, of_major)
    course |= {f"major_{name}": x for name, x in of_major_course.items() if name != "time"}
    prediction.add_course(THROUGH_BOTTLENECKS, **course)


def _check_branching(plain: Record) -> None:
    """Raise `NoTheory` if chance decides in a way that the branching process does not follow."""
    problem = plain.problem
    dynamics = problem.dynamics
    counts = problem.question.n * plain.path.points[0].tally.states.sum(axis=0)
    others = dynamics.changes_neighbours & ~dynamics.carrying
    if 0 < counts @ others < MANY_CASES and not others[dynamics.start_state]:
        raise NoTheory("something besides the infection spreads from a few nodes, by chance")
    if (dynamics.changed_by_neighbours & dynamics.active).any():
        found = next_bottlenecks(plain, {}, 0.0)
        least = (np.interp(x.narrowest, plain.times, plain.cases[x.lineage]) for x in found)
        if min(least, default=MANY_CASES) < MANY_CASES:
            raise NoTheory("chance decides among a few cases whose state neighbours can change")


def _add_through_bottlenecks(problem: Problem, prediction: Prediction, source: Source) -> Array:
    question = problem.question
    times = time_course.times_needed(question)
    plain = Record(Path(problem, times, rough=False))
    shares = problem.population.node_classes.shares.sum(axis=1)
    _check_branching(plain)
    endings = Forks(plain, times).endings()
    time_course.add(question, plain.path, prediction, source)
    _add_sizes(question, prediction, endings, plain.size, source)
    if question.times is not None:
        _average_course(question, prediction, endings, plain.path)
    if prediction.sources["mean_size"] == source:
        return plain.sizes
    sizes = np.average([x.sizes for x in endings], axis=0, weights=[x.chance for x in endings])
    # The chains that die out are spread over the groups as the others are.
    scaled: Array = sizes * float(prediction.values["mean_size"]) / (sizes @ shares or 1.0)
    return np.minimum(scaled, 1)


def _add_endemic(problem: Problem, prediction: Prediction, source: Source) -> None:
    """Add the course and the endemic level. Those that chance spoils are withheld if need be."""
    question = problem.question
    plain = Record(Path(problem, time_course.times_needed(question), rough=False))
    onward = plain.path.copy()
    time_course.add(question, onward, prediction, source)
    if not endemic.chance_matters(plain, onward):
        return
    try:
        _check_branching(plain)
        endemic.average(plain, prediction)
    except NoTheory as reason:
        # Runs that survive one lineage's troughs still settle at its endemic level.
        if len(plain.cases) > 1 or plain.overshoots[0].any():
            prediction.withdraw("metastable_density")
            prediction.note(f"no endemic level: {reason}")
        time_course.withhold(prediction, reason)


def add(problem: Problem, prediction: Prediction, source: Source) -> Array | None:
    """Add all that follows the early phase. `source` is that of the equations.

    Returns the mean fraction infected by group, or None if there is none: where nodes can be
    infected twice, and from a vanishing start, which has only the size of a major outbreak.
    """
    question = problem.question
    if question.vanishing:
        system = problem.new_system(False)
        if (sizes := time_course.solve(question, system, prediction, source)) is not None:
            prediction.add(source, final_size=sizes @ system.node_classes.shares.sum(axis=1))
    elif problem.dynamics.disease.reinfects:
        _add_endemic(problem, prediction, source)
    else:
        return _add_through_bottlenecks(problem, prediction, source)
    return None


def replace_course(problem: Problem, prediction: Prediction) -> None:
    """Put the mean course over the bottlenecks in the place of the plain one, or withhold it."""
    averaged = Prediction()
    try:
        _add_through_bottlenecks(problem, averaged, prediction.sources["time_course"])
    except NoTheory as reason:
        time_course.withhold(prediction, reason)
    else:
        prediction.add_course(averaged.sources["time_course"], **averaged.course)


def is_cut_short(problem: Problem) -> bool:
    """Whether some runs of an epidemic whose rates never change still spread at `max_time`."""
    question = problem.question
    if question.end == math.inf:
        return False
    system = problem.new_system(True)
    slow = _SLOW_START if question.first_cases < MANY_CASES else 0.5
    integrator = Integrator(system, question.scenario, np.empty(0), slow)
    by_then = integrator.to_end(question.end)
    later = (integrator.to_end(math.inf) - by_then) @ system.node_classes.shares.sum(axis=1)
    return bool(later > _UNFINISHED)
