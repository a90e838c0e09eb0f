"""Who is immune and who is infectious when a run begins."""

from typing import Any, NamedTuple

import numpy as np

from epiflow import rng
from epiflow.jit import helper
from epiflow.networks.graph import Nodes, find_nodes
from epiflow.networks.sources import labels_of
from epiflow.scenario.scenario import Scenario


class Start(NamedTuple):
    """The rule for a start. After `draw_start`, `immune` and `cases` hold the chosen nodes."""

    immune: Nodes
    cases: Nodes
    order: Nodes
    """The nodes to draw from; empty where nothing is drawn."""
    swaps: Nodes
    surely_immune: int
    """This many at the front of `order` are always immune."""
    maybe_immune: int
    """The other immune nodes come from `order[surely_immune:maybe_immune]`."""
    named: bool


def make_start(scenario: Scenario, network: Any, degrees: Any = None) -> Start:
    """The start on `network`; where that is None, `degrees` ranks the nodes for immunity."""
    labels = labels_of(scenario.network, network)
    n = len(labels)
    order = np.arange(n, dtype=np.int32)
    named = scenario.initial_nodes is not None
    cases = np.empty(scenario.first_cases(n), dtype=np.int32)
    if scenario.initial_nodes is not None:
        cases = find_nodes(labels, scenario.initial_nodes)
        order = np.delete(order, cases)
    count = scenario.immune(n)
    surely, maybe = 0, len(order)
    if count and scenario.initial_immune and scenario.initial_immune.by == "degree":
        rank = (network.degrees if degrees is None else degrees)[order]
        cut = np.partition(rank, -count)[-count]
        surely, maybe = int((rank > cut).sum()), int((rank >= cut).sum())
        order = np.concatenate([order[rank > cut], order[rank == cut], order[rank < cut]])
    swaps = np.empty(count + len(cases), dtype=np.int32)
    return Start(np.empty(count, dtype=np.int32), cases, order, swaps, surely, maybe, named)


@helper
def draw_start(state: rng.State, start: Start) -> None:
    """Choose one run's immune nodes and first cases, in time proportional to their number."""
    order, immune = start.order, len(start.immune)
    drawn = immune if start.named else immune + len(start.cases)
    for k in range(start.surely_immune, drawn):
        end = start.maybe_immune if k < immune else len(order)
        other = k + rng.below(state, end - k)
        start.swaps[k] = other
        order[k], order[other] = order[other], order[k]
    for k in range(immune):
        start.immune[k] = order[k]
    for k in range(immune, drawn):
        start.cases[k - immune] = order[k]
    # Undo the shuffle, or this run would change the next one's draw.
    for k in range(drawn - 1, start.surely_immune - 1, -1):
        other = start.swaps[k]
        order[k], order[other] = order[other], order[k]
