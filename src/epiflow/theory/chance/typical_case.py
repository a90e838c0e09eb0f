"""The edges of a lineage's cases, reduced to a number of edges that are all alike.

A real case has edges of many weights and layers, to many groups. In their place it gets equal edges
that transmit as often in all, and as unevenly: their number and their chance τ of transmitting keep
the sums of τ and of τ² over the real edges. Only the shape of the offspring law rests on this. Its
mean comes from the equations; see `branching.py`.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from epiflow.theory.chance.lineages import Lineage
from epiflow.theory.general.dynamics import Dynamics, RateTransition, Scaling
from epiflow.theory.numerics import Array
from epiflow.theory.pairs.degree_classes import degree_grid, onto_grid
from epiflow.theory.pairs.population import Population

_GRID_RATIO = 1.15
"""High numbers of edges are rounded to a grid with this ratio between its points."""
_GENERATIONS = 4
"""After this many generations from uniform cases, their classes count as typical."""
_LEAST_LASTING = 0.05
"""However fast edges are replaced, one stub stands for no more than 1 over this many edges."""


class EdgeLaws(NamedTuple):
    """The law of a new case's number of edges along which it can transmit."""

    edges: Array
    """The possible numbers, from 0 up."""
    first: Array
    """Their chances for a case that no neighbour infected."""
    later: Array
    """Their chances for one that a neighbour infected."""


