"""Forks a path at each bottleneck, into the ways that the epidemic can end and their chances.

At a bottleneck the lineage dies out, or its cases are multiplied by a random factor. Its law is
cut into strata of equal chance, and the equations are solved again from each stratum's mean.
A likely path gets several strata. An unlikely one follows a single outcome, which is picked by an
evenly spread sequence and not at random, so a scenario always gets the same prediction.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import combinations_with_replacement, count
from typing import NamedTuple

import numpy as np
from scipy import stats

from epiflow.theory.chance.bottlenecks import Bottleneck, few_cases, next_bottlenecks
from epiflow.theory.chance.branching import BranchingProcess, Passage
from epiflow.theory.chance.life import Life
from epiflow.theory.chance.path import Path
from epiflow.theory.chance.record import Record
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import NoTheory, Source

THROUGH_BOTTLENECKS = Source("approximation", "branching process at each bottleneck")
_MOST_STRATA = 8
_STRATA_PER_CHANCE = (4, 16)
"""A path of chance p gets p times so many strata: the fewer, the slower a path is to solve."""
_WORK = 16_000
"""That number is this over a path's steps times their `step_cost`."""
_UNLIKELY, _UNLIKELY_ALONE = 0.4, 0.08
"""A path no longer forks into two if its chance would get it fewer strata than this. A single
lineage forks further, as its paths that die out cost little."""
_NEGLIGIBLE = 5e-4
"""An outcome with less than this chance is left out."""
_BELOW_TRIGGER = 0.99
"""A factor takes the cases at most to this share of a trigger's level."""
_NEARLY_SURE, _NARROW = 0.99, 0.03
"""A factor is left at 1 if survival is likelier than the first, and its variance below the last."""
_SAME_SIZE = 0.003
"""If the two extreme strata give sizes this close, the others are taken to do so too."""
_MOST_PATHS, _MOST_WORK = 300, 150_000
"""The limits on the paths, and on their steps times `step_cost` once there are 12 paths."""
_MOST_LINEAGES = 6
"""The limit on the lineages that wait at a bottleneck at one time."""
_MOST_PLACEMENTS = 15
_TOO_MANY_WAYS = "the epidemic passes through a few cases in too many ways to follow"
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
    triggered: bool
    """Whether any trigger fires on the path."""


@dataclass(frozen=True)
class _Past:
    """What chance has done so far."""

    chance: float = 1.0
    settled: dict[int, float] = field(default_factory=dict)
    """By lineage: the time until which its chance is accounted for, if that is not 0."""
    passed: tuple[int, float] | None = None
    """The lineage that has just got through a bottleneck, and the latest time for its end."""
    extra_cases: float = 0.0
    """What runs with this past have infected beyond the path's own infections."""
    variance: float = 0.0
    """The variance of that number."""
    scatter: float = 0.0
    """The relative variance of the factors within their strata."""

    def passing(self, bottleneck: Bottleneck, passage: Passage, scatter: float) -> "_Past":
        """This past, with a lineage that got through. A trigger makes the scatter irrelevant."""
        return replace(
            self,
            passed=(bottleneck.lineage, math.inf if passage.ends_at_trigger else bottleneck.end),
            extra_cases=self.extra_cases + passage.if_through,
            variance=self.variance + passage.variance_until_trigger,
            scatter=self.scatter + (0.0 if passage.ends_at_trigger else scatter),
        )

    def settled_on(self, record: Record, after: float) -> "_Past":
        """This past, with the chance accounted for until `passed` ends on a path, after a time.

        A trigger fires sooner or later than on the path before. From then on the rates differ.
        """
        if self.passed is None:
            return self
        lineage, end = self.passed
        end = min([end, *(time for time, _ in record.path.fired if time > after)])
        return replace(self, settled=self.settled | {lineage: end}, passed=None)

    def dying(self, bottleneck: Bottleneck, passage: Passage) -> "_Past":
        """This past, with a lineage that died out. It may still come in from outside again."""
        return replace(
            self,
            settled=self.settled | {bottleneck.lineage: bottleneck.narrowest},
            extra_cases=self.extra_cases + passage.if_extinct.mean,
            variance=self.variance + passage.if_extinct.variance,
        )


def _mean_size(endings: list[Ending]) -> float:
    return float(np.average([x.size for x in endings], weights=[x.chance for x in endings]))


