"""What a diagram of a disease shows: its states, and an arrow with words for each change."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from epiflow.scenario.description import Description, Role, Transition

_FACTORS = {"layers": "layer", "factor": "node", "by_factor": "neighbour"}


class Arrow(NamedTuple):
    """One way from a state to another."""

    source: str
    target: str
    name: str
    words: list[str]
    imposed: bool
    along_edges: bool


@dataclass(frozen=True)
class Scheme:
    """One disease, whose numbers may be swept."""

    states: Mapping[str, Role]
    arrows: list[Arrow]


def _span(values: Iterable[float], unit: str = "") -> str:
    """A number, or the range of a sweep."""
    low, *_, high = [f"{value:.4g}{unit}" for value in sorted(2 * list(values))]
    return low if low == high else f"{low} to {high}"


def _delay(forms: list[Transition]) -> str:
    laws = [form.after for form in forms if form.after]
    values: dict[str, list[float]] = defaultdict(list)
    for key, value in (item for law in laws for item in law if item[0] != "type"):
        values[key].append(value)
    kinds = " or ".join(dict.fromkeys(law.type for law in laws))
    if kinds == "fixed" and "mean" in values:
        return f"after exactly {_span(values['mean'])}"
    if kinds == "fixed" and "steps" in values:
        return f"after {_span(values['steps'])} step(s)"
    numbers = ", ".join(f"{key.replace('_', ' ')}\xa0{_span(each)}" for key, each in values.items())
    return f"{kinds} delay: {numbers}"


def _causes(forms: list[Transition]) -> list[str]:
    causes = []
    for state in dict.fromkeys(state for form in forms for state in form.by):
        factor = _span(form.by.get(state, 0) for form in forms)
        causes.append(state if factor == "1" else f"{state}\xa0(×\xa0{factor})")
    return [f"per edge to {', '.join(causes)}"] if causes else []


def _words(forms: list[Transition], target: str, in_steps: bool) -> list[str]:
    """Of one transition, in the forms that a sweep gives it."""
    words = []
    if rates := [form.rate for form in forms if form.rate is not None]:
        words += [f"{'probability' if in_steps else 'rate'} {_span(rates)}", *_causes(forms)]
    if any(form.after for form in forms):
        words.append(f"{'or ' if rates else ''}{_delay(forms)}")
    if scaled := [by for key, by in _FACTORS.items() if any(vars(form)[key] for form in forms)]:
        words.append(f"scaled by {' and '.join(scaled)}")
    if any(len(form.to) > 1 for form in forms):
        shares = (100 * form.to.get(target, 0) / sum(form.to.values()) for form in forms)
        words.append(f"{_span(shares, '%')} go this way")
    return words


def _scheme(diseases: list[Description]) -> Scheme:
    forms: dict[tuple[str, str], list[Transition]] = defaultdict(list)
    for disease in diseases:
        for name, transition in disease.transitions.items():
            forms[name, transition.source].append(transition)
    arrows = [
        Arrow(
            source,
            target,
            own[0].imposed_by or name,
            _words(own, target, diseases[0].in_steps),
            imposed=own[0].imposed_by is not None,
            along_edges=any(form.by for form in own),
        )
        for (name, source), own in forms.items()
        for target in dict.fromkeys(target for form in own for target in form.to)
    ]
    return Scheme({state: role for x in diseases for state, role in x.states.items()}, arrows)


def schemes_of(diseases: Iterable[Description]) -> list[Scheme]:
    """One for all the diseases that differ only in their numbers and their interventions."""
    alike: dict[object, list[Description]] = defaultdict(list)
    for disease in diseases:
        own = (item for item in disease.transitions.items() if not item[1].imposed_by)
        ways = frozenset((name, each.source, frozenset(each.to)) for name, each in own)
        roles = frozenset(disease.states.items() if disease.own_names else ())
        alike[roles, ways, disease.in_steps].append(disease)
    return [_scheme(each) for each in alike.values()]
