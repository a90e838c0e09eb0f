"""The parameters of SI or SIR under avoidance, and what the early phase alone decides."""

from dataclasses import dataclass, replace

import numpy as np

from epiflow.scenario.evolutions import avoidance_in
from epiflow.scenario.periods import Exponential, Period
from epiflow.theory.branching import Susceptibles, susceptibles
from epiflow.theory.degree_laws import DegreeLaw
from epiflow.theory.numerics import periods
from epiflow.theory.numerics.solvers import Vector, rising_root, root
from epiflow.theory.prediction import Question


@dataclass(frozen=True)
class Epidemic:
    """In the papers' symbols, `infection` is λ, `breaking` is ω and `kept` is α."""

    people: Susceptibles
    infection: float
    breaking: float
    kept: float
    target: str
    period: Period | None
    """None for SI."""
    latent: Period | None

    @property
    def rewiring(self) -> float:
        """The rate at which an S-I edge is rewired."""
        return self.breaking * self.kept

    @property
    def recovery(self) -> float | None:
        """γ, if recovery has a constant rate; 0 for SI."""
        if self.period is None:
            return 0.0
        return 1 / self.period.mean if isinstance(self.period, Exponential) else None

    @property
    def mean_degree(self) -> float | None:
        """μ, if this is the papers' setting: Erdős-Rényi, no immunity, no latent period."""
        return self.people.law.poisson if self.people.total == 1 and not self.latent else None

    @property
    def transmissibilities(self) -> tuple[Vector, Vector]:
        """τ(T) for the lengths T of a quadrature, and their weights."""
        return periods.transmissibility(self.period, self.infection, self.breaking)

    @property
    def transmissibility(self) -> float:
        """τ, the chance that an edge transmits."""
        return periods.mean_transmissibility(self.period, self.infection, self.breaking)

    @property
    def r0(self) -> float:
        """The mean offspring of an early case, whatever is done with broken edges."""
        return self.people.excess * self.transmissibility

    def threshold(self, r0: float = 1.0) -> float | None:
        """The infection rate at which R0 has the given value; None if no rate is enough."""
        excess = self.people.excess / r0
        if excess <= 1 + 1e-14:
            return None
        if self.recovery is not None:
            return (self.recovery + self.breaking) / (excess - 1)
        return rising_root(lambda rate: replace(self, infection=rate).r0 - r0, 1 + self.breaking)

    def rate_threshold(self) -> float | None:
        """The avoidance rate at which R0 = 1; None if R0 is below 1 without avoidance."""
        if replace(self, breaking=0.0).r0 <= 1:
            return None
        most = self.infection * (self.people.excess - 1)
        if self.recovery is not None:
            return most - self.recovery
        return root(lambda rate: replace(self, breaking=rate).r0 - 1, 0.0, 2 * most)

    def growth_rate(self) -> float | None:
        """The early exponential growth rate: the root of the Euler-Lotka equation."""
        spread = self.infection * self.people.excess
        total = self.infection + self.breaking
        if self.recovery is not None and not self.latent:
            return spread - total - self.recovery
        if self.r0 <= 1 + 1e-12:
            return None

        def shortfall(rate: float) -> float:
            delay = 1.0
            if self.latent:
                lengths, weights = periods.quadrature(self.latent)
                delay += float(np.expm1(-rate * lengths) @ weights)
            return 1 - delay * replace(self, breaking=self.breaking + rate).r0

        return root(shortfall, 0.0, spread)

    def jumps(self) -> bool:
        """Whether the final size is discontinuous, for an epidemic at its threshold.

        It is when the first infections raise the reproduction number, through the edges that
        susceptibles gain, by more than they lower it by using susceptibles up. On Erdős-Rényi this
        is 2ωα > μλ, or 3ωα > μλ for SI with target `anyone` (Ball and Britton, Theorems 2.3, 2.6).
        """
        people = self.people
        # A rewired edge gives an end to two susceptibles; under SI it may also stay infectious.
        ends = 3 if self.period is None and self.target == "anyone" else 2
        landing = 1.0 if self.target == "susceptible" else people.total
        gain = ends * self.rewiring * landing * people.moment(1) * people.law.mean / people.total
        return gain > self.infection * people.moment(3) * (1 + 1e-12)


def epidemic_of(question: Question, law: DegreeLaw) -> Epidemic:
    """The parameters of a scenario."""
    disease = question.scenario.disease.describe()
    evolution = avoidance_in(question.scenario.evolution)
    return Epidemic(
        people=susceptibles(law, question),
        infection=disease.infection_rate,
        breaking=evolution.rate,
        kept=evolution.kept,
        target=evolution.target,
        period=disease.period("infected"),
        latent=disease.period("exposed"),
    )
