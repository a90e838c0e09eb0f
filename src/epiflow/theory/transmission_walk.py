"""An outbreak as a random walk: the mean path of the number of pending transmissions.

A transmission is *pending* if one of the cases so far will make it. Take them one at a time. Each
uses one up, and if it reaches a susceptible it adds the X transmissions that the new case will
make. The outbreak ends when none is pending. This is the exploration process of a random graph.
Martin-Löf (1998) uses such a walk for nearly critical epidemics under homogeneous mixing.

This module gives the walk's mean and the variance of its steps, and `finite_size` turns those into
the distribution of the outbreak's size. docs/theory-finite-size.md, under "The walk", has the
equations and the measured errors. `chances` and `weights` are as in `branching`.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from epiflow.networks.graph import find_nodes
from epiflow.scenario.starts import initial_state_of
from epiflow.theory.branching import Susceptibles
from epiflow.theory.numerics import Array
from epiflow.theory.numerics.roots import root
from epiflow.theory.prediction import Question


def variance_of(mean: Any, factorial_moment: Any) -> Any:
    """The variance of X from E X and E X(X - 1), kept above 0 so that the walk spreads."""
    return np.maximum(factorial_moment + mean - mean**2, 0.01 * mean + 1e-12)


class Offspring(NamedTuple):
    """The first two moments of the number X of transmissions that one case makes."""

    mean: float
    factorial_moment: float
    """E X(X - 1)."""

    @property
    def variance(self) -> float:
        """The variance of X."""
        return float(variance_of(self.mean, self.factorial_moment))


class Start(NamedTuple):
    """The moments of the walk's start: the transmissions of all the first cases together."""

    mean: float
    variance: float


class MeanPath(NamedTuple):
    """The mean path of the walk, continued past the point where it reaches 0.

    The arrays run along the path, and hold numbers, not fractions of n.
    """

    made: Array
    """The transmissions made so far, to susceptible nodes or not. This is the walk's clock."""
    cases: Array
    """The nodes infected so far, with the first cases."""
    pending: Array
    """The pending transmissions. This is the walk's position."""
    factorial_moment: Array
    """E X(X - 1), for the number X that the next transmission adds."""
    start: Start
    early: Offspring
    """The moments of X while nearly everyone is susceptible."""


def early_offspring(susceptibles: Susceptibles, chances: Array, weights: Array) -> Offspring:
    """The transmissions of an early case, which was reached along one of its edges."""
    mean, square = float(chances @ weights), float(chances**2 @ weights)
    return Offspring(mean * susceptibles.excess, square * susceptibles.moment(3))


def start_of(
    question: Question, susceptibles: Susceptibles, chances: Array, weights: Array
) -> Start:
    """The transmissions of the first cases, from their own degrees if they are named nodes."""
    mean, square = float(chances @ weights), float(chances**2 @ weights)
    if question.named_cases and question.network:
        named = find_nodes(question.network.labels, question.named_cases)
        by_case = [
            Offspring(mean * k, square * k * (k - 1.0)) for k in question.network.degrees[named]
        ]
        return Start(sum(case.mean for case in by_case), sum(case.variance for case in by_case))
    scale = susceptibles.law.mean / susceptibles.total
    case = Offspring(mean * scale * susceptibles.moment(1), square * scale * susceptibles.moment(2))
    return Start(question.first_cases * case.mean, question.first_cases * case.variance)


def can_spread(question: Question, start: Start) -> bool:
    """Whether there is a walk at all: the first cases transmit, and someone is left to infect."""
    left = question.n - question.first_cases - question.scenario.immune(question.n)
    return start.mean > 1e-9 and left > 0


def transmission_grid(end: float) -> Array:
    """Numbers of transmissions from 0 to `end`, dense on both a linear and a logarithmic scale."""
    return np.union1d(np.geomspace(min(0.1, end / 100), end, 200), np.linspace(0, end, 120))


