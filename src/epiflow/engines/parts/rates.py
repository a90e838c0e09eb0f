"""The rates of avoidance, in the form that kernels take."""

from typing import NamedTuple

from epiflow.scenario.evolutions import Avoidance
from epiflow.scenario.scenario import Scenario

ANYONE, ONLY_SUSCEPTIBLE, NON_INFECTIOUS = range(3)
_TARGETS = {"susceptible": ONLY_SUSCEPTIBLE, "non_infectious": NON_INFECTIOUS}


class EdgeRates(NamedTuple):
    """What happens to an S-I edge: something at rate `total`; with u uniform on [0, 1), it
    transmits if u < `transmits`, is otherwise rewired if u < `survives`, and is otherwise dropped.
    """

    total: float
    transmits: float
    survives: float
    target: int


def edge_rates(scenario: Scenario) -> EdgeRates:
    """The rates of a continuous-time disease under `static` or `avoidance`."""
    evolution = scenario.evolution
    if not isinstance(evolution, Avoidance):
        evolution = Avoidance(rate=0)
    infection: float = getattr(scenario.disease, "infection_rate")  # noqa: B009
    total = infection + evolution.rate
    if total == 0:
        return EdgeRates(0.0, 1.0, 1.0, ANYONE)
    target = _TARGETS.get(evolution.target, ANYONE)
    if scenario.disease.type == "si" and target == NON_INFECTIOUS and not scenario.initial_immune:
        target = ONLY_SUSCEPTIBLE
    survives = (infection + evolution.rate * evolution.kept) / total
    return EdgeRates(total, infection / total, survives, target)
