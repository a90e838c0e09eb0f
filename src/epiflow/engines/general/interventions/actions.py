"""What interventions do to nodes: which ones a move picks, and which ones a trace finds.

Neither changes a node directly. Both add *pending moves* to a heap, and `intervene` hands each to
the loop as an ordinary change when its time comes.
"""

from collections.abc import Callable
from typing import Any

from epiflow.compile import rng
from epiflow.compile.jit import helper, i64, inline, u64
from epiflow.engines.batch import NO_NODE
from epiflow.engines.general.epidemic import LISTED, Epidemic, address_in_state, update_rates
from epiflow.engines.general.hooks import Change, Hooks, no_change
from epiflow.engines.general.interventions.plan import ACTIVE, NONE, TRACE, Plan, write_costs
from epiflow.engines.general.interventions.switching import set_alarms, switch
from epiflow.engines.general.totals import record_counts_before
from epiflow.engines.parts.heap import heap_pop, heap_push
from epiflow.engines.parts.periods import PeriodLaw, draw_period
from epiflow.engines.parts.ranking import cutoff_of

_NODE_BITS = 28
"""The bits that a node takes in a pending move.

A pending move is one integer. From the lowest bits up it holds the node to move, the node whose
trace found it plus 1, and the intervention.
"""


@inline
def _schedule_move(epidemic: Epidemic, time: float, k: int, node: int, source: int) -> None:
    """Add a pending move of a node by intervention k, or flag an overflow."""
    plan, scalars = epidemic.plan, epidemic.plan.scalars[0]
    if scalars["pending_moves"] == len(plan.pending_moves):
        epidemic.groups.scalars[0]["overflowed"] = 1
        return
    packed = (k << 2 * _NODE_BITS) + (source + 1 << _NODE_BITS) + node
    scalars["pending_moves"] = heap_push(
        plan.pending_times, plan.pending_moves, scalars["pending_moves"], time, packed
    )
    scalars["due"] = min(scalars["due"], time)


@inline
def _pop_move(plan: Plan) -> tuple[int, int, int]:
    """Remove the earliest pending move, and return its intervention, node and source."""
    packed, mask = plan.pending_moves[0], (1 << _NODE_BITS) - 1
    plan.scalars[0]["pending_moves"] = heap_pop(
        plan.pending_times, plan.pending_moves, plan.scalars[0]["pending_moves"]
    )
    return packed >> 2 * _NODE_BITS, packed & mask, (packed >> _NODE_BITS & mask) - 1


def _make_pick(hooks: Hooks) -> Callable[[Epidemic, Any, int], None]:
    neighbours_of, reveal_neighbours = hooks.neighbours_of, hooks.reveal_neighbours
    ranked_degree = hooks.ranked_degree

    @inline
    def pick_nodes(epidemic: Epidemic, medium: Any, k: int) -> None:
        """Choose the nodes that the move k takes, and schedule them for this instant.

        The nodes of highest score are taken. With `by: degree` a node's score is its degree.
        Otherwise all scores tie, so the choice is uniform.
        """
        plan, intervention, count = epidemic.plan, epidemic.plan.interventions[k], 0
        found, scores = plan.found[0], plan.found[1]
        for node in range(epidemic.recorder.n):
            found[count], scores[count] = node, 0
            count += (epidemic.state_of[node] == intervention["source"]) & (
                plan.eligible[k, node] != 0
            )
        # Round to the nearest node. The small factor keeps an exact half from being rounded down.
        share = i64(intervention["fraction"] * count * (1 + 1e-15) + 0.5)
        wanted = min(intervention["count"] + share, count)
        if wanted == 0:
            return
        for position in range(count if intervention["by_degree"] else 0):
            candidate = i64(found[position])
            reveal_neighbours(epidemic, medium, candidate)
            scores[position] = ranked_degree(medium, candidate, neighbours_of(medium, candidate)[2])
        cutoff, above, tied = cutoff_of(scores[:count], wanted)
        wanted -= above
        for position in range(count):
            chosen = scores[position] > cutoff
            # Selection sampling: take a tied node with probability (still wanted) / (still left).
            if scores[position] == cutoff:
                chosen = rng.below(epidemic.recorder.stream, tied) < wanted
                tied, wanted = tied - 1, wanted - chosen
            if chosen:
                _schedule_move(
                    epidemic, epidemic.progress[0]["time"], k, i64(found[position]), i64(NO_NODE)
                )

    return pick_nodes


