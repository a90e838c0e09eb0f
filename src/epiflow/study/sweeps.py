"""From a scenario with lists and ranges in it to the points of its grid."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from epiflow import limits
from epiflow.scenario.base import Block, KeyProblem, Real, as_written, number
from epiflow.scenario.messages import Keys, Problem, explain

WHOLE = frozenset(
    {"n", "degree", "min_degree", "max_degree", "new_edges", "side", "dimensions"}
    | {"steps", "initial_infected", "samples", "count"}
)
"""Keys whose ranges are rounded to whole numbers."""
NEVER_SWEPT = frozenset({"initial_nodes", "columns", "nodes", "missing"})
BY_NAME = frozenset(
    {"states", "transitions", "initial_states", "to", "by", "avoids"}
    | {"layers", "groups", "contacts", "interventions", "where", "moves"}
)
"""Keys whose own keys are names of the user's, and so mean nothing to a sweep."""

Swept = dict[str, bool | int | float | str | None]
"""A grid point's value of each swept key; None where the key does not apply."""


class Range(Block):
    """Evenly spaced values, both ends included."""

    start: Real = Field(alias="from")
    """The first value."""
    to: Real
    """The last value."""
    points: Annotated[int, Field(ge=2, le=limits.GRID_POINTS), BeforeValidator(number)]
    """How many values."""
    scale: Literal["linear", "log"] = "linear"
    """`log` spaces them by a constant factor."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start == self.to:
            raise KeyProblem("to", "equals `from`; write a single value instead")
        if self.scale == "log" and min(self.start, self.to) <= 0:
            raise KeyProblem("scale", "log needs `from` and `to` above 0; raise them")
        return self

    def values(self, whole: bool = False) -> list[float]:
        """Rounded to 12 digits, so that a range and a typed value name the same scenario."""
        shares = [k / (self.points - 1) for k in range(self.points)]
        if self.scale == "log":
            exact = [self.start ** (1 - share) * self.to**share for share in shares]
        else:
            exact = [self.start * (1 - share) + self.to * share for share in shares]
        return list(dict.fromkeys(round(x) if whole else float(f"{x:.12g}") for x in exact))


@dataclass(frozen=True)
class Choice:
    """One way to settle every sweep inside a value."""

    value: Any
    swept: dict[str, Any]
    """The dotted key of each sweep, and its value here."""
    picks: dict[Keys, int]
    """Which item was taken from each list, to find its line again."""

    def locate(self, keys: Keys) -> Keys:
        """A path in the settled value, as a path in the file."""
        path: list[str | int] = []
        for depth, key in enumerate(keys, 1):
            path.append(key)
            if keys[:depth] in self.picks:
                path.append(self.picks[keys[:depth]])
        return tuple(path)


def _own_key(keys: Keys) -> str | None:
    """The last key of a path, unless that is a name of the user's."""
    last = None
    for key in (key for key in keys if isinstance(key, str)):
        last = None if last in BY_NAME else key
    return last


def _is_range(value: Any, keys: Keys) -> bool:
    """A transition has `from` and `to` as well, and a state may be called so."""
    if not isinstance(value, dict) or "type" in value or _own_key(keys) in BY_NAME:
        return False
    named = [key for key in keys if isinstance(key, str)]
    is_transition = named[:-1] == ["disease", "transitions"]
    return bool(named) and not is_transition and bool({"from", "to", "points"} & set(value))


