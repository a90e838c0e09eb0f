"""Holds message passing against sampled percolation, and mends or withholds what it gets wrong."""

import math

import numpy as np
from scipy import optimize

from epiflow.scenario import notes
from epiflow.theory.cut_short import SIZES, withdraw_sizes
from epiflow.theory.general import time_course
from epiflow.theory.general.dynamics import Dynamics
from epiflow.theory.general.node_classes import one_class_per_node
from epiflow.theory.given import percolation, sampled, short_cycles
from epiflow.theory.given.arcs import arcs_of
from epiflow.theory.given.percolation import Seeds
from epiflow.theory.given.transmissibility import Transmission
from epiflow.theory.numerics import Array
from epiflow.theory.numerics.roots import root
from epiflow.theory.prediction import LARGE_NETWORK, NoTheory, Prediction, Question, Source

_SAMPLED = Source("approximation", "sampled percolation")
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
_MISSED = 0.06
"""Sizes over time are withheld if outbreaks miss parts of the network that would add this much."""
_HARDLY_SLOWED = 0.97
_SLOWED_GAPS, _WRONG = (0.03, 0.05), 0.1
"""Values pass to those of slowed messages over these gaps, and are withheld beyond the last."""
_CALIBRATED = Source("approximation", "message passing, slowed to match sampled percolation")
_SLOWEST_PAIRS = 0.9
"""Pairs on the network give no size where messages would need a smaller factor than this."""
_SURE, _MANY_TRIES = 0.9, 100
_MOSTLY_CLIQUES = 0.75
"""A mean of the clique factors."""
_SLOWED = "short cycles slow the spread far more than the equations can show"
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
            prediction.add(_SAMPLED, **{name: predicted + weight * (value - predicted)})
            prediction.note(notes.NOT_A_TREE)
            if name == "final_size" and weight == 1:
                time_course.withhold(prediction, "message passing ends far from the final size")
            if name == "mean_size" and prediction.risks is not None:
                prediction.risks += weight * (sample.hits / count - prediction.risks)


def _uniform_seeds(transmission: Transmission, count: float) -> Seeds:
    """A number of first cases among the susceptibles, in the state that an infection leads to."""
    susceptible = transmission.susceptible
    cases = susceptible * min(count / max(susceptible.sum(), 1e-300), 1)
    return Seeds(susceptible - cases, {int(transmission.arcs.contact.to.argmax()): cases})


