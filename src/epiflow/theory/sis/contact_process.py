"""Predictions for SIS on a static network or under vertex updating (Jacob and Mörters)."""

import math

from epiflow import notes
from epiflow.scenario.degree_models import ChungLu, ErdosRenyi
from epiflow.scenario.description import Description
from epiflow.scenario.evolutions import VertexUpdate
from epiflow.scenario.starts import outset
from epiflow.theory.branching import Susceptibles, susceptibles
from epiflow.theory.degree_laws import degree_law
from epiflow.theory.numerics.solvers import root
from epiflow.theory.prediction import NO_DEGREE_LAW, Prediction, Question, Source


def extinction_bound(n: int, beta: float, gamma: float, lam: float, kappa: float) -> float | None:
    """Their bound on the mean extinction time (section 6.3), at recovery rate 1, if it applies."""
    if gamma >= 1 / 3:
        return None
    a = 2 * lam * beta / (1 - 3 * gamma)
    nu = min((kappa - a) / math.sqrt(2), 1 - a - lam * beta / (1 - gamma))
    return 2 / nu * math.sqrt(2 * n / (1 - 2 * gamma)) if nu > 0 else None


def _mean_field(people: Susceptibles, disease: Description, prediction: Prediction) -> None:
    """Degree-based mean field: a neighbour is infected with one chance, whoever asks."""
    degrees, kappa = people.law.degrees, people.moment(2) + people.moment(1)
    ratio = disease.infection_rate / disease.recovery_rate

    def surplus(pressure: float) -> float:
        exposure = ratio * degrees**2.0 / (1 + ratio * degrees * pressure)
        return float(people.shares @ exposure) / people.law.mean - 1

    pressure = root(surplus, 0.0, 1.0) if kappa and surplus(0.0) > 0 else 0.0
    odds = ratio * degrees * pressure
    prediction.add(
        Source("approximation", "degree-based mean field"),
        r0=ratio * kappa,
        threshold=disease.recovery_rate / kappa if kappa else None,
        metastable_density=float(people.shares @ (odds / (1 + odds))),
    )


def predict(question: Question) -> Prediction:
    """Mean field, and what Theorem 1 says of the extinction time."""
    scenario, law, prediction = question.scenario, degree_law(question), Prediction()
    disease, network, evolution = scenario.disease.describe(), scenario.network, scenario.evolution
    if law is None:
        return Prediction(notes=[NO_DEGREE_LAW])
    if scenario.process == "network":
        _mean_field(susceptibles(law, question), disease, prediction)
    if not isinstance(network, ChungLu | ErdosRenyi):
        return prediction

    beta, gamma = (
        (network.beta, network.gamma)
        if isinstance(network, ChungLu)
        else (network.mean_degree, 0.0)
    )
    updates = evolution.rate if isinstance(evolution, VertexUpdate) else 0.0
    rates = (disease.infection_rate / disease.recovery_rate, updates / disease.recovery_rate)
    if scenario.process == "network" and 0 < gamma < 1 / 2 and not outset(scenario).immune:
        annealed = disease.recovery_rate * (1 - 2 * gamma) / beta
        prediction.add(Source("approximation", "annealed mean field"), annealed_threshold=annealed)
    bound = extinction_bound(network.n, beta, gamma, *rates)
    if bound is not None:
        source = Source("bound", "Jacob and Mörters, section 6.3")
        prediction.add(source, mean_extinction_time=bound / disease.recovery_rate)
    if not outset(scenario).immune and disease.infection_rate > 0 and gamma != 1 / 3:
        if gamma > 1 / 3 or (updates == 0 and gamma > 0):
            regime = "slow"
        else:
            regime = "fast" if bound else "fast at small infection rates"
        prediction.add(Source("limit", "Jacob and Mörters, Theorem 1"), regime=regime)
        thresholds = (prediction.values.get(x, 0.0) for x in ("threshold", "annealed_threshold"))
        if regime == "slow" and disease.infection_rate < max(map(float, thresholds)):
            prediction.note(notes.SLOW_ONLY_IN_THE_LIMIT)
    return prediction
