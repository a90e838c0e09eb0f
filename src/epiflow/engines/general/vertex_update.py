"""The general engine while nodes redraw all their edges at random times (Jacob and Mörters).

A node stays revealed until its first update in a state that does not act. Revealed nodes, and those
with a stored edge, are *watched*: their updates are simulated. Any other node's update matters only
if it makes an edge to a revealed node. Those updates are found by proposing that edge at rate
(update rate) x p(x, y), drawing the node's other edges to revealed nodes, and keeping the result
with probability 1 / (number of edges), since each of them could have been the one proposed. So idle
nodes cost nothing.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow import rng
from epiflow.engines.batch import Batch, EdgeList, Flags, Floats, Outcome
from epiflow.engines.general import revealed
from epiflow.engines.general import rows as graph
from epiflow.engines.general.loop import Hooks, Step, make_loop, no_step
from epiflow.engines.general.process import Process, make_process
from epiflow.engines.general.revealed import Known, make_known
from epiflow.engines.general.rules import acts
from epiflow.engines.parts.pairs import accept, propose
from epiflow.engines.parts.record import EVENTS, Record, collect, fill
from epiflow.engines.parts.roster import Roster, clear, draw_member, enrol, make_roster, strike
from epiflow.jit import helper, i64, inline, kernel, u64
from epiflow.networks.sources import labels_of
from epiflow.scenario.scenario import Scenario

_SPELL = np.dtype([("began", np.float64), ("ends", np.float64), ("number", np.int64)])
"""The time between two updates of a node, and how many came before."""


class _Spells(NamedTuple):
    """For the witness: each node's spell at its time. Idle updates have their own stream."""

    table: NDArray[Any]
    stream: rng.State
    next_time: Floats


class _Updating(NamedTuple):
    known: Known
    watched: Roster
    is_watched: Flags
    spells: _Spells


def _make_medium(scenario: Scenario, room: int, witnessed: float = np.inf) -> _Updating:
    known = make_known(scenario, room, witnessed)
    n, table = len(known.is_revealed), np.zeros(len(known.witness.seen), _SPELL)
    table["ends"] = np.inf
    spells = _Spells(table, rng.new_state(), np.array([np.inf]))
    return _Updating(known, make_roster(np.zeros(n, np.uint8)), np.zeros(n, np.uint8), spells)


@inline
def _note_update(medium: _Updating, node: int, time: float) -> None:
    spell = medium.spells.table[node]
    if time <= medium.known.witness.time:
        spell["began"], spell["number"] = time, spell["number"] + 1
    else:
        spell["ends"] = min(spell["ends"], time)


@helper
def _note_idle_updates(medium: _Updating, now: float) -> None:
    """Draw the updates that the run passed over: those of idle nodes that stay idle."""
    known, spells, n = medium.known, medium.spells, len(medium.is_watched)
    while spells.next_time[0] <= now:
        node = rng.below(spells.stream, n)
        if not medium.is_watched[node] and revealed.toss(spells.stream, known, node, False) == 0:
            _note_update(medium, node, spells.next_time[0])
        spells.next_time[0] += rng.exponential(spells.stream) / (known.rate * n)


@inline
def _before_change(medium: _Updating, now: float) -> None:
    if len(medium.spells.table):
        _note_idle_updates(medium, now)
        revealed.before_change(medium.known, now)


@inline
def _watch(medium: _Updating, node: int) -> None:
    if not medium.is_watched[u64(node)]:
        medium.is_watched[u64(node)] = 1
        enrol(medium.watched, node)


@inline
def _proposals(medium: _Updating) -> float:
    all_watched = medium.watched.size[0] == len(medium.is_watched)
    return 0.0 if all_watched else float(medium.known.use[0]["reach"])


@inline
def _rate(medium: _Updating) -> float:
    return float(medium.known.rate * (medium.watched.size[0] + _proposals(medium)))


@inline
def _with_proposer(stream: rng.State, known: Known, count: int, proposer: int) -> int:
    """Add the proposed edge to those in `found`, and return their number; 0 if it is not kept."""
    known.found[count] = proposer
    edges = count + 1
    for place in range(count):
        edges -= known.found[place] == proposer
    return 0 if rng.below(stream, edges) else edges


