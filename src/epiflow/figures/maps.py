"""Heat maps over two swept keys, and each node's probability of infection."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch

from epiflow.figures import style
from epiflow.figures.canvas import Canvas, Series, matching
from epiflow.figures.cut_cells import Cells, cut_cells
from epiflow.figures.style import literal, shown
from epiflow.figures.tables import Tables
from epiflow.study.columns import column_label

_EMPTY = "#d9d9d9"
_MOST_NAMES = 40


def _places(axis: Any, levels: Any, log: bool) -> tuple[Any, Any]:
    """The centres and edges of the cells along one axis."""
    if levels.dtype.kind not in "if":
        axis.set_ticks(range(len(levels)), [literal(shown(level), 16) for level in levels])
        return np.arange(len(levels)), np.arange(len(levels) + 1) - 0.5
    centres = levels.to_numpy(dtype=float)
    log = log and centres.min() > 0
    if log:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    even = np.log(centres) if log else centres
    ends = even[[0, -1]] if len(even) > 1 else even[0] + np.array([-0.5, 0.5])
    reach = (even[[0, -1]] - even[[1, -2]]) / 2 if len(even) > 1 else 0
    low, high = ends + reach
    edges = np.concatenate([[low], (even[1:] + even[:-1]) / 2, [high]])
    return centres, np.exp(edges) if log else edges


def _located(canvas: Canvas, tables: Tables) -> Any:
    """The ends of the contour's segments, if theory has located any."""
    if not tables.has("contours"):
        return None
    ends = matching(tables.read("contours"), {"plot": canvas.plot.name})
    return ends if len(ends) else None


def _draw_contour(canvas: Canvas, series: Series, cells: Cells, mesh: Any, located: Any) -> None:
    """Where theory has located it, or else interpolated between the cells."""
    plot, level, color = canvas.plot, canvas.plot.contour, style.COLORS[1]
    if located is not None and len(ends := matching(located, series.selection)):
        segments = ends[[plot.x, plot.y]].to_numpy(dtype=float).reshape(-1, 2, 2)
        patches = cut_cells(cells, segments, series.axes.get_xscale() == "log")
        patches.set(cmap=mesh.cmap, norm=mesh.norm)
        line = LineCollection(list(segments), colors=color, linewidths=1.5, capstyle="round")
        for each in (patches, line):
            series.axes.add_collection(each, autolim=False)
    elif min(cells.values.shape) > 1 and cells.values.min() < level < cells.values.max():
        series.axes.contour(*cells, [level], colors=color, linewidths=1.5)
    else:
        return
    canvas.explain(f"{column_label(str(plot.measure))} = {level:g}", color=color)


def heat_map(canvas: Canvas, tables: Tables) -> Any:
    """One column of the summary, in colour."""
    import seaborn  # slow to import, so only where it is used

    plot, measure = canvas.plot, str(canvas.plot.measure)
    canvas.points = points = canvas.points.assign(value=canvas.points.get(measure, np.nan)).astype(
        {"value": float}
    )
    values = points["value"][points["value"] > 0] if plot.log_y else points["value"].dropna()
    scale = (
        (LogNorm if plot.log_y else Normalize)(values.min(), values.max())
        if len(values)
        else Normalize(0, 1)
    )
    colors = seaborn.color_palette("mako_r", as_cmap=True).with_extremes(bad=_EMPTY)
    located = _located(canvas, tables)
    for series in canvas.series():
        cells = (
            matching(points, series.selection).groupby([plot.y, plot.x])["value"].first().unstack()
        )
        if cells.empty:
            continue
        x, x_edges = _places(series.axes.xaxis, cells.columns, bool(plot.log_x))
        y, y_edges = _places(series.axes.yaxis, cells.index, False)
        grid = np.ma.masked_invalid(cells.to_numpy())
        mesh = series.axes.pcolormesh(
            x_edges, y_edges, grid, cmap=colors, norm=scale, rasterized=True
        )
        if plot.contour is not None:
            _draw_contour(canvas, series, Cells(x, y, grid), mesh, located)
        if located is not None and min(grid.shape) > 1:
            # Beyond the outer grid points, nothing says where the contour goes.
            series.axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
        if grid.mask.any():
            missing = "No threshold" if measure.endswith("threshold") else "No value"
            canvas.explain(missing, Patch(color=_EMPTY))
    origin = ", theory" if measure.startswith("theory_") else ", simulated"
    canvas.figure.colorbar(mesh, ax=canvas.axes, label=literal(column_label(measure) + origin, 34))
    return canvas.finish(canvas.labels[str(plot.x)], canvas.labels[str(plot.y)])


def nodes(canvas: Canvas, tables: Tables) -> Any:
    """Nodes from the most to the least often infected."""
    table, every = tables.read("nodes"), list(canvas.series())
    for series in every:
        rows = matching(table, series.point).sort_values(
            "infection_probability", ascending=False, kind="stable"
        )
        rank = np.arange(1, len(rows) + 1)
        band = rows["infection_probability_low"], rows["infection_probability_high"]
        series.axes.fill_between(
            rank, *band, color=series.color, alpha=0.25, linewidth=0, rasterized=True
        )
        series.axes.plot(
            rank,
            rows["infection_probability"],
            color=series.color,
            marker="o" if len(rows) <= 100 else None,
            markersize=2.5,
        )
        if (predicted := rows.get("theory_infection_probability")) is not None:
            look: dict[str, Any] = {"linestyle": "none", "marker": "x" if len(rows) <= 100 else "."}
            color, size = (
                style.INK if len(every) == 1 else series.color,
                4 if len(rows) <= 100 else 1,
            )
            series.axes.plot(rank, predicted, color=color, markersize=size, rasterized=True, **look)
            canvas.explain("Theory (approximation)", **look)
        if len(every) == 1 and len(rows) <= _MOST_NAMES:
            series.axes.set_xticks(
                rank, [literal(str(name)[:24]) for name in rows["node"]], rotation=90, fontsize=8
            )
    canvas.axes[0].set_ylim(bottom=0)
    canvas.explain("Simulation, 95% band", Patch(color=style.FAINT, alpha=0.5))
    return canvas.finish("Nodes, by rank", "Probability of infection")
