"""A number with its uncertainty."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error and 95% interval. What does not exist is NaN."""

    value: float = math.nan
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    trials: float | None = None
    """Of a proportion: how many independent runs would tell as much."""
    by_graph: NDArray[np.float64] | None = field(default=None, compare=False, repr=False)
    """What each shared graph adds to the error. Points that share graphs err together."""
    notes: tuple[str, ...] = ()

    def columns(self, name: str) -> dict[str, float]:
        """As columns of a summary."""
        ends = {"": self.value, "_se": self.se, "_low": self.low, "_high": self.high}
        return {name + end: value for end, value in ends.items()}

    def times(self, factor: float) -> "Estimate":
        """A multiple of it."""
        low, high = (end * factor for end in (self.low, self.high)[:: -1 if factor < 0 else 1])
        by_graph = None if self.by_graph is None else self.by_graph * factor
        scaled = Estimate(self.value * factor, self.se * abs(factor), low, high)
        return replace(scaled, by_graph=by_graph)


def exactly(value: float) -> Estimate:
    """A value that has no sampling error."""
    return Estimate(value, 0.0, value, value)


def estimate_columns(name: str, estimates: list[Estimate]) -> dict[str, NDArray[np.float64]]:
    """Estimates as the columns of a table: their values, and the ends of their intervals."""
    value, low, high = np.array([(each.value, each.low, each.high) for each in estimates]).T
    return {name: value, f"{name}_low": low, f"{name}_high": high}
