"""Claims as the report shows them: the verdict, what it rests on, and every point behind it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from epiflow.figures.tables import Tables
from epiflow.report.cells import Cell, interval, number, text
from epiflow.report.points import Points
from epiflow.report.words import settings
from epiflow.study.claims import Claim
from epiflow.study.columns import column_label, in_sentence
from epiflow.theory.curves import CURVES

VERDICTS = ("fails", "inconclusive", "not checked", "holds")
"""The worst first."""
_SIGNS = {"equals": "=", "above": ">", "below": "<", "at_least": "≥", "at_most": "≤"}
_MOST_POINTS = 120


@dataclass(frozen=True)
class ShownClaim:
    """One claim."""

    number: int
    """Its place among the experiment's, from 1."""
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


def _points(rows: pd.DataFrame, points: Points) -> list[list[Cell]]:
    if len(rows) > _MOST_POINTS:
        rows = rows.sort_values("contradicts", ascending=False, kind="stable")[:_MOST_POINTS]
    return [
        [
            Cell(points.name(row.row), "✗ contradicts the claim" if row.contradicts else ""),
            Cell(number(row.expected)),
            Cell(number(row.measured), interval(row.measured_low, row.measured_high)),
        ]
        for row in rows.itertuples()
    ]


def _measure(column: str) -> str:
    if not column.startswith("theory_"):
        return column_label(column)
    curves = (f": {curve.label}" for name, curve in CURVES.items() if column.endswith(f"_{name}"))
    return f"{column_label(column)} in theory{next(curves, '')}"


def _origin(claim: Claim, labels: dict[str, str]) -> str:
    """Where the expected value comes from, unless it is a fixed number, and the tolerance."""
    reference, words = claim.reference, []
    if reference.value is None:
        column = reference.column or claim.measure
        words += [f"{reference.times:g} ×"] if reference.times != 1 else []
        words.append("theory" if column == "theory" else in_sentence(column, _measure(column)))
        words += [f"with {settings(reference.where, labels)}"] if reference.where else []
    tolerance = f"tolerance {claim.tolerance:g}" if claim.tolerance else ""
    return "; ".join(filter(None, (" ".join(words), tolerance)))


def _shown(place: int, row: Any, own: pd.DataFrame, points: Points, claim: Claim) -> ShownClaim:
    about, origin = _measure(row.measure), _origin(claim, points.labels)
    pooled = row.points > 1 and row.pooled_error_low < row.pooled_error_high
    if pooled and not own["contradicts"].any():
        low, high = own["expected"].min(), own["expected"].max()
        span = number(low) if low == high else f"{number(low)} to {number(high)}"
        ends = f"[{row.pooled_error_low:+.2%}, {row.pooled_error_high:+.2%}]"
        expected, measured = Cell(f"= {span}", origin), Cell(f"{row.pooled_error:+.2%} off", ends)
        about += f"; {row.points} points pooled"
    else:
        expected = Cell(f"{_SIGNS[row.relation]} {number(row.expected)}", origin)
        measured = Cell(number(row.measured), interval(row.measured_low, row.measured_high))
        where = "" if row.points == 1 else f"worst of {row.points} points: "
        where += points.name(row.worst_row)
        about += f"; {where}" if where else ""
    return ShownClaim(
        number=place,
        claim=text(row.claim),
        source=text(row.source),
        verdict=row.verdict,
        basis=row.basis,
        about=about,
        expected=expected,
        measured=measured,
        points=_points(own, points) if row.points > 1 else [],
        total=row.points,
    )


def unchecked_claims(claims: list[Claim]) -> list[ShownClaim]:
    """The claims of an experiment that has no results."""
    return [ShownClaim(place, claim.text, claim.source) for place, claim in enumerate(claims, 1)]


def shown_claims(tables: Tables, claims: list[Claim], points: Points) -> list[ShownClaim]:
    """An experiment's claims, those that do not hold first."""
    if not claims:
        return []
    compared, rows = tables.read("claim_points"), tables.read("claims").itertuples()
    shown = [
        _shown(place, row, compared[compared["number"] == place], points, claim)
        for place, (claim, row) in enumerate(zip(claims, rows, strict=True), 1)
    ]
    return sorted(shown, key=lambda claim: VERDICTS.index(claim.verdict))
