"""Snakemake as a child of `epiflow run`: its command line, its output, and stopping it."""

import os
import signal
import subprocess
import sys
import threading
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from epiflow.caches import cache_home, is_writable
from epiflow.errors import InputError
from epiflow.home import HOME
from epiflow.pipeline.request import STUDY_VARIABLE
from epiflow.pipeline.stopping import CLUSTER_SECONDS

_TAKEN = {
    "--configfile",
    "--configfiles",
    "--directory",
    "-d",
    "--snakefile",
    "-s",
    "--config",
    "-C",
}


def _profile(name: str) -> str:
    shipped = HOME / "profiles" / name
    return str(shipped) if shipped.is_dir() and not Path(name).exists() else name


def _passed_on(words: list[str]) -> list[str]:
    """The user's options, with a shipped profile found by its name."""
    if taken := _TAKEN & {word.partition("=")[0] for word in words}:
        raise InputError(f"{min(taken)}: `epiflow run` sets this itself; use STUDY and --out")
    passed: list[str] = []
    for word in words:
        if word.startswith("--profile="):
            passed += ["--profile", _profile(word.removeprefix("--profile="))]
        else:
            passed.append(_profile(word) if passed[-1:] == ["--profile"] else word)
    return passed


def command(arguments: Namespace) -> list[str]:
    """What runs the shipped Snakefile in the results folder."""
    options = {
        "--snakefile": HOME / "Snakefile",
        "--workflow-profile": HOME / "profiles" / "default",
        "--config": "out=.",
        "--directory": arguments.out.absolute(),
        "--cores": arguments.cores,
    }
    own = [str(word) for pair in options.items() for word in pair]
    return [sys.executable, "-m", "snakemake", *own, *_passed_on(arguments.rest)]


def prepare_environment() -> None:
    """For every process of the run, those on a cluster included."""
    os.environ["PYTHONSAFEPATH"] = "1"  # or a random.py in the current folder would be imported
    os.environ["XDG_CACHE_HOME"] = str(cache := cache_home())
    config = Path(os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config"))  # noqa: PTH111
    if not is_writable(config / "matplotlib"):
        os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))


class Line(NamedTuple):
    """A line of Snakemake's output."""

    text: str
    stream: IO[str]
    """Ours, of the same kind as the one that it came by."""


class Snakemake:
    """It has a session of its own, and stops when its input is closed."""

    def __init__(self, words: list[str], study: Path) -> None:
        self.lines: list[Line] = []
        self._process = process = subprocess.Popen(
            words,
            env=os.environ | {STUDY_VARIABLE: str(study.absolute())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            start_new_session=True,
        )
        self._readers = [
            threading.Thread(target=self._read, args=pair, daemon=True)
            for pair in ((process.stdout, sys.stdout), (process.stderr, sys.stderr))
        ]
        for reader in self._readers:
            reader.start()

    def _read(self, source: IO[str], stream: IO[str]) -> None:
        for text in source:
            self.lines.append(Line(text, stream))

    @property
    def output(self) -> str:
        """All that it has said."""
        return "".join(line.text for line in self.lines)

    def wait(self, seconds: float) -> int | None:
        """Its exit status, once it has one and all its output is in."""
        try:
            status = self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            return None
        for reader in self._readers:
            reader.join(2)
        return status

    def stop(self) -> None:
        """Let it cancel its cluster jobs, unless Ctrl-C comes again. Local jobs end at once."""
        assert self._process.stdin
        with suppress(OSError, subprocess.TimeoutExpired, KeyboardInterrupt):
            self._process.stdin.close()
            self._process.wait(CLUSTER_SECONDS + 5)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
