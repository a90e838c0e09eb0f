"""Integration of a system of equations through a scenario: its start, interventions and end.

`System` is what a set of equations must offer; the pair equations, message passing and SIS pairs on
a network each do. `Integrator` drives one. It stops at every date of an intervention, finds the
time of a trigger as a root within a step, and decides when the epidemic is over.

A *reading* is the fraction of the nodes in each state, followed by the infections so far for each
node of the network.
"""

import math
from typing import Protocol

import numpy as np

from epiflow.errors import SolverError
from epiflow.scenario.interventions import Move, Trigger
from epiflow.scenario.scenario import Scenario
from epiflow.theory.general.dynamics import Scaling
from epiflow.theory.general.node_classes import NodeClasses
from epiflow.theory.general.phase_chain import Cohort, PhaseChain
from epiflow.theory.general.schedule import Schedule
from epiflow.theory.numerics import Array
from epiflow.theory.numerics.roots import root

_MOST_STEPS = 30_000
_NEGLIGIBLE = 1e-5
"""The relative size below which the cases, or their change while the time doubles, count as 0."""
HARDLY_A_CASE = 0.005
"""So small a number of cases is left in too few runs to matter, even if it could multiply."""
_TROUGH_CASES = 50
"""A trough with fewer cases may die out by chance, which the equations cannot show.

A fifth of the runs did so from a trough of 12 cases, and a hundredth from one of 40.
"""
_WAVE_CASES = 30
"""A wave before or after such a trough has more cases than this."""


class System(Protocol):
    """Equations that an `Integrator` can drive. They begin at time 0 with no nodes placed."""

    chain: PhaseChain
    node_classes: NodeClasses
    time: float

    def fill(self, entry: Array) -> None:
        """Give every node the distribution `entry` over the phases."""

    def in_state(self, state: int) -> Array:
        """By class: the fraction of all nodes that is in a state."""

    def shift(self, source: slice, entry: Array, chances: Array, infection_share: float) -> None:
        """Move nodes at once from the phases `source` to the distribution `entry`.

        `chances` is a node's chance of moving, by class. A share `infection_share` of the moves are
        infections.
        """

    def rescale(self, scaling: Scaling) -> None:
        """Apply these `scale` interventions from the present time on."""

    def step(self, until: float) -> None:
        """Take one step of a length that the system chooses, but not past the time `until`."""

    def read(self, time: float) -> Array:
        """The reading at a time within the last step."""

    def rewind(self, time: float) -> None:
        """Go back to a time within the last step."""

    def infections(self) -> Array:
        """By group: the mean number of infections so far for each of its nodes."""


