"""The walk of transmissions under degree swaps.

A static network loses its best connected nodes first, and keeps that loss. Swaps hand their degrees
to susceptibles, so that in the end only the number of cases matters. The path lies between those
two, by how much of the outbreak a node goes through without a swap. This is a heuristic.
"""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from epiflow.theory import finite_size
from epiflow.theory.branching import Susceptibles
from epiflow.theory.numerics.solvers import Vector
from epiflow.theory.paths import Offspring, Path, Start, pairs_left, spaced, spreads
from epiflow.theory.prediction import Question


class Spread(NamedTuple):
    """The disease and the swaps."""

    period: Vector
    """The chance of each number of infectious steps, from 0."""
    beta: float
    r: float


def _pairs(means: Vector, period: Vector, r: float, clumping: float) -> float:
    """E X(X - 1) of a case that has `means[j]` children in its step j, if it lasts that long.

    Two steps share a degree, and with it the factor `clumping`, unless the case swaps in between.
    """
    shared = np.array(list(accumulate(means, lambda earlier, now: (1 - r) * earlier + now)))
    same_degree = np.cumsum(means * (2 * shared - means))
    return float(period[1:] @ (np.cumsum(means) ** 2 + (clumping - 1) * same_degree))


def offspring(people: Susceptibles, spread: Spread, first_case: bool) -> Offspring:
    """Of an early case or a first one."""
    period, beta, r = spread
    mean, excess = people.law.mean, people.excess
    keeps = 0.0 if first_case else 1 - r  # the chance that it has the degree it was infected with
    degree = keeps * (excess + 1) + (1 - keeps) * mean
    open_edges = keeps * (excess + r) + (1 - keeps) * mean
    pairs = keeps * (people.moment(3) + 2 * r * excess) + (1 - keeps) * excess * mean
    clumping = pairs / open_edges**2 if open_edges else 1.0
    means = np.empty(len(period) - 1)
    for step in range(len(means)):  # Sanhedrai and Havlin (23)
        means[step] = beta * open_edges
        open_edges = (1 - r) ** 2 * (1 - beta) * open_edges + r * (1 - r) * degree + r * mean
        degree = (1 - r) * degree + r * mean
    return Offspring(float(period[1:] @ np.cumsum(means)), _pairs(means, period, r, clumping))


def _memory(question: Question, start: Start, early: Offspring, spread: Spread) -> float:
    """The share of the cases so far that have not swapped, when an outbreak reaches the cut."""
    period, _, r = spread
    needed = max(question.scenario.major_size(question.n) - question.first_cases, 1)
    at_once = max(start.mean, (early.variance * needed) ** 0.5, (early.mean - 1) * needed / 2)
    steps = np.arange(len(period))
    generation = float(period @ (steps * (steps + 1) / 2)) / float(period @ steps)
    swaps = -math.log1p(-min(r, 1 - 1e-12)) * max(generation * needed / at_once, 1.0)
    return -math.expm1(-swaps) / swaps


def _path(
    question: Question, people: Susceptibles, start: Start, early: Offspring, remembered: float
) -> Path:
    """The path whose weight on the static network is `remembered`."""
    n, unseeded, ends = question.n, 1 - question.started, question.n * people.law.mean
    made = spaced(min(start.mean + (early.mean + 1) * n, 20 * n))
    transmitted, mixed = np.minimum(made / ends, 1), -np.expm1(-made / n)
    reached = people.reached(transmitted, along_edge=False)
    onward = mixed
    if people.excess:
        onward = people.law.mean * people.reached(transmitted, along_edge=True) / people.excess

    def between(static: Vector, swapped: Vector) -> Vector:
        return unseeded * (remembered * static + (1 - remembered) * swapped)

    return Path(
        made,
        cases=question.first_cases + n * between(reached, mixed),
        due=start.mean + early.mean * n * between(onward, mixed) - made,
        pairs=early.pairs * between(pairs_left(people, transmitted), 1 - mixed),
        start=start,
        early=early,
    )


def outlook(
    question: Question, people: Susceptibles, spread: Spread, limit: float
) -> tuple[finite_size.Outlook, float]:
    """What the walk says, and how far its path is from the static one, which alone is exact."""
    first = offspring(people, spread, first_case=True)
    start = Start(question.first_cases * first.mean, question.first_cases * first.variance)
    if not spreads(question, start):
        return finite_size.without_spread(question), 0.0
    early = offspring(people, spread, first_case=False)
    remembered = _memory(question, start, early, spread)
    path = _path(question, people, start, early, remembered)
    return finite_size.outlook(question, path, limit), 1 - remembered