@inline
def _update(process: Process, medium: _Updating, now: float) -> None:
    known, watched, stream = medium.known, medium.watched, process.record.state
    _before_change(medium, now)
    proposer = i64(-1)
    if rng.uniform(stream) * (watched.size[0] + _proposals(medium)) < watched.size[0]:
        node = draw_member(stream, watched, 0)
        graph.strip(known.rows, node)
        if known.is_revealed[u64(node)] and not acts(process.rules, i64(process.status[u64(node)])):
            revealed.set_revealed(known, node, False)
    else:
        proposer, node = propose(stream, known.pairs, known.revealed, known.use[0]["reach"])
        if medium.is_watched[u64(node)] or not accept(stream, known.pairs, proposer, node):
            return
    count = revealed.toss(stream, known, node, known.is_revealed[u64(node)] != 0)
    if proposer >= 0:
        count = _with_proposer(stream, known, count, proposer)
        if count == 0:
            return
        _watch(medium, node)
    for place in range(count):
        graph.join(known.rows, node, i64(known.found[place]))
        _watch(medium, i64(known.found[place]))
    if count == 0 and not known.is_revealed[u64(node)]:
        medium.is_watched[u64(node)] = 0
        strike(watched, node)
    if len(medium.spells.table):
        _note_update(medium, node, now)


@inline
def _restart(_process: Process, medium: _Updating, _run: int) -> None:
    for node in medium.watched.members[: medium.watched.size[0]]:
        medium.is_watched[node] = 0
    clear(medium.watched)
    revealed.forget(medium.known)


@inline
def _entered(process: Process, medium: _Updating, node: int) -> None:
    known, now = medium.known, process.clock[0]["time"]
    if acts(process.rules, i64(process.status[u64(node)])) and not known.is_revealed[u64(node)]:
        _before_change(medium, now)
        _watch(medium, node)
        for place in range(revealed.reveal(process.record.state, known, node, now)):
            _watch(medium, i64(known.found[place]))
        graph.refile_moved(process, known.rows)


@inline
def _event(process: Process, medium: _Updating, _item: int) -> Step:
    _update(process, medium, process.clock[0]["time"])
    graph.refile_moved(process, medium.known.rows)
    return no_step()


_loop = make_loop(
    Hooks(
        revealed.ends,
        revealed.neighbour,
        revealed.can_react,
        _restart,
        _entered,
        _rate,
        _event,
        is_full=revealed.is_full,
    )
)


@kernel
def _runs(process: Process, medium: _Updating) -> bool:
    return _loop(process, medium)


def simulate(scenario: Scenario, batch: Batch) -> Outcome:
    """Run a batch."""

    def attempt(record: Record, room: int) -> bool:
        return _runs(make_process(scenario, batch, record), _make_medium(scenario, room))

    return collect(scenario, batch, len(labels_of(scenario.network, None)), attempt, by_role=False)


@kernel
def _go_on(process: Process, medium: _Updating) -> bool:
    """Let the network alone change until the witness has looked; False if it ran out of room."""
    known, now = medium.known, process.clock[0]["time"]
    while not (known.use[0]["passed"] or graph.is_full(known.rows)):
        now += rng.exponential(process.record.state) / _rate(medium)
        if now > known.witness.time:
            _note_idle_updates(medium, known.witness.time)
            revealed.before_change(known, now)
        else:
            _update(process, medium, now)
            graph.forget_moved(known.rows)
    return not graph.is_full(known.rows)


@kernel
def _sight_unseen(medium: _Updating, key: rng.State) -> bool:
    """Toss the pairs that the run never looked at. Each belongs to the spell that began later."""
    known, table, stream = medium.known, medium.spells.table, medium.spells.stream
    seen = known.witness.seen
    for node in range(len(table)):
        rng.seed(stream, key, node + len(table) * table[node]["number"])
        for place in range(revealed.toss(stream, known, node, True)):
            other = i64(known.found[place])
            unseen = min(seen[node], seen[other]) >= min(table[node]["ends"], table[other]["ends"])
            if unseen and (table[node]["began"], node) > (table[other]["began"], other):
                revealed.sight(known, known.witness.time, node, other)
    return not graph.is_full(known.rows)


def edges_at(scenario: Scenario, batch: Batch, time: float) -> EdgeList:
    """The edges at a time of the batch's one run.

    A pair was as it was first seen, unless one of the two has updated in between.
    """
    media: list[_Updating] = []
    n = len(labels_of(scenario.network, None))
    idle, unseen = (rng.stream_key(name, *batch.key, batch.runs[0]) for name in ("idle", "unseen"))

    def attempt(record: Record, room: int) -> bool:
        media[:] = [medium := _make_medium(scenario, room, time)]
        generator = np.random.Generator(np.random.SFC64(idle))
        if medium.known.rate:
            medium.spells.next_time[0] = generator.exponential(1 / (medium.known.rate * n))
        medium.spells.stream[:] = generator.bit_generator.state["state"]["state"]
        process = make_process(scenario, batch, record)
        return _runs(process, medium) and _go_on(process, medium) and _sight_unseen(medium, unseen)

    fill(scenario, batch, n, attempt, EVENTS)
    when, edges = revealed.sighted(media[0].known)
    kept: EdgeList = edges[when < media[0].spells.table["ends"][edges].min(axis=1)]
    return kept
