"""The medium of recorded contacts.

A pair's rate varies in time with its contacts, so this medium finds the events along edges itself,
by the next-reaction method (Gibson and Bruck 2000):

1. Each pair in which one node can change the other has an item in the queue. Its time is the moment
   at which the pair's contact time will have grown by an exponential dose, whose rate is the sum of
   the pair's rates in both directions (see `parts/contact_time.py`).
2. When the item is due, a direction and a transition are drawn in proportion to their rates.
3. A pair's item is drawn afresh whenever one of its nodes changes state, and whenever an
   intervention changes the rates. That is exact because the dose has no memory.

Item 2n + p of the queue belongs to pair p, and item n + v to node v's node-specific transitions.
"""

from typing import NamedTuple

import numpy as np

from epiflow.compile import rng
from epiflow.compile.jit import helper, i64, inline, kernel, u64
from epiflow.engines.batch import NO_NODE, Batch, Flags, Outcome
from epiflow.engines.general.epidemic import Epidemic
from epiflow.engines.general.hooks import Change, Hooks
from epiflow.engines.general.loop import make_loop
from epiflow.engines.general.rules import has_channel
from epiflow.engines.general.setup import MediumNeeds, make_epidemic, run_kernel
from epiflow.engines.general.structures.individual_rates import (
    Cause,
    draw_change,
    node_specific_cause,
    rate_of,
    redraw_node_specific,
)
from epiflow.engines.parts.contact_time import (
    Playback,
    contacts_between,
    draw_offset,
    make_playback,
    next_transmission,
)
from epiflow.engines.parts.driver import collect_outcome, cut_at
from epiflow.engines.parts.indexed_queue import cancel, schedule
from epiflow.engines.parts.recorder import Recorder
from epiflow.networks.contact_record import Exposure
from epiflow.networks.edges import Edges
from epiflow.networks.graph import Nodes
from epiflow.scenario.scenario import Scenario


class _Medium(NamedTuple):
    exposure: Exposure
    playback: Playback
    sources: Nodes
    targets: Nodes
    layers: Flags
    """`sources`, `targets` and `layers` are by pair."""
    directed: bool
    partners: Nodes
    """By node: how many others it ever meets."""


@inline
def _neighbours(medium: _Medium, node: int) -> tuple[Nodes, int, int]:
    first = medium.exposure.offsets[u64(node)]
    return medium.exposure.targets, first, medium.exposure.offsets[u64(node + 1)] - first


@inline
def _count_partners(medium: _Medium, node: int, _listed: int) -> int:
    """A partner is listed for each layer and direction in which the two meet, but counts once."""
    return i64(medium.partners[u64(node)])


@inline
def _recent_partner(
    epidemic: Epidemic, medium: _Medium, half_edge: int, listed_neighbour: int
) -> int:
    """For a trace: the listed partner if the two have met within the lookback, else `NO_NODE`."""
    now = epidemic.progress[0]["time"] + medium.playback.offset[0]
    since = max(now - epidemic.plan.scalars[0]["lookback"], 0.0)
    first_contact = next_transmission(
        medium.exposure, medium.exposure.pairs[u64(half_edge)], since, 0.0
    )
    return listed_neighbour if first_contact < now else i64(NO_NODE)


@inline
def _restart(epidemic: Epidemic, medium: _Medium, _run: int) -> None:
    draw_offset(epidemic.recorder.stream, medium.playback, medium.exposure)


@inline
def _both_directions(epidemic: Epidemic, medium: _Medium, pair: int) -> tuple[Cause, Cause]:
    """The two directions in which a pair can act. Against a directed pair, the weight is 0."""
    one, other = i64(medium.sources[u64(pair)]), i64(medium.targets[u64(pair)])
    state_of, layer = epidemic.state_of, i64(medium.layers[u64(pair)])
    return (
        Cause(other, one, i64(state_of[u64(one)]), 1.0, layer),
        Cause(one, other, i64(state_of[u64(other)]), 1.0 - medium.directed, layer),
    )


@inline
def _on_state_change(epidemic: Epidemic, medium: _Medium, node: int) -> None:
    """Draw afresh the items of a node that has changed, and of all its pairs."""
    exposure, offset, rules = medium.exposure, medium.playback.offset[0], epidemic.rules
    now, state = epidemic.progress[0]["time"], i64(epidemic.state_of[u64(node)])
    redraw_node_specific(epidemic, node)
    for half_edge in range(exposure.offsets[u64(node)], exposure.offsets[u64(node + 1)]):
        pair, rate, due = exposure.pairs[u64(half_edge)], 0.0, np.inf
        other_state = i64(epidemic.state_of[u64(exposure.targets[u64(half_edge)])])
        if has_channel(rules, state, other_state) | has_channel(rules, other_state, state):
            forward, back = _both_directions(epidemic, medium, pair)
            rate = rate_of(epidemic, forward) + rate_of(epidemic, back)
        if rate > 0:
            dose = rng.exponential(epidemic.recorder.stream) / rate
            due = max(next_transmission(exposure, pair, now + offset, dose) - offset, now)
        if due < np.inf:
            schedule(epidemic.queue, 2 * epidemic.recorder.n + pair, due)
        else:
            cancel(epidemic.queue, 2 * epidemic.recorder.n + pair)


