"""Predictions at finite n against simulation, and interval coverage: python benchmarks/accuracy.py

The first table gives the largest gap in each family of scenarios, beside that of the limit. The
second repeats a study of 100 runs many times. `interval_widths.py` does so for 5 to 30 first cases.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import epiflow
from epiflow.analysis.summary import summarise
from epiflow.engines.simulator import Simulator

Setup = dict[str, Any]

_RUNS, _STUDIES = 4000, 1000
_FACTORS = (0.92, 0.96, 1, 1.04, 1.1, 1.25)
_FIRST_CASES = (1, 10, 100)
_ER = {"type": "erdos_renyi", "n": 10_000, "mean_degree": 5, "samples": "fresh"}
_POWER_LAW = {"type": "power_law", "n": 10_000, "exponent": 2.5, "min_degree": 2, "samples": 500}
_SIR = {"type": "sir", "infection_rate": 1}
_STEPS = {"type": "discrete_sir", "infection_probability": 1}
_REWIRING = {"evolution": {"type": "avoidance", "rate": 4}}
_SWAPS = {"evolution": {"type": "degree_swap", "probability": 0.5}, "stop_at_major": True}
_FAMILIES: dict[str, Setup] = {
    "Static, Erdős–Rényi": {"network": _ER, "disease": _SIR},
    "Static, Erdős–Rényi, n = 300": {"network": _ER | {"n": 300}, "disease": _SIR},
    "Rewiring, Erdős–Rényi (the size jumps)": {"network": _ER, "disease": _SIR} | _REWIRING,
    "Rewiring, power law": {"network": _POWER_LAW, "disease": _SIR} | _REWIRING,
    "Degree swaps, power law": {"network": _POWER_LAW, "disease": _STEPS} | _SWAPS,
}


def _around_threshold(family: Setup) -> Iterator[Setup]:
    """A family's scenarios at each multiple of its threshold, and each number of first cases."""
    key = epiflow.Scenario(**family).disease.describe().infection.key
    threshold = epiflow.predict(family).threshold
    assert threshold is not None
    for factor, count in product(_FACTORS, _FIRST_CASES):
        disease = family["disease"] | {key: factor * threshold}
        yield family | {"disease": disease, "initial_infected": count}


def _gaps(setup: Setup) -> list[float]:
    """Theory less simulation, in the outbreak probability and then in the final size.

    Each is given for the prediction and for the vanishing start.
    """
    result = epiflow.simulate(setup, _RUNS, seed=1, cores=2)
    both = (result.theory, epiflow.predict(setup, method="vanishing_start"))
    chance, size = result.summary["outbreak_probability"], result.summary["final_size"]
    size = size if (result.theory.outbreak_probability or 0) > 0.03 else np.nan
    gaps = [prediction.values.get("outbreak_probability", np.nan) - chance for prediction in both]
    return gaps + [prediction.values.get("final_size", np.nan) - size for prediction in both]


def _coverage(rate: float, name: str) -> tuple[float, float]:
    """How often epiflow's interval covers a measure's true value, and how often ±2 standard errors
    do.

    Studies in which the measure has no value are left out.
    """
    network = _ER | {"samples": 32}
    scenario = epiflow.Scenario(
        network=network, disease=_SIR | {"infection_rate": rate}, **_REWIRING
    )
    runs = Simulator(scenario, 1).run(0, 100 * _STUDIES).runs
    truth = summarise(scenario, 10_000, runs).estimates[name].value
    found = [summarise(scenario, 10_000, part).estimates[name] for part in np.split(runs, _STUDIES)]
    found = [estimate for estimate in found if not np.isnan(estimate.value)]
    covered = [(x.low <= truth <= x.high, abs(x.value - truth) <= 2 * x.se) for x in found]
    ours, plain = np.mean(covered, axis=0)
    return ours, plain


def main() -> None:
    """Print both tables."""
    print(f"| Family | Probability | Its limit | Size | Its limit |\n{'| --- ' * 5}|")
    for name, family in _FAMILIES.items():
        worst = np.fmax.reduce(np.abs([_gaps(setup) for setup in _around_threshold(family)]))
        print(f"| {name} |", *("– |" if np.isnan(x) else f"{x:.3f} |" for x in worst), flush=True)
    print(f"\n| Measure | Infection rate | Covers | Two standard errors cover |\n{'| --- ' * 4}|")
    for name, rate in product(("mean_size", "final_size"), (1.2, 1.25, 1.5)):
        ours, plain = _coverage(rate, name)
        print(f"| `{name}` | {rate} | {ours:.1%} | {plain:.1%} |", flush=True)


if __name__ == "__main__":
    main()
