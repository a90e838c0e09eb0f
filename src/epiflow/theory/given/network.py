"""Predictions on a given network, each by the best method that applies.

The package's docstring lists the methods, and docs/theory-networks.md derives them. A node's *risk*
is its chance of ever being infected. `clique_factors` has a factor on each arc's message that
corrects for cliques; see `cliques.py`.
"""

import math
from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np

from epiflow.networks.graph import Network
from epiflow.scenario import notes
from epiflow.scenario.catalogue.theories import classic_family
from epiflow.theory.chance import outcomes
from epiflow.theory.chance.path import Problem
from epiflow.theory.degree_laws import degree_law
from epiflow.theory.general import time_course
from epiflow.theory.general.dynamics import Dynamics
from epiflow.theory.general.early_phase import EarlyPhase, threshold_of
from epiflow.theory.general.node_classes import one_class_per_node
from epiflow.theory.general.outbreak_sizes import add_outbreaks, is_steady
from epiflow.theory.general.time_zero import states_at_time_zero
from epiflow.theory.given import (
    checks,
    extrapolation,
    message_passing,
    percolation,
    short_cycles,
    sis_pairs,
)
from epiflow.theory.given.arcs import arcs_of
from epiflow.theory.given.cliques import Cliques
from epiflow.theory.given.transmissibility import Transmission
from epiflow.theory.no_theory import CHANGED_DEGREES
from epiflow.theory.numerics import Array
from epiflow.theory.pairs.population import population_of
from epiflow.theory.pairs.system import PairSystem
from epiflow.theory.prediction import LARGE_NETWORK, NoTheory, Prediction, Question, Source
from epiflow.theory.sir import avoidance
from epiflow.theory.sir.epidemic import epidemic_of
from epiflow.theory.sis import persistence

_MESSAGES = Source("approximation", "message passing")
_CLIQUES = Source("approximation", "message passing with cliques")
_MATRIX = Source("approximation", "non-backtracking matrix")
_PAIRS = Source("approximation", "pairs on the network")
_DEGREES = Source("approximation", "expansion at the degree law's threshold")
_NEARLY_ALL = 0.99
"""Where a larger share of the runs is major, the size of those follows from the mean size."""
_NEAR_THRESHOLD = 0.7
"""With a lower R0 than this, finite n does not change the risks."""
_GAP = 0.03
"""The risks are adjusted if their mean differs from the walk's mean size by this share of it."""
_FEW_NODES = 50
"""For that comparison the mean size counts as this many nodes larger, so that tiny sizes pass."""
_SLOWEST_PAIRS = 0.9
"""Pairs on the network give no size if short cycles slow the spread by a smaller factor than this."""
_SIS_BACKTRACKING = 0.5
"""Under SIS, the share of what came along an edge that goes back along it, near the threshold."""


class _Messages(NamedTuple):
    """What message passing needs of a scenario."""

    transmission: Transmission
    seeds: percolation.Seeds
    sized_seeds: percolation.Seeds
    """The start from which the size is wanted."""
    cliques: Cliques


def _early_phase(question: Question, transmission: Transmission, prediction: Prediction) -> None:
    """Add R0, the thresholds and the growth rate."""
    dynamics = transmission.dynamics
    early = EarlyPhase(
        dynamics, transmission.r0, _MATRIX, transmission.precision, transmission.slowest_end
    )
    if not dynamics.disease.reinfects:
        early.add_r0(question, prediction)
        early.add_thresholds(question, prediction)
        return
    rate = None
    if sis_pairs.is_sis(dynamics):
        with_backtracking = Transmission(
            question.scenario, dynamics, transmission.arcs, _SIS_BACKTRACKING
        )
        rate = threshold_of(dynamics, with_backtracking.r0, with_backtracking.precision)
        rate = math.inf if rate is None else rate
    early.add_invasion(question, prediction, rate, _PAIRS)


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


def _add_outcomes(problem: Problem, prediction: Prediction, source: Source) -> None:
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


def _unhindered(question: Question, dynamics: Dynamics) -> Transmission | None:
    """What the fastest infection along edges would transmit without interventions, for `checks`."""
    network, scenario = question.network, question.scenario
    contacts = [x for x in dynamics.contacts if dynamics.infection_share(x.source, x.to)]
    if network is None or not (contacts and network.n_edges) or question.n < LARGE_NETWORK:
        return None
    alone = dynamics.with_contact(max(contacts, key=lambda contact: contact.rate))
    arcs = arcs_of(scenario, network, alone, one_class_per_node(network))
    return Transmission(scenario.model_copy(update={"interventions": None}), alone, arcs)


