"""The initial state of a scenario: which nodes begin in which state.

Users can give it under five keys: `initial_infected`, `initial_fraction`, `initial_nodes`,
`initial_immune` and `initial_states`. `initial_state_of` brings them all into one form, a list of
groups of nodes, so that engines and theories need not know which keys were used.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Protocol, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from epiflow.scenario.base import (
    Block,
    CountOrZero,
    KeyProblem,
    Probability,
    as_written,
    require_exactly_one,
)
from epiflow.scenario.description import Description
from epiflow.scenario.messages import unknown_state

FIRST_CASE_KEYS = ("initial_infected", "initial_fraction", "initial_nodes")
"""The three keys that give the first cases. A scenario has at most one of them."""


def _check_labels(labels: tuple[Any, ...]) -> tuple[Any, ...]:
    if not labels:
        raise ValueError("is empty; list at least one node")
    seen = set()
    for label in labels:
        if isinstance(label, list | dict):
            raise ValueError("cannot be swept; give one flat list of labels")
        if label in seen:
            raise ValueError(f"lists {label!r} twice; remove one")
        seen.add(label)
    return labels


Labels = Annotated[
    tuple[Annotated[Any, BeforeValidator(as_written)], ...], AfterValidator(_check_labels)
]
"""The labels of one or more distinct nodes."""


class Immunity(Block):
    """Nodes that begin recovered. They are never first cases and do not count as infected.

    Example:
        Immunity for a fifth of the nodes, chosen uniformly, lowers R0 from 1.5 by a fifth:

        >>> scenario = epiflow.Scenario(
        ...     network={"type": "regular", "n": 1000, "degree": 4},
        ...     disease={"type": "sir", "infection_rate": 1},
        ...     initial_immune={"fraction": 0.2},
        ... )
        >>> round(epiflow.predict(scenario).r0, 2)
        1.2
    """

    fraction: Probability | None = None
    """Fraction of all nodes."""
    by: Literal["random", "degree"] = "random"
    """Choose uniformly, or those with the most edges at time 0, ties at random."""
    nodes: Labels | None = None
    """Labels of the immune nodes, in place of `fraction`. This list is not a sweep."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_exactly_one(self, "fraction", "nodes")
        if self.nodes and self.by == "degree":
            raise KeyProblem("by", "cannot choose among named nodes; remove it")
        return self


