"""Coverage and width of intervals from few first cases: python benchmarks/interval_widths.py

Each scenario is run many times, and studies of 100 runs are drawn from that pool. An interval's
width is given as a multiple of the range that holds 95% of those studies' estimates.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import epiflow
from epiflow.analysis import effects, outbreaks
from epiflow.analysis.estimate import Estimate
from epiflow.engines.simulator import Simulator

Setup = dict[str, Any]

_NODES, _POOL, _RUNS, _STUDIES = 3000, 10_000, 100, 1000
_FIRST_CASES = (5, 10, 20, 30)
_ER = {"type": "erdos_renyi", "n": _NODES, "mean_degree": 8, "samples": 500}
_POWER_LAW = {"type": "power_law", "n": _NODES, "exponent": 2.5, "min_degree": 2, "samples": 500}
_VACCINATION = {"type": "move", "from": "S", "to": "R", "fraction": 0.3, "start": 5}


def _sir(rate: float, kind: str = "exponential", **shape: float) -> Setup:
    period = {"type": kind, "mean": 5, **shape}
    return {"disease": {"type": "sir", "infection_rate": rate, "infectious_period": period}}


def _scaled(factor: float, **window: Any) -> Setup:
    return {"interventions": {"it": {"type": "scale", "factor": factor, **window}}}


_BASELINE = "R0 = 3"
_FAMILIES: dict[str, Setup] = {
    "R0 = 1.5": _sir(0.046),
    "R0 = 2": _sir(0.067),
    _BASELINE: _sir(0.12),
    "R0 = 5": _sir(0.33),
    "Fixed period, R0 = 2": _sir(0.0575, "fixed"),
    "Superspreading": _sir(0.5, "gamma", shape=0.1),
    "Power law": _sir(0.12) | {"network": _POWER_LAW},
    "Avoidance": _sir(0.2) | {"evolution": {"type": "avoidance", "rate": 0.6}},
    "Lockdown from day 1": _sir(0.12) | _scaled(0.25, start=1, lasts=20),
    "Lockdown from day 8": _sir(0.12) | _scaled(0.25, start=8, lasts=20),
    "Lockdown to a trough": _sir(0.12) | _scaled(0.1, start=4, lasts=25),
    "Lasting triggered lockdown": _sir(0.12) | _scaled(0.1, start={"state": "I", "fraction": 0.1}),
    "Latent period, R0 = 2.5": {
        "disease": _sir(0.091)["disease"] | {"latent_period": {"type": "exponential", "mean": 3}}
    },
    "Mild superspreading": _sir(0.2, "gamma", shape=0.3),
    "Masks from day 5": _sir(0.12) | _scaled(0.6, start=5),
    "Vaccination on day 5": _sir(0.12) | {"interventions": {"it": _VACCINATION}},
    "Triggered lockdown": _sir(0.12)
    | _scaled(0.4, start={"state": "I", "fraction": 0.05}, lasts=20),
}
"""Each is on `_ER` unless it names a network. Those with interventions differ from the baseline in
nothing else."""


class Pool(NamedTuple):
    """Many runs of one scenario."""

    scenario: epiflow.Scenario
    runs: NDArray[Any]


def _pool(family: str, first_cases: int) -> Pool:
    setup = {"network": _ER, "initial_infected": first_cases} | _FAMILIES[family]
    scenario = epiflow.Scenario(**setup)
    return Pool(scenario, Simulator(scenario, 1).run(0, _POOL).runs)


def _draw(pool: Pool, generator: np.random.Generator) -> NDArray[Any]:
    """The runs of one study."""
    return pool.runs[generator.integers(len(pool.runs), size=_RUNS)]


def _mean_sizes(pool: Pool) -> Iterator[Estimate]:
    generator = np.random.default_rng(1)
    for _ in range(_STUDIES):
        found, _ = outbreaks.estimates(pool.scenario, _NODES, _draw(pool, generator), None)
        yield found["mean_size"]


def _cases_averted(*pools: Pool) -> Iterator[Estimate]:
    generator = np.random.default_rng(1)
    for _ in range(_STUDIES):
        sizes = (effects.sizes_of(x.scenario, _NODES, _draw(x, generator)) for x in pools)
        yield effects.averted(*sizes)


def _cell(found: list[Estimate], truth: float) -> str:
    """How often the intervals cover the truth, and their median width."""
    covered = np.mean([x.low <= truth <= x.high for x in found])
    needed = np.ptp(np.quantile([x.value for x in found], [0.025, 0.975]))
    return f"{covered:.0%}, {np.median([x.high - x.low for x in found]) / needed:.1f}"


def _mean(pool: Pool) -> float:
    return float(pool.runs["ever_infected"].mean()) / _NODES


def _mean_size_cell(pool: Pool) -> str:
    died = np.mean(pool.runs["ever_infected"] / _NODES < _mean(pool) / 2)
    return _cell(list(_mean_sizes(pool)), _mean(pool)) + (f" ({died:.2%})" if died else "")


def _averted_cell(treated: Pool, baseline: Pool) -> str:
    return _cell(list(_cases_averted(treated, baseline)), _mean(baseline) - _mean(treated))


def main() -> None:
    """Print coverage and width. The share of runs that die out, if any do, follows in brackets."""
    print("| Scenario |", *(f"{k} first cases |" for k in _FIRST_CASES))
    print("| --- " * (1 + len(_FIRST_CASES)) + "|")
    baselines = [_pool(_BASELINE, k) for k in _FIRST_CASES]
    for family, setup in _FAMILIES.items():
        pools = [_pool(family, k) for k in _FIRST_CASES]
        print(f"| {family} |", *(f"{_mean_size_cell(x)} |" for x in pools), flush=True)
        if "interventions" in setup:
            cells = map(_averted_cell, pools, baselines)
            print(f"| {family}: `averted` |", *(f"{cell} |" for cell in cells), flush=True)


if __name__ == "__main__":
    main()
