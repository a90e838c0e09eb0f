"""How the library asks for a prediction, and when a table or a view does better not to ask."""

import math
import warnings

import numpy as np

from epiflow import costs, limits
from epiflow.analysis.summary import Summary
from epiflow.errors import SolverWarning
from epiflow.networks.graph import Network
from epiflow.networks.sources import Given
from epiflow.scenario.catalogue.theories import needs_pair_equations, solved_by
from epiflow.scenario.periods import Fixed
from epiflow.scenario.recording import Recording
from epiflow.scenario.scenario import Scenario
from epiflow.theory.dispatch import answer
from epiflow.theory.prediction import Prediction, Question

_STIFF = 1e5
"""Equations are slow to follow if their fastest rate times the horizon is more than this."""


def prediction_of(
    scenario: Scenario, given: Given | None, recording: Recording, method: str | None = None
) -> Prediction:
    """Predict a scenario, at the times and for the groups that `recording` asks for."""
    graph = given if isinstance(given, Network) else None
    times = np.array(recording.times) if recording.times else None
    return answer(Question(scenario, graph, times, method, group_by=recording.group_by))


def warn_of_failures(prediction: Prediction) -> Prediction:
    """Give a `SolverWarning` for each solver that failed, and return the prediction."""
    for failure in prediction.failures:
        warnings.warn(failure, SolverWarning, stacklevel=3)
    return prediction


def collect_notes(given: Given | None, summary: Summary, prediction: Prediction) -> list[str]:
    """The cautions on the network, the estimates and the prediction, in that order, each once."""
    of_network = given.warnings if given else ()
    notes = [*of_network, *summary.notes, *prediction.failures, *prediction.notes]
    return list(dict.fromkeys(notes))


def may_predict_nodes(scenario: Scenario, given: Given | None) -> bool:
    """Whether the prediction can have each node's risk.

    That takes equations on the network itself. They count infections, which tell who is ever
    infected only if nobody is infected twice.
    """
    return (
        solved_by(scenario.model.theory) == "on_network"
        and given is not None
        and given.n_edges <= limits.THEORY_EDGES
        and not scenario.describe().reinfects
    )


def may_predict_groups(scenario: Scenario, given: Given | None) -> bool:
    """Whether the prediction can have each group's size, from the nodes' risks or from blocks."""
    if given is not None:
        return may_predict_nodes(scenario, given)
    pairs = solved_by(scenario.model.theory) == "pair_equations"
    return pairs and not scenario.describe().reinfects


def is_slow_at_any_size(scenario: Scenario) -> bool:
    """Whether the equations can take many seconds even on a handful of nodes.

    The pair equations take steps that the fastest rate or phase limits. On a given network, each
    edge also has an unknown for every two phases of the delays. On any network, the steps shrink
    further where nodes return to a state that a fixed delay has let run empty.
    """
    disease = scenario.describe()
    if solved_by(scenario.model.theory) != "on_network":
        delays = (transition.after for transition in disease.transitions.values())
        return disease.reinfects and any(isinstance(delay, Fixed) for delay in delays)
    stiff = _STIFF < max(disease.leaving_rates.values()) * scenario.horizon < math.inf
    by_pairs = disease.reinfects or needs_pair_equations(disease)
    return by_pairs and (stiff or not disease.memoryless)


def may_take_over(seconds: float, scenario: Scenario, given: Given | None) -> bool:
    """Whether the prediction may take longer than a few `seconds`. This is not found by trying."""
    if not scenario.model.theory:
        return False
    estimate = costs.seconds_per_prediction(scenario, costs.size_of(scenario, given), False)
    return estimate > seconds or is_slow_at_any_size(scenario)
