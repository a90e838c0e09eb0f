"""Where on a path a lineage has few cases, and yet goes on to grow."""

from typing import NamedTuple

import numpy as np

from epiflow.theory.chance.path import Path
from epiflow.theory.numerics import Array

_FEW, _FEW_SHARE = 150, 1 / 15
"""Cases are few below this number and this share of the community, and many from twice that."""
_RISE = 1.15
"""Cases that never multiply by this much are only fading, however many come from outside."""
_LATE_SHARE = 0.05
"""Cases from outside are left to the equations once they add less than this share to the end."""


class Bottleneck(NamedTuple):
    """A stretch of a path in which chance decides what becomes of a lineage."""

    narrowest: float
    """The time with the fewest cases, once nearly all that matter have come in from outside.

    All the chance of the stretch is put into one factor on the cases at this time. They are then so
    few that the equations are linear in them, even if the factor is large.
    """
    lineage: int
    start: float
    end: float
    triggered: bool
    """Whether a trigger ends the stretch. The cases at its end are then the same in every run."""


def _growth(cases: Array, joined: Array) -> Array:
    """By point: the logarithm of what one case at the first point has multiplied to.

    `joined` is the number that come from outside in each step.
    """
    before, after = cases[:-1] + joined, cases[1:]
    ratios = np.divide(after, before, out=np.ones_like(after), where=(before > 0) & (after > 0))
    return np.append(0.0, np.cumsum(np.log(ratios)))


def _narrowest(cases: Array, joined: Array, growth: Array) -> int:
    """The point of `Bottleneck.narrowest`, given arrays that cover just the stretch."""
    descendants = np.append(cases[0], joined) * np.exp(growth[-1] - growth)
    later = descendants.sum() - np.cumsum(descendants)
    possible = (later <= _LATE_SHARE * descendants.sum()) & (cases > 0)
    return int(np.argmin(np.where(possible, cases, np.inf)))


def next_bottleneck(path: Path, number: int, settled: float) -> Bottleneck | None:
    """A lineage's first bottleneck from the time `settled` on; None if it has no more."""
    lineage, times = path.problem.lineages[number], path.times
    inflow, cases = path.inflow(lineage), path.cases(lineage)
    joined = np.maximum(np.diff((inflow.moved + inflow.imported + inflow.crossed).sum(axis=1)), 0)
    size = path.n * path.system.node_classes.shares[lineage.groups].sum()
    few = min(_FEW, _FEW_SHARE * size)
    triggered = np.isin(times, [time for time, _ in path.fired])
    first = int(np.searchsorted(times, settled))
    while (below := np.flatnonzero(cases[first:-1] < few)).size:
        first += int(below[0])
        stops = np.flatnonzero((cases >= 2 * few)[first + 1 :] | triggered[first + 1 :])
        last = first + 1 + int(stops[0]) if stops.size else len(times) - 1
        growth = _growth(cases[first : last + 1], joined[first:last])
        rise = growth - np.minimum.accumulate(growth)
        if rise.max() >= np.log(_RISE):
            end = last if cases[last] >= 2 * few else first + int(rise.argmax())
            stretch = cases[first : end + 1], joined[first:end], growth[: end - first + 1]
            narrowest = times[first + _narrowest(*stretch)]
            return Bottleneck(narrowest, number, times[first], times[end], bool(triggered[end]))
        first = last
    return None
