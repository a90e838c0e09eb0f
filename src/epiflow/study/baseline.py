"""The grid point that each point is compared with."""

from collections.abc import Iterator
from typing import Any

from epiflow.scenario.base import KeyProblem
from epiflow.scenario.messages import nearest
from epiflow.study.sweeps import Choice, same_value
from epiflow.study.yaml_source import Mapping, Sequence

_ABSENT = object()


def _at(value: Any, key: str) -> Any:
    for part in key.split("."):
        value = value.get(part, _ABSENT) if isinstance(value, dict) else _ABSENT
    return value


def _has(choice: Choice, key: str, wanted: Any) -> bool:
    """A swept block also goes by its name."""
    return same_value(_at(choice.value, key), wanted) or choice.swept.get(key, _ABSENT) == wanted


def _holders(value: Any, parents: list[str]) -> Iterator[Mapping]:
    """The blocks at a path of keys, in every item of the lists on the way."""
    if isinstance(value, list):
        for item in value:
            yield from _holders(item, parents)
    elif isinstance(value, Mapping) and parents:
        yield from _holders(value.get(parents[0]), parents[1:])
    elif isinstance(value, Mapping):
        yield value


def _sweep_in(data: Mapping, key: str, wanted: Any) -> None:
    *parents, last = key.split(".")
    holders = list(_holders(data, parents))
    if not any(last in holder for holder in holders):
        there = [".".join([*parents, name]) for holder in holders for name in holder]
        hint = nearest(key, there) if there else "write it there first"
        raise KeyProblem(key, f"the scenario has no such key; {hint}")
    for holder in (holder for holder in holders if last in holder):
        old, line = holder[last], holder.lines[last]
        items, lines = (
            (old, [*old.lines.values()]) if isinstance(old, Sequence) else ([old], [line])
        )
        if isinstance(wanted, str) and any(isinstance(x, dict) and "type" in x for x in items):
            raise KeyProblem(key, f"no block is called {wanted!r:.60}; write the block, or null")
        holder[last] = Sequence([wanted, *items])
        holder[last].lines = dict(enumerate([line, *lines]))


def add_baseline(data: Mapping, baseline: dict[str, Any], choices: list[Choice]) -> bool:
    """Add to an experiment's sweeps each value of its baseline that they lack; True if any."""
    for key, wanted in baseline.items():
        if isinstance(wanted, list):
            raise KeyProblem(key, "must name one point; give a single value")
    lacking = [x for x in baseline.items() if not any(_has(choice, *x) for choice in choices)]
    for key, wanted in lacking:
        _sweep_in(data, key, wanted)
    return bool(lacking)


def find_baselines(baseline: dict[str, Any], choices: list[Choice]) -> list[int | None]:
    """For each point, the place of the one with the baseline's values that is otherwise alike."""

    def others(choice: Choice) -> frozenset[tuple[str, str]]:
        return frozenset(
            (axis, repr(value))
            for axis, value in choice.swept.items()
            if not any(f"{axis}.".startswith(f"{key}.") for key in baseline)
        )

    places: dict[frozenset[tuple[str, str]], int] = {}
    for place, choice in enumerate(choices):
        is_one = all(_has(choice, key, wanted) for key, wanted in baseline.items())
        if is_one and places.setdefault(others(choice), place) != place:
            message = "fits several points that are otherwise alike; name their other keys too"
            raise KeyProblem(next(iter(baseline)), message)
    found = [places.get(others(choice)) for choice in choices]
    if all(other in (place, None) for place, other in enumerate(found)):
        message = "leaves no other point to compare; sweep this key, or name another value"
        raise KeyProblem(next(iter(baseline)), message)
    return found
