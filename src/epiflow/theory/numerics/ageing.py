"""A period of any law as a small linear system, so that age structure fits into an ODE.

With z' = A z + B x(t), the number still in the stage is W z. An exponential period needs one
variable. For other laws, z holds the entries of each past age, on panels that widen with age, in
Legendre polynomials (an upwind discontinuous Galerkin scheme), and W integrates them against the
survival function.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from epiflow.scenario.periods import Exponential, Period
from epiflow.theory.numerics import periods
from epiflow.theory.numerics.solvers import Vector

_WIDENING = 3.0
_CHANCES = np.concatenate([1 - np.geomspace(1e-12, 0.4, 14), np.geomspace(0.5, 1e-12, 14)])


class Stage(NamedTuple):
    """A, B and W. Row j of A is zero outside the columns `j - band` to `j + band`."""

    matrix: Vector
    entry: Vector
    weights: Vector
    band: int

    def time_spent(self, loss: float) -> float:
        """The mean time in the stage, if it is also left at rate `loss`."""
        shifted = loss * np.eye(len(self.entry)) - self.matrix
        return float(self.weights @ np.linalg.solve(shifted, self.entry))


SKIPPED = Stage(np.zeros((0, 0)), np.zeros(0), np.zeros(0), 0)


def _panel_weights(period: Period, low: float, high: float, order: int) -> Vector:
    cuts = np.concatenate([periods.outlasted_with(period, _CHANCES), high / 4.0 ** np.arange(20)])
    cuts = np.unique(np.clip([low, *cuts], low, high))
    nodes, weights = legendre.leggauss(12)
    half = np.diff(cuts)[:, None] / 2
    ages = (cuts[:-1, None] + half * (nodes + 1)).ravel()
    mass = (half * weights).ravel() * periods.survival(period, ages)
    result: Vector = mass @ legendre.legvander(2 * (ages - low) / (high - low) - 1, order - 1)
    return result


@lru_cache(maxsize=256)
def _panels(period: Period, count: int, order: int) -> Stage:
    oldest = float(periods.outlasted_with(period, 1e-8))
    edges = [0.0, *(oldest / _WIDENING ** np.arange(count)[::-1])]
    j, k = np.ogrid[:order, :order]
    within = np.where((k < j) & ((j - k) % 2 == 1), 2.0, 0.0) - 1
    matrix, entry, weights = np.zeros((count * order,) * 2), *np.zeros((2, count * order))
    for panel, (low, high) in enumerate(zip(edges, edges[1:], strict=False)):
        rows = slice(panel * order, (panel + 1) * order)
        scale = (2 * j + 1) / (high - low)
        matrix[rows, rows] = scale * within
        if panel:
            matrix[rows, rows.start - order : rows.start] = scale * (-1.0) ** j
        else:
            entry[rows] = (scale * (-1.0) ** j).ravel()
        weights[rows] = _panel_weights(period, low, high, order)
    # As values at Gauss points all variables have one scale, which a step-size control needs.
    values = np.kron(np.eye(count), legendre.legvander(legendre.leggauss(order)[0], order - 1))
    back = np.linalg.inv(values)
    return Stage(values @ matrix @ back, values @ entry, weights @ back, 2 * order)


def stage(period: Period | None, fastest_rate: float, order: int) -> Stage:
    """The system for a period, resolving changes at the given rate with `order` terms a panel."""
    if period is None or isinstance(period, Exponential):
        return Stage(np.array([[-1 / period.mean if period else 0.0]]), np.ones(1), np.ones(1), 0)
    youngest = min(period.mean, 2 / fastest_rate)
    ratio = float(periods.outlasted_with(period, 1e-8)) / youngest
    return _panels(period, 1 + max(0, int(np.ceil(np.log(ratio) / np.log(_WIDENING)))), order)
