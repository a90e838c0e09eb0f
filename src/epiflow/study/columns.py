"""The columns of a summary, and how keys and columns are called in figures."""

import re

from epiflow.scenario.diseases import DISEASES
from epiflow.scenario.interventions import Scale
from epiflow.scenario.scenario import Scenario
from epiflow.theory.curves import CURVES

OUTBREAK_MEASURES = {
    "outbreak_probability": "Outbreak probability",
    "final_size": "Final size (fraction)",
    "mean_size": "Mean size of all runs (fraction)",
    "peak_prevalence": "Peak prevalence (fraction)",
    "peak_time": "Time of the peak",
    "duration": "Duration of major outbreaks",
    "censored_fraction": "Fraction of runs censored",
}
PERSISTENCE_MEASURES = {
    "median_extinction_time": "Median extinction time",
    "restricted_mean_extinction_time": "Restricted mean extinction time",
    "mean_extinction_time": "Mean extinction time",
    "metastable_density": "Metastable density",
    "late_density": "Late density, extinct runs as 0",
    "censored_fraction": "Fraction of runs censored",
}
MEASURES = (
    OUTBREAK_MEASURES
    | PERSISTENCE_MEASURES
    | {
        "averted": "Cases averted (fraction of nodes)",
        "threshold": "Epidemic threshold",
        "course_error": "Largest gap to the predicted course",
    }
)
"""What is estimated from simulation. Each has columns `_low` and `_high`, a 95% interval."""

PREDICTED = {
    "r0": "R0",
    "threshold": MEASURES["threshold"],
    "outbreak_probability": MEASURES["outbreak_probability"],
    "final_size": MEASURES["final_size"],
    "mean_size": MEASURES["mean_size"],
    "averted": MEASURES["averted"],
    "rate_threshold": "Critical avoidance rate",
    "growth_rate": "Early growth rate",
    "jumps": "Size jumps at the threshold",
    "jump_size": "Jump at the threshold (fraction)",
    "size_falls": "Size falls with the infection rate",
    "metastable_density": MEASURES["metastable_density"],
    "persistence_threshold": "Persistence threshold",
    "annealed_threshold": "Annealed threshold",
    "mean_extinction_time": MEASURES["mean_extinction_time"],
    "regime": "Extinction regime",
}
"""What theory may give. Each is a column `theory_<name>`."""

COMPARED = {
    "vanishing_start": ("outbreak_probability",),
    "degree_law": ("r0", "threshold", "outbreak_probability", "mean_size", "metastable_density"),
    "mean_field": ("r0", "threshold", "metastable_density"),
}
"""What comparison curves give beside the final size. Each is a column `theory_<name>_<curve>`."""

COLUMNS = (
    MEASURES
    | {f"theory_{name}": label for name, label in PREDICTED.items()}
    | {f"theory_final_size_{name}": MEASURES["final_size"] for name in CURVES}
    | {f"theory_{x}_{curve}": PREDICTED[x] for curve, names in COMPARED.items() for x in names}
    | {f"course_error_{name}": f"Largest gap to {curve.label}" for name, curve in CURVES.items()}
    | {"runs": "Runs", "major_runs": "Major outbreaks"}
)
"""Every column that a plot or claim may name, but those of interventions."""

_COSTS = {
    "used": "Fraction of runs with {}",
    "began": "Time at which {} began",
    "active_time": "Time under {}",
    "moved": "Nodes moved by {}",
}

