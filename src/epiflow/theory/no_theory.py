"""The sentences that tell a user why a scenario has no theory."""

from epiflow.scenario.evolutions import EdgeUpdate, VertexUpdate
from epiflow.scenario.scenario import Scenario

CHANGED_DEGREES = "a move by degree needs degrees that these equations do not follow"
FIRST_DEGREES = (
    "immunity by degree goes by the edges of time 0, and these equations do not follow how "
    "updating replaces them"
)
TRACING = "tracing moves a case's neighbours together, which the equations take as independent"
_SHORT_CYCLES = "the equations lack its short cycles"
_STRUCTURES = {
    "watts_strogatz": _SHORT_CYCLES,
    "lattice": _SHORT_CYCLES,
    "households": _SHORT_CYCLES,
    "barabasi_albert": "its hubs are joined to each other more than their degrees tell",
}


def updating_outdates_immunity(scenario: Scenario) -> bool:
    """Whether nodes are immune for the edges that they had at time 0, which are then redrawn."""
    immune = scenario.initial_immune
    updates = isinstance(scenario.evolution, EdgeUpdate | VertexUpdate) and not scenario.is_still
    return bool(updates and immune and immune.by == "degree" and immune.fraction)


def why_no_degree_law(network: str) -> str:
    """Why no degree law describes this type of generated network."""
    if network in _STRUCTURES:
        return f"a degree law does not describe a {network} network, as {_STRUCTURES[network]}"
    return "a degree law does not describe a star or a hub"


def why_none(scenario: Scenario) -> str:
    """Why no theory of the catalogue takes a scenario."""
    network = scenario.network
    if network.timed:
        return "the equations know no order of recorded contacts"
    if network.completed:
        return "the network is part given and part random, and the equations take one or the other"
    if network.type in (*_STRUCTURES, "star", "hub"):
        return why_no_degree_law(network.type)
    if scenario.describe().in_steps:
        return "in discrete time it needs a static given network, or a plain degree law and start"
    if scenario.evolution.type == "vertex_update":
        return "vertex updating has it only for sis with exponential periods and no interventions"
    return f"process `{scenario.process}` has none for this disease or start"
