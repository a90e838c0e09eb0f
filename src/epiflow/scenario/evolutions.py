"""Ways in which a network changes."""

from typing import Annotated, Literal

from pydantic import Field

from epiflow.scenario.base import Block, Probability, Rate, Shares
from epiflow.scenario.description import Description


class Static(Block):
    """The network does not respond to the disease or change at random."""

    type: Literal["static"] = "static"


class Avoidance(Block):
    """Susceptible nodes break their edges to infectious ones, and rewire or drop them."""

    type: Literal["avoidance"] = "avoidance"
    rate: Rate
    """Rate at which one susceptible-infectious edge is broken."""
    rewire_probability: Probability = 1.0
    """Chance that a broken edge is rewired and not dropped."""
    target: Literal["anyone", "susceptible", "non_infectious", "recovered"] = "anyone"
    """Who the new partner may be. `recovered` is the same as dropping."""
    avoids: Shares | None = None
    """The state that is avoided, or several with factors; by default every `infected` one."""

    def avoided(self, disease: Description) -> dict[str, float]:
        """The factor of each state that is avoided."""
        infected = (state for state, role in disease.states.items() if role == "infected")
        return self.avoids or dict.fromkeys(infected, 1.0)

    @property
    def kept(self) -> float:
        """The chance that a broken edge can matter again."""
        return 0.0 if self.target == "recovered" else self.rewire_probability


class DegreeSwap(Block):
    """Between steps, chosen nodes shuffle their degrees and neighbours among themselves."""

    type: Literal["degree_swap"] = "degree_swap"
    probability: Probability
    """Chance that a node is chosen between two steps."""


class VertexUpdate(Block):
    """Each node now and then loses all its edges and draws them afresh."""

    type: Literal["vertex_update"] = "vertex_update"
    rate: Rate
    """Rate at which one node updates."""


class EdgeUpdate(Block):
    """Each pair of nodes is now and then drawn afresh."""

    type: Literal["edge_update"] = "edge_update"
    rate: Rate
    """Rate at which one pair updates."""


class NeighbourExchange(Block):
    """Two edges now and then exchange partners, so that every node keeps its degree."""

    type: Literal["neighbour_exchange"] = "neighbour_exchange"
    rate: Rate
    """Rate at which one edge changes."""


Evolution = Annotated[
    Static | Avoidance | DegreeSwap | VertexUpdate | EdgeUpdate | NeighbourExchange,
    Field(discriminator="type"),
]

TARGETS = ("anyone", "susceptible", "non_infectious")
ANYONE, ONLY_SUSCEPTIBLE, NON_INFECTIOUS = range(len(TARGETS))
"""The targets as compiled code takes them."""


def target_number(target: str) -> int:
    """`recovered` has no number of its own, as no edge is then kept."""
    return TARGETS.index(target) if target in TARGETS else ANYONE


def avoidance_in(evolution: Evolution) -> Avoidance:
    """The evolution if it is avoidance, and otherwise avoidance at rate 0."""
    return evolution if isinstance(evolution, Avoidance) else Avoidance.model_construct(rate=0.0)


def pace(evolution: Evolution) -> float:
    """The evolution's rate; 0 if it has none."""
    return 0.0 if isinstance(evolution, Static | DegreeSwap) else evolution.rate