def flatten(value: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The leaves of nested blocks, under dotted keys."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from flatten(item, f"{prefix}.{key}" if prefix else str(key))
    else:
        yield prefix, value


def _block_names(blocks: list[Any]) -> list[str]:
    """Name each block of a list by its type, and by what tells it from others of that type."""
    leaves = [dict(flatten(block)) if isinstance(block, dict) else {} for block in blocks]
    names = []
    for block, own in zip(blocks, leaves, strict=True):
        if isinstance(block, str):
            names.append(block)
            continue
        kin = [other for other in leaves if other.get("type") == own.get("type") and other]
        words = [
            f"{key} {as_written(value)}" if key != "path" else str(value)
            for key, value in own.items()
            if any(other.get(key) != value for other in kin)
            or (len(kin) == 1 and "type" not in own)
        ]
        if "type" in own and (not words or len(kin) < len(leaves)):
            words.insert(0, str(own["type"]))
        names.append(", ".join(words) or ("default" if own else "none"))
    return names


def _set_names(sets: list[Any]) -> list[str] | None:
    """Name each set of interventions by those in it, if that tells them apart."""
    names = [" + ".join(each) if isinstance(each, dict) and each else "none" for each in sets]
    return names if len(set(names)) == len(names) else None


def _are_single(sets: list[Any]) -> bool:
    """Whether each set of interventions has just one, under a name of its own."""
    single = all(isinstance(each, dict) and len(each) == 1 for each in sets)
    return single and _set_names(sets) is not None


class Grid:
    """The sweeps in a scenario. Its `size` is known before any point is made."""

    def __init__(self, scenario: dict[str, Any]) -> None:
        self.problems: list[Problem] = []
        self.doubts: list[Problem] = []
        self.logarithmic: set[str] = set()
        self._scenario = scenario
        self._ranges: dict[int, list[float]] = {}
        self.size = self._count(scenario, ())

    def _count(self, value: Any, path: Keys) -> int:
        names = [str(key) for key in path if isinstance(key, str)]
        if _own_key(path) in NEVER_SWEPT:
            return 1
        if _is_range(value, path):
            try:
                span = Range.model_validate(value)
            except ValidationError as error:
                found = explain(error, Range, value)
                self.problems += [Problem((*path, *p.keys), p.message) for p in found]
                self._ranges[id(value)] = []
                return 1
            self._ranges[id(value)] = span.values(_own_key(path) in WHOLE)
            if span.scale == "log":
                self.logarithmic.add(".".join(names))
            return len(self._ranges[id(value)])
        if isinstance(value, dict):
            size = 1
            for key, item in value.items():
                size *= self._count(item, (*path, key)) if size <= limits.GRID_POINTS**2 else 1
            return size
        if not isinstance(value, list):
            return 1
        if not value:
            self.problems.append(Problem(path, "the list is empty; give at least one value"))
        if _own_key(path) in ("to", "by", "avoids") and names[0] in ("disease", "evolution"):
            self._doubt(value, path)
        if names == ["interventions"] and len(value) > 1 and _are_single(value):
            message = "a list is a sweep, one at a time; for all at once, remove the list's dashes"
            self.doubts.append(Problem(path, message))
        seen, size = set(), 0
        for place, item in enumerate(value):
            mark = repr(item) if isinstance(item, dict | list) else item
            if isinstance(item, list):
                self.problems.append(Problem((*path, place), "has a list in a list; flatten it"))
            elif mark in seen:
                self.problems.append(
                    Problem((*path, place), f"lists {item!r:.60} twice; remove one")
                )
            seen.add(mark)
            size += self._count(item, (*path, place)) if size <= limits.GRID_POINTS else 1
        return max(size, 1)

    def _doubt(self, states: list[Any], path: Keys) -> None:
        if len(states) > 1 and all(isinstance(state, str) for state in states):
            together = ", ".join(f"{state}: 1" for state in states)
            message = f"a list is a sweep, one state at a time; for all, write {{{together}}}"
            self.doubts.append(Problem(path, message))

    def _choices(self, value: Any, keys: Keys) -> list[Choice]:
        dotted = ".".join(map(str, keys))
        if _own_key(keys) in NEVER_SWEPT:
            return [Choice(value, {}, {})]
        if id(value) in self._ranges or value == []:
            # A faulty sweep is reported already; None marks it, and the rest is still checked.
            values: Any = self._ranges.get(id(value)) or [None]
            return [Choice(item, {dotted: item}, {}) for item in values]
        if isinstance(value, list):
            blocks = any(isinstance(item, dict) and not _is_range(item, keys) for item in value)
            names = (keys == ("interventions",) and _set_names(value)) or (
                _block_names(value) if blocks else value
            )
            return [
                Choice(inner.value, {dotted: name} | inner.swept, {keys: place} | inner.picks)
                for place, (item, name) in enumerate(zip(value, names, strict=True))
                for inner in self._choices(item, keys)
            ]
        if not isinstance(value, dict):
            return [Choice(value, {}, {})]
        parts = [self._choices(item, (*keys, key)) for key, item in value.items()]
        return [
            Choice(
                {key: part.value for key, part in zip(value, combination, strict=True)},
                {key: item for part in combination for key, item in part.swept.items()},
                {key: item for part in combination for key, item in part.picks.items()},
            )
            for combination in itertools.product(*parts)
        ]

    def points(self) -> list[Choice]:
        """Every point, with the last sweep changing fastest."""
        return self._choices(self._scenario, ())


def same_value(one: Any, other: Any) -> bool:
    """Equality that forgives the rounding of a range."""
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-9)
    return bool(one == other)


def _is(value: Any, wanted: Any) -> bool:
    """`null` stands for a block that is left out, and for a key that does not apply."""
    if wanted is None:
        return value in (None, "none") or value != value
    return same_value(value, wanted)


def selects(where: dict[str, Any], point: Any) -> bool:
    """Whether a grid point, given as a mapping from swept keys, meets a `where` block."""
    for key, wanted in where.items():
        value = point[key]
        if isinstance(wanted, dict):
            low, high = wanted.get("from", -math.inf), wanted.get("to", math.inf)
            if not (isinstance(value, int | float) and low <= value <= high):
                return False
        elif not any(_is(value, w) for w in (wanted if isinstance(wanted, list) else [wanted])):
            return False
    return True
