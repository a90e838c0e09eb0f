"""The medium in which each pair of nodes is redrawn at random times.

At the update rate, the pair x, y forgets whether it was an edge, and becomes one with probability
p(x, y). The network is revealed lazily, as `structures/revealed_graph.py` describes, and a revealed
node stays revealed. Only two kinds of update can change what is stored, and they are the medium's
own events:

1. A uniform stored edge is redrawn, and is lost with probability 1 - p(x, y).
2. A pair with a revealed node is proposed at the update rate times p(x, y), by thinning. It becomes
   an edge unless it is one already.

Every pair with a revealed node thus appears and disappears at its true rates.
"""

from typing import NamedTuple

import numpy as np

from epiflow.compile import rng
from epiflow.compile.jit import helper, i64, inline, kernel, u64
from epiflow.compile.references import refer
from epiflow.engines.batch import Batch, EdgeList, Floats, Ints, Outcome
from epiflow.engines.general.edge_pools import is_pooled, pool_edge
from epiflow.engines.general.epidemic import Epidemic
from epiflow.engines.general.hooks import Change, no_change
from epiflow.engines.general.loop import make_loop
from epiflow.engines.general.structures import adjacency_lists, revealed_graph
from epiflow.engines.general.structures.revealed_graph import RevealedGraph, make_revealed_graph
from epiflow.engines.parts.driver import run_with_retries
from epiflow.engines.parts.independent_edges import accept_pair, edge_capacity, propose_pair
from epiflow.engines.parts.recorder import LOG_EVENTS, Recorder
from epiflow.engines.parts.snapshots import all_edges_fit, is_pending, noted_times_and_edges
from epiflow.networks.edges import Edges, pair_keys
from epiflow.networks.sources import labels_of
from epiflow.scenario.scenario import Scenario


class _Medium(NamedTuple):
    known: RevealedGraph
    edges: EdgeList
    """A second list of the stored edges, from which a uniform one can be drawn."""
    n_stored: Ints
    """One number: how many rows of `edges` are in use."""


def _make_medium(
    scenario: Scenario, batch: Batch, size_factor: int, snapshot_time: float = np.inf
) -> _Medium:
    edges = np.empty((edge_capacity(scenario, size_factor), 2), np.int32)
    return _Medium(
        make_revealed_graph(scenario, batch, size_factor, snapshot_time),
        edges,
        np.zeros(1, np.int64),
    )


@inline
def _store_edge(medium: _Medium, one: int, other: int) -> None:
    """Add an edge to `medium.edges`, or flag an overflow."""
    if medium.n_stored[0] == len(medium.edges):
        medium.known.graph.scalars[0]["overflowed"] = 1
        return
    medium.edges[medium.n_stored[0], 0], medium.edges[medium.n_stored[0], 1] = one, other
    medium.n_stored[0] += 1


@inline
def _reveal(stream: rng.State, medium: _Medium, node: int, now: float) -> None:
    """Reveal a node, and list its new edges."""
    for position in range(revealed_graph.reveal(stream, medium.known, node, now)):
        _store_edge(medium, node, i64(medium.known.sampler.found[position]))


@inline
def _event_rate(medium: _Medium) -> float:
    return float(medium.known.update_rate * (medium.n_stored[0] + medium.known.degree_bound[0]))


@inline
def _update_pair(stream: rng.State, medium: _Medium, now: float) -> tuple[int, int, int]:
    """Make one of the medium's events.

    Return the pair's weaker node, its stronger node, and the edges gained, which is -1, 0 or 1. The
    weaker node has the higher index and usually the shorter list, so it is the cheaper to search.
    """
    known, edges, n_stored = medium.known, medium.edges, medium.n_stored
    degree_bound, strength = known.degree_bound[0], known.sampler.edge_law.strength
    revealed_graph.update_snapshot(known, now)
    if rng.uniform(stream) * (n_stored[0] + degree_bound) < n_stored[0]:
        position = u64(rng.below(stream, n_stored[0]))
        one, other = i64(edges[position, 0]), i64(edges[position, 1])
        lost = i64(rng.uniform(stream) >= strength[u64(one)] * strength[u64(other)])
        if lost:
            adjacency_lists.remove_edge(known.graph, one, other)
            n_stored[0] -= 1
            edges[position, 0], edges[position, 1] = (
                edges[u64(n_stored[0]), 0],
                edges[u64(n_stored[0]), 1],
            )
        return max(one, other), min(one, other), -lost
    one, other = propose_pair(stream, known.sampler.edge_law, known.sampler.revealed, degree_bound)
    # Two revealed nodes each propose their pair, so only one of the two proposals may count.
    is_duplicate = known.is_revealed[u64(other)] and other < one
    weaker, stronger = max(one, other), min(one, other)
    if (
        is_duplicate
        or not accept_pair(stream, known.sampler.edge_law, one, other)
        or adjacency_lists.find(known.graph, weaker, stronger) >= 0
    ):
        return weaker, stronger, i64(0)
    adjacency_lists.add_edge(known.graph, one, other)
    _store_edge(medium, one, other)
    return weaker, stronger, i64(1)


@helper
def _reveal_all(stream: rng.State, medium: _Medium) -> None:
    """Draw the whole network of time 0. No node has clocks yet, so none is regrouped."""
    for node in range(len(medium.known.is_revealed)):
        _reveal(stream, medium, node, 0.0)
        adjacency_lists.forget_changes(medium.known.graph)


