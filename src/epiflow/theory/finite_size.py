"""Corrects the outbreak probability and the sizes from their limits to the scenario's own n.

A *limit* is a value as n grows without bound.

An outbreak is major if its size reaches the *cut*, which `major_fraction` sets. Near the threshold,
on a small network or from many first cases, the chance of that is far from the chance that a
branching process never ends. It is found instead as a first-passage probability of the random walk
in `transmission_walk`. A limit is kept wherever the walk agrees with it.

This is a heuristic. docs/theory-finite-size.md has the method and its measured errors.
"""

from typing import NamedTuple

import numpy as np

from epiflow.scenario import notes
from epiflow.theory import transmission_walk
from epiflow.theory.branching import Susceptibles
from epiflow.theory.numerics import Array, first_passage
from epiflow.theory.prediction import Prediction, Question, Source, demote
from epiflow.theory.transmission_walk import MeanPath, transmission_grid, variance_of

RARE = 0.03
"""A walk's probability below this may lower the limit's but not raise it, and keeps its size."""
_NEGLIGIBLE = 1e-4
"""A smaller correction to a probability leaves its source as it was."""
_CHANCE_MARGIN = 0.005
"""The most that two outbreak probabilities may differ and still agree; see `_margin`."""
_SIZE_MARGIN = 0.004
"""The least margin for sizes, as a fraction of the nodes; `nearest_size` widens it for small n.

The multiples of these two margins in this module are rules of thumb, and are not derived.
"""
_COUNTED = 30
"""Brownian motion is too coarse at first. So a walk on the whole numbers is used alone for a third
of this many transmissions, and fades out over the rest."""

FINITE_N_WALK = Source("approximation", "random walk at finite n")
"""The source of a value that the walk gave in place of a limit."""


class FiniteOutcome(NamedTuple):
    """What the walk predicts for the runs. Sizes are fractions of the nodes."""

    probability: float
    """The chance of a major outbreak."""
    mean_major_size: float
    """The mean size of a major outbreak."""
    minor_share: float
    """What minor outbreaks add to the mean size."""
    near_cut: float = 0.0
    """The chance of a size between 0.98 and 1.02 times the cut."""


def _rescaled(survival: Array, forever: float, limit: float) -> Array:
    """Rescale a walk's survival probabilities so that `forever` becomes `limit`.

    `forever` is the walk's chance of never ending. It rests on two moments, which is right only
    near the threshold. `limit` is the same chance from the branching process, which is exact.
    """
    if forever <= 0:
        return survival
    stretched: Array = np.interp(survival, [0, min(forever, 1 - 1e-12), 1], [0, limit, 1])
    return stretched


def _brownian_survival(path: MeanPath, made: Array, limit: float) -> Array:
    """The chance that the Brownian walk is above 0 after each number of transmissions."""
    steps = np.diff(path.made)
    # A step uses up one transmission and adds its offspring, whose mean is 1 plus the path's slope.
    offspring = np.maximum(1 + np.diff(path.pending) / steps, 0)
    # The floor keeps the variance rising, as `brownian_survival` needs.
    added = np.maximum(variance_of(offspring, path.factorial_moment[1:]), 0.01) * steps
    variance = path.start.variance + np.append(0, np.cumsum(added))
    survival = first_passage.brownian_survival(
        *(np.interp(made, path.made, y) for y in (path.pending, variance))
    )
    step = (path.early.mean, path.early.variance)
    return _rescaled(survival, first_passage.brownian_forever(path.start, step), limit)


def _counted_survival(path: MeanPath, made: Array, limit: float) -> Array:
    """The same on the whole numbers, which is valid for the first `_COUNTED` transmissions."""
    steps = np.arange(_COUNTED + 1.0)
    offspring = np.maximum(1 + np.diff(np.interp(steps, path.made, path.pending)), 0)
    offspring[steps[1:] > path.made[-1]] = 0  # Nothing is added past the path's end.
    variances = variance_of(offspring, np.interp(steps[1:] - 0.5, path.made, path.factorial_moment))
    survival = first_passage.counted_survival(
        np.append(path.start.mean, offspring), np.append(path.start.variance, variances)
    )
    step = (path.early.mean, path.early.variance)
    forever = first_passage.counted_forever(path.start, step) if limit else 0.0
    return _rescaled(np.interp(made, steps, survival), forever, limit)


