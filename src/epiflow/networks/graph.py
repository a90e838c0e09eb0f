"""The array-backed graph that engines read."""

import hashlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow.errors import InputError

if TYPE_CHECKING:
    import networkx

Nodes = NDArray[np.int32]


class Adjacency(NamedTuple):
    """A network's two arrays, as kernels take them."""

    offsets: Nodes
    neighbours: Nodes


@dataclass(frozen=True, eq=False)
class Network:
    """An undirected graph in compressed sparse rows; treat it as read-only.

    Node v's neighbours are `neighbours[offsets[v]:offsets[v + 1]]`. Graphs made by pairing edge
    ends keep their parallel edges and loops; a loop lists its node twice.
    """

    offsets: Nodes = field(repr=False)
    neighbours: Nodes = field(repr=False)
    labels: Sequence[Hashable] = field(repr=False)
    """The user's name for each node."""
    notes: tuple[str, ...] = ()
    """What the reader understood, dropped or merged."""

    @property
    def n_nodes(self) -> int:
        """Number of nodes."""
        return len(self.offsets) - 1

    @property
    def n_edges(self) -> int:
        """Number of edges."""
        return len(self.neighbours) // 2

    @property
    def degrees(self) -> Nodes:
        """Number of edge ends at each node."""
        return np.diff(self.offsets)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the structure, without the labels."""
        digest = hashlib.sha256(self.offsets.data)
        digest.update(self.neighbours.data)
        return digest.hexdigest()

    def edges(self) -> tuple[Nodes, Nodes]:
        """The two ends of every edge but the loops, lower index first."""
        sources = np.repeat(np.arange(self.n_nodes, dtype=np.int32), self.degrees)
        forward = sources < self.neighbours
        return sources[forward], self.neighbours[forward]

    def to_networkx(self) -> "networkx.Graph":
        """The network under its labels, without loops; a `MultiGraph` if edges are parallel."""
        import networkx

        sources, targets = self.edges()
        parallel = len(np.unique(sources.astype(np.int64) << 32 | targets)) < len(sources)
        graph = networkx.MultiGraph() if parallel else networkx.Graph()
        labels = self.labels
        graph.add_nodes_from(labels)
        graph.add_edges_from(
            (labels[u], labels[v]) for u, v in zip(sources.tolist(), targets.tolist(), strict=True)
        )
        return graph

    def __repr__(self) -> str:
        return f"Network({self.n_nodes:,} nodes, {self.n_edges:,} edges)"


def find_nodes(
    labels: Sequence[Hashable], wanted: Iterable[Hashable], key: str = "initial_nodes"
) -> Nodes:
    """The sorted indices of the wanted labels. A label also matches its text, as 7 does "7"."""
    wanted = list(wanted)
    if isinstance(labels, range):
        numbers = (int(str(label)) for label in wanted if str(label).isdecimal())
        known: dict[Hashable, int] = {k: labels.index(k) for k in numbers if k in labels}
    else:
        known = {label: index for index, label in enumerate(labels)}
    if any(label not in known for label in wanted):
        known = {str(label): index for label, index in known.items()} | known
    found: dict[int, Hashable] = {}
    for label in wanted:
        index = known.get(label, known.get(str(label)))
        if index is None:
            examples = ", ".join(repr(labels[k]) for k in range(min(3, len(labels))))
            raise InputError(
                f"{key}: the network has no node {label!r}; use labels such as {examples}"
            )
        if index in found:
            raise InputError(f"{key}: lists node {label!r} twice; remove one")
        found[index] = label
    return np.array(sorted(found), dtype=np.int32)