class TypicalCase:
    """The equal edges of a lineage. `period` is the mean of a case's time weighted by `profile`."""

    def __init__(
        self, dynamics: Dynamics, population: Population, lineage: Lineage, period: float
    ) -> None:
        self._population, self._lineage = population, lineage
        self._contacts = own_contacts(dynamics, lineage)
        pairs, group = population.pairs, population.families.group
        inside = lineage.groups[group[pairs.owner]] & lineage.groups[group[pairs.partner]]
        rates = np.max([population.rates(x, ()) / (x.rate or 1) for x in self._contacts], axis=0)
        self._strengths = rates * inside
        """By type of pair: its rate, as a multiple of the `profile`."""
        self._lasting = max(1 / (1 + population.renewal * period), _LEAST_LASTING)
        """The share of a case's time for which a stub keeps one partner."""
        self._chances = self._strengths * period / (1 + self._strengths * period)
        """By type of pair: τ, as it would be for an exponential period."""
        # An exchange pairs stubs whatever their groups. A chain's fate is settled within a few
        # generations, and by then only this share of the first edges is left.
        left = self._lasting**_GENERATIONS
        density = left * pairs.density + (1 - left) * pairs.renewed
        self._weights = density * self._chances + 1e-300
        self._chance = float(self._chances @ self._weights / (self._weights.sum() or 1.0)) or 1.0
        """τ for each of the equal edges."""
        self._strength = self._lasting * self._chance / max(1 - self._chance, 1e-12) / period

    def rates(self, scaling: Scaling) -> Array:
        """By the case's state: how fast one of the equal edges transmits."""
        usual = float(self._strengths @ self._weights) or 1.0
        scaled = [self._population.rates(x, scaling) @ self._weights for x in self._contacts]
        return self._strength * profile(self._contacts, np.array(scaled) / usual)

    def _per_stub(self, worth: Array) -> Array:
        """By family: the equal edges that a stub stands for, given the `worth` of each family."""
        population, pairs = self._population, self._population.pairs
        stubs = np.maximum(population.stubs_by_class.sum(axis=1), 1e-300)
        chances = np.bincount(pairs.partner, self._weights * worth[pairs.owner], len(stubs)) / stubs
        return chances / self._chance / self._lasting

    def _worth(self, susceptibles: Array, reached: Array) -> Array:
        """By family: how often a transmission to it starts a lasting chain, over the mean.

        Where groups keep to themselves, an edge to a group that spreads little counts for little.
        """
        population, worth = self._population, np.ones(len(reached))
        if population.node_classes.network is not None or len(susceptibles) == 1:
            return worth
        families, stubs = population.families, population.stubs_by_class.sum(axis=1)
        open_stubs = families.stubs * susceptibles[families.group]
        for _ in range(_GENERATIONS):
            # The mean number of a case's offspring whose chains last, and the chance of any.
            lasting = self._by_class(self._per_stub(worth)) * self._chance * self._lasting
            of_case = (1 - (1 + lasting / 2) ** -2)[families.group]
            worth = (open_stubs * of_case).sum(axis=1) / np.maximum(stubs, 1e-300)
        relative: Array = worth / max(worth @ (reached * stubs), 1e-300)
        return relative

    def _by_class(self, by_family: Array) -> Array:
        """By class: the sum of a number over the stubs of one of its nodes."""
        families, sums = self._population.families, 0 * self._population.node_classes.shares
        np.add.at(sums, families.group, families.stubs * by_family[:, None])
        return sums

    def _infections_per_stub(self, cases: Array) -> Array:
        """By family: how often one of its stubs is reached, from cases of these classes."""
        population = self._population
        families, pairs = population.families, population.pairs
        stubs = np.maximum(population.stubs_by_class.sum(axis=1), 1e-300)
        sending = (families.stubs * cases[families.group]).sum(axis=1) / stubs
        reached = np.bincount(pairs.owner, self._weights * sending[pairs.partner], len(stubs))
        return reached / stubs / max(reached.sum(), 1e-300)

    def laws(self, susceptibles: Array, newcomers: Array) -> EdgeLaws:
        """The laws, given by class the `susceptibles` and the cases that come from outside."""
        counted = self._population.families.counted
        cases = susceptibles = np.maximum(susceptibles, 0) * self._lineage.groups[:, None]
        for _ in range(_GENERATIONS):
            reached = self._infections_per_stub(cases)
            cases = susceptibles * self._by_class(reached)
        per_stub = self._per_stub(self._worth(susceptibles, reached))
        certain, poisson = (self._by_class(per_stub * x) for x in (counted, ~counted))
        # The edge along which a case was infected is spent until it is replaced.
        spent = self._by_class(reached * counted * per_stub * self._lasting)
        spent /= np.maximum(self._by_class(reached), 1e-300)
        top = np.max(
            (certain + poisson + 6 * np.sqrt(poisson))[susceptibles + newcomers > 0], initial=0
        )
        edges = degree_grid(0, np.ceil(top) + 4, _GRID_RATIO)
        first = _law(edges, certain, poisson, newcomers)
        return EdgeLaws(edges, first, _law(edges, np.maximum(certain - spent, 0), poisson, cases))


def own_contacts(dynamics: Dynamics, lineage: Lineage) -> list[RateTransition]:
    """The contacts by which a lineage's cases transmit."""
    return [x for x in dynamics.contacts if (x.by * lineage.states).any()]


def profile(contacts: list[RateTransition], rates: Array) -> Array:
    """By a case's state: how fast it infects the most susceptible neighbour, at these `rates`."""
    sources = np.array([contact.source for contact in contacts])
    by_contact = rates[:, None] * np.array([contact.by for contact in contacts])
    fastest: Array = ((sources[:, None] == sources) @ by_contact).max(axis=0)
    return fastest


def _law(edges: Array, certain: Array, poisson: Array, weights: Array) -> Array:
    """The law on a grid of a `certain` number plus a Poisson one, over weighted classes."""
    law = np.eye(1, len(edges))[0] * 1e-300
    for mean in np.unique(poisson[weights > 0]):
        chosen = (poisson == mean) & (weights > 0)
        fixed = onto_grid(edges, certain[chosen], weights[chosen])
        drawn = np.arange(int(mean + 6 * mean**0.5) + 4)
        chances = np.outer(fixed, stats.poisson.pmf(drawn, mean))
        law += onto_grid(edges, (edges[:, None] + drawn).ravel(), chances.ravel())
    normalised: Array = law / law.sum()
    return normalised
