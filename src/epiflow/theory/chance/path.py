"""One solution of the equations, which can be copied, and keeps a record of its steps.

A path differs from the plain solution by its `CaseFactor`s, which stand for what chance did.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from epiflow.scenario.interventions import Trigger
from epiflow.theory.chance.lineages import Lineage, lineages_of
from epiflow.theory.general.dynamics import Dynamics, Scaling
from epiflow.theory.general.integration import HARDLY_A_CASE, Integrator, System
from epiflow.theory.general.schedule import Schedule
from epiflow.theory.numerics import Array
from epiflow.theory.pairs.population import Population, Tally
from epiflow.theory.prediction import Question

_LATEST = 1.05
"""Two solutions differ by less than this factor in the time at which a trigger fires."""
_LAST_CASES = 2e-4
"""A rough path ends below this fraction of cases, once it has fallen far and cannot rise again."""


class SystemOfCases(System, Protocol):
    """Equations that tell their cases apart by community, and let chance change their number."""

    def tally(self) -> Tally:
        """The nodes in each state, and the transmissions so far, at present."""

    def multiply(self, states: Array, groups: Array, factor: float) -> None:
        """Multiply the nodes that are in both masks, with their edges. They must be few."""

    def copy(self) -> "SystemOfCases":
        """A system that goes on from the present state by itself."""

    @property
    def step_cost(self) -> float:
        """The time of a step, as a multiple of that for the smallest pair equations."""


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


class Path(Integrator):
    """An `Integrator` that keeps a record, can be copied, and lets chance multiply its cases."""

    system: SystemOfCases

    def __init__(self, problem: Problem, times: Array, rough: bool) -> None:
        self.problem, self.n, self._rough = problem, problem.question.n, rough
        self._unsteady = problem.dynamics.susceptibles_change or len(problem.lineages) > 1
        self._gone, self._everywhere = False, np.ones_like(problem.population.community_of, bool)
        self.lasts_until = 0.0
        """The infection is known to last until this time, however few its cases are."""
        self.factors: list[CaseFactor] = []
        self.points: list[Point] = []
        self.moves: list[Moved] = []
        self.newcomers: dict[int, Array] = {}
        """For each lineage that has had any, by class: the first nodes that were moved into it."""
        self.susceptibles: list[tuple[float, Array]] = []
        """After each time with a move, by class: the nodes that neighbours can change."""
        super().__init__(problem.new_system(rough), problem.question.scenario, times)

    def copy(self) -> "Path":
        """A path with the same past, which goes on by itself."""
        other = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, list | dict | Schedule) or value is self.system:
                setattr(other, name, value.copy())
        return other

    def advance(self, time: float, like: "Path | None" = None) -> None:
        """Go on to a time, and let all act that is due then.

        If a trigger fired at that time on the path `like`, this one goes on until it fires here
        too. The two solutions take different steps, so it may come a little later.
        """
        while self.system.time < time:
            self._step(time)
        wanted = sum(then <= time for then, _ in like.fired) if like else 0
        while len(self.fired) < wanted and self.system.time < _LATEST * time:
            self._step(_LATEST * time)

    def multiply(self, number: int, factor: float) -> None:
        """Multiply the present cases of a lineage. That can fire a trigger."""
        lineage = self.problem.lineages[number]
        self.factors.append(CaseFactor(self.system.time, number, factor))
        self.system.multiply(lineage.states, lineage.groups, factor)
        self._peak = 0.0  # A fall by chance is no sign that the epidemic is ending.
        self._apply_events()

    def finish_as_over(self) -> Array:
        """Like `finish`, once `to_end` has returned. Cases that were gone then do not grow back."""
        self._gone = (
            self.n * abs(self._active_cases) <= HARDLY_A_CASE and not self.dynamics.may_return
        )
        return self.finish()

    def _negligible_cases(self) -> float:
        few = HARDLY_A_CASE / self.n
        if self.system.time < self.lasts_until:
            return 0.0
        if not self._rough:
            return min(few, super()._negligible_cases())
        if self._schedule.has_plans or self._schedule.has_triggers or self._unsteady:
            self._peak = 0.0  # The cases may rise again, so their fall so far tells nothing.
        return max(few, min(_LAST_CASES, self._peak / 50))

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

    def _apply_events(self) -> None:
        known = len(self.fired)
        super()._apply_events()
        for _, trigger in self.fired[known:]:
            self._end_last_case(trigger)
        if self._gone and self.n * abs(self._active_cases) > HARDLY_A_CASE:
            self.system.multiply(self.dynamics.active, self._everywhere, 0.0)
        now = self.system.time
        if self.points and self.points[-1].time == now:
            self.points.pop()
        self.points.append(Point(now, self.system.tally(), self.scaling))
        if not self.susceptibles or (self.moves and self.moves[-1].time == now):
            open_states = np.flatnonzero(self.dynamics.changed_by_neighbours).tolist()
            in_states = [self.system.in_state(state) for state in open_states]
            self.susceptibles.append((now, np.sum(in_states, axis=0)))

    def _end_last_case(self, trigger: Trigger) -> None:
        """Half a node stands for a trigger's level of 0, but a run then has none left."""
        state = np.array([name == trigger.state for name in self.dynamics.states])
        if trigger.level(self.n) < 1 and self.n * self._now()[:-1] @ state < 0.51:
            self.system.multiply(state & self.dynamics.active, self._everywhere, 0.0)
