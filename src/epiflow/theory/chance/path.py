"""One solution of the equations, with a record of what its cases did over time.

A path differs from the plain solution by its `CaseFactor`s, which stand for what chance did.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from epiflow.theory.chance.lineages import Lineage, lineages_of
from epiflow.theory.general.dynamics import Dynamics, Scaling, scale_of
from epiflow.theory.general.integration import Integrator, System
from epiflow.theory.numerics import Array
from epiflow.theory.pairs.population import Population, Tally
from epiflow.theory.prediction import Question


class SystemOfCases(System, Protocol):
    """Equations that tell their cases apart by community, and let chance change their number."""

    def tally(self) -> Tally:
        """The nodes in each state, and the transmissions so far, at present."""

    def multiply(self, states: Array, groups: Array, factor: float) -> None:
        """Multiply the nodes that are in both masks, with their edges. They must be few."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A question, with the equations that answer it."""

    question: Question
    dynamics: Dynamics
    population: Population
    new_system: Callable[[bool], SystemOfCases]
    """Given True, it may make a rougher and faster system, as is enough for one fork of many."""

    @cached_property
    def lineages(self) -> list[Lineage]:
        return lineages_of(self.dynamics, self.population)


class CaseFactor(NamedTuple):
    """At one time, chance multiplies the cases of a lineage by a factor. At 0 they die out."""

    time: float
    lineage: int
    """An index into `Problem.lineages`."""
    factor: float


class Moved(NamedTuple):
    """Nodes that the start or an intervention moved at one instant."""

    time: float
    source: int
    to: Array
    """By state: the chance that they went there."""
    counts: Array
    """By community: how many they were."""
    chances: Array
    """By community: their share of the nodes in the state that they left."""


class Point(NamedTuple):
    """The state at the end of a step, once all that was due then has acted."""

    time: float
    tally: Tally
    scaling: Scaling


class Inflow(NamedTuple):
    """The numbers of cases that have joined a lineage so far. Each array is [point, state]."""

    moved: Array
    """By the start or a move. These numbers are certain, and the others are means."""
    imported: Array
    """From a state without the infection, by a transition that needs no neighbour."""
    crossed: Array
    """From another lineage, along an edge or by mutation."""
    transmitted: Array
    """From its own cases."""


