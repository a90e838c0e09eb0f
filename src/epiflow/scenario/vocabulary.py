"""The names that a network offers to the rest of a scenario: its layers and its attributes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from epiflow.scenario.base import KeyProblem
from epiflow.scenario.messages import suggest

_SHOWN = 12


def as_number(text: str) -> float:
    """The number that a value stands for; NaN if it is none."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def places_of(name: str, names: Sequence[str]) -> list[int]:
    """Where a name stands. One that is not there as written matches the same number or truth."""
    if name in names:
        return [names.index(name)]
    number, word = as_number(name), name.lower() if name.lower() in ("true", "false") else None
    return [k for k, own in enumerate(names) if as_number(own) == number or own.lower() == word]


def _hint(name: str, names: Sequence[str]) -> str:
    if same := [own for own in names if own.casefold() == name.casefold()]:
        return f"did you mean `{same[0]}`?"
    hint = suggest(name, names[:1000])
    return (
        hint
        if hint.endswith("?")
        else suggest("", names[:_SHOWN]) + ", ..." * (len(names) > _SHOWN)
    )


@dataclass(frozen=True)
class Vocabulary:
    """Each check raises `KeyProblem`, and blames `key`."""

    layers: tuple[str, ...] = ()
    attributes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The values of each."""

    def check_layer(self, name: str, key: str) -> None:
        """That there is such a layer."""
        if not self.layers:
            advice = "read it with `layered: true`, or build it with `type: layers`"
            raise KeyProblem(key, f"the network has no layers; {advice}")
        if not places_of(name, self.layers):
            raise KeyProblem(key, f"there is no layer {name!r:.80}; {_hint(name, self.layers)}")

    def check_attribute(self, name: str, key: str) -> None:
        """That there is such an attribute."""
        if not self.attributes:
            raise KeyProblem(
                key,
                f"the nodes have no attributes, so no {name!r:.80}; give the network a table of "
                "`nodes`, or use `type: stochastic_block`",
            )
        if name not in self.attributes:
            hint = _hint(name, list(self.attributes))
            raise KeyProblem(key, f"the nodes have no attribute {name!r:.80}; {hint}")

    def check_value(self, attribute: str, value: str, key: str) -> None:
        """That some node can have this value."""
        self.check_attribute(attribute, key)
        if not places_of(value, values := self.attributes[attribute]):
            raise KeyProblem(key, f"no node has {attribute} {value!r:.80}; {_hint(value, values)}")
