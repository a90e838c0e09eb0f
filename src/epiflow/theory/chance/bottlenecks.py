"""Where on a path a lineage has few cases, and yet goes on to grow."""

from typing import NamedTuple

import numpy as np

from epiflow.theory.chance.record import Record
from epiflow.theory.numerics import Array

_FEW, _FEW_SHARE = (4, 150), 1 / 15
"""Cases are few below this share of the community, within that range. Twice that is many."""
_TINY = 25
"""A smaller given network has no bottleneck: its equations follow each node's chances, and on a
tree they are exact as they are."""
_RISE, _HARMLESS = (2.5, 10), 50
"""Cases are only fading unless they multiply by a factor in this range: the one that takes them to
the size of a major outbreak over `_HARMLESS`. Even below the threshold they may double."""
_SMALL_RISE = 1.15
"""This factor is enough on the way to a trigger, or where a sizeable share is infected."""
_SIZEABLE = 0.02
"""A share of the community."""
_WAVE, _WAVE_SHARE = 1.5, 0.004
"""A wave rises and falls by this factor, and has infected this share of all nodes by its peak."""
_LINGERING = 4
"""Cases linger if they infect a sizeable share, and this many times their greatest number."""
_LATE_SHARE = 0.05
"""Cases from outside are left to the equations once they add less than this share to the end."""


class Bottleneck(NamedTuple):
    """A stretch of a path in which chance decides what becomes of a lineage."""

    narrowest: float
    """The time by which half the chance has acted, and nearly all cases from outside have come.

    All the chance of the stretch is put into one factor on the cases at this time. They are then
    near their fewest, so the equations are linear in them even if the factor is large.
    """
    lineage: int
    start: float
    end: float
    triggered: bool
    """Whether a trigger ends the stretch. The cases at its end are then the same in every run."""


def _community_size(record: Record, number: int) -> float:
    """The number of nodes in a lineage's community."""
    node_classes, lineage = record.problem.population.node_classes, record.problem.lineages[number]
    return node_classes.n * float(node_classes.shares[lineage.groups].sum())


def few_cases(record: Record, number: int) -> float:
    """The number below which a lineage's cases are few."""
    if record.path.n < _TINY and record.problem.population.node_classes.network is not None:
        return 0.0
    return float(np.clip(_FEW_SHARE * _community_size(record, number), *_FEW))


class _Stretch(NamedTuple):
    """A lineage over some consecutive points of a record."""

    times: Array
    cases: Array
    joined: Array
    """By step: the number that come from outside."""
    infections: Array
    """The number that its own cases have infected since the first point."""
    growth: Array
    """The logarithm of what one case at the first point has multiplied to."""

    @property
    def rise(self) -> Array:
        """The same since the point from which that is most."""
        rise: Array = self.growth - np.minimum.accumulate(self.growth)
        return rise


def _stretch(record: Record, number: int, first: int, last: int) -> _Stretch:
    inflow, span = record.inflows[number], slice(first, last + 1)
    cases, infections = record.cases[number][span], inflow.transmitted[span].sum(axis=1)
    joined = np.maximum(np.diff(inflow.from_outside[span]), 0)
    before, after = cases[:-1] + joined, cases[1:]
    ratios = np.divide(after, before, out=np.ones_like(after), where=(before > 0) & (after > 0))
    growth = np.append(0.0, np.cumsum(np.log(ratios)))
    return _Stretch(record.times[span], cases, joined, infections - infections[0], growth)


def _narrowest(stretch: _Stretch, triggered: bool) -> float:
    """`Bottleneck.narrowest` for a bottleneck that spans a stretch."""
    times, cases, joined, _, growth = stretch
    descendants = np.append(cases[0], joined) * np.exp(growth[-1] - growth)
    later = descendants.sum() - np.cumsum(descendants)
    arrived = (later <= _LATE_SHARE * descendants.sum()) & (cases > 0)
    if triggered:  # A large factor must not carry the cases past the trigger's level.
        return float(times[np.argmin(np.where(arrived, cases, np.inf))])
    # Chance acts at a rate that is inverse to the number of cases.
    chance = np.cumsum(np.diff(times, append=times[-1]) / np.where(cases > 0, cases, np.inf))
    return float(times[np.argmax(arrived & (chance >= chance[-1] / 2))])


