"""A network in a file of the user's."""

import codecs
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from epiflow.scenario.base import Block, KeyProblem, as_written
from epiflow.scenario.network_block import Finder, NetworkBlock

Format = Literal["edge_list", "adjacency_matrix", "matrix_market", "gml", "graphml", "pajek"]

ROLES = {
    "source": (
        "source",
        "from",
        "i",
        "u",
        "node1",
        "id1",
        "src",
        "fromnodeid",
        "user1id",
        "person1",
    ),
    "target": ("target", "to", "j", "v", "node2", "id2", "dst", "tonodeid", "user2id", "person2"),
    "weight": ("weight", "w", "value", "count", "strength"),
    "time": ("time", "t", "timestamp", "date", "datetime", "step", "timestep"),
}
"""The names by which each role is known, in `columns` and in a file's header."""


def role_of(name: object) -> str | None:
    """The role that a column's name stands for, whatever its case and punctuation."""
    plain = "".join(filter(str.isalnum, str(name).lower()))
    return next((role for role, names in ROLES.items() if plain in names), None)


def _column(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | str) or value in (0, ""):
        raise ValueError("must be a name in the header, or a position counted from 1")
    if isinstance(value, int) and value < 0:
        raise ValueError("must be a position counted from 1")
    return int(value) if isinstance(value, int) else value


Column = Annotated[int | str, BeforeValidator(_column)]


class Columns(Block):
    """Where each role is: a header name, or a position counted from 1.

    A list such as `[time, source, target, skip]` gives the roles in the file's order instead.
    """

    source: Column
    """One end of the edge."""
    target: Column
    """The other end."""
    weight: Column | None = None
    """Rows whose weight is 0 are left out; weights are otherwise ignored."""
    time: Column | None = None
    """The time of a contact."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        used = [column for column in self.model_dump().values() if column is not None]
        if len(set(used)) < len(used):
            raise KeyProblem("target", "two roles share one column; give each its own")
        return self


def _columns(value: Any) -> Any:
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    if not isinstance(value, list | tuple):
        return value
    roles = [role_of(name) for name in value]
    if roles.count("source") == roles.count("target") == 1:
        if roles.count("time") > 1 or roles.count("weight") > 1:
            raise ValueError("names a role twice; write `skip` for a column that is not used")
        return {role: place for place, role in enumerate(roles, 1) if role}
    if len(value) == 2 and all(isinstance(name, str) for name in value):
        return {"source": value[0], "target": value[1]}
    raise ValueError(
        "must list the roles in the file's order, as in [time, source, target, skip], or place "
        "each, as in {source: 2, target: 3} (header names, or positions counted from 1)"
    )


def _encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except LookupError:
        raise ValueError(f"unknown encoding {name!r}; try utf-8, cp1252 or shift_jis") from None


def _path(value: Any) -> Any:
    value = as_written(value)
    if not isinstance(value, str | Path) or value == "" or "\0" in str(value):
        raise ValueError("must be the path of a file")
    return Path(value).expanduser() if str(value).startswith("~/") else value


class Table(NetworkBlock):
    """The keys that all network files share."""

    path: Annotated[Path, BeforeValidator(_path)]
    """The file, relative to the study file that names it."""
    columns: Annotated[Columns, BeforeValidator(_columns)] | None = None
    """What the columns hold, such as `[time, source, target]` or `{source: from, target: to}`."""
    header: bool | None = None
    """Whether the first row names the columns; detected by default."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The text encoding; detected by default."""

    @property
    def file(self) -> Path:
        return self.path

    def located(self, find: Finder) -> Self:
        return self.model_copy(update={"path": find(("path",), self.path)})


class File(Table):
    """A network read from a file, as a simple undirected graph."""

    module: ClassVar[str] = "epiflow.networks.read"
    type: Literal["file"] = "file"
    format: Format | None = None
    """The file's format; detected by default."""
