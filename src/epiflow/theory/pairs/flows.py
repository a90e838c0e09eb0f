"""The nonlinear terms of the pair equations, as kernels: contacts, moves and avoidance.

`equations.py` states the equations, and `population.py` defines classes, families and types of
pair. Each kernel reads the state `now`, and those called `add_...` add their term to the time
derivative `change`.
"""

import math
from typing import NamedTuple

from epiflow.compile.jit import helper, inline, kernel
from epiflow.theory.general.rewiring import per_candidate
from epiflow.theory.numerics import Array

_NO_STUBS = 1e-8
"""The least number of stubs that is divided by, so that an empty state gives no 0/0."""

_per_candidate = inline(per_candidate)


class State(NamedTuple):
    """The three parts of the state vector, as views. All are divided by the number of nodes."""

    nodes: Array
    """[group, degree class, phase]."""
    pairs: Array
    """[type, owner's phase, partner's phase]. The owner's axis has only the tracked phases."""
    infections: Array
    """By group: the infections so far, or those of one cause."""


class Layout(NamedTuple):
    """The fields of `Families` and `Pairs` that kernels read, each in one fixed type."""

    group: Array
    stubs: Array
    counted: Array
    receives: Array
    owner: Array
    partner: Array
    reverse: Array
    stub_type: Array
    inward: Array


class Flow(NamedTuple):
    """A movement of nodes out of the phases from `first` to `stop - 1`."""

    first: int
    stop: int
    entry: Array
    """By phase: the chance of arriving there."""
    infection_share: float
    """The share of the moves that are infections."""
    of_nodes: Array
    """[group, degree class]: the rate at which it moves a node."""
    of_owners: Array
    """[type, partner's phase]: the rate at which it moves the owner of a pair."""


class AvoidanceRule(NamedTuple):
    """The rule of avoidance by phase, followed by the work space of its kernel."""

    breaks: Array
    """[phase, partner's phase]: the rate at which a node breaks the edge."""
    rewire_probability: float
    eligible: Array
    """By phase: 1 if an edge may be rewired onto such a node, and otherwise 0."""
    state_of: Array
    degrees_change: bool
    """Whether nodes change class as they gain and lose edges."""
    pool: Array
    """[group, phase]: the nodes that can be rewired to."""
    freed: Array
    """[`Layout.stub_type`, owner's phase]: the rate at which owners break edges."""
    lost: Array
    """[group, state]: the rate at which stubs are lost."""
    stubs_in_state: Array
    """[group, state]: all stubs."""


@inline
def _total(values: Array) -> float:
    total = 0.0
    for place in range(len(values)):
        total += values[place]
    return total


@inline
def _per_stub(total: float, stubs: float, most: float) -> float:
    """A hazard through one stub, whose size cannot exceed `most`.

    The phases of a fixed delay overshoot, so a state that is nearly empty can pass through 0.
    Without the sign and the bound, the ratio would then grow without limit.
    """
    ratio = total / (stubs if abs(stubs) > _NO_STUBS else _NO_STUBS)
    return min(max(ratio, -most), most)


@kernel
def find_hazards(now: State, layout: Layout, rates: Array, flow: Flow, work: Array) -> None:
    """Write the rates of a contact's `flow`. This is where the equations are closed.

    `rates` is [type, partner's phase], the contact's rate along one edge. `work` is [2, family].
    """
    through_one, through_others = work[0], work[1]
    # First sum the rate over all pairs whose owner is in the contact's source state.
    through_one[:], fastest = 0.0, 0.0
    for rate in rates.flat:
        fastest = max(fastest, rate)
    for pair_type, family in enumerate(layout.owner):
        pressure = 0.0
        for phase in range(flow.first, min(flow.stop, now.pairs.shape[1])):
            for partner_phase in range(rates.shape[1]):
                pressure += (
                    now.pairs[pair_type, phase, partner_phase] * rates[pair_type, partner_phase]
                )
        through_one[family] += pressure
    # Dividing by the stubs in that state gives q, the hazard through one stub. A node's hazard is
    # the sum of q over its stubs.
    flow.of_nodes[:] = 0.0
    for family, group in enumerate(layout.group):
        stubs = 0.0
        for degree, count in enumerate(layout.stubs[family]):
            stubs += count * _total(now.nodes[group, degree, flow.first : flow.stop])
        most = fastest if layout.counted[family] else math.inf
        through_one[family] = _per_stub(through_one[family], stubs, most)
        for degree, count in enumerate(layout.stubs[family]):
            flow.of_nodes[group, degree] += count * through_one[family]
    # The owner of a pair also has the hazard through its other stubs, averaged over the classes.
    # An exact number of stubs has one fewer to spare; a Poisson number has the same mean.
    for family, group in enumerate(layout.group):
        stubs, others, own_hazard = 0.0, 0.0, layout.counted[family] * through_one[family]
        most = 0.0
        for degree, count in enumerate(layout.stubs[family]):
            in_class = count * _total(now.nodes[group, degree, flow.first : flow.stop])
            stubs = stubs + in_class
            others = others + in_class * (flow.of_nodes[group, degree] - own_hazard)
            most = max(most, abs(flow.of_nodes[group, degree] - own_hazard))
        through_others[family] = _per_stub(others, stubs, most)
    for pair_type, family in enumerate(layout.owner):
        for partner_phase in range(rates.shape[1]):
            flow.of_owners[pair_type, partner_phase] = (
                rates[pair_type, partner_phase] + through_others[family]
            )


@inline
def _move(now: Array, change: Array, flow: Flow, rate: float) -> float:
    """Apply a flow at one rate to an array over phases, and return the amount that it moves.

    The array may have only the tracked phases. What arrives in later ones is then dropped.
    """
    total = 0.0
    for phase in range(flow.first, min(flow.stop, len(now))):
        moved = now[phase] * rate
        change[phase] -= moved
        total += moved
    for phase in range(len(now)):
        change[phase] += total * flow.entry[phase]
    return total


