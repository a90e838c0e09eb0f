"""Choosing the nodes of highest degree inside a run, with ties broken at random.

A network that updates is drawn by the run itself, so `start.make_start` cannot know who has the
most edges. With immunity by degree, such a run begins by drawing all the edges of time 0. It writes
the degrees into a `Ranking`, and `put_immune_first` then prepares the `Start` for `draw_start`.
"""

from typing import NamedTuple

import numpy as np

from epiflow.compile import rng
from epiflow.compile.jit import helper, i64
from epiflow.engines.parts.start import Start
from epiflow.networks.graph import Nodes


class Ranking(NamedTuple):
    """The nodes that may become immune by their degree. Both arrays are empty if none does."""

    candidates: Nodes
    """The nodes of `Start.order`, in an order that no run changes."""
    degrees: Nodes
    """By position in `candidates`: the node's degree at time 0 of the current run."""


def make_ranking(start: Start) -> Ranking:
    """Allocate the ranking for a start that was made without a network."""
    candidates = np.sort(start.order if start.surely_immune else start.order[:0])
    return Ranking(candidates, np.empty_like(candidates))


@helper
def cutoff_of(scores: Nodes, wanted: int) -> tuple[int, int, int]:
    """The `wanted`-th highest of the scores, and how many scores lie above it and at it.

    It is found by bisection on the value, which needs no sorting and no work space.
    """
    low = high = i64(0)
    for score in scores:
        high = max(high, score)
    while low < high:
        middle, count = (low + high + 1) >> 1, 0
        for score in scores:
            count += score >= middle
        low, high = (middle, high) if count >= wanted else (low, middle - 1)
    above = tied = 0
    for score in scores:
        above, tied = above + (score > low), tied + (score == low)
    return low, above, tied


@helper
def put_immune_first(stream: rng.State, ranking: Ranking, start: Start) -> None:
    """Rewrite `start.order`, with the `surely_immune` candidates of highest degree at its front."""
    cutoff, above, tied = cutoff_of(ranking.degrees, start.surely_immune)
    wanted, front, back = start.surely_immune - above, 0, start.surely_immune
    for position in range(len(ranking.candidates)):
        chosen = ranking.degrees[position] > cutoff
        # Selection sampling: take a tied node with probability (still wanted) / (still left).
        if ranking.degrees[position] == cutoff:
            chosen = rng.below(stream, tied) < wanted
            tied, wanted = tied - 1, wanted - chosen
        start.order[front if chosen else back] = ranking.candidates[position]
        front, back = front + chosen, back + 1 - chosen
