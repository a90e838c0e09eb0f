"""The pair equations of any disease. docs/theory-compartments.md derives them.

A *phase* is a stage of a state (see `general/phase_chain.py`), and a *stub* is a half-edge. A
*pair* is an edge seen from one endpoint, its *owner*; the other is the *partner*. A *contact* is a
transition that a neighbour causes. `population.py` defines classes, families of stubs and types.

The unknowns, all divided by the number of nodes, are the nodes in each class and phase; Y(a, b),
the pairs of each type whose owner is in a and whose partner is in b; and the infections so far in
each group. Spontaneous transitions are linear: the generator of the phases acts on the nodes, on
the owners and on the partners. Those whose rate differs by group are added as flows instead.

Contacts need a closure, which is that of the compact pairwise model (House and Keeling, 2011):
given a node's state, the partners at its stubs are independent, and their law depends on the stub's
family but not on the node's degree. With Y summed over the phases of state a, a contact out of a,
at rate β(b) along an edge to a partner in b, then acts through one stub at the rate

    q = Σ_b β(b) Y(a, b) / (the stubs of all nodes in a)

It moves a node of degree k at rate k q, and the owner of a pair (a, b) at rate β(b) + (k - 1) q,
with k averaged over the stubs in a. If k is the mean of a Poisson number of stubs, k - 1 becomes k.
Each family has its own q, and their hazards add. `flows.py` computes these terms and avoidance's.

To save unknowns, a pair is *tracked* only if its owner is in one of the `tracked_states`. In static
SIR, those are the pairs with a susceptible owner.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epiflow.compile.jit import bound
from epiflow.theory.general.dynamics import Dynamics, RateTransition, Scaling, scale_of
from epiflow.theory.general.phase_chain import PhaseChain
from epiflow.theory.numerics import Array
from epiflow.theory.pairs import flows
from epiflow.theory.pairs.flows import AvoidanceRule, Flow, Layout, State
from epiflow.theory.pairs.population import Population

_Term = Callable[[], None]
"""A kernel, bound to the arrays of its `Equations`. It adds to the derivative, or fills in the
rates that the next term uses."""
_MOST_SCALINGS = 8


class Rates(NamedTuple):
    """The right-hand side of the equations while some `scale` interventions are active."""

    generator: Array
    """[from phase, to phase]: the spontaneous transitions that all nodes share."""
    infecting: Array
    """By phase: how fast those infect a node."""
    terms: list[_Term]


def tracked_states(dynamics: Dynamics, population: Population) -> Array:
    """The states in which an owner's pairs are tracked.

    They are those in which it can, now or later, be changed by a partner or break an edge. If
    degrees change, they are all the states.
    """
    if population.degrees_change:
        return np.ones(dynamics.n_states, bool)
    return dynamics.leading_to(
        dynamics.changed_by_neighbours | (dynamics.avoids & (dynamics.avoidance > 0))
    )


def _floats(values: Array, shape: tuple[int, ...] | None = None) -> Array:
    """A contiguous copy in floats. With that one type, each kernel is compiled only once."""
    return np.array(np.broadcast_to(values, shape or values.shape), float, order="C")


def _layout(population: Population) -> Layout:
    families, pairs = population.families, population.pairs
    return Layout(
        group=families.group.astype(np.int64),
        stubs=_floats(families.stubs),
        counted=_floats(families.counted),
        receives=_floats(families.receives),
        owner=pairs.owner.astype(np.int64),
        partner=pairs.partner.astype(np.int64),
        reverse=pairs.reverse.astype(np.int64),
        stub_type=pairs.stub_type.astype(np.int64),
        inward=_floats(pairs.inward),
    )


class Equations:
    """The equations of one population and disease. The chain must put tracked states first."""

    def __init__(self, population: Population, chain: PhaseChain) -> None:
        self.population, self.chain, self._dynamics = population, chain, chain.dynamics
        self.n_tracked = int(tracked_states(chain.dynamics, population)[chain.state_of].sum())
        """The number of tracked phases, which is the length of the owner's axis of the pairs."""
        pairs, shares = population.pairs, population.node_classes.shares
        self._shapes = (*shares.shape, chain.size), (len(pairs.owner), self.n_tracked, chain.size)
        self._cuts = np.cumsum([np.prod(shape) for shape in self._shapes]).tolist()
        sides = 1 + (population.n_communities > 1)
        self._causes = len(self._dynamics.contacts), sides, len(shares)
        self.size = self._cuts[1] + len(shares) + int(np.prod(self._causes))
        self._layout = _layout(population)
        # The kernels are bound to these two buffers, so `slope` copies into one and out of the
        # other.
        self._y, self._slope = np.empty((2, self.size))
        self._now, self._change = self.split(self._y), self.split(self._slope)
        self._avoidance = (
            [self._avoiding()] if self._dynamics.avoidance and len(pairs.owner) else []
        )
        self._by_scaling: dict[Scaling, Rates] = {}

    def split(self, y: Array) -> State:
        """Views of the nodes, the pairs and the infections in a state vector."""
        (first, second), (nodes, pairs) = self._cuts, self._shapes
        others = y[second : second + nodes[0]]
        return State(y[:first].reshape(nodes), y[first:second].reshape(pairs), others)

    def transmissions(self, y: Array) -> Array:
        """A view of the infections along edges: [contact, whether from another community, group].

        `State.infections` has only the others. With one community, the second axis has one entry.
        """
        return y[self._cuts[1] + self._causes[2] :].reshape(self._causes)

    def infections(self, y: Array) -> Array:
        """By group: all infections so far."""
        total: Array = self.split(y).infections + self.transmissions(y).sum(axis=(0, 1))
        return total

    def _flow(
        self, span: slice, entry: Array, infection_share: float, of_nodes: Array, of_owners: Array
    ) -> Flow:
        """A flow out of the phases `span`, with its own copies of the rates in full shape."""
        (groups, classes, phases), types = self._shapes[0], self._shapes[1][0]
        of_nodes = _floats(of_nodes, (groups, classes))
        of_owners = _floats(of_owners, (types, phases))
        return Flow(
            span.start, span.stop, _floats(entry), float(infection_share), of_nodes, of_owners
        )

    def _terms_of(self, transition: RateTransition, scaling: Scaling) -> list[_Term]:
        """The terms of a contact, or of a spontaneous transition whose rate differs by group."""
        chain, population, layout = self.chain, self.population, self._layout
        infection_share = self._dynamics.infection_share(transition.source, transition.to)
        route = chain.spans[transition.source], transition.to @ chain.entries, infection_share
        if transition.by is None:
            rates = population.node_classes.factors(transition.described.factor)
            rates = rates * transition.rate * scale_of(scaling, transition)
            flow = self._flow(*route, rates[:, None], rates[layout.group[layout.owner], None])
            return [bound(flows.add_flow, self._now, self._change, layout.reverse, flow)]
        communities = population.community_of[layout.group]
        across, terms = communities[layout.owner] != communities[layout.partner], []
        counts = self.transmissions(self._slope)[self._dynamics.contacts.index(transition)]
        # Hazards add, so the edges within and between communities can each have their own term.
        for edges, infections in zip((~across, across), counts, strict=False):
            by_type = population.rates(transition, scaling) * edges
            rates = _floats(np.outer(by_type, transition.by[chain.state_of]))
            # The flow's rates are placeholders, which `find_hazards` overwrites at each evaluation.
            flow, work = self._flow(*route, np.zeros(1), rates), np.empty((2, len(layout.group)))
            change = self._change._replace(infections=infections)
            terms.append(bound(flows.find_hazards, self._now, layout, rates, flow, work))
            terms.append(bound(flows.add_flow, self._now, change, layout.reverse, flow))
        return terms

    def _avoiding(self) -> _Term:
        """The term of avoidance."""
        dynamics, states, groups = self._dynamics, self.chain.state_of, len(self._now.nodes)
        rule = AvoidanceRule(
            breaks=_floats(
                dynamics.avoidance * np.outer(dynamics.avoids[states], dynamics.avoided[states])
            ),
            rewire_probability=float(dynamics.rewire_probability),
            eligible=_floats(dynamics.eligible[states]),
            state_of=states.astype(np.int64),
            degrees_change=bool(self.population.degrees_change),
            pool=np.empty((groups, len(states))),
            freed=np.empty(self._now.pairs.shape[:2]),
            lost=np.empty((groups, dynamics.n_states)),
            stubs_in_state=np.empty((groups, dynamics.n_states)),
        )
        return bound(flows.add_avoidance, self._now, self._change, self._layout, rule)

    def rates(self, scaling: Scaling) -> Rates:
        """The terms under these `scale` interventions. They are kept, as building them is slow."""
        if scaling not in self._by_scaling:
            if len(self._by_scaling) >= _MOST_SCALINGS:
                self._by_scaling.popitem()
            generator = self.chain.generator(scaling)
            others = (
                x for x in self._dynamics.rate_transitions if x.by is not None or x.described.factor
            )
            terms = [term for transition in others for term in self._terms_of(transition, scaling)]
            infecting = self.chain.infection_rates(generator)
            self._by_scaling[scaling] = Rates(generator, infecting, terms + self._avoidance)
        return self._by_scaling[scaling]

    def stubs(self, nodes: Array) -> Array:
        """[family, phase]: the stubs of `nodes`, which are [group, degree class, phase]."""
        families = self.population.families
        stubs: Array = (families.stubs[:, None] @ nodes[families.group])[:, 0]
        return stubs

    def shift(
        self, y: Array, source: slice, entry: Array, chances: Array, infection_share: float
    ) -> None:
        """Move nodes at one instant, as `general.integration.System.shift` asks, in `y` itself."""
        now = self.split(y)
        nodes = now.nodes[..., source].sum(axis=2, keepdims=True)
        stubs = self.stubs(nodes)
        # The chance that a stub's owner moves: `chances`, averaged over the classes by their stubs.
        of_stub = self.stubs(nodes * chances[..., None]) / np.where(stubs > 0, stubs, 1.0)
        of_owners = np.clip(of_stub, 0, 1)[self._layout.owner]
        flow = self._flow(source, entry, infection_share, chances, of_owners)
        # The flow is added to the state itself. Owners move first and partners then, so both nodes
        # of a pair move with the product of their chances.
        flows.add_flow(now, now, self._layout.reverse, flow)

    def multiply(self, y: Array, phases: Array, groups: Array, factor: float) -> None:
        """Multiply the nodes that are in both masks, and the pairs that hold one, in `y` itself."""
        now, layout = self.split(y), self._layout
        chosen = groups[:, None] & phases
        now.nodes[...] *= np.where(chosen, factor, 1.0)[:, None]
        owners, partners = chosen[layout.group[layout.owner]], chosen[layout.group[layout.partner]]
        now.pairs[owners[:, : self.n_tracked, None] | partners[:, None]] *= factor

    def _renew(self, now: State, change: State) -> None:
        """Add neighbour exchange or edge updating, which make the two stubs independent again."""
        population, pairs = self.population, self.population.pairs
        total = np.maximum(population.stubs_by_class.sum(axis=1, keepdims=True), 1e-300)
        stub_shares = self.stubs(now.nodes) / total
        fresh = (
            stub_shares[pairs.owner, : self.n_tracked, None] * stub_shares[pairs.partner][:, None]
        )
        change.pairs[...] += population.renewal * (pairs.renewed[:, None, None] * fresh - now.pairs)

    def slope(self, rates: Rates, y: Array) -> Array:
        """The time derivative of a state vector."""
        now, change, generator = self._now, self._change, rates.generator
        self._y[:] = y
        np.matmul(now.nodes, generator, out=change.nodes)
        # Partners change phase, and then owners. No untracked state leads to a tracked one, so
        # cutting the generator loses no inflow.
        np.matmul(now.pairs, generator, out=change.pairs)
        change.pairs[...] += generator[: self.n_tracked, : self.n_tracked].T @ now.pairs
        np.add.reduce(now.nodes @ rates.infecting, axis=1, out=change.infections)
        self._slope[self._cuts[1] + len(change.infections) :] = 0
        for term in rates.terms:
            term()
        if self.population.renewal:
            self._renew(now, change)
        return self._slope.copy()
