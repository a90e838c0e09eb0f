"""The medium in which nodes redraw all their edges at random times (Jacob and Mörters).

Nodes x and y are joined with probability p(x, y), independently of all other pairs. The network is
revealed lazily, as `structures/revealed_graph.py` describes. A node stays revealed until its first
update in a state that does not act on neighbours. A node is *watched* if it is revealed or may have
a stored edge, and otherwise *unwatched*. The medium has two kinds of event:

1. A uniform watched node updates. It loses its edges, and redraws its pairs with all nodes if it
   stays revealed, and otherwise only those with revealed nodes.
2. An unwatched node's update matters only if it makes an edge to a revealed node. Such an edge is
   proposed at the update rate times p(x, y), and the node's other pairs with revealed nodes are
   then drawn. If it has k edges in all, the update is kept with probability 1 / k, since any of
   them could have been the one proposed.

Every update that changes a stored edge thus happens at its true rate, and the others cost nothing.
"""

from typing import NamedTuple

import numpy as np

from epiflow.compile import rng
from epiflow.compile.jit import boolean, helper, i64, inline, kernel, u64
from epiflow.compile.references import refer
from epiflow.engines.batch import NO_NODE, Batch, Flags, Outcome
from epiflow.engines.general.epidemic import Epidemic
from epiflow.engines.general.hooks import Change, no_change
from epiflow.engines.general.loop import make_loop
from epiflow.engines.general.rules import acts
from epiflow.engines.general.structures import adjacency_lists, revealed_graph
from epiflow.engines.general.structures.revealed_graph import RevealedGraph, make_revealed_graph
from epiflow.engines.parts import snapshots
from epiflow.engines.parts.driver import run_with_retries
from epiflow.engines.parts.independent_edges import (
    accept_pair,
    add_proposed_edge,
    draw_neighbours,
    propose_pair,
)
from epiflow.engines.parts.node_set import (
    NodeSet,
    add_node,
    clear_nodes,
    draw_member,
    make_node_set,
    remove_node,
)
from epiflow.engines.parts.recorder import LOG_EVENTS, Recorder
from epiflow.networks.edges import Edges
from epiflow.networks.sources import labels_of
from epiflow.scenario.scenario import Scenario


class _Medium(NamedTuple):
    known: RevealedGraph
    watched: NodeSet
    is_watched: Flags
    """By node: 1 if it is in `watched`."""


def _make_medium(
    scenario: Scenario, batch: Batch, size_factor: int, snapshot_time: float = np.inf
) -> _Medium:
    known = make_revealed_graph(scenario, batch, size_factor, snapshot_time)
    one_class, is_watched = np.zeros((2, len(known.is_revealed)), np.uint8)
    return _Medium(known, make_node_set(one_class), is_watched)


@inline
def _update_snapshot(medium: _Medium, now: float) -> None:
    """Bring the snapshot up to `now`, before the network changes."""
    known = medium.known
    if snapshots.is_wanted(known.snapshot):
        snapshots.note_unwatched_updates(known.snapshot, known.sampler, medium.is_watched, now)
        revealed_graph.update_snapshot(known, now)


@inline
def _watch(medium: _Medium, node: int) -> None:
    if not medium.is_watched[u64(node)]:
        medium.is_watched[u64(node)] = 1
        add_node(medium.watched, node)


@inline
def _proposal_weight(medium: _Medium) -> float:
    """The rate of proposed edges, in units of the update rate. It is 0 if all nodes are watched."""
    all_watched = medium.watched.size[0] == len(medium.is_watched)
    return 0.0 if all_watched else float(medium.known.degree_bound[0])


@inline
def _event_rate(medium: _Medium) -> float:
    return float(medium.known.update_rate * (medium.watched.size[0] + _proposal_weight(medium)))


