"""The homogeneous pair approximation for SIS under avoidance (Gross, D'Lima and Blasius, 2006).

It knows only the mean degree k. The state is the infected fraction i and the numbers of S-S, S-I
and I-I edges for each node, and triples are closed as [ABC] = [AB][BC] / [B]. lam is the infection
rate, gamma the recovery rate and omega the avoidance rate.

The paper treats rewiring of every edge to susceptibles. Dropping and the target `anyone` only
change where a broken edge goes, and are included.
"""

import numpy as np
from scipy import optimize

from epiflow.scenario.evolutions import Avoidance
from epiflow.scenario.starts import initial_state_of
from epiflow.theory.degree_laws import degree_law
from epiflow.theory.general.settling import note_if_unsettled
from epiflow.theory.numerics import Array, ode
from epiflow.theory.prediction import NO_DEGREE_LAW, Prediction, Question, Source

_SOURCE = Source("approximation", "pair approximation at the mean degree")


def _persistence_threshold(k: float, gamma: float, evolution: Avoidance) -> float:
    """The least infection rate with an endemic state, when no edge is dropped."""

    def rate(i: float) -> float:
        """The infection rate at which an infected fraction i is stationary."""
        s = 1 - i
        landing = s if evolution.target == "anyone" else 1.0
        return (2 * gamma * i + (gamma + evolution.rate * landing) * s + gamma * i * i / s) / (
            k - i
        )

    best = optimize.minimize_scalar(rate, bounds=(0, min(k, 1)), options={"xatol": 1e-10})
    return float(min(best.fun, rate(0.0)))


def predict(question: Question) -> Prediction:
    """The two thresholds, and the course from the scenario's start."""
    scenario, law, prediction = question.scenario, degree_law(question), Prediction()
    disease, evolution = scenario.disease.describe(), scenario.evolution
    assert isinstance(evolution, Avoidance)
    if law is None:
        return Prediction(notes=[NO_DEGREE_LAW])
    if initial_state_of(scenario).immune or law.mean == 0:
        return Prediction(notes=["no pair approximation with immunity, or without edges"])
    k, lam, gamma, omega = law.mean, disease.infection_rate, disease.recovery_rate, evolution.rate
    prediction.add(_SOURCE, threshold=(gamma + omega) / k)
    if evolution.kept == 1 or omega == 0:
        prediction.add(_SOURCE, persistence_threshold=_persistence_threshold(k, gamma, evolution))

    def slope(_time: float, y: Array) -> list[float]:
        i, ss, si, ii, _ = y  # The last variable is the integral of i over time.
        s = max(1 - i, 1e-12)
        onto_infected = i if evolution.target == "anyone" else 0.0
        rewired = omega * evolution.kept * si
        ss_change = gamma * si + rewired * (1 - onto_infected) - 2 * lam * si * ss / s
        ii_change = lam * si * (si / s + 1) - 2 * gamma * ii
        dropped = omega * si - rewired
        return [lam * si - gamma * i, ss_change, -ss_change - ii_change - dropped, ii_change, i]

    i = min(question.initial_fraction, 1 - 1e-9)
    start = np.array([i, k * (1 - i) ** 2 / 2, k * i * (1 - i), k * i * i / 2, 0.0])
    with prediction.attempt("the pair approximation"):
        # Average over the second half, as the runs do, since the state may oscillate for ever.
        window = scenario.horizon * np.linspace(0.5, 1, 33)
        late, *_, area = ode.states_at(slope, start, window, 1e-12 * question.initial_fraction).T
        prediction.add(_SOURCE, metastable_density=max((area[-1] - area[0]) / window[0], 0.0))
        note_if_unsettled(prediction, question.n, late, 1 - late)
        if question.times is not None:
            y = ode.states_at(slope, start, question.times, 1e-12 * question.initial_fraction)
            infected = np.clip(y[:, 0], 0, 1)
            prediction.add_course(
                _SOURCE, time=question.times, susceptible=1 - infected, infected=infected
            )
    return prediction
