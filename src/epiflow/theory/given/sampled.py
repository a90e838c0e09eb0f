"""Bond percolation on a given network, by sampling: a check on message passing.

Message passing takes the network for a tree without end. So it cannot see that two parts are joined
by few edges or none, and it counts twice what comes round a short cycle. Here every case is given
a history, every arc transmits with its chance in that history, and the nodes that the first cases
reach are counted. Where no rate changes with time and no edge is rewired, that count has the law of
the final size (Kenah and Robins, 2007).

Each draw is a hash of the sample's number and the arc's or node's. So a scenario always gets the
same result, and the result of a sweep rises with the infection rate.
"""

from typing import NamedTuple

import numpy as np

from epiflow.compile.jit import helper, i64, inline, kernel, u32, u64
from epiflow.theory.given.percolation import Seeds
from epiflow.theory.given.transmissibility import Transmission
from epiflow.theory.numerics import Array

GENERATIONS = 200
"""The number of generations whose cases are counted apart. The last takes all later ones."""
_HISTORIES = 8
_OF_ARC, _OF_HISTORY, _OF_IMMUNITY, _OF_PLACE = range(4)
"""What a draw is for."""


class Sample(NamedTuple):
    """What the first cases reach in each of some samples."""

    sizes: Array
    """By sample: the number of nodes."""
    hits: Array
    """By node: the number of samples in which it is reached."""
    generations: Array
    """By generation, with the first cases as 0: its cases in all the samples together."""


class _Percolation(NamedTuple):
    """The arcs in order of their sources, and the start. A *start* is a state with first cases."""

    offsets: Array
    """By node: where its arcs begin."""
    targets: Array
    kinds: Array
    chances: Array
    """[start, history, kind]: the chance of transmitting. The last start is for later cases."""
    histories: Array
    """[start, history]: the cumulative probability."""
    susceptible: Array
    """By node: the chance that it can be infected, if it is not a first case."""
    certain: Array
    """[first case, 2]: the node and the start of each that is named."""
    drawn: Array
    """By start: the number of first cases that are drawn."""
    places: Array
    """[start, node]: the cumulative weights by which they are."""


@inline
def _uniform(sample: int, purpose: int, index: int) -> float:
    """A number in [0, 1) that depends only on the arguments, by the mixer of SplitMix64."""
    word = (u64(sample) << u64(42) | u64(purpose) << u64(40) | u64(index)) * u64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return float(i64((word ^ (word >> u64(31))) >> u64(11))) * 2.0**-53


@helper
def _first_above(rising: Array, level: float) -> int:
    low, high = 0, len(rising) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if rising[middle] > level else (middle + 1, high)
    return low


@helper
def _place_first_cases(model: _Percolation, sample: int, seen: Array, queue: Array) -> int:
    """Put the first cases and their starts into `queue`, and return their number."""
    count = draws = 0
    for row in range(len(model.certain)):
        node = model.certain[row, 0]
        seen[node], queue[count, 0], queue[count, 1] = sample, node, model.certain[row, 1]
        count += 1
    for start, wanted in enumerate(model.drawn):
        stop, weights = count + wanted, model.places[start]
        while count < stop:
            node = _first_above(weights, _uniform(sample, _OF_PLACE, draws) * weights[-1])
            draws += 1
            if seen[node] != sample:
                seen[node], queue[count, 0], queue[count, 1] = sample, node, start
                count += 1
    return count


@kernel
def _spread(model: _Percolation, out: Sample, seen: Array, queue: Array) -> None:
    """Fill `out` by a breadth-first search in each sample. `seen` must hold no sample's number."""
    for sample in range(len(out.sizes)):
        count = _place_first_cases(model, sample, seen, queue)
        done, generation, generation_end = 0, 0, count
        while done < count:
            if done == generation_end:
                generation, generation_end = min(generation + 1, GENERATIONS - 1), count
            node, start = queue[done, 0], queue[done, 1]
            done += 1
            out.hits[node] += 1
            out.generations[generation] += 1
            history = _first_above(model.histories[start], _uniform(sample, _OF_HISTORY, node))
            for arc in range(model.offsets[node], model.offsets[node + 1]):
                chance = model.chances[start, history, u32(model.kinds[arc])]
                target = u32(model.targets[arc])
                if _uniform(sample, _OF_ARC, arc) < chance and seen[target] != sample:
                    seen[target] = sample
                    if _uniform(sample, _OF_IMMUNITY, target) < model.susceptible[target]:
                        queue[count, 0], queue[count, 1] = target, len(model.drawn)
                        count += 1
        out.sizes[sample] = count


def _percolation(transmission: Transmission, seeds: Seeds) -> _Percolation:
    arcs, n = transmission.arcs, len(seeds.susceptible)
    entries = [transmission.dynamics.arrival[state] for state in seeds.cases] + [arcs.contact.to]
    chances = np.zeros((len(entries), _HISTORIES, len(arcs.kind_strengths)))
    histories = np.ones(chances.shape[:2])
    for start, entry in enumerate(entries):
        by_kind, weights = transmission.histories(entry, _HISTORIES)
        chances[start, : len(weights)] = by_kind.T
        histories[start, : len(weights) - 1] = np.cumsum(weights)[:-1]
    cases = np.array(list(seeds.cases.values()))
    named = cases > 1 - 1e-9
    order = np.argsort(arcs.endpoints.sources, kind="stable")
    return _Percolation(
        np.searchsorted(arcs.endpoints.sources[order], np.arange(n + 1)),
        arcs.endpoints.targets[order],
        arcs.kind_of[order],
        chances,
        histories,
        seeds.susceptible / np.maximum(1 - seeds.total, 1e-300),
        np.ascontiguousarray(np.argwhere(named.T)),
        (cases * ~named).sum(axis=1).round().astype(np.int64),
        np.cumsum(cases * ~named, axis=1),
    )


def sample(transmission: Transmission, seeds: Seeds, count: int) -> Sample:
    """The first `count` samples, with the rates of time 0."""
    n = len(seeds.susceptible)
    out = Sample(np.zeros(count, np.int64), np.zeros(n, np.int64), np.zeros(GENERATIONS, np.int64))
    work = np.full(n, -1, np.int32), np.empty((n, 2), np.int32)
    _spread(_percolation(transmission, seeds), out, *work)
    return out
