"""What the report shows of a picture beside its image: its notes, and an animation's frames."""

import base64
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

_SCRIPT = Path(__file__).with_name("player.js")


@dataclass(frozen=True)
class Film:
    """What the player needs."""

    times: list[str]
    layers: list[str]
    """PNGs in base 64. A frame is all the layers up to its own, one over the other."""
    poster: int
    milliseconds: int


@dataclass(frozen=True)
class Extras:
    """Kept as JSON beside a picture's preview."""

    notes: list[str]
    film: Film | None = None

    @classmethod
    def read(cls, path: Path) -> "Extras":
        """What a file holds."""
        keys = json.loads(path.read_bytes())
        return cls(keys["notes"], keys["film"] and Film(**keys["film"]))


class Script(NamedTuple):
    """The page's only script, and the digest by which the page allows it and no other."""

    text: str
    sha256: str


def player() -> Script:
    """What plays the animations."""
    text = _SCRIPT.read_text(encoding="utf-8")
    return Script(text, base64.b64encode(hashlib.sha256(text.encode()).digest()).decode())
