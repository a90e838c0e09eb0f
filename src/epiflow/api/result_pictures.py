"""The pictures behind `Result.plot_network`, `plot_tree`, `plot_diagram` and `animate`.

Every `result` here is a `Result`. It is typed as `Any`, since `api/result.py` imports this module.
The `simulator` that comes with it has the result's scenario and seed, and can replay its runs.
"""

import base64
import html
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from epiflow.api.arguments import checked_path
from epiflow.engines.simulator import Simulator
from epiflow.errors import InputError
from epiflow.figures import style
from epiflow.figures.canvas import Canvas
from epiflow.figures.footnotes import add_notes, freeze_layout
from epiflow.pictures.animation import animation
from epiflow.pictures.diagram import diagram
from epiflow.pictures.network import network
from epiflow.pictures.picture import Panel, Picture, Risks
from epiflow.pictures.replay import Replay
from epiflow.pictures.tree import tree
from epiflow.study.pictures import RISK, picture_problem
from epiflow.study.plots import Plot


@dataclass(frozen=True)
class Animation:
    """One run in motion, as `Result.animate` returns it. A notebook plays it.

    Attributes:
        gif: The content of a GIF file, which loops.
        notes: What a reader must know, such as that only some nodes are shown. These sentences are
            also written below each frame.

    Example:
        >>> scenario = {
        ...     "network": {"type": "complete", "n": 12},
        ...     "disease": {"type": "sir", "infection_rate": 1},
        ... }
        >>> animation = epiflow.simulate(scenario, runs=1).animate(frames=2, max_nodes=8)
        >>> animation.gif[:3]
        b'GIF'
        >>> print(animation.notes[0])
        Only 8 of the 12 nodes are drawn: those nearest to a first case at the start. ...
    """

    gif: bytes = field(repr=False)
    notes: list[str]

    def save(self, path: str | PathLike[str]) -> None:
        """Write the animation to a GIF file, replacing any file of that name.

        Args:
            path: Where to write it. The name must end in `.gif`.

        Raises:
            InputError: If `path` is not a path, or has another ending.

        Example:
            >>> from pathlib import Path
            >>> scenario = {
            ...     "network": {"type": "complete", "n": 12},
            ...     "disease": {"type": "sir", "infection_rate": 1},
            ... }
            >>> animation = epiflow.simulate(scenario, runs=1).animate(frames=2)
            >>> animation.save("outbreak.gif")
            >>> Path("outbreak.gif").read_bytes() == animation.gif
            True
        """
        gif_path(path).write_bytes(self.gif)

    def _repr_html_(self) -> str:
        source = f"data:image/gif;base64,{base64.b64encode(self.gif).decode()}"
        alt = html.escape(" ".join(["An animation of one run.", *self.notes]))
        return f'<img style="max-width: 100%" alt="{alt}" src="{source}">'


def gif_path(path: str | PathLike[str]) -> Path:
    """The user's `path` argument as a `Path`. Raises `InputError` unless it ends in `.gif`."""
    if (file := checked_path("path", path)).suffix.lower() != ".gif":
        raise InputError(f"path: an animation is a GIF, so let {str(path)!r} end in .gif")
    return file


def _replay(result: Any, simulator: Simulator, plot: Plot) -> Replay:
    """The run that a plot asks for. Raises `InputError` if it cannot be drawn as asked."""
    subject = result._subject
    if problem := picture_problem(
        plot, result.scenario, subject.runs, subject.recording.infections
    ):
        # A study's message names the key `type`, which the library's methods do not have.
        raise InputError(str(problem).removeprefix("type: "))
    # The columns are made afresh, since the user may have sorted or changed `result.runs`.
    return Replay(simulator, plot.run, subject.run_columns(result._outcome))


def _risks(result: Any) -> Risks:
    """The simulated risks. The table is made without predictions, which could take long."""
    return Risks.from_table(result._tables_with(theory=False).nodes)


def _draw_picture(result: Any, simulator: Simulator, plot: Plot) -> Picture:
    if plot.type == "diagram":
        return diagram([result.scenario.describe()], None)
    replay, canvas = _replay(result, simulator, plot), Canvas.for_one_scenario(plot)
    risks = _risks(result) if plot.color_by == RISK else None
    draw = network if plot.type == "network" else tree
    return draw(canvas, [Panel(next(canvas.series()), lambda: replay, risks)])


def draw_still(result: Any, simulator: Simulator, plot: Plot) -> Figure:
    """Draw a plot of the type `network`, `tree` or `diagram`, with its notes below it."""
    with matplotlib.rc_context(style.rc_settings()):
        picture = _draw_picture(result, simulator, plot)
        freeze_layout(picture.figure)
        add_notes(picture.figure, picture.notes)
        return picture.figure


def draw_animation(result: Any, simulator: Simulator, plot: Plot) -> Animation:
    """Draw a plot of the type `animation`."""
    with matplotlib.rc_context(style.rc_settings()):
        picture = animation(plot, _replay(result, simulator, plot))
    assert picture.movie
    return Animation(picture.movie.gif(), picture.notes)
