"""Node states and running totals, for the engines that make every change of state in time order.

Those are the specialised SIS engines. One run goes `begin_run`, then `wait` or `advance` followed
by `infect` or `change_state` for each event, and then `finish_run`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow.compile import rng
from epiflow.compile.jit import helper, i64, inline, u64
from epiflow.engines.batch import INFECTED, N_ROLES, RECOVERED, SUSCEPTIBLE, Flags, Ints
from epiflow.engines.parts.recorder import Recorder, log_infection, log_move, seed_run
from epiflow.engines.parts.start import Start, draw_start
from epiflow.networks.graph import Nodes

_PROGRESS = np.dtype(
    [
        ("time", np.float64),
        ("next_check", np.float64),  # the next time to record counts at, or else the horizon
        ("late_area", np.float64),  # integral of the number infected, from half the horizon on
        ("peak_time", np.float64),
        ("infections", np.int64),  # first cases and reinfections included
        ("run", np.int64),  # the run's position in the batch
        ("time_index", np.int64),  # the first of `recorder.times` that is not yet recorded
        ("ever_infected", np.int64),
        ("peak", np.int64),
        ("changes", np.int64),  # changes of state, the placing of first cases aside
    ]
)


class Tally(NamedTuple):
    """Each node's state and the running totals of the current run."""

    recorder: Recorder
    start: Start
    state_of: Flags
    """By node: its role, such as `INFECTED`."""
    counts: Ints
    """By role: how many nodes have it."""
    progress: NDArray[Any]
    was_infected: Flags
    """By node: 1 if it has been infected in this run."""
    cases: Nodes
    """The nodes ever infected. One spare entry lets `infect` list them without a branch."""


def make_tally(recorder: Recorder, start: Start) -> Tally:
    """Allocate a tally in which every node is susceptible."""
    state_of, was_infected = np.zeros((2, recorder.n), dtype=np.uint8)
    cases = np.empty(recorder.n + 1, dtype=np.int32)
    return Tally(
        recorder,
        start,
        state_of,
        np.zeros(N_ROLES, np.int64),
        np.zeros(1, _PROGRESS),
        was_infected,
        cases,
    )


@helper
def begin_run(tally: Tally, run: int) -> None:
    """Seed a run and place the immune. The engine must then infect `tally.start.cases`."""
    seed_run(tally.recorder, run)
    begin_seeded_run(tally, run)


@helper
def begin_seeded_run(tally: Tally, run: int) -> None:
    """`begin_run`, for an engine that has seeded the run and drawn something already."""
    recorder, progress = tally.recorder, tally.progress[0]
    draw_start(recorder.stream, tally.start)
    for node in tally.start.immune:
        tally.state_of[node] = RECOVERED
        log_move(recorder, run, 0.0, i64(node), SUSCEPTIBLE, RECOVERED)
    for role in range(N_ROLES):
        tally.counts[role] = 0
    tally.counts[RECOVERED] = len(tally.start.immune)
    tally.counts[SUSCEPTIBLE] = recorder.n - len(tally.start.immune)
    progress["time"] = progress["next_check"] = progress["late_area"] = progress["peak_time"] = 0.0
    progress["infections"] = progress["time_index"] = 0
    progress["ever_infected"] = progress["peak"] = 0
    # Infecting the first cases will bring the count of changes up to 0.
    progress["run"], progress["changes"] = run, -len(tally.start.cases)


@inline
def change_state(tally: Tally, node: int, before: int, after: int) -> None:
    """Change a node's state, and update the counts, the peak and the log."""
    progress = tally.progress[0]
    tally.state_of[u64(node)] = after
    tally.counts[before] -= 1
    tally.counts[after] += 1
    progress["changes"] += 1
    # `infect` logs infections itself, as it knows their source.
    if before != SUSCEPTIBLE:
        log_move(tally.recorder, progress["run"], progress["time"], node, before, after)
    if after == INFECTED and tally.counts[INFECTED] > progress["peak"]:
        progress["peak"], progress["peak_time"] = tally.counts[INFECTED], progress["time"]


@inline
def infect(tally: Tally, source: int, node: int) -> None:
    """Infect a susceptible node. A first case has the source `NO_NODE`."""
    progress = tally.progress[0]
    change_state(tally, node, SUSCEPTIBLE, INFECTED)
    tally.cases[u64(progress["ever_infected"])] = node
    progress["ever_infected"] += 1 - tally.was_infected[u64(node)]
    progress["infections"] += 1
    tally.was_infected[u64(node)] = 1
    log_infection(tally.recorder, progress["run"], progress["time"], source, node)


@inline
def _record_counts_before(tally: Tally, time: float) -> None:
    """Write the present counts at every recording time before `time` that lacks them."""
    recorder, progress = tally.recorder, tally.progress[0]
    while (
        progress["time_index"] < len(recorder.times)
        and recorder.times[progress["time_index"]] < time
    ):
        row = recorder.time_course[progress["run"], progress["time_index"]]
        for role in range(N_ROLES):
            row[role] = tally.counts[role]
        row[N_ROLES] = progress["infections"]
        progress["time_index"] += 1
    more = progress["time_index"] < len(recorder.times)
    progress["next_check"] = recorder.times[progress["time_index"]] if more else recorder.horizon


@inline
def advance(tally: Tally, time: float) -> bool:
    """Move the clock to the time of the next event. Return False if the run must stop first."""
    recorder, progress = tally.recorder, tally.progress[0]
    late = min(time, recorder.horizon) - max(progress["time"], recorder.horizon / 2)
    progress["late_area"] += max(late, 0.0) * tally.counts[INFECTED]
    progress["time"] = time
    if time > progress["next_check"] or recorder.halt[0]:
        _record_counts_before(tally, time)
        return time <= recorder.horizon and not recorder.halt[0]
    return True


@inline
def wait(tally: Tally, rate: float) -> bool:
    """Advance by an exponential time of the given total rate, as in Gillespie's direct method."""
    return advance(tally, tally.progress[0]["time"] + rng.exponential(tally.recorder.stream) / rate)


@helper
def finish_run(tally: Tally) -> None:
    """Write the run's results, and make every node susceptible again."""
    recorder, progress = tally.recorder, tally.progress[0]
    row = recorder.runs[progress["run"]]
    row["ever_infected"], row["peak_infected"] = progress["ever_infected"], progress["peak"]
    row["peak_time"] = progress["peak_time"]
    row["duration"], row["changes"] = min(progress["time"], recorder.horizon), progress["changes"]
    row["censored"] = progress["time"] > recorder.horizon
    row["stopped"] = progress["ever_infected"] >= recorder.stop_size
    if row["censored"]:
        row["late_density"] = progress["late_area"] / (recorder.n * recorder.horizon / 2)
    _record_counts_before(tally, np.inf)
    for node in tally.cases[: progress["ever_infected"]]:
        tally.state_of[node] = tally.was_infected[node] = 0
    for node in tally.start.immune:
        tally.state_of[node] = SUSCEPTIBLE