class Path(Integrator):
    """An `Integrator` that applies `factors`, and runs to the end of the question at once."""

    def __init__(self, problem: Problem, factors: tuple[CaseFactor, ...], times: Array) -> None:
        self.problem, self.factors = problem, factors
        self.points: list[Point] = []
        self.moves: list[Moved] = []
        self.newcomers: dict[int, Array] = {}
        """For each lineage that has had any, by class: the first nodes that were moved into it."""
        self.susceptibles: list[tuple[float, Array]] = []
        """After each time with a move, by class: the nodes that neighbours can change."""
        self._due, self._cases = sorted(factors), problem.new_system(bool(factors))
        self._triggers_seen = 0
        super().__init__(self._cases, problem.question.scenario, times)
        self.sizes = np.clip(self.to_end(problem.question.end), 0, 1)
        """By group: the fraction that is ever infected."""
        self.times = np.array([point.time for point in self.points])
        self._recorded = list(self.points)

    def _move_nodes(self, state: int, to: Array, chances: Array) -> None:
        present, population = self.system.in_state(state), self.problem.population
        moved = present * chances
        counts, there = (population.by_community(x.sum(axis=1)) for x in (moved, present))
        shares = counts / np.maximum(there, 1e-300)
        self.moves.append(Moved(self.system.time, state, to, self.n * counts, shares))
        for number, lineage in enumerate(self.problem.lineages):
            if not lineage.states[state] and to @ lineage.states * counts[lineage.community] > 0:
                self.newcomers.setdefault(number, moved * lineage.groups[:, None])
        super()._move_nodes(state, to, chances)

    @property
    def n(self) -> int:
        return self.problem.question.n

    def _next_date(self) -> float:
        return min([super()._next_date(), *(factor.time for factor in self._due[:1])])

    def _switch(self) -> None:
        """Also apply the factors that are due. They can fire triggers in turn."""
        super()._switch()
        while self._due and self._due[0].time <= self.system.time:
            _, number, factor = self._due.pop(0)
            lineage = self.problem.lineages[number]
            self._cases.multiply(lineage.states, lineage.groups, factor)
            if not self._due or self._due[0].time > self.system.time:
                super()._switch()
        # Half a case stands for a trigger's level of 0, but in a run none is left when it fires.
        for _, trigger in self.fired[self._triggers_seen :]:
            state = np.array([name == trigger.state for name in self.dynamics.states])
            if 0 <= trigger.level(self.n) < 1 and self._count(state) < 0.51:
                everywhere = np.ones(len(self.system.node_classes.shares), bool)
                self._cases.multiply(state & self.dynamics.active, everywhere, 0.0)
        self._triggers_seen = len(self.fired)

    def _count(self, states: Array) -> float:
        return float(self.n * (self._cases.tally().states @ states).sum())

    def _apply_events(self) -> None:
        super()._apply_events()
        now = self.system.time
        self.points.append(Point(now, self._cases.tally(), self.scaling))
        if not self.susceptibles or (self.moves and self.moves[-1].time == now):
            open_states = np.flatnonzero(self.dynamics.changed_by_neighbours).tolist()
            in_states = [self.system.in_state(state) for state in open_states]
            self.susceptibles.append((now, np.sum(in_states, axis=0)))

    @cached_property
    def _states(self) -> Array:
        """[point, community, state]: the number of nodes."""
        return self.n * np.array([point.tally.states for point in self._recorded])

    @cached_property
    def transmissions(self) -> Array:
        """[point, contact, whether from another community, community]: the number so far."""
        return self.n * np.array([point.tally.transmissions for point in self._recorded])

    @property
    def scalings(self) -> list[Scaling]:
        """By point: the `scale` interventions that hold from there on."""
        return [point.scaling for point in self._recorded]

    def cases(self, lineage: Lineage) -> Array:
        """By point: the number of a lineage's cases."""
        cases: Array = np.maximum(self._states[:, lineage.community] @ lineage.states, 0)
        return cases

    def _entering_rates(self, lineage: Lineage, scaling: Scaling) -> Array:
        """[state, state]: how fast a node from outside a lineage enters it without a neighbour."""
        rates = spontaneous_rates(self.problem, lineage, scaling)
        for state, delays in enumerate(self.dynamics.delays):
            for law, to in delays:
                rates[state] += to / law.mean
        entering: Array = rates * np.outer(~lineage.states, lineage.states)
        return entering

    def inflow(self, lineage: Lineage) -> Inflow:
        """How a lineage has come by its cases."""
        dynamics, times, community = self.dynamics, self.times, lineage.community
        moved, imported, crossed, own = np.zeros((4, len(times), dynamics.n_states))
        for move in self.moves:
            if not lineage.states[move.source]:
                moved[np.searchsorted(times, move.time) :] += move.counts[community] * move.to
        states = self._states[:, community]
        time_in_state = np.diff(times)[:, None] * (states[1:] + states[:-1]) / 2
        for scaling in dict.fromkeys(self.scalings):
            steps = np.array([x == scaling for x in self.scalings[:-1]], bool)[:, None]
            rates = self._entering_rates(lineage, scaling)
            for inflow, sources in ((imported, ~dynamics.carrying), (crossed, dynamics.carrying)):
                inflow[1:] += np.cumsum((time_in_state * steps * sources) @ rates, axis=0)
        for number, contact in enumerate(dynamics.contacts):
            within, across = self.transmissions[:, number, :, community].T
            source = own if (contact.by * lineage.states).any() else crossed
            source += np.outer(within, contact.to)
            crossed += np.outer(across, contact.to)
        return Inflow(*(x * lineage.states for x in (moved, imported, crossed, own)))


def spontaneous_rates(problem: Problem, lineage: Lineage, scaling: Scaling) -> Array:
    """[state, state]: the rates that need no neighbour, for an average node of the community."""
    dynamics, node_classes = problem.dynamics, problem.population.node_classes
    shares = node_classes.shares.sum(axis=1) * lineage.groups + 1e-300
    rates = np.zeros((dynamics.n_states, dynamics.n_states))
    for x in dynamics.rate_transitions:
        if x.by is None:
            factor = np.average(node_classes.factors(x.described.factor), weights=shares)
            rates[x.source] += x.rate * scale_of(scaling, x)[0] * factor * x.to
    return rates
