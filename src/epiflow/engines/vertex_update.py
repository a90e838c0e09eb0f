"""SIS while nodes redraw their edges at random times (Jacob and Mörters). Exact.

Only the part of the graph that can matter is drawn. A node is *revealed* from its infection until
its first update while healthy, and the stored edges are exactly those with a revealed end. Pairs
of unrevealed nodes have not been looked at since they were last redrawn, so they are still
independent coins, and are tossed when one of the two is infected.

Nodes with a stored edge, and revealed ones, are *watched*: their updates are simulated. Any other
node's update matters only if it makes an edge to a revealed node. Those updates are found by
proposing that edge at rate (update rate) x p(x, y), drawing the node's other edges to revealed
nodes, and keeping the result with probability 1 / (number of edges), since each of them could
have been the one proposed. So idle nodes cost nothing.
"""

from typing import NamedTuple

import numpy as np

from epiflow import rng
from epiflow.engines.batch import INFECTED, SUSCEPTIBLE, Batch, Flags, Outcome
from epiflow.engines.parts import edges as store
from epiflow.engines.parts.census import Census, begin, finish, infect, make_census, move, wait
from epiflow.engines.parts.edges import NONE, Edges
from epiflow.engines.parts.pairs import Pairs, accept, make_pairs, propose
from epiflow.engines.parts.rates import NodeRates, node_rates
from epiflow.engines.parts.record import Record, collect
from epiflow.engines.parts.roster import (
    Roster,
    clear,
    draw_member,
    enrol,
    make_roster,
    strike,
    total_weight,
)
from epiflow.engines.parts.start import make_start
from epiflow.jit import helper, i64, inline, kernel, u64
from epiflow.networks.graph import Nodes
from epiflow.scenario.networks import ChungLu, ErdosRenyi, Hub
from epiflow.scenario.scenario import Scenario

_IDLE, _WATCHED, _REVEALED = range(3)


class _World(NamedTuple):
    pairs: Pairs
    edges: Edges
    infected: Roster
    watched: Roster
    revealed: Roster
    knowledge: Flags
    found: Nodes


@inline
def _draw_neighbours(state: rng.State, world: _World, node: int, anyone: bool) -> int:
    """Toss the pairs of `node` with all nodes, or with the revealed; list the edges in `found`."""
    pairs, revealed = world.pairs, world.revealed
    count, gap = 0, rng.exponential(state)
    for group in range(len(pairs.reach)):
        first, hazard = pairs.first[group], pairs.hazard[pairs.class_of[u64(node)], group]
        end = pairs.first[group + 1] if anyone else first + revealed.size[group]
        while first < end and gap < (end - first) * hazard:
            first = min(first + i64(gap / hazard), end - 1)
            other = first if anyone else i64(revealed.members[u64(first)])
            world.found[u64(count)] = other
            count += accept(state, pairs, node, other)
            first, gap = first + 1, rng.exponential(state)
        if first < end:
            gap -= (end - first) * hazard
    return count


@inline
def _watch(world: _World, node: int) -> None:
    if world.knowledge[u64(node)] == _IDLE:
        world.knowledge[u64(node)] = _WATCHED
        enrol(world.watched, node)


@inline
def _connect(world: _World, status: Flags, node: int, count: int, unrevealed_only: bool) -> bool:
    """Store the edges in `found`; False if there is no room."""
    for place in range(count):
        other = i64(world.found[place])
        if unrevealed_only and world.knowledge[u64(other)] == _REVEALED:
            continue
        end = store.join(world.edges, node, other)
        if end == NONE:
            return False
        _watch(world, other)
        if status[u64(node)] == INFECTED:
            store.pool_end(world.edges, end)
        if status[u64(other)] == INFECTED:
            store.pool_end(world.edges, end ^ 1)
    return True


@inline
def _strip(edges: Edges, node: int) -> None:
    while edges.head[u64(node)] != NONE:
        store.remove(edges, i64(edges.head[u64(node)]))


@helper
def _forget(world: _World) -> None:
    for node in world.watched.members[: world.watched.size[0]]:
        world.knowledge[node] = _IDLE
    store.remove_all(world.edges)
    clear(world.infected)
    clear(world.watched)
    clear(world.revealed)