def _end_of(record: Record, number: int, stretch: _Stretch, triggered: bool) -> int | None:
    """The point at which a bottleneck ends, within a stretch that ends without many cases.

    That is where the cases have multiplied most. Near the threshold they may linger without
    multiplying, and it is then not before half their infections. None if they only fade.
    """
    (_, cases, joined, infections, _), rise = stretch, stretch.rise
    generations = infections[-1] / max(cases.max() + joined.sum(), 1e-300)
    # A chain that lasts for g generations near the threshold has about g² cases.
    sizeable = max(infections[-1], generations**2) > _SIZEABLE * _community_size(record, number)
    cut = record.problem.question.scenario.major_size(record.path.n)
    needed = float(np.clip(cut / _HARMLESS / max(cases.min(), 1), *_RISE))
    needed = _SMALL_RISE if sizeable or triggered else needed
    ends = [int(rise.argmax())] if rise.max() >= np.log(needed) else []
    if sizeable and generations > _LINGERING and not triggered:
        ends.append(int(np.argmax(infections >= infections[-1] / 2)))
    return max(ends, default=None)


def _first_wave(stretch: _Stretch, n: int) -> int | None:
    """The peak of the first wave in a stretch that is large enough to matter.

    How large it is in a run decides what the run takes into the trough after it, so it ends a
    bottleneck of its own.
    """
    risen = (stretch.rise > np.log(_WAVE)) & (stretch.infections > _WAVE_SHARE * n)
    highest = np.maximum.accumulate(np.where(risen, stretch.growth, -np.inf))
    fallen = stretch.growth < highest - np.log(_WAVE)
    return int(np.argmax(highest == highest[fallen.argmax()])) if fallen.any() else None


def _next_of(record: Record, number: int, settled: float, now: float) -> Bottleneck | None:
    """One lineage's first bottleneck from the time `settled` on; None if it has no more."""
    times, cases, few = record.times, record.cases[number], few_cases(record, number)
    triggered = np.isin(times, [time for time, _ in record.path.fired])
    first = int(np.searchsorted(times, settled))
    inflow = record.inflows[number]
    trickles = np.diff((inflow.imported + inflow.crossed).sum(axis=1)) > 0
    begins = (cases[:-1] < few) & ((cases[:-1] > 0) | trickles)
    while (below := np.flatnonzero(begins[first:])).size:
        first += int(below[0])
        stops = np.flatnonzero(((cases >= 2 * few) | triggered)[first + 1 :])
        last = first + 1 + int(stops[0]) if stops.size else len(times) - 1
        length: int | None = last - first
        if cases[last] < 2 * few:
            length = _end_of(record, number, _stretch(record, number, first, last), triggered[last])
        if length is not None and times[first + length] > now:
            peak = _first_wave(_stretch(record, number, first, first + length), record.path.n)
            end = first + (peak if peak is not None and times[first + peak] > now else length)
            narrowest = max(_narrowest(_stretch(record, number, first, end), triggered[end]), now)
            return Bottleneck(narrowest, number, times[first], times[end], bool(triggered[end]))
        first = last
    return None


def next_bottlenecks(record: Record, settled: dict[int, float], now: float) -> list[Bottleneck]:
    """The next bottleneck of each lineage that has one, in the order of their narrowest points.

    `settled` has, by lineage, the time until which its chance is accounted for, if that is not 0.
    No point is before the time `now`, which the path has reached already.
    """
    numbers = range(len(record.cases))
    return sorted(filter(None, (_next_of(record, k, settled.get(k, 0.0), now) for k in numbers)))