@inline
def _restart(epidemic: Epidemic, medium: _Medium, _run: int) -> None:
    revealed_graph.forget_all(medium.known)
    medium.n_stored[0] = 0
    if len(medium.known.ranking.candidates):
        _reveal_all(epidemic.recorder.stream, medium)
        revealed_graph.redraw_start_by_degree(epidemic, medium.known)


@helper
def _reveal_neighbours(epidemic: Epidemic, medium: _Medium, node: int) -> None:
    if not medium.known.is_revealed[u64(node)]:
        _reveal(epidemic.recorder.stream, medium, node, epidemic.progress[0]["time"])
        adjacency_lists.regroup_changed(epidemic, medium.known.graph)


@inline
def _handle_event(epidemic: Epidemic, medium: _Medium, _item: int) -> Change:
    weaker, stronger, gain = _update_pair(
        epidemic.recorder.stream, medium, epidemic.progress[0]["time"]
    )
    if gain > 0:
        pool_edge(epidemic, weaker, stronger)
    elif gain < 0 and (
        is_pooled(epidemic, weaker, stronger) or is_pooled(epidemic, stronger, weaker)
    ):
        # Void the pool entries of the lost edge.
        adjacency_lists.repool(epidemic, medium.known.graph, weaker)
    adjacency_lists.regroup_changed(epidemic, medium.known.graph)
    return no_change()


_loop = make_loop(
    revealed_graph.make_hooks(
        _reveal_neighbours, restart=_restart, event_rate=_event_rate, handle_event=_handle_event
    )
)


@kernel
def _run_batch(epidemic: Epidemic, medium: _Medium) -> bool:
    return _loop(epidemic, refer(medium))


def simulate(scenario: Scenario, batch: Batch) -> Outcome:
    """Run a batch."""
    return revealed_graph.simulate_on(_run_batch, _make_medium, scenario, batch)


@kernel
def _run_network_to_snapshot(
    stream: rng.State, by_value: _Medium, now: float, reveal_all: bool
) -> bool:
    """Let the network alone change from `now` until the snapshot is taken.

    With `reveal_all`, the network of time 0 is drawn first. Return False on overflow.
    """
    medium = refer(by_value)
    known = medium.known
    if reveal_all:
        _reveal_all(stream, medium)
    while is_pending(known.snapshot) and not adjacency_lists.overflowed(known.graph):
        now += rng.exponential(stream) / _event_rate(medium)
        if now > known.snapshot.time:
            revealed_graph.update_snapshot(known, now)
        else:
            _update_pair(stream, medium, now)
            adjacency_lists.forget_changes(known.graph)
    return not adjacency_lists.overflowed(known.graph)


def _ages(edges: EdgeList, known: RevealedGraph) -> Floats:
    """For each pair, how long before it was first seen it had last been redrawn.

    That age is exponential at the update rate. Its stream is keyed by the pair, so every snapshot
    of a run finds the same one.
    """
    keys_of_pairs = pair_keys(*edges.T)
    ages = np.empty(len(keys_of_pairs))
    _keyed_exponentials(rng.new_state(), known.snapshot.key, keys_of_pairs, ages)
    return ages / known.update_rate if known.update_rate else np.full(len(keys_of_pairs), np.inf)


@kernel
def _keyed_exponentials(
    stream: rng.State, key: rng.State, keys_of_pairs: Ints, ages: Floats
) -> None:
    """Draw one exponential of mean 1 for each pair, from that pair's own stream."""
    for position in range(len(keys_of_pairs)):
        rng.seed(stream, key, keys_of_pairs[position])
        ages[position] = rng.exponential(stream)


def edges_at(scenario: Scenario, batch: Batch, time: float) -> Edges:
    """The edges at a time of the batch's one run.

    A pair that the run first sees after that time was the same then, unless it was redrawn in
    between. Pairs that were redrawn in between, or are never seen, are taken from a second and
    independent history of the whole network.
    """
    # The latest launch leaves its two media here: that of the run, and the second history.
    media: list[_Medium] = []

    def launch(recorder: Recorder, size_factor: int) -> bool:
        media[:] = [_make_medium(scenario, batch, size_factor, time) for _ in range(2)]
        epidemic = revealed_graph.make_epidemic_for_updates(scenario, batch, recorder, size_factor)
        return (
            _run_batch(epidemic, media[0])
            and _run_network_to_snapshot(
                recorder.stream, media[0], float(epidemic.progress[0]["time"]), False
            )
            and _run_network_to_snapshot(media[1].known.snapshot.stream, media[1], 0.0, True)
            and all(all_edges_fit(medium.known.snapshot) for medium in media)
        )

    run_with_retries(scenario, batch, len(labels_of(scenario.network, None)), launch, LOG_EVENTS)
    known = media[0].known
    seen_at, seen = noted_times_and_edges(known.snapshot)
    unchanged = seen_at - time <= _ages(seen, known)
    _, others = noted_times_and_edges(media[1].known.snapshot)
    others_seen_at = known.snapshot.revealed_at[others].min(axis=1)
    decided_by_run = others_seen_at - time < _ages(others, known)
    return Edges(*np.concatenate([seen[unchanged], others[~decided_by_run]]).T)
