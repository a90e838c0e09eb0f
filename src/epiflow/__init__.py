"""Epidemics on networks that change while the disease spreads."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epiflow.errors import InputError, InputWarning, SolverWarning

if TYPE_CHECKING:
    from epiflow.home import SNAKEFILE
    from epiflow.library import estimate_threshold, predict, read_network, simulate
    from epiflow.networks.graph import Network
    from epiflow.result import Result
    from epiflow.scenario.scenario import Scenario
    from epiflow.stored.results import load_results
    from epiflow.study_call import run_study
    from epiflow.theory.prediction import Prediction

__version__ = "0.2.0"

__all__ = [
    "SNAKEFILE",
    "InputError",
    "InputWarning",
    "Network",
    "Prediction",
    "Result",
    "Scenario",
    "SolverWarning",
    "estimate_threshold",
    "load_results",
    "predict",
    "read_network",
    "run_study",
    "simulate",
]

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    "Network": "networks.graph",
    "Prediction": "theory.prediction",
    "Result": "result",
    "SNAKEFILE": "home",
    "Scenario": "scenario.scenario",
    "estimate_threshold": "library",
    "load_results": "stored.results",
    "predict": "library",
    "read_network": "library",
    "run_study": "study_call",
    "simulate": "library",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epiflow' has no attribute {name!r}")
    return getattr(import_module(f"epiflow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
