"""The initial state of a run: which nodes are placed in which state.

Nodes that the scenario names are the same in every run. The others are drawn for each run without
replacement, by a partial Fisher-Yates shuffle, the immune first.
"""

from typing import Any, NamedTuple

import numpy as np

from epiflow.compile import rng
from epiflow.compile.jit import helper
from epiflow.engines.batch import Flags
from epiflow.networks.graph import Nodes, find_nodes
from epiflow.networks.sources import labels_of
from epiflow.scenario.scenario import Scenario
from epiflow.scenario.starts import InitialGroup, initial_state_of


class Start(NamedTuple):
    """How the initial nodes are chosen. After `draw_start`, `nodes` holds those of the run."""

    nodes: Nodes
    """The nodes that do not begin in the default state: the drawn ones, then the named ones."""
    states: Flags
    """The state in which each of `nodes` begins."""
    immune: Nodes
    cases: Nodes
    """`immune` and `cases` are views of `nodes`, for the first recovered and infected states."""
    order: Nodes
    """The nodes to draw from: all but the named ones."""
    swapped_with: Nodes
    """For each node that is drawn, the position that the shuffle swapped it with."""
    surely_immune: int
    """This many at the front of `order` are always immune, because of their high degree."""
    maybe_immune: int
    """The other immune nodes come from `order[surely_immune:maybe_immune]`."""
    drawn_immune: int
    """How many of the drawn nodes are immune, the surely immune included."""


def _by_degree(order: Nodes, degrees: Any, count: int) -> tuple[Nodes, int, int]:
    """Reorder nodes so that the `count` of highest degree can be drawn, with ties at random.

    Return the nodes with those above the cut-off degree first and those at it next, how many are
    above it, and how many are at or above it.
    """
    degree = degrees[order]
    cut = np.partition(degree, -count)[-count]
    order = np.concatenate([order[degree > cut], order[degree == cut], order[degree < cut]])
    return order, int((degree > cut).sum()), int((degree >= cut).sum())


def make_start(scenario: Scenario, network: Any) -> Start:
    """Prepare the initial state on `network`.

    For an engine without a graph, `network` is None. Each run must then find the nodes of highest
    degree itself, if those are to be immune; see `ranking.py`.
    """
    spec: Any = scenario.network
    labels, initial = labels_of(spec, network), initial_state_of(scenario)
    sizes, names = initial.sizes(len(labels)), list(initial.disease.states)
    nodes, states = np.empty(sum(sizes.values()), np.int32), np.empty(sum(sizes.values()), np.uint8)
    parts: dict[InitialGroup | None, Nodes] = {None: nodes[:0]}
    first = drawn = 0
    for group in sorted(initial.groups, key=lambda group: group.nodes is not None):
        rows = slice(first, first + sizes[group.state])
        parts[group], states[rows], first = nodes[rows], names.index(group.state), rows.stop
        if group.nodes:
            nodes[rows] = find_nodes(labels, group.nodes, group.labels_key)
        else:
            drawn = first
    order = np.arange(len(labels), dtype=np.int32)
    order = np.delete(order, nodes[drawn:]) if drawn < len(nodes) else order
    immune, surely, maybe = parts[initial.immune], 0, len(order)
    if initial.immune and initial.immune.by_degree and len(immune):
        if network is None:
            surely = maybe = len(immune)
        else:
            order, surely, maybe = _by_degree(order, network.degrees, len(immune))
    drawn_immune = 0 if initial.immune and initial.immune.nodes else len(immune)
    swapped_with = np.empty(drawn, dtype=np.int32)
    return Start(
        nodes,
        states,
        immune,
        parts[initial.cases],
        order,
        swapped_with,
        surely,
        maybe,
        drawn_immune,
    )


@helper
def draw_start(stream: rng.State, start: Start) -> None:
    """Draw one run's initial nodes, in time proportional to their number."""
    order, drawn = start.order, len(start.swapped_with)
    for k in range(start.surely_immune, drawn):
        stop = start.maybe_immune if k < start.drawn_immune else len(order)
        other = k + rng.below(stream, stop - k)
        start.swapped_with[k] = other
        order[k], order[other] = order[other], order[k]
    for k in range(drawn):
        start.nodes[k] = order[k]
    # Undo the shuffle, or this run would change the next one's draw.
    for k in range(drawn - 1, start.surely_immune - 1, -1):
        other = start.swapped_with[k]
        order[k], order[other] = order[other], order[k]