class Share(Block):
    """The nodes that begin in one state. Give exactly one key.

    Example:
        >>> scenario = epiflow.Scenario(
        ...     network={"type": "complete", "n": 100},
        ...     disease={"type": "sir", "infection_rate": 0.05},
        ...     initial_states={"I": {"nodes": [0, 1]}, "R": {"fraction": 0.25}},
        ... )
        >>> scenario.first_cases(100), scenario.immune(100)
        (2, 25)
    """

    count: CountOrZero | None = None
    """This many nodes, chosen uniformly."""
    fraction: Probability | None = None
    """This fraction of all nodes, chosen uniformly."""
    nodes: Labels | None = None
    """The nodes with these labels. This list is not a sweep."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_exactly_one(self, "count", "fraction", "nodes")
        return self


@dataclass(frozen=True)
class InitialGroup:
    """The nodes that begin in one state, given by a count, a fraction or their labels.

    With none of the three, the group is all the nodes that earlier groups leave.
    """

    state: str
    key: str
    """The dotted key of the scenario that asks for this group, for messages."""
    count: int | None = None
    fraction: float | None = None
    nodes: tuple[Hashable, ...] | None = None
    by_degree: bool = False
    """Whether the nodes of highest degree are chosen, and not uniform ones."""

    @property
    def under_initial_states(self) -> bool:
        """Whether the group is written under `initial_states`."""
        return self.key.startswith("initial_states")

    @property
    def labels_key(self) -> str:
        """The dotted key of the scenario that lists the labels."""
        return self.key if self.key in FIRST_CASE_KEYS else f"{self.key}.nodes"


@dataclass(frozen=True)
class InitialState:
    """A scenario's initial state. Nodes in no group begin in the first susceptible state."""

    disease: Description
    """The scenario's disease. SI and SIS gain the state R here, if some nodes begin immune."""
    groups: tuple[InitialGroup, ...]
    """The groups, with the immune first."""

    def _group_in(self, state: str | None) -> InitialGroup | None:
        return next((group for group in self.groups if group.state == state), None)

    @property
    def cases(self) -> InitialGroup | None:
        """The group that begins in the first infected state."""
        return self._group_in(self.disease.first("infected"))

    @property
    def immune(self) -> InitialGroup | None:
        """The group that begins in the first recovered state."""
        return self._group_in(self.disease.first("recovered"))

    @property
    def named_cases(self) -> tuple[Hashable, ...] | None:
        """The labels of the group `cases`, if it is given by labels."""
        return self.cases.nodes if self.cases else None

    @property
    def classic(self) -> bool:
        """Whether some nodes begin in the first infected state, and any other group is the immune.

        The specialised engines and theories take only such an initial state.
        """
        cases = self.cases
        others = (group for group in self.groups if group not in (cases, self.immune))
        return cases is not None and 0 not in (cases.count, cases.fraction) and not any(others)

    def sizes(self, n: int) -> dict[str, int]:
        """The size of each group on a network of n nodes, by its state. The sum may exceed n."""
        sizes: dict[str, int] = {}
        for group in self.groups:
            if group.fraction is not None:
                # A positive fraction of cases is at least one node, or nothing would spread.
                least = int(group.fraction > 0 and self.disease.carries(group.state))
                sizes[group.state] = max(least, math.floor(group.fraction * n + 0.5))
            elif group.nodes or group.count is not None:
                sizes[group.state] = len(group.nodes) if group.nodes else group.count or 0
            else:
                sizes[group.state] = max(1, n - sum(sizes.values()))
        return self._without_rounding_excess(sizes, n)

    def _without_rounding_excess(self, sizes: dict[str, int], n: int) -> dict[str, int]:
        """Shrink the fractions under `initial_states`, where only rounding takes the sum past n.

        Two halves of 5 nodes, for example, both round to 3. The largest group gives up a node.
        """
        unrounded = {
            group.state: group.fraction * n
            for group in self.groups
            if group.fraction and group.under_initial_states
        }
        while unrounded and sum(sizes.values()) > n >= sum((sizes | unrounded).values()) - 1e-6:
            sizes[max(unrounded, key=sizes.__getitem__)] -= 1
        return sizes

    def first_cases(self, n: int) -> int:
        """How many of n nodes begin exposed or infected."""
        return sum(size for state, size in self.sizes(n).items() if self.disease.carries(state))

    def at_risk(self, n: int) -> int:
        """How many of n nodes can ever be infected, first cases included."""
        return n - sum(size for state, size in self.sizes(n).items() if self.disease.spares(state))

    def check_population(self, n: int) -> None:
        """Raise `KeyProblem` unless the groups fit into n nodes."""
        sizes, cases, immune = self.sizes(n), self.cases, self.immune
        if sum(sizes.values()) <= n:
            return
        if any(group.under_initial_states for group in self.groups):
            listed = ", ".join(f"{size} in {state}" for state, size in sizes.items())
            raise KeyProblem("initial_states", f"{listed} do not fit into {n} nodes; lower one")
        assert cases
        if sizes[cases.state] > n or not immune:
            message = f"asks for {sizes[cases.state]} first cases among {n} nodes; lower it"
            raise KeyProblem(cases.key, message)
        raise KeyProblem(
            "initial_immune",
            f"{sizes[immune.state]} immune nodes and {sizes[cases.state]} first cases do not fit "
            f"into {n} nodes; lower either",
        )

    def check_overlap(self) -> None:
        """Raise `KeyProblem` if two groups are in one state, or name the same node."""
        by_state: dict[str, InitialGroup] = {}
        by_label: dict[str, InitialGroup] = {}
        for group in self.groups:
            if (other := by_state.setdefault(group.state, group)) is not group:
                raise KeyProblem(group.key, f"cannot be given with {other.key}; keep one of them")
            for label in map(str, group.nodes or ()):
                if (other := by_label.setdefault(label, group)) is not group:
                    message = f"lists {label!r}, as {other.key} does; remove it from one"
                    raise KeyProblem(group.labels_key, message)

    def check_numbered_labels(self, first: int, last: int) -> None:
        """Raise `KeyProblem` unless every label is a number from `first` to `last`.

        The nodes of a generated network are labelled so. `007` is not the label of node 7.
        """
        for group in self.groups:
            for label in map(str, group.nodes or ()):
                is_number = label.isdecimal() and label == str(int(label))
                if not (is_number and first <= int(label) <= last):
                    message = f"the network has no node {label!r}; use {first} to {last}"
                    raise KeyProblem(group.labels_key, message)

    def unreachable_states(self) -> list[str]:
        """The states that no node can ever be in, whatever the rates are."""
        disease = self.disease
        reached = {disease.first("susceptible"), *(group.state for group in self.groups)}
        previous_count = 0
        while len(reached) > previous_count:
            previous_count = len(reached)
            for transition in disease.transitions.values():
                has_cause = not transition.by or not reached.isdisjoint(transition.by)
                if transition.source in reached and has_cause:
                    reached.update(transition.to)
        return [state for state in disease.states if state not in reached]


