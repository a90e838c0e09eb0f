"""The names that a network offers to the rest of a scenario: its layers and its attributes."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from epiflow import limits
from epiflow.scenario.base import LARGEST, KeyProblem
from epiflow.scenario.messages import nearest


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


@dataclass(frozen=True)
class Vocabulary:
    """Each check raises `KeyProblem`, and blames `key`."""

    layers: tuple[str, ...] = ()
    attributes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The values of each."""
    sizes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """How many nodes have each of those."""
    gaps: Mapping[str, Hashable] = field(default_factory=dict)
    """For an attribute that some nodes lack: one of them."""

    def check_layer(self, name: str, key: str) -> None:
        """That there is such a layer."""
        if not self.layers:
            advice = "read it with `layered: true`, or build it with `type: layers`"
            raise KeyProblem(key, f"the network has no layers; {advice}")
        if not places_of(name, self.layers):
            raise KeyProblem(key, f"there is no layer {name!r:.80}; {nearest(name, self.layers)}")

    def check_attribute(self, name: str, key: str) -> None:
        """That there is such an attribute."""
        if not self.attributes:
            raise KeyProblem(
                key,
                f"the nodes have no attributes, so no {name!r:.80}; give the network a table of "
                "`nodes`, or use `type: stochastic_block`",
            )
        if name not in self.attributes:
            hint = nearest(name, list(self.attributes))
            raise KeyProblem(key, f"the nodes have no attribute {name!r:.80}; {hint}")

    def check_value(self, attribute: str, value: str, key: str) -> None:
        """That some node can have this value."""
        self.check_attribute(attribute, key)
        if not places_of(value, values := self.attributes[attribute]):
            raise KeyProblem(
                key, f"no node has {attribute} {value!r:.80}; {nearest(value, values)}"
            )

    def check_numbers(self, attribute: str, key: str) -> None:
        """That all of an attribute's values can be factors."""
        self.check_attribute(attribute, key)
        for value in self.attributes[attribute]:
            if not 0 <= as_number(value) <= LARGEST:
                raise KeyProblem(
                    key,
                    f"some node has {attribute} {value!r:.80}, which is no number from 0 to "
                    f"{LARGEST:g}; correct it, or give factors: {{{attribute}: {{{value}: 0.5}}}}",
                )
        if attribute in self.gaps:
            message = f"node {self.gaps[attribute]!r:.80} has no {attribute}; give every node one"
            raise KeyProblem(key, message)

    def check_groups(self, attribute: str, runs: int) -> None:
        """That nodes can be grouped by an attribute, in so many runs."""
        self.check_attribute(attribute, "group_by")
        if (count := len(self.attributes[attribute])) > limits.GROUPS:
            message = f"{attribute} has {count:,} values, past the limit of {limits.GROUPS:,}"
            raise KeyProblem("group_by", f"{message}; merge them into bands")
        if count * runs > limits.TRAJECTORY_ROWS:
            message = f"{count:,} groups in {runs:,} runs are past the limit of"
            raise KeyProblem(
                "group_by", f"{message} {limits.TRAJECTORY_ROWS:,} counts; lower either"
            )
