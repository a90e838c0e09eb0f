"""Holds message passing against sampled percolation, and mends or withholds what it gets wrong."""

import numpy as np

from epiflow.scenario import notes
from epiflow.theory.given import percolation, sampled, short_cycles
from epiflow.theory.given.percolation import Seeds
from epiflow.theory.given.transmissibility import Transmission
from epiflow.theory.numerics import Array
from epiflow.theory.prediction import LARGE_NETWORK, NoTheory, Prediction, Question, Source

SAMPLED = Source("approximation", "sampled percolation")
_PILOT, _FULL = 128, 4_000
"""The numbers of samples: to look for a fault, and at most to measure one."""
_MOST_WORK = 3e8
"""The limit on the samples times the arcs, unless that leaves fewer than four times the pilot."""
_FEW_CYCLES, _MANY_CYCLES = (0.02, 0.04), (0.08, 0.1)
"""The gaps over which a value passes from that of message passing to the sampled one. With many
short cycles a note already calls the former rough."""
_LEAST_MAJOR = 0.03
"""The size of major outbreaks is measured if they are at least this share of the samples."""
_PROBE_CASES = 30
"""This many first cases take off together, so their mean growth can be compared."""
_WRONG = 0.08
"""Over time, sizes are withheld if message passing is this far from the samples."""
_WELL_LINKED = 300
"""Once about this many edges are rewired, they join the parts of a network."""


def _estimates(question: Question, sizes: Array) -> dict[str, tuple[float, float]]:
    """What sampled numbers of cases give for each value, with its standard error."""
    major, fractions = sizes >= question.scenario.major_size(question.n), sizes / question.n
    samples = {"outbreak_probability": major, "mean_size": fractions}
    if major.mean() >= _LEAST_MAJOR:
        samples["final_size"] = fractions[major]
    return {name: (x.mean(), x.std() / len(x) ** 0.5) for name, x in samples.items()}


def _may_be_off(
    question: Question, prediction: Prediction, sizes: Array, clustered: bool, gap: float
) -> bool:
    """Whether a pilot's sizes leave room for a value to be off by `gap`.

    Without short cycles only the size of a major outbreak can be, and few samples tell that well.
    """
    estimates = _estimates(question, sizes)
    return any(
        abs(value - float(prediction.values[name])) + se > gap
        for name, (value, se) in estimates.items()
        if clustered or name == "final_size" or "final_size" not in estimates
    )


def correct(
    question: Question, transmission: Transmission, seeds: Seeds, prediction: Prediction
) -> None:
    """Replace the values of an epidemic whose rates never change, where samples contradict them."""
    if question.n < LARGE_NETWORK:
        return
    clustered = short_cycles.are_common(transmission.arcs.network)
    gaps = _MANY_CYCLES if clustered else _FEW_CYCLES
    pilot = sampled.sample(transmission, seeds, _PILOT)
    if not _may_be_off(question, prediction, pilot.sizes, clustered, gaps[0]):
        return
    count = int(np.clip(_MOST_WORK / len(transmission.arcs), 4 * _PILOT, _FULL))
    sample = sampled.sample(transmission, seeds, count)
    for name, (value, se) in _estimates(question, sample.sizes).items():
        predicted = float(prediction.values[name])
        weight = float(np.interp(abs(value - predicted) - se * (not clustered), gaps, [0, 1]))
        if weight > 0:
            prediction.add(SAMPLED, **{name: predicted + weight * (value - predicted)})
            prediction.note(notes.NOT_A_TREE)
            if name == "mean_size" and prediction.risks is not None:
                prediction.risks += weight * (sample.hits / count - prediction.risks)


def _uniform_seeds(transmission: Transmission, count: float) -> Seeds:
    """A number of first cases among the susceptibles, in the state that an infection leads to."""
    susceptible = transmission.susceptible
    cases = susceptible * min(count / max(susceptible.sum(), 1e-300), 1)
    return Seeds(susceptible - cases, {int(transmission.arcs.contact.to.argmax()): cases})


def _growth_gap(transmission: Transmission, count: int, clique_factors: Array) -> float:
    """The largest gap between the two methods in the fraction infected, over the generations."""
    seeds = _uniform_seeds(transmission, count)
    sample = sampled.sample(transmission, seeds, _PILOT // 4)
    so_far = np.cumsum(sample.generations) / len(sample.sizes) / len(seeds.susceptible)
    generations = int(np.searchsorted(so_far, so_far[-1] - 1e-3)) + 3
    expected = percolation.sizes_by_generation(transmission, seeds, clique_factors, generations)
    return float(np.abs(expected[: len(so_far)] - so_far[:generations]).max())


def _misses_parts(
    question: Question, transmission: Transmission, seeds: Seeds, clique_factors: Array
) -> bool:
    """Whether major outbreaks from these first cases fall well short of message passing's size."""
    sizes = sampled.sample(transmission, seeds, _PILOT).sizes
    size, _ = _estimates(question, sizes).get("final_size", (1.0, 0.0))
    return bool(percolation.risks(transmission, seeds, clique_factors).mean() - size > _WRONG)


def check_over_time(
    question: Question, transmission: Transmission, seeds: Seeds, clique_factors: Array
) -> None:
    """Raise `NoTheory` if the network's structure makes message passing wrong.

    This is for rates that change, or edges that are rewired, which samples cannot follow. So the
    methods are compared on the same network without those.
    """
    dynamics = transmission.dynamics
    if question.n < LARGE_NETWORK or transmission.susceptible.sum() < _PROBE_CASES:
        return
    if short_cycles.are_common(transmission.arcs.network):
        count = max(question.first_cases, _PROBE_CASES)
        if _growth_gap(transmission, count, clique_factors) > _WRONG:
            raise NoTheory("short cycles slow the spread far more than the equations can show")
    rewired = question.n * dynamics.avoidance * dynamics.rewire_probability / max(dynamics.rates)
    seeds = seeds if seeds.cases else _uniform_seeds(transmission, 1)
    if rewired < _WELL_LINKED and _misses_parts(question, transmission, seeds, clique_factors):
        raise NoTheory("outbreaks reach only some parts of the network, and chance decides which")
