"""Networks, runs, predictions and thresholds: taken from the store, or made and put there.

Any job may ask for any piece, so a lost or damaged one is made again wherever it is needed.
Modules that need numba or scipy are imported only when something has to be made.
"""

import time
from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from epiflow.engines.batch import Outcome, join
from epiflow.errors import InputError
from epiflow.networks.exposure import ContactRecord
from epiflow.networks.graph import Network
from epiflow.networks.sources import Given, generate, labels_of, load
from epiflow.pipeline.files import file_digest
from epiflow.pipeline.store import Piece, Store
from epiflow.scenario.networks import Generated
from epiflow.scenario.scenario import Scenario
from epiflow.study.outputs import ThresholdSearch, Trajectories
from epiflow.theory.prediction import Prediction, Question, Source

_CHECKPOINT_SECONDS = 1.5
_CHECKPOINT_BYTES = 2**25


def _network_piece(network: Any) -> Piece:
    timed = isinstance(network, ContactRecord)
    graph = network.graph if timed else network
    labels = graph.labels
    data = {"notes": graph.notes, "span": network.span if timed else None}
    data |= {"first": labels.start} if isinstance(labels, range) else {"labels": labels}
    arrays = {"offsets": graph.offsets, "neighbours": graph.neighbours}
    if timed:
        arrays |= {"pairs": network.pairs, "starts": network.starts, "lengths": network.lengths}
    return Piece(data, arrays)


def _network_of(piece: Piece) -> Any:
    data, arrays = piece
    n = len(arrays["offsets"]) - 1
    labels = range(data["first"], data["first"] + n) if "first" in data else tuple(data["labels"])
    graph = Network(arrays["offsets"], arrays["neighbours"], labels, tuple(data["notes"]))
    if data["span"] is None:
        return graph
    return ContactRecord(graph, arrays["pairs"], arrays["starts"], arrays["lengths"], data["span"])


def _part(outcome: Outcome, first: int, start: int, stop: int) -> Outcome:
    rows, log = slice(start - first, stop - first), outcome.infections
    low, high = np.searchsorted(log["run"], [start, stop])
    return Outcome(outcome.runs[rows], outcome.states[rows], log[low:high])