class _Fork(NamedTuple):
    """A path that stands at the narrowest point of a bottleneck."""

    path: Path
    at: Bottleneck
    passage: Passage

    def factors(self, number: int) -> tuple[Array, Array]:
        """The factors for some strata of the runs that get through, and their scatters."""
        means, scatters = self.passage.ahead.strata(number)
        mean, largest = 1 / self.passage.survival, _BELOW_TRIGGER * self.passage.largest
        # The strata are drawn together until the highest one stays below the trigger.
        spread = np.clip((largest / mean - 1) / max(means[-1] - 1, 1e-300), 0, 1)
        return np.minimum(mean * (1 + (means - 1) * spread), largest), scatters

    def multiplied(self, factor: float) -> Path:
        """A copy of the path, with this factor on the lineage's cases."""
        other = self.path.copy()
        other.multiply(self.at.lineage, factor)
        if factor:
            other.lasts_until = max(other.lasts_until, self.at.end)
        return other


class Forks:
    """The search for all endings of one problem. `plain` is its path without any factor."""

    def __init__(self, plain: Record, times: Array) -> None:
        self._problem, self._plain, self._times = plain.problem, plain, times
        self._life = cache(partial(Life, plain.problem))
        """Gives a lineage's `Life`. One that never has a bottleneck needs none."""
        self._picks = (k * _GOLDEN % 1 for k in count(1))
        self._paths, self._work = 0, 0.0
        cost = len(plain.times) * plain.path.system.step_cost
        self._strata_per_chance = float(np.clip(_WORK / cost, *_STRATA_PER_CHANCE))

    def endings(self) -> list[Ending]:
        """All endings. Their chances add up to 1."""
        placements = list(self._placements())
        if not placements:
            return self._follow(_Past(), None)
        return [x for chance, path in placements for x in self._follow(_Past(chance), path)]

    def _new_path(self) -> Path:
        return Path(self._problem, self._times, rough=True)

    def _placements(self) -> Iterator[tuple[float, Path]]:
        """The ways to share the very first cases among the communities, if there are few ways.

        The equations give every community its mean share, but a single case is in only one.
        """
        active = self._problem.dynamics.active
        move = next((x for x in self._plain.path.moves if x.to @ active and x.counts.any()), None)
        if move is None or self._problem.question.named_cases:
            return
        places, cases = np.flatnonzero(move.counts), round(move.counts.sum())
        if not 1 < math.comb(cases + len(places) - 1, cases) <= _MOST_PLACEMENTS:
            return
        arrived, shares = self._new_path(), move.counts / move.counts.sum()
        arrived.advance(move.time)
        for picked in combinations_with_replacement(places, cases):
            path, counts = arrived.copy(), np.bincount(picked, minlength=len(shares))
            for number, (states, community, _) in enumerate(self._problem.lineages):
                if move.to @ states and shares[community]:
                    path.multiply(number, counts[community] / move.counts[community])
            yield float(stats.multinomial.pmf(counts, cases, shares)), path

    def _record(self, path: Path) -> Record:
        """Follow a copy of a path to its end."""
        record = Record(path.copy())
        self._paths += 1
        self._work += (len(record.times) - len(path.points)) * path.system.step_cost
        if self._paths > _MOST_PATHS or (self._work > _MOST_WORK and self._paths > 12):
            raise NoTheory(_TOO_MANY_WAYS)
        return record

    def _follow(self, past: _Past, path: Path | None) -> list[Ending]:
        """The endings from a path on. None stands for the plain one, before any fork."""
        record, now = (self._record(path), path.system.time) if path else (self._plain, 0.0)
        past = past.settled_on(record, now)
        while waiting := next_bottlenecks(record, past.settled, now):
            bottleneck = waiting[0]
            life = self._life(bottleneck.lineage)
            process = BranchingProcess(life, record, bottleneck.start, bottleneck.end)
            passage = process.passage(bottleneck)
            survival = self._resolved(past.chance, passage.survival)
            if survival < 1 or self._needs_factor(past, passage):
                if len(waiting) > _MOST_LINEAGES:
                    raise NoTheory(_TOO_MANY_WAYS)
                # A rare survival can be all that major outbreaks rest on, so the first fork of
                # all gets its strata whatever that chance is.
                worth = past.chance * survival if path else 1.0
                path = path or self._new_path()
                path.advance(bottleneck.narrowest, like=record.path)
                return self._fork(past, _Fork(path, bottleneck, passage), survival, worth)
            past = past.passing(bottleneck, passage, passage.ahead.variance)
            past = past.settled_on(record, bottleneck.narrowest)
        return [self._ending(past, record)]

    def _needs_factor(self, past: _Past, passage: Passage) -> bool:
        """Whether it is worth solving the equations again for the runs that get through."""
        several_strata = round(past.chance * self._strata_per_chance) > 1
        wide = passage.ahead.variance >= _NARROW
        return passage.survival < _NEARLY_SURE or (wide and several_strata)

    def _resolved(self, chance: float, survival: float) -> float:
        """The share of a path that gets through. It is 0 or 1 where a fork is not worth making."""
        unlikely = _UNLIKELY if len(self._problem.lineages) > 1 else _UNLIKELY_ALONE
        if chance * self._strata_per_chance < unlikely:
            return float(next(self._picks) < survival)
        if chance * min(survival, 1 - survival) < _NEGLIGIBLE:
            return float(round(survival))
        return survival

    def _fork(self, past: _Past, fork: _Fork, survival: float, worth: float) -> list[Ending]:
        """The endings in which a lineage dies out at a bottleneck, and in which it gets through."""
        endings = []
        if survival < 1:
            dead = replace(past.dying(fork.at, fork.passage), chance=past.chance * (1 - survival))
            endings += self._follow(dead, fork.multiplied(0.0))
        if survival > 0:
            number = min(round(worth * self._strata_per_chance), _MOST_STRATA)
            endings += self._survivors(replace(past, chance=past.chance * survival), fork, number)
        return endings

    def _survivors(self, past: _Past, fork: _Fork, number: int) -> list[Ending]:
        """The endings after a lineage has got through a bottleneck, from a `number` of strata."""
        # Where only one stratum is followed it is picked, unless a trigger evens them all out.
        factors, scatters = fork.factors(
            number if number > 1 else 1 if fork.passage.ends_at_trigger else _MOST_STRATA
        )
        chance = past.chance / max(number, 1)

        def stratum(place: int) -> list[Ending]:
            passed = past.passing(fork.at, fork.passage, scatters[place])
            return self._follow(replace(passed, chance=chance), fork.multiplied(factors[place]))

        if number < 2:
            return stratum(int(next(self._picks) * len(factors)))
        least, most = stratum(0), stratum(number - 1)
        if not len(self._times) and abs(_mean_size(least) - _mean_size(most)) < _SAME_SIZE:
            return [x._replace(chance=x.chance * number / 2) for x in least + most]
        return least + most + [x for place in range(1, number - 1) for x in stratum(place)]

    def _ending(self, past: _Past, record: Record) -> Ending:
        question, n = self._problem.question, self._problem.question.n
        cases = max(n * record.size + past.extra_cases, question.first_cases)
        new = cases - question.first_cases
        # Even a large outbreak varies by about the square root of its size.
        variance = past.variance + new * max(1 - cases / n, 0) * 2
        variance += past.scatter * (new * max(1 - cases / n / _LINEAR_UP_TO, 0)) ** 2
        near_cut = cases < 4 * question.scenario.major_size(n)
        if near_cut and not self._problem.dynamics.disease.reinfects:
            variance += sum(
                self._fading_variance(k, past, record) for k in range(len(record.cases))
            )
        readings = record.path.finish_as_over() if len(self._times) else np.empty(0)
        fired = bool(record.path.fired)
        return Ending(past.chance, cases / n, variance / n**2, record.sizes, readings, fired)

    def _fading_variance(self, number: int, past: _Past, record: Record) -> float:
        """The variance of a lineage's infections after its last bottleneck."""
        later = record.times >= past.settled.get(number, 0.0)
        inflow, cases = record.inflows[number], record.cases[number] * later
        if not (cases[:-1].any() and inflow.transmitted.any()):
            return 0.0
        # Until a peak with many cases, chance is small beside their number and is damped besides.
        start = cases.argmax() if cases.max() > few_cases(record, number) else later.argmax()
        return (
            BranchingProcess(self._life(number), record, record.times[start], record.times[-1])
            .fading()
            .variance
        )
