"""Theory against simulation on random scenarios: python benchmarks/survey.py [options]

It lists every `limit` that is off by over 0.03 and every value that is off by over 0.1, and fails
if there is one. A gap counts once it passes its bound by two standard errors; where that leaves
doubt, the scenario is simulated again with ten times the runs. It also gives the share of the
values that theory withholds. The scenarios come from `scenarios.py`.
"""

import argparse
import json
import math
import tempfile
import time
import warnings
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scenarios import Drawn, draw

import epiflow

_LIMIT_BOUND, _BOUND = 0.03, 0.1
_RUNS, _MORE_RUNS = 600, 6_000
_COMMON = 0.05
"""A mean over the major or the surviving runs is compared if they are this share of all runs."""


class Comparison(NamedTuple):
    """One simulated value beside its prediction, which is None if theory withholds it."""

    measure: str
    simulated: float
    se: float
    predicted: float | None
    kind: str

    @property
    def gap(self) -> float:
        return 0.0 if self.predicted is None else abs(self.predicted - self.simulated)

    @property
    def excess(self) -> float:
        """How far the gap passes its bound."""
        return self.gap - (_LIMIT_BOUND if self.kind == "limit" else _BOUND)


def scenarios(seed: int, folder: Path) -> Iterator[tuple[int, Drawn]]:
    """The scenarios that epiflow accepts, with their numbers."""
    for number in count():
        drawn = draw(seed, number, folder)
        try:
            epiflow.Scenario(**drawn.scenario)
        except ValueError:
            continue
        yield number, drawn


def simulated(drawn: Drawn, runs: int, store: Path) -> dict[str, tuple[float, float]]:
    """The estimates that theory may predict, each with its standard error."""
    if store.exists():
        return {name: tuple(pair) for name, pair in json.loads(store.read_text()).items()}
    result = epiflow.simulate(drawn.scenario, runs, progress=False)
    table, network = result.runs, drawn.scenario["network"]
    in_file = network["type"] == "file"
    n = (epiflow.read_network(network["path"]) if in_file else result.scenario.network).n_nodes
    if result.scenario.describe().reinfects:
        samples = {"metastable_density": table["late_density"][table["censored"]]}
    else:
        sizes = table["ever_infected"] / n
        samples = {"outbreak_probability": table["major"], "mean_size": sizes}
        samples["final_size"] = sizes[table["major"]]
    estimates = {
        name: (float(values.mean()), float(values.std()) / math.sqrt(len(values)))
        for name, values in samples.items()
        if len(values) >= _COMMON * runs
    }
    store.write_text(json.dumps(estimates))
    return estimates


def compared(drawn: Drawn, theory: epiflow.Prediction, runs: int, store: Path) -> list[Comparison]:
    estimates = simulated(drawn, runs, store.with_name(f"{store.name}-{runs}.json"))
    return [
        Comparison(name, *estimate, float(theory.values[name]), theory.sources[name].kind)
        if name in theory.values
        else Comparison(name, *estimate, None, "withheld")
        for name, estimate in estimates.items()
    ]


def report(comparisons: list[Comparison], seconds: list[float]) -> None:
    print("\n| Kind | Values | Share | Median gap | 95% of gaps | Largest gap | Past the bound |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for kind in ("limit", "approximation", "withheld"):
        chosen = [x for x in comparisons if x.kind == kind]
        gaps = np.quantile([x.gap for x in chosen] or [0], [0.5, 0.95, 1])
        cells = [f"{gap:.3f}" for gap in gaps] + [str(sum(x.excess > 2 * x.se for x in chosen))]
        cells = ["–"] * 4 if kind == "withheld" else cells
        share = len(chosen) / len(comparisons)
        print(f"| {kind} | {len(chosen)} | {share:.1%} | {' | '.join(cells)} |")
    median, slow, slowest = np.quantile(seconds, [0.5, 0.9, 1])
    print(
        f"\nProcessor seconds a prediction: median {median:.2f}, 90% {slow:.1f}, most {slowest:.1f}"
    )


def survey(seed: int, total: int, folder: Path) -> bool:
    """Print the survey, and return whether every value is within its bound."""
    comparisons, seconds = [], []
    for number, drawn in islice(scenarios(seed, folder), total):
        began = time.process_time()
        theory = epiflow.predict(drawn.scenario, progress=False)
        seconds.append(time.process_time() - began)
        store = folder / f"runs-{seed}-{number}"
        found = compared(drawn, theory, _RUNS, store)
        if any(abs(x.excess) < 2 * x.se and x.excess > -x.se for x in found if x.gap):
            found = compared(drawn, theory, _MORE_RUNS, store)
        comparisons += found
        for x in found:
            if x.excess > 2 * x.se:
                values = f"{x.kind} {x.predicted:.3f}, simulated {x.simulated:.3f} ± {x.se:.3f}"
                print(f"{number} ({drawn.kinds}): {x.measure} {values}", flush=True)
    report(comparisons, seconds)
    return not any(x.excess > 2 * x.se for x in comparisons)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Theory against simulation on random scenarios.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scenarios", type=int, default=300)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the simulated values")
    options = parser.parse_args()
    warnings.simplefilter("ignore", epiflow.InputWarning)
    with tempfile.TemporaryDirectory() as temporary:
        place = options.keep or Path(temporary)
        place.mkdir(parents=True, exist_ok=True)
        raise SystemExit(0 if survey(options.seed, options.scenarios, place) else 1)
