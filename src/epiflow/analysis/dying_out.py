"""A cautious guess at the chance that a run dies out early, from runs of which none did.

Theory is not asked. Two guesses are made from the runs' own totals, and the higher chance is taken.

The first takes R from the final size or the speed of growth. With exponential periods, each of k
first cases then starts a chain that ends with the chance 1 / R. That is far too low under
superspreading or avoidance, or if a lockdown comes early.

The second needs no model. Cases grow as W e^(rt), where W holds the luck of the first generations,
so log W shows in the time and height of each run's peak. The more it varies, the nearer the runs
came to dying out: in Feller's branching diffusion, that chance is exp(-2 / V), where V is the
variance of W over its squared mean. `benchmarks/interval_widths.py` measures the outcome.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from epiflow.analysis.intervals import FEW_RUNS
from epiflow.scenario.description import Description, Role
from epiflow.scenario.interventions import Intervention, Move, Scale
from epiflow.scenario.scenario import Scenario
from epiflow.scenario.starts import initial_state_of

_CAUTION = 3.0
"""The second guess is rough, so it is multiplied by this."""
_FELLER_EXPONENT, _STEADY_EXPONENT = 2.0, 3.0
"""Where growth was steady, the peaks overstate V by half or more: they have noise of their own, and
log W varies more than W. So the second number stands there for Feller's 2."""
_HELD_UP = 1.5
"""Growth was held up on the way if, before the peak, it is this many times its mean."""
_MOST_PAIRED = 300
"""The spread is taken from all pairs of at most this many runs."""


class _Stays(NamedTuple):
    """The mean times that a case spends exposed and infected. Either is 0 if it has no such end."""

    latent: float
    infectious: float

    def r0(self, growth: float) -> float:
        """The R0 that gives this growth rate, if both times are exponential."""
        return (1 + growth * self.latent) * (1 + growth * self.infectious)

    def growth(self, r0: float) -> float:
        """The inverse of `r0`."""
        total, product = self.latent + self.infectious, self.latent * self.infectious
        return 2 * (r0 - 1) / (total + math.sqrt(total**2 + 4 * product * (r0 - 1)))


def _stays(disease: Description) -> _Stays:
    def longest(role: Role) -> float:
        rates = (x for state, x in disease.leaving_rates.items() if disease.states[state] == role)
        return max((1 / rate for rate in rates if rate), default=0.0)

    return _Stays(longest("exposed"), longest("infected"))


def r0_of_peak(peak: float) -> float:
    """The R0 at which a well-mixed SIR epidemic peaks at this fraction of the nodes."""
    height = min(peak, 0.99)
    return float(optimize.brentq(lambda r0: 1 - (1 + math.log(r0)) / r0 - height, 1, 1e4))


def _robust_variance(values: NDArray[Any]) -> float:
    """The square of Rousseeuw and Croux's Qn, which ignores runs that peak in another wave."""
    kept = values[:_MOST_PAIRED]
    first, second = np.triu_indices(len(kept), 1)
    quartile = np.quantile(np.abs(kept[first] - kept[second]), 0.25)
    return float(quartile / special.ndtri(5 / 8)) ** 2 / 2


def _lasting_factor(x: Intervention, disease: Description) -> float:
    """The factor by which an intervention cuts all transmission for good; 1 if it is not so."""
    if isinstance(x, Scale) and isinstance(x.factor, float):
        return 1.0 if x.bounded or x.end or x.layer or x.transition else x.factor
    if isinstance(x, Move) and x.source == disease.first("susceptible") and disease.spares(x.to):
        return 1.0 if x.where else 1 - (x.fraction or 0.0)
    return 1.0


def _slowed_growth(scenario: Scenario, growth: float, until: float, stays: _Stays) -> float:
    """The growth rate at the time `until`, from its mean before, if an intervention has cut it.

    The growth rate is that of transmission, which is what was cut, less that of recovery.
    """
    recovery = 1 / (stays.latent + stays.infectious)
    for x in scenario.measures.values():
        if 0 < (factor := _lasting_factor(x, scenario.describe())) < 1 and x.first_date < until:
            mean_factor = factor + (1 - factor) * x.first_date / until
            return (growth + recovery) * factor / mean_factor - recovery
    return growth


