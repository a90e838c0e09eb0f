"""The values of a swept key in words, alike in legends, notes and the report."""

from typing import Any

import pandas as pd

from epiflow.figures.style import shown
from epiflow.study.columns import TYPE_NAMES, spelled


def _block(name: str, keys: set[str]) -> str:
    """A swept block is called by its type and by some of these keys, which are spelled out."""
    parts = (part.partition(" ") for part in name.split(", "))
    return ", ".join(
        (spelled(first) if first in keys else TYPE_NAMES.get(first, first)) + space + rest
        for first, space, rest in parts
    )


def _words(level: Any, inner: set[str]) -> str:
    if isinstance(level, bool):
        return "yes" if level else "no"
    if isinstance(level, str) and inner and "path" not in inner:  # a file's name is the user's
        return _block(level, inner)
    return shown(level)


def level_words(points: pd.DataFrame, key: str) -> dict[Any, str]:
    """Each value that a key takes at these points; numbers with the digits that tell them apart."""
    inner = {name.removeprefix(f"{key}.") for name in points if name.startswith(f"{key}.")}
    words = {x: _words(x, inner) for x in points[key].dropna().drop_duplicates().tolist()}
    for digits in range(5, 18):
        if len(set(words.values())) == len(words):
            break
        words |= {x: f"{x:.{digits}g}" for x in words if isinstance(x, float) and x % 1}
    return words
