"""The risks, the sizes, the outbreak probability and the course, by message passing.

A node's *risk* is its chance of ever being infected. `clique_factors` has a factor on each arc's
message that corrects for cliques; see `cliques.py`.
"""

import math
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from epiflow.scenario import notes
from epiflow.theory.chance import outcomes
from epiflow.theory.chance.path import Problem
from epiflow.theory.general import time_course
from epiflow.theory.general.outbreak_sizes import add_outbreaks, is_steady
from epiflow.theory.general.time_zero import states_at_time_zero
from epiflow.theory.given import (
    checks,
    extrapolation,
    message_passing,
    percolation,
)
from epiflow.theory.given.cliques import Cliques
from epiflow.theory.given.transmissibility import Transmission
from epiflow.theory.numerics import Array
from epiflow.theory.pairs.population import population_of
from epiflow.theory.prediction import Prediction, Question, Source

_MESSAGES = Source("approximation", "message passing")
_CLIQUES = Source("approximation", "message passing with cliques")
_NEARLY_ALL = 0.99
"""Where a larger share of the runs is major, the size of those follows from the mean size."""
_NEAR_THRESHOLD = 0.7
"""With a lower R0 than this, finite n does not change the risks."""
_GAP = 0.03
"""The risks are adjusted if their mean differs from the walk's mean size by this share of it."""
_FEW_NODES = 50
"""For that comparison the mean size counts as this many nodes larger, so that tiny sizes pass."""


class _Messages(NamedTuple):
    """What message passing needs of a scenario."""

    transmission: Transmission
    seeds: percolation.Seeds
    sized_seeds: percolation.Seeds
    """The start from which the size is wanted."""
    cliques: Cliques


def _seeds(
    question: Question, transmission: Transmission, seed_scale: float = 1.0
) -> percolation.Seeds:
    """Each node's chances of beginning susceptible and of being a first case."""
    dynamics = transmission.dynamics
    states = states_at_time_zero(
        question.scenario, dynamics, transmission.arcs.node_classes, seed_scale
    ).states[:, 0]
    cases = {int(k): states[:, k] for k in np.flatnonzero(dynamics.carrying & states.any(axis=0))}
    return percolation.Seeds(states[:, dynamics.start_state].copy(), cases)


def _problem(question: Question, transmission: Transmission, clique_factors: Array) -> Problem:
    """Message passing over time."""
    arcs, dynamics = transmission.arcs, transmission.dynamics
    timed = question.times is not None or question.end < math.inf
    timed |= not is_steady(question, dynamics)
    tolerance = extrapolation.FOR_COURSE if timed else extrapolation.FOR_SIZE
    return Problem(
        question,
        dynamics,
        population_of(arcs.network),
        lambda rough: message_passing.MessagePassing(
            arcs, dynamics, clique_factors, extrapolation.ROUGH if rough else tolerance
        ),
    )


def add_over_time(problem: Problem, prediction: Prediction, source: Source) -> None:
    """Add what equations over time give, with the chance that they leave out."""
    risks = outcomes.add(problem, prediction, source)
    # A chain that dies out stays near a named first case, but the equations do not follow it.
    if not (problem.question.named_cases and notes.BOTTLENECK in prediction.notes):
        prediction.risks = risks


def _source(clique_factors: Array) -> Source:
    """The name of the method, which tells whether any clique was corrected for."""
    return _MESSAGES if (clique_factors == 1).all() else _CLIQUES


def _over_all_runs(
    risks: Array,
    chains: percolation.InfectionChains,
    clique_factors: Array,
    chance: float,
    prediction: Prediction,
) -> Array:
    """Each node's risk over all runs, from its `risks` in an outbreak that takes off.

    This mixes those with its risk in outbreaks that die out, by the `chance` of taking off. Near
    the threshold, n decides how many outbreaks take off. The mixture is then shifted until its mean
    is the mean size from the transmission walk.
    """
    mixed = risks
    if 0 < chance < 1 - 1e-6:
        mixed = chance * risks + (1 - chance) * chains.minor_risks(clique_factors)
    walk_size = float(prediction.values["mean_size"])
    gap = abs(mixed.mean() - walk_size) / (walk_size + _FEW_NODES / len(risks))
    if chains.r0 < _NEAR_THRESHOLD or gap < _GAP:
        return mixed
    minor = chains.minor_risks(clique_factors * (1 - _GAP))
    share = np.clip((walk_size - minor.mean()) / max((risks - minor).mean(), 1e-300), 0, 1)
    blended: Array = mixed + min(gap / _GAP - 1, 1) * (minor + share * (risks - minor) - mixed)
    return blended


