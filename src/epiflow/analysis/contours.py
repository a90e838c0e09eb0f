"""Where a function of two keys takes a level: marching squares, with each crossing bisected.

The cells of a coarse grid are divided, but only those that the line passes through are computed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from epiflow.analysis.scales import Scale

_CELLS = 15
"""Along each axis, at least, if the budget allows."""
_HALVINGS = 5

Spot = tuple[float, float]
_Node = tuple[int, int]
_Edge = tuple[_Node, _Node]


class Side(NamedTuple):
    """One axis of a grid."""

    levels: Sequence[float]
    """In rising order."""
    scale: Scale

    def divided(self, parts: int) -> "Side":
        """With each interval in so many parts, or in fewer where values must be whole."""
        inner = (
            self.scale.between(low, high, part / parts)
            for low, high in pairwise(self.levels)
            for part in range(1, parts)
        )
        return Side(sorted({*self.levels, *(x for x in inner if x is not None)}), self.scale)


class _Lattice:
    """A grid, and the function's excess over the level."""

    def __init__(self, across: Side, up: Side, excess: Callable[[float, float], float]) -> None:
        self.sides, self.excess = (across, up), excess

    def spot(self, node: _Node) -> Spot:
        return self.sides[0].levels[node[0]], self.sides[1].levels[node[1]]

    def at(self, node: _Node) -> float:
        return self.excess(*self.spot(node))

    def crosses(self, edge: _Edge) -> bool:
        start, end = map(self.at, edge)
        return math.isfinite(start + end) and (start > 0) != (end > 0)

    def edges(self, first: _Node, last: _Node) -> Iterator[_Edge]:
        """Those that the line crosses, in a rectangle of nodes."""
        for i in range(first[0], last[0] + 1):
            for j in range(first[1], last[1] + 1):
                for end in ((i + 1, j), (i, j + 1)):
                    if end[0] <= last[0] and end[1] <= last[1] and self.crosses(((i, j), end)):
                        yield (i, j), end

    def node(self, spot: Spot) -> _Node:
        return self.sides[0].levels.index(spot[0]), self.sides[1].levels.index(spot[1])

    def cells_beside(self, edge: _Edge) -> list[_Node]:
        """By their lower left corners."""
        (i, j), end = edge
        columns, rows = (len(side.levels) - 1 for side in self.sides)
        both = [(i, j), (i, j - 1) if end[1] == j else (i - 1, j)]
        return [cell for cell in both if 0 <= cell[0] < columns and 0 <= cell[1] < rows]

    def joined(self, cell: _Node) -> list[tuple[_Edge, _Edge]]:
        """The pairs of a cell's edges that the line joins; none if a corner has no value."""
        i, j = cell
        total = sum(self.at((i + right, j + up)) for right in (0, 1) for up in (0, 1))
        crossed = list(self.edges(cell, (i + 1, j + 1))) if math.isfinite(total) else []
        if len(crossed) < 4:
            return [(crossed[0], crossed[1])] if crossed else []
        bottom, left, top, right = crossed
        if (total > 0) == (self.at(cell) > 0):  # a saddle, whose middle sides with this corner
            return [(bottom, right), (left, top)]
        return [(bottom, left), (top, right)]

    def follow(self, starts: list[_Edge]) -> list[tuple[_Edge, _Edge]]:
        """All of the lines through these edges."""
        pending, cells = list(starts), dict[_Node, list[tuple[_Edge, _Edge]]]()
        while pending:
            for cell in self.cells_beside(pending.pop()):
                if cell not in cells:
                    cells[cell] = self.joined(cell)
                    pending += [edge for pair in cells[cell] for edge in pair]
        return [pair for cell in sorted(cells) for pair in cells[cell]]

    def root(self, edge: _Edge, halvings: int) -> Spot:
        """Where the line crosses an edge. Bisection also finds a jump across the level."""
        start, end = map(self.spot, edge)
        axis = int(start[0] == end[0])
        scale, low, high = self.sides[axis].scale, start[axis], end[axis]

        def spot(value: float) -> Spot:
            return (start[0], value) if axis else (value, start[1])

        below, above = self.excess(*start), self.excess(*end)
        for _ in range(halvings):
            middle = scale.between(low, high)
            if middle is None or not math.isfinite(found := self.excess(*spot(middle))):
                break
            if (found > 0) == (below > 0):
                low, below = middle, found
            else:
                high, above = middle, found
        return spot(scale.at(low, high, below / (below - above)))


def _effort(crossings: int, across: Side, up: Side, budget: int) -> tuple[int, int]:
    """The parts of each cell's side, and the halvings of each crossing, that a budget allows."""
    wanted = math.ceil(_CELLS / (min(len(across.levels), len(up.levels)) - 1))
    each = budget // max(crossings, 1)
    return max(1, min(wanted, each // (_HALVINGS + 3))), min(each, _HALVINGS)


def contour(
    function: Callable[[float, float], float], level: float, across: Side, up: Side, budget: int
) -> list[tuple[Spot, Spot]]:
    """The straight segments of the line, from about `budget` values off the grid at most.

    The function is NaN where it has no value. A loop that holds no grid point is not found.
    """
    excess = cache(lambda x, y: function(x, y) - level)
    grid = _Lattice(across, up, excess)
    crossed = list(grid.edges((0, 0), (len(across.levels) - 1, len(up.levels) - 1)))
    parts, halvings = _effort(len(crossed), across, up, budget)
    fine = _Lattice(across.divided(parts), up.divided(parts), excess)
    starts = [
        edge
        for start, end in crossed
        for edge in fine.edges(fine.node(grid.spot(start)), fine.node(grid.spot(end)))
    ]
    return [(fine.root(a, halvings), fine.root(b, halvings)) for a, b in fine.follow(starts)]
