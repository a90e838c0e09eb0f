"""A network as the pair equations see it: classes of nodes, families of stubs, types of pair.

- A *class* is the nodes of one group with about the same degree; see `general.node_classes`.
- A *family* is the stubs of one group that are interchangeable given their owner's state, such as
  those in one layer, or those that rewiring has brought.
- A *pair* is an edge as seen from one of its stubs, so each edge is two pairs. Its *type* is the
  families of its two stubs, its layer and its weight.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epiflow.networks.factors import factors_by_name
from epiflow.networks.graph import Network
from epiflow.theory.general.dynamics import RateTransition, Scaling, scale_of
from epiflow.theory.general.node_classes import NodeClasses, one_class_per_node
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import Kind


class Families(NamedTuple):
    """The families of stubs. The first axis of every array is the family."""

    group: Array
    """The group of the nodes that own these stubs."""
    stubs: Array
    """[family, degree class]: how many such stubs a node has."""
    counted: Array
    """Whether that is an exact number. Otherwise it is the mean of a Poisson one."""
    receives: Array
    """Whether an edge that is rewired onto the group joins this family."""


class Pairs(NamedTuple):
    """The types of pair. Every array is indexed by type."""

    owner: Array
    """The family of the stub from which the edge is seen."""
    partner: Array
    """The family of the edge's other stub."""
    reverse: Array
    """The type of the same edge as seen from the other stub."""
    stub_type: Array
    """An index shared by types that differ only in the partner, as before and after rewiring."""
    density: Array
    """The number of such pairs at the start, divided by the number of nodes."""
    renewed: Array
    """The same once every edge has been replaced by neighbour exchange or edge updating."""
    weight: Array
    layer: Array
    inward: Array
    """Whether the partner can act on the owner."""


class Tally(NamedTuple):
    """The state of some equations by community, as fractions of all nodes."""

    states: Array
    """[community, state]."""
    transmissions: Array
    """[contact, whether from another community, community]: the infections so far along edges."""


@dataclass(frozen=True, eq=False)
class Population:
    """All that the pair equations know of a network."""

    node_classes: NodeClasses
    families: Families
    pairs: Pairs
    layers: tuple[str, ...] = ()
    """The names of the layers; empty if the network has none."""
    kind: Kind = "approximation"
    """Whether the equations are a limit for this network and disease, or an approximation."""
    renewal: float = 0.0
    """The rate at which an edge is replaced, whatever the states."""
    degrees_change: bool = False
    """Whether nodes change class as they gain and lose edges. A group then has one family."""
    communities: Array | None = None
    """By group: its community, as `chance.lineages` defines them. None stands for a single one."""

    @cached_property
    def community_of(self) -> Array:
        """By group: its community."""
        one = np.zeros(len(self.node_classes.shares), int)
        return one if self.communities is None else self.communities

    @cached_property
    def n_communities(self) -> int:
        return int(self.community_of.max()) + 1

    def by_community(self, by_group: Array) -> Array:
        """Sum an array whose last axis is the group over the groups of each community."""
        sums: Array = by_group @ (self.community_of[:, None] == np.arange(self.n_communities))
        return sums

    @cached_property
    def stubs_by_class(self) -> Array:
        """[family, degree class]: the number of stubs, divided by the number of nodes."""
        stubs: Array = self.families.stubs * self.node_classes.shares[self.families.group]
        return stubs

    def rates(self, contact: RateTransition, scaling: Scaling) -> Array:
        """By type of pair: a contact's rate on the owner, before the partner's `by` factor."""
        pairs, group, described = self.pairs, self.families.group, contact.described
        layers = factors_by_name(described.layers, self.layers)[: max(len(self.layers), 1)]
        rates: Array = (layers * scale_of(scaling, contact, self.layers))[pairs.layer]
        rates *= self.node_classes.factors(described.factor)[group[pairs.owner]]
        rates *= self.node_classes.factors(described.by_factor)[group[pairs.partner]]
        rates *= contact.rate * pairs.weight * pairs.inward
        return rates


def population_of(network: Network) -> Population:
    """A given network, with a family and a type of pair for every stub. No edge can be rewired.

    The stubs at the edges' targets come first, and then those at their sources.
    """
    edges = network.edge_table()
    count, stubs = len(edges), np.arange(2 * len(edges))
    families = Families(
        np.concatenate([edges.targets, edges.sources]),
        np.ones((2 * count, 1)),
        counted=stubs >= 0,
        receives=stubs < 0,
    )
    reverse, density = np.roll(stubs, count), np.full(2 * count, 1 / network.n_nodes)
    weights = np.ones(count) if edges.weights is None else edges.weights
    layers = np.zeros(count, int) if edges.layers is None else edges.layers
    inward = (stubs < count) | (not edges.directed)
    pairs = Pairs(
        owner=stubs,
        partner=reverse,
        reverse=reverse,
        stub_type=stubs,
        density=density,
        renewed=density,
        weight=np.tile(weights, 2),
        layer=np.tile(layers, 2),
        inward=inward,
    )
    return Population(one_class_per_node(network), families, pairs, edges.layer_names)
