"""The arrays in which kernels write their results."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow.engines.batch import INFECTION, RUN, STATES, Batch, Flags, Floats, Ints, Outcome
from epiflow.jit import inline
from epiflow.rng import State, new_state
from epiflow.scenario.scenario import Scenario

_FIRST_LOG = 2**22


class Record(NamedTuple):
    """A batch as kernels see it: which runs to make, when to stop, and where results go."""

    n: int
    state: State
    key: State
    indices: Ints
    horizon: float
    stop_size: int
    """A run stops once this many were ever infected."""
    halt: Flags
    times: Floats
    runs: NDArray[Any]
    states: NDArray[np.int32]
    log: NDArray[Any]
    logged: Ints
    """One number: the infections so far, whether or not `log` had room for them."""


@inline
def log_infection(record: Record, run: int, time: float, source: int, target: int) -> None:
    """Note who infected whom in the batch's run number `run`."""
    if record.logged[0] < len(record.log):
        row = record.log[record.logged[0]]
        row["run"], row["time"] = record.indices[run], time
        row["source"], row["target"] = source, target
    record.logged[0] += 1


def collect(
    scenario: Scenario, batch: Batch, n: int, attempt: Callable[[Record, int], bool]
) -> Outcome:
    """Run a kernel until its arrays were large enough.

    `attempt(record, room)` sizes its work space in proportion to `room`, and returns False if that
    ran out. A run does not depend on the room, so trying again changes nothing.
    """
    room = 1
    log_rows = _FIRST_LOG if batch.infections else 0
    stop_size = scenario.major_size(n) if scenario.stop_at_major else n + 1
    while True:
        runs = np.zeros(len(batch.runs), dtype=RUN)
        runs["late_density"] = np.nan
        states = np.zeros((len(runs), len(batch.times), len(STATES)), dtype=np.int32)
        record = Record(
            n,
            state=new_state(),
            key=batch.key,
            indices=batch.runs,
            horizon=scenario.horizon,
            stop_size=stop_size,
            halt=batch.halt,
            times=batch.times,
            runs=runs,
            states=states,
            log=np.empty(log_rows, INFECTION),
            logged=np.zeros(1, np.int64),
        )
        if not attempt(record, room) and not batch.halt[0]:
            room *= 4
        elif batch.infections and record.logged[0] > log_rows and not batch.halt[0]:
            log_rows = record.logged[0]
        else:
            return Outcome(runs, states, record.log[: record.logged[0]].copy())
