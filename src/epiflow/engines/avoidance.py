"""SI and SIR, on a static network or with susceptibles that avoid infectives. Exact.

When a node becomes infectious, its recovery time is drawn and its edges to susceptibles join a
pool. Every pooled edge has a clock of rate (infection rate + avoidance rate), so the next one to
ring is a uniform draw. If its infective has recovered or its susceptible was infected meanwhile, it
is thrown away; that is thinning, and it needs no queue of recoveries, whatever the period's law.
"""

from typing import NamedTuple

import numpy as np

from epiflow import rng
from epiflow.engines.batch import Batch, EdgeList, Outcome
from epiflow.engines.parts.heap import heap_pop, heap_push
from epiflow.engines.parts.periods import PeriodLaw, draw_period, infectious_law, latent_law
from epiflow.engines.parts.pool import LOOKAHEAD, Pool, make_pool, mix_in, pack, tidy, unpack
from epiflow.engines.parts.population import (
    NOBODY,
    Population,
    draw_non_infectious,
    draw_other,
    draw_susceptible,
    is_taken,
    make_population,
    reset,
    shorten,
    take,
)
from epiflow.engines.parts.rates import EdgeRates, edge_rates
from epiflow.engines.parts.record import (
    REWIRINGS,
    Attempt,
    Record,
    collect,
    log_infection,
    log_rewiring,
    rewired_by,
)
from epiflow.engines.parts.start import Start, draw_start, make_start
from epiflow.engines.parts.timeline import Timeline, log_courses, make_timeline, settle
from epiflow.jit import helper, i64, inline, kernel, prefetch, u32, u64
from epiflow.scenario.evolutions import ANYONE, NON_INFECTIOUS
from epiflow.scenario.scenario import Scenario

_NO_ROOM = -2
_FITS_IN_CACHE = 30_000


class _World(NamedTuple):
    """What all the runs of a batch share."""

    record: Record
    people: Population
    start: Start
    line: Timeline
    pool: Pool
    rates: EdgeRates
    infectious: PeriodLaw
    latency: PeriodLaw
    logged_drops: float
    """Where rewirings are logged, every edge survives its ring and is dropped from this fate on.
    That keeps the test out of the loop's busiest path."""


class _Now(NamedTuple):
    """Where a run stands. Steps return a new one, so that it can stay in registers."""

    time: float
    wait: float
    """One edge's next wait, drawn a turn early to be ready after a mispredicted branch."""
    front: int
    back: int
    """The pooled edges, as (susceptible, rank of its infective), are `pool[front:back]`."""
    links: int
    """Side links in use."""
    listed: int
    """The length of the shortlist of susceptibles."""


@inline
def _rewires(world: _World) -> bool:
    return world.rates.survives > world.rates.transmits


@inline
def _infect(world: _World, run: int, case: int, time: float, source: int, node: int) -> None:
    """Make a node the run's case number `case`. `source` is its infector's rank."""
    take(world.people, node)
    if world.record.detail:
        infector = i64(NOBODY if source == NOBODY else world.people.spreaders[source])
        log_infection(world.record, run, time, infector, node)
    world.people.cases[u64(case)], world.line.infection[u64(case)] = node, time


@inline
def _begin(world: _World, run: int) -> _Now:
    """Place the immune and the first cases."""
    record, start = world.record, world.start
    rng.seed(record.state, record.key, record.indices[run])
    draw_start(record.state, start)
    for node in start.immune:
        take(world.people, i64(node))
    for case in range(len(start.cases)):
        _infect(world, run, case, 0.0, i64(NOBODY), i64(start.cases[case]))
    wait = rng.exponential(record.state) * (1 / world.rates.total)
    return _Now(0.0, wait, i64(0), i64(0), i64(1), record.n)


@inline
def _expose(world: _World, exposed: int, time: float, node: int) -> int:
    """Queue a new case's onset, and return how many are queued."""
    people = world.people
    onset = time + draw_period(world.record.state, world.latency)
    if _rewires(world):
        people.rank[node] = world.record.n + 1
    return heap_push(people.onset_times, people.onset_nodes, exposed, onset, node)


@inline
def _pool_edges(world: _World, front: int, back: int, node: int, rank: int) -> int:
    """Pool a new infective's edges to susceptibles, and return the pool's new back."""
    people, pool, end = world.people, world.pool, back
    for place in range(people.offsets[u64(node)], people.offsets[u64(node + 1)]):
        neighbour = u32(people.neighbours[u64(place)])
        pool[u64(end)] = pack(neighbour, rank)
        end += 1 - is_taken(people, neighbour)
    if _rewires(world):
        people.rank[u64(node)] = rank
        link = i64(people.side_head[u64(node)])
        while link:
            neighbour, link = unpack(people.side_links[u64(link)])
            pool[u64(end)] = pack(neighbour, rank)
            end += 1 - is_taken(people, neighbour)
    for place in range(back, end):
        mix_in(world.record.state, pool, front, place)
    return end


