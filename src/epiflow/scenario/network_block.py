"""What every kind of network says about itself."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator

from epiflow import limits
from epiflow.scenario.base import Block, number


def _samples(value: Any) -> Any:
    if value == "fresh":
        return value
    if isinstance(value, str) or not 1 <= (count := number(value)) <= limits.RUNS or count % 1:
        raise ValueError(f"must be `fresh` or a whole number from 1 to {limits.RUNS:,}")
    return int(count)


Samples = Annotated[int | Literal["fresh"], BeforeValidator(_samples)]


class NetworkBlock(Block):
    """The base of the blocks that can stand under `network`."""

    module: ClassVar[str]
    """Makes or reads it. Named and not imported, so that each has a code digest of its own."""
    timed: ClassVar[bool] = False
    """Whether it is a record of contacts, and not a graph."""

    @property
    def file(self) -> Path | None:
        """The user's file that it is read from."""
        return None

    @property
    def origin(self) -> str:
        """Its file or data set, for messages."""
        return str(self.file or "")

    @property
    def draws(self) -> int | Literal["fresh"] | None:
        """How many random versions of it the runs share; None if there is just one."""
        return None

    def playback(self) -> dict[str, Any]:
        """The keys that say how it is used once it has been read."""
        return {}
