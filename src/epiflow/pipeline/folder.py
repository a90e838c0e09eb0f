"""Where everything lives in a results folder."""

import json
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from epiflow.pipeline.files import atomic

FORMAT_VERSION = 1
"""Of the tables and `experiment.json`. The cache needs none: its keys hold the code's digest."""

CACHE = ".cache"
PIECES = ("networks", "runs", "theory", "thresholds")


@dataclass(frozen=True)
class Folder:
    """A results folder. A job is named `<experiment>/<step>`, or `report`."""

    root: Path

    @property
    def cache(self) -> Path:
        """Everything in here can be made again."""
        return self.root / CACHE

    @property
    def scratch(self) -> Path:
        """Files that are being written."""
        return self.cache / "scratch"

    def job_file(self, kind: str, job: str) -> Path:
        """A job's `task`, `done` mark, `receipt`, `progress` or `failure`."""
        return self.cache / "jobs" / f"{job}.{kind}"

    def log(self, job: str) -> Path:
        """A job's log."""
        return self.root / "logs" / f"{job}.log"

    def previews(self, experiment: str) -> Path:
        """The small images that the reports embed."""
        return self.cache / "previews" / experiment

    def writing(self, path: Path) -> AbstractContextManager[Path]:
        """Write a file whole or not at all."""
        return atomic(path, self.scratch)

    def write_text(self, path: Path, text: str) -> None:
        """Write a text file whole or not at all."""
        with self.writing(path) as temporary:
            temporary.write_text(text, encoding="utf-8")

    def write_json(self, path: Path, data: Any) -> None:
        """Write plain data or records as a JSON file, whole or not at all."""
        self.write_text(path, json.dumps(data, default=asdict))
