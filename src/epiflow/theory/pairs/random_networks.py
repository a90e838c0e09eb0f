"""Builds the `Population` of a random network from its layers, blocks, degrees and weights.

`population.py` defines classes, families and types of pair. A *bundle* is a set of layers whose
stubs make one family in each group. All layers with independent edges form one bundle, since a sum
of Poisson degrees is again Poisson, and each other layer is a bundle of its own.
docs/theory-compartments.md says which networks are taken, and when the result is a limit.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from epiflow.networks.attributes import Attribute
from epiflow.networks.independent_edges import expected_degrees
from epiflow.scenario.degree_models import ChungLu, ErdosRenyi
from epiflow.scenario.evolutions import EdgeUpdate, NeighbourExchange, rate_of_evolution
from epiflow.scenario.generated import GeneratedNetworkBlock
from epiflow.scenario.network_block import NetworkBlock
from epiflow.scenario.networks import Layers
from epiflow.scenario.starts import initial_state_of
from epiflow.scenario.structured import StochasticBlock
from epiflow.theory.degree_laws import DegreeLaw, law_of
from epiflow.theory.general.dynamics import Dynamics
from epiflow.theory.general.node_classes import NodeClasses
from epiflow.theory.no_theory import (
    CHANGED_DEGREES,
    FIRST_DEGREES,
    updating_outdates_immunity,
    why_no_degree_law,
    why_none,
)
from epiflow.theory.numerics import Array, periods
from epiflow.theory.numerics.quadrature import gauss_rule
from epiflow.theory.pairs import degree_classes
from epiflow.theory.pairs.degree_classes import DegreeClasses
from epiflow.theory.pairs.population import Families, Pairs, Population
from epiflow.theory.prediction import MANY_CASES, Kind, NoTheory, Question

_WEIGHTS = 10
"""The number of weights that stand for a distribution of weights."""
_MOST_GROUPS = 30
_MOST_CLASSES = 20_000
_DEGREES, _EARLY_DEGREES = 100, 2_000
"""With more degrees than this, high ones share classes. The second number holds for the early phase
of a network with one bundle."""


class _Layer(NamedTuple):
    """One layer of a random network."""

    contacts: Array
    """[group, group]: the mean number of neighbours that a node of the first has in the second."""
    law: DegreeLaw | None
    """The degree law; None if edges are independent, so that degrees are Poisson."""
    weights: Array
    """The few weights that stand for the layer's distribution of weights."""
    chances: Array
    """The probability of each of those weights."""


def _weights(spec: NetworkBlock, dynamics: Dynamics) -> tuple[Array, Array]:
    """A few weights and their probabilities, which stand for a layer's distribution of weights.

    This is a Gauss rule in w / (w + middle), of which an edge's chance of transmitting is a smooth
    function. `middle` lies between the mean weight and the one at which an edge transmits as fast
    as it is lost.
    """
    if not isinstance(spec, GeneratedNetworkBlock) or spec.weights is None:
        return np.ones(1), np.ones(1)
    weights, chances = periods.quadrature(spec.weights)
    weights, chances = np.append(0.0, weights), np.append(max(1 - chances.sum(), 0), chances)
    fastest = max((contact.rate for contact in dynamics.contacts), default=0.0) or 1.0
    lost = max(*dynamics.disease.leaving_rates.values(), dynamics.avoidance)
    decisive = np.clip(lost / fastest / spec.weights.mean, 1e-2, 1e2)
    middle = spec.weights.mean * decisive**0.5
    nodes, chances = gauss_rule(weights / (weights + middle), chances, _WEIGHTS)
    return middle * nodes / (1 - nodes), chances


def _block_contacts(spec: StochasticBlock) -> Array:
    """`_Layer.contacts` for a stochastic block model."""
    names, sizes = list(spec.groups), np.array(list(spec.sizes.values()))
    stubs = np.zeros((len(names), len(names)))
    for pair, edges in spec.mean_edges().items():
        one, other = map(names.index, pair)
        stubs[one, other] += edges
        stubs[other, one] += edges
    contacts: Array = stubs / np.maximum(sizes, 1)[:, None]
    return contacts


