"""From edges as users list them to a simple undirected graph, saying what was lost."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow import limits
from epiflow.errors import InputError
from epiflow.networks.csr import from_edges
from epiflow.networks.graph import Network


@dataclass(frozen=True)
class Listed:
    """Edges as indices into `labels`, perhaps with loops, repeats and weights."""

    labels: Sequence[Hashable]
    sources: NDArray[Any]
    targets: NDArray[Any]
    zero: NDArray[np.bool_] | None = None
    """Where there are weights: which are 0."""
    directed: bool = False


def check_size(name: str, nodes: int, edges: int) -> None:
    """Refuse a network without nodes, or past the limits."""
    if nodes < 1:
        raise InputError(f"{name}: has no nodes; check the network")
    if nodes > limits.NODES or edges > limits.EDGES:
        raise InputError(
            f"{name}: {nodes:,} nodes and {edges:,} edges are past the limits of "
            f"{limits.NODES:,} and {limits.EDGES:,}; use a smaller network"
        )


def real_rows(listed: Listed, notes: list[str]) -> NDArray[np.bool_]:
    """Which rows are neither loops nor of weight 0."""
    keep: NDArray[np.bool_] = listed.sources != listed.targets
    loops = ~keep
    if listed.zero is not None:
        notes.append("weights are ignored, except that 0 means no edge")
        keep, loops = keep & ~listed.zero, loops & ~listed.zero
        if listed.zero.any():
            notes.append(f"dropped {listed.zero.sum():,} row(s) of weight 0")
    if loops.any():
        notes.append(f"dropped {loops.sum():,} self-loop(s)")
    return keep


def pair_codes(sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[np.int64]:
    """One number for each unordered pair; they sort as `Network.edges` lists them."""
    codes: NDArray[np.int64] = np.minimum(sources, targets).astype(np.int64) << 32
    codes |= np.maximum(sources, targets).astype(np.int64)
    return codes


def _distinct(codes: NDArray[np.int64]) -> NDArray[np.int64]:
    codes.sort()
    return codes[np.diff(codes, prepend=-1) != 0]


def from_codes(codes: NDArray[np.int64], labels: Sequence[Hashable], notes: list[str]) -> Network:
    """The graph of sorted, distinct `pair_codes`."""
    sources, targets = (codes >> 32).astype(np.int32), codes.astype(np.int32)
    connected = np.zeros(len(labels), dtype=bool)
    connected[sources] = connected[targets] = True
    if not connected.all():
        notes.append(f"kept {len(labels) - connected.sum():,} isolated node(s)")
    return from_edges(sources, targets, labels, tuple(notes))


def simplify(name: str, listed: Listed, notes: list[str]) -> Network:
    """Drop loops and weights of 0, and merge repeats and the two directions of an edge."""
    check_size(name, len(listed.labels), len(listed.sources))
    keep = real_rows(listed, notes)
    sources, targets = listed.sources[keep], listed.targets[keep]
    arcs = _distinct(pair_codes(sources, targets) << 1 | (sources < targets))
    codes = _distinct(arcs >> 1)
    if len(arcs) < len(sources):
        notes.append(f"merged {len(sources) - len(arcs):,} duplicate edge(s)")
    if len(codes) < len(arcs):
        notes.append(f"merged {len(arcs) - len(codes):,} edge(s) listed in both directions")
    if listed.directed:
        notes.append("direction is ignored: an edge either way joins both nodes")
    return from_codes(codes, listed.labels, notes)


def matrix_listed(labels: Any, rows: Any, columns: Any, zero: Any) -> Listed:
    """Entries of a matrix as edges; a symmetric one lists each edge once."""
    live = slice(None) if zero is None else ~zero
    one, other = rows[live].astype(np.int64), columns[live].astype(np.int64)
    symmetric = np.array_equal(np.sort(one << 32 | other), np.sort(other << 32 | one))
    keep = rows <= columns if symmetric else slice(None)
    return Listed(
        labels, rows[keep], columns[keep], None if zero is None else zero[keep], not symmetric
    )
