"""The table of an experiment's main numbers."""

from dataclasses import dataclass

import pandas as pd

from epiflow.analysis.spacing import evenly
from epiflow.figures.captions import unclear_share
from epiflow.figures.tables import Tables
from epiflow.report.cells import Cell, interval, number
from epiflow.report.contents import Entry
from epiflow.report.points import Points
from epiflow.study.columns import COLUMNS, column_label, theory_column

_MOST_ROWS = 24
_ALSO_SHOWN = {"final_size": "outbreak_probability"}
_TITLES = {
    frozenset({False, True}): "Simulation beside theory",
    frozenset({False}): "Simulated values",
    frozenset({True}): "Predicted values",
    frozenset(): "Grid points",
}
"""By whether the columns are theory."""


@dataclass(frozen=True)
class Table:
    """Simulation, theory or both, at up to 24 evenly spaced grid points."""

    title: str
    headings: list[Cell]
    rows: list[list[Cell]]
    points: int
    methods: list[str]


def _columns(summary: pd.DataFrame, entry: Entry) -> list[str]:
    measures = [plot.measure for plot in entry.layout.plots if plot.measure]
    if not measures:
        measures = ["final_size", "metastable_density"]
        measures += [] if entry.runs else ["theory_final_size"]
    measures += [_ALSO_SHOWN[name] for name in measures if name in _ALSO_SHOWN]
    if "outbreak_probability" in measures and (share := unclear_share(summary)):
        measures.insert(0 if share > 0.5 else len(measures), "mean_size")
    measures += [name for name in entry.costs if name.startswith(("active_time_", "moved_"))]
    names = dict.fromkeys(
        name for measure in measures for name in (measure, theory_column(measure))
    )
    return [name for name in names if name in summary and summary[name].notna().any()]


def table_of(tables: Tables, entry: Entry, points: Points) -> Table:
    """The measures that the figures show, and those that belong beside them."""
    summary, layout = tables.summary, entry.layout
    names = _columns(summary, entry)
    picks = evenly(len(summary), _MOST_ROWS)
    headings = [Cell(layout.labels[key]) for key in layout.axes]
    for name in names:
        origin = f"theory: {tables.kind(name)}" if name.startswith("theory_") else "simulated"
        headings.append(Cell(column_label(name), origin))
    swept = map(points.values, picks)
    rows = [
        [Cell(values.get(key, "")) for key in layout.axes]
        + [Cell(number(row[x]), interval(row.get(f"{x}_low"), row.get(f"{x}_high"))) for x in names]
        for values, row in zip(swept, summary.iloc[picks].to_dict("records"), strict=True)
    ]
    methods = [
        f"{COLUMNS.get(name, 'Time course')}: {kind} ({'; '.join(used)})"
        for name in (*names, "theory_time_course")
        for kind, used in tables.manifest.theory.get(name, {}).items()
    ]
    title = _TITLES[frozenset(name.startswith("theory_") for name in names)]
    return Table(title, headings, rows, len(summary), methods)