@dataclass(frozen=True, eq=False)
class RandomNetwork:
    """A question's network as a random one. Of a given network, that keeps only the degrees."""

    question: Question
    dynamics: Dynamics

    @cached_property
    def _specs(self) -> dict[str, NetworkBlock]:
        """The layers by name. A network without layers is one layer with the name ""."""
        spec = self.question.scenario.network
        return {**spec.layers} if isinstance(spec, Layers) else {"": spec}

    @cached_property
    def _blocks(self) -> dict[str, int]:
        """Each group's number of nodes; empty without a block model."""
        found = (x.sizes for x in self._specs.values() if isinstance(x, StochasticBlock))
        return next(found, {})

    @cached_property
    def _groups(self) -> Array:
        """Each group's fraction of the nodes."""
        return np.array(list(self._blocks.values()) or [self.question.n]) / self.question.n

    @property
    def _edges_update(self) -> bool:
        scenario = self.question.scenario
        return isinstance(scenario.evolution, EdgeUpdate) and not scenario.is_still

    @cached_property
    def knows_names(self) -> bool:
        """Whether the classes can stand for the nodes that the start names, if it names any.

        They cannot on a Chung-Lu or a given network, where a node's name tells its degree.
        """
        named = any(group.nodes for group in initial_state_of(self.question.scenario).groups)
        ranked = any(isinstance(x, ChungLu) or not x.generated for x in self._specs.values())
        return not (named and ranked)

    def _layer(self, spec: NetworkBlock) -> _Layer:
        weights = _weights(spec, self.dynamics)
        if isinstance(spec, StochasticBlock):
            return _Layer(_block_contacts(spec), None, *weights)
        if (law := law_of(spec, self.question.network)) is None:
            raise NoTheory(why_no_degree_law(spec.law()["type"]))
        contacts = np.tile(law.mean * self._groups, (len(self._groups), 1))
        return _Layer(contacts, None if isinstance(spec, ErdosRenyi) else law, *weights)

    @cached_property
    def _layers(self) -> list[_Layer]:
        if len(self._groups) > _MOST_GROUPS:
            raise NoTheory(f"the equations take at most {_MOST_GROUPS} groups")
        return [self._layer(spec) for spec in self._specs.values()]

    @cached_property
    def _bundles(self) -> list[list[int]]:
        """The indices of the layers in each bundle."""
        independent = [k for k, layer in enumerate(self._layers) if layer.law is None]
        others = [[k] for k in range(len(self._layers)) if k not in independent]
        return [independent, *others] if independent else others

    @cached_property
    def _degrees_change(self) -> bool:
        """Whether nodes change class as avoidance changes their degrees.

        That is needed if nodes return to a state with the degrees that they have gained or lost, or
        if a later move ranks them by degree. It is possible only with a single bundle.
        """
        needed = (
            self._staggered_entry and self.dynamics.disease.cycles
        ) or self.dynamics.ranks_by_degree_later
        return bool(self.dynamics.avoidance and needed and len(self._bundles) == 1)

    @cached_property
    def _staggered_entry(self) -> bool:
        """Whether nodes can enter, at different times, some state that a neighbour can change.

        The stubs of such a node then depend on each other, and the equations are only an
        approximation.
        """
        dynamics, start = self.dynamics, initial_state_of(self.question.scenario)
        may_matter = (
            dynamics.avoids
            & dynamics.leading_to(dynamics.changes_neighbours)
            & (dynamics.rewire_probability > 0)
        )
        # Count the moments at which each state is entered, where 2 stands for many.
        arrivals = 2.0 * dynamics.entered() + np.eye(dynamics.n_states)[dynamics.start_state]
        for state, times in (
            *((group.state, 1) for group in start.groups),
            *((move.to, 2 if move.every or move.repeat else 1) for move in self.dynamics.moves),
        ):
            arrivals += times * (dynamics.arrival[dynamics.states.index(state)] > 0)
        return bool(((dynamics.changed_by_neighbours | may_matter) & (arrivals > 1)).any())

    def _check(self) -> None:
        """Raise `NoTheory` for a scenario that classes of nodes cannot describe."""
        scenario, transitions = self.question.scenario, self.dynamics.disease.transitions.values()
        factors = any(transition.has_factors for transition in transitions)
        by_attribute = factors or any(move.where for move in self.dynamics.moves)
        if scenario.network.completed:
            raise NoTheory(why_none(scenario))
        if not scenario.network.generated and (scenario.network.marks or by_attribute):
            raise NoTheory("a degree law has no place for this network's weights or attributes")
        if sum(isinstance(spec, ChungLu) for spec in self._specs.values()) > 1:
            raise NoTheory("the degrees in two chung_lu layers depend on each other")
        if self._blocks and any(isinstance(spec, ChungLu) for spec in self._specs.values()):
            raise NoTheory("the degrees in a chung_lu layer depend on the groups")
        if updating_outdates_immunity(scenario):
            raise NoTheory(FIRST_DEGREES)
        if self._edges_update and any(move.by == "degree" for move in self.dynamics.moves):
            raise NoTheory(CHANGED_DEGREES)
        if (
            self.dynamics.avoidance
            and self.dynamics.ranks_by_degree_later
            and not self._degrees_change
        ):
            raise NoTheory(CHANGED_DEGREES)
        named = [group for group in initial_state_of(scenario).groups if group.nodes]
        many = sum(len(group.nodes or ()) for group in named) > MANY_CASES
        if not self.knows_names and many and not self.dynamics.disease.reinfects:
            raise NoTheory("a degree law has no place for so many named nodes")
        if not self.knows_names and not all(self.dynamics.disease.carries(x.state) for x in named):
            raise NoTheory("a degree law has no place for nodes that are named as immune")

    def _table(self, bundle: list[int], early: bool) -> DegreeClasses:
        """The degree classes of one bundle."""
        scenario, law = self.question.scenario, self._layers[bundle[0]].law
        if self._edges_update and isinstance(scenario.network, ChungLu):
            return degree_classes.by_expected_degree(expected_degrees(scenario.network))
        most = _EARLY_DEGREES if early and len(self._bundles) == 1 else _DEGREES
        avoidance = (
            (self._degrees_change and not early)
            * self.dynamics.avoidance
            / min(self.dynamics.rates)
        )
        if law is not None:
            return degree_classes.counted([law] * len(self._groups), most, avoidance)
        by_degree = (
            self._staggered_entry
            or isinstance(scenario.evolution, NeighbourExchange)
            or any(group.by_degree for group in initial_state_of(scenario).groups)
            or any(move.by == "degree" for move in self.dynamics.moves)
        )
        means = np.sum([self._layers[k].contacts for k in bundle], axis=(0, 2))
        return degree_classes.poisson(means, by_degree and not self._edges_update, most, avoidance)

    def _classes(self, early: bool) -> tuple[NodeClasses, Families]:
        """The classes of nodes and the families of stubs.

        A node's class combines one degree class from each bundle. With G groups, family b G + g is
        that of bundle b in group g.
        """
        tables, groups = [self._table(bundle, early) for bundle in self._bundles], len(self._groups)
        sizes = [table.stubs.shape[1] for table in tables]
        if np.prod(sizes, dtype=float) * groups > _MOST_CLASSES:
            raise NoTheory("the layers' degrees have too many combinations")
        places = np.indices(sizes).reshape(len(sizes), -1)
        stubs = [table.stubs[:, place] for table, place in zip(tables, places, strict=True)]
        shares = np.prod(
            [x.shares[:, place] for x, place in zip(tables, places, strict=True)], axis=0
        )
        named = Attribute(tuple(self._blocks), np.arange(groups, dtype=np.int32))
        node_classes = NodeClasses(
            self.question.n,
            shares * self._groups[:, None],
            np.sum(stubs, axis=0),
            {"group": named} if self._blocks else {},
        )
        counted, receives = [x.counted for x in tables], [self._degrees_change] * len(tables)
        # The stubs that a node receives by rewiring are a Poisson number, in a family of their own.
        if self.dynamics.rewire_probability and not self._degrees_change:
            stubs = [*stubs, shares * 0 + 1]
            counted = [*counted, False]
            receives = [*receives, True]
        group = np.tile(np.arange(groups), len(stubs))
        flags = (np.repeat(by_bundle, groups) for by_bundle in (counted, receives))
        return node_classes, Families(group, np.concatenate(stubs), *flags)

    def _pairs(self, families: Families) -> Pairs:
        """The types of pair: by layer and weight, any two families that can hold such an edge."""
        groups, parts, first = len(self._groups), [], 0
        for bundle, layer in ((b, k) for b, layers in enumerate(self._bundles) for k in layers):
            contacts, _, weights, chances = self._layers[layer]
            members = np.union1d(
                bundle * groups + np.arange(groups), np.flatnonzero(families.receives)
            )
            density = np.zeros((len(members), len(members)))
            density[:groups, :groups] = self._groups[:, None] * contacts
            mixed = np.outer(density.sum(1), density.sum(1)) / (density.sum() or 1.0)
            owner, partner = np.array(list(product(range(len(members)), repeat=2))).T
            for weight, chance in zip(weights, chances, strict=True):
                alike = np.ones(len(owner), int)
                parts.append(
                    Pairs(
                        members[owner],
                        members[partner],
                        reverse=first + partner * len(members) + owner,
                        stub_type=first + owner,
                        density=chance * density.ravel(),
                        renewed=chance * mixed.ravel(),
                        weight=weight * alike,
                        layer=layer * alike,
                        inward=alike > 0,
                    )
                )
                first += len(owner)
        return Pairs(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def kind(self) -> Kind:
        """The kind of a result that is exact for a large network with these degree laws."""
        exact = all(x.law is None or x.law.kind == "limit" for x in self._layers)
        return "limit" if exact else "approximation"

    def population(self, early: bool = False) -> Population:
        """The population for the pair equations, or for the `early` phase.

        The latter has finer classes, but none for degrees that only rewiring brings about.
        """
        self._check()
        (node_classes, families), evolution = self._classes(early), self.question.scenario.evolution
        exact = not (
            self._staggered_entry or (self._degrees_change and self.dynamics.rewire_probability)
        )
        return Population(
            node_classes,
            families,
            self._pairs(families),
            layers=tuple(name for name in self._specs if name),
            kind=self.kind if exact else "approximation",
            renewal=rate_of_evolution(evolution)
            if isinstance(evolution, EdgeUpdate | NeighbourExchange)
            else 0,
            degrees_change=self._degrees_change,
        )
