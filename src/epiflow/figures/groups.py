"""The fraction ever infected in each group of nodes."""

from typing import Any

import pandas as pd
from matplotlib.patches import Patch

from epiflow.analysis.spacing import evenly
from epiflow.figures import style
from epiflow.figures.canvas import Canvas, Series, matching
from epiflow.figures.style import literal
from epiflow.figures.tables import Tables

_MOST_NAMES = 40
_RUNS = {"mean_size": "all runs", "final_size": "major outbreaks"}


def draw_groups(
    canvas: Canvas, parts: list[tuple[Series, pd.DataFrame]], measure: str, attribute: str
) -> Any:
    """A bar for each group of each series, with its interval."""
    names = pd.Index(dict.fromkeys(x for _, rows in parts for x in rows["group"].fillna("(none)")))
    width = 0.8 / len({series.shift for series, _ in parts})
    for series, rows in parts:
        x = names.get_indexer(rows["group"].fillna("(none)")) + 0.8 * series.shift
        if len(names) <= _MOST_NAMES:
            series.axes.bar(x, rows[measure], 0.92 * width, color=series.color, alpha=0.8)
        else:
            series.axes.plot(x, rows[measure], ".", color=series.color, markersize=2)
        ends = rows[f"{measure}_low"], rows[f"{measure}_high"]
        series.axes.vlines(x, *ends, color=style.INK, linewidth=min(0.9, 40 / len(names)))
        if (predicted := rows.get(f"theory_{measure}")) is not None and predicted.notna().any():
            look: dict[str, Any] = {"linestyle": "none", "marker": "x", "color": style.INK}
            series.axes.plot(x, predicted, markersize=min(5, 200 / len(names)), **look)
            canvas.explain("Theory", **look)
    picks = evenly(len(names), _MOST_NAMES)
    labels = [literal(str(names[place])[:24]) for place in picks]
    crowded = len(labels) * (max(map(len, labels)) + 1) > (64 if len(canvas.axes) == 1 else 32)
    for panel in canvas.axes:
        panel.set_xticks(picks, labels, rotation=90 * crowded, fontsize=8 if crowded else 9)
    canvas.axes[0].set_ylim(bottom=0)
    canvas.explain(f"Mean of {_RUNS[measure]}, 95% interval", Patch(color=style.FAINT, alpha=0.8))
    return canvas.finish(attribute, "Fraction ever infected")


def groups(canvas: Canvas, tables: Tables) -> Any:
    """The figure of `groups.csv`."""
    table = tables.read("groups")
    parts = [(series, matching(table, series.point)) for series in canvas.series()]
    return draw_groups(canvas, parts, str(canvas.plot.measure), canvas.layout.group_by)
