"""What the Snakefile does before any job: validate, lock, plan, and write the tasks.

A job's task file is its only input besides other jobs, and is rewritten exactly when the job must
run again. Snakemake then needs nothing but file times, and no metadata of its own.
"""

import fcntl
import hashlib
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from epiflow.errors import InputError
from epiflow.pipeline.files import PARTIAL
from epiflow.pipeline.folder import Folder
from epiflow.pipeline.job import Context, explain_failure
from epiflow.pipeline.status import Planned, is_done, is_intact, read_plan, stamp_of

STUDY_VARIABLE = "EPIFLOW_STUDY"
"""How `epiflow run` names the study; its input is then a pipe that closes when it ends."""
READY = "epiflow: the study is valid; starting its jobs"
_LOCK_PATIENCE = 3.0
_HELD: list[TextIO] = []


def lock(folder: Folder) -> TextIO:
    """Hold the folder until the returned file is closed or the process dies, however it dies."""
    folder.scratch.mkdir(parents=True, exist_ok=True)
    stream = (folder.cache / "lock").open("a")
    deadline = time.monotonic() + _LOCK_PATIENCE
    while True:
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return stream
        except BlockingIOError:
            if time.monotonic() > deadline:
                stream.close()
                raise InputError(
                    f"{folder.root.resolve()}: another run is using this results folder; "
                    "wait for it, or choose another folder"
                ) from None
            time.sleep(0.1)


def _write_tasks(folder: Folder, study: Path) -> dict[str, Planned]:
    from epiflow.pipeline.plan import make_plan
    from epiflow.pipeline.tasks import dump
    from epiflow.study.load import load_study

    loaded = load_study(study)
    for warning in loaded.warnings:
        print(warning, file=sys.stderr)
    plan = make_plan(loaded)
    _HELD.append(lock(folder))
    for leftover in folder.scratch.glob(f".*{PARTIAL}"):
        leftover.unlink(missing_ok=True)
    index: dict[str, Planned] = {}
    for job in plan.jobs:
        text = dump(job.task)
        digest = hashlib.sha256(text.encode()).hexdigest()
        current = stamp_of(folder, job.name).startswith(digest) and is_done(folder, job.name)
        pending = (
            not current
            or not is_intact(folder, job.name)
            or any(index[name].pending for name in job.after)
        )
        if pending:
            # The time makes the content new as well, since Snakemake may compare checksums.
            folder.write_text(
                folder.job_file("task", job.name), f"{digest} {time.time_ns()}\n{text}"
            )
            for kind in ("done", "failure", "progress"):
                folder.job_file(kind, job.name).unlink(missing_ok=True)
        index[job.name] = Planned(job.after, job.seconds, job.megabytes, pending)
    folder.write_json(folder.cache / "plan.json", index)
    return index


def _die_with_command() -> None:
    os.read(0, 1)
    os.killpg(0, signal.SIGKILL)


class Jobs:
    """The plan, as the rules see it."""

    def __init__(self, folder: Folder, index: dict[str, Planned]) -> None:
        self.folder, self._index = folder, index

    def _name(self, step: str, wildcards: Any) -> str:
        return step.format(**dict(wildcards.items()))

    def path(self, kind: str, step: str) -> str:
        """The pattern of a rule's `task`, `done` mark or `log`."""
        return str(self.folder.log(step) if kind == "log" else self.folder.job_file(kind, step))

    def result(self, name: str) -> str:
        """The pattern of a result."""
        return str(self.folder.root / name)

    def after(self, step: str) -> Any:
        """An input function: the marks of the jobs that must come first."""
        return lambda wildcards: [
            self.path("done", name) for name in self._index[self._name(step, wildcards)].after
        ]

    def arguments(self, step: str, script: Path) -> Any:
        """A params function: the command that runs a job."""
        return lambda wildcards: [
            sys.executable,
            str(script),
            str(self.folder.root),
            self._name(step, wildcards),
        ]

    def memory(self, step: str) -> Any:
        """A resource function, in megabytes; it doubles on each retry."""
        return lambda wildcards, attempt: (
            self._index[self._name(step, wildcards)].megabytes * 2 ** (attempt - 1)
        )

    def minutes(self, step: str) -> Any:
        """A resource function: five times the estimate, and time to compile."""
        return lambda wildcards, attempt: (
            (5 + int(self._index[self._name(step, wildcards)].seconds / 12)) * 2 ** (attempt - 1)
        )

    def announce(self) -> None:
        """Say that jobs are starting; `epiflow run` waits for this line."""
        print(READY, file=sys.stderr, flush=True)

    def report_failure(self) -> None:
        """Write the report although some experiments failed."""
        from epiflow.pipeline.report import report

        with suppress(OSError):
            report(Context(self.folder, "report"))


def _study(workflow: Any, default: Path) -> Path:
    settings = workflow.config_settings
    if unknown := set(settings.config) - {"out"}:
        raise InputError(f"--config: only `out` can be set; put `{min(unknown)}` in the study file")
    if len(settings.configfiles) > 1:
        raise InputError("--configfile: give one study; it can `include` the others")
    if named := os.environ.get(STUDY_VARIABLE):
        threading.Thread(target=_die_with_command, daemon=True).start()
        return Path(named)
    return Path(settings.configfiles[0]) if settings.configfiles else default


def start(workflow: Any, default_study: Path) -> Jobs:
    """Prepare a run; on bad input, print it and exit with 2."""
    folder = Folder(Path(str(workflow.config_settings.config.get("out", "results"))))
    if not workflow.is_main_process:
        return Jobs(folder, read_plan(folder))
    try:
        if set("{}") & set(str(folder.root)):
            raise InputError("out: Snakemake cannot use braces in a path; use `epiflow run --out`")
        return Jobs(folder, _write_tasks(folder, _study(workflow, default_study)))
    except (InputError, OSError) as error:
        print(explain_failure(error), file=sys.stderr, flush=True)
        os._exit(2 if isinstance(error, InputError) else 1)  # Snakemake would add a traceback
