"""What every kind of network says about itself."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator

from epiflow import limits
from epiflow.scenario.base import Block, number
from epiflow.scenario.vocabulary import Vocabulary


def _samples(value: Any) -> Any:
    if value == "fresh":
        return value
    if isinstance(value, str) or not 1 <= (count := number(value)) <= limits.RUNS or count % 1:
        raise ValueError(f"must be `fresh` or a whole number from 1 to {limits.RUNS:,}")
    return int(count)


Samples = Annotated[int | Literal["fresh"], BeforeValidator(_samples)]

Mark = Literal["weights", "directions", "layers"]
"""What edges may carry."""
Finder = Callable[[tuple[str, ...], Path], Path]
"""Given the keys under which a block names a file, and the path there: where the file is."""


class NetworkBlock(Block):
    """The base of the blocks that can stand under `network`."""

    module: ClassVar[str]
    """Makes or reads it. Named and not imported, so that each has a code digest of its own."""
    timed: ClassVar[bool] = False
    """Whether it is a record of contacts, and not a graph."""

    @property
    def generated(self) -> bool:
        """Whether it is made from its parameters alone, with nothing to read."""
        return False

    @property
    def completed(self) -> bool:
        """Whether it is read, and then has edges or weights added that are generated."""
        return False

    @property
    def n_nodes(self) -> int:
        """Of one that is generated."""
        raise NotImplementedError

    def expected_edges(self) -> float:
        """Roughly how many edges are generated, for limits and for planning jobs."""
        return 0.0

    @property
    def file(self) -> Path | None:
        """The user's file that it is read from."""
        return None

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file of the user's that it is read from."""
        return (self.file,) if self.file else ()

    def located(self, find: Finder) -> Self:
        """The same block, with each path replaced by what `find` gives for it."""
        return self

    @property
    def origin(self) -> str:
        """Its file or data set, for messages."""
        return str(self.file or "")

    @property
    def draws(self) -> int | Literal["fresh"] | None:
        """How many random versions of it the runs share; None if there is just one."""
        return None

    @property
    def marks(self) -> frozenset[Mark]:
        """What its edges carry. The engine and the theory are chosen by this."""
        return frozenset()

    @property
    def vocabulary(self) -> Vocabulary | None:
        """Its layers and attributes; None if only reading it will tell."""
        return None

    def law(self) -> dict[str, Any]:
        """Its parameters in one spelling, without the places of files or the sharing of graphs."""
        return self.model_dump(exclude={"samples", "path", "graph", "nodes"}, exclude_none=True)

    def playback(self) -> dict[str, Any]:
        """The keys that say how it is used once it has been read."""
        return {}
