"""The event loop, for any medium.

A node that fires changes by itself, or shoots down one of its level's edges. If it has that edge,
and the shot's mark is below the rate at which it acts on the neighbour there, the neighbour
changes. Otherwise nothing happens: that is thinning, and an event costs the same on a hub as on a
leaf. Where shots would mostly miss, a node with nobody to act on sleeps until a neighbour or an
edge changes. Only delays that are not exponential wait in the queue.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epiflow import rng
from epiflow.engines.batch import PLACED
from epiflow.engines.general import process as nodes
from epiflow.engines.general.endings import any_clock, is_over
from epiflow.engines.general.groups import UNFILED, draw_member, group_at, total_rate
from epiflow.engines.general.process import Process, seat_of
from epiflow.engines.general.queue import earliest
from epiflow.engines.general.rules import BREAK, acts, channel_at, draw_branch, is_timed
from epiflow.engines.parts.record import Entry
from epiflow.jit import helper, i64, inline, u64

NOBODY = -1

_OVER, _STILL, _CUT, _STOPPED, _NO_ROOM = range(5)
"""Why a run is not followed further: the infection is over; nothing can change any more; the time
is up; it is major, or halted; or the medium's arrays are full."""


class Step(NamedTuple):
    """A transition that is about to happen to a node."""

    node: int
    transition: int
    source: int
    seat: int


@inline
def no_step() -> Step:
    """What an event gives that changes no node's state."""
    return Step(i64(NOBODY), i64(PLACED), i64(NOBODY), i64(UNFILED))


@inline
def _nothing(_process: Process, _medium: Any, _node: int) -> None:
    pass


@inline
def _never(_medium: Any) -> float:
    return 0.0


@inline
def _no_event(_process: Process, _medium: Any, _item: int) -> Step:
    return no_step()


@inline
def _no_break(_process: Process, _medium: Any, _mover: int, _source: int) -> None:
    pass


@inline
def _no_new_edges(_process: Process, _medium: Any) -> bool:
    return False


@inline
def _never_full(_medium: Any) -> bool:
    return False


class Hooks(NamedTuple):
    """What the loop asks of a medium, as compiled functions. The medium is any named tuple."""

    ends: Callable[[Any, int], tuple[int, int]]
    """Where a node's edge ends begin, and how many it has."""
    neighbour: Callable[[Process, Any, int], int]
    """The node at the far side of an edge end, now."""
    can_react: Callable[[Process, Any], bool] = _no_new_edges
    """Whether edges yet to come may let a node change another."""
    restart: Callable[[Process, Any, int], None] = _nothing
    """Make ready for a run."""
    entered: Callable[[Process, Any, int], None] = _nothing
    """A node has entered a state."""
    rate: Callable[[Any], float] = _never
    """Of the medium's own events."""
    event: Callable[[Process, Any, int], Step] = _no_event
    """Carry out an item of the queue; or, given -1, one of the events that have that rate."""
    avoid: Callable[[Process, Any, int, int], None] = _no_break
    """A node breaks its edge to another."""
    is_full: Callable[[Any], bool] = _never_full
    sleeps: bool = True
    """Whether nodes may sleep. The medium must then `refile` any that gains an edge."""


def _sleeping(hooks: Hooks) -> tuple[Callable[..., bool], Callable[..., None]]:
    ends, neighbour = hooks.ends, hooks.neighbour

    @inline
    def has_target(process: Process, medium: Any, node: int) -> bool:
        """Whether a node can act on one of its neighbours."""
        (first, degree), state = ends(medium, node), process.status[u64(node)]
        for end in range(first, first + degree):
            other = neighbour(process, medium, end)
            if other != node and process.rules.rates[state, process.status[u64(other)]] > 0:
                return True
        return False

    @inline
    def wake_around(process: Process, medium: Any, node: int, state: int) -> None:
        """Wake the neighbours that can act on a node in its new state."""
        rules, (first, degree) = process.rules, ends(medium, node)
        for end in range(first, first + degree):
            other = neighbour(process, medium, end)
            by = process.status[u64(other)]
            if rules.states[by]["hot"] and rules.rates[by, u64(state)] > 0:
                nodes.refile(process, other, ends(medium, other)[1])

    return has_target, wake_around


