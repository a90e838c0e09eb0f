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


def _columns(integrator: Integrator, times: Array, readings: Array) -> dict[str, Array]:
    """A time course's columns: by role, by state if the user named them, and new infections."""
    disease, states = integrator.dynamics.disease, np.clip(readings[:, :-1], 0, 1)
    roles = np.array(list(disease.states.values()))
    shown = [x for x in ROLES if disease.has(x) or (x == "recovered" and not disease.reinfects)]
    columns = {"time": times} | {role: states @ (roles == role) for role in shown}
    if disease.own_names:
        columns |= {
            f"state_{name}": fractions
            for name, fractions in zip(disease.states, states.T, strict=True)
        }
    new = np.diff(readings[:, -1], prepend=integrator.first_cases)
    return columns | {"new_infections": np.maximum(new, 0)}


def solve(
    question: Question, system: System, prediction: Prediction, source: Source, sized: bool = True
) -> Array | None:
    """Add the time course if it is asked for, and the endemic level if the disease has one.

    If `sized`, also return the fraction ever infected by group; None if nodes can be infected
    twice.
    """
    disease, horizon = system.chain.dynamics.disease, question.scenario.horizon
    asked = np.empty(0) if question.times is None else question.times
    window = np.empty(0) if disease.ends_by_itself else horizon * _WINDOW
    times = np.union1d(asked, window)
    integrator = Integrator(system, question.scenario, times, question.seed_scale)
    sized = sized and not disease.reinfects
    sizes = np.clip(integrator.to_end(question.end), 0, 1) if sized else None
    readings = integrator.finish()
    if len(asked):
        course = _columns(integrator, asked, readings[np.searchsorted(times, asked)])
        prediction.add_course(source, **course)
    # Average over time as the runs do, because the state may oscillate and never settle.
    if len(window):
        columns = _columns(integrator, window, readings[np.searchsorted(times, window)])
        late = columns["infected"]
        note_if_unsettled(prediction, question.n, late, columns["susceptible"])
        prediction.add(source, metastable_density=float(np.trapezoid(late)) / (len(late) - 1))
        contacts, endemic = system.chain.dynamics.contacts, late.max() * question.n > 1
        if endemic and prediction.threshold and contacts[0].rate < 2 * prediction.threshold:
            prediction.note(notes.NEAR_THRESHOLD)
    if integrator.blurred:
        prediction.note(notes.BLURRED)
    if integrator.rebounds and not disease.rekindles:
        prediction.note(notes.REBOUND)
    return sizes
