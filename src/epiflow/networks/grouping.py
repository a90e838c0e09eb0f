"""The groups of nodes that `group_by` asks for."""

from typing import NamedTuple

from epiflow.errors import InputError
from epiflow.networks.sources import Given, labels_of, vocabulary_of
from epiflow.scenario.base import KeyProblem
from epiflow.scenario.scenario import Scenario


class Group(NamedTuple):
    """The nodes that have one value of an attribute, or none."""

    value: str | None
    nodes: int


def groups_of(
    scenario: Scenario, given: Given | None, attribute: str | None, runs: int
) -> list[Group] | None:
    """One for each value, and a last one for the nodes without; in an outcome's order."""
    if attribute is None:
        return None
    vocabulary = vocabulary_of(scenario.network, given)
    try:
        vocabulary.check_groups(attribute, runs)
    except KeyProblem as problem:
        raise InputError(f"{problem.key}: {problem}") from None
    sizes, n = vocabulary.sizes[attribute], len(labels_of(scenario.network, given))
    return [*map(Group, vocabulary.attributes[attribute], sizes), Group(None, n - sum(sizes))]
