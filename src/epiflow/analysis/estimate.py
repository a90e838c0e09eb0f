"""A number with its uncertainty."""

import math
from typing import NamedTuple


class Estimate(NamedTuple):
    """A value with its standard error and interval. What does not exist is NaN."""

    value: float = math.nan
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def columns(self, name: str) -> dict[str, float]:
        """As columns of a summary."""
        return dict(zip((name, f"{name}_se", f"{name}_low", f"{name}_high"), self, strict=True))


def exactly(value: float) -> Estimate:
    """A value that has no sampling error."""
    return Estimate(value, 0.0, value, value)
