"""The plots `time_course` and `survival`, which have time on their x axis.

In a time course, "state" stands for any column that can be drawn: a role such as `infected`, a
state that the user named (`state_A`), or `new_infections`.
"""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from epiflow.analysis.predictions import BEST, curve_column
from epiflow.figures import style
from epiflow.figures.activity import ActivityStrips
from epiflow.figures.canvas import Canvas, Series, matching
from epiflow.figures.tables import TableReader
from epiflow.scenario.description import ROLES
from epiflow.theory.curves import CURVES

_MARKERS_PER_CURVE = 25
"""About how many of the recorded times get a marker."""
SURVIVAL_LABELS = ("Time", "Fraction of runs not extinct")


def default_states(table: pd.DataFrame) -> list[str]:
    """The columns that a time course shows by default: the user's own states, or else the roles."""
    named = [name for name in table if name.startswith("state_") and f"{name}_low" in table]
    return named or [role for role in ROLES if role in table or f"theory_{role}" in table]


def _draw_mean(
    canvas: Canvas, series: Series, rows: pd.DataFrame, column: str, color: Any, joined: bool
) -> None:
    """Draw a mean as markers in a 95% band, and as a line too if it is to be `joined`."""
    low, high = rows[f"{column}_low"], rows[f"{column}_high"]
    series.axes.fill_between(rows["time"], low, high, color=color, alpha=0.25, linewidth=0)
    marked = rows.iloc[:: max(1, len(rows) // _MARKERS_PER_CURVE)]
    series.axes.plot(
        marked["time"], marked[column], series.marker, color=color, markersize=3, zorder=4
    )
    if joined:
        series.axes.plot(rows["time"], rows[column], color=color, linewidth=0.7)
    runs = "major outbreaks" if canvas.plot.major_only else "all runs"
    canvas.add_to_legend(f"Mean of {runs}, 95% band", marker="o", markersize=3, linestyle="none")


def draw_state(
    canvas: Canvas,
    series: Series,
    rows: pd.DataFrame,
    state: str,
    color: Any,
    theory_kinds: dict[str, str],
) -> None:
    """Draw one state's simulated mean, and each predicted course of it.

    `theory_kinds` says, by curve, whether the prediction is a limit or an approximation.
    """
    columns = {curve: curve_column(f"theory_{state}", curve) for curve in (BEST, *CURVES)}
    predicted = {curve: rows[column] for curve, column in columns.items() if column in rows}
    mean = f"major_{state}" if canvas.plot.major_only else state
    if f"theory_{mean}" in rows and rows[f"theory_{mean}"].notna().any():
        predicted[BEST] = rows[f"theory_{mean}"]
    if mean in rows and rows[mean].notna().any():
        # A solid line means theory wherever there is any, so the mean gets one only if not.
        no_theory = BEST not in predicted or predicted[BEST].isna().all()
        _draw_mean(canvas, series, rows, mean, color, joined=no_theory)
    comparisons = [curve for curve in predicted if curve != BEST]
    for curve, values in predicted.items():
        if values.isna().all():
            continue
        dashes = style.DASHES[comparisons.index(curve) % len(style.DASHES)] if curve else "-"
        series.axes.plot(
            rows["time"], values, color=color, linestyle=dashes, linewidth=1.1, zorder=3
        )
        name = CURVES[curve].label if curve else "Theory"
        canvas.add_to_legend(f"{name} ({theory_kinds[curve]})", linestyle=dashes)


def _states_to_draw(canvas: Canvas, table: pd.DataFrame) -> list[str]:
    """The columns for the plot's `states`. By default, several series show only the infected."""
    # A user's state that is called `new_infections` takes that name over; a role keeps its own.
    built_in = {*ROLES, "new_infections"} - (canvas.layout.roles.keys() - set(ROLES))
    asked = [name if name in built_in else f"state_{name}" for name in canvas.plot.states or ()]
    return asked or (default_states(table) if canvas.single_color else ["infected"])


def _single_runs(canvas: Canvas, tables: TableReader, states: list[str]) -> pd.DataFrame | None:
    """The counts over time of the runs that `show_runs` asks for, or None if there are none."""
    count = canvas.plot.show_runs
    if not (count and canvas.points["runs"].any()):
        return None
    runs = tables.first_runs("trajectories", count)
    if "new_infections" in states:  # the two tables have the same rows in the same order
        runs["new_infections"] = tables.first_runs("incidence", count)["new_infections"]
    return runs


def _draw_single_runs(canvas: Canvas, series: Series, fractions: pd.DataFrame, color: Any) -> None:
    """Draw a thin line for each column of `fractions`, and more faintly if there are many."""
    alpha = max(0.12, min(0.6, 3 / canvas.plot.show_runs))
    series.axes.plot(
        fractions.index, fractions.to_numpy(), color=color, linewidth=0.4, alpha=alpha, zorder=1
    )
    canvas.add_to_legend("Single runs", linewidth=0.4)


def _y_label(table: pd.DataFrame, states: list[str]) -> str:
    if states == ["new_infections"]:
        step = table["time"].iloc[1] - table["time"].iloc[0]
        return f"New infections (fraction of nodes) in each time step of {step:.4g}"
    what = states[0].replace("state_", "in ", 1) if len(states) == 1 else "of nodes"
    return f"Fraction {what}"


def _set_log_scales(canvas: Canvas) -> None:
    for panel in canvas.axes:
        if canvas.plot.log_x:
            panel.set_xscale("log", nonpositive="mask")
        if canvas.plot.log_y and panel.dataLim.ymax > 0:
            panel.set_yscale("log", nonpositive="mask")


def time_course(canvas: Canvas, tables: TableReader) -> Figure:
    """Plot the fraction in each state over time. With one series, colours tell the states apart."""
    table = tables.read("time_course")
    states = _states_to_draw(canvas, table)
    single_runs = _single_runs(canvas, tables, states)
    colors = style.state_colors(states, canvas.layout.roles)
    theory_kinds = {
        curve: tables.theory_kind(curve_column("theory_time_course", curve))
        for curve in (BEST, *CURVES)
    }
    strips = ActivityStrips(canvas)
    for series in canvas.series():
        summary = matching(canvas.points, series.selection).iloc[0]
        rows = matching(table, series.point)
        strips.add(series, rows, summary)
        for state in states:
            color = colors[state] if canvas.single_color else series.color
            if canvas.single_color and len(states) > 1:
                canvas.add_to_legend(style.state_label(state), Patch(color=color), first=True)
            if single_runs is not None and state in single_runs:
                runs = matching(single_runs, series.point)
                counts = runs.pivot(index="time", columns="run", values=state)
                _draw_single_runs(canvas, series, counts / summary["nodes"], color)
            draw_state(canvas, series, rows, state, color, theory_kinds)
    _set_log_scales(canvas)
    strips.draw()
    return canvas.finish("Time", _y_label(table, states))


def draw_survival(canvas: Canvas, series: Series, rows: pd.DataFrame) -> None:
    """Draw one Kaplan-Meier curve with its band. A tick marks where runs were censored."""
    if rows.empty:
        return
    low, high = rows["survival_low"], rows["survival_high"]
    series.axes.fill_between(
        rows["time"], low, high, step="post", color=series.color, alpha=0.2, linewidth=0
    )
    series.axes.step(rows["time"], rows["survival"], where="post", color=series.color)
    canvas.add_to_legend("Kaplan–Meier, 95% band", Patch(color=style.FAINT, alpha=0.5))
    if (last := rows.iloc[-1])["survival"] > 0:
        series.axes.plot(last["time"], last["survival"], "|", color=series.color, markersize=9)
        canvas.add_to_legend("Censored at max_time", marker="|", markersize=9, linestyle="none")


def survival(canvas: Canvas, tables: TableReader) -> Figure:
    """Plot the chance that the infection has not yet died out, against time."""
    table = tables.read("survival")
    for series in canvas.series():
        draw_survival(canvas, series, matching(table, series.point))
    _set_log_scales(canvas)
    return canvas.finish(*SURVIVAL_LABELS)
