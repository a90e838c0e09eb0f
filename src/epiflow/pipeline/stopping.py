"""How Snakemake's process is brought to stop, so that it cancels its cluster jobs first."""

import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

LOCAL_GRACE_SECONDS = 3.0
CLUSTER_GRACE_SECONDS = 120.0


def interrupt_on(*numbers: signal.Signals) -> None:
    """Take the first of these signals for Ctrl-C. A hang-up tends to come twice, and the second
    must not cut the cancelling short. One that is ignored, as under `nohup`, stays so."""
    heeded = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]

    def interrupt(*_: Any) -> None:
        for number in heeded:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in heeded if threading.current_thread() is threading.main_thread() else ():
        signal.signal(number, interrupt)


def follow_command(is_local: Callable[[], bool]) -> None:
    """Stop with `epiflow run`, however that ends: it holds the other end of this input."""

    def follow() -> None:
        os.read(0, 1)
        os.killpg(0, signal.SIGINT)
        time.sleep(LOCAL_GRACE_SECONDS if is_local() else CLUSTER_GRACE_SECONDS)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=follow, daemon=True).start()
