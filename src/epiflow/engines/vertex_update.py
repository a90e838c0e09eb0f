"""SIS while nodes redraw all their edges at random times (Jacob and Mörters).

Nodes x and y are joined with probability p(x, y), independently of all other pairs. At an *update*
a node loses its edges and draws all its pairs afresh. The network is never built. It is revealed
lazily (the principle of deferred decisions), so that the cost follows the epidemic and not n. Each
node is of one of three kinds:

- A node is *revealed* from its infection until its first update after recovery. All its edges are
  stored, and every stored edge has a revealed endpoint. Any other pair has not been looked at since
  it was last redrawn, so it is still an independent coin that can be tossed when it is needed.
- A node is *watched* if it is revealed or may have a stored edge. Its updates are all simulated.
- Any other node is *unwatched*. Its update matters only if it makes an edge to a revealed node.

The algorithm is Gillespie's (1977) direct method with thinning, over four kinds of event:

1. A uniform infected node recovers.
2. A uniform pooled half-edge tries to transmit. The *pool* holds every half-edge of an infected
   node, and stale ones that are removed when they are drawn. A newly infected node is revealed at
   once.
3. A uniform watched node updates. It redraws its pairs with all nodes if it is infected, and
   otherwise only those with revealed nodes.
4. An unwatched node updates and gains an edge to a revealed node. That edge is proposed at the
   update rate times p(x, y). The node's other pairs with revealed nodes are then drawn, and if it
   has k edges in all, the update is kept with probability 1 / k, since any of them could have been
   the one proposed.

Immunity by degree looks at every edge of time 0, so a run with it begins with all nodes revealed.

`general/media/vertex_update.py` is the same construction for any disease. `edges_at` plays a run
again with a snapshot, which `parts/snapshots.py` describes.
"""

from typing import NamedTuple

import numpy as np

from epiflow.compile import rng
from epiflow.compile.jit import boolean, helper, i64, inline, kernel, u64
from epiflow.compile.references import refer
from epiflow.engines.batch import INFECTED, NO_NODE, SUSCEPTIBLE, Batch, Flags, Outcome
from epiflow.engines.parts import linked_graph, snapshots
from epiflow.engines.parts.driver import collect_outcome
from epiflow.engines.parts.independent_edges import (
    EdgeSampler,
    accept_pair,
    add_proposed_edge,
    draw_neighbours,
    edge_capacity,
    make_edge_sampler,
    propose_pair,
)
from epiflow.engines.parts.linked_graph import NO_HALF_EDGE, LinkedGraph
from epiflow.engines.parts.node_set import (
    NodeSet,
    add_node,
    clear_nodes,
    draw_member,
    make_node_set,
    remove_node,
    total_weight,
)
from epiflow.engines.parts.ranking import Ranking, make_ranking, put_immune_first
from epiflow.engines.parts.rates import NodeRates, node_rates
from epiflow.engines.parts.recorder import Recorder, seed_run
from epiflow.engines.parts.snapshots import Snapshot
from epiflow.engines.parts.start import make_start
from epiflow.engines.parts.tally import (
    Tally,
    begin_seeded_run,
    change_state,
    finish_run,
    infect,
    make_tally,
    wait,
)
from epiflow.networks.edges import Edges
from epiflow.scenario.scenario import Scenario

_UNWATCHED, _WATCHED, _REVEALED = range(3)
"""The values of `_Workspace.knowledge`. A revealed node is watched too."""


class _Workspace(NamedTuple):
    """The arrays that all the runs of a batch share."""

    sampler: EdgeSampler
    graph: LinkedGraph
    """The stored edges, and the pool."""
    infected: NodeSet
    watched: NodeSet
    knowledge: Flags
    """By node: `_UNWATCHED`, `_WATCHED` or `_REVEALED`."""
    snapshot: Snapshot
    ranking: Ranking


@inline
def _watch(work: _Workspace, node: int) -> None:
    if work.knowledge[u64(node)] == _UNWATCHED:
        work.knowledge[u64(node)] = _WATCHED
        add_node(work.watched, node)


@inline
def _store_edges(work: _Workspace, tally: Tally, node: int, count: int, revealing: bool) -> bool:
    """Store a node's edges to the `count` neighbours in `sampler.found`. Return False on overflow.

    If the node is being revealed, and not updated, its pairs with revealed nodes are already
    decided, so the new draws of those are ignored.
    """
    state_of, now = tally.state_of, tally.progress[0]["time"]
    for_snapshot = revealing and snapshots.note_revealed(work.snapshot, node, now)
    for position in range(count):
        other = i64(work.sampler.found[position])
        if revealing and work.knowledge[u64(other)] == _REVEALED:
            continue
        if for_snapshot:
            snapshots.note_edge(work.snapshot, now, node, other)
        half_edge = linked_graph.add_edge(work.graph, node, other)
        if half_edge == NO_HALF_EDGE:
            return False
        _watch(work, other)
        if state_of[u64(node)] == INFECTED:
            linked_graph.add_to_pool(work.graph, half_edge)
        if state_of[u64(other)] == INFECTED:
            linked_graph.add_to_pool(work.graph, half_edge ^ 1)
    return True


