"""Places along a swept key, as a figure's axis has them."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Scale:
    """How a key's values are spaced."""

    log: bool = False
    whole: bool = False
    """Whether it takes whole numbers only."""

    def place(self, value: float) -> float:
        """Where a value is drawn, in any unit."""
        return math.log(value) if self.log else value

    def at(self, low: float, high: float, share: float) -> float:
        """The value so far along from one to another, to 12 digits as in a range."""
        exact = low * (high / low) ** share if self.log else low + (high - low) * share
        return float(f"{exact:.12g}")

    def between(self, low: float, high: float, share: float = 0.5) -> float | None:
        """A value that the key can take there, unless that is one of the ends."""
        value = self.at(low, high, share)
        value = round(value) if self.whole else value
        return value if low < value < high else None
