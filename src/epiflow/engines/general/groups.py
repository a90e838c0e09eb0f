"""Nodes filed by the rate at which they fire, so that the next one is drawn in constant time.

A group is a state and a level. A node fires at its state's own rate, plus the state's `shot` rate
for each of the level's edges. The level has at least the node's degree, and above the lowest ones
less than twice that; level 0 has no edges. A tree of sums, each made afresh from its two parts so
that no error builds up, leads to a group. Members lie in pages that all groups share.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow import rng
from epiflow.engines.batch import Floats, Ints
from epiflow.engines.general.rules import Rules
from epiflow.jit import bit_length, helper, i64, inline, u64
from epiflow.networks.graph import Nodes

UNFILED = -1

_EDGES = np.array([0, *2.0 ** np.arange(2, 32)])
"""Of each level."""

_GROUP = np.dtype(
    [
        ("rate", np.float64),  # of one member
        ("own", np.float64),
        ("shot", np.float64),
        ("per_shot", np.float64),  # 1 / shot
        ("size", np.int64),
        ("state", np.int64),
    ]
)
_USE = np.dtype(
    [
        ("depth", np.int64),  # no group from 2**depth on has had a member in this run
        ("pages", np.int64),  # ever handed out
        ("free", np.int64),  # the latest page to come back, or -1; it names the one before
    ]
)


class Groups(NamedTuple):
    """A node's *seat* is its group times 2**32, plus its place in the group."""

    table: NDArray[Any]
    group_of: Nodes
    """By state and level; `UNFILED` for a state that never fires."""
    sums: Floats
    """Entry k is the sum of 2k and 2k + 1. The second half has each group's total rate."""
    seats: Ints
    members: Nodes
    pages: Nodes
    """By group: its pages in `members`. It keeps its first one, which has the group's number."""
    page_bits: int
    use: NDArray[Any]


def make_groups(rules: Rules, n: int) -> Groups:
    """Empty groups. Lower levels come first, so that the tree is only as deep as they need."""
    own, shot = rules.states["own"], rules.states["shot"]
    present = np.where(_EDGES[:, None] > 0, shot > 0, own + shot > 0)
    levels, states = np.nonzero(present)
    group_of = np.full(present.shape, UNFILED, np.int32)
    group_of[present] = np.arange(len(states))
    group_of = np.where(present, group_of, group_of[0])
    table = np.zeros(1 << len(states).bit_length(), _GROUP)
    used = table[: len(states)]
    used["state"], used["own"], used["shot"] = states, own[states], shot[states]
    used["rate"] = own[states] + shot[states] * _EDGES[levels]
    np.divide(1, used["shot"], out=used["per_shot"], where=used["shot"] > 1e-300)
    bits = max(n.bit_length() // 2 + 2, 4)
    pages = np.empty((len(table), (n >> bits) + 2), np.int32)
    pages[:, 0] = np.arange(len(table))
    members = np.empty((len(table) + pages.shape[1]) << bits, np.int32)
    sums, seats = np.zeros(2 * len(table)), np.empty(n, np.int64)
    return Groups(table, group_of.T.copy(), sums, seats, members, pages, bits, np.zeros(1, _USE))


@helper
def empty(groups: Groups) -> None:
    """Remove all members."""
    use, leaves = groups.use[0], len(groups.table)
    for group in range(1 << use["depth"]):
        groups.table[group]["size"] = 0
    for height in range(use["depth"] + 1):
        for entry in range(1 << (use["depth"] - height)):
            groups.sums[(leaves >> height) + entry] = 0.0
    use["depth"], use["pages"], use["free"] = 0, leaves, -1


@inline
def group_for(groups: Groups, state: int, degree: int) -> int:
    """Where a node in this state and with this many edges belongs."""
    level = bit_length(max(degree - 1, 2)) - 1 if degree else 0
    return i64(groups.group_of[u64(state), u64(level)])


@inline
def total_rate(groups: Groups) -> float:
    """The rate at which anyone fires."""
    return float(groups.sums[u64(len(groups.table) >> groups.use[0]["depth"])])


@inline
def _resize(groups: Groups, group: int, size: int) -> None:
    row = groups.table[u64(group)]
    row["size"] = size
    entry, total = u64(len(groups.table) + group), size * row["rate"]
    groups.sums[entry] = total
    for _ in range(groups.use[0]["depth"]):
        total += groups.sums[entry ^ u64(1)]
        entry >>= u64(1)
        groups.sums[entry] = total


@inline
def _cell(groups: Groups, group: int, place: int) -> np.uint64:
    page = i64(groups.pages[u64(group), u64(place >> groups.page_bits)])
    return u64((page << groups.page_bits) + (place & ((1 << groups.page_bits) - 1)))


@inline
def _starts_page(groups: Groups, place: int) -> bool:
    return (place & ((1 << groups.page_bits) - 1) == 0) & (place > 0)


@inline
def file(groups: Groups, node: int, group: int) -> None:
    """Add a node that is in no group."""
    use, place = groups.use[0], i64(groups.table[u64(group)]["size"])
    while group >> use["depth"]:
        root = len(groups.table) >> use["depth"]
        groups.sums[root >> 1] = groups.sums[root]
        use["depth"] += 1
    if _starts_page(groups, place):
        page = use["free"]
        if page >= 0:
            use["free"] = groups.members[page << groups.page_bits]
        else:
            page = use["pages"]
            use["pages"] += 1
        groups.pages[group, place >> groups.page_bits] = page
    groups.members[_cell(groups, group, place)] = node
    groups.seats[u64(node)] = (group << 32) + place
    _resize(groups, group, place + 1)


@inline
def unfile(groups: Groups, seat: int) -> None:
    """Remove the node in a seat. The group's last member takes it."""
    group = seat >> 32
    last = i64(groups.table[u64(group)]["size"]) - 1
    cell = _cell(groups, group, last)
    moved = groups.members[cell]
    groups.members[_cell(groups, group, seat & 0xFFFFFFFF)] = moved
    groups.seats[u64(moved)] = seat
    if _starts_page(groups, last):
        use = groups.use[0]
        groups.members[cell], use["free"] = use["free"], i64(cell) >> groups.page_bits
    _resize(groups, group, last)


@inline
def group_at(groups: Groups, mark: float) -> int:
    """The group on which a mark below the total rate falls. Rounding can give an empty one."""
    depth = groups.use[0]["depth"]
    entry = u64(len(groups.table) >> depth)
    for _ in range(depth):
        left = groups.sums[entry + entry]
        right = mark >= left
        mark -= left * right
        entry += entry + u64(right)
    return i64(entry) - len(groups.table)


@inline
def draw_member(stream: rng.State, groups: Groups, group: int) -> tuple[int, int]:
    """A uniform member of a group, and its seat."""
    place = rng.below(stream, groups.table[u64(group)]["size"])
    return i64(groups.members[_cell(groups, group, place)]), (group << 32) + place
