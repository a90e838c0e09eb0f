"""Removing the cache entries that no given study uses."""

import re
from collections.abc import Iterator
from pathlib import Path

from epiflow.pipeline.folder import PIECES, Folder
from epiflow.pipeline.plan import Plan

_ENTRY = re.compile(r"([0-9a-f]{24})(\.piece)?")
_PART = re.compile(r"\d+(-\d+)?\.piece")


def unused_pieces(folder: Folder, plans: list[Plan]) -> Iterator[Path]:
    """The files of pieces that none of the plans needs. Nothing else is ever named."""
    used = set()
    for keys in (keys for plan in plans for points in plan.keys.values() for keys in points):
        used |= keys.all()
    for kind in PIECES:
        for entry in sorted((folder.cache / kind).glob("*")):
            name = _ENTRY.fullmatch(entry.name)
            if name and name[1] not in used and not entry.is_symlink():
                parts = [part for part in entry.glob("*") if _PART.fullmatch(part.name)]
                yield from [entry] if name[2] else parts


def remove(folder: Folder, paths: list[Path]) -> None:
    """Delete pieces, and the folders that this leaves empty."""
    for path in paths:
        path.unlink()
        if path.parent.parent != folder.cache and not any(path.parent.iterdir()):
            path.parent.rmdir()
