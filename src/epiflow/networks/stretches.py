"""Each node's contacts laid end to end, on a line that measures contact time times weight.

A stretch is a time during which one pair meets at one weight, and its dose is its length on the
line. Points that fall on the line at a constant rate are a node's attempts to infect, whoever was
there. A node's stretches are in the order of their starts, and may overlap in time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow.networks.graph import Nodes

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

STRETCH = np.dtype(
    [
        ("place", np.float64),  # where it begins on the line
        ("start", np.float64),  # and on the record's clock
        ("weight", np.float64),
        ("target", np.int64),
    ]
)
CELL = np.dtype(
    [
        ("opens", np.float64),  # the node's stretches before this place end before the cell
        ("closes", np.float64),  # and those after this one start after it
    ]
)
"""One of the equal parts into which the record's span is cut for a node."""

_STRETCHES_PER_CELL = 4
_GUIDES_PER_STRETCH = 2


class Stretches(NamedTuple):
    """The line, with tables that lead to it from a time and from a place without a long search."""

    offsets: Ints
    rows: NDArray[Any]
    """Node v's stretches are `rows[offsets[v]:offsets[v + 1]]`. A last row ends the line."""
    first_cell: Ints
    cells: NDArray[Any]
    """Likewise. With c cells, a time is in number `int(time / span * (c - 1))`."""
    guide: NDArray[np.uint32]
    guide_scale: float
    """With g = `int(place * guide_scale)`, a place is in rows `guide[g]` to `guide[g + 1]`."""


class Meetings(NamedTuple):
    """Stretches in any order, each listed for every node that can infect during it."""

    sources: Nodes
    targets: Nodes
    starts: Floats
    ends: Floats
    weights: Floats


def _digits(numbers: Ints) -> list[NDArray[np.uint16]]:
    bits = int(numbers.max(initial=1)).bit_length()
    return [(numbers >> shift).astype(np.uint16) for shift in range(0, bits, 16)]


def in_order(groups: NDArray[Any], times: Floats) -> Ints:
    """As `np.lexsort((times, groups))` for times of 0 or more, but several times faster.

    Such times are in the order of their bits, and NumPy sorts keys of 16 bits by radix.
    """
    return np.lexsort(_digits(np.abs(times).view(np.int64)) + _digits(groups))


def _counts_below(numbers: NDArray[Any], size: int) -> Ints:
    """How many of the numbers are below 0, below 1, and so on up to `size`."""
    return np.append(0, np.cumsum(np.bincount(numbers, minlength=size)))


def _cells(meetings: Meetings, places: Floats, first_cell: Ints, span: float) -> NDArray[Any]:
    first, last = first_cell[meetings.sources], np.diff(first_cell)[meetings.sources] - 1
    begun, ended = (
        first + (np.minimum(times, span) / span * last).astype(np.int64)
        for times in (meetings.starts, meetings.ends)
    )
    cells = np.empty(first_cell[-1], CELL)
    cells["opens"] = places[_counts_below(np.maximum.accumulate(ended), len(cells))[:-1]]
    cells["closes"] = places[_counts_below(begun, len(cells))[1:]]
    return cells


def lay_out(meetings: Meetings, n: int, span: float) -> Stretches:
    """The line of a record of n nodes."""
    order = in_order(meetings.sources, meetings.starts)
    meetings = Meetings._make(column[order] for column in meetings)
    places = np.append(0.0, np.cumsum((meetings.ends - meetings.starts) * meetings.weights))
    offsets = _counts_below(meetings.sources, n)
    rows = np.zeros(len(places), STRETCH)
    rows["place"] = places
    rows["start"][:-1], rows["target"][:-1] = meetings.starts, meetings.targets
    rows["weight"][:-1] = meetings.weights
    first_cell = np.append(0, np.cumsum(np.diff(offsets) // _STRETCHES_PER_CELL + 1))
    guides = _GUIDES_PER_STRETCH * len(order)
    scale = guides / places[-1] if places[-1] > 0 else 0.0
    guide = _counts_below((places[1:] * scale).astype(np.int64), guides + 2).astype(np.uint32)
    cells = _cells(meetings, places, first_cell, span)
    return Stretches(offsets, rows, first_cell, cells, guide, float(scale))
