"""What the lineages did on a path that has been followed to its end, as arrays over its points."""

from typing import NamedTuple

import numpy as np

from epiflow.scenario.periods import FixedSteps, GeometricSteps
from epiflow.theory.chance.lineages import Lineage
from epiflow.theory.chance.path import Path, Problem
from epiflow.theory.general.dynamics import Scaling, scale_of
from epiflow.theory.numerics import Array

_RIPPLE = 0.02
"""A negative number of cases that is smaller than this does no harm."""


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

    @property
    def from_outside(self) -> Array:
        """By point: all that were not infected by the lineage's own cases."""
        total: Array = (self.moved + self.imported + self.crossed).sum(axis=1)
        return total


class Record:
    """Follows a path until the epidemic is over or cut off, and holds what happened on it."""

    def __init__(self, path: Path) -> None:
        self.path, self.problem = path, path.problem
        self.sizes = np.clip(path.to_end(self.problem.question.end), 0, 1)
        """By group: the fraction that is ever infected."""
        self.size = float(self.sizes @ path.system.node_classes.shares.sum(axis=1))
        self.times = np.array([point.time for point in path.points])
        self.scalings = {x: k for k, x in enumerate(dict.fromkeys(p.scaling for p in path.points))}
        """Each set of `scale` interventions that is ever active, with a number."""
        self.scaling_at = np.array([self.scalings[point.scaling] for point in path.points])
        """By point: the number of the set that holds from there on."""
        self._states = path.n * np.array([point.tally.states for point in path.points])
        self._transmissions = path.n * np.array([x.tally.transmissions for x in path.points])
        self.inflows = [self._inflow(lineage) for lineage in self.problem.lineages]
        counts = [self._states[:, x.community] @ x.states for x in self.problem.lineages]
        self.cases = [np.maximum(x, 0) for x in counts]
        """By lineage and point: the number of cases."""
        self.overshoots = [x < -_RIPPLE for x in counts]
        """By lineage and point: whether that number is below 0, as a fixed delay's phases allow."""

    def waning(self, lineage: Lineage) -> Array:
        """By point: how fast nodes become susceptible by themselves, for each one that is."""
        dynamics, states = self.problem.dynamics, self._states[:, lineage.community]
        open_states = dynamics.changed_by_neighbours & ~dynamics.carrying
        rates = self._own_rates(lineage, ()) @ open_states * ~(open_states | dynamics.carrying)
        waning: Array = np.maximum(states @ rates, 0) / np.maximum(states @ open_states, 1)
        return waning

    def _own_rates(self, lineage: Lineage, scaling: Scaling) -> Array:
        """[state, state]: the rates that need no neighbour, with 1 / mean for each delay."""
        rates = spontaneous_rates(self.problem, lineage, scaling)
        for state, delays in enumerate(self.problem.dynamics.delays):
            for law, to in delays:
                assert not isinstance(law, FixedSteps | GeometricSteps)
                rates[state] += to / law.mean
        return rates

    def _inflow(self, lineage: Lineage) -> Inflow:
        dynamics, times, community = self.problem.dynamics, self.times, lineage.community
        moved, imported, crossed, own = np.zeros((4, len(times), dynamics.n_states))
        for move in self.path.moves:
            if not lineage.states[move.source]:
                moved[np.searchsorted(times, move.time) :] += move.counts[community] * move.to
        states = self._states[:, community]
        time_in_state = np.diff(times)[:, None] * (states[1:] + states[:-1]) / 2
        for scaling, number in self.scalings.items():
            spent = time_in_state * (self.scaling_at[:-1, None] == number)
            rates = self._own_rates(lineage, scaling) * np.outer(~lineage.states, lineage.states)
            for inflow, sources in ((imported, ~dynamics.carrying), (crossed, dynamics.carrying)):
                inflow[1:] += np.cumsum((spent * sources) @ rates, axis=0)
        for number, contact in enumerate(dynamics.contacts):
            within, across = self._transmissions[:, number, :, community].T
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