@inline
def _remove_edges_of(graph: LinkedGraph, node: int) -> None:
    while graph.head[u64(node)] != NO_HALF_EDGE:
        linked_graph.remove_edge(graph, i64(graph.head[u64(node)]))


@helper
def _reset_workspace(work: _Workspace) -> None:
    """Make every node unwatched again, and remove all stored edges."""
    for node in work.watched.members[: work.watched.size[0]]:
        work.knowledge[node] = _UNWATCHED
    linked_graph.remove_all(work.graph)
    clear_nodes(work.infected)
    clear_nodes(work.watched)
    clear_nodes(work.sampler.revealed)


@helper
def _rank_by_degree(work: _Workspace, tally: Tally) -> bool:
    """Draw the whole network of time 0, and choose the immune by it. Return False on overflow."""
    stream, ranking = tally.recorder.stream, work.ranking
    for node in range(len(work.knowledge)):
        _watch(work, node)
        work.knowledge[node] = _REVEALED
        add_node(work.sampler.revealed, node)
        count = draw_neighbours(stream, work.sampler, node, boolean(True))
        if not _store_edges(work, tally, node, count, boolean(True)):
            return False
    for position in range(len(ranking.candidates)):
        node = i64(ranking.candidates[position])
        ranking.degrees[position] = linked_graph.degree_of(work.graph, node)
    put_immune_first(stream, ranking, tally.start)
    return True


@helper
def _update_snapshot(work: _Workspace, now: float) -> None:
    """Bring the snapshot up to `now`, before the network changes."""
    snapshot, owner = work.snapshot, work.graph.owner
    snapshots.note_unwatched_updates(snapshot, work.sampler, work.knowledge, now)
    if snapshots.becomes_due(snapshot, now):
        for node in range(len(work.knowledge)):
            if work.knowledge[node] == _REVEALED:
                snapshots.note_revealed(snapshot, node, snapshot.time)
        for half_edge in range(0, linked_graph.half_edges_used(work.graph), 2):
            if owner[half_edge] != NO_NODE:
                snapshots.note_edge(
                    snapshot, snapshot.time, i64(owner[half_edge]), i64(owner[half_edge + 1])
                )


