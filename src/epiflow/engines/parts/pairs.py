"""Drawing pairs of nodes in proportion to p(x, y) = min(w[x] w[y], 1), without a graph.

Nodes are filed in classes whose strengths differ by less than a factor of two. A pair is proposed
with its classes' largest probability, and accepted with the ratio.
"""

from typing import NamedTuple

import numpy as np

from epiflow import rng
from epiflow.engines.batch import Flags, Floats, Ints
from epiflow.engines.parts.roster import Roster, draw_class, draw_member
from epiflow.jit import inline, u64
from epiflow.networks.strengths import strengths
from epiflow.scenario.networks import ChungLu, ErdosRenyi, Hub
from epiflow.scenario.scenario import Scenario


class Pairs(NamedTuple):
    """Class c is the nodes `first[c]` to `first[c + 1] - 1`."""

    strength: Floats
    class_of: Flags
    first: Ints
    bound: Floats
    """By two classes: the largest probability of an edge between them."""
    hazard: Floats
    """-log(1 - bound)."""
    reach: Floats
    """By class: `bound` summed over all nodes."""


def make_pairs(scenario: Scenario) -> Pairs:
    """The classes of a scenario's network."""
    assert isinstance(scenario.network, ChungLu | ErdosRenyi | Hub)
    w = strengths(scenario.network)
    octave = np.frexp(w)[1]
    class_of = np.concatenate([[0], np.cumsum(octave[1:] != octave[:-1])]).astype(np.uint8)
    sizes = np.bincount(class_of)
    first = np.concatenate([[0], np.cumsum(sizes)])
    with np.errstate(over="ignore", divide="ignore"):
        bound = np.minimum(np.outer(w[first[:-1]], w[first[:-1]]), 1)
        return Pairs(w, class_of, first, bound, -np.log1p(-bound), bound @ sizes)


@inline
def accept(state: rng.State, pairs: Pairs, x: int, y: int) -> bool:
    """Whether a proposed pair is kept."""
    bound = pairs.bound[pairs.class_of[u64(x)], pairs.class_of[u64(y)]]
    p = pairs.strength[u64(x)] * pairs.strength[u64(y)]
    return x != y and rng.uniform(state) * bound < p


@inline
def propose(state: rng.State, pairs: Pairs, roster: Roster, total: float) -> tuple[int, int]:
    """A member of the roster and any node; `total` is the roster's total `reach`."""
    group = draw_class(state, roster, pairs.reach, total)
    member = draw_member(state, roster, group)
    while True:  # repeats only if rounding carries the mark past the last class
        mark = rng.uniform(state) * pairs.reach[group]
        for other in range(len(pairs.reach) - 1, -1, -1):
            size = pairs.first[other + 1] - pairs.first[other]
            mark -= size * pairs.bound[group, other]
            if mark < 0:
                return member, pairs.first[other] + rng.below(state, size)
