"""The nodes of an epidemic that infects each at most once, and the draw of a new partner."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow import rng
from epiflow.engines.batch import Floats
from epiflow.engines.parts.pool import Pool, unpack
from epiflow.engines.parts.start import Start
from epiflow.jit import helper, i64, inline, u32, u64
from epiflow.networks.graph import Network, Nodes

NOBODY = -1


class Population(NamedTuple):
    """The graph is only read. A rewired edge goes into side lists of its two ends."""

    offsets: Nodes
    neighbours: Nodes
    taken: NDArray[np.uint64]
    """One bit a node, set unless it is susceptible."""
    cases: Nodes
    """Nodes in the order of infection."""
    spreaders: Nodes
    """Nodes in the order of onset. A node's place here is its rank, as in the timeline."""
    rank: Nodes
    """By node, under rewiring: n unless it has been infectious, or n + 1 while it is exposed."""
    side_head: Nodes
    """By node: its latest link in `side_links`, or 0."""
    side_links: Pool
    """Pairs (neighbour, the link before)."""
    shortlist: Nodes
    """Once susceptibles are rare, a list that holds them all."""
    onset_times: Floats
    onset_nodes: Nodes


def make_population(graph: Network, latent: bool, links: int) -> Population:
    """Everyone susceptible, with room for this many side links: 0 unless edges are rewired."""
    n = graph.n_nodes
    cases, movers = np.empty(n, dtype=np.int32), n if links else 0
    return Population(
        graph.offsets,
        graph.neighbours,
        taken=np.zeros(n // 64 + 1, dtype=np.uint64),
        cases=cases,
        spreaders=np.empty(n, dtype=np.int32) if latent else cases,
        rank=np.full(movers, n, dtype=np.int32),
        side_head=np.zeros(movers, dtype=np.int32),
        side_links=np.empty(min(links, 2**31 - 1), dtype=np.uint64),
        shortlist=np.empty(n, dtype=np.int32),
        onset_times=np.empty(n * latent),
        onset_nodes=np.empty(n * latent, dtype=np.int32),
    )


@inline
def is_taken(people: Population, node: int) -> int:
    """1 unless the node is susceptible."""
    return i64((people.taken[u64(node) >> u64(6)] >> (u64(node) & u64(63))) & u64(1))


@inline
def take(people: Population, node: int) -> None:
    """Mark a node as no longer susceptible."""
    people.taken[u64(node) >> u64(6)] |= u64(1) << (u64(node) & u64(63))


@inline
def draw_other(state: rng.State, n: int, one: int, another: int) -> int:
    """Any node but these two."""
    while True:
        node = rng.below(state, n)
        if (node != one) & (node != another):
            return node


@helper
def shorten(people: Population, listed: int, n: int) -> int:
    """Keep only susceptibles on the shortlist, and return its length; n stands for all nodes."""
    kept = 0
    for place in range(listed):
        node = place if listed == n else people.shortlist[place]
        people.shortlist[kept] = node
        kept += 1 - is_taken(people, node)
    return kept


@inline
def draw_susceptible(state: rng.State, people: Population, listed: int, n: int, mover: int) -> int:
    """A susceptible other than the mover; there must be one."""
    while True:
        place = rng.below(state, listed)
        node = place if listed == n else i64(people.shortlist[place])
        if node != mover and not is_taken(people, node):
            return node


@helper
def draw_non_infectious(
    state: rng.State, rank: Nodes, recovery: Floats, time: float, mover: int
) -> int:
    """A node other than the mover that is not infectious, or `NOBODY`."""
    n = len(rank)
    for _ in range(n):
        node = rng.below(state, n)
        if node != mover and recovery[rank[node]] <= time:
            return node
    chosen, count = NOBODY, 0
    for node in range(n):
        if node != mover and recovery[rank[node]] <= time:
            count += 1
            if rng.below(state, count) == 0:
                chosen = node
    return chosen


@helper
def reset(people: Population, start: Start, cases: int, links: int, rewires: bool) -> None:
    """Make everyone susceptible again, in time proportional to what the run touched."""
    for node in start.immune:
        people.taken[node >> 6] = 0
    for node in people.cases[:cases]:
        people.taken[u32(node) >> 6] = 0
    if rewires:
        for node in people.cases[:cases]:
            people.rank[u32(node)] = len(people.rank)
        if links > len(people.side_head) // 8:
            people.side_head[:] = 0
        else:
            for link in range(1, links):  # they come in pairs, so this meets both ends of each
                people.side_head[u64(unpack(people.side_links[link])[0])] = 0
