"""A lineage on a path as a branching process whose rates change with time.

Each case passes through the phases of the disease, and transmits along the equal edges of
`typical_case.py`. The chance that a transmission makes a new case is fitted at every step, so that
the process has the path's own mean. It thereby follows all that the equations do: interventions,
immunity and its waning, other strains, and rewiring. The backward equation then gives the Laplace
transform of the cases at a later time, and of the infections until then (Kendall, 1948).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import interpolate

from epiflow.theory.chance import factor_law, kernels
from epiflow.theory.chance.bottlenecks import Bottleneck
from epiflow.theory.chance.life import Life
from epiflow.theory.chance.record import Record
from epiflow.theory.numerics import Array
from epiflow.theory.numerics.roots import root
from epiflow.theory.prediction import NoTheory

_STEPS_PER_GENERATION, _LEAST_PER_GENERATION = 60, 6
_USUAL_STEPS = 10_000
"""A longer stretch gets longer steps, down to the least number for a generation."""
_MOST_STEPS = 100_000
_SMALL = 2e-6
"""The argument at which derivatives of a Laplace transform are taken, by finite differences."""
_IMPOSSIBLE = math.log(1e-6)
"""Below this logarithm of a chance, rounding spoils what is conditional on it."""
_LONGEST_ODDS = 5
"""A rarer survival is luck within the bottleneck, and no sign of more cases before it."""
_LAST_SHARE = 0.1
"""The susceptibles of the end are those that this last share of the infections met."""


class Moments(NamedTuple):
    mean: float
    variance: float


class Passage(NamedTuple):
    """What chance makes of a lineage in a bottleneck."""

    survival: float
    """The chance that it has a case at the end, or that it reaches the trigger there."""
    ahead: factor_law.FactorLaw
    """The law of its cases at the end over their mean, in the runs that get through."""
    if_extinct: Moments
    """The number that it infects in a run in which it dies out, less that which the path has until
    the narrowest point."""
    largest: float = math.inf
    """A larger factor would carry the cases past the trigger that ends the bottleneck."""
    variance_until_trigger: float = 0.0
    """The variance of the infections on the way to that trigger."""

    @property
    def if_through(self) -> float:
        """What runs that get through have infected beyond the path, until the narrowest point.

        They make up for those that died out with less, which keeps the mean.
        """
        odds_against = min((1 - self.survival) / max(self.survival, 1e-300), _LONGEST_ODDS)
        return odds_against * max(-self.if_extinct.mean, 0.0)

    @property
    def ends_at_trigger(self) -> bool:
        """Whether getting through means reaching a trigger, so that all such runs end alike."""
        return self.largest < math.inf


class BranchingProcess:
    """One lineage between two times of a path. It begins with the cases that the path has then."""

    def __init__(self, life: Life, record: Record, start: float, end: float) -> None:
        self._life, self._record = life, record
        generation = life.generation_time
        self._step = generation / _STEPS_PER_GENERATION
        if end > _USUAL_STEPS * self._step:
            self._step = min(end / _USUAL_STEPS, generation / _LEAST_PER_GENERATION)
        if end > _MOST_STEPS * self._step:
            raise NoTheory("the time is too long to follow the chance among a few cases")
        self._start = self._step_at(start)
        self._grid = self._step * np.arange(max(round(end / self._step), self._start + 1) + 1)
        self._steps = self._build((start + end) / 2)
        self._cases = np.zeros((len(life.state_of), len(self._steps.edges)))
        """[phase, edges]: the cases at the start."""
        work = np.zeros((2, *self._cases.shape))
        kernels.forward(self._steps, self._start, self._cases, work)
        self._last_cases = work[0]

    def _step_at(self, time: float) -> int:
        return int(time / self._step)

    def _by_step(self, so_far: Array) -> Array:
        """From numbers so far by [point, state] to the new ones by [step, phase]."""
        times = self._record.times
        on_grid = np.zeros((len(self._grid), so_far.shape[1]))
        if so_far.any():  # A path's steps are long, so it is interpolated by monotone cubics.
            curve = interpolate.PchipInterpolator(times, so_far)
            on_grid = curve(np.minimum(self._grid, times[-1]))
        new: Array = np.maximum(np.diff(on_grid, axis=0), 0) @ self._life.entries
        return new

    def _regimes(self) -> tuple[Array, Array, Array]:
        """The fields `regimes`, `moves` and `rates` of `kernels.Steps`."""
        life, record, scalings = self._life, self._record, self._record.scalings
        regimes = record.scaling_at[
            np.searchsorted(record.times, self._grid[:-1] + self._step / 2) - 1
        ]
        moves = [life.moves(scaling, self._step) for scaling in scalings]
        rates = [life.rates(scaling) for scaling in scalings]
        for move in record.path.moves:
            if life.lineage.states[move.source] and (k := self._step_at(move.time)) < len(regimes):
                moves.append(life.moved(move) @ moves[regimes[k]])
                rates.append(rates[regimes[k]])
                regimes[k] = len(moves) - 1
        return regimes, np.array(moves), self._step * np.array(rates)

    def _build(self, middle: float) -> kernels.Steps:
        """The process from time 0 on. Its cases are drawn among the susceptibles of `middle`."""
        life, path, count = self._life, self._record.path, len(self._grid) - 1
        susceptibles = [nodes for time, nodes in path.susceptibles if time <= middle][-1]
        anyone = np.maximum(susceptibles, 0) * life.lineage.groups[:, None]
        laws = life.case.laws(susceptibles, path.newcomers.get(life.number, anyone))
        inflow, factors = self._record.inflows[life.number], np.ones(count)
        moved = np.zeros((count, len(life.state_of)))
        for time, new in zip(
            self._record.times, np.diff(inflow.moved, axis=0, prepend=0), strict=True
        ):
            if new.any() and self._step_at(time) < count:
                moved[self._step_at(time)] += new @ life.entries
        infected = self._by_step(inflow.transmitted)
        infections = infected.sum(axis=1)
        for time, number, factor in path.factors:
            if number == life.number and (step := self._step_at(time)) < count:
                factors[step] *= factor
                # This step's infections are partly from before the factor, so it takes the next's.
                infections[step] = infections[min(step + 1, count - 1)]
        waning = np.interp(self._grid[:-1], self._record.times, self._record.waning(life.lineage))
        steps = kernels.Steps(
            laws.edges,
            np.array([laws.first, laws.first, laws.later]),
            infected.sum(axis=0) / (infected.sum() or 1.0),
            np.stack([moved, self._by_step(inflow.imported), self._by_step(inflow.crossed)], 1),
            factors,
            infections,
            *self._regimes(),
            self._step * life.breaking,
            waning * float(laws.later @ laws.edges) * life.generation_time,
            np.zeros(count),
        )
        return kernels.Steps(*map(np.ascontiguousarray, steps))  # One layout compiles only once.

    def _hit_chances(self, of_edge: float) -> Array:
        """[phase, edges]: the chance that a case has an edge which is hit.

        Edges are counted and not cases, as one that outlives all its edges is of no consequence.
        """
        by_edges = -np.expm1(self._steps.edges * math.log1p(-min(of_edge, 1 - 1e-12)))
        return np.tile(by_edges, (len(self._cases), 1))

    def _log_spared_among(self, cases: Array, of_edge: float) -> float:
        """The logarithm of the chance that no edge of some cases, by [phase, edges], is hit."""
        return _log_none(
            np.array([cases.sum()]), np.array([(cases * self._hit_chances(of_edge)).sum()])
        )

    def _log_spared(self, at_end: float, mark: float, last_arrival: float) -> float:
        """The logarithm of the chance that nothing is hit.

        An intact edge of a case at the end is hit with the chance `at_end`, and an infection with
        the chance `mark`. Cases that come from outside after the time `last_arrival` are left out.
        """
        steps, values = self._steps, self._hit_chances(at_end)
        hits = np.zeros((len(steps.regimes), len(steps.laws)))
        kernels.backward(steps, self._start, mark, values, np.empty_like(values), hits)
        counted = slice(self._start + 1, self._step_at(last_arrival) + 1)
        cases = np.append(self._cases.sum(), steps.arrivals[counted, 0].sum(axis=1))
        hit = np.append((self._cases * values).sum(), hits[counted, 0])
        return _log_none(cases, hit) - float(hits[counted, 1:].sum())

    def _infections(self, at_end: float, last_arrival: float) -> Moments:
        """The moments of the infections, given that no edge at the end is hit.

        Their true variance may rest on rare chains that are far longer than the susceptibles allow.
        So this is the variance of the inverse Gaussian law with the same mean, and the same Laplace
        transform at the scale of a major outbreak.
        """

        def log_transform(argument: float) -> float:
            return self._log_spared(at_end, -math.expm1(-argument), last_arrival)

        if (condition := log_transform(0.0)) < _IMPOSSIBLE:
            return Moments(0.0, 0.0)
        if (mean := (condition - log_transform(_SMALL)) / _SMALL) < _SMALL:
            return Moments(0.0, 0.0)
        question = self._record.problem.question
        argument = 1 / max(question.scenario.major_size(question.n), mean / 3)
        ratio = 2 * mean * argument / max(condition - log_transform(argument), 1e-300) - 1
        return Moments(mean, max(mean * (ratio**2 - 1) / (2 * argument), 0.0))

    def fading(self) -> Moments:
        """The moments of the number of infections between the two times.

        A case that comes early uses up susceptibles that later ones would have had. So its net
        effect is that of a case among the susceptibles of the end, as in the final size equation.
        Transmissions beyond that level are therefore counted as if they came from outside, which
        leaves the process fit for nothing else.
        """
        steps = self._steps
        infections = steps.infections * (np.arange(len(steps.infections)) >= self._start)
        late = infections * (np.cumsum(infections) > (1 - _LAST_SHARE) * infections.sum())
        level = late.sum() / max(float((late / np.maximum(steps.success, 1e-300)).sum()), 1e-300)
        surplus = infections * (1 - np.minimum(level / np.maximum(steps.success, 1e-300), 1))
        steps.arrivals[1:, -1] += np.outer(surplus[:-1], steps.entry)
        np.minimum(steps.success, level, out=steps.success)
        return self._infections(0.0, float(self._grid[-1]))

    def edge_growth(self) -> float:
        """The factor by which the intact edges of the cases multiply between the two times."""
        first, last = (x.sum(axis=0) @ self._steps.edges for x in (self._cases, self._last_cases))
        return float(last / max(first, 1e-300))

    def endless_chance(self) -> float:
        """The chance that an edge starts a chain that never ends, if the rates stayed as they are.

        With that chance of a hit, the cases at the end are as likely to be spared as the first.
        """

        def surplus(chance: float) -> float:
            at_start = self._log_spared_among(self._cases, chance)
            return self._log_spared(chance, 0.0, 0.0) / min(at_start, -1e-300) - 1

        if surplus(_SMALL) <= 0 or surplus(1 - _SMALL) >= 0:
            return _SMALL if surplus(_SMALL) <= 0 else 1 - _SMALL
        return root(surplus, _SMALL, 1 - _SMALL, 1e-3)

    def _if_extinct(self, lasting: float, narrowest: float) -> Moments:
        """`Passage.if_extinct`, if an edge at the end saves a lineage with the chance `lasting`."""
        mean, variance = self._infections(lasting, narrowest)
        on_path = self._steps.infections[self._start : self._step_at(narrowest)].sum()
        return Moments(mean - float(on_path), variance)

    def _ahead(self, alive: float, narrowest: float) -> factor_law.FactorLaw:
        """`Passage.ahead`, given the chance of having an edge at the end."""
        if alive < 1e-9:
            return factor_law.CERTAIN
        edges = -self._log_spared(_SMALL**2, 0.0, narrowest) / _SMALL**2 / alive
        chances = -np.expm1(-factor_law.ARGUMENTS / edges)
        spared = np.array([self._log_spared(x, 0.0, narrowest) for x in chances])
        return factor_law.fitted(1 + np.expm1(spared) / alive)

    def passage(self, bottleneck: Bottleneck) -> Passage:
        """The chance of getting through a bottleneck that spans the two times, and the laws."""
        narrowest, record = bottleneck.narrowest, self._record
        if record.overshoots[self._life.number][record.times <= bottleneck.end].any():
            raise NoTheory(
                "a delay is too nearly fixed for the equations to tell what a trough leaves"
            )
        alive = -math.expm1(self._log_spared(1.0, 0.0, narrowest))
        ahead = self._ahead(alive, narrowest)
        least, level = np.interp(
            [narrowest, bottleneck.end], record.times, record.cases[self._life.number]
        )
        rise = None
        if bottleneck.triggered and level > least > 0:
            rise = BranchingProcess(self._life, record, narrowest, bottleneck.end)
        # First cases may carry the count to a trigger in one burst, and leave few edges behind.
        if rise is None or rise.edge_growth() ** 2 < level / least:
            return Passage(alive, ahead, self._if_extinct(1.0, narrowest))
        # A run gets through when it reaches the trigger's level, at whatever time. The chance of
        # never dying out is a martingale, so optional stopping gives the chance of that.
        lasting = rise.endless_chance()
        from_level = -math.expm1(self._log_spared_among(self._last_cases, lasting))
        reaches = -math.expm1(self._log_spared(lasting, 0.0, narrowest)) / max(from_level, 1e-300)
        # The variance of the infections on the way follows from Wald's second identity.
        on_the_way = float(self._steps.infections[self._step_at(narrowest) :].sum())
        variance = on_the_way**2 * ahead.variance / max(level / least - 1, 1)
        if_extinct = self._if_extinct(lasting, narrowest)
        return Passage(min(reaches, alive), ahead, if_extinct, level / least, variance)


def _log_none(cases: Array, hit: Array) -> float:
    """The logarithm of the chance that none is hit, where means of `hit` among `cases` would be.

    The number of cases is taken as certain, as far as a whole number can be.
    """
    chances = np.clip(hit / np.maximum(cases, 1e-300), 0, 1 - 1e-15)
    whole = np.floor(cases + 1e-6)
    rest = np.maximum(cases - whole, 0)
    return float(whole @ np.log1p(-chances) + np.log1p(-rest * chances).sum())
