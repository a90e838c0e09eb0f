"""The network at a time, with its nodes coloured by state, by risk or by an attribute."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epiflow.errors import InputError
from epiflow.figures.canvas import Canvas
from epiflow.networks.attributes import NO_VALUE
from epiflow.pictures import colors, marks
from epiflow.pictures.history import History
from epiflow.pictures.part import Part
from epiflow.pictures.picture import Panel, Picture
from epiflow.scenario.starts import outset
from epiflow.study.pictures import RISK, STATE, attribute_of, attribute_problem
from epiflow.study.plots import Plot

_INCHES = (4.8, 3.9, 3.1)
"""The side of a panel, where one, two or three stand side by side."""


@dataclass(frozen=True)
class _Drawn:
    """A panel whose nodes wait for their colours."""

    dots: Any
    values: Any
    order: list[str]
    """Of an attribute's values."""
    notes: list[str]


def _draw_edges(
    canvas: Canvas, axes: Any, history: History, part: Part, time: float | None
) -> None:
    """Without a time, those of the start, or all the pairs of a record."""
    timed, first = history.scenario.network.timed, part.first_pairs
    now = first if time is None else part.pairs(history.edges(time))
    kinds = [(marks.EDGE, part.strokes(first), "Meet at some time" if timed else "")]
    if time is not None and timed:
        kinds.append((marks.CONTACT, part.strokes(now), "In contact then"))
    elif time and history.changes:
        kinds = [
            (marks.EDGE, part.strokes(np.intersect1d(now, first)), "Edge as at the start"),
            (marks.LATER, part.strokes(np.setdiff1d(now, first), stubs=True), "New edge"),
        ]
    for pen, strokes, label in kinds:
        pen.draw(axes, strokes)
        if label and len(strokes):
            canvas.explain(label, pen.handle())


def _values(canvas: Canvas, panel: Panel, history: History, part: Part, time: float) -> Any:
    """For each node: a risk, a value of the attribute, or the colour of its state."""
    if panel.risks is not None:
        return panel.risks.values[part.nodes]
    if (name := attribute_of(canvas.plot)) is not None:
        own = history.graph.attributes[name]
        return [None if code == NO_VALUE else own.values[code] for code in own.codes[part.nodes]]
    for state in history.states:
        canvas.explain(state.label, marks.dot(state.color), first=True)
    states = history.states_at(history.events(time), part.nodes, time)
    return [history.states[state].color for state in states]


def _notes(plot: Plot, history: History, part: Part, time: float | None) -> list[str]:
    found = [*part.notes(stubs=bool(time) and history.changes), *marks.unseen(history)]
    if plot.color_by in history.graph.attributes and attribute_of(plot) is None:
        found.append(f"For the attribute of that name, colour by attribute.{plot.color_by}.")
    return found


def _draw(canvas: Canvas, panel: Panel, inches: float) -> _Drawn:
    plot, axes, history = canvas.plot, panel.series.axes, panel.history()
    if problem := attribute_problem(plot, history.graph.vocabulary):
        raise InputError(str(problem))
    by_state = plot.color_by in (None, STATE)
    time = history.high_point if plot.time is None and by_state else plot.time
    # A picture of all runs shows the same part whatever the run, so that panels can be compared.
    centred = time is not None or outset(history.scenario).named_cases is not None
    part = Part(history.graph, history.first_cases[: None if centred else 0], plot.max_nodes)
    marks.prepare(axes)
    _draw_edges(canvas, axes, history, part, time)
    size = marks.diameter(part, inches)
    marks.draw_names(axes, part, history, size)
    if time is not None:
        panel.add_title(f"Run {history.run} at time {time:.4g}")
    elif history.changes:
        panel.add_title("At the start")
    name = attribute_of(plot)
    return _Drawn(
        marks.draw_nodes(axes, part, "white", size),
        _values(canvas, panel, history, part, time or 0.0),
        [] if name is None else list(history.graph.attributes[name].values),
        [*panel.own([] if time is None else history.notes()), *_notes(plot, history, part, time)],
    )


def network(canvas: Canvas, panels: list[Panel]) -> Picture:
    """One square for each grid point."""
    rows, columns = canvas.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    inches = _INCHES[min(columns, len(_INCHES)) - 1]
    canvas.figure.set_size_inches(columns * inches + 0.8, rows * (inches + 0.2))
    drawn = [_draw(canvas, panel, inches) for panel in panels]
    values = [each.values for each in drawn]
    notes = list(dict.fromkeys(note for each in drawn for note in each.notes))
    if canvas.plot.color_by == RISK:
        values = colors.by_number(canvas, values, "Probability of infection", "YlOrRd")
        margin = max(panel.risks.margin for panel in panels if panel.risks)
        notes.append(
            f"Risks are shares of all runs, minor ones too, each within ±{margin:.2g} (95%)."
        )
    elif (name := attribute_of(canvas.plot)) is not None:
        order = list(dict.fromkeys(value for each in drawn for value in each.order))
        values = colors.by_attribute(canvas, values, order, name)
    for each, own in zip(drawn, values, strict=True):
        each.dots.set_facecolor(own)
    return Picture(canvas.finish("", ""), notes)
