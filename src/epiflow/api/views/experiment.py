"""The view of one experiment's `Tables`: what it has, and an excerpt of its summary."""

from collections import Counter
from typing import Any

import pandas as pd

from epiflow.analysis.spacing import evenly_spaced
from epiflow.api.stored_tables import (
    Tables,
    claims_with_verdict,
    count_notes,
    manifest_of,
    name_of,
    network_warnings,
    stored_summary,
)
from epiflow.display.view import View, counted
from epiflow.errors import InputError
from epiflow.report.cells import format_interval, format_number
from epiflow.scenario import notes

_MAX_ROWS = 10
_MAX_ESTIMATES = 2
_ESTIMATES = (
    "threshold",
    "averted",
    "metastable_density",
    "final_size",
    "outbreak_probability",
    "mean_size",
    "median_extinction_time",
)
"""The estimates that may be shown, with the most telling first."""
_PREDICTIONS = ("final_size", "metastable_density", "threshold", "r0")
"""The predictions that are shown for an experiment without estimates."""
_VERDICT_WORDS = {"holds": "hold", "fails": "fail", "inconclusive": "inconclusive"}


def describe_size(summary: pd.DataFrame) -> str:
    """The numbers of grid points and of runs, as a phrase."""
    runs = int(summary["runs"].max())
    return (
        f"{counted(len(summary), 'grid point')}, {counted(runs, 'run') if runs else 'no runs'} each"
    )


def count_verdicts(*experiments: Tables) -> str:
    """How many of the experiments' claims have each verdict: "3 hold, 1 fail"."""
    counts = {
        word: sum(len(claims_with_verdict(tables, verdict)) for tables in experiments)
        for verdict, word in _VERDICT_WORDS.items()
    }
    return ", ".join(f"{count} {word}" for word, count in counts.items() if count)


def _with_count(note: str, count: int, points: int) -> str:
    return note + (f" (at {count:,} of {points:,} grid points)" if count < points else "")


def cautions(tables: Tables) -> list[str]:
    """The failing claims, the measures that theory differs in, and the networks' warnings."""
    failing = [f"a claim fails: {claim}" for claim in claims_with_verdict(tables, "fails")]
    summary = stored_summary(tables)
    differing = [
        _with_count(note, count, len(summary))
        for note, count in count_notes(summary, "note").items()
        if note in notes.DISAGREEMENTS.values()
    ]
    return failing + differing + network_warnings(tables)


def _has_values(summary: pd.DataFrame, column: str) -> bool:
    return column in summary and bool(summary[column].notna().any())


def _main_columns(summary: pd.DataFrame, note_counts: Counter[str]) -> list[str]:
    """The main estimates, each beside its theory; or the main predictions if there are no runs."""
    # Where minor and major outbreaks cannot be told apart, the mean size is the one to read.
    first = ["mean_size"] if notes.CUTOFF_NOTES & note_counts.keys() else []
    estimates = [x for x in dict.fromkeys([*first, *_ESTIMATES]) if _has_values(summary, x)]
    columns = [column for x in estimates[:_MAX_ESTIMATES] for column in (x, f"theory_{x}")]
    columns = columns or [f"theory_{name}" for name in _PREDICTIONS]
    return [column for column in columns if _has_values(summary, column)]


def _format_estimate(row: dict[str, Any], name: str) -> str:
    """A value, followed by its interval if it has one."""
    ends = format_interval(row.get(f"{name}_low"), row.get(f"{name}_high"))
    return f"{format_number(row[name])} {ends}".strip()


def _format_swept(value: Any) -> str:
    """The value of a swept key, with more digits than an estimate so that close points differ."""
    return (
        f"{value:,.10g}"
        if isinstance(value, float) and not pd.isna(value)
        else format_number(value)
    )


def _full_view(tables: Tables) -> View:
    summary, manifest = stored_summary(tables), manifest_of(tables)
    note_counts = count_notes(summary, "note") | count_notes(summary, "theory_note")
    columns = _main_columns(summary, note_counts)
    # A sweep over whole blocks may have a column such as `disease.type` that repeats `disease`.
    repeats = {f"{x}.type" for x in manifest.swept if summary[x].equals(summary.get(f"{x}.type"))}
    keys = [key for key in manifest.swept if key not in repeats]
    rows = [
        [_format_swept(row[key]) for key in keys] + [_format_estimate(row, x) for x in columns]
        for row in summary.iloc[evenly_spaced(len(summary), _MAX_ROWS)].to_dict("records")
    ]
    kinds = [f"{x}: {' or '.join(manifest.theory[x])}" for x in columns if x in manifest.theory]
    facts = [
        ("Tables", ", ".join(tables)),
        ("Claims", count_verdicts(tables)),
        ("Kind of theory", "; ".join(kinds)),
        ("From the summary", f"{len(rows)} of {counted(len(summary), 'row')}, [95% intervals]"),
    ]
    relevant_notes = [
        _with_count(note, count, len(summary))
        for note, count in note_counts.items()
        if any(notes.applies_to(note, name) for name in columns) or not columns
    ]
    title = f"Tables({name_of(tables)}: {describe_size(summary)})"
    return View(title, facts, [*keys, *columns], rows, [*cautions(tables), *relevant_notes])


def view_of(tables: Tables) -> View:
    """The names of the tables, and the main results at some grid points. No large table is read."""
    try:
        return _full_view(tables)
    except (InputError, KeyError) as error:
        facts = [("Tables", ", ".join(tables))]
        return View(f"Tables({name_of(tables)})", facts, notes=[str(error)])