@inline
def _handle_event(epidemic: Epidemic, medium: _Medium, item: int) -> Change:
    """Draw the change that a due item stands for. That change will redraw the item."""
    n = epidemic.recorder.n
    cause = node_specific_cause(epidemic, item - n)
    if item >= 2 * n:
        cause, back = _both_directions(epidemic, medium, item - 2 * n)
        forward_rate, back_rate = rate_of(epidemic, cause), rate_of(epidemic, back)
        if (
            back_rate > 0
            and rng.uniform(epidemic.recorder.stream) * (forward_rate + back_rate) >= forward_rate
        ):
            cause = back
    return draw_change(epidemic, cause)


@helper
def _on_rate_change(epidemic: Epidemic, medium: _Medium) -> None:
    """Redraw every item. Each has a node that acts on others, or has node-specific transitions."""
    for node in epidemic.touched[: epidemic.progress[0]["touched"]]:
        state = epidemic.rules.states[epidemic.state_of[node]]
        if state["acts"] or state["node_specific"]:
            _on_state_change(epidemic, medium, i64(node))


@inline
def _can_change(epidemic: Epidemic, medium: _Medium, unscaled: bool) -> bool:
    """Whether an item is queued or, if `unscaled`, a pair that could act will meet again."""
    if epidemic.queue.size[0] or not unscaled:
        return bool(epidemic.queue.size[0])
    exposure, state_of = medium.exposure, epidemic.state_of
    now = epidemic.progress[0]["time"] + medium.playback.offset[0]
    for node in epidemic.touched[: epidemic.progress[0]["touched"]]:
        for half_edge in range(exposure.offsets[node], exposure.offsets[node + 1]):
            pair, other = exposure.pairs[half_edge], exposure.targets[half_edge]
            acts = has_channel(epidemic.rules, i64(state_of[node]), i64(state_of[other]))
            acts &= medium.sources[pair] == node or not medium.directed
            if acts and next_transmission(exposure, pair, now, 0.0) < np.inf:
                return True
    return False


_loop = make_loop(
    Hooks(
        neighbours_of=_neighbours,
        current_neighbour=_recent_partner,
        can_change=_can_change,
        restart=_restart,
        on_state_change=_on_state_change,
        handle_event=_handle_event,
        on_rate_change=_on_rate_change,
        ranked_degree=_count_partners,
    )
)


@kernel
def _run_batch(epidemic: Epidemic, medium: _Medium) -> bool:
    return _loop(epidemic, medium)


def _simulate_with(scenario: Scenario, batch: Batch, playback: Playback) -> Outcome:
    """Run a batch. Afterwards `playback` holds where its last run began in the record."""
    contacts = batch.network
    edges, n = contacts.graph.edge_table(), contacts.n_nodes
    sources, targets = (np.require(nodes, np.int32, ["C", "W"]) for nodes in contacts.graph.edges())
    layers = np.zeros(len(edges), np.uint8) if edges.layers is None else edges.layers.copy()
    medium = _Medium(
        contacts.exposure, playback, sources, targets, layers, edges.directed, contacts.degrees
    )

    def launch(recorder: Recorder, size_factor: int) -> bool:
        needs = MediumNeeds(size_factor, queue_items=n + len(edges), loop_finds_edge_events=False)
        return run_kernel(
            _run_batch, scenario, make_epidemic(scenario, batch, recorder, needs), medium
        )

    return collect_outcome(scenario, batch, contacts.n_nodes, launch, by_role=False)


def simulate(scenario: Scenario, batch: Batch) -> Outcome:
    """Run a batch."""
    return _simulate_with(scenario, batch, make_playback(scenario))


def edges_at(scenario: Scenario, batch: Batch, time: float, since: float) -> Edges:
    """The contacts at any moment from `since` to `time` of the batch's one run."""
    # A run that is cut at time 0 is enough to draw where the run begins.
    _simulate_with(cut_at(scenario, 0.0), batch, playback := make_playback(scenario))
    return contacts_between(batch.network, playback, time, since)