def _by_messages(question: Question, transmission: Transmission, prediction: Prediction) -> None:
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

    def solved(clique_factors: Array) -> Prediction:
        problem, found = _problem(question, transmission, clique_factors), deepcopy(prediction)
        if steady:
            _steady_outbreaks(problem, messages, clique_factors, found)
        elif not dynamics.disease.in_steps:
            _add_outcomes(problem, found, _source(clique_factors))
        return found

    # Samples cannot follow rates that change or edges that are rewired, so they can check these
    # predictions only on the same network without those.
    unchecked = not question.vanishing and (dynamics.rewire_probability or not steady)
    probe = _unhindered(question, dynamics) if unchecked else None
    if probe:
        checks.check_parts(question, probe)
    best = solved(factors)
    if probe and (slowing := checks.slowing(question, probe, factors, timed=not steady)) < 1:
        checks.slow_down(best, solved(slowing * factors))
    vars(prediction).update(vars(best))


def _by_pairs(
    question: Question, network: Network, dynamics: Dynamics, prediction: Prediction
) -> None:
    """Add what the general pair equations give, with each node as a class."""
    if dynamics.rewire_probability:
        raise NoTheory(
            "rewiring on a given network is followed only for sis on plain edges, and for one "
            "susceptible state that is never entered, without factors of nodes"
        )
    population = population_of(network)
    new_system = partial(PairSystem, population, dynamics, 1 / question.n)
    _add_outcomes(Problem(question, dynamics, population, new_system), prediction, _PAIRS)


def _check_pairs(question: Question, dynamics: Dynamics) -> None:
    """Raise `NoTheory` if the network's structure makes pairs on the network wrong."""
    if question.vanishing or not (probe := _unhindered(question, dynamics)):
        return
    checks.check_parts(question, probe)
    if not dynamics.disease.reinfects:
        if checks.slowing(question, probe, np.ones(len(probe.arcs)), timed=True) < _SLOWEST_PAIRS:
            raise NoTheory(checks.SLOWED)


def _later_phase(
    question: Question,
    dynamics: Dynamics,
    transmission: Transmission | None,
    prediction: Prediction,
) -> None:
    """Add all that comes after the early phase, by the first method that takes the scenario."""
    scenario, network = question.scenario, question.network
    assert network is not None
    if dynamics.avoidance and dynamics.ranks_by_degree_later:
        raise NoTheory(CHANGED_DEGREES)
    if transmission and message_passing.takes(dynamics):
        _by_messages(question, transmission, prediction)
        return
    _check_pairs(question, dynamics)
    if transmission and sis_pairs.takes(dynamics, transmission.arcs):
        system = sis_pairs.SISPairs(transmission.arcs, dynamics, bool(scenario.measures))
        time_course.solve(question, system, prediction, _PAIRS)
    else:
        _by_pairs(question, network, dynamics, prediction)


def _add_from_degrees(question: Question, prediction: Prediction) -> None:
    """Add the persistence threshold of SIS or the jump of SIR, which only the degree law gives."""
    classic, law = classic_family(question.scenario.model.by_degrees), degree_law(question)
    if classic == "contact_process":
        persistence.add(question, prediction)
    elif classic == "single_outbreak" and law and prediction.threshold is not None:
        epidemic = epidemic_of(question, law)
        with prediction.attempt("the jump at the threshold"):
            jump = avoidance.jump_size(epidemic) if epidemic.threshold() is not None else 0.0
            prediction.add(_DEGREES, jumps=jump > 0, jump_size=jump)


def predict(question: Question) -> Prediction:
    """Everything that is known for the scenario."""
    scenario, network, prediction = question.scenario, question.network, Prediction()
    assert network is not None
    dynamics, transmission = Dynamics(scenario), None
    one_contact = len(dynamics.contacts) == 1 and dynamics.only_cases_act
    if one_contact and not dynamics.differs_by_node and network.n_edges:
        transmission = Transmission(
            scenario, dynamics, arcs_of(scenario, network, dynamics, one_class_per_node(network))
        )
        with prediction.attempt("the threshold"):
            _early_phase(question, transmission, prediction)
    else:
        prediction.note(notes.NO_SPECTRUM)
    if not question.brief:
        with prediction.attempt("the equations on the network"):
            _later_phase(question, dynamics, transmission, prediction)
    _add_from_degrees(question, prediction)
    if prediction.risks is not None:
        prediction.labels = network.labels
        if question.group_by is not None:
            prediction.groups = network.attributes[question.group_by].means(prediction.risks)
    if prediction.sources and short_cycles.are_common(network):
        prediction.note(notes.SHORT_CYCLES)
    return prediction
