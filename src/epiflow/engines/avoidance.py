"""SI and SIR, on a static network or with susceptibles that avoid infectives. Exact.

When a node becomes infectious, its recovery time is drawn and its edges to susceptibles join a
pool. Every pooled edge has a clock of rate (infection rate + avoidance rate), so the next one to
ring is a uniform draw. If its infective has recovered or its susceptible was infected meanwhile, it
is thrown away; that is thinning, and it needs no queue of recoveries, whatever the period's law.

The graph is only read. A rewired edge goes into side lists of its two ends.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow import rng
from epiflow.engines.batch import Batch, Floats, Outcome
from epiflow.engines.parts.heap import heap_pop, heap_push
from epiflow.engines.parts.periods import PeriodLaw, draw_period, infectious_law, latent_law
from epiflow.engines.parts.pool import LOOKAHEAD, Pool, make_pool, mix_in, pack, tidy, unpack
from epiflow.engines.parts.rates import EdgeRates, edge_rates
from epiflow.engines.parts.record import Record, collect, log_infection
from epiflow.engines.parts.start import Start, draw_start, make_start
from epiflow.engines.parts.timeline import Timeline, make_timeline, settle
from epiflow.jit import helper, i64, inline, kernel, prefetch, u32, u64
from epiflow.networks.graph import Nodes
from epiflow.scenario.evolutions import ANYONE, NON_INFECTIOUS
from epiflow.scenario.scenario import Scenario

_NOBODY = -1
_FITS_IN_CACHE = 30_000


class _Population(NamedTuple):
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


@inline
def _is_taken(people: _Population, node: int) -> int:
    return i64((people.taken[u64(node) >> u64(6)] >> (u64(node) & u64(63))) & u64(1))


@inline
def _take(people: _Population, node: int) -> None:
    people.taken[u64(node) >> u64(6)] |= u64(1) << (u64(node) & u64(63))


@inline
def _other_than(state: rng.State, n: int, one: int, another: int) -> int:
    while True:
        node = rng.below(state, n)
        if (node != one) & (node != another):
            return node


@helper
def _shorten(people: _Population, listed: int, n: int) -> int:
    kept = 0
    for place in range(listed):
        node = place if listed == n else people.shortlist[place]
        people.shortlist[kept] = node
        kept += 1 - _is_taken(people, node)
    return kept


@inline
def _susceptible(state: rng.State, people: _Population, listed: int, n: int, mover: int) -> int:
    while True:
        place = rng.below(state, listed)
        node = place if listed == n else i64(people.shortlist[place])
        if node != mover and not _is_taken(people, node):
            return node


@helper
def _non_infectious(
    state: rng.State, rank: Nodes, recovery: Floats, time: float, mover: int
) -> int:
    n = len(rank)
    for _ in range(n):
        node = rng.below(state, n)
        if node != mover and recovery[rank[node]] <= time:
            return node
    chosen, count = _NOBODY, 0
    for node in range(n):
        if node != mover and recovery[rank[node]] <= time:
            count += 1
            if rng.below(state, count) == 0:
                chosen = node
    return chosen


@inline
def _pool_edges(
    state: rng.State, people: _Population, pool: Pool, front: int, back: int,
    node: int, rank: int, rewires: bool,
) -> int:  # fmt: skip
    """Pool a new infective's edges to susceptibles, and return the pool's new back."""
    end = back
    for place in range(people.offsets[u64(node)], people.offsets[u64(node + 1)]):
        neighbour = u32(people.neighbours[u64(place)])
        pool[u64(end)] = pack(neighbour, rank)
        end += 1 - _is_taken(people, neighbour)
    if rewires:
        people.rank[u64(node)] = rank
        link = i64(people.side_head[u64(node)])
        while link:
            neighbour, link = unpack(people.side_links[u64(link)])
            pool[u64(end)] = pack(neighbour, rank)
            end += 1 - _is_taken(people, neighbour)
    for place in range(back, end):
        mix_in(state, pool, front, place)
    return end


@inline
def _look_ahead(people: _Population, pool: Pool, front: int, recovery: Floats) -> None:
    node, rank = unpack(pool[u64(front + LOOKAHEAD)])
    prefetch(people.offsets, node)
    prefetch(recovery, rank)
    if len(people.side_head):
        prefetch(people.side_head, node)
        prefetch(people.spreaders, rank)
    node, _ = unpack(pool[u64(front + LOOKAHEAD // 2)])
    prefetch(people.neighbours, people.offsets[u64(node)])
    if len(people.side_head):
        prefetch(people.side_links, people.side_head[u64(node)])


@helper
def _any_live(people: _Population, pool: Pool, front: int, back: int) -> bool:
    for place in range(front, back):  # noqa: SIM110
        if not _is_taken(people, unpack(pool[place])[0]):
            return True
    return False


@helper
def _reset(people: _Population, start: Start, cases: int, links: int, rewires: bool) -> None:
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


@inline
def _reattach(
    state: rng.State, people: _Population, pool: Pool, front: int, back: int, links: int,
    node: int, partner: int, recovery: Floats, time: float,
) -> tuple[int, int]:  # fmt: skip
    """Join a susceptible to its new partner; return the new `back` and `links`.

    Both outcomes are written, and the indices advance for the one that applies: a branch on the
    partner's state could not be predicted.
    """
    rank = i64(people.rank[u64(partner)])
    waits = (1 - _is_taken(people, partner)) | (rank == len(people.rank) + 1)
    for link, one, other in ((links, node, partner), (links + 1, partner, node)):
        head = i64(people.side_head[u64(one)])
        people.side_links[u64(link)] = pack(other, head)
        people.side_head[u64(one)] = head + waits * (link - head)
    infectious = i64(recovery[u64(rank)] > time)
    place = u64(back - infectious * rng.below(state, back - front + 1))
    pool[u64(back)] = pool[place]
    pool[place] = pack(node, rank)
    return back + infectious, links + 2 * waits


@inline
def _run(
    record: Record, run: int, people: _Population, start: Start, line: Timeline, pool: Pool,
    rates: EdgeRates, infectious: PeriodLaw, latency: PeriodLaw,
) -> bool:  # fmt: skip
    """One run; False if the side lists ran out of room."""
    state, n, recovery = record.state, record.n, line.recovery
    rewires, latent = rates.survives > rates.transmits, latency.scale > 0
    time, mean_wait = 0.0, 1 / rates.total
    cases = onsets = exposed = front = back = rank = i64(0)
    links, listed = i64(1), n

    draw_start(state, start)
    for node in start.immune:
        _take(people, i64(node))
    for node in start.cases:
        _take(people, i64(node))
        log_infection(record, run, 0.0, i64(_NOBODY), i64(node))
        people.cases[cases], line.infection[cases] = node, 0.0
        cases += 1
    starters, vulnerable = cases, n - len(start.immune)
    # Each wait is drawn a turn early, so that it is ready after a mispredicted branch.
    wait = rng.exponential(state) * mean_wait

    while True:
        if onsets < starters:
            node = i64(start.cases[onsets])
        elif cases >= record.stop_size or record.halt[0] or rates.total * rates.transmits == 0:
            break
        else:
            deadline = min(people.onset_times[0], record.horizon) if exposed else record.horizon
            node = _NOBODY
            while back > front:  # until an edge transmits
                time += wait / (back - front)
                wait = rng.exponential(state) * mean_wait
                fate = rng.uniform(state) if rates.transmits < 1 else 0.0
                if time > deadline:
                    break
                if n > _FITS_IN_CACHE:
                    _look_ahead(people, pool, front, recovery)
                mover, rank = unpack(pool[u64(front)])
                front += 1
                if (
                    _is_taken(people, mover)
                    | (recovery[u64(rank)] <= time)
                    | (fate >= rates.survives)
                ):
                    continue
                if fate < rates.transmits:
                    node = mover
                    break

                source = partner = i64(people.spreaders[u64(rank)])
                if rates.target == ANYONE:
                    if n > 2:
                        partner = _other_than(state, n, mover, source)
                elif rates.target == NON_INFECTIOUS:
                    partner = _non_infectious(state, people.rank, recovery, time, mover)
                    partner = source if partner == _NOBODY else partner
                elif vulnerable - cases > 1:
                    if 8 * (vulnerable - cases) < listed:
                        listed = _shorten(people, listed, n)
                    partner = _susceptible(state, people, listed, n, mover)
                if links + 2 > len(people.side_links) or record.halt[0]:
                    return False
                front, back = tidy(pool, front, back)
                back, links = _reattach(
                    state, people, pool, front, back, links, mover, partner, recovery, time
                )

            if node != _NOBODY:
                _take(people, node)
                if len(record.log):
                    log_infection(record, run, time, i64(people.spreaders[rank]), node)
                people.cases[u64(cases)], line.infection[u64(cases)] = node, time
                cases += 1
                if latent:
                    onset = time + draw_period(state, latency)
                    exposed = heap_push(
                        people.onset_times, people.onset_nodes, exposed, onset, node
                    )
                    if rewires:
                        people.rank[node] = n + 1
                    continue
            elif exposed and people.onset_times[0] <= record.horizon:
                time, node = people.onset_times[0], i64(people.onset_nodes[0])
                exposed = heap_pop(people.onset_times, people.onset_nodes, exposed)
            else:
                break

        people.spreaders[u64(onsets)], line.onset[u64(onsets)] = node, time
        recovery[u64(onsets)] = time + draw_period(state, infectious)
        front, back = tidy(pool, front, back)
        back = _pool_edges(state, people, pool, front, back, node, onsets, rewires)
        onsets += 1

    going = exposed > 0 or (
        recovery[0] == np.inf and time > record.horizon and _any_live(people, pool, front, back)
    )
    settle(record, run, line, cases, onsets, len(start.immune), going)
    _reset(people, start, cases, links, rewires)
    return True


@kernel
def _runs(
    record: Record, people: _Population, start: Start, line: Timeline, pool: Pool,
    rates: EdgeRates, infectious: PeriodLaw, latency: PeriodLaw,
) -> bool:  # fmt: skip
    for run in range(len(record.indices)):
        rng.seed(record.state, record.key, record.indices[run])
        if not _run(record, run, people, start, line, pool, rates, infectious, latency):
            return False
    return True


def simulate(scenario: Scenario, batch: Batch) -> Outcome:
    """Run a batch."""
    graph, rates = batch.network, edge_rates(scenario)
    n, m = graph.n_nodes, graph.n_edges
    latency = latent_law(scenario.disease)
    latent, rewires = latency.scale > 0, rates.survives > rates.transmits

    def attempt(record: Record, room: int) -> bool:
        cases = np.empty(n, dtype=np.int32)
        people = _Population(
            graph.offsets,
            graph.neighbours,
            taken=np.zeros(n // 64 + 1, dtype=np.uint64),
            cases=cases,
            spreaders=np.empty(n, dtype=np.int32) if latent else cases,
            rank=np.full(n if rewires else 0, n, dtype=np.int32),
            side_head=np.zeros(n if rewires else 0, dtype=np.int32),
            side_links=np.empty(min(room * (4 * m + 64), 2**31 - 1) * rewires, dtype=np.uint64),
            shortlist=np.empty(n, dtype=np.int32),
            onset_times=np.empty(n * latent),
            onset_nodes=np.empty(n * latent, dtype=np.int32),
        )
        return _runs(
            record, people, make_start(scenario, graph), make_timeline(n, latent), make_pool(m),
            rates, infectious_law(scenario.disease), latency,
        )  # fmt: skip

    return collect(scenario, batch, n, attempt)