@inline
def _make_infectious(world: _World, now: _Now, time: float, node: int, rank: int) -> _Now:
    """Draw a case's recovery time, and pool its edges."""
    world.people.spreaders[u64(rank)], world.line.onset[u64(rank)] = node, time
    world.line.recovery[u64(rank)] = time + draw_period(world.record.state, world.infectious)
    front, back = tidy(world.pool, now.front, now.back)
    back = _pool_edges(world, front, back, node, rank)
    return _Now(time, now.wait, front, back, now.links, now.listed)


@inline
def _new_partner(world: _World, now: _Now, cases: int, mover: int, source: int) -> tuple[int, int]:
    """The mover's new partner, or `source` if there is no candidate; and the new `listed`."""
    state, people, n = world.record.state, world.people, world.record.n
    partner, listed = source, now.listed
    susceptibles = n - len(world.start.immune) - cases
    if world.rates.target == ANYONE:
        if n > 2:
            partner = draw_other(state, n, mover, source)
    elif world.rates.target == NON_INFECTIOUS:
        partner = draw_non_infectious(state, people.rank, world.line.recovery, now.time, mover)
        partner = source if partner == NOBODY else partner
    elif susceptibles > 1:
        if 8 * susceptibles < listed:
            listed = shorten(people, listed, n)
        partner = draw_susceptible(state, people, listed, n, mover)
    return partner, listed


@inline
def _rewire(world: _World, now: _Now, cases: int, mover: int, source: int) -> _Now:
    """Move a susceptible's edge from the infective of rank `source` to a new partner.

    The edge goes to the side lists if that partner may yet become infectious, and to the pool if
    it is. Both are written, and the indices advance for the one that applies: a branch on the
    partner's state could not be predicted.
    """
    people, pool, links = world.people, world.pool, now.links
    infective = i64(people.spreaders[u64(source)])
    partner, listed = _new_partner(world, now, cases, mover, infective)
    if world.record.detail == REWIRINGS:
        log_rewiring(world.record, 0, mover, infective, partner)
    front, back = tidy(pool, now.front, now.back)
    rank = i64(people.rank[u64(partner)])
    waits = (1 - is_taken(people, partner)) | (rank == len(people.rank) + 1)
    for link, one, other in ((links, mover, partner), (links + 1, partner, mover)):
        head = i64(people.side_head[u64(one)])
        people.side_links[u64(link)] = pack(other, head)
        people.side_head[u64(one)] = head + waits * (link - head)
    infectious = i64(world.line.recovery[u64(rank)] > now.time)
    place = u64(back - infectious * rng.below(world.record.state, back - front + 1))
    pool[u64(back)] = pool[place]
    pool[place] = pack(mover, rank)
    return _Now(now.time, now.wait, front, back + infectious, links + 2 * waits, listed)


