"""The network of the degree-swap model, drawn only as far as it is looked at.

Think of fixed *seats*, one for each original node, each with as many *slots* as that node's degree.
A swap chooses seats independently, permutes the nodes among the chosen seats, and permutes the edge
ends among the chosen seats' slots. Seats and slots are both *places*: seats are 0 .. n - 1, and
slots follow. Whatever is in a place is named by the place it began in.

Early on, a uniform permutation is revealed one entry at a time and remembered in a hash table, so a
run that dies pays only for what it touched. Once that costs more than whole swaps would, the
permutations so far are completed, consistently with what was seen, and later ones are made whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow import rng
from epiflow.engines.batch import EdgeList, Flags, Ints
from epiflow.jit import helper, i64, inline, kernel, u64
from epiflow.networks.csr import mates
from epiflow.networks.graph import Network, Nodes

_SWAPS, _KNOWN, _WORK, _WHOLE, _SALT = range(5)
_LEFT, _FILLED = 1, 2


class Swaps(NamedTuple):
    """The state of the swaps in one run."""

    n: int
    cutoff: int
    """A seat is chosen when its 53 hashed bits are below this."""
    offsets: Nodes
    seat_of: Nodes
    """By place: the seat that it is or belongs to."""
    mate: Nodes
    """By edge end: the other end of its edge."""
    occupant: Nodes
    place_of: Nodes
    known: Ints
    """Revealed moves: swap, from, to, and the two cells of `table` that index them."""
    table: Ints
    """Cells (key, place), by open addressing; key 0 is empty."""
    marks: Flags
    vacant: Nodes
    waiting: Nodes
    tally: Ints
    kept_after: int
    kept: Nodes
    """A copy of `place_of` after that many swaps, if they are more than 0."""


def make_swaps(graph: Network, probability: float, memory: int | None = None) -> Swaps:
    """Swaps on a graph. `memory` is how many moves may be revealed singly."""
    n, places = graph.n_nodes, graph.n_nodes + len(graph.neighbours)
    seats = np.arange(n, dtype=np.int32)
    memory = min(places // 2, 2**20) if memory is None else memory
    cells = 1 << (4 * memory).bit_length()
    work: NDArray[np.int32] = np.empty((4, places + 1), dtype=np.int32)
    return Swaps(
        n,
        cutoff=int(probability * 2**53),
        offsets=graph.offsets,
        seat_of=np.concatenate([seats, np.repeat(seats, graph.degrees)]),
        mate=np.concatenate([seats, mates(graph) + n]),
        occupant=work[0],
        place_of=work[1],
        known=np.empty((memory, 5), np.int64),
        table=np.zeros((cells, 2), np.int64),
        marks=np.zeros(places, np.uint8),
        vacant=work[2],
        waiting=work[3],
        tally=np.zeros(5, np.int64),
        kept_after=0,
        kept=seats[:0],
    )


@inline
def _scramble(word: int) -> int:
    """The output function of SplitMix64."""
    z = u64(word) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return i64((z ^ (z >> u64(31))) >> u64(11))


@inline
def _chosen(swaps: Swaps, swap: int, place: int) -> bool:
    seat = swaps.seat_of[u64(place)]
    return _scramble(swaps.tally[_SALT] + swap * swaps.n + seat) < swaps.cutoff


@inline
def _key(swap: int, place: int, forward: bool) -> int:
    return ((swap + 1) << 32) + 2 * place + forward


@inline
def _cell(swaps: Swaps, key: int) -> int:
    mask = len(swaps.table) - 1
    cell = _scramble(key) & mask
    while swaps.table[u64(cell), 0] != 0 and swaps.table[u64(cell), 0] != key:
        cell = (cell + 1) & mask
    return cell


@helper
def _trace(state: rng.State, swaps: Swaps, place: int, forward: bool) -> int:
    """Follow a place's occupant through all the swaps so far, forward or back."""
    count, table = swaps.tally[_SWAPS], swaps.table
    low, size = (0, swaps.n) if place < swaps.n else (swaps.n, len(swaps.seat_of) - swaps.n)
    for step in range(count):
        swap = step if forward else count - 1 - step
        if not _chosen(swaps, swap, place):
            continue
        cell = _cell(swaps, _key(swap, place, forward))
        if table[cell, 0] == 0:
            table[cell, 0] = _key(swap, place, forward)
            while True:
                other = low + rng.below(state, size)
                if _chosen(swaps, swap, other):
                    reverse = _cell(swaps, _key(swap, other, not forward))
                    if table[reverse, 0] == 0:
                        break
            table[cell, 1] = other
            table[reverse, 0], table[reverse, 1] = _key(swap, other, not forward), place
            row = swaps.known[swaps.tally[_KNOWN]]
            row[0], row[3], row[4] = swap, cell, reverse
            row[1], row[2] = (place, other) if forward else (other, place)
            swaps.tally[_KNOWN] += 1
        place = table[cell, 1]
    return place


