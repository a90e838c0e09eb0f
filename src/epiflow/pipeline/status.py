"""What a results folder says about the state of its jobs."""

from contextlib import suppress
from typing import Any

from epiflow.pipeline.files import read_json, unchanged
from epiflow.pipeline.folder import Folder


def stamp_of(folder: Folder, job: str) -> str:
    """The first line of a job's task: its digest, and when it was written."""
    with (
        suppress(OSError, ValueError),
        folder.job_file("task", job).open(encoding="utf-8") as stream,
    ):
        return stream.readline().rstrip("\n")
    return ""


def is_done(folder: Folder, job: str) -> bool:
    """Whether a job has finished its present task."""
    with suppress(OSError, ValueError):
        return folder.job_file("done", job).read_text() == stamp_of(folder, job)
    return False


def failure_of(folder: Folder, job: str) -> dict[str, Any] | None:
    """Why a job failed in this run, if it said."""
    failure: dict[str, Any] | None = read_json(folder.job_file("failure", job))
    return failure


def is_intact(folder: Folder, job: str) -> bool:
    """Whether every file that a job wrote or vouched for is still as it left it."""
    receipt = read_json(folder.job_file("receipt", job))
    if not receipt or receipt["stamp"] != stamp_of(folder, job):
        return False
    files = receipt["outputs"] | receipt["pieces"]
    return all(unchanged(folder.root / name, description) for name, description in files.items())


def read_plan(folder: Folder) -> dict[str, Any]:
    """Each job's predecessors, estimates, and whether the latest run had to do it."""
    plan: dict[str, Any] = read_json(folder.cache / "plan.json") or {}
    return plan


def failures(folder: Folder) -> dict[str, dict[str, Any]]:
    """For each experiment that is not finished: the failure of a job that could have run."""
    plan, found = read_plan(folder), {}
    for job, entry in plan.items():
        if (
            "/" in job
            and not is_done(folder, job)
            and all(is_done(folder, name) for name in entry["after"])
        ):
            silent = {
                "message": f"did not finish; see {folder.log(job).relative_to(folder.root)}",
                "input": False,
            }
            if (failure := failure_of(folder, job)) or job.split("/")[0] not in found:
                found[job.split("/")[0]] = failure or silent
    return found
