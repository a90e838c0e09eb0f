"""The curves from the literature that an experiment may set beside the best prediction."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from epiflow.scenario.evolutions import Avoidance
from epiflow.scenario.scenario import Scenario

Comparison = Literal[
    "dropping",
    "static",
    "homogeneous_mixing",
    "miller_volz",
    "pair_approximation",
    "jiang_sk",
    "jiang_sk_rewiring",
    "jiang_sk_corrected",
    "jiang_theorem_6",
    "yao_durrett",
]


def _avoidance(scenario: Scenario) -> Avoidance:
    return scenario.evolution if isinstance(scenario.evolution, Avoidance) else Avoidance(rate=0)


def _markov(scenario: Scenario) -> bool:
    period = getattr(scenario.disease, "infectious_period", None)
    return period is None or period.type == "exponential"


_NEEDS: dict[str, Callable[[Scenario], bool]] = {
    "si or sir on a graph": lambda s: (
        s.disease.type in ("si", "sir") and s.network.type not in ("contacts", "star", "hub")
    ),
    "no latent period or immunity": lambda s: (
        not s.initial_immune and not getattr(s.disease, "latent_period", None)
    ),
    "an erdos_renyi network": lambda s: s.network.type == "erdos_renyi",
    "an exponential period": _markov,
    "an avoidance rate of 0": lambda s: _avoidance(s).rate == 0,
    "rewiring of every edge to anyone": lambda s: (
        _avoidance(s).target == "anyone" and _avoidance(s).rewire_probability == 1
    ),
    "disease si": lambda s: s.disease.type == "si",
    "disease sir": lambda s: s.disease.type == "sir",
}
_GRAPH, _PLAIN, _ER, _MARKOV, _STATIC, _FULL, _SI, _SIR = _NEEDS


@dataclass(frozen=True)
class Curve:
    """A comparison's name in figures, and what a scenario must have for it to apply."""

    label: str
    needs: tuple[str, ...]


CURVES = {
    "dropping": Curve("Dropping, no rewiring", (_GRAPH,)),
    "static": Curve("Static network", (_GRAPH,)),
    "homogeneous_mixing": Curve("Homogeneous mixing", (_GRAPH, _SIR, _PLAIN, _MARKOV)),
    "miller_volz": Curve("Miller-Volz", (_GRAPH, _PLAIN, _MARKOV, _STATIC)),
    "pair_approximation": Curve("Ball and Britton's ODE", (_GRAPH, _PLAIN, _ER, _MARKOV)),
    "jiang_sk": Curve("Jiang et al. (11)", (_GRAPH, _PLAIN, _ER, _MARKOV, _STATIC)),
    "jiang_sk_rewiring": Curve("Jiang et al. 1.6.2", (_GRAPH, _PLAIN, _ER, _MARKOV, _FULL)),
    "jiang_sk_corrected": Curve("Jiang et al. corrected", (_GRAPH, _PLAIN, _ER, _MARKOV, _FULL)),
    "jiang_theorem_6": Curve("Jiang et al. Theorem 6", (_GRAPH, _SIR, _PLAIN, _ER)),
    "yao_durrett": Curve("Yao and Durrett", (_GRAPH, _SI, _PLAIN, _ER, _FULL)),
}


def why_not(comparison: str, scenario: Scenario) -> str | None:
    """Why a comparison curve does not apply to a scenario, or None if it does."""
    unmet = (need for need in CURVES[comparison].needs if not _NEEDS[need](scenario))
    return next((f"`{comparison}` needs {need}" for need in unmet), None)


def theory_module(scenario: Scenario, method: str | None) -> str | None:
    """The module that answers, if any does."""
    return "epiflow.theory.sir.comparisons" if method else scenario.model.theory
