"""The general engine on a record of contacts.

Nobody shoots. Each pair in which one node can change the other has an item in the queue: the moment
at which their contact time will have grown by an exponential amount. It is drawn afresh whenever
either changes its state.
"""

from typing import NamedTuple

import numpy as np

from epiflow import rng
from epiflow.engines.batch import Batch, EdgeList, Outcome
from epiflow.engines.general.contact_time import (
    Playback,
    cue,
    in_contact,
    make_playback,
    next_transmission,
)
from epiflow.engines.general.hooks import Hooks, Step
from epiflow.engines.general.loop import make_loop
from epiflow.engines.general.process import Process, make_process, seat_of
from epiflow.engines.general.queue import cancel, schedule
from epiflow.engines.general.rules import channel_at
from epiflow.engines.parts.record import Record, collect, until
from epiflow.jit import i64, inline, kernel, u64
from epiflow.networks.exposure import Exposure
from epiflow.networks.graph import Nodes
from epiflow.scenario.scenario import Scenario


class _Meeting(NamedTuple):
    exposure: Exposure
    playback: Playback
    lower: Nodes
    upper: Nodes
    """The two nodes of each pair."""


@inline
def _no_ends(medium: _Meeting, _node: int) -> tuple[Nodes, int, int]:
    return medium.lower, i64(0), i64(0)


@inline
def _restart(process: Process, medium: _Meeting, _run: int) -> None:
    cue(process.record.state, medium.playback, medium.exposure)


@inline
def _entered(process: Process, medium: _Meeting, node: int) -> None:
    exposure, offset, rates = medium.exposure, medium.playback.offset[0], process.rules.rates
    now, own = process.clock[0]["time"], process.status[u64(node)]
    for end in range(exposure.offsets[u64(node)], exposure.offsets[u64(node + 1)]):
        pair, other = exposure.pairs[u64(end)], process.status[u64(exposure.targets[u64(end)])]
        rate, due = rates[own, other] + rates[other, own], np.inf
        if rate > 0:
            dose = rng.exponential(process.record.state) / rate
            due = max(next_transmission(exposure, pair, now + offset, dose) - offset, now)
        if due < np.inf:
            schedule(process.queue, process.record.n + pair, due)
        else:
            cancel(process.queue, process.record.n + pair)


@inline
def _event(process: Process, medium: _Meeting, item: int) -> Step:
    """One of a pair changes the other. That gives the pair its next item."""
    rules, status, pair = process.rules, process.status, u64(item - process.record.n)
    source, node = i64(medium.lower[pair]), i64(medium.upper[pair])
    forward, back = (
        rules.rates[status[source], status[node]],
        rules.rates[status[node], status[source]],
    )
    if rng.uniform(process.record.state) * (forward + back) >= forward:
        source, node = node, source
    by, state = i64(status[source]), i64(status[node])
    mark = rng.uniform(process.record.state) * rules.rates[by, state]
    return Step(node, channel_at(rules, by, state, mark), source, seat_of(process, node, state))


_loop = make_loop(Hooks(_no_ends, restart=_restart, entered=_entered, event=_event))


@kernel
def _runs(process: Process, medium: _Meeting) -> bool:
    return _loop(process, medium)


def _play(scenario: Scenario, batch: Batch, playback: Playback) -> Outcome:
    contacts = batch.network
    medium = _Meeting(contacts.exposure, playback, *contacts.graph.edges())

    def attempt(record: Record, _room: int) -> bool:
        return _runs(make_process(scenario, batch, record, dated=contacts.n_edges), medium)

    return collect(scenario, batch, contacts.n_nodes, attempt, by_role=False)


def simulate(scenario: Scenario, batch: Batch) -> Outcome:
    """Run a batch."""
    return _play(scenario, batch, make_playback(scenario))


def edges_at(scenario: Scenario, batch: Batch, time: float) -> EdgeList:
    """The contacts at a time of the batch's one run."""
    _play(until(scenario, 0.0), batch, playback := make_playback(scenario))
    return in_contact(batch.network, playback, time)
