"""What each frame of an animation shows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epiflow.engines.batch import Floats
from epiflow.pictures.history import History
from epiflow.pictures.lineage import is_infection
from epiflow.pictures.part import Part, Strokes


@dataclass(frozen=True)
class Frame:
    """A moment, and what has happened since the frame before."""

    time: float
    states: NDArray[np.uint8]
    """Of the part's nodes."""
    edges: Strokes
    """Those that have stayed; of a record, the contacts in that span."""
    new: Strokes
    broken: Strokes
    infections: Strokes
    """From source to target."""


def frame_times(history: History, end: float, frames: int) -> Floats:
    """Evenly spaced from 0 to `end`; in discrete time, whole steps."""
    if not history.disease.in_steps or end < 1:
        return np.linspace(0, end, frames)
    last = math.floor(end)
    return np.append(np.arange(0.0, last, math.ceil(last / (frames - 1))), last)


def frames_of(history: History, part: Part, times: Floats) -> Iterator[Frame]:
    """One for each time."""
    events, timed = history.events(times[-1]), history.scenario.network.timed
    events = events.compress(
        np.isin(events["node"], part.nodes) | np.isin(events["source"], part.nodes)
    )
    infections = events.compress(is_infection(events, history.carrying) & (events["source"] >= 0))
    before, since = part.first_pairs, 0.0
    for time in times.tolist():
        now = part.pairs(history.edges(time, since)) if timed or history.changes else before
        before = now if timed else before
        latest = infections.compress((infections["time"] > since) & (infections["time"] <= time))
        yield Frame(
            time,
            history.states_at(events, part.nodes, time),
            part.strokes(np.intersect1d(now, before)),
            part.strokes(np.setdiff1d(now, before), stubs=True),
            part.strokes(np.setdiff1d(before, now), stubs=True),
            part.between(latest["source"], latest["node"], stubs=True),
        )
        before, since = now, time
