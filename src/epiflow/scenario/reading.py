"""The keys of every network that is read and not generated."""

import sys
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, WithJsonSchema

from epiflow.scenario.base import as_written
from epiflow.scenario.network_block import Finder, Mark, NetworkBlock


def is_frame(value: Any) -> bool:
    """Whether it is a pandas table. One can only exist once pandas has been imported."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.DataFrame)


def _path_or_frame(value: Any) -> Any:
    if is_frame(value):
        return value
    value = as_written(value)
    if not isinstance(value, str | Path) or value == "" or "\0" in str(value):
        raise ValueError("must be the path of a file")
    return Path(value).expanduser() if str(value).startswith("~/") else Path(value)


def _switch(value: Any) -> Any:
    if not isinstance(value, bool | str) or value == "":
        raise ValueError("must be true, false, or the name of a column or attribute")
    return value


def _markers(value: Any) -> tuple[str, ...]:
    if value is False:
        return ()
    texts: list[str] = []
    for item in value if isinstance(value, list | tuple | set | frozenset) else [value]:
        if item is None:  # what YAML makes of `null`
            texts += ["", "NULL", "null"]
        elif isinstance(item, bool | list | tuple | dict):
            raise ValueError("must be a list of labels, such as [NA, -1]")
        else:
            texts.append(str(as_written(item)).strip())
    return tuple(sorted(set(texts)))


Place = Annotated[
    Any, BeforeValidator(_path_or_frame), WithJsonSchema({"type": "string", "format": "path"})
]
"""A `Path`; in the library, also a pandas table."""
Switch = Annotated[bool | str, BeforeValidator(_switch)]
_LABEL = {"type": ["string", "number", "null"]}
Markers = Annotated[
    tuple[str, ...],
    BeforeValidator(_markers),
    WithJsonSchema({"anyOf": [{"type": "array", "items": _LABEL}, _LABEL, {"const": False}]}),
]


class Reading(NetworkBlock):
    """What is taken from the data, beside who is joined to whom."""

    weighted: Switch | None = None
    """Multiply rates by each edge's weight: `true`, or the name of its column or attribute.
    Left out, weights are not used and get a warning; `false` silences it."""
    directed: bool | None = None
    """Let an edge act from its source to its target only. Left out, directions are not used and
    get a warning; `false` silences it."""
    layered: Switch | None = None
    """Keep each edge's layer: `true`, or the name of its column or attribute. Left out, layers
    are merged and get a warning; `false` silences it."""
    nodes: Place | None = None
    """A table with one row for each node: its label, then its attributes."""
    missing: Markers | None = None
    """Labels that mean nobody, such as `[NA, -1]`; `[]` if there are none. This list is not a
    sweep."""

    @property
    def marks(self) -> frozenset[Mark]:
        return frozenset(mark for mark, switch in self._switches().items() if switch)

    def _switches(self) -> dict[Mark, bool | str | None]:
        return {"weights": self.weighted, "directions": self.directed, "layers": self.layered}

    @property
    def files(self) -> tuple[Path, ...]:
        return tuple(path for path in (self.file, self.nodes) if isinstance(path, Path))

    def located(self, find: Finder) -> Self:
        paths = {key: find((key,), value) for key, value in self if isinstance(value, Path)}
        return self.model_copy(update=paths)
