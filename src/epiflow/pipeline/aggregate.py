"""The job that turns an experiment's pieces into its tables."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
import pyarrow as pa

from epiflow import __version__
from epiflow.analysis import courses, summary, survival, tables
from epiflow.analysis.claims import check_claim
from epiflow.analysis.intervals import Estimate, clusters_of
from epiflow.engines.batch import RUN, STATES
from epiflow.pipeline.folder import FORMAT_VERSION
from epiflow.pipeline.job import Context
from epiflow.pipeline.pieces import Pieces
from epiflow.pipeline.store import Store
from epiflow.pipeline.writers import ParquetTable, key_types, write_csv
from epiflow.scenario.scenario import Scenario, as_scenario
from epiflow.study.claims import Claim
from epiflow.theory.prediction import Prediction

Row = dict[str, Any]

_RUN_TYPES = {
    "run": pa.int64(),
    "ever_infected": pa.int64(),
    "major": pa.bool_(),
    "peak_infected": pa.int64(),
    "duration": pa.float64(),
    "censored": pa.bool_(),
}
_LAST = ("theory_kind", "theory_method", "theory_note", "note")


def _rows(parts: list[tuple[Row, Row]]) -> Iterator[Row]:
    for keys, columns in parts:
        for values in zip(*columns.values(), strict=True):
            yield keys | dict(zip(columns, values, strict=True))


class _Tables:
    def __init__(self, context: Context, stack: ExitStack) -> None:
        self.context, self.task = context, context.task
        self.pieces = Pieces(Store(context.folder), self.task)
        self.scenarios = [as_scenario(point["scenario"]) for point in self.task["points"]]
        self.long: dict[str, list[tuple[Row, Row]]] = defaultdict(list)
        self.networks: dict[str, Row] = {}
        self.sources: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))

        sis = any(not scenario.disease.describe().ends_by_itself for scenario in self.scenarios)
        wanted = {"runs": _RUN_TYPES | ({"late_density": pa.float64()} if sis else {})}
        when = {"run": pa.int64(), "time": pa.float64()}
        if self.task["runs"] and self.pieces.times:
            used = {state for scenario in self.scenarios for state in courses.states_of(scenario)}
            wanted["trajectories"] = when | {state: pa.int32() for state in STATES if state in used}
        if self.task["runs"] and self.task["infections"]:
            wanted["infections"] = when | {"source": pa.string(), "target": pa.string()}
        keys = key_types(self.task["swept"])
        self.parquet = {
            name: ParquetTable(
                stack, context.folder, context.output(f"{name}.parquet"), keys | types
            )
            for name, types in wanted.items()
        }

    def _stream_runs(
        self, scenario: Scenario, keys: Row, swept: Row, labels: Any
    ) -> tuple[Any, Any]:
        """Write a point's rows of the Parquet tables, and return its runs and their states."""
        count, times, n = self.task["runs"], self.pieces.times, len(labels)
        runs, states = np.empty(count, RUN), np.empty((count, len(times), len(STATES)), np.int32)
        logged = "infections" in self.parquet
        names = tables.label_array([str(label) for label in labels] if logged else [])
        tally, first = tables.NodeTally(n if logged else 0), 0
        for part in self.pieces.runs(scenario, keys, 0, count) if count else ():
            rows = slice(first, first + len(part.runs))
            runs[rows], states[rows] = part.runs, part.states
            self.parquet["runs"].add(swept, tables.run_columns(scenario, n, part.runs, first))
            if times:
                self.parquet["trajectories"].add(
                    swept, tables.trajectory_columns(scenario, part, times, first)
                )
            if logged:
                self.parquet["infections"].add(
                    swept, tables.infection_columns(part.infections, names)
                )
                tally.add(part.infections)
            first = rows.stop
        if logged:
            self.long["nodes"].append((swept, tally.columns(labels, count, scenario.samples)))
        return runs, states

    def _note(self, scenario: Scenario, keys: Row, predictions: dict[str, Prediction]) -> None:
        if given := self.pieces.given(scenario, keys["network"]):
            path = getattr(scenario.network, "path", None)
            self.networks[keys["network"]] = {
                "name": path.name if path else getattr(scenario.network, "name", ""),
                "sha256": self.task["checksums"].get(str(path)),
                "nodes": given.n_nodes,
                "edges": given.n_edges,
                "notes": given.notes,
            }
        for method, prediction in predictions.items():
            for name, source in prediction.sources.items():
                self.sources[f"theory_{name}_{method}".rstrip("_")][source.kind].add(source.method)

    def summarise(self, scenario: Scenario, keys: Row, swept: Row) -> Row:
        labels, predictions = (
            self.pieces.labels(scenario, keys),
            self.pieces.predictions(scenario, keys),
        )
        n = len(labels)
        self._note(scenario, keys, predictions)
        runs, states = self._stream_runs(scenario, keys, swept, labels)
        row = swept | {"nodes": n} | summary.summarise(scenario, n, runs)
        if "threshold" in keys:
            row |= Estimate(*self.pieces.threshold(scenario, keys)).columns("threshold")
            if np.isnan(row["threshold"]):
                row["note"] = "; ".join(
                    filter(None, [row["note"], "the search found no threshold"])
                )
        if self.pieces.times:
            major = summary.is_major(scenario, n, runs)
            course = courses.mean_course(scenario, n, states, major) | courses.predicted_course(
                scenario, predictions
            )
            self.long["time_course"].append((swept, {"time": self.pieces.times} | course))
            row |= courses.course_errors(course, list(predictions))
        if len(runs) and not scenario.disease.describe().ends_by_itself:
            clusters = clusters_of(len(runs), scenario.samples)
            curve = survival.kaplan_meier(
                summary.extinction_times(runs), scenario.horizon, clusters
            )
            self.long["survival"].append((swept, curve))
        return row | summary.theory_columns(predictions)

    def write(self, name: str, rows: Any, headings: list[Row]) -> None:
        names = list(dict.fromkeys(key for row in headings for key in row))
        names.sort(key=lambda key: (key in _LAST, key.startswith("theory_") and key not in _LAST))
        write_csv(self.context.folder, self.context.output(f"{name}.csv"), names, rows)


