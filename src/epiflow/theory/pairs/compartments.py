"""Predictions for any disease on a random network; see docs/theory-compartments.md.

R0, the thresholds and the outbreak probability come from a branching process. The sizes, the time
course and the endemic level come from the pair equations.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from epiflow.errors import SolverError
from epiflow.scenario import notes
from epiflow.theory import cut_short
from epiflow.theory.chance import communities, outcomes
from epiflow.theory.chance.lineages import communities_of, strains_of
from epiflow.theory.chance.path import Problem
from epiflow.theory.general import time_course
from epiflow.theory.general.dynamics import Dynamics
from epiflow.theory.general.early_phase import EarlyPhase, RateSetting
from epiflow.theory.general.integration import Integrator
from epiflow.theory.general.outbreak_sizes import add_outbreaks, is_steady
from epiflow.theory.numerics import Array
from epiflow.theory.pairs import invasion
from epiflow.theory.pairs.next_generation import BranchingProcess
from epiflow.theory.pairs.population import Population
from epiflow.theory.pairs.random_networks import RandomNetwork
from epiflow.theory.pairs.system import PairSystem
from epiflow.theory.prediction import NoTheory, Prediction, Question, Source

_AMONG_COMMUNITIES = Source("approximation", "branching process between communities")
_SAME_SIZE = 0.005
"""Outbreaks that come this close to the size with every community are taken to reach them all."""
_LARGE_COMMUNITY = 500
"""If one of several communities has fewer nodes, no result is called a limit."""
_CRITICAL_WINDOW = 2
"""Among m nodes, R0 is near the threshold within this multiple of m^(-1/3)."""
_VANISHING = 1e-8
"""The fraction of first cases that stands for a vanishing start."""


def _early_phase(
    question: Question, network: RandomNetwork, branching: BranchingProcess, prediction: Prediction
) -> None:
    """Add R0, the thresholds and the growth rate."""
    dynamics, scenario = network.dynamics, question.scenario
    early = EarlyPhase(
        dynamics,
        branching.r0,
        Source(network.kind, "branching process"),
        slowest=branching.slowest_end,
    )
    if not dynamics.disease.reinfects:
        early.add_r0(question, prediction)
        early.add_thresholds(question, prediction)
        return
    rate = None
    if len(dynamics.contacts) == 1 and not dynamics.disease.rekindles:
        rate = invasion.threshold(scenario, dynamics, branching.population)
    early.add_invasion(question, prediction, rate, Source("approximation", "pair approximation"))


def _vanishing_sizes(question: Question, population: Population, dynamics: Dynamics) -> Array:
    """By group: the final size from a vanishing start."""
    system = PairSystem(population, dynamics, _VANISHING)
    integrator = Integrator(
        system, question.scenario, np.empty(0), _VANISHING / question.initial_fraction
    )
    return integrator.to_end(math.inf)


def _problem(question: Question, network: RandomNetwork) -> Problem:
    dynamics, population = network.dynamics, network.population()
    population = replace(population, communities=communities_of(dynamics, population))
    smallest = question.initial_fraction or 1.0
    return Problem(
        question, dynamics, population, partial(PairSystem, population, dynamics, smallest)
    )


def _community_sizes(population: Population) -> Array:
    node_classes = population.node_classes
    return node_classes.n * population.by_community(node_classes.shares.sum(axis=1))


def _source(population: Population) -> Source:
    method = "edge-based equations" if population.kind == "limit" else "pair approximation"
    sizes = _community_sizes(population)
    small = len(sizes) > 1 and sizes.min() < _LARGE_COMMUNITY
    return Source("approximation" if small else population.kind, method)


def _in_communities(
    problem: Problem, branching: BranchingProcess, sizes: Array, prediction: Prediction
) -> Array | None:
    """If outbreaks may miss some communities, add the outcome and return the sizes by group."""
    question, population = problem.question, problem.population
    reach = communities.reach(problem, branching, sizes)
    everywhere = float(sizes @ population.node_classes.shares.sum(axis=1))
    if abs((reach.final_size or reach.mean_size) - everywhere) < _SAME_SIZE:
        return None
    prediction.add(
        _AMONG_COMMUNITIES,
        outbreak_probability=reach.outbreak_probability,
        final_size=reach.final_size or reach.mean_size,
        mean_size=reach.mean_size,
    )
    prediction.note(notes.SOME_COMMUNITIES)
    if reach.final_size is None:
        prediction.note(notes.STAYS_MINOR)
    if question.times is not None:
        outcomes.replace_course(problem, prediction)
    return reach.sizes


def _steady_outbreaks(
    problem: Problem, branching: BranchingProcess, prediction: Prediction
) -> Array:
    """Add the outcome of one strain whose rates never change, and return the sizes by group."""
    question, dynamics, population = problem.question, problem.dynamics, problem.population
    source, groups = _source(population), population.node_classes.shares.sum(axis=1)
    # As in the theory of SIR, the size from a single first case is that from a vanishing start.
    vanishes, sizes = question.first_cases == 1 or question.vanishing, None
    if question.times is not None or not vanishes:
        system = problem.new_system(False)
        sizes = time_course.solve(question, system, prediction, source, sized=not vanishes)
    spreads = branching.r0(RateSetting(dynamics.avoidance)) > 1
    if sizes is None:
        sizes = _vanishing_sizes(question, population, dynamics) if spreads else 0 * groups
    if population.n_communities > 1 and spreads and not question.vanishing:
        reached = _in_communities(problem, branching, sizes, prediction)
        if reached is not None:
            return reached
    size = float(sizes @ groups)
    add_outbreaks(question, prediction, branching.takeoff(), size, source)
    mean = float(prediction.values.get("mean_size", 0.0))
    risks: Array = np.minimum(sizes * mean / (size or 1.0), 1)
    return risks


def _is_one_branching_process(problem: Problem, network: RandomNetwork, r0: float) -> bool:
    """Whether the branching process of time 0 describes all the chance that there is."""
    question, dynamics, population = problem.question, problem.dynamics, problem.population
    several = population.n_communities > 1
    # This near the threshold, an outbreak in a community is not all or nothing.
    critical = 0 < (r0 - 1) * _community_sizes(population).min() ** (1 / 3) < _CRITICAL_WINDOW
    return (
        is_steady(question, dynamics)
        and question.first_cases > 0
        and network.knows_names
        and not population.renewal
        and not (several and (dynamics.rewire_probability or critical))
        and (len(strains_of(dynamics)) <= 1 or question.vanishing)
        and not outcomes.is_cut_short(problem)
    )


def _outbreaks(
    question: Question,
    network: RandomNetwork,
    branching: BranchingProcess | None,
    prediction: Prediction,
) -> None:
    """Add what the pair equations give, with the chance that they leave out."""
    problem = _problem(question, network)
    population, source = problem.population, _source(problem.population)
    r0 = branching.r0(RateSetting(network.dynamics.avoidance)) if branching else 0.0
    if branching and _is_one_branching_process(problem, network, r0):
        risks: Array | None = _steady_outbreaks(problem, branching, prediction)
    else:
        risks = outcomes.add(problem, prediction, source)
    if not network.knows_names and notes.BOTTLENECK in prediction.notes:
        prediction.withdraw("outbreak_probability")
        prediction.withdraw("mean_size")
        prediction.note(notes.NAMED_CASES)
    blocks = population.node_classes.attributes.get("group")
    if blocks and risks is not None and risks.any() and "mean_size" in prediction.values:
        prediction.groups = dict(zip(blocks.values, risks.tolist(), strict=True))


def cut_off_at_max_time(question: Question, prediction: Prediction) -> None:
    """Put the sizes at `max_time` in the place of a whole epidemic's, if it is not over by then."""
    if question.end == math.inf or not question.first_cases:
        return
    question, cut_off = replace(question, times=None), Prediction()
    with prediction.attempt("the size at max_time"):
        try:
            network = RandomNetwork(question, Dynamics(question.scenario))
            if not outcomes.is_cut_short(_problem(question, network)):
                return
            _outbreaks(question, network, None, cut_off)
        except (NoTheory, SolverError):
            cut_short.withhold(prediction)
            raise
        cut_short.replace_sizes(prediction, cut_off)


def predict(question: Question) -> Prediction:
    """Everything that the branching process and the pair equations give."""
    dynamics, prediction = Dynamics(question.scenario), Prediction()
    network, branching = RandomNetwork(question, dynamics), None
    population = network.population(early=True)
    if dynamics.only_cases_act:
        branching = BranchingProcess(question.scenario, dynamics, population)
        with prediction.attempt("the threshold"):
            _early_phase(question, network, branching, prediction)
    else:
        prediction.note(notes.NO_EARLY_PHASE)
    if not question.brief:
        with prediction.attempt("the pair equations"):
            _outbreaks(question, network, branching, prediction)
    if branching and population.renewal and len(population.node_classes.shares) > 1:
        prediction.note(notes.AT_THE_START)
    return prediction
