"""From what a kernel wrote to the arrays of an outcome."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.engines.batch import INFECTION, PLACED, SUSCEPTIBLE, EdgeList
from epiflow.networks.edges import pair_ends, pair_keys
from epiflow.networks.graph import Network
from epiflow.scenario.description import ROLES, Description
from epiflow.scenario.starts import Outset

PARTED, JOINED = -2, -3
"""In place of a transition: the node has lost, or gained, an edge to the entry's source."""


def _counts(disease: Description, states: NDArray[np.int32], by_role: bool) -> NDArray[np.int32]:
    """Counts by role or by state, in the order of `counted`. By role, each has one state."""
    role_of = np.array([ROLES.index(role) for role in disease.states.values()])
    if by_role:
        roles, named = states, states[:, :, role_of] if disease.own_names else states
    else:
        sums = [states[:, :, role_of == k].sum(axis=2, dtype=np.int32) for k in range(len(ROLES))]
        roles, named = np.stack(sums, axis=2), states
    return np.concatenate([roles, named], axis=2) if disease.own_names else roles


def course(start: Outset, n: int, states: NDArray[np.int32], by_role: bool) -> NDArray[np.int32]:
    """What a kernel followed over time, in the order of `followed`."""
    disease = start.disease
    kinds = len(ROLES if by_role else disease.states)
    if by_role and not disease.reinfects:  # such kernels need not count infections
        caught = n - sum(start.sizes(n).values()) - states[:, :, SUSCEPTIBLE]
    else:
        caught = states[:, :, kinds] - start.first_cases(n)
    new = np.diff(caught, axis=1, prepend=np.int32(0))[:, :, None]
    counts = _counts(disease, states[:, :, :kinds], by_role)
    return np.concatenate([counts, new, states[:, :, kinds + 1 :]], axis=2, dtype=np.int32)


def name_states(disease: Description, log: NDArray[Any]) -> NDArray[Any]:
    """A specialised engine's log in order of time, with states and transitions for its roles."""
    states, transitions = list(disease.states), list(disease.transitions.values())
    state_of = np.array([states.index(x) if (x := disease.first(r)) else -1 for r in ROLES])
    leaving = np.array([transitions.index(t) if (t := disease.leaving(r)) else -1 for r in ROLES])
    log = log.compress(leaving[log["before"]] >= 0)  # an engine may pass through an absent role
    log = log.take(np.lexsort((log["time"], log["run"])))
    placed, caught = (log["before"] == SUSCEPTIBLE) & (log["source"] < 0), log["source"] >= 0
    log["transition"] = np.where(placed, PLACED, leaving[log["before"]])
    log["before"] = state_of[log["before"]]
    log["after"] = np.where(caught, states.index(min(disease.infection.to)), state_of[log["after"]])
    return log


def infections(disease: Description, log: NDArray[Any]) -> NDArray[Any]:
    """The events that are infections, first cases included."""
    carries = np.array([disease.carries(state) for state in disease.states])
    caught = log.compress(carries[log["after"]] & ~carries[log["before"]])
    found = np.empty(len(caught), INFECTION)
    for name in ("run", "time", "source"):
        found[name] = caught[name]
    found["target"] = caught["node"]
    return found


def rewired(graph: Network, log: NDArray[Any]) -> EdgeList:
    """A graph's edges, loops aside, after the rewirings in a log."""
    moves = log[log["transition"] <= PARTED]
    parted = moves["transition"] == PARTED
    moved = pair_keys(moves["node"], moves["source"])
    keys = np.sort(np.concatenate([pair_keys(*graph.edges()), moved[~parted]]))
    gone = np.sort(moved[parted])
    copy = np.arange(len(gone)) - np.searchsorted(gone, gone)  # of a pair that parts repeatedly
    keys = np.delete(keys, np.searchsorted(keys, gone) + copy)
    return np.column_stack(pair_ends(keys))
