"""Claims as the report shows them: the verdict, what it rests on, and every point behind it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from epiflow.figures.tables import Tables
from epiflow.report.cells import Cell, interval, number, text
from epiflow.study.columns import COLUMNS

_SIGNS = {"equals": "=", "above": ">", "below": "<", "at_least": "≥", "at_most": "≤"}
_MOST_POINTS = 120


@dataclass(frozen=True)
class ShownClaim:
    """One claim."""

    claim: str
    source: str
    verdict: str = "not checked"
    basis: str = ""
    about: str = ""
    """Its measure, and the point that the numbers are of."""
    expected: Cell = Cell("")
    measured: Cell = Cell("")
    points: list[list[Cell]] = field(default_factory=list)
    """Where, expected and measured; empty if there is just one."""
    total: int = 0


def _points(rows: pd.DataFrame) -> list[list[Cell]]:
    if len(rows) > _MOST_POINTS:
        rows = rows.sort_values("contradicts", ascending=False, kind="stable")[:_MOST_POINTS]
    return [
        [
            Cell(text(row.point), "✗ contradicts the claim" if row.contradicts else ""),
            Cell(number(row.expected)),
            Cell(number(row.measured), interval(row.measured_low, row.measured_high)),
        ]
        for row in rows.itertuples()
    ]


def _shown(row: Any, points: pd.DataFrame) -> ShownClaim:
    about = COLUMNS[row.measure] + (" (theory)" if row.measure.startswith("theory_") else "")
    tolerance = f"tolerance {row.tolerance:g}" if row.tolerance else ""
    pooled = row.points > 1 and row.pooled_error_low < row.pooled_error_high
    if pooled and not points["contradicts"].any():
        low, high = points["expected"].min(), points["expected"].max()
        span = number(low) if low == high else f"{number(low)} to {number(high)}"
        ends = f"[{row.pooled_error_low:+.2%}, {row.pooled_error_high:+.2%}]"
        expected, measured = (
            Cell(f"= {span}", tolerance),
            Cell(f"{row.pooled_error:+.2%} off", ends),
        )
        about += f"; {row.points} points pooled"
    else:
        expected = Cell(f"{_SIGNS[row.relation]} {number(row.expected)}", tolerance)
        measured = Cell(number(row.measured), interval(row.measured_low, row.measured_high))
        where = ("" if row.points == 1 else f"worst of {row.points} points: ") + text(
            row.worst_point
        )
        about += f"; {where}" if where else ""
    return ShownClaim(
        claim=text(row.claim),
        source=text(row.source),
        verdict=row.verdict,
        basis=row.basis,
        about=about,
        expected=expected,
        measured=measured,
        points=_points(points) if row.points > 1 else [],
        total=row.points,
    )


def shown_claims(tables: Tables) -> list[ShownClaim]:
    """An experiment's claims."""
    if not tables.has("claims"):
        return []
    points = tables.read("claim_points")
    return [
        _shown(row, points[points["number"] == place])
        for place, row in enumerate(tables.read("claims").itertuples(), 1)
    ]
