"""An experiment's parameters in words."""

from typing import Any

from epiflow.scenario.starts import CASE_KEYS
from epiflow.study.columns import TYPE_NAMES, in_sentence, key_label
from epiflow.study.experiment import Experiment

_KEYS = {"n": "nodes", "initial_infected": "first cases", "initial_nodes": "first cases"}
_TABLES = ("sizes", "groups", "contacts")
_FACTORS = {"layers": "by layer", "factor": "by node", "by_factor": "by neighbour"}


def _name(key: str) -> str:
    return _KEYS.get(key, key.replace("_", " "))


def _words(value: Any) -> str:
    if isinstance(value, list):
        items = [_words(item) for item in value]
        if any(isinstance(item, dict) for item in value):
            return "; or ".join(items)
        return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
    if isinstance(value, dict):
        if "points" in value and "to" in value:
            spacing = " on a log scale" if value.get("scale") == "log" else ""
            start, end, points = (_words(value[key]) for key in ("from", "to", "points"))
            return f"{start} to {end} in {points} values{spacing}"
        parts = ", ".join(
            f"{_name(key)} {(_names if key in _TABLES else _words)(item)}"
            for key, item in value.items()
            if key != "type"
        )
        kind = _words(value["type"]) if "type" in value else ""
        return f"{kind} ({parts})" if kind and parts else kind or parts
    if isinstance(value, bool) or value is None:
        return {True: "yes", False: "no", None: "none"}[value]
    if isinstance(value, int | float):
        return f"{value:,.10g}"
    return TYPE_NAMES.get(
        value, str(value).replace("_", " ") if str(value).isidentifier() else value
    )


def _shares(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{state} ({_words(share)})" for state, share in value.items())
    return " or ".join(map(_shares, value)) if isinstance(value, list) else str(value)


def _names(value: Any) -> str:
    """A value in which text is the user's own, and keeps its spelling."""
    if isinstance(value, dict) and not ("type" in value or {"to", "points"} <= value.keys()):
        return f"({', '.join(f'{key}: {_names(item)}' for key, item in value.items())})"
    if isinstance(value, list) and any(isinstance(item, str | dict) for item in value):
        return " or ".join(map(_names, value))
    return value if isinstance(value, str) else _words(value)


def setting(key: str, label: str, value: str) -> str:
    """A key with its value. Brackets keep a value with commas apart from the next key."""
    name = in_sentence(key, label)
    if value == "none":
        return f"no {name}"
    return f"{name} ({value})" if ", " in value else f"{name} {value}"


def settings(where: dict[str, Any], labels: dict[str, str]) -> str:
    """The grid point that a study names by these keys."""
    return ", ".join(
        setting(key, labels.get(key) or key_label(key, set()), TYPE_NAMES.get(text, text))
        for key, text in zip(where, map(_names, where.values()), strict=True)
    )


def _transition(keys: Any) -> str:
    if isinstance(keys, list):
        return "; or ".join(map(_transition, keys))
    when = (
        f"after a delay: {_words(keys['after'])}"
        if keys.get("after")
        else f"at rate {_words(keys['rate'])}"
    )
    cause = f" along each edge to {_shares(keys['by'])}" if keys.get("by") else ""
    factors = "".join(
        f"; {words}: {_names(keys[key])}" for key, words in _FACTORS.items() if keys.get(key)
    )
    return f"{_shares(keys['from'])} → {_shares(keys['to'])} {when}{cause}{factors}"


def _intervention(keys: Any) -> str:
    if isinstance(keys, list):
        return "; or ".join(map(_intervention, keys))
    if not isinstance(keys, dict):
        return "none"
    return f"{keys['type']}: " + ", ".join(
        f"{key} {_names(x)}" for key, x in keys.items() if key != "type"
    )


def _lines(key: str, value: Any) -> list[tuple[str, str]]:
    """One line for a key; for compartments, one for the states and one for each transition."""
    if key == "interventions" and isinstance(value, dict):
        return [(f"Intervention {name}", _intervention(keys)) for name, keys in value.items()]
    if isinstance(value, dict) and isinstance(layers := value.get("layers"), dict):
        return [(f"Layer {name}", _words(layer)) for name, layer in layers.items()]
    parts = (
        [value.get(part) for part in ("states", "transitions")]
        if isinstance(value, dict)
        else [None]
    )
    if not all(isinstance(part, dict) for part in parts):
        return [(_name(key).capitalize(), _words(value))]
    return [
        ("States", _shares(value["states"])),
        *((f"Transition {name}", _transition(keys)) for name, keys in value["transitions"].items()),
    ]


def describe(experiment: Experiment) -> list[tuple[str, str]]:
    """Pairs of a heading and its text."""
    written, options = experiment.written, experiment.options
    lines = [line for key, value in written.items() for line in _lines(key, value)]
    if not any(key in written for key in (*CASE_KEYS, "initial_states")):
        diseases = (point.scenario.describe() for point in experiment.points)
        starts = {"everyone" if disease.starts_everywhere else "1" for disease in diseases}
        lines.append(("First cases", " or ".join(sorted(starts))))
    count = len(experiment.points)
    grid = f" at each of {count:,} grid points" if count > 1 else ""
    samples = {point.scenario.samples for point in experiment.points} - {None}
    graphs = "".join(
        ", each on a new network"
        if each == "fresh"
        else f", on {min(each or 0, options.runs)} shared networks"
        for each in (samples if len(samples) == 1 else ())
    )
    if options.runs:
        lines.append(("Runs", f"{options.runs:,}{grid}{graphs}"))
    if options.baseline:
        lines.append(("Baseline", settings(options.baseline, experiment.labels)))
    if search := options.threshold_search:
        rule = (
            "early cases replace themselves"
            if search.rule == "reproduction"
            else f"the outbreak probability crosses {search.level:g}"
        )
        lines.append(("Threshold", f"where {rule}, from {search.runs:,} runs a trial{grid}"))
    elif not options.runs:
        lines.append(("Runs", f"none; theory{grid}"))
    return lines
