"""Time courses and survival curves."""

from typing import Any

import pandas as pd
from matplotlib.patches import Patch

from epiflow.figures import style
from epiflow.figures.activity import Activity
from epiflow.figures.canvas import Canvas, Series, matching
from epiflow.figures.tables import Tables
from epiflow.scenario.description import ROLES
from epiflow.theory.curves import CURVES

_MARKS = 25


def states_in(table: pd.DataFrame) -> list[str]:
    """The columns that a time course shows by default: the user's own states, or else the roles."""
    named = [name for name in table if name.startswith("state_") and f"{name}_low" in table]
    return named or [role for role in ROLES if role in table or f"theory_{role}" in table]


def draw_state(
    canvas: Canvas,
    series: Series,
    rows: pd.DataFrame,
    state: str,
    color: Any,
    kinds: dict[str, str],
) -> None:
    """One state's mean with its band, and each predicted course."""
    mean = f"major_{state}" if canvas.plot.major_only else state
    predicted = [name for name in ("", *CURVES) if f"theory_{state}_{name}".rstrip("_") in rows]
    if mean in rows and rows[mean].notna().any():
        series.axes.fill_between(
            rows["time"],
            rows[f"{mean}_low"],
            rows[f"{mean}_high"],
            color=color,
            alpha=0.25,
            linewidth=0,
        )
        marked = rows.iloc[:: max(1, len(rows) // _MARKS)]
        series.axes.plot(
            marked["time"], marked[mean], series.marker, color=color, markersize=3, zorder=4
        )
        if "" not in predicted or rows[f"theory_{state}".rstrip("_")].isna().all():
            series.axes.plot(rows["time"], rows[mean], color=color, linewidth=0.7)
        runs = "major outbreaks" if canvas.plot.major_only else "all runs"
        canvas.explain(f"Mean of {runs}, 95% band", marker="o", markersize=3, linestyle="none")
    for name in predicted:
        values = rows[f"theory_{state}_{name}".rstrip("_")]
        if values.notna().any():
            dashes = (
                style.DASHES[[other for other in predicted if other].index(name) % 4]
                if name
                else "-"
            )
            series.axes.plot(
                rows["time"], values, color=color, linestyle=dashes, linewidth=1.1, zorder=3
            )
            canvas.explain(
                f"{CURVES[name].label if name else 'Theory'} ({kinds[name]})", linestyle=dashes
            )


def _single_runs(canvas: Canvas, tables: Tables, states: list[str]) -> pd.DataFrame | None:
    count = canvas.plot.show_runs
    if not (count and canvas.points["runs"].any()):
        return None
    runs = tables.first_runs("trajectories", count)
    if "new_infections" in states:
        runs["new_infections"] = tables.first_runs("incidence", count)["new_infections"]
    return runs


def time_course(canvas: Canvas, tables: Tables) -> Any:
    """The fraction in each state over time."""
    plot, table = canvas.plot, tables.read("time_course")
    plain = {*ROLES, "new_infections"} - (canvas.layout.roles.keys() - set(ROLES))
    asked = [state if state in plain else f"state_{state}" for state in plot.states or ()]
    states = asked or (states_in(table) if canvas.single_color else ["infected"])
    single = _single_runs(canvas, tables, states)
    colors = style.state_colors(states, canvas.layout.roles)
    kinds = {name: tables.kind(f"theory_time_course_{name}".rstrip("_")) for name in ("", *CURVES)}
    activity = Activity(canvas)
    for series in canvas.series():
        summary = matching(canvas.points, series.selection).iloc[0]
        nodes = summary["nodes"]
        activity.add(series, matching(table, series.point), summary)
        for state in states:
            color = colors[state] if canvas.single_color else series.color
            if canvas.single_color and len(states) > 1:
                canvas.explain(style.state_label(state), Patch(color=color), first=True)
            if single is not None and state in single:
                lines = (
                    matching(single, series.point).pivot(index="time", columns="run", values=state)
                    / nodes
                )
                series.axes.plot(
                    lines.index,
                    lines.to_numpy(),
                    color=color,
                    linewidth=0.4,
                    alpha=max(0.12, min(0.6, 3 / plot.show_runs)),
                    zorder=1,
                )
                canvas.explain("Single runs", linewidth=0.4)
            draw_state(canvas, series, matching(table, series.point), state, color, kinds)
    _scale(canvas)
    activity.draw()
    if states == ["new_infections"]:
        step = table["time"].iloc[1] - table["time"].iloc[0]
        return canvas.finish(
            "Time", f"New infections (fraction of nodes) in each time step of {step:.4g}"
        )
    what = states[0].replace("state_", "in ", 1) if len(states) == 1 else "of nodes"
    return canvas.finish("Time", f"Fraction {what}")


def _scale(canvas: Canvas) -> None:
    for panel in canvas.axes:
        if canvas.plot.log_x:
            panel.set_xscale("log", nonpositive="mask")
        if canvas.plot.log_y and panel.dataLim.ymax > 0:
            panel.set_yscale("log", nonpositive="mask")


def draw_survival(canvas: Canvas, series: Series, rows: pd.DataFrame) -> None:
    """One Kaplan-Meier curve with its band; a tick marks where runs were censored."""
    if rows.empty:
        return
    series.axes.fill_between(
        rows["time"],
        rows["survival_low"],
        rows["survival_high"],
        step="post",
        color=series.color,
        alpha=0.2,
        linewidth=0,
    )
    series.axes.step(rows["time"], rows["survival"], where="post", color=series.color)
    canvas.explain("Kaplan–Meier, 95% band", Patch(color=style.FAINT, alpha=0.5))
    if (last := rows.iloc[-1])["survival"] > 0:
        series.axes.plot(last["time"], last["survival"], "|", color=series.color, markersize=9)
        canvas.explain("Censored at max_time", marker="|", markersize=9, linestyle="none")


def survival(canvas: Canvas, tables: Tables) -> Any:
    """The chance that the infection is still there."""
    table = tables.read("survival")
    for series in canvas.series():
        draw_survival(canvas, series, matching(table, series.point))
    _scale(canvas)
    return canvas.finish("Time", "Fraction of runs not extinct")
