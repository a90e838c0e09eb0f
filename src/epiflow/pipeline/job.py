"""What every job does around its work: its log, progress, receipt, and a clear failure."""

import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from epiflow.errors import InputError
from epiflow.pipeline.files import describe, unchanged
from epiflow.pipeline.folder import Folder
from epiflow.pipeline.status import Failure, Receipt, receipt_of

_SPEAK_SECONDS = 5.0


class Context:
    """A running job."""

    def __init__(self, folder: Folder, name: str, console: TextIO | None = None) -> None:
        self.folder, self.name, self._console = folder, name, console
        self.experiment = name.rpartition("/")[0]
        text = folder.job_file("task", name).read_text(encoding="utf-8")
        self.stamp, self.task = text.split("\n", 1)
        """The task is JSON, for `tasks.parse`."""
        self.outputs: set[Path] = set()
        """Results that it wrote."""
        self.pieces: set[Path] = set()
        """Pieces of the cache that it vouches for."""
        self._noted = self._spoke = time.monotonic()

    def say(self, message: str) -> None:
        """Write to the log and to the terminal."""
        print(message, flush=True)
        if self._console:
            with suppress(OSError):
                print(f"{self.name}: {message}", file=self._console, flush=True)

    def progress(self, share: float) -> None:
        """Report the share of the work that is done."""
        now = time.monotonic()
        if now > self._noted + 0.5:
            self._noted = now
            self.folder.job_file("progress", self.name).write_text(f"{share:.4f}")
        if now > self._spoke + _SPEAK_SECONDS:
            self._spoke = now
            self.say(f"{share:.0%} done")

    def output(self, name: str) -> Path:
        """The path of one of the experiment's results."""
        self.outputs.add(path := self.folder.root / self.experiment / name)
        return path

    def finish(self) -> None:
        """Write the receipt, and remove what an earlier run of this job wrote and this one did not.

        A file that the user has changed since is left alone.
        """
        folder, earlier = self.folder, receipt_of(self.folder, self.name)
        outputs, pieces = (
            {path.relative_to(folder.root).as_posix(): describe(path) for path in paths}
            for paths in (self.outputs, self.pieces)
        )
        for name, state in earlier.outputs.items() if earlier else ():
            if name not in outputs and unchanged(folder.root / name, state):
                (folder.root / name).unlink()
        receipt = Receipt(outputs, pieces, self.stamp)
        folder.write_json(folder.job_file("receipt", self.name), receipt)
        folder.write_text(folder.job_file("done", self.name), self.stamp)


def explain_failure(error: BaseException) -> str:
    """One message for the user."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError):
        reason = os.strerror(error.errno) if error.errno else str(error)
        return (
            f"cannot write or read {error.filename or 'a file'}: {reason}. Free some space or "
            "check the folder's rights, then run again; finished work is kept"
        )
    if isinstance(error, MemoryError):
        return "ran out of memory; lower n, or use fewer cores or a larger machine"
    return f"{type(error).__name__}: {error}"


def _exit_with_parent() -> None:
    parent = os.getppid()
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def run_job(work: Callable[[Context], None]) -> None:
    """Run the job that the command line names: results folder, then job."""
    # Python cannot interrupt a kernel, and every write is atomic, so a signal simply ends the job.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    folder, name = Folder(Path(sys.argv[1])), sys.argv[2]
    console = os.fdopen(os.dup(2), "w")
    try:
        folder.log(name).parent.mkdir(parents=True, exist_ok=True)
        with folder.log(name).open("w") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
        context = Context(folder, name, console)
        began = time.monotonic()
        work(context)
        print(f"finished in {time.monotonic() - began:.1f} s", flush=True)
        context.finish()
    except Exception as error:
        message, bad_input = explain_failure(error), isinstance(error, InputError)
        with suppress(OSError):
            print(f"{name}: error: {message}", file=console, flush=True)
        with suppress(OSError):
            print(message if bad_input else traceback.format_exc(), flush=True)
            folder.write_json(folder.job_file("failure", name), Failure(message, bad_input))
        os._exit(2 if bad_input else 1)
    os._exit(0)  # unloading numba and pandas would add a fifth to a short job