class HasInitialKeys(Protocol):
    """The part of `Scenario` that this module reads. Importing the class would form a circle."""

    initial_infected: int | None
    initial_fraction: float | None
    initial_nodes: tuple[Any, ...] | None
    initial_immune: Immunity | None
    initial_states: dict[str, Share] | None

    def describe(self) -> Description: ...


def _with_recovered_state(disease: Description) -> Description:
    """The disease with a state for immune nodes, which the built-in SI and SIS otherwise lack."""
    if disease.has("recovered"):
        return disease
    if disease.own_names:
        raise KeyProblem("initial_immune", "needs a state with the role `recovered`; add one")
    return replace(disease, states={**disease.states, "R": "recovered"})


def _case_groups(scenario: HasInitialKeys, disease: Description) -> list[InitialGroup]:
    """A group for each of `FIRST_CASE_KEYS` that is given, or else the default first cases.

    More than one such group is a mistake, which `check_overlap` reports.
    """
    state = str(disease.first("infected"))
    candidates = (
        InitialGroup(state, "initial_infected", count=scenario.initial_infected),
        InitialGroup(state, "initial_fraction", fraction=scenario.initial_fraction),
        InitialGroup(state, "initial_nodes", nodes=scenario.initial_nodes),
    )
    groups = [group for group in candidates if group.count or group.fraction or group.nodes]
    if groups or scenario.initial_states is not None:
        return groups
    return [InitialGroup(state, "initial_infected", count=None if disease.starts_everywhere else 1)]


def initial_state_of(scenario: HasInitialKeys) -> InitialState:
    """The initial state of a scenario, from whichever keys give it."""
    disease, groups = scenario.describe(), []
    if immunity := scenario.initial_immune:
        disease = _with_recovered_state(disease)
        immune = InitialGroup(
            str(disease.first("recovered")),
            "initial_immune",
            fraction=immunity.fraction,
            nodes=immunity.nodes,
            by_degree=immunity.by == "degree",
        )
        groups.append(immune)
    groups += _case_groups(scenario, disease)
    shares = scenario.initial_states or {}
    for state in shares:
        if state not in disease.states:
            raise KeyProblem(f"initial_states.{state}", unknown_state(state, disease.states))
    # In the disease's order, so that the order of the keys under `initial_states` changes no run.
    for state in disease.states:
        if share := shares.get(state):
            key = f"initial_states.{state}"
            groups.append(InitialGroup(state, key, share.count, share.fraction, share.nodes))
    groups.sort(key=lambda group: group.state != disease.first("recovered"))
    return InitialState(disease, tuple(groups))
