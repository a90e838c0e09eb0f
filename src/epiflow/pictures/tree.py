"""Who infected whom, against time: a row for each case, coloured by its states."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from epiflow.figures import style
from epiflow.figures.canvas import Canvas
from epiflow.pictures.history import History
from epiflow.pictures.lineage import NO_PARENT, Lineage, lineage_of
from epiflow.pictures.marks import MOST_NAMES, name_of
from epiflow.pictures.part import NODES
from epiflow.pictures.picture import Panel, Picture

_LINK = "#5b6168"


def _spells(
    history: History, events: NDArray[Any], cases: Lineage, end: float
) -> dict[int, list[Any]]:
    """By state that has the infection: a stroke for each stay of a case in it."""
    row_at = dict(zip(cases.events.tolist(), cases.rows().tolist(), strict=True))
    theirs = np.flatnonzero(np.isin(events["node"], events["node"][cases.events]))
    strokes: dict[int, list[Any]] = defaultdict(list)
    going_on: dict[int, list[Any]] = {}
    for place, event in zip(theirs.tolist(), events[theirs], strict=True):
        time, row = min(event["time"], end), row_at.get(place)
        if stroke := going_on.pop(event["node"], None):
            row = stroke[0][1]
            stroke[1] = (time, row)
        if row is not None and history.carrying[event["after"]] and event["time"] <= end:
            going_on[event["node"]] = stroke = [(time, row), (end, row)]
            strokes[event["after"]].append(stroke)
    return strokes


def _draw_links(axes: Axes, times: Any, cases: Lineage, width: float) -> None:
    rows, caught = cases.rows(), cases.parents != NO_PARENT
    tops, bottoms = rows[cases.parents[caught]], rows[caught]
    axes.vlines(times[caught], tops, bottoms, color=_LINK, linewidth=min(0.8, 0.3 + 0.2 * width))
    look: dict[str, Any] = {"color": style.INK, "zorder": 4, "clip_on": False}
    axes.plot(times[~caught], rows[~caught], "o", markersize=min(4.5, 1.8 + width), **look)


def _cut_note(every: Lineage, family: Lineage, shown: Lineage, end: float) -> list[str]:
    if len(shown) == len(every):
        return []
    until = f", up to time {end:.4g}" if len(shown) < len(family) else ""
    which = "the earliest"
    if len(family) < len(every):
        roots = f"{len(family.roots):,} of the {len(every.roots):,} first cases or imports"
        which = f"{roots}, with their {'earliest ' if until else ''}descendants"
    return [f"Only {len(shown):,} of the {len(every):,} cases are drawn: {which}{until}."]


def _draw(canvas: Canvas, panel: Panel, inches: float) -> list[str]:
    plot, axes, history = canvas.plot, panel.series.axes, panel.history()
    end, most = plot.time or history.end, plot.max_nodes or NODES
    events = history.events(end)
    every = lineage_of(events, history.carrying)
    family = every.of_few_roots(most)
    cases = family.select(np.arange(min(most, len(family))))
    times = events["time"][cases.events]
    end = float(times[-1]) or end if len(cases) < len(family) else end
    width = min(3.5, 0.62 * 72 * inches / (len(cases) + 2))
    for state, strokes in sorted(_spells(history, events, cases, end).items()):
        label, color = history.states[state].label, history.states[state].color
        axes.add_collection(LineCollection(strokes, colors=color, linewidths=width, zorder=3))
        canvas.explain(label, first=True, color=color, linewidth=3)
    _draw_links(axes, times, cases, width)
    axes.set(xlim=(-0.015 * end, 1.01 * end), ylim=(1.01 * len(cases), -1 - 0.01 * len(cases)))
    named = cases if len(cases) <= MOST_NAMES else cases.select(np.arange(0))
    names = [name_of(history.labels[node]) for node in events["node"][named.events].tolist()]
    axes.set_yticks(named.rows(), names, size=8)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    notes = panel.own([*history.notes(), *_cut_note(every, family, cases, end)])
    panel.add_title(f"Run {history.run}" + ("" if len(cases) else ", with no case"))
    return notes


def tree(canvas: Canvas, panels: list[Panel]) -> Picture:
    """One tree, or one for each first case, at each grid point."""
    rows, columns = canvas.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    inches = 4.6
    canvas.figure.set_size_inches(max(6.0, 3.3 * columns), rows * (inches + 0.7))
    notes = [note for panel in panels for note in _draw(canvas, panel, inches)]
    link = Line2D([], [], color=_LINK, marker="|", markersize=9, linestyle="none")
    canvas.explain("Passed on, downwards", link)
    canvas.explain("First case or import", marker="o", linestyle="none")
    return Picture(canvas.finish("Time", "Cases"), notes)
