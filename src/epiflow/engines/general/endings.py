"""Whether a run can go on, judged by the states that its nodes are in."""

from epiflow.engines.batch import Floats, Ints
from epiflow.engines.general.process import Process
from epiflow.engines.general.rules import BREAK, Rules, is_timed
from epiflow.jit import helper, i64, inline
from epiflow.networks.graph import Nodes


@inline
def _mark_branches(rules: Rules, transition: int, possible: Floats) -> int:
    """Mark the states that a transition leads to, and return how many are new."""
    new = 0
    for branch in rules.branches[
        rules.first_branch[transition] : rules.first_branch[transition + 1]
    ]:
        new += possible[branch["state"]] == 0
        possible[branch["state"]] = 1
    return new


@helper
def _can_rekindle(rules: Rules, counts: Ints, possible: Floats) -> bool:
    """Whether the states that are present can lead to an exposed or infected one."""
    for state in range(len(counts)):
        possible[state] = counts[state]
    possible[len(counts)], new = 1, 1  # the last entry stands for "no neighbour needed"
    while new:
        new = 0
        for channel in rules.channels:
            if (
                possible[channel["state"]]
                and possible[channel["by"]]
                and channel["transition"] != BREAK
            ):
                new += _mark_branches(rules, i64(channel["transition"]), possible)
        for state in range(len(counts)):
            row = rules.states[state]
            if possible[state] and row["carries"]:
                return True
            for delay in range(row["first_delay"], row["end_delay"] if possible[state] else 0):
                new += _mark_branches(rules, i64(rules.delays[delay]["transition"]), possible)
    return False


@inline
def is_over(process: Process) -> bool:
    """When nobody is exposed or infected: whether nobody can become so."""
    rules = process.rules
    return not (rules.rekindles and _can_rekindle(rules, process.counts, process.scratch[0]))


@inline
def any_clock(process: Process) -> bool:
    """Whether some node will change without a neighbour."""
    rules = process.rules
    for state in range(len(process.counts)):  # noqa: SIM110
        if process.counts[state] and (rules.states[state]["own"] > 0 or is_timed(rules, state)):
            return True
    return False


@inline
def has_target(process: Process, node: int, neighbours: Nodes, first: int, degree: int) -> bool:
    """Whether a node can act on one of its neighbours."""
    rates, status = process.rules.rates, process.status
    for other in neighbours[first : first + degree]:  # noqa: SIM110
        if other != node and rates[status[node], status[other]] > 0:
            return True
    return False


@inline
def any_pair_can_react(process: Process, strength: Floats) -> bool:
    """Whether a node can change another, where two meet some day if their strengths' product is
    above 0."""
    best, second = process.scratch[0], process.scratch[1]
    best[:], second[:] = 0.0, 0.0
    for node in range(len(strength)):
        state = process.status[node]
        second[state] = max(second[state], min(best[state], strength[node]))
        best[state] = max(best[state], strength[node])
    for channel in process.rules.channels:
        by, state = channel["by"], channel["state"]
        if best[by] * (second[state] if state == by else best[state]) > 0:
            return True
    return False