@inline
def _run(census: Census, world: _World, rates: NodeRates) -> bool:
    state, status, edges = census.record.state, census.status, world.edges
    infection_rate, recovery_rate, update_rate = rates
    started = 0
    while True:
        source = proposer = NONE
        infecting = started < len(census.start.cases)
        if infecting:
            node = i64(census.start.cases[started])
            started += 1
        else:
            reach = total_weight(world.revealed, world.pairs.reach)
            all_watched = world.watched.size[0] == len(status)
            recoveries = recovery_rate * census.counts[INFECTED]
            shots = recoveries + infection_rate * store.pool_size(edges)
            updates = shots + update_rate * world.watched.size[0]
            total = updates + (0.0 if all_watched else update_rate * reach)
            if census.counts[INFECTED] == 0 or not wait(census, total):
                return True
            mark = rng.uniform(state) * total
            if mark < recoveries:
                node = draw_member(state, world.infected, 0)
                move(census, node, INFECTED, SUSCEPTIBLE)
                strike(world.infected, node)
                continue
            if mark < shots:
                drawn = rng.below(state, store.pool_size(edges))
                end = i64(edges.pool[u64(drawn)])
                source, node = i64(edges.owner[u64(end)]), i64(edges.owner[u64(end ^ 1)])
                if source == NONE or status[u64(source)] != INFECTED:
                    store.unpool(edges, drawn)
                    continue
                if status[u64(node)] != SUSCEPTIBLE:
                    continue
                infecting = True
            elif mark < updates:
                node = draw_member(state, world.watched, 0)
                _strip(edges, node)
                if status[u64(node)] != INFECTED and world.knowledge[u64(node)] == _REVEALED:
                    world.knowledge[u64(node)] = _WATCHED
                    strike(world.revealed, node)
            else:
                proposer, node = propose(state, world.pairs, world.revealed, reach)
                idle = world.knowledge[u64(node)] == _IDLE
                if not (idle and accept(state, world.pairs, proposer, node)):
                    continue

        if infecting:
            infect(census, source, node, INFECTED)
            enrol(world.infected, node)
            end = i64(edges.head[u64(node)])
            while end != NONE:
                store.pool_end(edges, end)
                end = i64(edges.after[u64(end)])
            if world.knowledge[u64(node)] == _REVEALED:
                continue
            _watch(world, node)
            world.knowledge[u64(node)] = _REVEALED
            enrol(world.revealed, node)

        count = _draw_neighbours(state, world, node, status[u64(node)] == INFECTED)
        if proposer != NONE:
            world.found[count] = proposer
            count += 1
            for place in range(count - 1):
                count -= world.found[place] == proposer
            if rng.below(state, count):
                continue
            _watch(world, node)
        if not _connect(world, status, node, count, infecting):
            return False
        if count == 0 and world.knowledge[u64(node)] == _WATCHED:
            world.knowledge[u64(node)] = _IDLE
            strike(world.watched, node)


@kernel
def _runs(census: Census, world: _World, rates: NodeRates) -> bool:
    for run in range(len(census.record.indices)):
        _forget(world)
        begin(census, run)
        if not _run(census, world, rates):
            return False
        finish(census)
    return True


def simulate_with_edges(scenario: Scenario, batch: Batch) -> tuple[Outcome, Nodes]:
    """Run a batch, and list the stored edges at the end of its last run."""
    spec = scenario.network
    assert isinstance(spec, ChungLu | ErdosRenyi | Hub)
    pairs = make_pairs(scenario)
    rates = node_rates(scenario)
    start = make_start(scenario, None)
    latest: list[Edges] = []

    def attempt(record: Record, room: int) -> bool:
        one_class = np.zeros(spec.n, dtype=np.uint8)
        latest[:] = [store.make_edges(spec.n, room * int(1.2 * spec.expected_edges() + 1000))]
        world = _World(
            pairs,
            edges=latest[0],
            infected=make_roster(one_class),
            watched=make_roster(one_class),
            revealed=make_roster(pairs.class_of),
            knowledge=np.zeros(spec.n, np.uint8),
            found=np.empty(spec.n + 1, np.int32),
        )
        return _runs(make_census(record, start), world, rates)

    return collect(scenario, batch, spec.n, attempt), store.edge_list(latest[0])


def simulate(scenario: Scenario, batch: Batch) -> Outcome:
    """Run a batch."""
    return simulate_with_edges(scenario, batch)[0]
