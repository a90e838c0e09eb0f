"""`experiment.json`: what an experiment's folder says about its tables."""

import json
from dataclasses import asdict, dataclass, field
from typing import Self


@dataclass(frozen=True)
class NetworkRead:
    """How a network that is not generated was understood."""

    name: str
    sha256: str | None
    nodes: int
    edges: int
    notes: list[str]
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Manifest:
    """The file's keys."""

    format_version: int
    epiflow_version: str
    seed: int
    swept: dict[str, str]
    """The Arrow type of each swept key."""
    networks: list[NetworkRead]
    theory: dict[str, dict[str, list[str]]]
    """By column and by kind of prediction: the methods used."""
    tables: list[str]

    def to_json(self) -> str:
        """The file's text."""
        return json.dumps(asdict(self), indent=1) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """What a file holds."""
        keys = json.loads(text)
        return cls(**keys | {"networks": [NetworkRead(**each) for each in keys["networks"]]})
