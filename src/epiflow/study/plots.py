"""Which figures an experiment gets."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from epiflow import limits
from epiflow.scenario.base import Block, Name, Rate, Real, Text, Whole, number
from epiflow.scenario.description import Role
from epiflow.study.claims import Where

OF_ONE_RUN = ("network", "animation", "tree")
PICTURES = (*OF_ONE_RUN, "diagram")
"""The plots that are drawn from the scenario, and not from the tables."""

MOST_PANELS = 12
_FRAMES, _FEWEST = 60, 12
_REPLAYED = 3e7
"""Nodes and edges, times frames: a network that changes is played again for each frame."""


def listed(value: Any) -> Any:
    """A single value where a list may stand."""
    return [value] if isinstance(value, str | dict) else value


class Plot(Block):
    """One figure. Swept keys that are given no role become colours, then panels."""

    type: Literal[
        "curve",
        "runs",
        "time_course",
        "heat_map",
        "survival",
        "nodes",
        "groups",
        "network",
        "animation",
        "tree",
        "diagram",
    ] = "curve"
    """A summary column against a key; every run's size; states over time; a column over two keys;
    Kaplan-Meier curves; each node's probability of infection; each group's under `group_by`; the
    network; one run in motion; who infected whom; or the disease's states and transitions."""
    measure: str | None = None
    """The summary column of a `curve` or `heat_map`; by default the model's main one. For
    `groups`: `mean_size`, the default, or `final_size`."""
    x: str | None = None
    """The swept key on the horizontal axis."""
    y: str | None = None
    """The swept key on the vertical axis of a `heat_map`."""
    color: str | None = None
    """The swept key that colours tell apart."""
    panels: str | None = None
    """The swept key that gets a panel for each value."""
    where: Where = Field(default_factory=dict)
    """Grid points to draw: swept key to a value, a list, or `{from, to}`. By default all."""
    states: Annotated[tuple[Role | Text, ...], BeforeValidator(listed)] | None = None
    """The roles, or states of `compartments`, in a `time_course`, or `new_infections`; by default
    all the states for one scenario, else `infected`."""
    show_runs: Whole = 0
    """How many single runs a `time_course` draws behind the mean."""
    major_only: bool = False
    """Average a `time_course` over major outbreaks only."""
    contour: Real | None = None
    """Draw this level on a `heat_map`."""
    run: Whole | None = None
    """The run, from 0, in a `network`, `animation` or `tree`; by default the first major one."""
    time: Rate | None = None
    """The time of a `network`, by default the run's peak; or where an `animation` or `tree` ends,
    by default with the run."""
    color_by: Name | None = None
    """What colours the nodes of a `network`: `state`, the default; `risk`; or an attribute."""
    max_nodes: (
        Annotated[int, Field(ge=2, le=limits.DRAWN_NODES), BeforeValidator(number)] | None
    ) = None
    """The most nodes in a `network` or `animation`, or cases in a `tree`; by default 300."""
    frames: Annotated[int, Field(ge=2, le=limits.FRAMES), BeforeValidator(number)] | None = None
    """Of an `animation`; by default 60, and fewer on a very large network that changes."""
    log_x: bool | None = None
    """Logarithmic horizontal axis; by default if its range is."""
    log_y: bool = False
    """Logarithmic vertical axis, or colour scale of a `heat_map`."""
    name: Annotated[Text, Field(pattern=r"^\w[\w-]{0,79}$")] | None = None
    """The file name, without its ending; by default the measure or type."""
    title: Text | None = None
    """Text above the figure."""
    caption: Text = ""
    """Text below the figure in the report."""
    x_label: Text | None = None
    """Replaces the horizontal axis label."""
    y_label: Text | None = None
    """Replaces the vertical axis label."""

    def frame_count(self, changing: float) -> int:
        """Of an animation, on a network with so many nodes and edges if it changes, or else 0."""
        return self.frames or min(_FRAMES, max(_FEWEST, int(_REPLAYED / (changing or 1))))

    @property
    def files(self) -> list[str]:
        """The results that it gives, once it has a name."""
        kinds = ("png", "pdf", "gif") if self.type == "animation" else ("png", "pdf")
        return [f"{self.name}.{kind}" for kind in kinds]
