"""`epiflow run`: Snakemake on the shipped Snakefile, behind one progress display."""

import csv
import signal
import sys
import time
from argparse import Namespace
from collections import Counter
from contextlib import suppress

from epiflow.commands import snakemake
from epiflow.errors import InputError
from epiflow.pipeline import workers
from epiflow.pipeline.folder import Folder
from epiflow.pipeline.status import READY, failures, read_plan
from epiflow.pipeline.stopping import on_first

_TOLD = (": warning: ", ": a claim fails: ")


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


def _watch(child: snakemake.Snakemake, folder: Folder) -> tuple[int, bool]:
    """Show progress and warnings; return the exit status, and whether jobs were started."""
    from epiflow.commands.progress import Display

    seen, started, status = 0, False, None
    with Display(folder) as display:
        while status is None:
            status = child.wait(0.2)
            for text, _ in (new := child.lines[seen:]):
                started |= READY in text
                if any(mark in text for mark in _TOLD):
                    display.say(text.rstrip("\n"))
            seen += len(new)
            if started and status is None:
                display.refresh()
    return status, started


def _say(text: str) -> None:
    with suppress(OSError):
        print(text, file=sys.stderr)


def _pass_on(child: snakemake.Snakemake) -> None:
    """What Snakemake said when it ran no job, such as a graph for `--dag`."""
    for text, stream in child.lines:
        if not any(mark in text for mark in _TOLD):
            stream.write(text)


def main(arguments: Namespace) -> int:
    """Run the study."""
    folder, command = Folder(arguments.out), snakemake.command(arguments)
    if not arguments.study.is_file():
        raise InputError(f"{arguments.study}: no such study file; `epiflow init` writes one")
    folder.check_format()
    folder.root.mkdir(parents=True, exist_ok=True)
    snakemake.prepare_environment()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    on_first([signal.SIGTERM, signal.SIGHUP], lambda: signal.raise_signal(signal.SIGINT))
    began = time.monotonic()
    with workers.serving(apart=True):
        child = snakemake.Snakemake(command, arguments.study)
        try:
            status, started = _watch(child, folder)
        except (KeyboardInterrupt, OSError):  # the latter if the terminal has gone
            _say("Stopping, and cancelling any cluster jobs.")
            child.stop()
            _say("Stopped. Finished work is kept; the same command resumes.")
            return 130
    if started:
        with suppress(OSError):
            folder.write_text(folder.log("snakemake"), child.output)
        if status:
            return _explain(folder, child.output.splitlines(keepends=True))
    elif status or (arguments.rest and "Nothing to be done" not in child.output):
        _pass_on(child)
        return 2 if status == 2 else min(abs(status), 1)
    done = f"Finished in {time.monotonic() - began:.0f} s" if started else "Nothing to be done"
    print(f"{done}. {_claims(folder)}Open {folder.root / 'report.html'}")
    return 0