class _SizeLaw(NamedTuple):
    """The distribution of the number of cases: the chance that it is at least each of `sizes`."""

    sizes: Array
    chances: Array

    def at_least(self, size: float) -> float:
        return float(np.interp(size, self.sizes, self.chances, left=1.0, right=0.0))

    def partial_mean(self, size: float) -> float:
        """E[cases; cases ≥ size], which is size P(cases ≥ size) plus P(cases ≥ j) for all j > size.

        The half-difference below turns the trapezoid rule's integral into that sum.
        """
        beyond = np.append(size, self.sizes[self.sizes > size])
        chances = np.append(self.at_least(size), self.chances[self.sizes > size])
        above = np.trapezoid(chances, beyond) - (chances[0] - chances[-1]) / 2
        return float(size * chances[0] + max(above, 0))


def solve_walk(question: Question, path: MeanPath, limit: float) -> FiniteOutcome:
    """Solve the walk along a mean path. `limit` is the branching process's outbreak probability."""
    n, first = question.n, question.first_cases
    cut = max(question.scenario.major_size(n), first)
    # The grid must include the transmission that decides whether the cut is reached.
    decisive = np.clip(np.interp(cut, path.cases, path.made) - 1, 0, path.made[-1])
    made = np.unique(np.append(transmission_grid(path.made[-1]), decisive).round(6))
    # Fade from the walk on the whole numbers to the Brownian one.
    weight = np.interp(made, [_COUNTED / 3, _COUNTED], [1, 0])
    counted, brownian = _counted_survival(path, made, limit), _brownian_survival(path, made, limit)
    survival = weight * counted + (1 - weight) * brownian
    # Transmission k + 1 is made if one is still pending after k. The 1e-9 keeps the later sizes
    # above `first`, so that `at_least(first)` is 1.
    law = _SizeLaw(
        np.append(first, np.interp(made + 1, path.made, path.cases) + 1e-9),
        np.append(1.0, np.minimum.accumulate(survival)),
    )
    probability, major = law.at_least(cut), law.partial_mean(cut)
    return FiniteOutcome(
        probability,
        mean_major_size=min(major / max(probability, 1e-300), law.sizes[-1]) / n,
        minor_share=max(law.partial_mean(first) - major, 0.0) / n,
        near_cut=law.at_least(0.98 * cut) - law.at_least(1.02 * cut),
    )


def without_spread(question: Question) -> FiniteOutcome:
    """The outcome where the first cases infect nobody."""
    major = question.first_cases >= question.scenario.major_size(question.n)
    return FiniteOutcome(
        float(major), question.initial_fraction, 0.0 if major else question.initial_fraction
    )


def on_static_network(
    question: Question, susceptibles: Susceptibles, chances: Array, weights: Array, limit: float
) -> FiniteOutcome:
    """The outcome where no edge is rewired. `chances` and `weights` are as in `branching`."""
    start = transmission_walk.start_of(question, susceptibles, chances, weights)
    if not transmission_walk.can_spread(question, start):
        return without_spread(question)
    early = transmission_walk.early_offspring(susceptibles, chances, weights)
    return solve_walk(
        question, transmission_walk.static_path(question, susceptibles, start, early), limit
    )


def agrees_closely(outcome: FiniteOutcome, chance: float, size: float) -> bool:
    """Whether the walk is so close to both limits that an outbreak is decided while it is small."""
    return (
        abs(outcome.probability - chance) < max(_margin(chance) / 3, 1e-9)
        and abs(outcome.mean_major_size - size) < _SIZE_MARGIN / 2
    )


def _margin(chance: float) -> float:
    """How far a limit may be from this probability and still agree: less near 0 and near 1."""
    return min(_CHANCE_MARGIN, chance / 10, (1 - chance) / 2)


