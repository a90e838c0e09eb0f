"""Dynamic message passing (Karrer and Newman, 2010), extended to rewiring and interventions.

docs/theory-networks.md derives it, under "Message passing". The extension to rewiring is heuristic.

Hold the target of an arc e susceptible, and call the arc's source its *partner*. Then θ_e is the
chance that the arc has not transmitted, and φ_e the chance that it has not and that the partner is
in a given phase. On a tree the arcs into a node v are independent, so v is susceptible with chance

    s_v = (the chance that neither the start nor a move took it) exp(-Λ) Π θ_e

The *cavity* probability of an arc is that its original partner is susceptible: the partner's s
without the factor of the reverse arc. Its decline is the flow into φ_e. Given that flow, θ_e and
φ_e obey linear equations, which `arc_equations.py` solves exactly over a step. So the steps are
stable however fast an arc transmits.

Under rewiring an arc has two more variables. φU is the chance of a susceptible partner that
rewiring found, and c counts how often the arc was rewired onto any one node. Each node also
*receives* stubs that others rewire onto it. They obey the same equations, as mean numbers that all
nodes share, and Λ is the mean number of them that have transmitted.

`general.integration.System` documents the methods that have no docstring here.
"""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import special

from epiflow.theory.general.dynamics import Dynamics, Scaling
from epiflow.theory.general.phase_chain import COARSE, FINE, PhaseChain
from epiflow.theory.general.rewiring import per_candidate
from epiflow.theory.given import message_kernels
from epiflow.theory.given.adaptive_steps import AdaptiveSteps
from epiflow.theory.given.arc_equations import (
    PHI_U,
    REWIRINGS,
    TRANSMITTED,
    ArcsInStep,
    Step,
    begin_step,
    finish,
    finish_rewired,
    predict_transmitted,
    solve_step,
)
from epiflow.theory.given.arcs import Arcs
from epiflow.theory.given.extrapolation import ROUGH, Trend
from epiflow.theory.numerics import Array
from epiflow.theory.pairs.population import Tally
from epiflow.theory.prediction import NoTheory

_STRICTEST = 8.0
"""The tolerance of a long step is tightened by at most this factor."""
_MOST_UNKNOWNS = 100_000_000
_UNKNOWNS_PER_STEP = 25_000
"""This many unknowns take about as long as a step of small pair equations."""
_CROWDED = 0.3
"""Chance may raise the probability that an arc's source is a case only up to this."""
_FINE_ARCS = 20_000
"""With more arcs than this, a narrow delay gets the coarser number of phases."""


def _tracked_states(dynamics: Dynamics) -> Array:
    """The states of a partner that can still lead to a transmission or a break."""
    states = dynamics.leading_to(
        dynamics.changes_neighbours | (dynamics.avoided * dynamics.avoidance > 0)
    )
    states[dynamics.start_state] = False
    return states


def takes(dynamics: Dynamics) -> bool:
    """Whether message passing applies.

    It needs one susceptible state that is left only by infection or by a move, and never entered.
    Cases must not differ by node. Rewiring also rules out factors of nodes, and any other state
    that breaks edges and can transmit or be avoided later.
    """
    start_state, moves = dynamics.start_state, dynamics.moves
    if (
        len(dynamics.contacts) != 1
        or not dynamics.only_cases_act
        or not dynamics.disease.ends_by_itself
    ):
        return False
    (contact,), name = dynamics.contacts, dynamics.states[start_state]
    others = dynamics.avoids & _tracked_states(dynamics)
    uneven = [x for x in moves if x.where or x.by == "degree"]
    by_node = contact.described.factor or contact.described.by_factor
    return bool(
        all(x.source == name for x in dynamics.disease.infections)
        and contact.source == start_state
        and dynamics.infection_share(start_state, contact.to) > 1 - 1e-12
        and not (
            dynamics.left_spontaneously[start_state]
            or dynamics.entered()[start_state]
            or dynamics.avoided[start_state]
        )
        and not any(x.to == name for x in moves)
        and not dynamics.differs_by_node
        and all(x.source == name for x in uneven)
        and not (dynamics.rewire_probability and (others.any() or by_node))
    )


class _Stubs(NamedTuple):
    """The variables of the arcs, or of the stubs of each kind that a node has received."""

    variables: Array
    """[arc or kind, variable], with the columns that `arc_equations.py` describes."""
    inflow: Array
    """By arc or kind: how fast partners left the susceptible state in the last step."""


