"""Roots and differential equations that raise `SolverError` and never return a guess."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, optimize

from epiflow.errors import SolverError

Vector = NDArray[Any]
Slope = Callable[[float, Vector], Any]

_MOST_STEPS = 50_000
_MOST_EVALUATIONS = 400_000
_STRIDE = 1.03


def root(
    function: Callable[[float], float], low: float, high: float, precision: float = 1e-14
) -> float:
    """The root between two points where the signs differ, to a relative precision."""
    try:
        return float(
            optimize.brentq(function, low, high, xtol=1e-300, rtol=precision, maxiter=1200)
        )
    except (ValueError, RuntimeError) as error:
        raise SolverError(f"no root was found between {low:g} and {high:g} ({error})") from None


def rising_root(function: Callable[[float], float], guess: float) -> float:
    """The positive root of a rising function that is known to have one."""
    low = high = guess
    while function(low) > 0 and low > 1e-290:
        low, high = low / 4, low
    while function(high) < 0 and high < 1e290:
        low, high = high, high * 4
    return root(function, low, high)


class Stepper:
    """Integrates on from time 0, to one later time after another."""

    def __init__(self, slope: Slope, start: Vector, rtol: float, atol: Any) -> None:
        self._ode = integrate.ode(slope).set_initial_value(start)
        self._ode.set_integrator("lsoda", rtol=rtol, atol=atol, nsteps=_MOST_STEPS)

    def to(self, time: float) -> Vector:
        """The state at a time."""
        state: Vector = self._ode.integrate(time) if time > self._ode.t else self._ode.y
        if not (self._ode.successful() and np.isfinite(state).all()):
            raise SolverError(f"the integration gave up at time {self._ode.t:.6g}")
        return state.copy()


def states_at(slope: Slope, start: Vector, times: Vector, atol: Any, rtol: float = 1e-9) -> Vector:
    """The solution at rising times from 0, one row each."""
    stepper = Stepper(slope, start, rtol, atol)
    with warnings.catch_warnings(action="ignore"):
        return np.array([stepper.to(time) for time in times])


def final_state(
    slope: Slope,
    start: Vector,
    activity: Callable[[Vector], float],
    time_scale: float,
    rtol: float = 1e-9,
) -> Vector:
    """The state of an autonomous system once `activity` has fallen to `rtol` times its peak.

    No end time is fixed: just above the threshold an epidemic takes arbitrarily long. The absolute
    tolerance follows the peak, which grows by many orders of magnitude from a small start.
    """
    state, peak, scale = start, activity(start), 0.0
    time, restarted = time_scale, 0.0
    evaluations = 0

    def counted(now: float, y: Vector) -> Any:
        nonlocal evaluations
        evaluations += 1
        # An exception cannot pass through the solver, but it gives up on NaN.
        return slope(now, y) if evaluations < _MOST_EVALUATIONS else y * np.nan

    if peak == 0:
        return start
    with warnings.catch_warnings(action="ignore"):
        while time < 1e20 * time_scale:
            if min(peak, 1) > 100 * scale:
                scale, restarted = min(peak, 1), time / _STRIDE if scale else 0.0
                stepper = Stepper(counted, state, rtol, rtol * scale / 10)
            elif activity(state) <= rtol * peak:
                return state
            state = stepper.to(time - restarted)
            peak = max(peak, activity(state))
            time *= _STRIDE
    raise SolverError("the epidemic had not ended when the integration stopped")
