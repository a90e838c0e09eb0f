"""Where on a path a lineage has few cases, and yet goes on to grow."""

from typing import NamedTuple

import numpy as np

from epiflow.theory.chance.record import Record
from epiflow.theory.numerics import Array

_FEW, _FEW_SHARE = 150, 1 / 15
"""Cases are few below this number and this share of the community, and many from twice that."""
_TINY = 25
"""A smaller network has no bottleneck: its equations follow each node's chances, and on a tree
they are exact as they are."""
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
    return min(_FEW, _FEW_SHARE * _community_size(record, number)) if record.path.n >= _TINY else 0


def _growth(cases: Array, joined: Array) -> Array:
    """By point: the logarithm of what one case at the first point has multiplied to.

    `joined` is the number that come from outside in each step.
    """
    before, after = cases[:-1] + joined, cases[1:]
    ratios = np.divide(after, before, out=np.ones_like(after), where=(before > 0) & (after > 0))
    return np.append(0.0, np.cumsum(np.log(ratios)))


def _narrowest(record: Record, number: int, span: slice, triggered: bool) -> float:
    """`Bottleneck.narrowest` for the points `span`."""
    times, cases = record.times[span], record.cases[number][span]
    joined = np.maximum(np.diff(record.inflows[number].from_outside[span]), 0)
    growth = _growth(cases, joined)
    descendants = np.append(cases[0], joined) * np.exp(growth[-1] - growth)
    later = descendants.sum() - np.cumsum(descendants)
    arrived = (later <= _LATE_SHARE * descendants.sum()) & (cases > 0)
    if triggered:  # A large factor must not carry the cases past the trigger's level.
        return float(times[np.argmin(np.where(arrived, cases, np.inf))])
    # Chance acts at a rate that is inverse to the number of cases.
    chance = np.cumsum(np.diff(times, append=times[-1]) / np.where(cases > 0, cases, np.inf))
    return float(times[np.argmax(arrived & (chance >= chance[-1] / 2))])


def _end_of(record: Record, number: int, span: slice, triggered: bool) -> int | None:
    """The point at which a bottleneck ends, in points `span` that end without many cases.

    That is where the cases have multiplied most. Near the threshold they may linger without
    multiplying, and it is then not before half their infections. None if they only fade.
    """
    inflow, cases = record.inflows[number], record.cases[number][span]
    joined = np.maximum(np.diff(inflow.from_outside[span]), 0)
    growth = _growth(cases, joined)
    rise = growth - np.minimum.accumulate(growth)
    infections = inflow.transmitted[span].sum(axis=1) - inflow.transmitted[span.start].sum()
    generations = infections[-1] / max(cases.max() + joined.sum(), 1e-300)
    # A chain that lasts for g generations near the threshold has about g² cases.
    sizeable = max(infections[-1], generations**2) > _SIZEABLE * _community_size(record, number)
    cut = record.problem.question.scenario.major_size(record.path.n)
    needed = float(np.clip(cut / _HARMLESS / max(cases.min(), 1), *_RISE))
    needed = _SMALL_RISE if sizeable or triggered else needed
    ends = [int(rise.argmax())] if rise.max() >= np.log(needed) else []
    if sizeable and generations > _LINGERING and not triggered:
        ends.append(int(np.argmax(infections >= infections[-1] / 2)))
    return span.start + max(ends) if ends else None


def _first_wave(record: Record, number: int, span: slice) -> int | None:
    """The peak of the first wave within the points `span` that is large enough to matter.

    How large it is in a run decides what the run takes into the trough after it, so it ends a
    bottleneck of its own.
    """
    inflow, cases = record.inflows[number], record.cases[number][span]
    growth = _growth(cases, np.maximum(np.diff(inflow.from_outside[span]), 0))
    infections = inflow.transmitted[span].sum(axis=1) - inflow.transmitted[span.start].sum()
    rise = growth - np.minimum.accumulate(growth)
    risen = (rise > np.log(_WAVE)) & (infections > _WAVE_SHARE * record.path.n)
    highest = np.maximum.accumulate(np.where(risen, growth, -np.inf))
    fallen = growth < highest - np.log(_WAVE)
    peak = int(np.argmax(highest == highest[fallen.argmax()]))
    return span.start + peak if fallen.any() else None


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
        span, many = slice(first, last + 1), cases[last] >= 2 * few
        end = last if many else _end_of(record, number, span, triggered[last])
        if end is not None and times[end] > now:
            peak = _first_wave(record, number, slice(first, end + 1))
            end = peak if peak is not None and times[peak] > now else end
            narrowest = max(_narrowest(record, number, slice(first, end + 1), triggered[end]), now)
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
