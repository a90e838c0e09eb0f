"""Solves a system of equations, and adds its time course and endemic level to a prediction."""

import numpy as np

from epiflow.scenario import notes
from epiflow.scenario.description import ROLES
from epiflow.theory.general.integration import Integrator, System
from epiflow.theory.general.settling import note_if_unsettled
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import Prediction, Question, Source

_WINDOW = np.linspace(0.5, 1, 129)
"""The times over which the endemic level is averaged, as shares of the scenario's horizon."""
_DEEP_TROUGH = 10
"""From a trough with fewer cases than this, too many runs die out for the plain course to hold."""


def _window(question: Question) -> Array:
    """The times over which the endemic level is averaged; none if the disease has no such level."""
    scenario = question.scenario
    return np.empty(0) if scenario.describe().ends_by_itself else scenario.horizon * _WINDOW


def times_needed(question: Question) -> Array:
    """The times at which `add` needs an integrator to take readings."""
    return np.union1d(np.empty(0) if question.times is None else question.times, _window(question))


def columns(
    question: Question, integrator: Integrator, readings: Array, times: Array | None = None
) -> dict[str, Array]:
    """A time course's columns: by role, by state if the user named them, and new infections.

    `readings` are at `times_needed`, and the course is at `times`, by default those asked for.
    """
    times = question.times if times is None else times
    assert times is not None
    readings = readings[np.searchsorted(times_needed(question), times)]
    disease, states = integrator.dynamics.disease, np.clip(readings[:, :-1], 0, 1)
    roles = np.array(list(disease.states.values()))
    shown = [x for x in ROLES if disease.has(x) or (x == "recovered" and not disease.reinfects)]
    course = {"time": times} | {role: states @ (roles == role) for role in shown}
    if disease.own_names:
        course |= {
            f"state_{name}": fractions
            for name, fractions in zip(disease.states, states.T, strict=True)
        }
    new = np.diff(readings[:, -1], prepend=integrator.first_cases)
    return course | {"new_infections": np.maximum(new, 0)}


def endemic_level(question: Question, integrator: Integrator, readings: Array) -> float:
    """The infected fraction, averaged over time as in the runs, since it may never settle."""
    late = columns(question, integrator, readings, _window(question))["infected"]
    return float(np.trapezoid(late)) / (len(late) - 1)


def add(question: Question, integrator: Integrator, prediction: Prediction, source: Source) -> None:
    """Add the time course if it is asked for, and the endemic level if the disease has one."""
    readings, window = integrator.finish(), _window(question)
    if question.times is not None and len(question.times):
        prediction.add_course(source, **columns(question, integrator, readings))
    if len(window):
        course = columns(question, integrator, readings, window)
        late = course["infected"]
        note_if_unsettled(prediction, question.n, late, course["susceptible"])
        prediction.add(source, metastable_density=endemic_level(question, integrator, readings))
        contacts, endemic = integrator.dynamics.contacts, late.max() * question.n > 1
        if endemic and prediction.threshold and contacts[0].rate < 2 * prediction.threshold:
            prediction.note(notes.NEAR_THRESHOLD)
    if integrator.blurred:
        prediction.note(notes.BLURRED)


def withhold(prediction: Prediction, reason: object) -> None:
    """Take the time course away, if there is one, and say why."""
    if prediction.course:
        prediction.withdraw("time_course")
        prediction.course = {}
        prediction.note(f"no time course: {reason}")


def solve(
    question: Question, system: System, prediction: Prediction, source: Source, sized: bool = True
) -> Array | None:
    """Solve the equations without regard to chance, and `add` what they give.

    If `sized`, also return the fraction ever infected by group; None if nodes can be infected
    twice.
    """
    disease = system.chain.dynamics.disease
    integrator = Integrator(system, question.scenario, times_needed(question), question.seed_scale)
    sized = sized and not disease.reinfects
    sizes = np.clip(integrator.to_end(question.end), 0, 1) if sized else None
    add(question, integrator, prediction, source)
    if integrator.rebounds and not disease.rekindles:
        prediction.note(notes.REBOUND)
        if integrator.trough * question.n < _DEEP_TROUGH:
            withhold(prediction, "runs may die out in a trough, which these equations cannot show")
    return sizes