def nearest_chance(limit: float, finite: float) -> float:
    """The probability nearest to the `limit` among those that agree with the walk's, `finite`.

    Both ends of that range rise with the walk's probability, so the result rises when both inputs
    do. Below `RARE` the range reaches down to 0, so the limit can be lowered but not raised.
    """
    finite = round(finite, 6)  # The walk loses about 1e-7 in its tails.
    margin = _margin(finite)
    return min(max(limit, finite - margin if finite >= RARE else 0.0), finite + margin)


def nearest_size(limit: float, outcome: FiniteOutcome, n: int) -> float:
    """The limit if the walk is within a margin of it, the walk's size beyond two, and else a blend.

    If major outbreaks are rarer than `RARE` it is always the limit, so there is a step at `RARE`.
    """
    if outcome.probability < RARE:
        return limit
    gap = outcome.mean_major_size - limit
    margin = min(max(_SIZE_MARGIN, 3 / n), 0.02)  # The walk itself has errors of order 1/n.
    return limit + gap * float(np.interp(abs(gap), [margin, 2 * margin], [0, 1]))


def correct_chance(prediction: Prediction, finite: float, doubtful: float = RARE / 2) -> None:
    """Replace a prediction's outbreak probability by that at this n, given the walk's.

    A limit that is kept is called an approximation if the walk's chance is higher by `doubtful`,
    since the walk may be too low as well.
    """
    limit = prediction.outbreak_probability
    assert limit is not None
    chance = nearest_chance(limit, finite)
    source = prediction.sources["outbreak_probability"]
    if abs(chance - limit) > _NEGLIGIBLE:
        # A probability near 0 or 1 only says on which side of the cut the size lies, so it keeps
        # the limit's kind.
        certain = min(chance, 1 - chance) < _NEGLIGIBLE
        source = Source(source.kind, "size against the cut") if certain else FINITE_N_WALK
    prediction.add(source, outbreak_probability=chance)
    if finite - chance > doubtful and finite < RARE:
        demote(prediction, "outbreak_probability", "final_size")
    if abs(chance - limit) > _CHANCE_MARGIN:
        prediction.note(notes.FINITE_START)
    elif finite - chance > 1.5 * _CHANCE_MARGIN:  # Only below `RARE`, where the limit was kept.
        prediction.note(notes.RARE_OUTBREAKS)


def correct_for_finite_n(
    question: Question,
    prediction: Prediction,
    outcome: FiniteOutcome,
    vanishing: float,
    doubtful: float = RARE / 2,
) -> None:
    """Replace a prediction's probability and sizes by those at this n, and note where that matters.

    `prediction` holds the limits from the scenario's start. `vanishing` is the size from a
    vanishing start, and only decides on a note; a caller without it passes the limit's size.
    """
    correct_chance(prediction, outcome.probability, doubtful)
    if (limit := prediction.final_size) is None:
        return
    if (size := nearest_size(limit, outcome, question.n)) != limit:
        prediction.add(FINITE_N_WALK, final_size=size)
    if outcome.probability >= RARE and abs(size - vanishing) > 2 * _SIZE_MARGIN:
        prediction.note(notes.FINITE_START)
    if outcome.probability < RARE and 2 * _SIZE_MARGIN < size < question.scenario.major_fraction:
        prediction.note(notes.STAYS_MINOR)
    # The mean size uses the walk's own probability, and includes minor outbreaks. It is labelled a
    # product if those add under 1% and neither factor has the walk as its source.
    major = outcome.probability * (size if outcome.probability >= RARE else outcome.mean_major_size)
    sources = {prediction.sources[name] for name in ("outbreak_probability", "final_size")}
    product = Source(prediction.sources["final_size"].kind, "outbreak probability times size")
    mostly_major = outcome.minor_share < major / 100 and FINITE_N_WALK not in sources
    prediction.add(
        product if mostly_major else FINITE_N_WALK, mean_size=major + outcome.minor_share
    )
