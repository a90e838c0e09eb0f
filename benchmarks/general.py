"""The general engine: python benchmarks/general.py [NAME ...]

Each ratio is of least times over several rounds, in which its two sides take turns. The engines are
called directly, on one graph. `make benchmark` has W6 beside its peer. `memory` takes a
quarter of an hour, and runs only when it is named.
"""

import sys
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from scale import measure
from speed import REWIRING, SEIRS, SIR_AS_COMPARTMENTS, SIS, STATIC

from epiflow import rng
from epiflow.engines.batch import Batch
from epiflow.networks.sources import generate, load
from epiflow.scenario.scenario import as_scenario

Keys = dict[str, Any]
Timer = Callable[[], float]

_ROUNDS = 9
_EVOLUTIONS = ("static", "avoidance", "neighbour_exchange", "vertex_update", "edge_update")


def _random(n: int) -> Keys:
    return {"network": {"type": "erdos_renyi", "n": n, "mean_degree": 5}}


def _evolving(kind: str) -> Keys:
    return {"evolution": {"type": kind} | ({} if kind == "static" else {"rate": 1})}


def _timer(keys: Keys, runs: int, per: str | None, medium: str | None = None) -> Timer:
    """Nanoseconds for each count in the column `per`, or for each run. A medium forces the general
    engine."""
    scenario = as_scenario(keys)
    engine = import_module(f"epiflow.engines.general.{medium}" if medium else scenario.model.engine)
    network = load(scenario.network)
    if network is None and scenario.model.needs_graph:
        network = generate(scenario.network, 0, 0)

    def timed() -> float:
        began = time.process_time()
        outcome = engine.simulate(scenario, Batch(network, rng.stream_key(1), np.arange(runs)))
        return 1e9 * (time.process_time() - began) / (outcome.runs[per].sum() if per else runs)

    return timed


def _row(name: str, one: Timer, other: Timer, target: float | None = None) -> None:
    first, second = np.min([(one(), other()) for _ in range(_ROUNDS)], axis=0)
    verdict = f"{target:g}{'' if first / second <= target else ', missed'}" if target else ""
    print(
        f"| {name} | {first:,.0f} | {second:,.0f} | {first / second:.2f} | {verdict} |", flush=True
    )


def targets() -> None:
    """What a change costs on other networks, and SIR when it is written as compartments."""
    w6 = _timer(SEIRS | _random(10**4), 40, "changes")
    _row("W6 at n = 10^5, against 10^4", _timer(SEIRS | _random(10**5), 4, "changes"), w6, 1.5)
    hubs = {"type": "power_law", "n": 10**4, "exponent": 2.5, "min_degree": 2, "max_degree": 1000}
    _row("W6 on a power law, against W6", _timer(SEIRS | {"network": hubs}, 40, "changes"), w6, 2)
    own, w1 = (
        _timer(x | _random(10**5), 30, "ever_infected") for x in (SIR_AS_COMPARTMENTS, STATIC)
    )
    _row("W1 as compartments, against W1", own, w1, 2)


def specialised() -> None:
    """The general engine against each specialised one."""
    cases = {
        "W1": (STATIC | _random(10**5), 10, "ever_infected", "static"),
        "W2": (REWIRING | _random(10**4), 60, "ever_infected", "avoidance"),
        "W3": (SIS | _random(10**4), 15, "changes", "static"),
        "W3 with rewiring": (
            SIS | _random(10**4) | _evolving("avoidance"),
            10,
            "changes",
            "avoidance",
        ),
        "W3 with updating": (
            SIS | _random(10**4) | _evolving("vertex_update"),
            3,
            "changes",
            "vertex_update",
        ),
    }
    for name, (keys, runs, per, medium) in cases.items():
        _row(
            f"{name}, general against specialised",
            _timer(keys, runs, per, medium),
            _timer(keys, runs, per),
        )


def early() -> None:
    """Runs that die at once, with the work that a batch does once shared among them."""
    disease = {"type": "sir", "infection_rate": 0.05, "immune_period": {"type": "fixed", "mean": 1}}
    for kind in _EVOLUTIONS:
        keys = {"disease": disease, "max_time": 1000} | _evolving(kind)
        large, small = (_timer(keys | _random(n), 100_000, None) for n in (10**6, 10**4))
        _row(f"A run that dies, {kind}, n = 10^6 against 10^4", large, small)


def memory() -> None:
    """One run of W6 among ten million, to time 12, when most have been infected."""
    for kind in _EVOLUTIONS:
        keys = SEIRS | _random(10**7) | _evolving(kind) | {"max_time": 12}
        seconds, megabytes = measure("-c", f"import epiflow; epiflow.simulate({keys}, 1)")
        print(f"W6 at n = 10^7, {kind}: {seconds:.0f} s, {megabytes:,.0f} MB", flush=True)


if __name__ == "__main__":
    print(f"| Comparison | First, ns | Second, ns | Ratio | Target |\n{'| --- ' * 5}|")
    for measurement in (targets, specialised, early, memory):
        if measurement.__name__ in (sys.argv[1:] or ("targets", "specialised", "early")):
            measurement()