def aggregate(context: Context) -> None:
    """Write the experiment's tables and `experiment.json`."""
    task, rows, curve = context.task, [], []
    with ExitStack() as stack:
        made = _Tables(context, stack)
        for place, (scenario, point, swept) in enumerate(
            zip(made.scenarios, task["points"], task["swept"], strict=True)
        ):
            if place < task["grid"]:
                rows.append(made.summarise(scenario, point["keys"], swept))
            predictions = (
                made.pieces.predictions(scenario, point["keys"], False)
                if place >= task["grid"]
                else None
            )
            if predictions:
                curve.append(swept | summary.theory_columns(predictions))
            context.progress((place + 1) / len(made.scenarios))
    made.write("summary", rows, rows)
    if curve:
        curve += [
            {key: row[key] for key in row if key in swept or key.startswith("theory_")}
            for row in rows
        ]
        made.write("theory", curve, curve)
    for name, parts in made.long.items():
        made.write(name, _rows(parts), [keys | columns for keys, columns in parts])
    if verdicts := [check_claim(Claim(**claim), rows, task["axes"]) for claim in task["claims"]]:
        made.write("claims", verdicts, verdicts)
        for verdict in verdicts:
            if verdict["verdict"] == "fails":
                context.say(f"a claim fails: {verdict['claim']}")
    description = {
        "format_version": FORMAT_VERSION,
        "epiflow_version": __version__,
        "seed": task["seed"],
        "swept": {key: str(kind) for key, kind in key_types(task["swept"]).items()},
        "networks": list(made.networks.values()),
        "theory": {
            name: {kind: sorted(methods) for kind, methods in kinds.items()}
            for name, kinds in made.sources.items()
        },
        "tables": sorted(path.name for path in context.outputs),
    }
    context.folder.write_text(
        context.output("experiment.json"), json.dumps(description, indent=1) + "\n"
    )
    print(f"{len(rows)} grid points summarised")
