"""Following a system of equations through a scenario: its start, its interventions, its end."""

import math
from typing import Protocol

import numpy as np

from epiflow.errors import SolverError
from epiflow.scenario.interventions import Move
from epiflow.scenario.scenario import Scenario
from epiflow.theory.general.chain import Chain, Cohort
from epiflow.theory.general.course import Scaling
from epiflow.theory.general.crowd import Crowd
from epiflow.theory.general.schedule import Schedule
from epiflow.theory.numerics.solvers import Vector, root

_MOST_STEPS = 30_000
_REST = 1e-5
"""An epidemic is over when its cases, or its change while time doubles, are this share of it."""
_FEW, _WAVE = 50, 30
"""Fewer cases than the first may all recover by chance: from a trough of 12 a fifth of the runs
did so, and from one of 40 a hundredth. A wave has more cases than the second."""


class System(Protocol):
    """Equations that begin with no nodes placed. A reading is the fraction of the nodes in each
    state, and then the infections so far."""

    chain: Chain
    crowd: Crowd
    time: float

    def fill(self, entry: Vector) -> None:
        """Put every node into these phases."""

    def held(self, state: int) -> Vector:
        """The fraction of all nodes that is in a state, by class."""

    def shift(self, source: slice, entry: Vector, chances: Vector, infecting: float) -> None:
        """Move nodes from some phases to others, with a chance for each class."""

    def rescale(self, scaling: Scaling) -> None:
        """Take these factors from now on."""

    def step(self, until: float) -> None:
        """Go on by one step of its own choice, but no further than a time."""

    def read(self, time: float) -> Vector:
        """The reading at a time within the last step."""

    def rewind(self, time: float) -> None:
        """Go back to a time within the last step."""

    def infections(self) -> Vector:
        """By group: the infections so far for each node."""


class Follower:
    """Takes readings at rising `times` as it goes. The first cases are multiplied by `dilution`."""

    def __init__(
        self, system: System, scenario: Scenario, times: Vector, dilution: float = 1.0
    ) -> None:
        self.system, self.course, self._times = system, system.chain.course, times
        self.readings: list[Vector] = []
        self.rebounds = False
        """Whether the cases fell to a few and then rose again."""
        self.blurred = False
        """Whether nodes that entered a fixed delay together were not kept together."""
        self._schedule = Schedule(scenario, self.course, system.crowd.n)
        self._intervenes = bool(scenario.measures)
        self._releases: dict[int, float] = {}
        self._steps, self._peak, self._trough = 0, 0.0, math.inf
        self._earlier, self._at_rest = (0.0, np.zeros(1)), False
        home = self.course.home
        system.fill(self._entry(self.course.arrival[home]))
        for state, chances in system.crowd.placed(scenario, dilution):
            self._shift(home, system.chain.spans[home], self._arrival(state), chances)
        self.first_cases = float(self._now()[-1])
        self._settle()

    @property
    def scaling(self) -> Scaling:
        """The factors that now hold."""
        return self._schedule.scaling

    def _now(self) -> Vector:
        return self.system.read(self.system.time)

    def _arrival(self, state: str) -> Vector:
        to: Vector = self.course.arrival[self.course.states.index(state)]
        return to

    def _cohort(self, state: int) -> Cohort | None:
        """That for nodes who enter a state now, if one is free."""
        own = [cohort for cohort in self.system.chain.cohorts if cohort.state == state]
        due = self.system.time + own[0].length
        for cohort in sorted(own, key=lambda cohort: self._releases.get(cohort.phase) != due):
            if self._releases.setdefault(cohort.phase, due) == due:
                return cohort
        self.blurred = True
        return None

    def _entry(self, to: Vector) -> Vector:
        """The phases of nodes that all enter some states now: a cohort, where that is free."""
        chain = self.system.chain
        entries = chain.entries.copy()
        for state in {cohort.state for cohort in chain.cohorts if to[cohort.state]}:
            if cohort := self._cohort(state):
                entries[state] = np.eye(1, chain.size, cohort.phase)
        entry: Vector = to @ entries
        return entry

    def _shift(self, state: int, phases: slice, to: Vector, chances: Vector) -> None:
        self.system.shift(phases, self._entry(to), chances, self.course.infecting(state, to))

    def _move(self, move: Move) -> None:
        system, state = self.system, self.course.states.index(move.source)
        chances = system.crowd.moved(move, system.held(state))
        self._shift(state, system.chain.spans[state], self._arrival(move.to), chances)

    def _settle(self) -> None:
        """Do what is due at this moment, and then take its readings."""
        system = self.system
        for state, phase, _, to in system.chain.cohorts:
            if self._releases.get(phase, math.inf) <= system.time:
                del self._releases[phase]
                self._shift(state, slice(phase, phase + 1), to, np.ones_like(system.crowd.shares))
        for move in self._schedule.switch(system.time, self._now):
            self._move(move)
        system.rescale(self.scaling)
        self._read_before(math.nextafter(system.time, math.inf))
        self._watch()

    def _read_before(self, end: float) -> None:
        due = self._times[len(self.readings) : np.searchsorted(self._times, end)]
        self.readings += [self.system.read(time) for time in due]

    def _watch(self) -> None:
        now, reading = self.system.time, self._now()
        self._live = live = float(reading[:-1] @ self.course.live)
        few, wave = _FEW / self.system.crowd.n, _WAVE / self.system.crowd.n
        if self._peak > wave and live < min(few, self._peak / 2):
            self._trough = min(self._trough, live)
        self.rebounds |= live > max(wave, 2 * self._trough)
        self._peak = max(self._peak, live)
        if now >= max(2 * self._earlier[0], 5 / min(self.course.rates)):
            change = np.abs(reading - self._earlier[1])[np.append(self.course.carrying, True)]
            self._at_rest = change.max() <= _REST * reading[-1] and not self._schedule.has_plans
            self._earlier = now, reading

    def _over(self, end: float) -> bool:
        if self._schedule.may_infect:
            return False
        # Cases that an intervention holds down can multiply again, unless there is hardly one.
        few = 1e-2 / self.system.crowd.n if self._intervenes else math.inf
        gone = abs(self._live) <= min(_REST * self._peak, few)
        return (self._at_rest and end == math.inf) or (gone and not self.course.disease.rekindles)

    def _step(self, until: float) -> None:
        system, excess = self.system, self._schedule.excess
        before, self._steps = system.time, self._steps + 1
        if self._steps > _MOST_STEPS:
            raise SolverError(f"{_MOST_STEPS:,} steps reached only time {before:.6g}")
        system.step(min(until, self._schedule.next_date, *self._releases.values()))
        reached = system.time
        if excess(self._now()) > 0:
            reached = root(lambda time: excess(system.read(time)), before, reached, 1e-12)
        self._read_before(reached)
        if reached < system.time:
            system.rewind(reached)
        self._settle()

    def to_end(self, end: float) -> Vector:
        """By group: the infections until a time, or until they are over."""
        while self.system.time < end and not self._over(end):
            self._step(end)
        return self.system.infections()

    def finish(self) -> Vector:
        """The readings, one row for each time."""
        while len(self.readings) < len(self._times):
            self._step(float(self._times[-1]))
        return np.array(self.readings)
