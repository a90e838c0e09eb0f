"""The pair equations as a system that can be followed through a scenario."""

import warnings

import numpy as np
from scipy import integrate

from epiflow.errors import SolverError
from epiflow.theory.general.chain import COARSE, FINE, Chain
from epiflow.theory.general.course import Course, Scaling
from epiflow.theory.numerics.solvers import Vector
from epiflow.theory.pairs.equations import Equations, watchers
from epiflow.theory.pairs.population import Population
from epiflow.theory.prediction import NoTheory

MOST_UNKNOWNS = 400_000
_SMALL, _MEDIUM = 200, 1_500
"""A method for stiff equations costs evaluations in proportion to the unknowns. Small systems get
it at once, and medium ones when an explicit method has cost as much."""
_PATIENCE = 15
_LARGE = 20_000
_MOST_WORK = 2e9
"""Unknowns times evaluations."""


class PairSystem:
    """`smallest` is the least fraction of the nodes whose growth must be followed."""

    def __init__(self, population: Population, course: Course, smallest: float) -> None:
        rough = course.disease.reinfects or population.crowd.network is not None
        self.chain = Chain(course, COARSE if rough else FINE, watchers(course, population))
        self.equations, self.crowd = Equations(population, self.chain), population.crowd
        if self.equations.size > MOST_UNKNOWNS:
            raise NoTheory(f"the pair equations would have over {MOST_UNKNOWNS:,} unknowns")
        self.time, self.y = 0.0, np.zeros(self.equations.size)
        self._rtol = 1e-4 if self.equations.size > _LARGE else 1e-5 if rough else 1e-7
        self._atol = 1e-6 * min(smallest, 1e-5)
        self._scaling: Scaling = ()
        self._solver: integrate.OdeSolver | None = None
        self._work = 0

    def fill(self, entry: Vector) -> None:
        """Put every node into these phases."""
        now, pairs = self.equations.split(self.y), self.equations.population.pairs
        now.nodes[...] = self.crowd.shares[..., None] * entry
        now.pairs[...] = pairs.density[:, None, None] * np.outer(
            entry[: self.equations.rows], entry
        )

    def held(self, state: int) -> Vector:
        """The fraction of all nodes that is in a state, by class."""
        held: Vector = self.equations.split(self.y).nodes[..., self.chain.spans[state]].sum(axis=2)
        return held

    def shift(self, source: slice, entry: Vector, chances: Vector, infecting: float) -> None:
        """Move nodes from some phases to others, with a chance for each class."""
        self.y, self._solver = self.y.copy(), None
        self.equations.shift(self.y, source, entry, chances, infecting)

    def rescale(self, scaling: Scaling) -> None:
        """Take these factors from now on."""
        if scaling != self._scaling:
            self._scaling, self._solver = scaling, None
            self.equations.rescale(scaling)

    def _slope(self, time: float, y: Vector) -> Vector:
        self._work += len(y)
        return self.equations.slope(time, y)

    @property
    def _method(self) -> type[integrate.OdeSolver]:
        size = len(self.y)
        stiff = size <= _SMALL or (size <= _MEDIUM and self._work > _PATIENCE * size**2)
        method: type[integrate.OdeSolver] = integrate.LSODA if stiff else integrate.RK45
        return method

    def _started(self, until: float) -> integrate.OdeSolver:
        course = self.chain.course
        return self._method(
            self._slope,
            self.time,
            self.y,
            until,
            first_step=min(1e-4 / (max(course.rates) + course.avoidance), until - self.time),
            rtol=self._rtol,
            atol=self._atol,
        )

    def step(self, until: float) -> None:
        """Go on by one step, but no further than a time."""
        until = min(until, 1e300)
        if until - self.time < 1e-13 * until:  # two dates that differ only by rounding
            self.time, self._solver = until, None
            return
        if not isinstance(self._solver, self._method) or self._solver.t_bound != until:
            self._solver = self._started(until)
        with warnings.catch_warnings(action="ignore"):
            self._solver.step()
        if self._solver.status == "failed" or not np.isfinite(self._solver.y).all():
            raise SolverError(f"the integration gave up at time {self.time:.6g}")
        if self._work > _MOST_WORK:
            raise SolverError(f"the equations are too stiff to follow past time {self.time:.6g}")
        self.time, self.y = self._solver.t, self._solver.y

    def _at(self, time: float) -> Vector:
        return (
            self.y if time == self.time or not self._solver else self._solver.dense_output()(time)
        )

    def read(self, time: float) -> Vector:
        """The reading at a time within the last step."""
        then = self.equations.split(self._at(time))
        return np.append(then.nodes.sum(axis=(0, 1)) @ self.chain.totals, then.infections.sum())

    def rewind(self, time: float) -> None:
        """Go back to a time within the last step."""
        self.y, self.time, self._solver = self._at(time), time, None

    def infections(self) -> Vector:
        """By group: the infections so far for each node."""
        shares = np.maximum(self.crowd.shares.sum(axis=1), 1e-300)
        infections: Vector = self.equations.split(self.y).infections / shares
        return infections