@kernel
def add_flow(now: State, change: State, reverse: Array, flow: Flow) -> None:
    """Add a flow's effect on the nodes, on the owners of pairs, and on their partners.

    For a move at one instant, the rates are probabilities and `change` is `now` itself.
    """
    for group in range(len(now.nodes)):
        for degree in range(now.nodes.shape[1]):
            rate = flow.of_nodes[group, degree]
            moved = _move(now.nodes[group, degree], change.nodes[group, degree], flow, rate)
            change.infections[group] += flow.infection_share * moved
    for pair_type in range(len(reverse)):
        before, after = now.pairs[pair_type], change.pairs[pair_type]
        for partner_phase in range(before.shape[1]):
            _move(
                before[:, partner_phase],
                after[:, partner_phase],
                flow,
                flow.of_owners[pair_type, partner_phase],
            )
        for phase in range(len(before)):
            _move(before[phase], after[phase], flow, flow.of_owners[reverse[pair_type], phase])


@helper
def _count_candidates(nodes: Array, degrees: Array, rule: AvoidanceRule) -> float:
    """Fill `pool` and `stubs_in_state`, and return the eligible fraction of the nodes."""
    rule.pool[:] = rule.stubs_in_state[:] = 0.0
    candidates = 0.0
    for group in range(len(nodes)):
        for degree in range(nodes.shape[1]):
            for phase, share in enumerate(nodes[group, degree]):
                rule.pool[group, phase] += share * rule.eligible[phase]
                rule.stubs_in_state[group, rule.state_of[phase]] += share * degrees[degree]
        candidates += _total(rule.pool[group])
    return max(candidates, 0.0)


@helper
def _break_edges(
    now: Array, change: Array, layout: Layout, rule: AvoidanceRule, moved: float
) -> float:
    """Take the broken pairs away, fill `freed` and `lost`, and return the rate at which edges
    break.

    A share `moved` of the broken edges is rewired. That is below the rewire probability only if
    almost nobody is eligible, and the difference then stays in place.
    """
    rule.freed[:] = rule.lost[:] = 0.0
    total, removed = 0.0, 1 - rule.rewire_probability + moved
    for pair_type, family in enumerate(layout.owner):
        inward, outward = layout.inward[pair_type], layout.inward[layout.reverse[pair_type]]
        for phase in range(now.shape[1]):
            by_owner = by_partner = 0.0
            for partner_phase, share in enumerate(now[pair_type, phase]):
                leaving = share * rule.breaks[phase, partner_phase] * inward
                being_left = share * rule.breaks[partner_phase, phase] * outward
                change[pair_type, phase, partner_phase] -= removed * (leaving + being_left)
                by_owner, by_partner = by_owner + leaving, by_partner + being_left
            rule.freed[layout.stub_type[pair_type], phase] += by_owner
            if rule.degrees_change:
                dropped = (1 - rule.rewire_probability) * by_owner
                rule.lost[family, rule.state_of[phase]] += dropped + removed * by_partner
            total += by_owner
    return total


@helper
def _land_edges(change: Array, layout: Layout, rule: AvoidanceRule, reach: float) -> None:
    """Add the rewired pairs, as seen from the stub that was kept and from the stub that is new.

    `reach` is `per_candidate` of the rewire probability.
    """
    for pair_type in range(len(change)):
        owner, partner = layout.owner[pair_type], layout.partner[pair_type]
        leaving = rule.freed[layout.stub_type[pair_type]]
        arriving = rule.freed[layout.stub_type[layout.reverse[pair_type]]]
        for phase in range(change.shape[1]):
            sent = reach * leaving[phase] * layout.receives[partner]
            for partner_phase, share in enumerate(rule.pool[layout.group[partner]]):
                change[pair_type, phase, partner_phase] += sent * share
            taken = reach * rule.pool[layout.group[owner], phase] * layout.receives[owner]
            for partner_phase, freed in enumerate(arriving):
                change[pair_type, phase, partner_phase] += taken * freed


@helper
def _change_degrees(
    now: Array, change: Array, degrees: Array, rule: AvoidanceRule, gain: float
) -> None:
    """Move nodes between neighbouring degree classes, as a birth-death process.

    Stubs are lost as `rule.lost` says, and an eligible node gains them at the rate `gain`. Dividing
    by the distance between two classes keeps the mean degree right on an uneven grid.
    """
    for group in range(len(now)):
        for phase, state in enumerate(rule.state_of):
            loss = rule.lost[group, state] / max(rule.stubs_in_state[group, state], _NO_STUBS)
            for low in range(len(degrees) - 1):
                up = now[group, low, phase] * gain * rule.eligible[phase]
                down = now[group, low + 1, phase] * loss * degrees[low + 1]
                rising = (up - down) / (degrees[low + 1] - degrees[low])
                change[group, low + 1, phase] += rising
                change[group, low, phase] -= rising


@kernel
def add_avoidance(now: State, change: State, layout: Layout, rule: AvoidanceRule) -> None:
    """Add the breaking and rewiring of edges. The population must have at least one family."""
    degrees = layout.stubs[0]
    candidates = _count_candidates(now.nodes, degrees, rule)
    reach = _per_candidate(rule.rewire_probability, candidates)
    broken = _break_edges(now.pairs, change.pairs, layout, rule, reach * candidates)
    if rule.rewire_probability:
        _land_edges(change.pairs, layout, rule, reach)
    if rule.degrees_change:
        _change_degrees(now.nodes, change.nodes, degrees, rule, reach * broken)