@dataclass(frozen=True, eq=False)
class _Epidemics:
    """Runs that all took off, and what their totals say of how they grew."""

    scenario: Scenario
    runs: NDArray[Any]
    cases: int
    """The number of first cases."""
    at_risk: int
    stays: _Stays

    def _growth_to(self, multiple: float) -> float:
        """The mean growth rate that reaches a multiple of the peak at the time of the peak."""
        factor = multiple * self.runs["peak_infected"].mean() / self.cases
        return math.log(factor) / float(self.runs["peak_time"].mean())

    @property
    def mean_growth(self) -> float:
        """The mean growth rate. Unchecked, it would have reached about four times the peak."""
        return self._growth_to(4)

    @property
    def late_growth(self) -> float:
        """The growth rate that the height of the peak implies, or 0 if cases never recover."""
        stays = self.stays
        if not stays.infectious:
            return 0.0
        carrying = self.runs["peak_infected"].mean() * (1 + stays.latent / stays.infectious)
        return stays.growth(r0_of_peak(carrying / self.at_risk))

    @property
    def held_up(self) -> bool:
        """Whether growth paused on the way to the peak, as under an early lockdown."""
        return self.late_growth > _HELD_UP * self.mean_growth

    def guess_by_r0(self) -> float:
        """The first guess at the chance of dying out."""
        ever, at_risk = float(self.runs["ever_infected"].mean()), self.at_risk
        by_size = math.log((at_risk - self.cases + 1) / (at_risk - ever + 1)) * at_risk / ever
        # An intervention that stops an outbreak leaves it small, however fast it had grown.
        return float(max(by_size, self.stays.r0(self._growth_to(1)), 1) ** -self.cases)

    def guess_by_spread(self) -> float:
        """The second guess."""
        peaks, times, growth = self.runs["peak_infected"], self.runs["peak_time"], self.mean_growth
        if self.stays.infectious:
            slowed = _slowed_growth(self.scenario, growth, times.mean(), self.stays)
            growth = max(slowed, self.late_growth)
        variance = _robust_variance(np.log(np.maximum(peaks, 1)) - growth * times)
        # A variance from few runs may be too low by about this factor.
        variance *= 1 + math.sqrt(2 / len(peaks))
        exponent = _FELLER_EXPONENT if self.held_up else _STEADY_EXPONENT
        return _CAUTION * math.exp(-exponent / variance) if variance else 1.0


def _epidemics(scenario: Scenario, n: int, runs: NDArray[Any]) -> _Epidemics | None:
    """None if the runs are too few to judge by, or if they did not all grow from first cases."""
    cases, sizes = scenario.first_cases(n), runs["ever_infected"]
    if len(runs) < FEW_RUNS or not cases or sizes.min() < sizes.mean() / 2:
        return None
    if runs["peak_infected"].mean() <= cases or not runs["peak_time"].any():
        return None
    # Those who begin immune can be infected too, if their immunity wanes.
    at_risk = max(initial_state_of(scenario).at_risk(n), int(sizes.max()))
    return _Epidemics(scenario, runs, cases, at_risk, _stays(scenario.describe()))


def passes_a_trough(scenario: Scenario, n: int, runs: NDArray[Any]) -> bool:
    """Whether an intervention held the runs up, so that even many first cases may dwindle."""
    epidemics = _epidemics(scenario, n, runs) if scenario.measures else None
    return epidemics is not None and epidemics.held_up


def chance_at_most(scenario: Scenario, n: int, runs: NDArray[Any]) -> float:
    """The most that the chance is likely to be, from `RUN` records. It is 1 if they cannot tell."""
    if (epidemics := _epidemics(scenario, n, runs)) is None:
        return 1.0
    disease = scenario.describe()
    if disease.classic and not disease.clears and scenario.is_still and not scenario.measures:
        # Cases that never recover reach all that they are joined to. Their peak is then the last
        # straggler's infection, whose time says nothing of the start.
        return epidemics.guess_by_r0()
    return min(1.0, max(epidemics.guess_by_r0(), epidemics.guess_by_spread()))
