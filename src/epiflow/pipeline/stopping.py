"""How Snakemake's process is brought to stop, so that it cancels its cluster jobs first."""

import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

_LOCAL_SECONDS = 3.0
CLUSTER_SECONDS = 30.0
"""For a cluster to answer on its jobs, and as long again to cancel them."""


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


def _await_list_of_jobs(scheduler: Any) -> None:
    """While Snakemake asks a cluster about its jobs it has none on its list, and would cancel none.
    So it is told to ask no more, and given time for the answer."""
    deadline = time.monotonic() + CLUSTER_SECONDS
    while time.monotonic() < deadline:
        if not (remote := [job for job in list(scheduler.running) if not job.is_local]):
            return
        executor = scheduler.get_executor(remote[0])
        with executor.lock:
            executor.wait = False
            if len(executor.active_jobs) >= len(remote):
                return
        time.sleep(0.05)


def _interrupt(workflow: Any) -> None:
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for output in (1, 2):  # its reader may be gone, and a failed write would end all at once
        os.dup2(nowhere, output)
    try:
        if workflow.scheduler and not workflow.local_exec:
            _await_list_of_jobs(workflow.scheduler)
    finally:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def follow_terminal(workflow: Any) -> None:
    """Take a hang-up for Ctrl-C."""

    def react() -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Thread(target=_interrupt, args=(workflow,), daemon=True).start()

    on_first([signal.SIGHUP], react)


def follow_command(workflow: Any) -> None:
    """Stop with `epiflow run`, however that ends: it holds the other end of this input."""

    def follow() -> None:
        os.read(0, 1)
        if workflow.local_exec:
            os.killpg(0, signal.SIGINT)
        else:
            _interrupt(workflow)
        time.sleep(_LOCAL_SECONDS if workflow.local_exec else CLUSTER_SECONDS)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=follow, daemon=True).start()
