"""What this process may use of the machine that it runs on."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import psutil

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def _group_limits() -> list[int]:
    """The bytes that a container, or a job of a cluster, is held to; by any enclosing group."""
    limits = []
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        for part in (own := Path(group.lstrip("/")), *own.parents):
            with suppress(OSError, ValueError):
                limits.append(int((_GROUPS / controllers / part / name).read_text()))
    return limits


def usable_cores() -> int:
    """Those that it may be scheduled on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Machine:
    """What is free for a run."""

    cores: int
    megabytes: int
    disk: int
    """In bytes, where the results go."""

    @classmethod
    def here(cls, results: Path, cores: int | None = None) -> Self:
        """As it is now. Memory that other users hold is not counted on."""
        place = next(filter(Path.exists, (results, *results.absolute().parents)))
        memory = min([psutil.virtual_memory().available, *_group_limits()])
        return cls(cores or usable_cores(), int(memory / 1e6), shutil.disk_usage(place).free)
