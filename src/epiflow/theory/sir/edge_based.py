"""The large-population limit of avoidance for any degree law, period law and target.

The equations follow the edge ends of one node that is kept susceptible; docs/theory-avoidance.md
derives them and defines the symbols. The state is 1 - θ, Λ, the loss of φB, φU, χB and χU; the
time, and φ and χ of the first cases; and then the age profiles (nodes, φ, χ) of the exposed and
infectious stages. The first cases all have one age, which no smooth profile could hold.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft

from epiflow.errors import SolverError
from epiflow.jit import helper, kernel
from epiflow.scenario.periods import Fixed, Period
from epiflow.theory.numerics import periods, solvers
from epiflow.theory.numerics.ageing import SKIPPED, stage
from epiflow.theory.numerics.solvers import Vector
from epiflow.theory.sir.epidemic import Epidemic

_SCALARS = 9
_ANYONE, _SUSCEPTIBLE, _NON_INFECTIOUS = range(3)
_TARGETS = {"susceptible": _SUSCEPTIBLE, "non_infectious": _NON_INFECTIOUS}
_ORDERS = (4, 5, 7, 10, 14)
_NONE_LEFT = 1e-12
_COURSE_STEPS = 4096

SIZE_ACCURACY = 5e-5
COURSE_ACCURACY = 1e-3


@helper
def _generating(table: Vector, theta: float) -> tuple[float, float, float]:
    """ψ, ψ'/ψ and ψ''/ψ'. The lowest power of θ is factored out, so the ratios never underflow."""
    power, s0, s1, s2 = 1.0, 0.0, 0.0, 0.0
    for row in range(len(table)):
        k = table[row, 0]
        if row:
            gap = k - table[row - 1, 0]
            power *= theta if gap == 1 else theta**gap
            if power < 1e-280:
                break
        term = table[row, 1] * power
        s0, s1, s2 = s0 + term, s1 + k * term, s2 + k * (k - 1) * term
    return s0 * theta ** table[0, 0], s1 / (s0 * theta), s2 / max(s1 * theta, 1e-300)


@helper
def _level(weights: Vector, y: Vector, start: int) -> float:
    total = 0.0
    for j in range(len(weights)):
        total += weights[j] * y[start + j]
    return total


@helper
def _age(system: Vector, band: int, y: Vector, out: Vector, start: int, inflow: float) -> float:
    """Write A z + B x, and return the flow out of the stage. `system` is A, then B, then W."""
    size = system.shape[1]
    for j in range(size):
        change = system[size, j] * inflow
        for k in range(max(0, j - band), min(size, j + band + 1)):
            change += system[j, k] * y[start + k]
        out[start + j] = change
    return inflow - _level(system[size + 1], out, start)


@kernel
def _slope(
    y: Vector, still: float, out: Vector, numbers: Vector, table: Vector, latent: Vector,
    infectious: Vector,
) -> None:  # fmt: skip
    """`still` is the chance that a first case has not recovered yet."""
    lam, omega, rewiring, target, unseeded, ends, immune, gain = numbers[:8]
    latent_band, band = int(numbers[8]), int(numbers[9])
    cohort = numbers[10]
    waiting, ages = latent.shape[1], infectious.shape[1]
    first = _SCALARS + 3 * waiting
    weights = infectious[ages + 1]
    i = _level(weights, y, first) + still * cohort
    phi_i = gain * _level(weights, y, first + ages) + still * y[7]
    chi_i = gain * _level(weights, y, first + 2 * ages) + still * y[8]
    phi_b, phi_u, chi_b, chi_u = ends - y[2], y[3], y[4], y[5]

    psi, own, other = _generating(table, max(1 - y[0], 1e-12))
    s = unseeded * psi * math.exp(-y[1])
    h_u, h_b = lam * (phi_i * own + chi_i), lam * (phi_i * other + chi_i)
    candidates = 1.0
    if target != _ANYONE:
        candidates = _NONE_LEFT + (s if target == _SUSCEPTIBLE else max(1 - i, s + immune))
    a = rewiring * s / candidates
    onto_exposed = 0.0 if target == _SUSCEPTIBLE else rewiring / candidates
    onto_infectious = rewiring if target == _ANYONE else 0.0

    out[0], out[1], out[2] = lam * phi_i, lam * chi_i, h_b * phi_b
    out[3] = a * phi_i - h_u * phi_u
    out[4] = a * phi_i * own - h_b * chi_b
    out[5] = 2 * a * chi_i - h_u * chi_u
    out[6] = 1.0 if cohort else 0.0
    out[7] = onto_infectious * phi_i * cohort - (lam + omega) * y[7]
    out[8] = onto_infectious * chi_i * cohort - (lam + omega) * y[8]
    inflows = (h_u * s, h_b * phi_b + h_u * phi_u, h_b * chi_b + h_u * chi_u)
    for field in range(3):
        exposed_at, infectious_at = _SCALARS + field * waiting, first + field * ages
        onset = _age(latent, latent_band, y, out, exposed_at, inflows[field])
        _age(infectious, band, y, out, infectious_at, onset)
        if field:
            moving = phi_i if field == 1 else chi_i
            for j in range(waiting):
                out[exposed_at + j] += onto_exposed * moving * y[_SCALARS + j]
            for j in range(ages):
                gained = onto_infectious * moving * y[first + j]
                out[infectious_at + j] += gained - (lam + omega) * y[infectious_at + j]


class _System:
    """The equations at one resolution, started from a fraction `seeds`."""

    def __init__(self, epidemic: Epidemic, seeds: float, order: int) -> None:
        people, total = epidemic.people, epidemic.infection + epidemic.breaking
        growth = max(epidemic.growth_rate() or 0.0, 1e-300)
        infectious = stage(epidemic.period, total + growth, order)
        latent = stage(epidemic.latent, total + growth, order) if epidemic.latent else SKIPPED
        seeded = min(seeds / people.total, 1.0)
        # Makes R0 exact, which matters at the threshold, where any error in it would dominate.
        gain = epidemic.transmissibility / epidemic.infection / infectious.time_spent(total)
        # Where age does not matter, or the first cases are too few to, they join the profile.
        cohort = seeds if epidemic.recovery is None and seeds > 1e-7 else 0.0
        self._cohort_period = epidemic.period if cohort else None
        self.unseeded, self.time_scale = 1 - seeded, 1 / (total + growth)
        self.present = people.shares > 0
        self.degrees, self.shares = people.law.degrees[self.present], people.shares[self.present]
        numbers = np.array([
            epidemic.infection, epidemic.breaking, epidemic.rewiring,
            _TARGETS.get(epidemic.target, _ANYONE), 1 - seeded, (1 - seeded) * people.moment(1),
            1 - people.total, gain, latent.band, infectious.band, cohort,
        ])  # fmt: skip
        self._arguments = (
            numbers,
            np.column_stack([self.degrees.astype(float), self.shares]),
            *(np.vstack(part[:3]) for part in (latent, infectious)),
        )
        first_cases = np.array([seeds, seeded * people.moment(1), 0])
        profiles = np.outer(first_cases * (not cohort), infectious.entry)
        self.start = np.concatenate([np.zeros(_SCALARS + 3 * len(latent.entry)), profiles.ravel()])
        self.start[7] = first_cases[1] if cohort else 0.0
        ends = (np.outer([0, 1, 1], part.weights).ravel() for part in (latent, infectious))
        self._ends = np.concatenate([np.zeros(_SCALARS), *ends])
        self._out = np.empty_like(self.start)
        self.seeds = seeds

    def _still(self, y: Vector) -> float:
        period = self._cohort_period
        return float(periods.survival(period, max(y[6], 0.0))) if period else 0.0

    def slope(self, _time: float, y: Vector) -> Vector:
        _slope(y, self._still(y), self._out, *self._arguments)
        return self._out

    def infected(self, y: Vector) -> Any:
        """The fraction ever infected, in one state or in each row of several."""
        log_theta = np.log1p(-np.minimum(y[..., 0], 1 - 1e-16))
        hazard = np.multiply.outer(log_theta, self.degrees) - y[..., 1, None]
        return self.seeds + self.unseeded * (-np.expm1(hazard) @ self.shares)

    def activity(self, y: Vector) -> float:
        """The edge ends of a susceptible whose partners are, or will be, infectious."""
        return abs(float(self._ends @ y + self._still(y) * (y[7] + y[8]))) if y[1] < 40 else 0.0


def _refined(
    epidemic: Epidemic, seeds: float, accuracy: float, solve: Callable[[_System], Any]
) -> Any:
    """Raise the resolution in age until two in a row agree."""
    previous = solve(_System(epidemic, seeds, _ORDERS[0]))
    latent_rate = epidemic.latent is None or epidemic.latent.type == "exponential"
    if epidemic.recovery is not None and latent_rate:
        return previous
    for order in _ORDERS[1:]:
        latest = solve(_System(epidemic, seeds, order))
        if (change := np.abs(latest - previous).max()) <= accuracy:
            return latest
        previous = latest
    raise SolverError(f"the two finest resolutions in age still differ by {change:.1e}")


def final_size(epidemic: Epidemic, seeds: float) -> float:
    """The fraction ever infected from a positive fraction `seeds`."""
    exact_in_age = epidemic.recovery is not None and epidemic.latent is None

    def solve(system: _System) -> Any:
        rtol = 1e-9 if exact_in_age else 1e-7
        end = solvers.final_state(
            system.slope, system.start, system.activity, system.time_scale, rtol
        )
        return system.infected(end)

    return min(float(_refined(epidemic, seeds, SIZE_ACCURACY, solve)), epidemic.people.total)


def _passed(period: Period | None, grid: Vector, entered: Vector) -> Vector:
    """How many have left a stage by each time, given how many have entered it since time 0."""
    if isinstance(period, Fixed):
        return np.interp(grid - period.mean, grid, entered, left=0.0)
    left = 1 - periods.survival(period, grid[:-1] + grid[1] / 2)
    size = 2 * len(left)
    passed = fft.irfft(fft.rfft(np.diff(entered), size) * fft.rfft(left, size), size)
    return np.concatenate([[0.0], passed[: len(left)]])


def time_course(epidemic: Epidemic, seeds: float, times: Vector) -> dict[str, Vector]:
    """The fraction in each state.

    Only the cumulated infections come from the equations. The states are their convolutions with
    the true period laws, which keeps the kinks of a fixed period sharp.
    """
    lengths = [period.mean for period in (epidemic.period, epidemic.latent) if period]
    shortest = min([*lengths, 1 / max(epidemic.growth_rate() or 0.0, 1e-300)])
    end = max(float(times[-1]), 1e-300)
    grid = np.linspace(
        0, end, int(np.clip(100 * end / shortest, _COURSE_STEPS, 64 * _COURSE_STEPS)) + 1
    )

    def solve(system: _System) -> Any:
        states = solvers.states_at(system.slope, system.start, grid, seeds * 1e-9)
        return np.concatenate([system.infected(part) for part in np.array_split(states, 16)])

    new = np.zeros(len(grid))
    if epidemic.infection > 0 and epidemic.people.law.mean > 0:
        new = _refined(epidemic, seeds, COURSE_ACCURACY, solve) - seeds
    onsets = _passed(epidemic.latent, grid, new) if epidemic.latent else new
    recoveries = _passed(epidemic.period, grid, onsets)
    new, onsets, recoveries = (np.interp(times, grid, y) for y in (new, onsets, recoveries))
    still = seeds * periods.survival(epidemic.period, times)
    course = {
        "susceptible": epidemic.people.total - seeds - new,
        "exposed": new - onsets,
        "infected": still + onsets - recoveries,
        "recovered": 1 - epidemic.people.total + seeds - still + recoveries,
    }
    if not epidemic.latent:
        del course["exposed"]
    return {"time": times} | {state: np.clip(y, 0, 1) for state, y in course.items()}