@inline
def _run(tally: Tally, work: _Workspace, rates: NodeRates) -> bool:
    """Make one run that has been begun. Return False if the stored edges overflowed."""
    stream, state_of, graph = tally.recorder.stream, tally.state_of, work.graph
    infection_rate, recovery_rate, update_rate = rates
    edge_law, revealed = work.sampler.edge_law, work.sampler.revealed
    # `degree_bound` is the revealed nodes' total, which sets the rate of proposals.
    started, degree_bound = 0, total_weight(revealed, edge_law.degree_bound)
    while True:
        # The first turns infect the first cases, and the later ones each make an event.
        source = proposer = NO_NODE
        infecting = started < len(tally.start.cases)
        if infecting:
            node = i64(tally.start.cases[started])
            started += 1
        else:
            all_watched = work.watched.size[0] == len(state_of)
            # These are the rates of the four kinds of event, cumulated.
            recoveries = recovery_rate * tally.counts[INFECTED]
            through_transmissions = recoveries + infection_rate * linked_graph.pool_size(graph)
            through_updates = through_transmissions + update_rate * work.watched.size[0]
            total = through_updates + (0.0 if all_watched else update_rate * degree_bound)
            # For a snapshot, the network goes on changing after the infection has died out.
            goes_on = tally.counts[INFECTED] > 0 or snapshots.is_pending(work.snapshot)
            if not goes_on or not wait(tally, total):
                return True
            if snapshots.is_wanted(work.snapshot):
                _update_snapshot(work, tally.progress[0]["time"])
            point = rng.uniform(stream) * total
            if point < recoveries:  # 1. A recovery.
                node = draw_member(stream, work.infected, 0)
                change_state(tally, node, INFECTED, SUSCEPTIBLE)
                remove_node(work.infected, node)
                continue
            if point < through_transmissions:  # 2. A trial of transmission.
                drawn = rng.below(stream, linked_graph.pool_size(graph))
                half_edge = i64(graph.pool[u64(drawn)])
                source = i64(graph.owner[u64(half_edge)])
                node = i64(graph.owner[u64(half_edge ^ 1)])
                if source == NO_NODE or state_of[u64(source)] != INFECTED:
                    linked_graph.remove_from_pool(graph, drawn)
                    continue
                if state_of[u64(node)] != SUSCEPTIBLE:
                    continue
                infecting = True
            elif point < through_updates:  # 3. The update of a watched node.
                node = draw_member(stream, work.watched, 0)
                _remove_edges_of(graph, node)
                if state_of[u64(node)] != INFECTED and work.knowledge[u64(node)] == _REVEALED:
                    work.knowledge[u64(node)] = _WATCHED
                    remove_node(revealed, node)
                    degree_bound = total_weight(revealed, edge_law.degree_bound)
            else:  # 4. A proposed edge to an unwatched node.
                proposer, node = propose_pair(stream, edge_law, revealed, degree_bound)
                unwatched = work.knowledge[u64(node)] == _UNWATCHED
                if not (unwatched and accept_pair(stream, edge_law, proposer, node)):
                    continue

        # A newly infected node pools its edges, and is revealed unless it still is.
        if infecting:
            infect(tally, source, node)
            add_node(work.infected, node)
            half_edge = i64(graph.head[u64(node)])
            while half_edge != NO_HALF_EDGE:
                linked_graph.add_to_pool(graph, half_edge)
                half_edge = i64(graph.following[u64(half_edge)])
            if work.knowledge[u64(node)] == _REVEALED:
                continue
            _watch(work, node)
            work.knowledge[u64(node)] = _REVEALED
            add_node(revealed, node)
            degree_bound = total_weight(revealed, edge_law.degree_bound)

        # The node has just been revealed or is updating, so draw its edges.
        count = draw_neighbours(stream, work.sampler, node, state_of[u64(node)] == INFECTED)
        if proposer != NO_NODE:
            count = add_proposed_edge(stream, work.sampler.found, count, proposer)
            if count == 0:
                continue
            _watch(work, node)
        if not infecting:
            snapshots.note_update(work.snapshot, node, tally.progress[0]["time"])
        if not _store_edges(work, tally, node, count, infecting):
            return False
        if count == 0 and work.knowledge[u64(node)] == _WATCHED:
            work.knowledge[u64(node)] = _UNWATCHED
            remove_node(work.watched, node)


@kernel
def _run_batch(tally_by_value: Tally, work_by_value: _Workspace, rates: NodeRates) -> bool:
    """Make the batch's runs. Return False if the stored edges overflowed."""
    tally, work = refer(tally_by_value), refer(work_by_value)
    for run in range(len(tally.recorder.run_indices)):
        _reset_workspace(work)
        seed_run(tally.recorder, run)
        if len(work.ranking.candidates) and not _rank_by_degree(work, tally):
            return False
        begin_seeded_run(tally, run)
        if not _run(tally, work, rates):
            return False
        if snapshots.is_pending(work.snapshot):
            _update_snapshot(work, np.nextafter(work.snapshot.time, np.inf))
        finish_run(tally)
    return True


def _simulate_with_snapshot(
    scenario: Scenario, batch: Batch, snapshot_time: float
) -> tuple[Outcome, Snapshot]:
    """Run a batch, with a snapshot of its first run unless `snapshot_time` is infinite."""
    sampler = make_edge_sampler(scenario)
    start = make_start(scenario, None)
    rates = node_rates(scenario)
    n = len(sampler.edge_law.strength)
    launched: list[Snapshot] = []  # The latest launch leaves its snapshot here.

    def launch(recorder: Recorder, size_factor: int) -> bool:
        one_class, knowledge = np.zeros((2, n), dtype=np.uint8)
        launched[:] = [snapshots.make_snapshot(scenario, batch, size_factor, snapshot_time)]
        graph = linked_graph.make_linked_graph(n, edge_capacity(scenario, size_factor))
        work = _Workspace(
            sampler,
            graph,
            make_node_set(one_class),
            make_node_set(one_class),
            knowledge,
            launched[0],
            make_ranking(start),
        )
        finished = _run_batch(make_tally(recorder, start), work, rates)
        return finished and (snapshot_time == np.inf or snapshots.complete(launched[0], sampler))

    return collect_outcome(scenario, batch, n, launch), launched[0]


def simulate(scenario: Scenario, batch: Batch) -> Outcome:
    """Run a batch."""
    return _simulate_with_snapshot(scenario, batch, np.inf)[0]


def edges_at(scenario: Scenario, batch: Batch, time: float) -> Edges:
    """The edges at a time of the batch's one run."""
    return snapshots.edges_in_spells(_simulate_with_snapshot(scenario, batch, time)[1])
