"""A graph whose edges can be added, removed and moved in constant time, for the SIS engines.

An edge is two *half-edges*, numbered h and h ^ 1. Each is in a doubly linked list at the node that
owns it. The numbers of removed edges are reused through a free list.

The graph also keeps a *pool* of the half-edges that may transmit. Deletion from the pool is lazy: a
half-edge stays until it is drawn and found unable to transmit, so nothing is ever searched for.
"""

from typing import NamedTuple

import numpy as np

from epiflow.compile.jit import helper, i64, inline, u64
from epiflow.engines.batch import NO_NODE, Flags, Ints
from epiflow.networks.graph import Nodes

NO_HALF_EDGE = -1
"""Ends a linked list."""
_USED, _FREE, _POOLED = range(3)
"""The entries of `counters`: half-edges ever used, the head of the free list, the pool's size."""


class LinkedGraph(NamedTuple):
    """The linked lists, and the pool."""

    head: Nodes
    """By node: its first half-edge, or `NO_HALF_EDGE`."""
    owner: Nodes
    """By half-edge: its node, or `NO_NODE` once it is removed."""
    following: Nodes
    preceding: Nodes
    """By half-edge: the next and the previous one of its owner.

    `following` also links the free list.
    """
    pool: Nodes
    """The half-edges in the pool, in no order."""
    in_pool: Flags
    """By half-edge: 1 if it is in the pool."""
    counters: Ints


def make_linked_graph(n: int, capacity: int) -> LinkedGraph:
    """Allocate an empty graph of n nodes that can hold `capacity` edges."""
    owner, following, preceding, pool = np.empty((4, min(2 * capacity, 2**31 - 2)), dtype=np.int32)
    head = np.full(n, NO_HALF_EDGE, dtype=np.int32)
    in_pool = np.zeros(len(owner), dtype=np.uint8)
    return LinkedGraph(
        head, owner, following, preceding, pool, in_pool, np.array([0, NO_HALF_EDGE, 0])
    )


@helper
def remove_all(graph: LinkedGraph) -> None:
    """Empty the graph, in time proportional to the edges that it has had."""
    for half_edge in range(graph.counters[_USED]):
        graph.in_pool[half_edge] = 0
        if graph.owner[half_edge] != NO_NODE:
            graph.head[graph.owner[half_edge]] = NO_HALF_EDGE
    graph.counters[_USED], graph.counters[_FREE], graph.counters[_POOLED] = 0, NO_HALF_EDGE, 0


@inline
def degree_of(graph: LinkedGraph, node: int) -> int:
    """Count a node's half-edges, by walking along its list."""
    degree, half_edge = 0, i64(graph.head[u64(node)])
    while half_edge != NO_HALF_EDGE:
        degree, half_edge = degree + 1, i64(graph.following[u64(half_edge)])
    return degree


@inline
def attach(graph: LinkedGraph, half_edge: int, node: int) -> None:
    """Give a half-edge that has no owner to a node."""
    first = graph.head[u64(node)]
    graph.owner[u64(half_edge)] = node
    graph.following[u64(half_edge)] = first
    graph.preceding[u64(half_edge)] = NO_HALF_EDGE
    if first != NO_HALF_EDGE:
        graph.preceding[u64(first)] = half_edge
    graph.head[u64(node)] = half_edge


@inline
def detach(graph: LinkedGraph, half_edge: int) -> None:
    """Take a half-edge from its owner."""
    preceding, following = graph.preceding[u64(half_edge)], graph.following[u64(half_edge)]
    if preceding == NO_HALF_EDGE:
        graph.head[u64(graph.owner[u64(half_edge)])] = following
    else:
        graph.following[u64(preceding)] = following
    if following != NO_HALF_EDGE:
        graph.preceding[u64(following)] = preceding
    graph.owner[u64(half_edge)] = NO_NODE


@inline
def add_edge(graph: LinkedGraph, one: int, other: int) -> int:
    """Add an edge. Return its half-edge at `one`, or `NO_HALF_EDGE` if the arrays are full."""
    half_edge = graph.counters[_FREE]
    if half_edge != NO_HALF_EDGE:
        graph.counters[_FREE] = graph.following[u64(half_edge)]
    elif graph.counters[_USED] < len(graph.owner):
        half_edge = graph.counters[_USED]
        graph.counters[_USED] += 2
    else:
        return NO_HALF_EDGE
    attach(graph, half_edge, one)
    attach(graph, half_edge ^ 1, other)
    return half_edge


@inline
def remove_edge(graph: LinkedGraph, half_edge: int) -> None:
    """Remove the edge to which a half-edge belongs."""
    detach(graph, half_edge)
    detach(graph, half_edge ^ 1)
    graph.following[u64(half_edge)], graph.counters[_FREE] = graph.counters[_FREE], half_edge


@inline
def pool_size(graph: LinkedGraph) -> int:
    """The number of half-edges in the pool."""
    return i64(graph.counters[_POOLED])


@inline
def add_to_pool(graph: LinkedGraph, half_edge: int) -> None:
    """Put a half-edge into the pool, unless it is there already."""
    if not graph.in_pool[u64(half_edge)]:
        graph.in_pool[u64(half_edge)] = 1
        graph.pool[u64(graph.counters[_POOLED])] = half_edge
        graph.counters[_POOLED] += 1


@inline
def remove_from_pool(graph: LinkedGraph, position: int) -> None:
    """Remove the half-edge at a position of the pool. The pool's last one takes that position."""
    graph.in_pool[u64(graph.pool[u64(position)])] = 0
    graph.counters[_POOLED] -= 1
    graph.pool[u64(position)] = graph.pool[u64(graph.counters[_POOLED])]


@inline
def half_edges_used(graph: LinkedGraph) -> int:
    """A bound on the half-edges' numbers: none from this one on has an owner."""
    return i64(graph.counters[_USED])
