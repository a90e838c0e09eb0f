"""SI, SIR and SIS on a record of contacts. Exact.

Each pair has a cumulated contact time, piecewise linear in time. An infective's next transmission
to a partner comes when that has grown by an exponential amount, which one binary search finds, so
the cost follows the infections and not the length of the record.
"""

from typing import NamedTuple

import numpy as np

from epiflow import rng
from epiflow.engines.batch import (
    EXPOSED,
    INFECTED,
    RECOVERED,
    SUSCEPTIBLE,
    Batch,
    EdgeList,
    Flags,
    Floats,
    Outcome,
)
from epiflow.engines.parts.census import Census, advance, begin, finish, infect, make_census, move
from epiflow.engines.parts.contact_time import (
    Playback,
    cue,
    in_contact,
    make_playback,
    next_transmission,
)
from epiflow.engines.parts.heap import heap_pop, heap_push
from epiflow.engines.parts.periods import PeriodLaw, draw_period, infectious_law, latent_law
from epiflow.engines.parts.record import Record, collect, until
from epiflow.engines.parts.start import make_start
from epiflow.jit import helper, i64, kernel
from epiflow.networks.exposure import Exposure
from epiflow.networks.graph import Nodes
from epiflow.scenario.scenario import Scenario


class _Course(NamedTuple):
    rate: float
    infectious: PeriodLaw
    latency: PeriodLaw
    after_recovery: int


class _Queue(NamedTuple):
    """A heap of events: item v < n is node v's next change, and n + e a shot along edge end e."""

    when: Floats
    what: Nodes
    recovery: Floats


class _World(NamedTuple):
    state: rng.State
    status: Flags
    exposure: Exposure
    course: _Course
    queue: _Queue


@helper
def _schedule(world: _World, size: int, ends: tuple[int, int], time: float, offset: float) -> int:
    """Queue the next transmission along each of a range of edge ends; return the queue's size."""
    state, status, exposure, course, queue = world
    for end in range(ends[0], ends[1]):
        target, since = exposure.targets[end], time
        if status[target] == INFECTED and course.after_recovery == SUSCEPTIBLE:
            since = queue.recovery[target]
        elif status[target] != SUSCEPTIBLE:
            continue
        dose = rng.exponential(state) / course.rate
        due = next_transmission(exposure, exposure.pairs[end], since + offset, dose) - offset
        if due < queue.recovery[exposure.sources[end]]:
            # Not before the target's recovery, even when rounding makes the two times equal.
            due = max(due, np.nextafter(since, np.inf))
            size = heap_push(queue.when, queue.what, size, due, len(status) + end)
    return size


@helper
def _queue_recovery(
    state: rng.State, course: _Course, queue: _Queue, size: int, node: int, time: float
) -> int:
    queue.recovery[node] = time + draw_period(state, course.infectious)
    if queue.recovery[node] == np.inf:
        return size
    return heap_push(queue.when, queue.what, size, queue.recovery[node], node)


@kernel
def _runs(
    census: Census, exposure: Exposure, course: _Course, queue: _Queue, playback: Playback
) -> bool:
    record, status, offsets = census.record, census.status, exposure.offsets
    state, n = record.state, record.n
    world = _World(state, status, exposure, course, queue)
    for run in range(len(record.indices)):
        begin(census, run)
        offset = cue(state, playback, exposure)
        size = i64(0)
        for case in census.start.cases:
            infect(census, -1, i64(case), INFECTED)
            size = _queue_recovery(state, course, queue, size, i64(case), 0.0)
        for case in census.start.cases:
            ends = (offsets[case], offsets[case + 1])
            size = _schedule(world, size, ends, 0.0, offset)

        while size and census.clock[0]["ever"] < record.stop_size:
            time, node = queue.when[0], i64(queue.what[0])
            size = heap_pop(queue.when, queue.what, size)
            end, waking = node - n, False
            if end >= 0:
                node = i64(exposure.targets[end])
            if end < 0 or status[node] == SUSCEPTIBLE:
                if not advance(census, time):
                    break
                if end >= 0:
                    infect(census, i64(exposure.sources[end]), node, EXPOSED)
                if end >= 0 and course.latency.scale > 0:
                    onset = time + draw_period(state, course.latency)
                    size = heap_push(queue.when, queue.what, size, onset, node)
                elif status[node] == EXPOSED:
                    waking = True
                else:
                    move(census, node, INFECTED, course.after_recovery)
            if waking:
                move(census, node, EXPOSED, INFECTED)
                size = _queue_recovery(state, course, queue, size, node, time)
                ends = (offsets[node], offsets[node + 1])
                size = _schedule(world, size, ends, time, offset)
            if end >= 0:
                ends = (end, end + 1)
                size = _schedule(world, size, ends, time, offset)
        finish(census)
    return True


def _play(scenario: Scenario, batch: Batch, playback: Playback) -> Outcome:
    contacts, disease = batch.network, scenario.disease
    described = disease.describe()
    course = _Course(
        described.infection_rate,
        infectious_law(disease),
        latent_law(disease),
        SUSCEPTIBLE if described.reinfects else RECOVERED,
    )
    n, events = contacts.n_nodes, contacts.n_nodes + 2 * contacts.n_edges

    def attempt(record: Record, _room: int) -> bool:
        census = make_census(record, make_start(scenario, contacts))
        queue = _Queue(np.empty(events), np.empty(events, np.int32), np.empty(n))
        return _runs(census, contacts.exposure, course, queue, playback)

    return collect(scenario, batch, n, attempt)


def simulate(scenario: Scenario, batch: Batch) -> Outcome:
    """Run a batch."""
    return _play(scenario, batch, make_playback(scenario))


def edges_at(scenario: Scenario, batch: Batch, time: float) -> EdgeList:
    """The contacts at a time of the batch's one run."""
    _play(until(scenario, 0.0), batch, playback := make_playback(scenario))
    return in_contact(batch.network, playback, time)
