"""A scenario's rates, in the form that kernels take."""

from typing import NamedTuple

from epiflow.scenario.evolutions import (
    ANYONE,
    NON_INFECTIOUS,
    ONLY_SUSCEPTIBLE,
    avoidance_in,
    pace,
    target_number,
)
from epiflow.scenario.scenario import Scenario
from epiflow.scenario.starts import outset


class EdgeRates(NamedTuple):
    """What happens to an S-I edge: something at rate `total`; with u uniform on [0, 1), it
    transmits if u < `transmits`, is otherwise rewired if u < `survives`, and is otherwise dropped.
    """

    total: float
    transmits: float
    survives: float
    target: int


class NodeRates(NamedTuple):
    """Infection along one edge, and one node's recovery and update."""

    infection: float
    recovery: float
    update: float


def node_rates(scenario: Scenario) -> NodeRates:
    """The rates of a memoryless disease under `static` or `vertex_update`."""
    disease = scenario.disease.describe()
    return NodeRates(disease.infection_rate, disease.recovery_rate, pace(scenario.evolution))


def edge_rates(scenario: Scenario) -> EdgeRates:
    """The rates of a continuous-time disease under `static` or `avoidance`."""
    disease, evolution = scenario.disease.describe(), avoidance_in(scenario.evolution)
    infection = disease.infection_rate
    total = infection + evolution.rate
    if total == 0:
        return EdgeRates(0.0, 1.0, 1.0, ANYONE)
    target = target_number(evolution.target)
    others = disease.has("exposed") or disease.has("recovered") or outset(scenario).immune
    if target == NON_INFECTIOUS and not others and not disease.reinfects:
        target = ONLY_SUSCEPTIBLE
    survives = (infection + evolution.rate * evolution.kept) / total
    return EdgeRates(total, infection / total, survives, target)