def make_intervene(hooks: Hooks) -> Callable[[Epidemic, Any], Change]:
    """Build the function that the loop calls when the plan is due."""
    pick_nodes, on_rate_change = _make_pick(hooks), hooks.on_rate_change

    @helper
    def intervene(epidemic: Epidemic, medium: Any) -> Change:
        """Do what is due, until a pending move changes a node.

        Return that change, or else `no_change()`. After a change the plan is still due, so the loop
        calls again. Triggers are thus judged only once all the moves of an instant are made.
        """
        plan, scalars, now = epidemic.plan, epidemic.plan.scalars[0], epidemic.progress[0]["time"]
        # Record the time course and the costs before any intervention begins or ends.
        record_counts_before(epidemic, now)
        progress = epidemic.progress[0]
        if now > progress["last_change"]:
            write_costs(plan, epidemic.recorder.costs[progress["run"]], progress["last_change"])
        while True:
            while scalars["pending_moves"] and plan.pending_times[0] <= now:
                k, node, source = _pop_move(plan)
                state = i64(epidemic.state_of[u64(node)])
                if plan.moves[k, state] != NONE:
                    plan.activity[k]["moved"] += 1
                    address = address_in_state(epidemic, node, state)
                    return Change(node, i64(plan.moves[k, state]), source, address)
            k = switch(plan, epidemic.counts, now)
            if k == NONE:
                break
            pick_nodes(epidemic, medium, k)
        if scalars["rates_stale"]:
            update_rates(epidemic)
            on_rate_change(epidemic, medium)
        set_alarms(plan)
        return no_change()

    return intervene


def make_trace(hooks: Hooks) -> Callable[[Epidemic, Any, Change], None]:
    """Build the function that the loop calls after a transition that starts a trace."""
    neighbours_of = hooks.neighbours_of
    current_neighbour = hooks.current_neighbour
    reveal_neighbours = hooks.reveal_neighbours

    @inline
    def list_neighbours(epidemic: Epidemic, medium: Any, node: int) -> int:
        """List a node's distinct neighbours in `plan.found[0]`, and return their number."""
        reveal_neighbours(epidemic, medium, node)
        (listed, first, degree) = neighbours_of(medium, node)
        found = epidemic.plan.found[0]
        count = 0
        for half_edge in range(first, first + degree):
            other = current_neighbour(epidemic, medium, half_edge, i64(listed[u64(half_edge)]))
            if other != node and other != NO_NODE and not epidemic.flags[u64(other)] & LISTED:
                epidemic.flags[u64(other)] |= LISTED
                found[count] = other
                count += 1
        for other in found[:count]:
            epidemic.flags[u64(other)] ^= LISTED
        return count

    @helper
    def trace(epidemic: Epidemic, medium: Any, change: Change) -> None:
        """For each active trace that this change starts, schedule the neighbours that it finds."""
        plan, stream = epidemic.plan, epidemic.recorder.stream
        for k in range(len(plan.interventions)):
            intervention, active = plan.interventions[k], plan.activity[k]["phase"] == ACTIVE
            if intervention["kind"] == TRACE and active and plan.applies_to[k, change.transition]:
                plan.scalars[0]["lookback"], law = intervention["lookback"], intervention["delay"]
                for other in plan.found[0, : list_neighbours(epidemic, medium, change.node)]:
                    if rng.uniform(stream) < intervention["probability"]:
                        delay = draw_period(
                            stream, PeriodLaw(law["kind"], law["scale"], law["shape"])
                        )
                        time = epidemic.progress[0]["time"] + delay
                        _schedule_move(epidemic, time, k, i64(other), change.node)

    return trace
