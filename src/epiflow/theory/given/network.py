"""Predictions on a given network, each by the best method that applies.

The package's docstring lists the methods, and docs/theory-networks.md derives them.
"""

import math
from functools import partial

from epiflow.networks.graph import Network
from epiflow.scenario import notes
from epiflow.scenario.catalogue.theories import classic_family
from epiflow.theory.chance.path import Problem
from epiflow.theory.degree_laws import degree_law
from epiflow.theory.general import time_course
from epiflow.theory.general.dynamics import Dynamics
from epiflow.theory.general.early_phase import EarlyPhase, threshold_of
from epiflow.theory.general.node_classes import one_class_per_node
from epiflow.theory.given import (
    by_messages,
    checks,
    message_passing,
    short_cycles,
    sis_pairs,
)
from epiflow.theory.given.arcs import arcs_of
from epiflow.theory.given.transmissibility import Transmission
from epiflow.theory.no_theory import CHANGED_DEGREES
from epiflow.theory.pairs.population import population_of
from epiflow.theory.pairs.system import PairSystem
from epiflow.theory.prediction import NoTheory, Prediction, Question, Source
from epiflow.theory.sir import avoidance
from epiflow.theory.sir.epidemic import epidemic_of
from epiflow.theory.sis import persistence

_MATRIX = Source("approximation", "non-backtracking matrix")
_PAIRS = Source("approximation", "pairs on the network")
_DEGREES = Source("approximation", "expansion at the degree law's threshold")
_SIS_BACKTRACKING = 0.5
"""Under SIS, the share of what came along an edge that goes back along it, near the threshold."""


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
    by_messages.add_over_time(
        Problem(question, dynamics, population, new_system), prediction, _PAIRS
    )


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
        by_messages.add(question, transmission, prediction)
        return
    checks.check_pairs(question, dynamics)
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
            checks.check_parts_at_size(question, dynamics, prediction)
    _add_from_degrees(question, prediction)
    if prediction.risks is not None:
        prediction.labels = network.labels
        if question.group_by is not None:
            prediction.groups = network.attributes[question.group_by].means(prediction.risks)
    if prediction.sources and short_cycles.are_common(network):
        prediction.note(notes.SHORT_CYCLES)
    return prediction
