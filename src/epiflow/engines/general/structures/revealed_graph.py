"""A network of independent pairs that keep being redrawn, of which only a part is ever drawn.

This is lazy revelation, or the principle of deferred decisions. A node is *revealed* when it enters
a state that acts on neighbours, or when an intervention asks for its neighbours. The stored edges
are exactly those with a revealed endpoint. Immunity by degree looks at every edge of time 0, so a
run with it begins with all nodes revealed.

A pair of unrevealed nodes has had no effect on anything since it was last redrawn. Given the run so
far it is therefore still an independent coin, and may be tossed when one of the two is revealed.
`parts/independent_edges.py` does the tossing.

The media `vertex_update` and `edge_update` are built on this module, and share the hooks and the
set-up at its end.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epiflow.compile import rng
from epiflow.compile.jit import boolean, helper, i64, inline, u64
from epiflow.engines.batch import Batch, Flags, Floats, Outcome
from epiflow.engines.general.endings import any_pair_can_act
from epiflow.engines.general.epidemic import Epidemic
from epiflow.engines.general.hooks import Hooks
from epiflow.engines.general.rules import acts
from epiflow.engines.general.setup import MediumNeeds, make_epidemic, run_kernel
from epiflow.engines.general.structures import adjacency_lists
from epiflow.engines.general.structures.adjacency_lists import AdjacencyLists, make_adjacency_lists
from epiflow.engines.parts.driver import collect_outcome
from epiflow.engines.parts.independent_edges import (
    EdgeSampler,
    draw_neighbours,
    edge_capacity,
    make_edge_sampler,
)
from epiflow.engines.parts.node_set import add_node, clear_nodes, remove_node, total_weight
from epiflow.engines.parts.ranking import Ranking, make_ranking, put_immune_first
from epiflow.engines.parts.recorder import Recorder
from epiflow.engines.parts.snapshots import (
    Snapshot,
    becomes_due,
    make_snapshot,
    note_edge,
    note_revealed,
)
from epiflow.engines.parts.start import draw_start, make_start
from epiflow.networks.graph import Adjacency, Nodes
from epiflow.networks.sources import labels_of
from epiflow.scenario.evolutions import rate_of_evolution
from epiflow.scenario.scenario import Scenario


class RevealedGraph(NamedTuple):
    """What is known of the network."""

    sampler: EdgeSampler
    update_rate: float
    graph: AdjacencyLists
    """The stored edges."""
    is_revealed: Flags
    degree_bound: Floats
    """One number: the sum of `EdgeLaw.degree_bound` over the revealed nodes."""
    snapshot: Snapshot
    ranking: Ranking


def make_epidemic_for_updates(
    scenario: Scenario, batch: Batch, recorder: Recorder, size_factor: int
) -> Epidemic:
    """Allocate the epidemic for such a network, with pools for its expected number of edges."""
    return make_epidemic(
        scenario, batch, recorder, MediumNeeds(size_factor, pooled_edges=edge_capacity(scenario, 1))
    )


def make_revealed_graph(
    scenario: Scenario, batch: Batch, size_factor: int, snapshot_time: float
) -> RevealedGraph:
    """Allocate a network of which nothing is known. `snapshot_time` is infinite for no snapshot."""
    sampler = make_edge_sampler(scenario)
    n = len(sampler.edge_law.strength)
    no_edges = Adjacency(np.zeros(n + 1, np.int32), np.empty(0, np.int32))
    return RevealedGraph(
        sampler,
        rate_of_evolution(scenario.evolution),
        make_adjacency_lists(no_edges, edge_capacity(scenario, 1), size_factor),
        is_revealed=np.zeros(n, np.uint8),
        degree_bound=np.zeros(1),
        snapshot=make_snapshot(scenario, batch, size_factor, snapshot_time),
        ranking=make_ranking(make_start(scenario, None)),
    )


@inline
def forget_all(known: RevealedGraph) -> None:
    """Make every node unrevealed, and remove all stored edges."""
    revealed = known.sampler.revealed
    for node_class in range(len(revealed.size)):
        for position in range(
            revealed.first[node_class], revealed.first[node_class] + revealed.size[node_class]
        ):
            known.is_revealed[revealed.members[position]] = 0
    clear_nodes(revealed)
    adjacency_lists.reset(known.graph)
    known.degree_bound[0] = 0.0


@inline
def set_revealed(known: RevealedGraph, node: int, revealed: bool) -> None:
    """Mark a node as revealed, or as no longer so. This draws no edges."""
    edge_law, nodes = known.sampler.edge_law, known.sampler.revealed
    known.is_revealed[u64(node)] = revealed
    if revealed:
        add_node(nodes, node)
    else:
        remove_node(nodes, node)
    known.degree_bound[0] = total_weight(nodes, edge_law.degree_bound)


@helper
def _note_all_edges(snapshot: Snapshot, graph: AdjacencyLists, is_revealed: Flags) -> None:
    """Note all revealed nodes and, once each, all stored edges in the snapshot."""
    for node in range(len(is_revealed)):
        if is_revealed[node]:
            note_revealed(snapshot, node, snapshot.time)
            first, size = graph.table[node]["first"], graph.table[node]["size"]
            for other in graph.cells[first : first + size]:
                if node < other or not is_revealed[other]:
                    note_edge(snapshot, snapshot.time, node, i64(other))


@inline
def update_snapshot(known: RevealedGraph, now: float) -> None:
    """Before the network changes at `now`, take the snapshot if its time has just passed."""
    if becomes_due(known.snapshot, now):
        _note_all_edges(known.snapshot, known.graph, known.is_revealed)


@inline
def reveal(stream: rng.State, known: RevealedGraph, node: int, now: float) -> int:
    """Reveal a node, store its new edges, and return their number.

    The new neighbours are left in `sampler.found`. Pairs with revealed nodes are already decided,
    so the new draws of those are ignored.
    """
    update_snapshot(known, now)
    found, count, for_snapshot = known.sampler.found, 0, note_revealed(known.snapshot, node, now)
    for position in range(draw_neighbours(stream, known.sampler, node, boolean(True))):
        other = i64(found[position])
        if not known.is_revealed[u64(other)]:
            adjacency_lists.add_edge(known.graph, node, other)
            found[count] = other
            count += 1
            if for_snapshot:
                note_edge(known.snapshot, now, node, other)
    set_revealed(known, node, boolean(True))
    return count


@helper
def redraw_start_by_degree(epidemic: Epidemic, known: RevealedGraph) -> None:
    """Draw the initial nodes again, now that all nodes are revealed and their degrees are known."""
    ranking, stream = known.ranking, epidemic.recorder.stream
    for position in range(len(ranking.candidates)):
        ranking.degrees[position] = known.graph.table[ranking.candidates[position]]["size"]
    put_immune_first(stream, ranking, epidemic.start)
    draw_start(stream, epidemic.start)


# The hooks of any medium that has a field `known`, which is a `RevealedGraph`.


@inline
def neighbours_of(medium: Any, node: int) -> tuple[Nodes, int, int]:
    """The stored neighbours of a node, which are all its neighbours if it is revealed."""
    graph = medium.known.graph
    return graph.cells, i64(graph.table[u64(node)]["first"]), i64(graph.table[u64(node)]["size"])


@inline
def can_change(epidemic: Epidemic, medium: Any, unscaled: bool) -> bool:
    """Whether some node can change another. Any pair that can be an edge will be one some day."""
    return bool(
        medium.known.update_rate > 0
        and any_pair_can_act(epidemic, medium.known.sampler.edge_law.strength, unscaled)
    )


@inline
def overflowed(medium: Any) -> bool:
    """Whether the stored edges have overflowed."""
    return adjacency_lists.overflowed(medium.known.graph)


def make_hooks(
    reveal_neighbours: Callable[[Epidemic, Any, int], None], **other_hooks: Any
) -> Hooks:
    """Build a medium's hooks from its way to reveal a node, and the hooks that are its own."""

    @inline
    def on_state_change(epidemic: Epidemic, medium: Any, node: int) -> None:
        if acts(epidemic.rules, i64(epidemic.state_of[u64(node)])):
            reveal_neighbours(epidemic, medium, node)

    return Hooks(
        neighbours_of,
        can_change=can_change,
        on_state_change=on_state_change,
        overflowed=overflowed,
        reveal_neighbours=reveal_neighbours,
        **other_hooks,
    )


def simulate_on(
    kernel: Callable[[Epidemic, Any], bool],
    make_medium: Callable[[Scenario, Batch, int], Any],
    scenario: Scenario,
    batch: Batch,
) -> Outcome:
    """Run a batch on such a medium."""

    def launch(recorder: Recorder, size_factor: int) -> bool:
        epidemic = make_epidemic_for_updates(scenario, batch, recorder, size_factor)
        return run_kernel(kernel, scenario, epidemic, make_medium(scenario, batch, size_factor))

    return collect_outcome(
        scenario, batch, len(labels_of(scenario.network, None)), launch, by_role=False
    )
