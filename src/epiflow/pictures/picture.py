"""What pictures are made from, and what they give."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from epiflow.figures.canvas import Series

if TYPE_CHECKING:
    from epiflow.pictures.history import History
    from epiflow.pictures.reel import Reel


class Risks(NamedTuple):
    """Each node's probability of infection, and the farthest that a 95% interval reaches."""

    values: NDArray[np.float64]
    margin: float

    @classmethod
    def of(cls, nodes: Any) -> "Risks":
        """From the columns of `nodes.csv`."""
        values, low, high = (
            np.asarray(nodes[f"infection_probability{end}"], float) for end in ("", "_low", "_high")
        )
        return cls(values, float(np.maximum(high - values, values - low).max()))


@dataclass(frozen=True)
class Panel:
    """One grid point of a figure."""

    series: Series
    history: Callable[[], "History"]
    """Called once, so that only one large network is held at a time."""
    risks: Risks | None = None
    """If they colour the nodes."""

    def own(self, notes: list[str]) -> list[str]:
        """Notes that hold for this panel only, under its name."""
        name = self.series.name
        return [f"{name}. {note}" if name else note for note in notes]

    def add_title(self, text: str) -> None:
        """Add a line below the name of the grid point."""
        axes = self.series.axes
        axes.set_title(f"{axes.get_title()}\n{text}".strip())


@dataclass(frozen=True)
class Picture:
    """A figure, and what its caption must say."""

    figure: Figure
    notes: list[str] = field(default_factory=list)
    reel: "Reel | None" = None
    """The frames of an animation, of which the figure is one."""
