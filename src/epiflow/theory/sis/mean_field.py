"""The degree-based mean field of SIS (Pastor-Satorras and Vespignani, 2001).

Every stub has an infected partner with the same probability Θ, whatever its owner's state. With r
the infection rate over the recovery rate, a node of degree k is then infected with probability r k
Θ / (1 + r k Θ). Θ is the mean of that over all stubs, and is positive if r <k²>/<k> > 1.

This knows no avoidance, for which `predict` uses the homogeneous pair approximation.
"""

from epiflow.scenario.description import Description
from epiflow.theory.branching import Susceptibles, susceptibles_of
from epiflow.theory.degree_laws import degree_law
from epiflow.theory.no_theory import FIRST_DEGREES, updating_outdates_immunity
from epiflow.theory.numerics.roots import root
from epiflow.theory.prediction import NO_DEGREE_LAW, Prediction, Question, Source
from epiflow.theory.sis import homogeneous_pairs


def _mean_field(susceptibles: Susceptibles, disease: Description, prediction: Prediction) -> None:
    """Add R0, the threshold and the endemic level."""
    degrees, kappa = susceptibles.law.degrees, susceptibles.moment(2) + susceptibles.moment(1)
    ratio = disease.infection_rate / disease.recovery_rate

    def surplus(theta: float) -> float:
        exposure = ratio * degrees**2.0 / (1 + ratio * degrees * theta)
        return float(susceptibles.shares @ exposure) / susceptibles.law.mean - 1

    theta = root(surplus, 0.0, 1.0) if kappa and surplus(0.0) > 0 else 0.0
    odds = ratio * degrees * theta
    prediction.add(
        Source("approximation", "degree-based mean field"),
        r0=ratio * kappa,
        threshold=disease.recovery_rate / kappa if kappa else None,
        metastable_density=float(susceptibles.shares @ (odds / (1 + odds))),
    )


def predict(question: Question) -> Prediction:
    """The threshold and the density."""
    if question.scenario.evolution.type == "avoidance":
        return homogeneous_pairs.predict(question)
    if (law := degree_law(question)) is None:
        return Prediction(notes=[NO_DEGREE_LAW])
    if updating_outdates_immunity(question.scenario):
        # This is a note, and not `NoTheory`, as the bound on the extinction time still holds.
        return Prediction(notes=[f"no R0, threshold or density: {FIRST_DEGREES}"])
    prediction = Prediction()
    _mean_field(susceptibles_of(law, question), question.scenario.disease.describe(), prediction)
    return prediction