TYPE_NAMES = {
    "erdos_renyi": "Erdős–Rényi",
    "regular": "regular",
    "power_law": "power law",
    "configuration": "configuration model",
    "watts_strogatz": "Watts–Strogatz",
    "barabasi_albert": "Barabási–Albert",
    "stochastic_block": "block model",
    "chung_lu": "Chung–Lu",
    "contacts": "recorded contacts",
    "non_infectious": "non-infectious",
    "graph_free": "graph-free",
    "vertex_update": "vertex updating",
    "edge_update": "edge updating",
    "neighbour_exchange": "neighbour exchange",
    **{name: block.label for name, block in DISEASES.items()},
}
_STANDS_FOR = {
    "late_density": "metastable_density",
    "restricted_mean_extinction_time": "mean_extinction_time",
}
_KEYS = {
    "network.n": "Nodes",
    "network.beta": "Chung-Lu β",
    "network.gamma": "Chung-Lu γ",
    "network.order": "Timing",
    "network.name": "Network",
    "network.path": "Network",
    "evolution.probability": "Swap probability",
    "evolution.target": "Target",
    "disease.infectious_period.mean": "Mean infectious period",
    "disease.latent_period.mean": "Mean latent period",
    "disease.immune_period.mean": "Mean immune period",
    "initial_immune.fraction": "Immune fraction",
    "initial_immune.by": "Immunity by",
    "initial_infected": "First cases",
    "initial_fraction": "Fraction infected at first",
}
_NAMED = {
    r"disease\.(infectious|latent|immune)_period\.(?!mean$|type$)(?P<keys>.+)": "{} period {}",
    r"disease\.transitions\.([^.]+)\.rate": "{} rate",
    r"disease\.transitions\.([^.]+)\.after\.mean": "Mean delay of {}",
    r"disease\.transitions\.([^.]+)\.to\.([^.]+)": "{} weight of {}",
    r"disease\.transitions\.([^.]+)\.by\.([^.]+)": "{} factor of {}",
    r"disease\.transitions\.([^.]+)\.layers\.(.+)": "{} factor in {}",
    r"disease\.transitions\.([^.]+)\.factor\.[^.]+\.(.+)": "{} factor of {}",
    r"disease\.transitions\.([^.]+)\.by_factor\.[^.]+\.(.+)": "{} factor by {}",
    r"disease\.transitions\.([^.]+)\.(?P<keys>.+)": "{} {}",
    r"interventions\.([^.]+)": "{}",
    r"interventions\.([^.]+)\.delay\.mean": "Mean {} delay",
    r"interventions\.([^.]+)\.lasts": "Length of {}",
    r"interventions\.([^.]+)\.(?P<keys>[^.]+)": "{} {}",
    r"interventions\.([^.]+)\.([^.]+)\.(.+)": "{} {} {}",
    r"network\.layers\.([^.]+)\.(?P<keys>.+)": "{} {}",
    r"network\.contacts\.([^.]+)\.(.+)": "Contacts of {} with {}",
    r"network\.groups\.(.+)": "Share of {}",
    r"network\.sizes\.(.+)": "Share of households of {}",
    r"network\.weights\.([^.]+)": "Weights' {}",
    r"evolution\.avoids\.([^.]+)": "Avoidance of {}",
    r"initial_states\.([^.]+)\.(count|fraction)": "Initial {1} in {0}",
}
"""Keys that hold names of the user's. A last group called `keys` holds keys, to be spelled out."""
_RATES = {
    "avoidance": "Avoidance rate",
    "vertex_update": "Update rate",
    "edge_update": "Update rate",
    "neighbour_exchange": "Exchange rate",
}


def cost_columns(scenario: Scenario) -> list[str]:
    """A summary's columns for its interventions."""
    return [
        f"{cost}_{name}"
        for name, each in scenario.measures.items()
        for cost in _COSTS
        if cost != "moved" or not isinstance(each, Scale)
    ]


def column_label(column: str) -> str:
    """A column of the summary in words."""
    for cost, words in _COSTS.items():
        if column.startswith(f"{cost}_"):
            return words.format(column.removeprefix(f"{cost}_"))
    return COLUMNS[column]


def theory_column(measure: str) -> str:
    """The column that predicts a measure."""
    return f"theory_{_STANDS_FOR.get(measure, measure)}"


def spelled(keys: str) -> str:
    """Dotted keys with spaces between their words."""
    return re.sub(r"[._]", " ", keys)


def key_label(key: str, evolutions: set[str]) -> str:
    """A swept key in words, in an experiment with these types of evolution."""
    rates = [*{label for kind, label in _RATES.items() if kind in evolutions}]
    if key == "evolution.rate" and len(rates) == 1:
        return rates[0]
    for pattern, words in _NAMED.items():
        if names := re.fullmatch(pattern, key):
            *own, last = names.groups()
            label = words.format(*own, spelled(last) if names.lastgroup else last)
            return label[0].upper() + label[1:] if words[0] != "{" or names[1].islower() else label
    return _KEYS.get(key) or key.removesuffix(".type").split(".")[-1].replace("_", " ").capitalize()


def in_sentence(key: str, label: str) -> str:
    """A key's label without its capital, unless it begins with a name."""
    first = label.partition(" ")[0]
    named = first[1:] != first[1:].lower() or any(map(label.startswith, key.split(".")))
    return label if named else label[0].lower() + label[1:]


def _longer_labels(key: str) -> list[str]:
    """Ever more of a key's path in words, and at last the key itself."""
    parts = key.split(".")
    tails = (spelled(".".join(parts[-count:])) for count in range(2, len(parts) + 2))
    return [*(tail[0].upper() + tail[1:] for tail in tails), key]


def _is_taken(key: str, labels: dict[str, str]) -> bool:
    """Whether another key reads alike. A block keeps its words against the keys inside it."""
    return any(
        label.casefold() == labels[key].casefold() and not f"{other}.".startswith(f"{key}.")
        for other, label in labels.items()
    )


def key_labels(keys: list[str], evolutions: set[str]) -> dict[str, str]:
    """Keys in words. Those that would read alike get as much of their paths as tells them apart."""
    left = {key: [key_label(key, evolutions), *_longer_labels(key)] for key in keys}
    while True:
        labels = {key: own[0] for key, own in left.items()}
        alike = [key for key in keys if len(left[key]) > 1 and _is_taken(key, labels)]
        if not alike:
            return labels
        for key in alike:
            del left[key][0]