def _firing(hooks: Hooks) -> Callable[..., Step]:
    ends, neighbour, avoid, sleeps = hooks.ends, hooks.neighbour, hooks.avoid, hooks.sleeps
    has_target, _ = _sleeping(hooks)

    @inline
    def shoot(process: Process, medium: Any, node: int, row: Any, shot: float) -> Step:
        """The whole part of `shot` is the edge, and the rest decides what happens along it."""
        rules, by, edge = process.rules, i64(row["state"]), i64(shot)
        first, degree = ends(medium, node)
        target = neighbour(process, medium, first + max(min(edge, degree - 1), 0))
        state, mark = i64(process.status[u64(target)]), (shot - edge) * row["shot"]
        if (edge < degree) & (target != node) & (mark < rules.rates[u64(by), u64(state)]):
            transition = channel_at(rules, by, state, mark)
            if transition != BREAK:
                return Step(target, transition, node, seat_of(process, target, state))
            avoid(process, medium, target, node)
        elif sleeps and rules.states[u64(by)]["hot"] and edge == 0:
            # A look at every edge after a miss on the first costs no more than the shots do.
            nodes.refile(process, node, degree if has_target(process, medium, node) else 0)
        return no_step()

    @inline
    def fire(process: Process, medium: Any, mark: float) -> Step:
        """Let a node fire. `mark` is uniform below the groups' total rate."""
        rules, stream, group = process.rules, process.record.state, group_at(process.groups, mark)
        row = process.groups.table[u64(group)]
        if row["size"] * row["rate"] == 0:
            return no_step()
        node, seat = draw_member(stream, process.groups, group)
        mark = rng.uniform(stream) * row["rate"]
        if mark < row["own"]:
            transition = channel_at(rules, len(rules.states), i64(row["state"]), mark)
            return Step(node, transition, i64(NOBODY), seat)
        return shoot(process, medium, node, row, (mark - row["own"]) * row["per_shot"])

    return fire


def _changing(hooks: Hooks) -> tuple[Callable[..., None], Callable[..., None]]:
    ends, entered, restart, sleeps = hooks.ends, hooks.entered, hooks.restart, hooks.sleeps
    _, wake_around = _sleeping(hooks)

    @inline
    def change(process: Process, medium: Any, step: Step) -> None:
        """Carry out a step, at the clock's time."""
        rules, node = process.rules, step.node
        before = i64(process.status[u64(node)])
        after = draw_branch(process.record.state, rules, step.transition)
        nodes.account(process, process.clock[0]["time"])
        nodes.move(process, Entry(node, step.source, step.transition, before, after))
        process.clock[0]["changes"] += 1
        nodes.stop_clocks(process, node, before, step.seat)
        nodes.start_clocks(process, node, after, ends(medium, node)[1])
        entered(process, medium, node)
        if sleeps and rules.states[u64(after)]["wakes"]:
            wake_around(process, medium, node, after)

    @helper
    def begin(process: Process, medium: Any, run: int) -> None:
        """Place a run's first nodes. If the default state has clocks, everyone's start."""
        rules, start, default = process.rules, process.start, process.rules.default
        nodes.restart(process, run)
        restart(process, medium, run)
        for k in range(len(start.nodes)):
            node, state = i64(start.nodes[k]), i64(start.states[k])
            nodes.move(process, Entry(node, i64(NOBODY), i64(PLACED), default, state))
        if process.groups.group_of[default, 0] != UNFILED or is_timed(rules, default):
            for node in range(process.record.n):
                nodes.touch(process, node, i64(0))
        placed = process.touched[: process.clock[0]["touched"]]
        for node in placed:
            nodes.start_clocks(
                process, i64(node), i64(process.status[node]), ends(medium, i64(node))[1]
            )
        for node in placed:
            entered(process, medium, i64(node))

    return change, begin


def _going_on(hooks: Hooks) -> Callable[..., bool]:
    (has_target, _), can_react, sleeps = _sleeping(hooks), hooks.can_react, hooks.sleeps

    @helper
    def can_go_on(process: Process, medium: Any) -> bool:
        """Whether anything is still to happen to a node or, by avoidance, to an edge."""
        if process.queue.size[0] or any_clock(process) or can_react(process, medium):
            return True
        for node in process.touched[: process.clock[0]["touched"] if sleeps else 0]:
            if acts(process.rules, i64(process.status[node])) and has_target(
                process, medium, i64(node)
            ):
                return True
        return False

    return can_go_on


