"""The general engine on a network that does not change."""

from epiflow.engines.batch import Batch, Outcome
from epiflow.engines.general.loop import Hooks, make_loop
from epiflow.engines.general.process import Process, make_process
from epiflow.engines.parts.record import Record, collect
from epiflow.jit import i64, inline, kernel, u64
from epiflow.networks.graph import Adjacency
from epiflow.scenario.scenario import Scenario


@inline
def ends(graph: Adjacency, node: int) -> tuple[int, int]:
    """Where a node's edge ends begin, and how many it has."""
    first = i64(graph.offsets[u64(node)])
    return first, graph.offsets[u64(node + 1)] - first


@inline
def _neighbour(_process: Process, graph: Adjacency, end: int) -> int:
    return i64(graph.neighbours[u64(end)])


_loop = make_loop(Hooks(ends, _neighbour))


@kernel
def _runs(process: Process, graph: Adjacency) -> bool:
    return _loop(process, graph)


def simulate(scenario: Scenario, batch: Batch) -> Outcome:
    """Run a batch."""
    graph = batch.network

    def attempt(record: Record, _room: int) -> bool:
        process = make_process(scenario, batch, record)
        return _runs(process, Adjacency(graph.offsets, graph.neighbours))

    return collect(scenario, batch, graph.n_nodes, attempt, by_role=False)
