"""How Snakemake's process is brought to stop, so that it cancels its cluster jobs first."""

import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

_LOCAL_SECONDS = 3.0
CLUSTER_SECONDS = 30.0
"""For a cluster's jobs to be cancelled."""


def on_first(numbers: list[signal.Signals], react: Callable[[], None]) -> None:
    """React to the first of these signals. A hang-up tends to come twice, and the second must not
    cut the cancelling short. One that is ignored, as under `nohup`, stays so."""
    heeded = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]

    def handle(*_: Any) -> None:
        for number in heeded:
            signal.signal(number, signal.SIG_IGN)
        react()

    for number in heeded if threading.current_thread() is threading.main_thread() else ():
        signal.signal(number, handle)


def cancel_reliably(workflow: Any) -> None:
    """While Snakemake asks a cluster about its jobs, it has none on the list of those to cancel.
    So its executor is made to keep a list of its own."""
    plugin, submitted = workflow.executor_plugin, {}

    class Executor(plugin.executor):  # type: ignore[name-defined]
        def report_job_submission(self, job_info: Any, *others: Any, **keys: Any) -> None:
            submitted[job_info.job] = job_info
            super().report_job_submission(job_info, *others, **keys)

        def cancel_jobs(self, active_jobs: list[Any]) -> None:
            missed = submitted.keys() & workflow.scheduler.running - {x.job for x in active_jobs}
            super().cancel_jobs([*active_jobs, *(submitted[job] for job in missed)])

    plugin.executor = Executor


def _silence() -> None:
    """The output's reader may be gone, and a failed write would end Snakemake at once."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for output in (1, 2):
        os.dup2(nowhere, output)


def follow_terminal() -> None:
    """Take a hang-up for Ctrl-C."""

    def interrupt() -> None:
        _silence()
        raise KeyboardInterrupt

    on_first([signal.SIGHUP], interrupt)


def follow_command(workflow: Any) -> None:
    """Stop with `epiflow run`, however that ends: it holds the other end of this input."""

    def follow() -> None:
        os.read(0, 1)
        _silence()
        if workflow.local_exec:
            os.killpg(0, signal.SIGINT)
        else:  # the cluster's own commands are spared, as one that is killed can crash its plugin
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
        time.sleep(_LOCAL_SECONDS if workflow.local_exec else CLUSTER_SECONDS)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=follow, daemon=True).start()
