"""Forks a path at each bottleneck, into the ways that the epidemic can end and their chances.

At a bottleneck the lineage dies out, or its cases are multiplied by a factor with a gamma law. That
law is cut into strata of equal chance, and the equations are solved again from each stratum's mean.
A likely path gets several strata. An unlikely one follows a single outcome, which is picked by an
evenly spread sequence and not at random, so a scenario always gets the same prediction.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations_with_replacement, count
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from epiflow.theory.chance.bottlenecks import Bottleneck, next_bottleneck
from epiflow.theory.chance.branching import BranchingProcess, Life, Passage
from epiflow.theory.chance.path import CaseFactor, Path, Problem
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import NoTheory

_MOST_STRATA = 8
_STRATA_PER_CHANCE = 16
"""A path of chance p gets p times this many strata, up to the most."""
_UNLIKELY = 1 / 32
"""With several lineages, a path with less than this chance no longer forks into two."""
_NEGLIGIBLE = 5e-4
"""An outcome with less than this chance is left out."""
_NARROW = 0.03
"""A factor with a smaller variance than this is left at 1."""
_SAME_SIZE = 0.003
"""If the two extreme strata give sizes this close, the others are taken to do so too."""
_MOST_PATHS = 200
_MOST_PLACEMENTS = 15
_GOLDEN = (math.sqrt(5) - 1) / 2
"""The fractional parts of its multiples are spread evenly."""
_LINEAR_UP_TO = 1 / 3
"""A size is proportional to the factors while it is small, and is taken not to depend on them at
all from this fraction of the nodes on."""


class Ending(NamedTuple):
    """One way for the epidemic to go."""

    chance: float
    size: float
    """The mean fraction of the nodes that is infected."""
    variance: float
    """The variance of that fraction, from the chance that no fork has resolved."""
    sizes: Array
    """By group: the fraction that the equations infect, which leaves out chains that die out."""
    readings: Array
    """The path's readings at the times that were asked for."""


@dataclass(frozen=True)
class _Past:
    """What chance has done so far."""

    chance: float = 1.0
    factors: tuple[CaseFactor, ...] = ()
    settled: dict[int, float] = field(default_factory=dict)
    """By lineage: the time until which its chance is accounted for, if that is not 0."""
    extra_cases: float = 0.0
    """What chains that died out add to the path's own infections."""
    variance: float = 0.0
    """The variance of that number."""
    scatter: float = 0.0
    """The relative variance of the factors within their strata."""

    def passing(self, bottleneck: Bottleneck, factor: float, scatter: float) -> "_Past":
        """This past, with a lineage that got through. A trigger makes the scatter irrelevant."""
        new = CaseFactor(bottleneck.narrowest, bottleneck.lineage, factor)
        return replace(
            self,
            factors=self.factors if factor == 1 else (*self.factors, new),
            settled=self.settled | {bottleneck.lineage: bottleneck.end},
            scatter=self.scatter + scatter * (not bottleneck.triggered),
        )

    def dying(self, bottleneck: Bottleneck, passage: Passage) -> "_Past":
        """This past, with a lineage that died out. It may still come in from outside again."""
        return replace(
            self,
            factors=(*self.factors, CaseFactor(bottleneck.narrowest, bottleneck.lineage, 0.0)),
            settled=self.settled | {bottleneck.lineage: bottleneck.narrowest},
            extra_cases=self.extra_cases + passage.if_extinct.mean,
            variance=self.variance + passage.if_extinct.variance,
        )


def strata(shape: float, number: int) -> tuple[Array, Array]:
    """The means and relative variances of equally likely strata of a gamma law with mean 1."""
    edges = special.gammaincinv(shape, np.linspace(0, 1, number + 1))
    means = np.maximum(number * np.diff(special.gammainc(shape + 1, edges)), 1e-9)
    squares = number * (1 + 1 / shape) * np.diff(special.gammainc(shape + 2, edges))
    return means, np.maximum(squares / means**2 - 1, 0)


def _mean_size(endings: list[Ending]) -> float:
    return float(np.average([x.size for x in endings], weights=[x.chance for x in endings]))