class _State(NamedTuple):
    """The state of the equations at one time."""

    arcs: _Stubs
    received: _Stubs
    cavity: Array
    """By arc: the chance that its original partner is susceptible."""
    nodes: Array
    """By node: the chance that it is susceptible."""
    totals: Array
    """The fraction of the nodes in each phase."""
    trend: Trend


class MessagePassing(AdaptiveSteps[_State]):
    """Message passing as a `System` that an `Integrator` can drive.

    `clique_factors` multiplies each arc's chance of having transmitted; see `cliques.py`.
    `tolerance` is one of those in `extrapolation.py`.
    """

    def __init__(
        self, arcs: Arcs, dynamics: Dynamics, clique_factors: Array, tolerance: float
    ) -> None:
        self._arcs = arcs
        self._dynamics = dynamics
        self._clique_factors = clique_factors
        self.node_classes = arcs.node_classes
        self._tolerance = tolerance
        most = FINE if len(arcs) <= _FINE_ARCS and arcs.alike and tolerance < ROUGH else COARSE
        self.chain = chain = PhaseChain(dynamics, most, _tracked_states(dynamics))
        self._phases = int(_tracked_states(dynamics)[chain.state_of].sum())
        """The number of tracked phases, which come first in the chain."""
        self._phi = slice(1, 1 + self._phases)
        """The columns of φ among an arc's variables."""
        self._susceptible_phase = chain.spans[dynamics.start_state].start
        self._n_variables = 1 + self._phases + 2 * bool(dynamics.rewire_probability)
        if self._n_variables * len(arcs) > _MOST_UNKNOWNS:
            raise NoTheory(f"the messages would have over {_MOST_UNKNOWNS:,} unknowns")
        self._buffers = [np.empty((len(arcs), self._n_variables)) for _ in range(3)]
        """Three buffers for the arcs' variables: the last state, the present one and the next.

        They are reused because fresh memory of this size costs as much as a step.
        """
        self._entry = arcs.contact.to @ chain.entries
        self._each_kind = np.arange(len(arcs.kind_strengths), dtype=np.int32)
        self._unmoved = np.ones(self.node_classes.n)
        """By node: the chance that the start and the moves so far would all have passed it over."""
        self._moved_uninfected = np.zeros(self.node_classes.n)
        """By node: the chance that one of those took it while susceptible, without infecting it."""
        self._moved_infected = 0.0
        """The fraction of the nodes that one of those infected."""
        self._scaling: Scaling | None = None
        first_step = 1e-3 / (max(dynamics.rates) + dynamics.avoidance)
        super().__init__(first_step, self._n_variables * len(arcs), order=1.5)

    def fill(self, entry: Array) -> None:
        """Put every node into the susceptible state."""
        sizes, n = (len(self._arcs), len(self._each_kind)), self.node_classes.n
        arcs, received = (_Stubs(np.zeros((x, self._n_variables)), np.zeros(x)) for x in sizes)
        trend = Trend(np.zeros(n), 0 * entry)
        self.state = _State(arcs, received, np.ones(sizes[0]), np.ones(n), entry, trend)

    def rescale(self, scaling: Scaling) -> None:
        if scaling == self._scaling:
            return
        arcs, self._scaling = self._arcs, scaling
        assert arcs.contact.by is not None
        by_phase = arcs.contact.rate * arcs.contact.by[self.chain.state_of[: self._phases]]
        self._generator = self.chain.generator(scaling)
        self._rates = np.outer(arcs.kind_strengths @ arcs.factors(scaling), by_phase)
        # The rate at which a typical arc is lost, against which a step counts as long or short.
        usual = float(np.median(self._rates.max(axis=1)[arcs.kind_of]))
        self._loss = usual + self._dynamics.avoidance

    def _matrices(self, totals: Array) -> Array:
        """[kind, from variable, to variable]: the matrix A of an arc's linear equations.

        `totals` is the fraction of the nodes in each phase, which decides where rewired edges land.
        """
        dynamics, phi, phases = self._dynamics, self._phi, slice(self._phases)
        breaking = dynamics.avoidance * dynamics.avoided[self.chain.state_of[phases]]
        pool = totals * dynamics.eligible[self.chain.state_of]
        candidates = max(float(pool.sum()), 0.0)
        landing = per_candidate(dynamics.rewire_probability * breaking, candidates)
        shared = np.zeros((self._n_variables, self._n_variables))
        shared[phi, phi] = self._generator[phases, phases] + np.outer(landing, pool[phases])
        shared[phi, phi] -= np.diag(
            (1 - dynamics.rewire_probability) * breaking + candidates * landing
        )
        if dynamics.rewire_probability:
            shared[phi, PHI_U] = max(pool[self._susceptible_phase], 0) * landing
            shared[phi, REWIRINGS] = landing
        matrices = np.tile(shared, (len(self._rates), 1, 1))
        matrices[:, phi, TRANSMITTED] = self._rates
        matrices[:, phi, phi] -= self._rates[:, None] * np.eye(self._phases)
        return matrices

    def _padded(self, entry: Array) -> Array:
        """A distribution over the phases, as a row of an arc's variables."""
        rows = np.zeros(self._n_variables)
        rows[self._phi] = entry[: self._phases]
        return rows

    def _begin_step(self, old: _State, step: Step, ahead: float) -> tuple[ArcsInStep, ArcsInStep]:
        """Begin a step for the arcs, in a buffer that is not in use, and for the received stubs."""
        used = (old.arcs.variables, self.state.arcs.variables)
        spare = next(buffer for buffer in self._buffers if not any(buffer is x for x in used))
        return (
            begin_step(step, self._arcs.kind_of, *old.arcs, ahead, spare),
            begin_step(step, self._each_kind, *old.received, ahead, old.received.variables.copy()),
        )

    def _finish(
        self, steps: tuple[ArcsInStep, ArcsInStep], old: _State, cavity: Array, nodes: Array
    ) -> tuple[Array, Array]:
        """Finish the step for both, given the new `cavity` and `nodes`.

        Returns the partners that left the susceptible state: by arc, and by kind of received stub.
        """
        (arcs, received), before, after = steps, old.nodes.mean(), nodes.mean()
        leaving, on_arcs, owners = old.cavity - cavity, np.empty_like(cavity), 0 * received.inflow
        if not self._dynamics.rewire_probability:
            finish(arcs, leaving, on_arcs)
            return on_arcs, owners
        share, none = float(1 - after / before if before else 0.0), self._each_kind[:0]
        reverse = none if self._arcs.directed else self._arcs.endpoints.reverse
        finish_rewired(arcs, leaving, share, reverse, on_arcs, owners)
        finish_rewired(received, owners / self.node_classes.n, share, none, owners, owners)
        again = received.new[:, REWIRINGS] - received.old[:, REWIRINGS]
        # A received stub that is rewired again gives a third node a stub with a susceptible
        # partner.
        received.new[:, PHI_U] += again * (before + after) / 2
        return on_arcs, owners

    def _totals(self, totals: Array, infected: float, length: float, growth: float = 0.0) -> Array:
        """The fractions by phase after a time in which a fraction `infected` is infected."""
        step = solve_step(self._generator, self._entry, length, growth)
        after: Array = totals @ step.moves + step.gains * infected
        after[self._susceptible_phase] -= infected
        return after

    def _messages(self, arcs: ArcsInStep, received: ArcsInStep) -> tuple[Array, Array]:
        """The cavity and node probabilities after a step, if partners are infected as predicted."""
        transmitted, cavity = np.empty((2, len(self._arcs)))
        hazards = np.empty(len(self._each_kind))
        predict_transmitted(arcs, self._clique_factors, transmitted)
        predict_transmitted(received, np.ones_like(hazards), hazards)
        nodes = self._unmoved * np.exp(-max(hazards.sum(), 0.0))
        message_kernels.escape(self._arcs.endpoints, transmitted, nodes, cavity)
        return cavity, nodes

    def advanced(self, state: _State, length: float) -> tuple[_State, float]:
        """Take a step: predict the infections of partners, and correct them by the messages."""
        trend, growth = state.trend, state.trend.growth_in(length)
        matrices = self._matrices(state.totals + trend.totals * length / 2)
        step = solve_step(matrices, self._padded(self._entry), length, growth)
        steps = self._begin_step(state, step, trend.ahead(length))
        cavity, nodes = self._messages(*steps)
        arcs, received = (
            _Stubs(part.new, trend.rate(left, part.inflow, length))
            for part, left in zip(steps, self._finish(steps, state, cavity, nodes), strict=True)
        )
        infected, before = state.nodes - nodes, state.arcs.inflow.sum()
        totals = self._totals(state.totals, infected.mean(), length, growth)
        cases = totals @ self._dynamics.active[self.chain.state_of]
        # What arcs transmit within a step rests on the prediction, so a long step must keep closer
        # to it.
        tolerance = self._tolerance / min(max(3 * self._loss * length, 1.0), _STRICTEST)
        rise = arcs.inflow.sum() / before if before > 0 else 0.0
        after = trend.after(infected, totals - state.totals, rise, length)
        error = trend.error(infected, cases, length, tolerance)
        return _State(arcs, received, cavity, nodes, totals, after), error

    def in_state(self, state: int) -> Array:
        """Of any state but the susceptible one only the total is known, and all nodes share it."""
        now = self.state
        chances = (
            now.nodes[:, None]
            if state == self._dynamics.start_state
            else now.totals @ self.chain.totals[:, state]
        )
        fractions: Array = self.node_classes.shares * chances
        return fractions

    def shift(self, source: slice, entry: Array, chances: Array, infection_share: float) -> None:
        """Make a move as a step that takes no time.

        Unless nodes leave the susceptible state, all must have the same chance.
        """
        old, chances, moves = self.state, chances[:, 0], np.eye(self._n_variables)
        cavity, nodes, totals = old.cavity, old.nodes, old.totals.copy()
        if source.start == self._susceptible_phase:
            self._unmoved = self._unmoved * (1 - chances)
            self._moved_uninfected = (
                self._moved_uninfected + (1 - infection_share) * chances * nodes
            )
            cavity = cavity * (1 - chances)[self._arcs.endpoints.sources]
            nodes = nodes * (1 - chances)
            moved = (old.nodes - nodes).mean(keepdims=True)
            self._moved_infected += infection_share * float(moved[0])
        else:
            rows = np.arange(source.start, min(source.stop, self._phases)) + self._phi.start
            moves[rows] += chances[0] * (self._padded(entry) - moves[rows])
            moved = chances[0] * totals[source]
        totals[source] -= moved
        totals += entry * moved.sum()
        count = len(self._each_kind)
        step = Step(np.tile(moves, (count, 1, 1)), np.tile(self._padded(entry), (count, 1)))
        steps = self._begin_step(old, step, 0.0)
        self._finish(steps, old, cavity, nodes)
        arcs, received = (_Stubs(part.new, part.inflow) for part in steps)
        self.state = _State(arcs, received, cavity, nodes, totals, old.trend)

    def copy(self) -> "MessagePassing":
        other = copy(self)
        other._buffers = [np.empty_like(buffer) for buffer in self._buffers]
        arcs = self.state.arcs._replace(variables=self.state.arcs.variables.copy())
        other.state = self.state._replace(arcs=arcs)
        return other

    @property
    def step_cost(self) -> float:
        return 3 + self._n_variables * len(self._arcs) / _UNKNOWNS_PER_STEP

    def tally(self) -> Tally:
        """All the nodes are one community."""
        reading = self.read(self.time)
        return Tally(reading[None, :-1], np.array([[[reading[-1] - self._moved_infected], [0]]]))

    def multiply(self, states: Array, groups: Array, factor: float) -> None:
        """The cases that are added are spread evenly if they would crowd an arc.

        That is so beside a named first case, which is there for certain and cannot be there twice.
        """
        old, chosen = self.state, states[self.chain.state_of]
        columns = self._phi.start + np.flatnonzero(chosen[: self._phases])
        parts = []
        for stubs in (old.arcs, old.received):
            variables, cases = stubs.variables.copy(), stubs.variables[:, columns]
            crowded = factor > 1 and factor * cases.sum(axis=1).max() > _CROWDED
            variables[:, columns] += (factor - 1) * (cases.mean(axis=0) if crowded else cases)
            parts.append(_Stubs(variables, factor * stubs.inflow))
        totals = np.where(chosen, factor * old.totals, old.totals)
        trend = old.trend._replace(nodes=factor * old.trend.nodes, totals=factor * old.trend.totals)
        self.state = _State(parts[0], parts[1], old.cavity, old.nodes, totals, trend)

    def read(self, time: float) -> Array:
        """Within the last step, the infections are interpolated along the predicted exponential."""
        totals = self.state.totals
        if time < self.time:
            length = self.time - self.began
            share, rise = (time - self.began) / length, self.before.trend.growth_in(length) * length
            infected = (self.before.totals - totals)[self._susceptible_phase]
            infected *= share * special.exprel(share * rise) / special.exprel(rise)
            totals = self._totals(self.before.totals, infected, time - self.began)
        return np.append(
            totals @ self.chain.totals,
            1 - totals[self._susceptible_phase] - self._moved_uninfected.mean(),
        )

    def infections(self) -> Array:
        """By node: the chance of having been infected."""
        infections: Array = 1 - self.state.nodes - self._moved_uninfected
        return infections
