"""Strains and communities, which divide the cases into lineages that can each die out alone.

A *strain* is a set of states whose cases make more of their own kind. A *community* is a set of
groups with so many edges between them that an outbreak in one is sure to reach the others. A
*lineage* is one strain in one community.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from epiflow.theory.general.dynamics import Dynamics
from epiflow.theory.numerics import Array
from epiflow.theory.pairs.population import Population

_SURE_LINK = 40
"""Two groups are one community if this many edges between them would transmit."""
_CLOSE_LINK = 0.1
"""They are also one if those are this share of all such edges of either group."""


class Lineage(NamedTuple):
    """One strain in one community."""

    states: Array
    """A mask of the strain's states."""
    community: int
    groups: Array
    """A mask of the community's groups."""


def _leads_to(dynamics: Dynamics) -> Array:
    """[state, state]: whether a case in the first can become, or infect, one in the second."""
    leads = np.zeros((dynamics.n_states,) * 2, bool)
    for transition in dynamics.rate_transitions:
        sources = transition.source if transition.by is None else transition.by > 0
        leads[sources] |= transition.to > 0
    for state, delays in enumerate(dynamics.delays):
        for delay in delays:
            leads[state] |= delay.to > 0
    for move in dynamics.moves:
        source, to = map(dynamics.states.index, (move.source, move.to))
        leads[source] |= dynamics.arrival[to] > 0
    leads &= np.outer(dynamics.active, dynamics.active)
    return leads


def strains_of(dynamics: Dynamics) -> list[Array]:
    """A mask of the states of each strain. Together they hold the cases that can transmit.

    States that lead to each other are one strain, unless each of them lies on a cycle of its own,
    as with a variant that arises by mutation.
    """
    leads = _leads_to(dynamics)
    cycle_of = csgraph.connected_components(leads, connection="strong")[1]
    same_cycle = cycle_of[:, None] == cycle_of
    on_cycle = (leads & same_cycle).any(axis=1)
    joins = leads & (same_cycle | ~np.outer(on_cycle, on_cycle))
    strain_of = csgraph.connected_components(joins, directed=False)[1]
    return [strain_of == strain for strain in np.unique(strain_of[on_cycle])]


def lineages_of(dynamics: Dynamics, population: Population) -> list[Lineage]:
    """Every strain in every community."""
    communities = population.community_of
    return [
        Lineage(states, community, communities == community)
        for states in strains_of(dynamics)
        for community in range(population.n_communities)
    ]


def transmitting_edges(dynamics: Dynamics, population: Population) -> Array:
    """[case's group, other's group]: roughly how many edges would transmit if all had a case.

    Edges that rewiring or exchange would make are counted, as between any two nodes.
    """
    pairs, group, n = population.pairs, population.families.group, population.node_classes.n
    rates = np.sum([0 * pairs.weight, *(population.rates(x, ()) for x in dynamics.contacts)], 0)
    lost = rates + dynamics.avoidance + dynamics.slowest_recovery + 1e-300
    shares = population.node_classes.shares.sum(axis=1)
    edges = np.zeros((len(shares), len(shares)))
    np.add.at(edges, (group[pairs.partner], group[pairs.owner]), n * pairs.density * rates / lost)
    remade = dynamics.avoidance * dynamics.rewire_probability + population.renewal
    new_edges = float(n * pairs.density @ (rates / lost * np.minimum(remade / lost, 1)))
    return edges + new_edges * np.outer(shares, shares)


def communities_of(dynamics: Dynamics, population: Population) -> Array:
    """By group: its community. Within one, the infection must be sure to pass both ways."""
    if len(population.node_classes.shares) == 1 or not dynamics.contacts:
        return np.zeros(len(population.node_classes.shares), int)
    edges = transmitting_edges(dynamics, population)
    close = edges > _CLOSE_LINK * np.minimum(edges.sum(axis=1)[:, None], edges.sum(axis=0))
    linked = (edges >= _SURE_LINK) | close
    community_of: Array = csgraph.connected_components(linked, connection="strong")[1]
    return community_of
