"""Cells of text as numbers and as attributes, and other values as text."""

import datetime
import json
import math
import numbers
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from epiflow.errors import InputError
from epiflow.networks.attributes import NO_VALUE, Attribute

NUMBER = r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?"
WHOLE_FLOAT = r"-?(0|[1-9]\d*)(\.0+|,0)|-?[1-9](\.\d+)?e\+\d\d"
"""How pandas, R and spreadsheets write an integer that has become a float."""
NOT_AVAILABLE = ("NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "<NA>", "#N/A", r"\N")
"""How programs write that a value is missing."""

Blame = Callable[[int, str], InputError]
"""Makes the error for a row."""


def flags(condition: Any) -> NDArray[np.bool_]:
    """An Arrow condition as a numpy mask."""
    return np.asarray(condition, dtype=bool)


def matches(column: Any, pattern: str) -> NDArray[np.bool_]:
    """Which cells match a pattern from end to end."""
    return flags(pc.match_substring_regex(column, f"^(?:{pattern})$"))


def among(column: Any, texts: Iterable[str]) -> NDArray[np.bool_]:
    """Which cells are one of some texts."""
    return flags(pc.is_in(pc.cast(column, "string"), pa.array(list(texts), pa.string())))


def marked_missing(column: Any, missing: Sequence[str] | None) -> NDArray[np.bool_]:
    """Which cells `missing` lists. There, -1 also stands for -1.0."""
    plain = [whole(text) for text in missing or ()]
    floats = [f"{text}.0" for text in plain if re.fullmatch(r"-?\d+", text)]
    return among(column, [*(missing or ()), *plain, *floats])


def whole(text: str) -> str:
    """`2.0` as `2` and `1e+05` as `100000`; any other text as it is."""
    if not re.fullmatch(WHOLE_FLOAT, text, re.ASCII):
        return text
    number = Decimal(text.replace(",", "."))
    return str(int(number)) if number == int(number) else text


def as_numbers(column: Any) -> NDArray[np.float64]:
    """Each cell's number, or NaN. A comma is a decimal comma."""
    try:
        return np.array(pc.cast(column, "float64", safe=False), dtype=np.float64)
    except pa.ArrowInvalid:
        plain = pc.utf8_ltrim(pc.replace_substring(column, ",", "."), "+")
        return np.array(pc.cast(pc.if_else(matches(column, NUMBER), plain, "nan"), "float64"))


def check_commas(column: Any, what: str, blame: Blame) -> None:
    """Refuse numbers such as 1,200, unless another shows that the comma is decimal."""
    if not pa.types.is_string(column.type):
        return
    commas = flags(pc.match_substring(column, ","))
    if commas.any() and matches(column.filter(commas), r"[1-9]\d{0,2},\d{3}").all():
        row = int(commas.argmax())
        raise blame(
            row,
            f"the comma in the {what} {column[row].as_py()!r} may be decimal or mark thousands; "
            f"save the {what}s without commas",
        )


def is_scalar(value: Any) -> bool:
    """Whether a value could stand in a cell."""
    kinds = (str, numbers.Number, np.generic, datetime.date, datetime.time, datetime.timedelta)
    return value is None or isinstance(value, kinds)


def as_text(value: Any) -> str:
    """A value as a cell would hold it: 30.0 is `30`, and None and NaN are empty."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        exact = value.is_integer() and abs(float(value)) < 2**63
        return "" if math.isnan(value) else str(int(value)) if exact else str(value)
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    return "" if value is None else str(value)


def text_column(values: Iterable[Any]) -> Any:
    """Values as an Arrow column of text."""
    return pa.chunked_array([pa.array(map(as_text, values), pa.string())])


def natural_order(texts: Sequence[str]) -> list[int]:
    """The places of texts in the order of a table: numbers by size, then `2A` before `10A`."""
    sizes = as_numbers(pa.array(texts, pa.string())).tolist()

    def key(place: int) -> tuple[Any, ...]:
        text = texts[place]
        if math.isfinite(sizes[place]):
            return 0, sizes[place], text
        return 1, re.sub(r"\d+", lambda digits: digits[0].zfill(20), text.casefold()), text

    return sorted(range(len(texts)), key=key)


def as_attribute(column: Any) -> Attribute:
    """A column of text. An empty cell has no value, and among integers `30.0` is `30`."""
    distinct = pc.unique(column)
    texts = distinct.to_pylist()
    if (matches(distinct, rf"-?\d+|{WHOLE_FLOAT}|") | among(distinct, NOT_AVAILABLE)).all():
        texts = list(map(whole, texts))
    filled = list(set(texts) - {""})
    values = tuple(filled[place] for place in natural_order(filled))
    place_of = {value: place for place, value in enumerate(values)}
    codes = np.array([place_of.get(text, NO_VALUE) for text in texts], dtype=np.int32)
    return Attribute(values, codes[np.asarray(pc.index_in(column, distinct), dtype=np.intp)])


def spelled(text: str, number_is_text: bool = False) -> str:
    """Text as one writes it inside YAML's brackets, so that advice can be pasted."""
    word = re.fullmatch(r"[^\W\d][\w./-]*( [\w./-]+)*", text)
    number = re.fullmatch(r"-?\d+", text) and not number_is_text
    plain = (word and text.lower() not in ("null", "true", "false")) or number
    return text if plain else json.dumps(text, ensure_ascii=False)


def as_column(name: str) -> str:
    """A column as `columns` takes it. One that messages call `column 4` has no header."""
    return name[7:] if re.fullmatch(r"column \d+", name) else spelled(name, True)


def listing(texts: Iterable[str], most: int = 30) -> str:
    """Names for a message."""
    texts = [f"{text:.60}" for text in texts]
    return ", ".join(texts[:most]) + ", ..." * (len(texts) > most)
