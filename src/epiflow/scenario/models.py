"""The table of what can be run: each row gives a combination its engine and its theory.

Modules are named, not imported, so reading the table loads nothing heavy.
"""

from dataclasses import dataclass
from typing import Any

RANDOM = ("erdos_renyi", "regular", "power_law", "configuration", "chung_lu", "hub")
GRAPHS = (*RANDOM, "complete", "star", "file", "dataset", "graph")
_UPDATING = ("chung_lu", "erdos_renyi", "hub")


@dataclass(frozen=True)
class Model:
    """One row. `engine` has `simulate(scenario, batch)`; `theory` has `predict(question)`."""

    diseases: tuple[str, ...]
    evolutions: tuple[str, ...]
    networks: tuple[str, ...]
    engine: str
    theory: str | None
    predicts: str
    process: str = "network"
    needs_graph: bool = True
    """False where the engine draws what it needs of the network as it goes."""
    refuses: tuple[str, ...] = ()
    """Optional features that the engine does not have."""


_COUNTS_ONLY = ("initial_nodes", "initial_immune", "latent_period", "infections")
_SIR_THEORY = "R0, thresholds, outbreak probability, final size, jump, time course"

MODELS = (
    Model(("si", "sir"), ("static", "avoidance"), GRAPHS,
          "epiflow.engines.avoidance", "epiflow.theory.sir.avoidance", _SIR_THEORY),
    Model(("si", "sir"), ("static", "avoidance"), ("erdos_renyi",),
          "epiflow.engines.graph_free", "epiflow.theory.sir.avoidance", _SIR_THEORY,
          process="graph_free", needs_graph=False, refuses=_COUNTS_ONLY),
    Model(("sir",), ("static", "avoidance"), ("erdos_renyi",),
          "epiflow.engines.exploration", "epiflow.theory.sir.exploration",
          "R0, threshold, outbreak probability, final size, unexplored fraction",
          process="exploration", needs_graph=False, refuses=(*_COUNTS_ONLY, "max_time")),
    Model(("discrete_sir",), ("static", "degree_swap"), GRAPHS,
          "epiflow.engines.degree_swap", "epiflow.theory.discrete.degree_swap",
          "R0, threshold, outbreak probability; final size when static"),
    Model(("sis",), ("static",), GRAPHS,
          "epiflow.engines.sis_static", "epiflow.theory.sis.contact_process",
          "mean-field threshold and density"),
    Model(("sis",), ("vertex_update",), _UPDATING,
          "epiflow.engines.vertex_update", "epiflow.theory.sis.contact_process",
          "regime, bound on the mean extinction time, mean-field threshold and density",
          needs_graph=False),
    Model(("sis",), ("vertex_update",), _UPDATING,
          "epiflow.engines.dominating", "epiflow.theory.sis.contact_process",
          "regime, bound on the mean extinction time",
          process="dominating", needs_graph=False, refuses=("initial_immune", "infections")),
    Model(("sis",), ("avoidance",), GRAPHS,
          "epiflow.engines.sis_avoidance", "epiflow.theory.sis.pairs",
          "pair approximation: thresholds, density, time course"),
    Model(("si", "sir", "sis"), ("static",), ("contacts",),
          "epiflow.engines.contacts", None, "none"),
)  # fmt: skip


def find_model(disease: str, evolution: str, network: str, process: str) -> Model | None:
    """The row for a combination, if there is one."""
    for model in MODELS:
        if (
            disease in model.diseases
            and evolution in model.evolutions
            and network in model.networks
            and process == model.process
        ):
            return model
    return None


def describe_networks(model: Model) -> str:
    """The networks of a row, in words."""
    return "any graph" if model.networks == GRAPHS else ", ".join(model.networks)


def supported(process: str) -> str:
    """Every combination that a process has an engine for, in words."""
    return "; ".join(
        f"{' or '.join(model.diseases)} with {' or '.join(model.evolutions)} "
        f"on {describe_networks(model)}"
        for model in MODELS
        if model.process == process
    )


_LOADERS = {
    "file": "epiflow.networks.read",
    "contacts": "epiflow.networks.contacts",
    "dataset": "epiflow.networks.convert",
    "graph": "epiflow.networks.convert",
}


def source_module(spec: Any) -> str:
    """The module that makes this kind of network."""
    return _LOADERS.get(spec.type, "epiflow.networks.generators")