class Forks:
    """The search for all endings of one problem. `plain` is its path without any factor."""

    def __init__(self, problem: Problem, plain: Path, times: Array) -> None:
        self._problem, self._plain, self._times, self._paths = problem, plain, times, 0
        self._lives = [Life(problem, number) for number in range(len(problem.lineages))]
        self._picks = (k * _GOLDEN % 1 for k in count(1))

    def endings(self) -> list[Ending]:
        """All endings. Their chances add up to 1."""
        return [ending for past in self._placements() for ending in self._follow(past)]

    def _placements(self) -> Iterator[_Past]:
        """The ways to share out the very first cases among the communities, if those are few.

        The equations give every community its mean share, but a single case is in only one.
        """
        lineages = self._problem.lineages
        move = next((x for x in self._plain.moves if x.to @ self._problem.dynamics.active), None)
        places = np.flatnonzero(move.counts) if move else ()
        cases = round(move.counts.sum()) if move else 0
        if (
            not move
            or len(places) < 2
            or math.comb(cases + len(places) - 1, cases) > _MOST_PLACEMENTS
        ):
            yield _Past()
            return
        for picked in combinations_with_replacement(places, cases):
            counts = np.bincount(picked, minlength=len(move.counts))
            factors = (
                CaseFactor(move.time, number, counts[x.community] / move.counts[x.community])
                for number, x in enumerate(lineages)
                if move.to @ x.states and x.community in places
            )
            chance = stats.multinomial.pmf(
                counts[places], cases, move.counts[places] / move.counts.sum()
            )
            yield _Past(float(chance), tuple(factors))

    def _path(self, past: _Past) -> Path:
        if not past.factors:
            return self._plain
        self._paths += 1
        if self._paths > _MOST_PATHS:
            raise NoTheory("the epidemic passes through a few cases in too many ways to follow")
        return Path(self._problem, past.factors, self._times)

    def _follow(self, past: _Past) -> list[Ending]:
        """The endings that follow a past."""
        path = self._path(past)
        while bottleneck := first_bottleneck(path, past.settled):
            life = self._lives[bottleneck.lineage]
            process = BranchingProcess(life, path, bottleneck.start, bottleneck.end)
            passage = process.passage(bottleneck)
            survival = self._resolved(past.chance, passage.survival)
            narrow = passage.shape > 1 / _NARROW or past.chance * _STRATA_PER_CHANCE < 1.5
            if survival < 1 or passage.survival < 0.99 or not narrow:
                return self._fork(past, bottleneck, passage, survival)
            past = past.passing(bottleneck, 1.0, 1 / passage.shape)
        return [self._ending(past, path)]

    def _resolved(self, chance: float, survival: float) -> float:
        """The share of a path that gets through. It is 0 or 1 where a fork is not worth making."""
        if chance * min(survival, 1 - survival) < _NEGLIGIBLE and chance > 20 * _NEGLIGIBLE:
            return float(round(survival))
        if chance < (_UNLIKELY if len(self._lives) > 1 else 20 * _NEGLIGIBLE):
            return float(next(self._picks) < survival)
        return survival

    def _fork(
        self, past: _Past, bottleneck: Bottleneck, passage: Passage, survival: float
    ) -> list[Ending]:
        endings = []
        if survival < 1:
            dead = replace(past.dying(bottleneck, passage), chance=past.chance * (1 - survival))
            endings += self._follow(dead)
        if survival > 0:
            alive = replace(past, chance=past.chance * survival)
            endings += self._survivors(alive, bottleneck, passage)
        return endings

    def _survivors(self, past: _Past, bottleneck: Bottleneck, passage: Passage) -> list[Ending]:
        """The endings after a lineage has got through a bottleneck."""
        # A rare survival can be all that a major outbreak rests on, so its strata are not spared.
        worth = past.chance if past.factors else 1.0
        number = min(round(worth * _STRATA_PER_CHANCE), _MOST_STRATA)
        means, scatters = strata(passage.shape, number if number > 1 else _MOST_STRATA)

        def stratum(place: int, share: float) -> list[Ending]:
            passed = past.passing(bottleneck, means[place] / passage.survival, scatters[place])
            return self._follow(replace(passed, chance=past.chance * share))

        if number < 2:
            return stratum(int(next(self._picks) * _MOST_STRATA), 1.0)
        least, most = stratum(0, 1 / number), stratum(number - 1, 1 / number)
        if not len(self._times) and abs(_mean_size(least) - _mean_size(most)) < _SAME_SIZE:
            return [x._replace(chance=x.chance * number / 2) for x in least + most]
        return least + most + [x for k in range(1, number - 1) for x in stratum(k, 1 / number)]

    def _ending(self, past: _Past, path: Path) -> Ending:
        question, n = self._problem.question, self._problem.question.n
        cases = n * float(path.sizes @ path.system.node_classes.shares.sum(axis=1))
        cases = max(cases + past.extra_cases, question.first_cases)
        new = cases - question.first_cases
        # Even a large outbreak varies by about the square root of its size.
        variance = past.variance + new * (1 - cases / n) * 2
        variance += past.scatter * (new * max(1 - cases / n / _LINEAR_UP_TO, 0)) ** 2
        if cases < 4 * question.scenario.major_size(n):
            variance += sum(self._fading_variance(life, past, path) for life in self._lives)
        readings = path.finish() if len(self._times) else np.empty(0)
        return Ending(past.chance, cases / n, variance / n**2, path.sizes, readings)

    def _fading_variance(self, life: Life, past: _Past, path: Path) -> float:
        """The variance of a lineage's infections after its last bottleneck and peak."""
        later = path.times >= past.settled.get(life.number, 0.0)
        inflow, cases = path.inflow(life.lineage), path.cases(life.lineage) * later
        if not (cases.any() and inflow.transmitted.any()):
            return 0.0
        # The cases fade from their last peak. They may have come from outside long before it.
        growing = np.diff(cases) > np.diff(np.sum(inflow[:3], axis=(0, 2))) + 1e-6 * cases[1:]
        growing &= later[:-1] & (cases[1:] > cases.max() / 2)
        start = np.flatnonzero(growing)[-1] + 1 if growing.any() else int(later.argmax())
        return BranchingProcess(life, path, path.times[start], path.times[-1]).fading().variance


def first_bottleneck(path: Path, settled: dict[int, float]) -> Bottleneck | None:
    """The bottleneck of any lineage that is narrowest first, of those that are not settled."""
    numbers = range(len(path.problem.lineages))
    found = (next_bottleneck(path, number, settled.get(number, 0.0)) for number in numbers)
    return min(filter(None, found), default=None)