def _add_risks(question: Question, prediction: Prediction, risks: Array, source: Source) -> None:
    """Add the risks, and make the predicted sizes agree with their mean."""
    prediction.risks = np.clip(risks, 0, 1)
    prediction.add(source, mean_size=(mean := prediction.risks.mean()))
    if (major := prediction.outbreak_probability or 0.0) > _NEARLY_ALL:
        size = question.initial_fraction + (mean - question.initial_fraction) / major
        prediction.add(source, final_size=min(size, 1.0))


def _steady_outbreaks(
    problem: Problem, messages: _Messages, clique_factors: Array, prediction: Prediction
) -> None:
    """Add the outcome of an epidemic whose rates never change, and which ends before `max_time`."""
    question, dynamics = problem.question, problem.dynamics
    transmission, seeds, sized_seeds, cliques = messages
    source, rewires, risks = _source(clique_factors), bool(dynamics.rewire_probability), None
    if (question.times is not None or rewires) and not dynamics.disease.in_steps:
        with prediction.attempt("message passing over time"):
            risks = time_course.solve(
                question, problem.new_system(False), prediction, source, rewires
            )
    if not rewires:  # The final risks then need no differential equations.
        risks = percolation.risks(transmission, sized_seeds, clique_factors)
    if risks is None:
        return
    # The branching process needs the clique factors of a first case that is drawn uniformly.
    named = (seeds.total == 1).any()
    forward_factors = (
        cliques.clique_factors((seeds.susceptible + seeds.total) / question.n)
        if named
        else clique_factors
    )
    chains = percolation.InfectionChains(transmission, seeds, forward_factors)
    takeoff = chains.takeoff()
    add_outbreaks(question, prediction, takeoff, float(risks.mean()), source)
    if not question.vanishing:
        risks = _over_all_runs(risks, chains, clique_factors, takeoff.chance, prediction)
        _add_risks(question, prediction, risks, source)
        if not rewires:
            checks.correct(question, transmission, seeds, prediction)


def add(question: Question, transmission: Transmission, prediction: Prediction) -> None:
    """Add the risks, the sizes, the outbreak probability and the time course by message passing."""
    dynamics, seeds = transmission.dynamics, _seeds(question, transmission)
    # The size from a vanishing start is that from a single first case.
    sized_seeds = _seeds(question, transmission, question.seed_scale)
    messages = _Messages(transmission, seeds, sized_seeds, Cliques(transmission, seeds))
    factors = (
        messages.cliques.clique_factors(sized_seeds.total)
        if seeds.cases
        else np.ones(len(transmission.arcs))
    )
    steady = is_steady(question, dynamics) and bool(seeds.cases)
    if steady and not dynamics.disease.in_steps:
        steady = not outcomes.is_cut_short(_problem(question, transmission, factors))

    if not (steady or question.vanishing):
        checks.check_cliques(question, factors)

    def solved(clique_factors: Array) -> Prediction:
        problem, found = _problem(question, transmission, clique_factors), deepcopy(prediction)
        if steady:
            _steady_outbreaks(problem, messages, clique_factors, found)
        elif not dynamics.disease.in_steps:
            add_over_time(problem, found, _source(clique_factors))
        return found

    # Samples cannot follow rates that change or edges that are rewired, so they can check these
    # predictions only on the same network without those.
    unchecked = not question.vanishing and (dynamics.rewire_probability or not steady)
    probe = checks.unhindered(question, dynamics) if unchecked else None
    if probe:
        checks.check_parts(question, probe, question.first_cases)
    best = solved(factors)
    if probe and (slowing := checks.slowing(question, probe, factors, timed=not steady)) < 1:
        checks.slow_down(best, solved(slowing * factors))
    vars(prediction).update(vars(best))