def _following(hooks: Hooks, can_go_on: Callable[..., bool]) -> Callable[..., int]:
    medium_rate, medium_event, is_full = hooks.rate, hooks.event, hooks.is_full
    fire, (change, _) = _firing(hooks), _changing(hooks)

    @inline
    def next_event(process: Process, medium: Any, until: float) -> Step:
        """Move the clock to the next event, and carry it out if that is no later than `until`."""
        stream, clock, queue = process.record.state, process.clock[0], process.queue
        firing, due = total_rate(process.groups), earliest(queue)
        total = firing + medium_rate(medium)
        time = clock["time"] + rng.exponential(stream) / total if total > 0 else np.inf
        clock["time"] = min(time, due)
        if clock["time"] > until or clock["time"] == np.inf:
            return no_step()
        item = i64(-1)
        if time < due:
            mark = rng.uniform(stream) * total
            if mark < firing:
                return fire(process, medium, mark)
        else:
            item = i64(queue.items[1])
            if item < process.record.n:
                seat = seat_of(process, item, i64(process.status[u64(item)]))
                return Step(item, i64(process.pending[u64(item)]), i64(NOBODY), seat)
        return medium_event(process, medium, item)

    @helper
    def follow(process: Process, medium: Any, until: float, over: bool) -> int:
        """Run until a time; and, unless the infection is `over` already, until it is."""
        record, clock = process.record, process.clock[0]
        while True:
            if clock["carriers"] == 0 and not over and is_over(process):
                return _OVER
            if clock["ever"] >= record.stop_size:
                return _STOPPED
            idle = 0
            while True:
                before, step = clock["time"], next_event(process, medium, until)
                if record.halt[0] or is_full(medium):
                    return _STOPPED if record.halt[0] else _NO_ROOM
                if step.node != NOBODY:
                    break
                if clock["time"] > until or clock["time"] == np.inf:
                    still = clock["time"] == np.inf
                    clock["time"] = before if still else until
                    return _STILL if still else _CUT
                idle += 1
                if idle > record.n + 1000:  # so many events pay for a look at every node
                    idle = 0
                    if not (
                        any_clock(process)
                        if over and until == np.inf
                        else can_go_on(process, medium)
                    ):
                        return _STILL
            change(process, medium, step)

    return follow


@inline
def _conclude(process: Process, censored: bool) -> None:
    """Write a run's totals."""
    record, clock = process.record, process.clock[0]
    row, latest = record.runs[clock["run"]], clock["changed"]
    row["duration"] = record.horizon if censored else latest
    row["censored"], row["stopped"] = censored, clock["ever"] >= record.stop_size
    row["ever_infected"], row["changes"] = clock["ever"], clock["changes"]
    row["peak_infected"] = max(clock["peak"], clock["infected"])
    if censored:
        nodes.account(process, record.horizon)
        row["late_density"] = clock["late_area"] / (record.n * record.horizon / 2)


def make_loop(hooks: Hooks) -> Callable[[Process, Any], bool]:
    """The function that makes a batch's runs on one kind of medium; False if it ran out of room."""
    can_go_on, (_, begin), is_full = _going_on(hooks), _changing(hooks), hooks.is_full
    follow = _following(hooks, can_go_on)

    @inline
    def runs(process: Process, medium: Any) -> bool:
        record = process.record
        for run in range(len(record.indices)):
            begin(process, medium, run)
            reason = follow(process, medium, record.horizon, np.bool_(False))
            lasts = process.persists and process.clock[0]["carriers"] > 0
            unfinished = reason == _CUT and can_go_on(process, medium)
            _conclude(process, reason != _STOPPED and (lasts or unfinished))
            if reason == _OVER and process.last_wanted >= process.clock[0]["time"]:
                follow(process, medium, process.last_wanted, reason == _OVER)
            if is_full(medium):
                return False
            nodes.count_until(process, np.inf)
        return True

    return runs
