"""The early phase as a branching process, and the final size when no edge is rewired.

Everything is solved for small probabilities directly, never as one minus a number near one, so it
stays accurate however close the threshold is.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epiflow.networks.graph import find_nodes
from epiflow.scenario.degree_models import ChungLu
from epiflow.scenario.starts import outset
from epiflow.theory.degree_laws import DegreeLaw
from epiflow.theory.numerics.solvers import Vector, root
from epiflow.theory.prediction import Question


@dataclass(frozen=True, eq=False)
class Susceptibles:
    """A degree law, and the share of all nodes that has each degree and is not immune."""

    law: DegreeLaw
    shares: Vector

    def __hash__(self) -> int:
        return hash(self.shares.tobytes())

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Susceptibles)
            and self.law.poisson == other.law.poisson
            and np.array_equal(self.shares, other.shares)
            and np.array_equal(self.law.degrees, other.law.degrees)
            and np.array_equal(self.law.probabilities, other.law.probabilities)
        )

    @cached_property
    def total(self) -> float:
        """The fraction that is not immune."""
        return 1 - float((self.law.probabilities - self.shares).sum())

    def moment(self, order: int) -> float:
        """The sum of share x k (k - 1) ... (k - order + 1), divided by the mean degree."""
        weights = self.shares
        for step in range(order):
            weights = weights * (self.law.degrees - step)
        return float(weights.sum() / self.law.mean) if self.law.mean else 0.0

    @cached_property
    def excess(self) -> float:
        """Edges onward from the end of an edge, counting none where that node is immune."""
        return self.law.excess if self.total == 1 else self.moment(2)

    def reached(self, chance: Any, along_edge: bool) -> Any:
        """The share of nodes, or of edge ends, with at least one (other) edge that succeeds."""
        degrees, weights = self.law.degrees, self.shares
        if along_edge:
            degrees, weights = np.maximum(degrees - 1, 0), weights * degrees / self.law.mean
        log_failure = np.log1p(-np.minimum(chance, 1 - 1e-16))
        return -np.expm1(np.multiply.outer(log_failure, degrees)) @ weights


def susceptibles(law: DegreeLaw, question: Question) -> Susceptibles:
    """The law without a scenario's immune nodes."""
    immune, shares = outset(question.scenario).immune, law.probabilities
    if immune is None:
        return Susceptibles(law, shares)
    fraction = (immune.count or 0) / question.n if immune.fraction is None else immune.fraction
    if not immune.by_degree:
        return Susceptibles(law, shares * (1 - fraction))
    higher = np.cumsum(shares[::-1])[::-1] - shares
    return Susceptibles(law, shares - np.clip(fraction - higher, 0, shares))


def seed_fraction(question: Question) -> float:
    """The first cases as a fraction. A single one is the vanishing start of the papers, 0."""
    return question.started if question.first_cases > 1 and not question.vanishing else 0.0


def _edge_survival(people: Susceptibles, chances: Vector, weights: Vector) -> float:
    """The chance that transmitting down an edge starts a line that never ends."""

    def surplus(u: float) -> float:
        return float(people.reached(chances * u, along_edge=True) @ weights) / u - 1

    if people.excess == 0 or surplus(1e-100) <= 1e-14:
        return 0.0
    return 1.0 if surplus(1.0) >= 0 else root(surplus, 1e-100, 1.0)


def from_several(question: Question, one_case: float) -> float:
    """The chance that at least one of the first cases starts a major outbreak."""
    if one_case >= 1:
        return 1.0
    return float(-np.expm1(question.first_cases * np.log1p(-one_case)))


def outbreak_probability(
    people: Susceptibles, chances: Vector, weights: Vector, question: Question
) -> float | None:
    """`chances` are an edge's chances of transmitting, shared by all edges of a case."""
    named = question.named_cases
    if named and isinstance(question.scenario.network, ChungLu):
        return None
    onward = chances * _edge_survival(people, chances, weights)
    if named and question.network:
        degrees = question.network.degrees[find_nodes(question.network.labels, named)]
        return float(1 - np.prod(1 - (1 - np.power.outer(1 - onward, degrees)).T @ weights))
    return from_several(question, people.reached(onward, along_edge=False) @ weights / people.total)


def percolation_size(people: Susceptibles, chance: float, seeds: float) -> float:
    """The final size when each edge transmits with `chance` and a fraction `seeds` starts it."""
    if people.law.mean == 0:
        return seeds
    seeded = min(seeds / people.total, 1.0)

    def surplus(u: float) -> float:
        onward = float(people.reached(chance * u, along_edge=True))
        return seeded * people.moment(1) + (1 - seeded) * onward - u

    if seeds == 0:
        infected = _edge_survival(people, np.array([chance]), np.ones(1))
    else:
        infected = 1.0 if surplus(1.0) >= 0 else root(surplus, 0.0, 1.0)
    return seeds + (1 - seeded) * float(people.reached(chance * infected, along_edge=False))