def slowing(
    question: Question, transmission: Transmission, clique_factors: Array, timed: bool
) -> float:
    """The factor on every message that makes up for the short cycles; 1 if there are few.

    It brings the final size nearest to that of the samples, or if `timed` the cases of each
    generation.
    """
    if not (
        _can_probe(question, transmission) and short_cycles.are_common(transmission.arcs.network)
    ):
        return 1.0
    seeds = _uniform_seeds(transmission, max(question.first_cases, _PROBE_CASES))
    sample = sampled.sample(transmission, seeds, _PILOT // 4)
    so_far = np.cumsum(sample.generations) / len(sample.sizes) / len(seeds.susceptible)
    rising = so_far[: np.searchsorted(so_far, 0.9 * so_far[-1]) + 1]

    def gap(factor: float) -> float:
        factors = factor * clique_factors
        if not timed:
            return float(percolation.risks(transmission, seeds, factors).mean() - so_far[-1]) ** 2
        expected = percolation.sizes_by_generation(transmission, seeds, factors, len(rising))
        return float(((expected - rising) ** 2).sum())

    factor = float(optimize.minimize_scalar(gap, bounds=(0.3, 1), options={"xatol": 0.01}).x)
    return factor if factor < _HARDLY_SLOWED else 1.0


def slow_down(prediction: Prediction, slowed: Prediction) -> None:
    """Move a prediction to one whose messages are `slowing`, as far as they differ.

    Where they differ by much, neither can be trusted, and this raises `NoTheory`.
    """
    shared = [x for x in SIZES if x in prediction.values and x in slowed.values]
    gaps = {x: float(slowed.values[x]) - float(prediction.values[x]) for x in shared}
    sizes = [abs(gap) for name, gap in gaps.items() if name != "outbreak_probability"]
    if max(sizes, default=math.inf) > _WRONG:
        raise NoTheory(_SLOWED)
    weight = float(np.interp(max(map(abs, gaps.values())), _SLOWED_GAPS, [0, 1]))
    if weight > 0:
        moved = {x: float(prediction.values[x]) + weight * gap for x, gap in gaps.items()}
        prediction.add(_CALIBRATED, **moved)
        if prediction.risks is not None and slowed.risks is not None:
            prediction.risks += weight * (slowed.risks - prediction.risks)
        if weight > 0.5 and slowed.course:
            prediction.add_course(_CALIBRATED, **slowed.course)
    if abs(gaps.get("outbreak_probability", math.inf)) > 2 * _WRONG:
        prediction.withdraw("outbreak_probability")
        prediction.note(notes.TOO_CLOSE_TO_CUT)


def _can_probe(question: Question, transmission: Transmission) -> bool:
    return question.n >= LARGE_NETWORK and transmission.susceptible.sum() >= _PROBE_CASES


def check_parts(question: Question, transmission: Transmission, cases: int) -> None:
    """Raise `NoTheory` if outbreaks miss whole parts of the network, which the equations reach."""
    dynamics = transmission.dynamics
    rewired = question.n * dynamics.avoidance * dynamics.rewire_probability / max(dynamics.rates)
    if rewired >= _WELL_LINKED or not _can_probe(question, transmission):
        return
    seeds = _uniform_seeds(transmission, 1 if question.named_cases else max(cases, 1))
    sizes = sampled.sample(transmission, seeds, _PILOT).sizes
    size, se = _estimates(question, sizes).get("final_size", (1.0, 0.0))
    # Without short cycles message passing gives the size if every part is reached. With them, that
    # is told by first cases that are so many as to be in every part.
    everywhere = percolation.risks(transmission, seeds, np.ones(len(transmission.arcs))).mean()
    if everywhere - size - se > _MISSED and short_cycles.are_common(transmission.arcs.network):
        many = _uniform_seeds(transmission, max(question.first_cases, _PROBE_CASES))
        everywhere = sampled.sample(transmission, many, _PILOT // 4).sizes.mean() / question.n
    if everywhere - size - se > _MISSED:
        raise NoTheory("outbreaks reach only some parts of the network, and chance decides which")


def check_parts_at_size(question: Question, dynamics: Dynamics, prediction: Prediction) -> None:
    """`check_parts` again, for an outbreak as small as one that was predicted through bottlenecks.

    A link that a large outbreak is sure to cross may stop a smaller one. If it would, this takes
    the sizes out of the prediction and raises `NoTheory`.
    """
    size = prediction.final_size or 0.0
    if notes.BOTTLENECK not in prediction.notes or size < 2 * _MISSED:
        return

    def surplus(factor: float) -> float:
        if (probe := unhindered(question, dynamics, factor)) is None:
            return 0.0
        risks = percolation.risks(probe, _uniform_seeds(probe, 1), np.ones(len(probe.arcs)))
        return float(risks.mean()) - size

    factor = root(surplus, 0.0, 1.0, 0.02) if surplus(1.0) > 0 else 1.0
    # If an outbreak is far from sure, it descends from a single one of the first cases.
    cases = question.first_cases if (prediction.outbreak_probability or 1) > _SURE else 1
    try:
        if probe := unhindered(question, dynamics, factor):
            check_parts(question, probe, cases)
    except NoTheory:
        withdraw_sizes(prediction)
        prediction.notes.remove(notes.BOTTLENECK)
        time_course.withhold(prediction, "it would infect every part of the network")
        raise


def check_cliques(question: Question, clique_factors: Array) -> None:
    """Raise `NoTheory` for changing rates on a small network that is mostly cliques.

    Their factors then stand for early extinction too, and so slow the spread far too much.
    """
    small = question.n < LARGE_NETWORK and len(clique_factors) > 0
    if small and clique_factors.mean() < _MOSTLY_CLIQUES:
        raise NoTheory("the network is small and mostly cliques, whose course theory cannot follow")


def unhindered(question: Question, dynamics: Dynamics, factor: float = 1.0) -> Transmission | None:
    """What the fastest infection would transmit without interventions, its rate times `factor`."""
    network, scenario = question.network, question.scenario
    contacts = [x for x in dynamics.contacts if dynamics.infection_share(x.source, x.to)]
    if network is None or not (contacts and network.n_edges) or question.n < LARGE_NETWORK:
        return None
    alone = dynamics.with_contact(max(contacts, key=lambda contact: contact.rate))
    if dynamics.disease.reinfects:  # It tries every edge again and again.
        factor *= _MANY_TRIES
    alone = alone.with_rate(factor * alone.contacts[0].rate)
    arcs = arcs_of(scenario, network, alone, one_class_per_node(network))
    probe = Transmission(scenario.model_copy(update={"interventions": None}), alone, arcs)
    if dynamics.susceptibles_change:  # Immunity that wanes holds an outbreak back only for a time.
        probe.susceptible = np.ones(question.n)
    return probe


def check_pairs(question: Question, dynamics: Dynamics) -> None:
    """Raise `NoTheory` if the network's structure makes pairs on the network wrong."""
    if question.vanishing or not (probe := unhindered(question, dynamics)):
        return
    check_parts(question, probe, question.first_cases)
    if dynamics.disease.reinfects:  # An endemic level does not rest on the speed of the spread.
        return
    if slowing(question, probe, np.ones(len(probe.arcs)), timed=True) < _SLOWEST_PAIRS:
        raise NoTheory(_SLOWED)
