"""The progress display of `epiflow run`."""

import time
from contextlib import suppress
from datetime import timedelta
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from epiflow.pipeline.folder import Folder
from epiflow.pipeline.status import read_plan

_LINE_SECONDS = 10.0


class Display:
    """A bar on a terminal, and otherwise a line now and then. Jobs weigh as estimated."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._console = folder, Console(stderr=True, markup=False, highlight=False)
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("planning", total=None)
        self._weights: dict[str, float] = {}
        self._shares: dict[str, float] = {}
        self._began = self._printed = 0.0

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: Any) -> None:
        self._bar.stop()

    def say(self, text: str) -> None:
        """Print a line above the bar."""
        self._console.print(text, soft_wrap=True, emoji=False)

    def _share(self, job: str) -> float:
        if any(self._folder.job_file(kind, job).exists() for kind in ("done", "failure")):
            return 1.0
        with suppress(OSError, ValueError):
            return min(float(self._folder.job_file("progress", job).read_text()), 0.99)
        return self._shares.get(job, 0.0)

    def refresh(self) -> None:
        """Read how far each job is."""
        now = time.monotonic()
        if not self._weights:
            plan = read_plan(self._folder)
            self._weights = {job: entry.seconds for job, entry in plan.items() if entry.pending}
            self._began, self._printed = now, now - _LINE_SECONDS + 2
        self._shares |= {
            job: self._share(job) for job in self._weights if self._shares.get(job) != 1
        }
        done = sum(self._weights[job] * share for job, share in self._shares.items())
        share = done / (sum(self._weights.values()) or 1)
        left = timedelta(seconds=round((now - self._began) * (1 - share) / share)) if share else "?"
        finished = sum(value == 1 for value in self._shares.values())
        text = f"{share:.0%}, {finished} of {len(self._weights)} jobs, time remaining {left}"
        self._bar.update(self._task, total=1, completed=share, description=text)
        if not self._console.is_terminal and now > self._printed + _LINE_SECONDS:
            self._printed = now
            self._console.print(text)
