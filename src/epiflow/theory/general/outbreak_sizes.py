"""The outbreak probability and the sizes at a scenario's own n, for theories of any disease.

Those theories give limits, but no path for the transmission walk. So the walk is that of
homogeneous mixing with the same start, chance of taking off and final size. See
docs/theory-finite-size.md, under "The walk".
"""

import math
from typing import NamedTuple

import numpy as np

from epiflow.scenario.endings import why_endless
from epiflow.scenario.evolutions import avoidance_in
from epiflow.scenario.interventions import Intervention, Move, Scale
from epiflow.theory import finite_size, transmission_walk
from epiflow.theory.general.dynamics import Dynamics
from epiflow.theory.general.node_classes import NodeClasses
from epiflow.theory.numerics import Array, first_passage
from epiflow.theory.numerics.roots import root
from epiflow.theory.prediction import Prediction, Question, Source

_DOUBTFUL = 0.001
"""This walk takes all nodes as alike, so a major outbreak that is this rare in it may not be."""


class Takeoff(NamedTuple):
    """What the branching process says of the scenario's own first cases."""

    chance: float
    """The chance that they start a chain of infection that never ends."""
    r0: float
    first_offspring: float
    """The mean number that they infect, together."""
    dispersion: float
    """E X(X - 1) / (E X)², for the number X that a case infects."""

    def start(self, cases: int) -> transmission_walk.Start:
        """The mean and variance of what a number of first cases transmit together."""
        per_case = self.first_offspring / cases
        return transmission_walk.Start(
            self.first_offspring,
            cases * transmission_walk.Offspring(per_case, self.dispersion * per_case**2).variance,
        )

    def offspring(
        self, start: transmission_walk.Start, least: float
    ) -> transmission_walk.Offspring:
        """The offspring law under homogeneous mixing that takes off no more often than `chance`.

        A mean of R0 can be too high for that, since a small dense part of a network sets R0. The
        mean is then lowered, but not below `least` or 1.
        """

        def law(mean: float) -> transmission_walk.Offspring:
            return transmission_walk.Offspring(mean, self.dispersion * mean**2)

        def surplus(mean: float) -> float:
            return first_passage.counted_forever(start, (mean, law(mean).variance)) - self.chance

        least = max(least, 1 - 1e-9)
        if self.r0 <= least or surplus(self.r0) <= 1e-9:
            return law(self.r0)
        return law(least if surplus(least) >= 0 else root(surplus, least, self.r0, 1e-9))


def _finite_outcome(question: Question, takeoff: Takeoff, size: float) -> finite_size.FiniteOutcome:
    """Solve the walk whose mean path ends at the fraction `size`."""
    start = takeoff.start(question.first_cases)
    if not transmission_walk.can_spread(question, start):
        return finite_size.without_spread(question)
    new = question.n * size - question.first_cases
    # From a vanishing start below the threshold the size is 0. Use the mean size of the branching
    # process instead, which finite n limits near the threshold.
    if new <= 0:
        new = start.mean / max(1 - takeoff.r0, 1e-9)
        new = min(new, (2 * start.mean * question.n) ** 0.5)
    early = takeoff.offspring(start, transmission_walk.least_offspring(question, start, new))
    avoidance = avoidance_in(question.scenario.evolution)
    path = transmission_walk.mixed_path(
        question, start, early, new, avoidance.rate * avoidance.kept > 0
    )
    return finite_size.solve_walk(question, path, takeoff.chance)


def _is_given(intervention: Intervention, dynamics: Dynamics) -> bool:
    """Whether an intervention only sets the susceptibles or the rates at time 0, for good."""
    if intervention.start != 0 or intervention.end is not None or intervention.lasts is not None:
        return False
    if isinstance(intervention, Move):
        states = intervention.source, intervention.to
        return not (intervention.every or any(map(dynamics.disease.carries, states)))
    return isinstance(intervention, Scale) and list(intervention.schedule) == [0]


def is_steady(question: Question, dynamics: Dynamics) -> bool:
    """Whether an outbreak's beginning is a branching process that does not change with time."""
    interventions = question.scenario.measures.values()
    changing = dynamics.susceptibles_change or not all(
        _is_given(x, dynamics) for x in interventions
    )
    return not (changing or dynamics.disease.rekindles or why_endless(question.scenario))


def add_outbreaks(
    question: Question, prediction: Prediction, takeoff: Takeoff, size: float, source: Source
) -> None:
    """Add the outbreak probability and the sizes at this n, from their limits."""
    branching = Source(source.kind, "branching process")
    prediction.add(branching, outbreak_probability=takeoff.chance)
    vanishes = question.first_cases == 1 or question.vanishing
    prediction.add(source, final_size=0.0 if vanishes and not takeoff.chance else size)
    if not question.vanishing:
        finite_size.correct_for_finite_n(
            question, prediction, _finite_outcome(question, takeoff, size), size, _DOUBTFUL
        )


def any_takes_off(counts: Array, chances: Array) -> float:
    """The chance that at least one first case starts a chain of infection that never ends.

    Both arrays are [state, group]: the mean number of first cases, and the chance for one of them.
    Whole numbers are cases that are known to be there. Others are drawn from all the groups.
    """
    log_none = 0.0
    for by_group, chance in zip(counts, np.minimum(chances, 1 - 1e-16), strict=True):
        if np.allclose(by_group, by_group.round(), rtol=0, atol=1e-9):
            log_none += by_group @ np.log1p(-chance)
        else:
            log_none += by_group.sum() * np.log1p(-np.average(chance, weights=by_group))
    return abs(math.expm1(log_none))


def dispersion_of(
    chances: Array, weights: Array, node_classes: NodeClasses, counted: bool = True
) -> float:
    """`Takeoff.dispersion`, from an edge's `chances` of transmitting in some weighted histories.

    If not `counted`, the classes' degrees are the means of Poisson numbers.
    """
    factors = np.maximum(node_classes.degrees.ravel() - counted * np.arange(3.0)[:, None], 0)
    stubs, pairs, triples = np.cumprod(factors, axis=0) @ node_classes.shares.ravel()
    mean = float(chances @ weights)
    if mean * pairs < 1e-100:
        return 1.0
    return float(chances**2 @ weights / mean**2 * triples * stubs / pairs**2)