class Integrator:
    """Drives a system from the scenario's start, and takes a reading at each of the rising `times`.

    The number of first cases is multiplied by `seed_scale`.
    """

    def __init__(
        self, system: System, scenario: Scenario, times: Array, seed_scale: float = 1.0
    ) -> None:
        self.system, self.dynamics, self._times = system, system.chain.dynamics, times
        self.readings: list[Array] = []
        self.rebounds = False
        """Whether the cases fell to a few and then rose again."""
        self.blurred = False
        """Whether nodes that entered a fixed delay together were not kept together."""
        self._schedule = Schedule(scenario, self.dynamics, system.node_classes.n)
        self._intervenes = bool(scenario.measures)
        self._releases: dict[int, float] = {}
        """By the phase of each cohort that is in use: when its fixed delay is up."""
        self.trough = math.inf
        """The least fraction of cases in a trough after a wave."""
        self._steps, self._peak = 0, 0.0
        self._last_check, self._steady = (0.0, np.zeros(1)), False
        """The time and the reading of the last check for a steady state, and its result."""
        start_state = self.dynamics.start_state
        system.fill(self._entry(self.dynamics.arrival[start_state]))
        for state, chances in system.node_classes.placed(scenario, seed_scale):
            self._move_nodes(start_state, self._arrival(state), chances)
        self.first_cases = float(self._now()[-1])
        """The fraction of the nodes that the start infects."""
        self._apply_events()

    @property
    def scaling(self) -> Scaling:
        """The `scale` interventions that have an effect at present."""
        return self._schedule.scaling

    @property
    def fired(self) -> list[tuple[float, Trigger]]:
        """The triggers that have fired so far, each with its time."""
        return self._schedule.fired

    def _now(self) -> Array:
        return self.system.read(self.system.time)

    def _arrival(self, state: str) -> Array:
        to: Array = self.dynamics.arrival[self.dynamics.states.index(state)]
        return to

    def _cohort(self, state: int) -> Cohort | None:
        """The cohort for nodes that enter a state at present; None if all are in use.

        Nodes that enter at the same moment share one.
        """
        cohorts = [cohort for cohort in self.system.chain.cohorts if cohort.state == state]
        due = self.system.time + cohorts[0].length
        for cohort in sorted(cohorts, key=lambda cohort: self._releases.get(cohort.phase) != due):
            if self._releases.setdefault(cohort.phase, due) == due:
                return cohort
        self.blurred = True
        return None

    def _entry(self, to: Array) -> Array:
        """The distribution over phases of nodes that all enter the states `to` at present.

        In a state with a fixed delay they go into a cohort, if one is free.
        """
        chain = self.system.chain
        entries = chain.entries.copy()
        for state in {cohort.state for cohort in chain.cohorts if to[cohort.state]}:
            if cohort := self._cohort(state):
                entries[state] = np.eye(1, chain.size, cohort.phase)
        entry: Array = to @ entries
        return entry

    def _shift(self, state: int, phases: slice, to: Array, chances: Array) -> None:
        self.system.shift(
            phases, self._entry(to), chances, self.dynamics.infection_share(state, to)
        )

    def _move_nodes(self, state: int, to: Array, chances: Array) -> None:
        """Move nodes out of a state, for the start or for an intervention."""
        self._shift(state, self.system.chain.spans[state], to, chances)

    def _move(self, move: Move) -> None:
        system, state = self.system, self.dynamics.states.index(move.source)
        chances = system.node_classes.moved(move, system.in_state(state))
        self._move_nodes(state, self._arrival(move.to), chances)

    def _apply_events(self) -> None:
        """Release the cohorts and apply the interventions that are due; then take readings."""
        system = self.system
        for state, phase, _, to in system.chain.cohorts:
            if self._releases.get(phase, math.inf) <= system.time:
                del self._releases[phase]
                self._shift(
                    state, slice(phase, phase + 1), to, np.ones_like(system.node_classes.shares)
                )
        for move in self._schedule.switch(system.time, self._now):
            self._move(move)
        system.rescale(self.scaling)
        self._read_before(math.nextafter(system.time, math.inf))
        self._track_cases()

    def _read_before(self, end: float) -> None:
        """Take the readings that are still missing at times before `end`."""
        due = self._times[len(self.readings) : np.searchsorted(self._times, end)]
        self.readings += [self.system.read(time) for time in due]

    def _track_cases(self) -> None:
        """Track the cases' peak and trough, and check for a steady state as time doubles."""
        now, reading = self.system.time, self._now()
        self._active_cases = active = float(reading[:-1] @ self.dynamics.active)
        few = _TROUGH_CASES / self.system.node_classes.n
        wave = _WAVE_CASES / self.system.node_classes.n
        if self._peak > wave and active < min(few, self._peak / 2):
            self.trough = min(self.trough, active)
        self.rebounds |= active > max(wave, 2 * self.trough)
        self._peak = max(self._peak, active)
        if now >= max(2 * self._last_check[0], 5 / min(self.dynamics.rates)):
            change = np.abs(reading - self._last_check[1])[np.append(self.dynamics.carrying, True)]
            self._steady = (
                change.max() <= _NEGLIGIBLE * reading[-1] and not self._schedule.has_plans
            )
            self._last_check = now, reading

    def _negligible_cases(self) -> float:
        """The fraction of cases below which the infection counts as gone."""
        # Cases that an intervention holds down can multiply again, unless there is hardly one.
        few = HARDLY_A_CASE / self.system.node_classes.n if self._intervenes else math.inf
        return min(_NEGLIGIBLE * self._peak, few)

    def _is_over(self, end: float) -> bool:
        """Whether no more infections are to come. A steady state counts only without an `end`."""
        if self._schedule.may_infect:
            return False
        gone = abs(self._active_cases) <= self._negligible_cases()
        return (self._steady and end == math.inf) or (gone and not self.dynamics.may_return)

    def _step(self, until: float) -> None:
        """Take one step, and cut it short at the time when a trigger fires, if one does."""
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
        self._apply_events()

    def to_end(self, end: float) -> Array:
        """Go on to a time, or until the epidemic is over, and return `System.infections`."""
        while self.system.time < end and not self._is_over(end):
            self._step(end)
        return self.system.infections()

    def finish(self) -> Array:
        """Go on to the last of the times, and return the readings, one row for each."""
        while len(self.readings) < len(self._times):
            self._step(float(self._times[-1]))
        return np.array(self.readings)
