"""The forward and backward equations of the branching process, in short equal steps.

A case's type is its phase and its number of intact edges. In each step, cases first arrive from
outside. Then edges transmit and are lost, and then cases change phase. The step for the edges is
implicit, so a hub needs no shorter steps. `branching.py` builds the arrays.
"""

from typing import NamedTuple

from epiflow.compile.jit import helper, kernel
from epiflow.theory.numerics import Array


class Steps(NamedTuple):
    """The process. Rates are multiplied by the length of a step."""

    edges: Array
    """The grid of the numbers of intact edges, from 0 up."""
    laws: Array
    """[way of arriving, edges]: a new case's law. The last way is from a neighbour."""
    entry: Array
    """By phase: the chance that a case which the lineage infects begins there."""
    arrivals: Array
    """[step, way, phase]: the mean number of cases from outside."""
    factors: Array
    """By step: the `CaseFactor` that is applied once those have arrived."""
    infections: Array
    """By step: the number that the lineage's cases infect, according to the equations."""
    regimes: Array
    """By step: its row in `moves` and `rates`."""
    moves: Array
    """[regime, phase, phase]: the chance of that change within a step."""
    rates: Array
    """[regime, phase]: how fast an edge transmits."""
    breaking: Array
    """By phase: how fast an edge is broken."""
    opening: Array
    """By step: the edges that a case gains as immune neighbours become susceptible, times the time
    in which one would transmit. They act like so many edges that are never lost."""
    success: Array
    """By step: the cases for each transmission. `forward` fits it to `infections`."""


@helper
def _change_phases(moves: Array, before: Array, after: Array) -> None:
    """The matrix product of `moves` and `before`. Most changes of phase are impossible."""
    after[:] = 0.0
    for row in range(len(after)):
        for column in range(len(before)):
            chance = moves[row, column]
            if chance != 0:
                for place in range(after.shape[1]):
                    after[row, place] += chance * before[column, place]


@helper
def _lose_edges(cases: Array, edges: Array, loss: float) -> float:
    """Let one phase's cases lose edges for a step, and return the number that are left."""
    from_above, left = 0.0, 0.0
    for place in range(len(edges) - 1, 0, -1):
        rate = loss * edges[place] / (edges[place] - edges[place - 1])
        cases[place] = (cases[place] + from_above) / (1 + rate)
        from_above, left = rate * cases[place], left + edges[place] * cases[place]
    cases[0] += from_above
    return left


@kernel
def forward(steps: Steps, start: int, at_start: Array, work: Array) -> None:
    """Follow the mean number of cases, fill `success`, and copy those of the step `start`.

    `at_start` is [phase, edges], and `work` is two such arrays of zeros.
    """
    cases, before = work[0], work[1]
    for step, regime in enumerate(steps.regimes):
        transmissions = 0.0
        for phase in range(len(cases)):
            for place in range(len(steps.edges)):
                total = cases[phase, place]
                for way in range(len(steps.laws)):
                    total += steps.arrivals[step, way, phase] * steps.laws[way, place]
                before[phase, place] = total * steps.factors[step]
                if step == start:
                    at_start[phase, place] = before[phase, place]
            rate = steps.rates[regime, phase]
            left = _lose_edges(before[phase], steps.edges, rate + steps.breaking[phase])
            transmissions += rate * left
            for place in range(len(steps.edges)):
                transmissions += rate * steps.opening[step] * before[phase, place]
                born = steps.infections[step] * steps.entry[phase]
                before[phase, place] += born * steps.laws[-1, place]
        steps.success[step] = steps.infections[step] / transmissions if transmissions > 0 else 0.0
        _change_phases(steps.moves[regime].T, before, cases)


@helper
def _mean_over(values: Array, by_phase: Array, by_edges: Array) -> float:
    total = 0.0
    for phase, weight in enumerate(by_phase):
        if weight != 0:
            for place, chance in enumerate(by_edges):
                total += weight * chance * values[phase, place]
    return total


@helper
def _transmit(values: Array, edges: Array, loss: float, hits: float) -> None:
    """Go back one step for one phase, in which an edge is lost at `loss` and hits at `hits`."""
    misses = max(loss - hits, 0.0)
    for place in range(1, len(edges)):
        down = misses * edges[place] / (edges[place] - edges[place - 1])
        hit = hits * edges[place]
        values[place] = (values[place] + down * values[place - 1] + hit) / (1 + down + hit)


@kernel
def backward(steps: Steps, start: int, mark: float, values: Array, work: Array, out: Array) -> None:
    """Go back to the step `start`, with the chance that a case or one of its descendants is *hit*.

    Each new infection is hit with the chance `mark`. `values` is that chance by [phase, edges],
    for the last step on entry and for `start` on return. `out[step, way]` gets the mean number of
    the arrivals that lead to a hit.
    """
    for step in range(len(steps.regimes) - 1, start - 1, -1):
        regime = steps.regimes[step]
        _change_phases(steps.moves[regime], values, work)
        newborn = min(max(_mean_over(work, steps.entry, steps.laws[-1]), 0.0), 1.0)
        success = steps.success[step] * (newborn + mark * (1 - newborn))
        for phase in range(len(values)):
            rate = steps.rates[regime, phase]
            _transmit(work[phase], steps.edges, rate + steps.breaking[phase], rate * success)
            opened = rate * success * steps.opening[step]
            for place in range(len(steps.edges)):
                values[phase, place] = (work[phase, place] + opened) / (1 + opened)
        for way in range(len(steps.laws)):
            out[step, way] = _mean_over(values, steps.arrivals[step, way], steps.laws[way])