def factorial_moment_left(susceptibles: Susceptibles, transmitted: Array) -> Array:
    """The share of E X(X - 1) that is left once a share `transmitted` of all stubs has transmitted.

    It falls because nodes of high degree are infected first. It is ψ'''(1 - transmitted) / ψ'''(1).
    """
    degrees = susceptibles.law.degrees
    triples = susceptibles.shares * degrees * (degrees - 1.0) * (degrees - 2.0)
    # Without degrees above 2, E X(X - 1) comes from changes of the network, and does not run out.
    if not triples.any():
        return np.ones_like(transmitted)
    untouched = np.power.outer(np.maximum(1 - transmitted, 0), np.maximum(degrees - 3, 0))
    share: Array = untouched @ triples / triples.sum()
    return share


def static_path(
    question: Question, susceptibles: Susceptibles, start: Start, early: Offspring
) -> MeanPath:
    """The path where no edge is rewired. It reaches 0 at the size that bond percolation gives."""
    stubs = question.n * susceptibles.law.mean
    unseeded = max(1 - question.initial_fraction / susceptibles.total, 0.0)
    chance = early.mean / susceptibles.excess if susceptibles.excess else 0.0
    most = start.mean + chance * stubs
    # Go eight standard deviations past the most that can be transmitted on average.
    made = transmission_grid(
        min(most + 8 * (start.variance + early.variance * most) ** 0.5 + 40, stubs)
    )
    transmitted = made / stubs
    reached = susceptibles.reached(transmitted, along_edge=False)
    caused = chance * stubs * susceptibles.reached(transmitted, along_edge=True)
    left = factorial_moment_left(susceptibles, transmitted)
    return MeanPath(
        made,
        cases=question.first_cases + question.n * unseeded * reached,
        pending=start.mean + unseeded * caused - made,
        factorial_moment=unseeded * early.factorial_moment * left,
        start=start,
        early=early,
    )


def _pending_when_mixed(start: Start, mean: float, new: float, pool: float) -> float:
    """The pending transmissions under homogeneous mixing, once `new` of `pool` nodes are infected.

    Each new case has added `mean`, and infecting that many has used up -pool log(1 - new / pool).
    """
    return start.mean + mean * new + pool * math.log1p(-new / pool)


def _feasible_cases(question: Question, new: float) -> tuple[float, float]:
    """`new` clipped to a possible number of cases, and the nodes that are left to infect."""
    pool = float(initial_state_of(question.scenario).at_risk(question.n) - question.first_cases)
    return float(np.clip(new, 1e-9, pool * (1 - 1e-9))), pool


def least_offspring(question: Question, start: Start, new: float) -> float:
    """The mean of X that homogeneous mixing needs to reach `new` further cases."""
    new, pool = _feasible_cases(question, new)
    return -_pending_when_mixed(start, 0.0, new, pool) / new


def mixed_path(
    question: Question, start: Start, early: Offspring, new: float, rewires: bool
) -> MeanPath:
    """A path under homogeneous mixing that reaches 0 at `new` further cases.

    This serves theories that give a final size but no path. The pool of susceptibles is made just
    so large that the path ends there. If even all the nodes are too few, the lacking transmissions
    are added to those of the cases. Above the threshold or under rewiring they go mostly to the
    later cases, unless the path would then reach 0 too soon. Otherwise all cases share them
    equally.
    """
    new, pool = _feasible_cases(question, new)
    lacking, least = max(-_pending_when_mixed(start, early.mean, new, pool), 0.0), new * (1 + 1e-9)
    if _pending_when_mixed(start, early.mean, new, least) >= 0:
        pool = least
    elif not lacking:
        pool = root(partial(_pending_when_mixed, start, early.mean, new), least, pool)
    end = start.mean + early.mean * new + lacking
    # Near the threshold a walk has almost no drift, and may go on far past its mean path's end.
    drift = max(abs(1 - early.mean), (early.variance / pool) ** (1 / 3), 1e-3)
    overrun = 8 * (start.variance + early.variance * end) ** 0.5 + 40
    made = transmission_grid(end + max(overrun, min(8 * early.variance / drift**2, pool)))
    spared = np.exp(-made / pool)
    cases = pool * (1 - spared)
    pending = start.mean + early.mean * cases - made
    later = pending + lacking * np.minimum(cases / new, 1) * cases / new
    reaches = (later[cases < 0.95 * new] > 0).all()
    pending = later if reaches and (rewires or early.mean > 1) else pending + lacking * cases / new
    return MeanPath(
        made, question.first_cases + cases, pending, early.factorial_moment * spared, start, early
    )
