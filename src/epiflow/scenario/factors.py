"""Factors by which layers and nodes' attributes multiply a rate."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator

from epiflow.scenario.base import AS_BLOCK, AS_VALUE, BY_FORM, Name, Rate
from epiflow.scenario.vocabulary import Vocabulary


def _not_empty(value: dict[str, Any]) -> dict[str, Any]:
    if not value:
        raise ValueError("is empty; list a factor, or remove it")
    return value


Multipliers = Annotated[dict[Name, Rate], AfterValidator(_not_empty)]
Factor = Annotated[
    Annotated[Name, AS_VALUE]
    | Annotated[dict[Name, Multipliers], AfterValidator(_not_empty), AS_BLOCK],
    BY_FORM,
]
"""The name of a numeric attribute; or, by attribute, factors for some of its values."""


def may_be_zero(factor: Mapping[str, Any] | str | float | None) -> bool:
    """Whether some factor in it is 0, or is an attribute's and so not known."""
    if isinstance(factor, Mapping):
        return any(map(may_be_zero, factor.values()))
    return isinstance(factor, str) or factor == 0


def check_factor(factor: Factor | None, vocabulary: Vocabulary, key: str) -> None:
    """Raise `KeyProblem` unless the network has what a factor names."""
    if isinstance(factor, str):
        vocabulary.check_numbers(factor, key)
        return
    for attribute, factors in (factor or {}).items():
        vocabulary.check_attribute(attribute, key)
        for value in factors:
            vocabulary.check_value(attribute, value, f"{key}.{attribute}")