class Pieces:
    """The pieces of one experiment. `task` gives its seed, recording and data checksums."""

    def __init__(self, store: Store, task: dict[str, Any]) -> None:
        self.store, self.task = store, task
        grid = task["trajectories"]
        self.times = tuple(Trajectories(**grid).times()) if grid else ()
        self.simulated = 0
        self._given: dict[str, Given] = {}
        self._network_key = ""

    @cached_property
    def _graphs(self) -> Any:
        from epiflow.simulation import GraphCache

        def stored(_spec: Any, sample: int) -> Network | None:
            piece = self.store.read(self.store.path("networks", self._network_key, sample))
            return _network_of(piece) if piece else None

        return GraphCache(stored)

    def given(self, scenario: Scenario, key: str) -> Given | None:
        """A network that is read and not generated."""
        spec = scenario.network
        if isinstance(spec, Generated):
            return None
        if key not in self._given:
            path = self.store.path("networks", key)
            if piece := self.store.read(path):
                network = _network_of(piece)
            else:
                network = load(spec)
                source: Path | None = getattr(spec, "path", None)
                if source and file_digest(source) != self.task["checksums"][str(source)]:
                    raise InputError(f"{source}: changed while the study was running; run it again")
                self.store.write(path, _network_piece(network))
            self._given = {key: network}
        return self._given[key]

    def labels(self, scenario: Scenario, keys: dict[str, Any]) -> Any:
        """The names of a point's nodes."""
        return labels_of(scenario.network, self.given(scenario, keys["network"]))

    def store_graph(self, scenario: Scenario, key: str, sample: int) -> None:
        """Make sure that one generated graph is stored."""
        path = self.store.path("networks", key, sample)
        if not self.store.read(path):
            self.store.write(
                path, _network_piece(generate(scenario.network, self.task["seed"], sample))
            )

    def _blocks(
        self, scenario: Scenario, key: str, start: int, stop: int, recording: tuple[Any, ...]
    ) -> Iterator[Outcome]:
        from epiflow.simulation import Recording, Simulator

        self._network_key, given = key, self.given(scenario, key)
        simulator = Simulator(
            scenario, self.task["seed"], given, Recording(*recording), self._graphs
        )
        return simulator.blocks(start, stop)

    def _simulate(
        self, scenario: Scenario, keys: dict[str, Any], start: int, stop: int
    ) -> Iterator[Outcome]:
        """Make runs, and store them every second or two, so that a kill loses little."""
        waiting: list[Outcome] = []
        saved, recording = time.monotonic(), (self.times, self.task["infections"])
        for block in self._blocks(scenario, keys["network"], start, stop, recording):
            waiting.append(block)
            end = start + sum(len(part.runs) for part in waiting)
            size = sum(array.nbytes for part in waiting for array in vars(part).values())
            if (
                end == stop
                or size > _CHECKPOINT_BYTES
                or time.monotonic() > saved + _CHECKPOINT_SECONDS
            ):
                outcome = join(waiting)
                path = self.store.path("runs", keys["runs"], f"{start}-{end}")
                self.store.write(path, Piece(None, vars(outcome)))
                self.simulated += end - start
                start, waiting, saved = end, [], time.monotonic()
                yield outcome

    def runs(
        self, scenario: Scenario, keys: dict[str, Any], start: int, stop: int
    ) -> Iterator[Outcome]:
        """A point's runs from `start` to `stop - 1`, in consecutive parts."""
        for low, high in self.store.ranges(keys["runs"]):
            if high <= start or low >= stop or start >= stop:
                continue
            if piece := self.store.read(self.store.path("runs", keys["runs"], f"{low}-{high}")):
                if start < low:
                    yield from self._simulate(scenario, keys, start, low)
                yield _part(Outcome(**piece.arrays), low, max(start, low), min(high, stop))
                start = high
        if start < stop:
            yield from self._simulate(scenario, keys, start, stop)

    def predictions(
        self, scenario: Scenario, keys: dict[str, Any], course: bool = True
    ) -> dict[str, Prediction]:
        """A point's best prediction, under "", and its comparison curves."""
        found = {}
        for method, key in keys["theory"].items():
            path = self.store.path("theory", key)
            if not (piece := self.store.read(path)):
                from epiflow.theory.dispatch import answer

                given, brief = (
                    self.given(scenario, keys["network"]),
                    self.task["theory"] == "thresholds",
                )
                times = np.array(self.times) if self.times and course and not brief else None
                graph = given if isinstance(given, Network) else None
                fields = asdict(answer(Question(scenario, graph, times, method or None, brief)))
                piece = Piece(fields, fields.pop("course"))
                self.store.write(path, piece)
            sources = {name: Source(**source) for name, source in piece.data["sources"].items()}
            found[method] = Prediction(**piece.data | {"sources": sources, "course": piece.arrays})
        return found

    def threshold(self, scenario: Scenario, keys: dict[str, Any]) -> list[float]:
        """A point's estimated threshold: value, standard error and interval."""
        path = self.store.path("thresholds", keys["threshold"])
        if not (piece := self.store.read(path)):
            from epiflow.analysis.threshold import estimate_threshold

            def run(variant: Scenario, runs: int, infections: bool) -> Outcome:
                self.simulated += runs
                return join(list(self._blocks(variant, keys["network"], 0, runs, ((), infections))))

            search, n = (
                ThresholdSearch(**self.task["threshold_search"]),
                len(self.labels(scenario, keys)),
            )
            piece = Piece(list(estimate_threshold(scenario, n, search, run)), {})
            self.store.write(path, piece)
        return list(piece.data)
