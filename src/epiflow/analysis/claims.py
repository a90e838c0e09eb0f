"""Verdicts on claims, allowing for sampling error and for the stated tolerance.

A claim fails when some point contradicts it by more than sampling error explains: the chance of
that for a true claim is about 1 in 1,000, however many points it covers. `above` and `below` hold
only when every point clears its 99% interval. Otherwise a claim is inconclusive.
"""

import math
from dataclasses import dataclass

from scipy import special

from epiflow.analysis.estimate import Estimate, exactly
from epiflow.analysis.intervals import Z
from epiflow.analysis.summary import Row
from epiflow.study.claims import Claim
from epiflow.study.columns import theory_column
from epiflow.study.sweeps import same_value, selects

_FALSE_ALARM = 0.001
_CLEAR = float(special.ndtri(0.995))
_SEVERITY = ("holds", "inconclusive", "fails")


@dataclass(frozen=True)
class Verdict:
    """A row of `claims.csv`. The values are those at the grid point that fits worst."""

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
    verdict: str


def _scaled(estimate: Estimate, times: float) -> Estimate:
    low, high = (end * times for end in (estimate.low, estimate.high)[:: -1 if times < 0 else 1])
    return Estimate(estimate.value * times, estimate.se * abs(times), low, high)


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


def _judge(claim: Claim, measured: Estimate, expected: Estimate, z: float) -> tuple[str, float]:
    """A point's verdict, and how badly it fits."""
    gap = measured.value - expected.value
    if math.isnan(gap):
        return "inconclusive", math.inf
    # Standard errors of the gap, upward and downward; an interval need not be symmetric.
    up = math.hypot(measured.high - measured.value, expected.value - expected.low) / Z
    down = math.hypot(measured.value - measured.low, expected.high - expected.value) / Z
    slack, relation = claim.tolerance + 1e-12 * abs(expected.value), claim.relation
    if relation in ("above", "at_least") or (relation == "equals" and gap < 0):
        gap, up, down = -gap, down, up
    # Now a positive gap counts against the claim.
    if gap - z * down > slack:
        return "fails", gap
    if relation in ("above", "below"):
        if gap + _CLEAR * up < claim.tolerance:
            return "holds", gap
        return "fails" if up == down == 0 else "inconclusive", gap
    return "inconclusive" if math.isnan(down) and gap > slack else "holds", gap


def check_claim(claim: Claim, rows: list[Row], axes: list[str]) -> Verdict:
    """The verdict on a claim, with the values at the grid point that fits it worst."""
    chosen = [row for row in rows if selects(claim.where, row.swept)]
    z = -float(special.ndtri(_FALSE_ALARM / 2 / len(chosen)))
    reference = claim.reference
    column = reference.column or claim.measure
    column = theory_column(claim.measure) if column == "theory" else column
    judged = []
    for row in chosen:
        measured, partner = row.read(claim.measure), _partner(claim, row, rows, axes)
        if reference.value is not None:
            expected = exactly(reference.value)
        else:
            expected = partner.read(column) if partner else Estimate()
        expected = _scaled(expected, reference.times)
        verdict, misfit = _judge(claim, measured, expected, z)
        judged.append(((_SEVERITY.index(verdict), misfit), verdict, row, measured, expected))
    _, verdict, row, measured, expected = max(judged, key=lambda entry: entry[0])
    sampled = claim.measure in row.summary.estimates
    return Verdict(
        claim=claim.text,
        source=claim.source,
        measure=claim.measure,
        relation=claim.relation,
        expected=expected.value,
        tolerance=claim.tolerance,
        measured=measured.value,
        measured_low=measured.low if sampled else math.nan,
        measured_high=measured.high if sampled else math.nan,
        points=len(chosen),
        worst_point=", ".join(
            f"{axis} = {row.swept[axis]}" for axis in axes if row.swept[axis] is not None
        ),
        verdict=verdict,
    )
