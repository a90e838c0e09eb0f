"""The part of a network that a picture shows, and the strokes for its edges."""

from collections import deque
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from epiflow import limits
from epiflow.networks.edges import Edges, pair_ends, pair_keys
from epiflow.networks.graph import Network, Nodes
from epiflow.pictures.places import GOLDEN_ANGLE, place

NODES = 300
"""The default `max_nodes`."""
_STUB = 0.07

Pairs = NDArray[np.int64]
"""Sorted and distinct `pair_keys`."""
Strokes = NDArray[np.float64]
"""By stroke: its two ends, each as x and y."""


def _outwards(graph: Network, centres: Nodes) -> Iterator[int]:
    """Nodes by their distance from the first centre; when its component is used up, the next."""
    seen: set[int] = set()
    for centre in map(int, chain(centres, range(graph.n_nodes))):
        waiting = deque([] if centre in seen else [np.array([centre], np.int32)])
        while waiting:
            for node in map(int, waiting.popleft()):
                if node not in seen:
                    seen.add(node)
                    yield node
                    waiting.append(graph.neighbours[graph.offsets[node] : graph.offsets[node + 1]])


def _within_limit(nodes: Nodes, n: int, edges: Edges) -> Nodes:
    """The first of some nodes, as long as the pairs among them are not too many to draw."""
    rank = np.full(n, len(nodes), np.int32)
    rank[nodes] = np.arange(len(nodes))
    ones, others = rank[edges.sources], rank[edges.targets]
    among = np.maximum(ones, others) < len(nodes)
    later = np.sort(pair_ends(np.unique(pair_keys(ones[among], others[among])))[1])
    return nodes if len(later) <= limits.DRAWN_EDGES else nodes[: later[limits.DRAWN_EDGES]]


class Part:
    """All of a small network, or the surroundings of a first case, with a place for each node."""

    def __init__(self, graph: Network, centres: Nodes, most: int | None) -> None:
        most, edges = most or NODES, graph.edge_table()
        near = np.fromiter(islice(_outwards(graph, centres), most), np.int32)
        self.nodes: Nodes = np.sort(_within_limit(near, graph.n_nodes, edges))
        self._total, self._dense = graph.n_nodes, len(self.nodes) < len(near)
        self._centre = "a first case" if len(centres) else "the first node"
        self._row = np.full(graph.n_nodes, -1, np.int32)
        self._row[self.nodes] = np.arange(len(self.nodes))
        self.first_pairs = self.pairs(edges)
        ones, others = (self._row[end] for end in pair_ends(self.first_pairs))
        among = np.minimum(ones, others) >= 0
        self.places = place(len(self.nodes), ones[among], others[among])

    @property
    def whole(self) -> bool:
        """Whether it has every node."""
        return len(self.nodes) == self._total

    def pairs(self, edges: Edges) -> Pairs:
        """Those of some edges that have an end in it, without loops or parallel edges."""
        touching = np.maximum(self._row[edges.sources], self._row[edges.targets]) >= 0
        touching &= edges.sources != edges.targets
        pairs: Pairs = np.unique(pair_keys(edges.sources[touching], edges.targets[touching]))
        return pairs

    def between(self, ones: Nodes, others: Nodes, stubs: bool = False) -> Strokes:
        """From each of some nodes to another. To or from a node outside: a stub, or nothing."""
        rows = np.column_stack([self._row[ones], self._row[others]])
        kept = rows.max(axis=1) >= 0 if stubs else rows.min(axis=1) >= 0
        rows, outsider = rows[kept], np.where(rows[:, 0] < 0, ones, others)[kept]
        angle = GOLDEN_ANGLE * outsider  # so that each outsider has its own bearing
        beyond = self.places[rows.max(axis=1)] + _STUB * np.column_stack(
            [np.cos(angle), np.sin(angle)]
        )
        strokes: Strokes = np.where(rows[:, :, None] < 0, beyond[:, None], self.places[rows])
        return strokes

    def strokes(self, pairs: Pairs, stubs: bool = False) -> Strokes:
        """The same for pairs."""
        return self.between(*pair_ends(pairs), stubs)

    def notes(self, stubs: bool) -> list[str]:
        """Which part it is, unless it is the whole."""
        if self.whole:
            return []
        why = f", to stay within {limits.DRAWN_EDGES:,} edges" if self._dense else ""
        rest = "show only as stubs, where they change or infect" if stubs else "are left out"
        return [
            f"Only {len(self.nodes):,} of the {self._total:,} nodes are drawn{why}: those nearest "
            f"to {self._centre} at the start. Their edges to the others {rest}."
        ]
