"""A disease as a continuous-time Markov chain, in which each state is divided into *phases*.

A state that is left only at constant rates has one phase. A delay of any other law becomes several,
by its phase-type distribution (`numerics.phase_type`). A state with competing delays has a phase
for each combination of theirs. See docs/theory-compartments.md, under "Accuracy".
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from epiflow.scenario.periods import Fixed, FixedSteps, GeometricSteps
from epiflow.theory.general.dynamics import Delay, Dynamics, Scaling, scale_of
from epiflow.theory.numerics import Array
from epiflow.theory.numerics.phase_type import phases_of
from epiflow.theory.prediction import NoTheory

FINE, COARSE = 32, 16
"""The two numbers of phases that a theory may choose for a delay that is fixed or nearly so."""
_MOST_PHASES = 400
_MOST_COHORTS = 6


class _StatePhases(NamedTuple):
    """The phases of one state."""

    entry: Array
    """The chance of entering the state at each phase."""
    generator: Array
    """[from phase, to phase]: the rates within the state."""
    exits: Array
    """[phase, state]: the rate at which a delay ends in that phase and leads to that state."""


def _competing(one: _StatePhases, other: _StatePhases) -> _StatePhases:
    """Two delays that run side by side until the first ends: the Kronecker sum of their phases."""
    sizes = len(one.entry), len(other.entry)
    if sizes[0] * sizes[1] > _MOST_PHASES:
        raise NoTheory("delays that compete in one state are too many or too narrow to follow")
    return _StatePhases(
        np.kron(one.entry, other.entry),
        np.kron(one.generator, np.eye(sizes[1])) + np.kron(np.eye(sizes[0]), other.generator),
        np.repeat(one.exits, sizes[1], axis=0) + np.tile(other.exits, (sizes[0], 1)),
    )


def competing_delays(delays: list[Delay]) -> list[Delay]:
    """The delays that can be the first to end. Of several fixed ones, only the shortest can."""
    fixed = [(x.law.mean, k) for k, x in enumerate(delays) if isinstance(x.law, Fixed)]
    late = {place for _, place in sorted(fixed)[1:]}
    return [delay for place, delay in enumerate(delays) if place not in late]


def _state_phases(dynamics: Dynamics, delays: list[Delay], most: int) -> _StatePhases:
    """The phases of a state with these delays. A single narrow delay gets `most` phases."""
    parts = [_StatePhases(np.ones(1), np.zeros((1, 1)), np.zeros((1, dynamics.n_states)))]
    for law, to in delays:
        assert not isinstance(law, FixedSteps | GeometricSteps)
        fastest = max(dynamics.rates) + dynamics.avoidance
        phase_type = phases_of(law, most if len(delays) == 1 else COARSE, fastest)
        generator = phase_type.generator
        parts.append(
            _StatePhases(phase_type.entry, generator, np.outer(-generator.sum(axis=1), to))
        )
    return reduce(_competing, parts)


class Cohort(NamedTuple):
    """An extra phase for nodes that enter a state with a fixed delay at the same moment.

    The ordinary phases would blur the moment at which they all leave. So they wait in this phase,
    and the integrator moves them on, to the distribution `to`, after the time `length`.
    """

    state: int
    phase: int
    length: float
    to: Array


class PhaseChain:
    """The phases of all states, and the spontaneous transitions between them.

    The states in the mask `first` get the lowest phases, so that equations which need only those
    can use a leading slice. `most` is `FINE` or `COARSE`. Matrices lead from rows to columns.
    """

    def __init__(self, dynamics: Dynamics, most: int, first: Array) -> None:
        self.dynamics = dynamics
        self.spans: dict[int, slice] = {}
        """By state: its phases, with its cohorts last."""
        self.cohorts: list[Cohort] = []
        parts, self.size = {}, 0
        for state in np.argsort(~first, kind="stable").tolist():
            delays = competing_delays(dynamics.delays[state])
            parts[state] = _state_phases(dynamics, delays, most)
            end = self.size + len(parts[state].entry)
            if len(delays) == 1 and isinstance(delays[0].law, Fixed):
                length, count = delays[0].law.mean, min(dynamics.n_cohorts, _MOST_COHORTS)
                self.cohorts += [Cohort(state, end + k, length, delays[0].to) for k in range(count)]
                end += count
            self.spans[state], self.size = slice(self.size, end), end
        if self.size > _MOST_PHASES:
            raise NoTheory(f"the states and delays need over {_MOST_PHASES} phases")
        self.state_of = np.concatenate([[k] * (x.stop - x.start) for k, x in self.spans.items()])
        """By phase: its state."""
        self.totals = np.eye(dynamics.n_states)[self.state_of]
        """[phase, state]: 1 where the phase belongs to the state. It sums phases into states."""
        self.entries = np.zeros((dynamics.n_states, self.size))
        """[state, phase]: the chance that a node which enters the state begins in the phase."""
        self.delay_rates = np.zeros((self.size, self.size))
        """[from phase, to phase]: the rates by which the delays run and end."""
        exits = np.zeros((self.size, dynamics.n_states))
        for state, part in parts.items():
            phases = slice(self.spans[state].start, self.spans[state].start + len(part.entry))
            self.entries[state, phases] = part.entry
            self.delay_rates[phases, phases], exits[phases] = part.generator, part.exits
        self.delay_rates += exits @ self.entries

    def generator(self, scaling: Scaling) -> Array:
        """[from phase, to phase]: the rates of the spontaneous transitions that all nodes share."""
        matrix = self.delay_rates.copy()
        for transition in self.dynamics.rate_transitions:
            if transition.by is None and transition.described.factor is None:
                rate = transition.rate * scale_of(scaling, transition)[0]
                phases = self.spans[transition.source]
                matrix[phases] += rate * (transition.to @ self.entries)
                matrix[phases, phases] -= rate * np.eye(phases.stop - phases.start)
        return matrix

    def infection_rates(self, generator: Array) -> Array:
        """By phase: the rate at which a generator's transitions infect a node, as imports do."""
        carrying = self.dynamics.carrying[self.state_of]
        rates: Array = (generator @ carrying) * ~carrying
        return rates
