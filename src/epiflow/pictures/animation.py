"""One run in motion: the network in the left half, and its time course in the right."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from epiflow.figures import style
from epiflow.figures.canvas import add_notes
from epiflow.figures.style import literal
from epiflow.pictures import marks
from epiflow.pictures.frames import Frame, frame_times, frames_of
from epiflow.pictures.history import Course, History
from epiflow.pictures.part import Part
from epiflow.pictures.picture import Picture
from epiflow.pictures.reel import Reel, palette_of
from epiflow.scenario.evolutions import Avoidance
from epiflow.study.plots import Plot

_HALF, _DPI = 4.2, 125
_LINE = 0.2
"""Of a legend or a title, in inches."""
_MOST_STATES, _MOST_MEASURES = 12, 4
_INFECTION, _ACTIVE = style.COLORS[1], "#c9ced4"


def _legend(history: History) -> dict[str, Any]:
    entries: dict[str, Any] = {x.label: marks.dot(x.color) for x in history.states[:_MOST_STATES]}
    if rest := len(history.states) - len(entries):
        entries[f"and {rest} more states"] = Patch(color="none")
    entries["Infection, just now"] = Line2D([], [], color=_INFECTION, marker="4", markersize=9)
    evolution = history.scenario.evolution
    if history.scenario.network.timed:
        entries["Contact, just now"] = marks.CONTACT.handle()
    elif history.changes:
        entries["Edge just broken"] = marks.BROKEN.handle()
        if not isinstance(evolution, Avoidance):
            entries["Edge just made"] = marks.NEW.handle()
        elif evolution.kept:
            entries["Edge just rewired"] = marks.NEW.handle()
    return entries


def _draw_course(axes: Axes, history: History, course: Course, x_label: str) -> None:
    """Faintly, as each frame draws over the part that has passed."""
    for state, fractions in zip(history.states, course.fractions.T, strict=True):
        axes.plot(course.times, fractions, color=state.color, alpha=0.3, linewidth=1)
    measures = list(course.active.items())[:_MOST_MEASURES]
    for place, (name, active) in enumerate(measures):
        low = 1.04 + 0.06 * place
        axes.fill_between(course.times, low, low + 0.05, where=active.tolist(), color=_ACTIVE, lw=0)
        if (began := course.began[name]) <= course.times[-1]:
            side = "left" if began < 0.6 * course.times[-1] else "right"
            axes.vlines(began, low, low + 0.05, color=style.INK, linewidth=1)
            axes.text(began, low + 0.022, f" {literal(name[:24])} ", size=8, va="center", ha=side)
    axes.set(xlim=(0, course.times[-1]), ylim=(-0.01, 1.03 + 0.06 * len(measures)))
    axes.set_yticks(np.linspace(0, 1, 6))
    axes.set(xlabel=literal(x_label, 40), ylabel=f"Fraction of all {len(history.labels):,} nodes")


class _Stage:
    """What every frame has, on which one frame at a time is drawn."""

    def __init__(self, history: History, part: Part, course: Course, plot: Plot) -> None:
        self._history, self._part, self._course = history, part, course
        entries, heading = _legend(history), literal(plot.title or "", 52)
        top = _LINE * (len(heading.splitlines()) + 1.2)
        below = _LINE * math.ceil(len(entries) / 2) + 0.6
        height = _HALF + top - 0.1
        self.figure = figure = Figure((2 * _HALF, height), _DPI)
        self._network = figure.add_axes((0, 0, 0.5, (height - top) / height))
        self._graph = figure.add_axes((0.575, below / height, 0.405, 1 - (below + top) / height))
        marks.prepare(self._network)
        _draw_course(self._graph, history, course, plot.x_label or "Time")
        figure.text(0.25, 1 - 0.06 / height, heading, ha="center", va="top")
        labels = [literal(label[:28]) for label in entries]
        corner = (0.5, -0.42 / (height - below - top))
        self._graph.legend(
            entries.values(), labels, loc="upper center", bbox_to_anchor=corner, ncols=2
        )
        self._size = marks.diameter(part, _HALF)

    def _course_until(self, time: float) -> list[Artist]:
        past, graph = self._course.times <= time, self._graph
        lines = [
            graph.plot(self._course.times[past], fractions, color=state.color, linewidth=1.7)[0]
            for state, fractions in zip(
                self._history.states, self._course.fractions[past].T, strict=True
            )
        ]
        return [*lines, graph.axvline(time, color=style.INK, linewidth=0.7)]

    def show(self, frame: Frame) -> list[Artist]:
        """Add a frame's artists, and return them from back to front."""
        axes, history = self._network, self._history
        pen = marks.CONTACT if history.scenario.network.timed else marks.EDGE
        colors = [history.states[state].color for state in frame.states]
        clock = f"Run {history.run} at time {frame.time:.3g}"
        return [
            pen.draw(axes, frame.edges),
            marks.BROKEN.draw(axes, frame.broken),
            marks.NEW.draw(axes, frame.new),
            *marks.draw_arrows(axes, frame.infections, _INFECTION),
            marks.draw_nodes(axes, self._part, colors, self._size),
            *marks.draw_names(axes, self._part, history, self._size),
            axes.text(0.5, 1, clock, transform=axes.transAxes, ha="center", va="bottom"),
            *self._course_until(frame.time),
        ]


def _notes(history: History, part: Part) -> list[str]:
    notes = [*history.notes(), *part.notes(stubs=True), *marks.unseen(history)]
    if len(measures := list(history.scenario.measures)) > _MOST_MEASURES:
        notes.append(f"Only {_MOST_MEASURES} of the {len(measures)} interventions are marked.")
    return notes


def animation(plot: Plot, history: History) -> Picture:
    """Its figure is the frame with the most infections. The frames carry the notes."""
    part = Part(history.graph, history.first_cases, plot.max_nodes)
    count = plot.frame_count((history.graph.n_nodes + history.graph.n_edges) * history.changes)
    times = frame_times(history, plot.time or history.end, count)
    course, frames = history.course(times[-1]), list(frames_of(history, part, times))
    notes, stage = _notes(history, part), _Stage(history, part, course, plot)
    above = add_notes(stage.figure, notes)
    canvas = FigureCanvasAgg(stage.figure)
    canvas.draw()
    background = canvas.copy_from_bbox(stage.figure.bbox)
    pens = (marks.EDGE, marks.CONTACT, marks.NEW)
    colors = [_INFECTION, *(state.color for state in history.states), *(pen.color for pen in pens)]
    poster = int(np.argmax([len(frame.infections) for frame in frames]))
    reel = Reel(palette_of(colors), above, poster)
    for frame in frames:
        canvas.restore_region(background)
        for artist in stage.show(frame):
            stage.figure.draw_artist(artist)
            artist.remove()
        reel.add(frame.time, canvas.buffer_rgba())
    still = _Stage(history, part, course, plot)
    still.show(frames[poster])
    return Picture(still.figure, notes, reel)