@helper
def _swap_whole(state: rng.State, swaps: Swaps, swap: int, known: int) -> None:
    """Carry out one swap on `occupant`, honouring the first `known` revealed moves."""
    occupant, place_of, marks = swaps.occupant, swaps.place_of, swaps.marks
    for row in range(known):
        if swaps.known[row, 0] == swap:
            marks[swaps.known[row, 1]] |= _LEFT
            marks[swaps.known[row, 2]] |= _FILLED
            place_of[occupant[swaps.known[row, 1]]] = swaps.known[row, 2]
    for low, high in ((0, swaps.n), (swaps.n, len(marks))):
        vacant = waiting = 0
        for place in range(low, high):
            chosen, mark = _chosen(swaps, swap, place), marks[u64(place)]
            swaps.vacant[u64(vacant)], swaps.waiting[u64(waiting)] = place, occupant[u64(place)]
            vacant += chosen & (mark & _FILLED == 0)
            waiting += chosen & (mark & _LEFT == 0)
            marks[u64(place)] = 0
        for left in range(waiting, 0, -1):
            drawn = u64(rng.below(state, left))
            place_of[u64(swaps.waiting[drawn])] = swaps.vacant[u64(left - 1)]
            swaps.waiting[drawn] = swaps.waiting[u64(left - 1)]
    for thing in range(len(marks)):
        occupant[u64(place_of[thing])] = thing
    if swap + 1 == swaps.kept_after:
        for thing in range(len(marks)):
            swaps.kept[thing] = place_of[thing]


@helper
def _make_whole(state: rng.State, swaps: Swaps) -> None:
    for place in range(len(swaps.marks)):
        swaps.occupant[place] = swaps.place_of[place] = place
    for swap in range(swaps.tally[_SWAPS]):
        _swap_whole(state, swaps, swap, swaps.tally[_KNOWN])
    swaps.tally[_WHOLE] = 1


@inline
def locate(state: rng.State, swaps: Swaps, index: int, forward: bool) -> int:
    """Forward: the place that a node or edge end is in now. Back: what is in a place now."""
    tally = swaps.tally
    if tally[_SWAPS] == 0:
        return index
    if not tally[_WHOLE]:
        tally[_WORK] += tally[_SWAPS]
        room = len(swaps.known)
        if tally[_KNOWN] + tally[_SWAPS] <= room and tally[_WORK] <= room:
            return _trace(state, swaps, index, forward)
        _make_whole(state, swaps)
    return i64(swaps.place_of[u64(index)] if forward else swaps.occupant[u64(index)])


@helper
def neighbour_at(state: rng.State, swaps: Swaps, slot: int) -> int:
    """The node at the other end of the edge that is now in a slot."""
    end = locate(state, swaps, slot, False)
    far_slot = locate(state, swaps, i64(swaps.mate[u64(end)]), True)
    return locate(state, swaps, i64(swaps.seat_of[u64(far_slot)]), False)


@helper
def swap_once(state: rng.State, swaps: Swaps) -> None:
    """Let one more swap happen."""
    if swaps.cutoff:
        if swaps.tally[_WHOLE]:
            _swap_whole(state, swaps, swaps.tally[_SWAPS], i64(0))
        swaps.tally[_SWAPS] += 1
        swaps.tally[_WORK] = 0


@helper
def restart(state: rng.State, swaps: Swaps) -> None:
    """Go back to the original graph, for a new run."""
    for row in range(swaps.tally[_KNOWN]):
        swaps.table[swaps.known[row, 3], 0] = swaps.table[swaps.known[row, 4], 0] = 0
    for entry in range(_SALT):
        swaps.tally[entry] = 0
    swaps.tally[_SALT] = rng.bits(state) >> u64(2)


@kernel
def _complete(state: rng.State, swaps: Swaps) -> None:
    if not swaps.tally[_WHOLE]:
        _make_whole(state, swaps)
    while swaps.cutoff and swaps.tally[_SWAPS] < swaps.kept_after:
        swap_once(state, swaps)


def edges_after(state: rng.State, swaps: Swaps) -> EdgeList:
    """Once a run is over: its edges after `kept_after` swaps. What it left open is now drawn."""
    _complete(state, swaps)
    ends = np.arange(swaps.n, len(swaps.mate))
    ends = ends[ends < swaps.mate[ends]]
    sitter = np.argsort(swaps.kept[: swaps.n]).astype(np.int32)
    edges: EdgeList = sitter[swaps.seat_of[swaps.kept[np.column_stack([ends, swaps.mate[ends]])]]]
    return edges
