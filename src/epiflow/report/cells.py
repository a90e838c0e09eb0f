"""Numbers as the report's tables show them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Cell(NamedTuple):
    """A text, and a detail in small print."""

    text: str
    detail: str = ""


def number(value: Any) -> str:
    """Four digits; a dash for what does not exist."""
    if isinstance(value, str | bool | np.bool_):
        return str(value)
    if pd.isna(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def interval(low: Any, high: Any) -> str:
    """In brackets; nothing if there is none."""
    return "" if pd.isna(low) and pd.isna(high) else f"[{number(low)}, {number(high)}]"


def text(value: Any) -> str:
    """A cell of text, which may be empty."""
    return "" if pd.isna(value) else str(value)
