"""R0, the thresholds and the growth rate, from any function that computes R0.

Each is a root of R0 = 1: `threshold` in the rate of the one contact transition, `rate_threshold` in
the avoidance rate, and the growth rate in a discount on later transmissions, which is the
Euler-Lotka equation. See docs/theory-compartments.md, under "R0, thresholds and outbreaks".
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from epiflow.scenario import notes
from epiflow.theory.general.dynamics import Dynamics
from epiflow.theory.numerics.roots import rising_root, root
from epiflow.theory.prediction import Prediction, Question, Source

_EXTREME = 1e9
"""A rate that is this many times the disease's own counts as infinite, and so does such an R0."""


class RateSetting(NamedTuple):
    """The rates at which R0 is wanted."""

    avoidance: float
    rate: float | None = None
    """A rate for the one contact transition, in place of the scenario's."""
    discount: float = 0.0
    """A transmission at age t counts exp(-discount t)."""


Reproduction = Callable[[RateSetting], float]


def threshold_of(dynamics: Dynamics, r0: Reproduction, precision: float) -> float | None:
    """The contact's rate at which R0 is 1, or its chance in a step; None if no rate is enough."""

    def surplus(rate: float) -> float:
        return r0(RateSetting(dynamics.avoidance, rate)) - 1

    guess = dynamics.contacts[0].rate or 1.0
    if surplus(_EXTREME * (max(dynamics.rates) + dynamics.avoidance)) <= 0:
        return None
    if surplus(min(dynamics.rates) / _EXTREME) > 0:
        return 0.0
    rate = rising_root(surplus, guess, precision)
    return -math.expm1(-rate) if dynamics.disease.in_steps else rate


def _rate_threshold(dynamics: Dynamics, r0: Reproduction, precision: float) -> float | None:
    """The avoidance rate at which R0 is 1; None if R0 is on one side of 1 at every rate."""
    if not r0(RateSetting(0.0)) > 1 > r0(RateSetting(_EXTREME * max(dynamics.rates))):
        return None
    return rising_root(lambda rate: 1 - r0(RateSetting(rate)), dynamics.avoidance or 1.0, precision)


def _growth_rate(
    dynamics: Dynamics, r0: Reproduction, precision: float, slowest: float | None
) -> float | None:
    """The root of the Euler-Lotka equation. A negative one is sought only down to -`slowest`."""

    def shortfall(rate: float) -> float:
        return 1 - r0(RateSetting(dynamics.avoidance, discount=rate))

    if shortfall(0.0) < -1e-12:
        return rising_root(shortfall, max(dynamics.rates), precision)
    if slowest is None or shortfall(lowest := -slowest * (1 - 1e-9)) >= 0:
        return None
    return root(shortfall, lowest, 1e-9 * slowest, precision)


class EarlyPhase(NamedTuple):
    """A function that computes R0, with methods that add its consequences to a prediction."""

    dynamics: Dynamics
    r0: Reproduction
    source: Source
    precision: float = 1e-12
    """The relative precision to which roots are found."""
    slowest: float | None = None
    """No decline is faster than this rate. If it is None, no negative growth rate is given."""

    @property
    def present(self) -> float:
        """R0 at the scenario's own rates."""
        return self.r0(RateSetting(self.dynamics.avoidance))

    def add_r0(self, question: Question, prediction: Prediction) -> None:
        """Add R0, unless it is infinite because cases go on infecting for ever."""
        r0, dynamics = self.present, self.dynamics
        prediction.add(self.source, r0=r0 if r0 < _EXTREME else None)
        if question.scenario.measures or dynamics.susceptibles_change:
            prediction.note(notes.AT_THE_START)

    def add_thresholds(self, question: Question, prediction: Prediction) -> None:
        """Add the rates at which R0 is 1, and the growth rate."""
        dynamics, r0, source, precision, slowest = self
        if len(dynamics.contacts) == 1:
            prediction.add(source, threshold=threshold_of(dynamics, r0, precision))
            if prediction.threshold is None:
                prediction.note(notes.NO_THRESHOLD)
        else:
            prediction.note(notes.SEVERAL_RATES)
        if question.scenario.evolution.type == "avoidance":
            prediction.add(source, rate_threshold=_rate_threshold(dynamics, r0, precision))
        if not dynamics.disease.in_steps:
            prediction.add(source, growth_rate=_growth_rate(dynamics, r0, precision, slowest))

    def add_invasion(
        self, question: Question, prediction: Prediction, rate: float | None, source: Source
    ) -> None:
        """Add R0 and the threshold of a disease that can infect a node twice.

        R0 counts each neighbour once, so it does not give this threshold, and the caller passes it
        as `rate`: None if unknown, and infinite if no rate is enough. For SIS, R0 is by custom the
        infection rate over the threshold.
        """
        dynamics = self.dynamics
        if dynamics.disease.classic and rate:
            prediction.add(source, r0=dynamics.contacts[0].rate / rate)
        else:
            self.add_r0(question, prediction)
            prediction.note(notes.REINFECTION)
        if rate is None:
            prediction.note(
                notes.NO_INVASION if len(dynamics.contacts) == 1 else notes.SEVERAL_RATES
            )
        elif rate == math.inf:
            prediction.note(notes.NO_THRESHOLD)
        else:
            prediction.add(source, threshold=rate)
        if question.scenario.measures:
            prediction.note(notes.AT_THE_START)
