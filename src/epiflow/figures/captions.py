"""The notes that belong under a figure or a table, and the grid points at which each applies.

A summary holds each grid point's notes in its columns `note` and `theory_note`. Here the points
that share a note are gathered into one sentence. One kind of note also changes which figures are
shown: that `major_fraction` does not separate minor from major outbreaks.
"""

from collections import defaultdict
from collections.abc import Callable

import pandas as pd

from epiflow.analysis.predictions import curve_of_column
from epiflow.figures.canvas import rows_where
from epiflow.figures.levels import level_labels
from epiflow.figures.phrases import setting_phrase
from epiflow.scenario import notes
from epiflow.study.figures import FigureLayout
from epiflow.study.plots import Plot

_MEASURE_OF_TYPE = {"runs": "final_size", "survival": "mean_extinction_time"}
"""For types of plot that name no measure, the measure whose notes bear on them."""
_MAX_LISTED_LEVELS = 3


def _levels_in_words(values: pd.Series, labels: dict[object, str]) -> str:
    """Some levels of one key: a range if they are numbers, and otherwise the first few."""
    if values.dtype.kind in "if" and values.nunique() > 1:
        return f"{labels[values.min()]} to {labels[values.max()]}"
    listed = " or ".join(labels[x] for x in values.drop_duplicates().tolist()[:_MAX_LISTED_LEVELS])
    return f"{listed} or others" if values.nunique() > _MAX_LISTED_LEVELS else listed


def _where(summary: pd.DataFrame, rows: list[int], layout: FigureLayout) -> str:
    """A prefix such as "At 2 of 3 points (infection rate 1 to 1.5): ", unless `rows` are all.

    A key is mentioned only if the rows leave out some of its levels.
    """
    if len(rows) == len(summary):
        return ""
    phrases = []
    for key in layout.axes:
        values = summary.loc[rows, key].dropna()
        if values.empty or values.nunique() == summary[key].nunique():
            continue
        labels = level_labels(summary, key)
        levels = _levels_in_words(values, labels)
        phrases.append(setting_phrase(key, layout.labels[key], levels, among=labels.keys()))
    detail = f" ({', '.join(phrases)})" if phrases else ""
    return f"At {len(rows)} of {len(summary)} points{detail}: "


def _sentences(
    summary: pd.DataFrame, layout: FigureLayout, wanted: Callable[[str], bool]
) -> list[str]:
    """A sentence for each note on these rows that is `wanted`, with the points that have it."""
    rows_of_note = defaultdict(list)
    for row, on_runs, on_theory in summary[["note", "theory_note"]].itertuples():
        for note in dict.fromkeys([*notes.split(on_runs), *notes.split(on_theory)]):
            if wanted(note):
                rows_of_note[note].append(row)
    # That theory differs from the runs matters more than any caution that it might.
    ordered = sorted(rows_of_note, key=lambda note: note not in notes.DISAGREEMENTS.values())
    return [notes.sentence(_where(summary, rows_of_note[x], layout) + x) for x in ordered]


def note_sentences(
    summary: pd.DataFrame, layout: FigureLayout, measures: list[str] | None = None
) -> list[str]:
    """A sentence for each note on these rows, or only for the notes that bear on `measures`."""

    def wanted(note: str) -> bool:
        return measures is None or any(notes.applies_to(note, name) for name in measures)

    return _sentences(summary, layout, wanted)


def disagreement_sentences(summary: pd.DataFrame, layout: FigureLayout) -> list[str]:
    """A sentence for each measure in which runs and theory differ on some of these rows."""
    return _sentences(summary, layout, lambda note: note in notes.DISAGREEMENTS.values())


def caption_notes(summary: pd.DataFrame, layout: FigureLayout, plot: Plot) -> list[str]:
    """The notes that bear on what one figure shows, at the grid points that it shows."""
    subject = plot.measure or _MEASURE_OF_TYPE.get(plot.type, plot.type)
    if plot.type == "groups" and subject == "mean_size":
        subject = "groups"
    if curve_of_column(subject):
        # A note on a particular measure is about the runs or the best prediction, and not about a
        # comparison curve. The empty subject keeps only the notes that bear on everything.
        subject = ""
    return note_sentences(rows_where(summary, plot.where), layout, [subject])


def unclear_share(summary: pd.DataFrame) -> float:
    """The share of grid points where `major_fraction` fails to separate minor and major runs."""
    unclear = sum(not notes.CUTOFF_NOTES.isdisjoint(notes.split(cell)) for cell in summary["note"])
    return unclear / len(summary)


def plots_to_show(summary: pd.DataFrame, layout: FigureLayout) -> list[Plot]:
    """The layout's plots, and its plot of the mean size if `major_fraction` is anywhere unclear.

    The mean size needs no cut-off, so it comes first if the cut-off is unclear at most points.
    """
    share, mean_size = unclear_share(summary), layout.mean_size
    if not mean_size or not share:
        return layout.plots
    return [mean_size, *layout.plots] if share > 0.5 else [*layout.plots, mean_size]
