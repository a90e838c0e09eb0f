"""The life of a lineage's cases, which is the same on every path: its phases and its edges."""

from functools import cache, cached_property

import numpy as np
from scipy import linalg

from epiflow.theory.chance.path import Moved, Problem
from epiflow.theory.chance.record import spontaneous_rates
from epiflow.theory.chance.typical_case import TypicalCase, own_contacts, profile
from epiflow.theory.general.dynamics import Scaling
from epiflow.theory.general.phase_chain import COARSE, PhaseChain
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import NoTheory


class Life:
    """One lineage's phases, the rates between them, and how fast its equal edges are lost."""

    def __init__(self, problem: Problem, number: int) -> None:
        self.problem, self.number, self.lineage = problem, number, problem.lineages[number]
        dynamics, states = problem.dynamics, self.lineage.states
        chain = PhaseChain(dynamics, COARSE, states)
        self.state_of = chain.state_of[states[chain.state_of]]
        """By phase of the lineage: its state."""
        phases = slice(len(self.state_of))
        self.entries, self._delays = chain.entries[:, phases], chain.delay_rates[phases, phases]
        contacts = own_contacts(dynamics, self.lineage)
        if not contacts:
            raise NoTheory("some cases change state for ever without transmitting")
        rates = np.array([contact.rate for contact in contacts])
        self._entry = (rates + 1e-300) @ np.array([x.to for x in contacts]) @ self.entries
        exposure, _ = self._exposure(profile(contacts, rates)[self.state_of], 0.0)
        self.case = TypicalCase(dynamics, problem.population, self.lineage, exposure)
        avoids = dynamics.avoids[[contact.source for contact in contacts]].any()
        self.breaking = (dynamics.avoidance * avoids * dynamics.avoided)[self.state_of]
        self.rates = cache(lambda scaling: self.case.rates(scaling)[self.state_of])
        """Given some `scale` interventions, by phase: how fast an edge transmits."""
        self._moves: dict[tuple[Scaling, float], Array] = {}

    def generator(self, scaling: Scaling) -> Array:
        """[phase, phase]: the rates within the lineage. Rows add up to minus that of leaving it."""
        rates = spontaneous_rates(self.problem, self.lineage, scaling)[self.state_of]
        generator: Array = self._delays + rates @ self.entries - np.diag(rates.sum(axis=1))
        return generator

    def _exposure(self, rates: Array, loss: Array | float) -> tuple[float, float]:
        """The integral of `rates` over a case's life, and that of its age times them.

        Time at which an edge has been lost does not count. A case that never recovers is cut off
        long after it has transmitted along every edge.
        """
        ending = np.ones(len(rates)) * (loss + rates.max() / 100 + 1e-100)
        inverse = np.linalg.inv(np.diag(ending) - self.generator(()))
        visits = self._entry / (self._entry.sum() or 1.0) @ inverse
        return max(float(visits @ rates), 1e-100), float(visits @ inverse @ rates)

    @cached_property
    def generation_time(self) -> float:
        """The mean age at which a case transmits, without interventions."""
        rates = self.rates(())
        total, weighted = self._exposure(rates, rates + self.breaking)
        return weighted / total

    def moves(self, scaling: Scaling, step: float) -> Array:
        """[phase, phase]: the chance of that change within a step."""
        if (scaling, step) not in self._moves:
            self._moves[scaling, step] = linalg.expm(self.generator(scaling) * step)
        return self._moves[scaling, step]

    def moved(self, move: Moved) -> Array:
        """[phase, phase]: the chance of that change in a move by an intervention."""
        taken = move.chances[self.lineage.community] * (self.state_of == move.source)
        matrix: Array = np.diag(1 - taken) + np.outer(taken, move.to @ self.entries)
        return matrix
