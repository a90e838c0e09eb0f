"""Where the boxes of a diagram stand, so that none overlaps another.

States stand in ranks, with a rank between each two for the words on arrows. An arrow keeps a free
place in every rank that it passes. This is Sugiyama's method.
"""

from dataclasses import dataclass, field
from statistics import fmean

import networkx

_GAP = 0.22
_SWEEPS = 8


@dataclass(eq=False)
class Box:
    """A state, the words on an arrow, or a place that an arrow passes. Lengths are in inches."""

    length: float = 0.0
    breadth: float = 0.0
    """Along the flow, and across it."""
    rank: int = 0
    along: float = 0.0
    across: float = 0.0
    """Of its centre."""
    neighbours: list["Box"] = field(default_factory=list, repr=False)


def ranks_of(states: list[str], arrows: list[tuple[str, str]]) -> dict[str, int]:
    """Each state comes after those that lead to it, but for the arrows that close a cycle."""
    whole = networkx.DiGraph()
    whole.add_nodes_from(states)
    whole.add_edges_from(arrows)
    finished = {state: k for k, state in enumerate(networkx.dfs_postorder_nodes(whole))}
    ranks = dict.fromkeys(states, 0)
    for state in reversed(finished):
        for target in (x for x in whole[state] if finished[x] < finished[state]):
            ranks[target] = max(ranks[target], ranks[state] + 1)
    return ranks


def route(source: Box, words: Box, target: Box) -> list[Box]:
    """The boxes that an arrow passes, from one state to another; or round to the same."""
    step = 1 if target.rank >= source.rank else -1
    between = [Box(rank=rank) for rank in range(source.rank + step, target.rank, step)]
    middle = (len(between) - 1) // 4 * 2 if between else 0
    words.rank = source.rank + step * (middle + 1)
    path = [source, *between[:middle], words, *between[middle + 1 :], target]
    for one, other in zip(path, path[1:], strict=False):
        one.neighbours.append(other)
        other.neighbours.append(one)
    return path


def _spread(rank: list[Box], wanted: dict[Box, float]) -> None:
    """As near to where they are wanted as their order and breadths allow."""
    offsets, edge = [], 0.0
    for box in rank:
        offsets.append(edge + box.breadth / 2)
        edge += box.breadth + _GAP
    blocks: list[list[float]] = []  # runs of boxes that touch, and so move as one
    for box, offset in zip(rank, offsets, strict=True):
        blocks.append([wanted[box] - offset])
        while len(blocks) > 1 and fmean(blocks[-2]) > fmean(blocks[-1]):
            blocks[-2:] = [blocks[-2] + blocks[-1]]
    shifts = (fmean(block) for block in blocks for _ in block)
    for box, offset, shift in zip(rank, offsets, shifts, strict=True):
        box.across = offset + shift


def arrange(boxes: list[Box]) -> None:
    """Give each box its place, near those that it is joined to."""
    ranks = [[box for box in boxes if box.rank == k] for k in sorted({x.rank for x in boxes})]
    edge = 0.0
    for rank in ranks:
        length = max(box.length for box in rank)
        for box in rank:
            box.along = edge + length / 2
        edge += length + 1.6 * _GAP
        _spread(rank, dict.fromkeys(rank, 0.0))
    for sweep in range(2 * _SWEEPS + 1):
        side = -1 if sweep % 2 == 0 else 1
        for rank in ranks[::-side]:
            wanted = {}
            for box in rank:
                near = [x.across for x in box.neighbours if x.rank == box.rank + side]
                wanted[box] = fmean(near or [x.across for x in box.neighbours] or [box.across])
            rank.sort(key=lambda box: round(wanted[box], 6))  # noqa: B023
            _spread(rank, wanted)
