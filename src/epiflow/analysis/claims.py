"""Verdicts on claims, allowing for sampling error and for the stated tolerance.

A claim fails when the data contradict it by more than sampling error explains: the chance of that
for a true claim is about 1 in 1,000, however many points it covers. It holds only if the data could
have shown it wrong. Otherwise it is inconclusive. docs/results.md has the rules.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epiflow.analysis.estimate import Estimate, exactly
from epiflow.analysis.evidence import Evidence, weigh
from epiflow.analysis.intervals import Z
from epiflow.analysis.summary import Row
from epiflow.study.claims import Claim
from epiflow.study.columns import theory_column
from epiflow.study.sweeps import same_value, selects

Word = Literal["holds", "inconclusive", "fails"]

_CLEAR = float(special.ndtri(0.995))
_SHARE, _TOLERANCES = 0.1, 3
"""The data must rule out an error of this share of the reference, or of this many tolerances."""
_EXACT = "Both sides are computed, with no sampling error."
_AGAINST = {"equals": (1, -1), "above": (-1,), "at_least": (-1,), "below": (1,), "at_most": (1,)}
"""The sides of its reference on which a measurement counts against a relation."""


@dataclass(frozen=True)
class Verdict:
    """A row of `claims.csv`. `expected` and `measured` are those of the point that fits worst."""

    claim: str
    source: str
    measure: str
    relation: str
    expected: float
    tolerance: float
    measured: float
    measured_low: float
    measured_high: float
    points: int
    worst_point: str
    verdict: Word
    basis: str
    """What the verdict rests on, in words."""
    pooled_error: float = math.nan
    """This and the next three are shares of an equality's reference; empty if that is always 0."""
    pooled_error_low: float = math.nan
    pooled_error_high: float = math.nan
    detectable_error: float = math.nan
    worst_row: int = field(kw_only=True)
    """The `row` of the worst point."""


@dataclass(frozen=True)
class Comparison:
    """A row of `claim_points.csv`: one claim at one grid point."""

    point: str
    expected: float
    measured: float
    measured_low: float
    measured_high: float
    contradicts: bool
    row: int
    """The point's row in `summary.csv`, counted from 0."""


class Judgement(NamedTuple):
    """A verdict, and the points behind it."""

    verdict: Verdict
    comparisons: list[Comparison]


def _partner(claim: Claim, row: Row, rows: list[Row], axes: list[str]) -> Row | None:
    """The one row that agrees with `row` on every sweep that the reference does not change."""
    where = claim.reference.where
    if not where:
        return row

    def free(axis: str) -> bool:
        """Swept blocks differ too, if a key that only they vary does."""
        return axis in where or any(k.startswith(f"{axis}.") and k not in axes for k in where)

    found = [
        other
        for other in rows
        if selects(where, other.swept)
        and all(
            free(axis)
            or None in (row.swept[axis], other.swept[axis])
            or same_value(row.swept[axis], other.swept[axis])
            for axis in axes
        )
    ]
    return found[0] if len(found) == 1 else None


def _reference(claim: Claim, row: Row, rows: list[Row], axes: list[str]) -> Estimate:
    reference = claim.reference
    if reference.value is not None:
        return exactly(reference.value * reference.times)
    column = theory_column(claim.measure) if reference.column == "theory" else reference.column
    partner = _partner(claim, row, rows, axes)
    return partner.read(column or claim.measure).times(reference.times) if partner else Estimate()


def _at(count: int, total: int) -> str:
    return "" if total == 1 else f" at {'all' if count == total else f'{count} of'} {total} points"


def _size(evidence: Evidence, error: float) -> str:
    return f"{100 * error:.2g}%" if evidence.relative else f"{error:.2g}"


def _equality(evidence: Evidence, detectable: float) -> tuple[Word, str]:
    count = len(evidence.gap)
    if not (evidence.rise.any() or evidence.fall.any()):
        return "holds", _EXACT
    enough = max(_SHARE * evidence.relative, _TOLERANCES * evidence.pooled.tolerance)
    if math.isinf(detectable):
        return "inconclusive", "The data could not have shown it wrong. More runs may decide it."
    basis = f"A reference wrong by {_size(evidence, detectable)} would have failed"
    basis += f", on {count} points together." if count > 1 else "."
    noisy = Z * np.maximum(evidence.rise, evidence.fall) > _SHARE * np.abs(evidence.expected)
    if count > 1 and (vague := int((noisy & (evidence.expected != 0)).sum())):
        basis += f" Alone, {vague} of them could not tell an error of {_SHARE:.0%}."
    if detectable <= enough:
        return "holds", basis
    if not enough:
        return "inconclusive", f"{basis} An equality with 0 needs a tolerance to hold."
    return "inconclusive", f"{basis} It takes {_size(evidence, enough)} to hold: add runs."


