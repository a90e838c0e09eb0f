"""The time and memory that theory needs for one prediction."""

from epiflow import limits
from epiflow.costs.networks import BASE_MEGABYTES, Size
from epiflow.scenario.catalogue.theories import classic_family, needs_pair_equations, solved_by
from epiflow.scenario.evolutions import avoidance_in
from epiflow.scenario.scenario import Scenario
from epiflow.theory.curves import COMPARISONS, theory_module

_FEW_CASES = 150
_FORKS, _LEAST_WITH_FORKS = 10, 0.5
"""Following chance takes about this many times as long, and at least this many seconds."""


def _edge_work(scenario: Scenario, size: Size) -> float:
    """The edges that have equations of their own; 0 if theory works on a degree law.

    An edge counts four times if a period is not exponential, since it then has several phases.
    """
    if solved_by(scenario.model.theory) != "on_network" or size.edges > limits.THEORY_EDGES:
        return 0.0
    return size.edges * (1 if scenario.describe().memoryless else 4)


def prediction_megabytes(scenario: Scenario, size: Size) -> int:
    """The peak memory of a job that predicts a scenario."""
    return int(BASE_MEGABYTES + 1e-3 * _edge_work(scenario, size))


def _edge_based_seconds(scenario: Scenario, brief: bool, method: str) -> float:
    """The time for SI or SIR on a degree law. Only rewiring makes the sizes need an ODE."""
    disease, avoidance = scenario.describe(), avoidance_in(scenario.evolution)
    if not avoidance.rate * avoidance.rewire_probability:
        return 0.001 if brief or method else 0.007
    age_structured = disease.has("exposed") or not disease.memoryless
    if brief:
        return 0.001 if not disease.has("recovered") else 0.05 if age_structured else 0.015
    return (0.11 if age_structured else 0.035) / (4 if method else 1)


def _may_fork(scenario: Scenario, size: Size) -> bool:
    """Whether theory is likely to follow chance through a bottleneck, in many solutions."""
    disease = scenario.describe()
    if disease.reinfects:  # Only waning immunity is likely to bring a trough.
        return disease.has("recovered")
    if disease.in_steps or scenario.first_cases(int(size.nodes)) >= _FEW_CASES:
        return False
    dated = any(x.start != 0 or x.end is not None or x.lasts for x in scenario.measures.values())
    strains = sum(bool(transition.by) for transition in disease.transitions.values()) > 1
    exchanges = scenario.evolution.type in ("neighbour_exchange", "edge_update")
    return dated or strains or exchanges or disease.rekindles or scenario.max_time is not None


def seconds_per_prediction(scenario: Scenario, size: Size, brief: bool, method: str = "") -> float:
    """The time of the best prediction, or of the comparison curve `method`.

    A `brief` prediction has only R0, the thresholds and the jump.
    """
    seconds, module = (
        _seconds_without_forks(scenario, size, brief, method),
        theory_module(scenario, method),
    )
    if brief or method == "vanishing_start" or module in (None, COMPARISONS):
        return seconds
    return max(_FORKS * seconds, _LEAST_WITH_FORKS) if _may_fork(scenario, size) else seconds


def _seconds_without_forks(scenario: Scenario, size: Size, brief: bool, method: str) -> float:
    disease, module = scenario.describe(), theory_module(scenario, method)
    if module == scenario.model.theory and (edges := _edge_work(scenario, size)):
        per_edge = 1e-3 if needs_pair_equations(disease) and not brief else 1e-5
        return (0.04 + per_edge * edges) / (4 if brief else 1)
    if classic_family(module) == "contact_process" and scenario.evolution.type == "vertex_update":
        # The pair equations lack vertex updating, so a mean field stands in for them.
        return 0.001 if brief else 0.05
    if solved_by(module) == "pair_equations":
        degrees_change = disease.reinfects and avoidance_in(scenario.evolution).rate
        return 0.03 if brief else 0.04 * max(len(disease.states), 3) if degrees_change else 0.08
    if solved_by(module) == "edge_based":
        return _edge_based_seconds(scenario, brief, "" if method == "degree_law" else method)
    if module == COMPARISONS:
        return 0.08 if method.startswith("jiang_sk") else 0.002
    return 0.001 if brief or method else 0.008