@inline
def _look_ahead(world: _World, front: int) -> None:
    """Ask early for the memory that the next edges will need."""
    people = world.people
    node, rank = unpack(world.pool[u64(front + LOOKAHEAD)])
    prefetch(people.offsets, node)
    prefetch(world.line.recovery, rank)
    if len(people.side_head):
        prefetch(people.side_head, node)
        prefetch(people.spreaders, rank)
    node, _ = unpack(world.pool[u64(front + LOOKAHEAD // 2)])
    prefetch(people.neighbours, people.offsets[u64(node)])
    if len(people.side_head):
        prefetch(people.side_links, people.side_head[u64(node)])


@inline
def _next_transmission(
    world: _World, now: _Now, cases: int, deadline: float
) -> tuple[_Now, int, int]:
    """Let edges ring until one transmits; return its infective's rank and its susceptible.

    That is `NOBODY` if the pool empties or the deadline comes first, or else `_NO_ROOM`.
    """
    state, people, rates = world.record.state, world.people, world.rates
    time, wait, front, back, links, listed = now
    source = node = i64(NOBODY)
    while back > front:
        time += wait / (back - front)
        wait = rng.exponential(state) * (1 / rates.total)
        fate = rng.uniform(state) if rates.transmits < 1 else 0.0
        if time > deadline:
            break
        if world.record.n > _FITS_IN_CACHE:
            _look_ahead(world, front)
        mover, source = unpack(world.pool[u64(front)])
        front += 1
        stale = is_taken(people, mover) | (world.line.recovery[u64(source)] <= time)
        if stale | (fate >= rates.survives):
            continue
        # The second test is redundant, but the compiler then makes a faster loop for static runs.
        if fate < rates.transmits or not _rewires(world):
            node = mover
            break
        if fate >= world.logged_drops:
            log_rewiring(world.record, 0, mover, i64(people.spreaders[source]), i64(NOBODY))
            continue
        if links + 2 > len(people.side_links) or world.record.halt[0]:
            node = _NO_ROOM
            break
        now = _Now(time, wait, front, back, links, listed)
        _, _, front, back, links, listed = _rewire(world, now, cases, mover, source)
    return _Now(time, wait, front, back, links, listed), source, node


@helper
def _any_live(people: Population, pool: Pool, front: int, back: int) -> bool:
    for place in range(front, back):  # noqa: SIM110
        if not is_taken(people, unpack(pool[place])[0]):
            return True
    return False


@inline
def _finish(world: _World, run: int, now: _Now, cases: int, onsets: int) -> None:
    """Write the run's results, and clear up for the next."""
    record, people, line = world.record, world.people, world.line
    cut_short = line.recovery[0] == np.inf and now.time > record.horizon
    going = cases > onsets or (cut_short and _any_live(people, world.pool, now.front, now.back))
    settle(record, run, line, cases, onsets, len(world.start.immune), going)
    log_courses(record, run, line, world.start, people.spreaders[:onsets])
    reset(people, world.start, cases, now.links, _rewires(world))


@inline
def _run(world: _World, run: int) -> bool:
    """One run; False if the side lists ran out of room."""
    record, people, first_cases = world.record, world.people, world.start.cases
    harmless = (
        world.rates.total * (1.0 if record.detail == REWIRINGS else world.rates.transmits) == 0
    )
    now = _begin(world, run)
    cases, onsets, exposed = len(first_cases), i64(0), i64(0)
    while True:  # each turn makes one node exposed or infectious
        if onsets < len(first_cases):
            time, node = 0.0, i64(first_cases[onsets])
        elif cases >= record.stop_size or record.halt[0] or harmless:
            break
        else:
            deadline = min(people.onset_times[0], record.horizon) if exposed else record.horizon
            now, source, node = _next_transmission(world, now, cases, deadline)
            if node >= 0:
                time = now.time
                _infect(world, run, cases, time, source, node)
                cases += 1
                if world.latency.scale > 0:
                    exposed = _expose(world, exposed, time, node)
                    continue
            elif node == _NO_ROOM:
                return False
            elif exposed and people.onset_times[0] <= record.horizon:
                time, node = people.onset_times[0], i64(people.onset_nodes[0])
                exposed = heap_pop(people.onset_times, people.onset_nodes, exposed)
            else:
                break
        now = _make_infectious(world, now, time, node, onsets)
        onsets += 1
    _finish(world, run, now, cases, onsets)
    return True


@kernel
def _runs(world: _World) -> bool:
    for run in range(len(world.record.indices)):  # noqa: SIM110
        if not _run(world, run):
            return False
    return True


def _attempt(scenario: Scenario, batch: Batch, logs_drops: bool = False) -> Attempt:
    graph, rates, latency = batch.network, edge_rates(scenario), latent_law(scenario.disease)
    latent, logged_drops = latency.scale > 0, rates.survives if logs_drops else 1.0
    rates = rates._replace(survives=1.0) if logs_drops else rates
    links = 4 * graph.n_edges + 64 if rates.survives > rates.transmits else 0

    def attempt(record: Record, room: int) -> bool:
        world = _World(
            record,
            people=make_population(graph, latent, room * links),
            start=make_start(scenario, graph),
            line=make_timeline(graph.n_nodes, latent),
            pool=make_pool(graph.n_edges),
            rates=rates,
            infectious=infectious_law(scenario.disease),
            latency=latency,
            logged_drops=logged_drops,
        )
        return _runs(world)

    return attempt


def simulate(scenario: Scenario, batch: Batch) -> Outcome:
    """Run a batch."""
    return collect(scenario, batch, batch.network.n_nodes, _attempt(scenario, batch))


def edges_at(scenario: Scenario, batch: Batch, time: float) -> EdgeList:
    """The edges at a time of the batch's one run."""
    return rewired_by(scenario, batch, time, _attempt(scenario, batch, logs_drops=True))