def _inequality(claim: Claim, evidence: Evidence) -> tuple[Word, str]:
    (side,) = _AGAINST[claim.relation]
    furthest = side * evidence.gap + _CLEAR * evidence.towards(-side)
    if claim.relation in ("above", "below"):
        clear, rule = furthest < claim.tolerance, "clear of the reference"
        if (~clear & (evidence.rise == 0) & (evidence.fall == 0)).any():
            return "fails", "The two sides are equal, with no sampling error."
    else:
        margin = np.maximum(_SHARE * np.abs(evidence.expected), _TOLERANCES * claim.tolerance)
        clear = furthest <= np.maximum(margin, evidence.slack)
        rule = "on the right side of the reference, or close to it"
    if not (evidence.rise.any() or evidence.fall.any()):
        return "holds", _EXACT
    basis = f"The 99% interval is {rule}{_at(int(clear.sum()), len(clear))}."
    if clear.all():
        return "holds", basis
    unclear = f"The 99% interval is not {rule}{_at(int((~clear).sum()), len(clear))}."
    return "inconclusive", f"{unclear} More runs may decide it."


def _decide(
    claim: Claim, evidence: Evidence, against: NDArray[np.bool_], missing: int, detectable: float
) -> tuple[Word, str]:
    total = len(against) + missing
    if against.any():
        return "fails", f"It is contradicted{_at(int(against.sum()), total)}."
    if any(map(evidence.pool_contradicts, _AGAINST[claim.relation])):
        off = _size(evidence, abs(evidence.pooled.error))
        return "fails", f"Taken together, the measurements are {off} from the reference."
    if missing:
        return "inconclusive", f"A value is missing{_at(missing, total)}."
    if claim.relation == "equals":
        return _equality(evidence, detectable)
    return _inequality(claim, evidence)


def _misfits(claim: Claim, evidence: Evidence) -> NDArray[np.float64]:
    """How badly each point fits: for an equality, its gap beyond its own interval."""
    if claim.relation == "equals":
        own = np.where(evidence.gap > 0, evidence.fall, evidence.rise)
        return np.nan_to_num(np.abs(evidence.gap) - Z * own)
    (side,) = _AGAINST[claim.relation]
    return np.nan_to_num(side * evidence.gap + _CLEAR * evidence.towards(-side))


def _compared(
    claim: Claim, row: Row, axes: list[str], expected: Estimate, contradicts: bool, place: int
) -> Comparison:
    measured, sampled = row.read(claim.measure), claim.measure in row.summary.estimates
    ends = (measured.low, measured.high) if sampled else (math.nan, math.nan)
    point = ", ".join(f"{axis} = {row.swept[axis]}" for axis in axes if row.swept[axis] is not None)
    return Comparison(point, expected.value, measured.value, *ends, contradicts, place)


def check_claim(claim: Claim, rows: list[Row], axes: list[str]) -> Judgement:
    """The verdict on a claim, over the rows that it selects."""
    places = [place for place, row in enumerate(rows) if selects(claim.where, row.swept)]
    chosen = [rows[place] for place in places]
    pairs = [(row.read(claim.measure), _reference(claim, row, rows, axes)) for row in chosen]
    known = np.array([not math.isnan(own.value - other.value) for own, other in pairs])
    evidence = weigh([pair for pair, has in zip(pairs, known, strict=True) if has], claim.tolerance)
    against, misfits = np.zeros(len(pairs), dtype=bool), np.full(len(pairs), math.inf)
    against[known] = np.any([evidence.contradictions(s) for s in _AGAINST[claim.relation]], axis=0)
    misfits[known] = _misfits(claim, evidence)
    equality = claim.relation == "equals" and bool(known.any())
    detectable = evidence.detectable() if equality else math.inf
    word, basis = _decide(claim, evidence, against[known], int((~known).sum()), detectable)

    comparisons = [
        _compared(claim, rows[place], axes, expected, bool(contradicts), place)
        for place, (_, expected), contradicts in zip(places, pairs, against, strict=True)
    ]
    worst = comparisons[np.lexsort((misfits, against))[-1]]
    verdict = Verdict(
        claim=claim.text,
        source=claim.source,
        measure=claim.measure,
        relation=claim.relation,
        expected=worst.expected,
        tolerance=claim.tolerance,
        measured=worst.measured,
        measured_low=worst.measured_low,
        measured_high=worst.measured_high,
        points=len(chosen),
        worst_point=worst.point,
        verdict=word,
        basis=basis,
        worst_row=worst.row,
    )
    if equality and evidence.relative:
        error, up, down, _ = evidence.pooled
        verdict = replace(
            verdict,
            pooled_error=error,
            pooled_error_low=error - Z * down,
            pooled_error_high=error + Z * up,
            detectable_error=detectable if math.isfinite(detectable) else math.nan,
        )
    return Judgement(verdict, comparisons)
