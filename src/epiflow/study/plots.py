"""Which figures an experiment gets."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from epiflow.scenario.base import Block, Real, Text, Whole
from epiflow.scenario.description import Role
from epiflow.study.claims import Where


def listed(value: Any) -> Any:
    """A single value where a list may stand."""
    return [value] if isinstance(value, str | dict) else value


class Plot(Block):
    """One figure. Swept keys that are given no role become colours, then panels."""

    type: Literal["curve", "runs", "time_course", "heat_map", "survival", "nodes", "groups"] = (
        "curve"
    )
    """A summary column against a key; every run's size; states over time; a column over two keys;
    Kaplan-Meier curves; each node's probability of infection; or each group's under `group_by`."""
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
