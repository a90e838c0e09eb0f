"""The pair equations with an ODE solver, as a `System` that `general.integration` can drive.

The solver is scipy's LSODA, or its explicit Runge-Kutta method RK45 where there are too many
unknowns for a dense Jacobian. `System` documents the methods that have no docstring here.
"""

import warnings
from copy import copy

import numpy as np
from scipy import integrate

from epiflow.errors import SolverError
from epiflow.theory.general.dynamics import Dynamics, Scaling
from epiflow.theory.general.phase_chain import COARSE, FINE, PhaseChain
from epiflow.theory.numerics import Array
from epiflow.theory.pairs.equations import Equations, tracked_states
from epiflow.theory.pairs.population import Population, Tally
from epiflow.theory.prediction import NoTheory

MOST_UNKNOWNS = 400_000
_SMALL, _MEDIUM = 200, 1_500
"""Numbers of unknowns. LSODA's Jacobian costs an evaluation for each unknown, so small systems get
LSODA at once, medium ones only once RK45 has proved slow, and larger ones never."""
_PATIENCE = 15
"""RK45 has proved slow after this many evaluations for each unknown."""
_MILD = 15
"""Rates within this factor of that at which cases recover do not make the equations stiff."""
_LARGE = 20_000
"""With more unknowns than this, the tolerance is loosened."""
_UNKNOWNS_PER_STEP = 1_000
"""This many unknowns take about as long in a step as Python does."""
_MOST_WORK = 2e9
"""The limit on the unknowns times the evaluations."""


class PairSystem:
    """The pair equations of one population and disease, and their present state `y`.

    `smallest` is the least fraction of the nodes whose growth must be resolved, and sets the
    absolute tolerance. A `rough` solution is faster, and right to about 0.002.
    """

    def __init__(
        self, population: Population, dynamics: Dynamics, smallest: float, rough: bool = False
    ) -> None:
        # Where the closure itself is approximate, fine phases and tolerances would be wasted.
        loose = dynamics.disease.reinfects or population.node_classes.network is not None
        self.chain = PhaseChain(
            dynamics, COARSE if rough or loose else FINE, tracked_states(dynamics, population)
        )
        self.equations = Equations(population, self.chain)
        self.node_classes = population.node_classes
        if self.equations.size > MOST_UNKNOWNS:
            raise NoTheory(f"the pair equations would have over {MOST_UNKNOWNS:,} unknowns")
        self.time, self.y = 0.0, np.zeros(self.equations.size)
        self._rtol = 1e-4 if rough or self.equations.size > _LARGE else 1e-5 if loose else 1e-7
        self._atol = (1e-4 if rough else 1e-6) * min(smallest, 1e-5)
        self._first_step = (0.1 if rough else 1e-4) / (max(dynamics.rates) + dynamics.avoidance)
        fastest = max(dynamics.rates) + dynamics.avoidance + population.renewal
        fastest = max(fastest, -self.chain.delay_rates.diagonal().min())
        self._explicit = rough and fastest < _MILD * dynamics.slowest_recovery
        """A rough solution takes few long steps with RK45, unless its rates are far apart."""
        self._scaling: Scaling = ()
        self._rates = self.equations.rates(())
        self._solver: integrate.OdeSolver | None = None
        self._work = 0
        self._latest: tuple[float, Array, Array] | None = None
        """The time, the state and the result of the latest `read`, which is asked for often."""

    def fill(self, entry: Array) -> None:
        now, pairs = self.equations.split(self.y), self.equations.population.pairs
        now.nodes[...] = self.node_classes.shares[..., None] * entry
        now.pairs[...] = pairs.density[:, None, None] * np.outer(
            entry[: self.equations.n_tracked], entry
        )

    def in_state(self, state: int) -> Array:
        fractions: Array = (
            self.equations.split(self.y).nodes[..., self.chain.spans[state]].sum(axis=2)
        )
        return fractions

    def shift(self, source: slice, entry: Array, chances: Array, infection_share: float) -> None:
        self.y, self._solver = self.y.copy(), None
        self.equations.shift(self.y, source, entry, chances, infection_share)

    def rescale(self, scaling: Scaling) -> None:
        if scaling != self._scaling:
            self._scaling, self._rates, self._solver = scaling, self.equations.rates(scaling), None

    def copy(self) -> "PairSystem":
        other = copy(self)
        other.y, other._solver = self.y.copy(), None
        return other

    @property
    def step_cost(self) -> float:
        return 1 + len(self.y) / _UNKNOWNS_PER_STEP

    def _slope(self, _time: float, y: Array) -> Array:
        self._work += len(y)
        return self.equations.slope(self._rates, y)

    @property
    def _method(self) -> type[integrate.OdeSolver]:
        """The solver that suits the size of the system and the work done so far."""
        size = len(self.y)
        stiff = size <= _SMALL or (size <= _MEDIUM and self._work > _PATIENCE * size**2)
        stiff &= not self._explicit
        method: type[integrate.OdeSolver] = integrate.LSODA if stiff else integrate.RK45
        return method

    def _new_solver(self, until: float) -> integrate.OdeSolver:
        """A new solver from the present state. One is needed after every jump in state or rates."""
        return self._method(
            self._slope,
            self.time,
            self.y,
            until,
            first_step=min(self._first_step, until - self.time),
            rtol=self._rtol,
            atol=self._atol,
        )

    def step(self, until: float) -> None:
        until = min(until, 1e300)
        if until - self.time < 1e-13 * until:  # The two times differ only by rounding.
            self.time, self._solver = until, None
            return
        if not isinstance(self._solver, self._method) or self._solver.t_bound != until:
            self._solver = self._new_solver(until)
        with warnings.catch_warnings(action="ignore"):
            self._solver.step()
        if self._solver.status == "failed" or not np.isfinite(self._solver.y).all():
            raise SolverError(f"the integration gave up at time {self.time:.6g}")
        if self._work > _MOST_WORK:
            raise SolverError(f"the equations are too stiff to follow past time {self.time:.6g}")
        self.time, self.y = self._solver.t, self._solver.y

    def _state_at(self, time: float) -> Array:
        """The state at a time within the last step."""
        return (
            self.y if time == self.time or not self._solver else self._solver.dense_output()(time)
        )

    def read(self, time: float) -> Array:
        if self._latest and self._latest[0] == time and self._latest[1] is self.y:
            return self._latest[2]
        y = self._state_at(time)
        states = self.equations.split(y).nodes.sum(axis=(0, 1)) @ self.chain.totals
        self._latest = time, self.y, np.append(states, self.equations.infections(y).sum())
        return self._latest[2]

    def tally(self) -> Tally:
        population, equations = self.equations.population, self.equations
        states = equations.split(self.y).nodes.sum(axis=1) @ self.chain.totals
        counts = population.by_community(equations.transmissions(self.y))
        transmissions = np.zeros((len(counts), 2, population.n_communities))
        transmissions[:, : counts.shape[1]] = counts
        return Tally(population.by_community(states.T).T, transmissions)

    def multiply(self, states: Array, groups: Array, factor: float) -> None:
        self.y, self._solver = self.y.copy(), None
        self.equations.multiply(self.y, states[self.chain.state_of], groups, factor)

    def rewind(self, time: float) -> None:
        self.y, self.time, self._solver = self._state_at(time), time, None

    def infections(self) -> Array:
        shares = np.maximum(self.node_classes.shares.sum(axis=1), 1e-300)
        infections: Array = self.equations.infections(self.y) / shares
        return infections