@inline
def _update_node(epidemic: Epidemic, medium: _Medium, now: float) -> int:
    """Make one of the medium's events.

    Return the node that updated, or `NO_NODE` after a rejection.
    """
    known, watched, stream = medium.known, medium.watched, epidemic.recorder.stream
    _update_snapshot(medium, now)
    proposer = i64(NO_NODE)
    if rng.uniform(stream) * (watched.size[0] + _proposal_weight(medium)) < watched.size[0]:
        node = draw_member(stream, watched, 0)
        adjacency_lists.remove_edges_of(known.graph, node)
        if known.is_revealed[u64(node)] and not acts(
            epidemic.rules, i64(epidemic.state_of[u64(node)])
        ):
            revealed_graph.set_revealed(known, node, boolean(False))
    else:
        proposer, node = propose_pair(
            stream, known.sampler.edge_law, known.sampler.revealed, known.degree_bound[0]
        )
        if medium.is_watched[u64(node)] or not accept_pair(
            stream, known.sampler.edge_law, proposer, node
        ):
            return NO_NODE
    count = draw_neighbours(stream, known.sampler, node, known.is_revealed[u64(node)] != 0)
    if proposer >= 0:
        count = add_proposed_edge(stream, known.sampler.found, count, proposer)
        if count == 0:
            return NO_NODE
        _watch(medium, node)
    for position in range(count):
        adjacency_lists.add_edge(known.graph, node, i64(known.sampler.found[position]))
        _watch(medium, i64(known.sampler.found[position]))
    if count == 0 and not known.is_revealed[u64(node)]:
        medium.is_watched[u64(node)] = 0
        remove_node(watched, node)
    snapshots.note_update(known.snapshot, node, now)
    return node


@helper
def _reveal_all(stream: rng.State, medium: _Medium) -> None:
    """Draw the whole network of time 0. No node has clocks yet, so none is regrouped."""
    for node in range(len(medium.is_watched)):
        _watch(medium, node)
        revealed_graph.reveal(stream, medium.known, node, 0.0)
        adjacency_lists.forget_changes(medium.known.graph)


@inline
def _restart(epidemic: Epidemic, medium: _Medium, _run: int) -> None:
    for node in medium.watched.members[: medium.watched.size[0]]:
        medium.is_watched[node] = 0
    clear_nodes(medium.watched)
    revealed_graph.forget_all(medium.known)
    if len(medium.known.ranking.candidates):
        _reveal_all(epidemic.recorder.stream, medium)
        revealed_graph.redraw_start_by_degree(epidemic, medium.known)


@helper
def _reveal_neighbours(epidemic: Epidemic, medium: _Medium, node: int) -> None:
    known, now = medium.known, epidemic.progress[0]["time"]
    if not known.is_revealed[u64(node)]:
        _update_snapshot(medium, now)
        _watch(medium, node)
        for position in range(revealed_graph.reveal(epidemic.recorder.stream, known, node, now)):
            _watch(medium, i64(known.sampler.found[position]))
        adjacency_lists.regroup_changed(epidemic, known.graph)


@inline
def _handle_event(epidemic: Epidemic, medium: _Medium, _item: int) -> Change:
    node = _update_node(epidemic, medium, epidemic.progress[0]["time"])
    if node != NO_NODE:
        adjacency_lists.repool(epidemic, medium.known.graph, node)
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
def _run_network_to_snapshot(epidemic: Epidemic, medium: _Medium) -> bool:
    """After the run, let the network alone change until the snapshot is taken.

    Return False on overflow.
    """
    known, now = medium.known, epidemic.progress[0]["time"]
    while snapshots.is_pending(known.snapshot) and not adjacency_lists.overflowed(known.graph):
        now += rng.exponential(epidemic.recorder.stream) / _event_rate(medium)
        if now > known.snapshot.time:
            _update_snapshot(medium, np.nextafter(known.snapshot.time, np.inf))
        else:
            _update_node(epidemic, medium, now)
            adjacency_lists.forget_changes(known.graph)
    return not adjacency_lists.overflowed(known.graph)


def edges_at(scenario: Scenario, batch: Batch, time: float) -> Edges:
    """The edges at a time of the batch's one run."""
    launched: list[RevealedGraph] = []  # The latest launch leaves its network here.

    def launch(recorder: Recorder, size_factor: int) -> bool:
        medium = _make_medium(scenario, batch, size_factor, time)
        epidemic = revealed_graph.make_epidemic_for_updates(scenario, batch, recorder, size_factor)
        launched[:] = [medium.known]
        finished = _run_batch(epidemic, medium) and _run_network_to_snapshot(epidemic, medium)
        return finished and snapshots.complete(medium.known.snapshot, medium.known.sampler)

    run_with_retries(scenario, batch, len(labels_of(scenario.network, None)), launch, LOG_EVENTS)
    return snapshots.edges_in_spells(launched[0].snapshot)
