"""`epiflow run`: Snakemake on the shipped Snakefile, behind one progress display."""

import csv
import os
import signal
import subprocess
import sys
import threading
import time
from argparse import Namespace
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from epiflow.commands.progress import Display
from epiflow.errors import InputError
from epiflow.pipeline.folder import Folder
from epiflow.pipeline.launch import READY, STUDY_VARIABLE
from epiflow.pipeline.status import failures, read_plan

_PACKAGE = Path(__file__).parents[1]
_HOME = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[1]
_GRACE_SECONDS = 3.0
_CLUSTER_GRACE_SECONDS = 30.0


def _command(arguments: Namespace) -> list[str]:
    rest = list(arguments.rest)
    for place, word in enumerate(rest[:-1]):
        shipped = _HOME / "profiles" / rest[place + 1]
        if word == "--profile" and not Path(rest[place + 1]).exists() and shipped.is_dir():
            rest[place + 1] = str(shipped)
    if taken := {"--configfile", "--directory", "-d", "--snakefile", "-s", "--config"} & set(rest):
        raise InputError(f"{min(taken)}: `epiflow run` sets this itself; use STUDY and --out")
    return [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        str(_HOME / "Snakefile"),
        "--workflow-profile",
        str(_HOME / "profiles" / "default"),
        "--config",
        "out=.",
        "--directory",
        str(arguments.out.absolute()),
        "--cores",
        arguments.cores,
        *rest,
    ]


def _stop(child: subprocess.Popen[str], grace: float) -> None:
    """Snakemake gets a moment to cancel its cluster jobs; local jobs end at once."""
    with suppress(ProcessLookupError, subprocess.TimeoutExpired, KeyboardInterrupt):
        os.killpg(child.pid, signal.SIGINT)
        child.wait(grace)
    with suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)


def _claims(folder: Folder) -> str:
    verdicts: Counter[str] = Counter()
    for job in read_plan(folder):
        path = folder.root / job.removesuffix("/plot") / "claims.csv"
        if job.endswith("/plot") and path.is_file():
            with path.open(encoding="utf-8", newline="") as stream:
                verdicts.update(row["verdict"] for row in csv.DictReader(stream))
    counts = f"{verdicts['holds']} hold, {verdicts['fails']} fail, "
    counts += f"{verdicts['inconclusive']} inconclusive"
    return f"Claims: {counts}. " if verdicts else ""


def _explain(folder: Folder, output: list[str]) -> int:
    failed = failures(folder)
    spoken = dict(line.rstrip().split(": error: ", 1) for line in output if ": error: " in line)
    for name, failure in failed.items():
        # On a full disk a job cannot record its failure, but it has said it.
        said = (text for job, text in spoken.items() if job.split("/")[0] == name)
        print(f"{name} failed: {next(said, failure.message)}", file=sys.stderr)
    if "report" in spoken and not failed:
        print(f"The report failed: {spoken['report']}", file=sys.stderr)
    if not spoken:
        print("".join(output[-15:]), end="", file=sys.stderr)
    print(
        f"Whatever finished is kept in {folder.root}; the logs are in {folder.root / 'logs'}.",
        file=sys.stderr,
    )
    return 2 if failed and all(failure.input for failure in failed.values()) else 1


def _interrupt(*_: Any) -> None:
    raise KeyboardInterrupt


def main(arguments: Namespace) -> int:
    """Run the study."""
    folder, command = Folder(arguments.out), _command(arguments)
    if not arguments.study.is_file():
        raise InputError(f"{arguments.study}: no such study file; `epiflow init` writes one")
    folder.scratch.mkdir(parents=True, exist_ok=True)
    environment = os.environ | {STUDY_VARIABLE: str(arguments.study.absolute())}
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    child = subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    )
    output: list[str] = []
    reader = threading.Thread(target=output.extend, args=(child.stdout,), daemon=True)
    reader.start()
    began, started = time.monotonic(), False
    try:
        with Display(folder) as display:
            while reader.is_alive() and child.poll() is None:
                reader.join(0.25)
                if started := started or f"{READY}\n" in output:
                    display.refresh()
        reader.join(2)
    except KeyboardInterrupt:
        cluster = {"--profile", "--executor", "-e"} & set(arguments.rest)
        _stop(child, _CLUSTER_GRACE_SECONDS if cluster else _GRACE_SECONDS)
        print("Stopped. Finished work is kept; the same command resumes.", file=sys.stderr)
        return 130
    status, started = child.wait(), f"{READY}\n" in output
    if started:
        with suppress(OSError):
            folder.write_text(folder.log("snakemake"), "".join(output))
        for line in output:
            if ": warning: " in line or ": a claim fails: " in line:
                print(line, end="", file=sys.stderr)
        if status:
            return _explain(folder, output)
    elif status or (arguments.rest and "Nothing to be done" not in "".join(output)):
        print("".join(output), end="", file=sys.stderr if status else sys.stdout)
        return 2 if status == 2 else min(abs(status), 1)
    done = f"Finished in {time.monotonic() - began:.0f} s" if started else "Nothing to be done"
    print(f"{done}. {_claims(folder)}Open {folder.root / 'report.html'}")
    return 0
