"""From a study to its jobs.

A job costs a second or two to start, so each covers many pieces and skips those that are stored.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from epiflow import __version__
from epiflow.codehash import code_hash
from epiflow.pipeline import costs
from epiflow.pipeline.files import file_digest
from epiflow.pipeline.keys import Keys, digest
from epiflow.report.words import describe
from epiflow.scenario.networks import Generated
from epiflow.scenario.scenario import Scenario
from epiflow.study.columns import key_label
from epiflow.study.experiment import Experiment
from epiflow.study.figures import curve_points, figures_of
from epiflow.study.load import Study

_JOB_SECONDS = 40.0
_SPLIT_SECONDS = 8.0
_MOST_PARTS = 64
_STORED_GRAPH_BYTES = 64e6
_SEARCH_COST = 0.06
"""A threshold search, as a multiple of its `runs` full epidemics: most of its runs die early."""
_TEMPLATE = Path(__file__).parents[1] / "report" / "page.html.j2"


@dataclass
class Job:
    """One job of the workflow."""

    name: str
    task: dict[str, Any]
    """All that it needs to know. It runs again exactly when this changes."""
    seconds: float = 1.0
    megabytes: int = 1000
    after: list[str] = field(default_factory=list)


def _dump(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(mode="json", exclude_none=True)


def _parts(seconds: float) -> int:
    """An even number, so that two cores finish together."""
    return (
        1
        if seconds < _SPLIT_SECONDS
        else min(2 * math.ceil(seconds / _JOB_SECONDS / 2), _MOST_PARTS)
    )


def _deal(units: list[tuple[float, Any]], parts: int) -> Iterator[tuple[float, list[Any]]]:
    """Share (cost, work) out evenly. A hash breaks ties, so no job gets a sweep's slow end."""
    hands: list[tuple[float, int, list[int]]] = [
        (0.0, k, []) for k in range(min(parts, len(units)))
    ]
    for place in sorted(range(len(units)), key=lambda k: (-units[k][0], k * 2654435761 % 2**32)):
        load, number, hand = heapq.heappop(hands)
        hand.append(place)
        heapq.heappush(hands, (load + units[place][0], number, hand))
    for load, _, hand in sorted(hands, key=lambda entry: entry[1]):
        yield load, [units[place][1] for place in sorted(hand)]


class _Planner:
    def __init__(self, experiment: Experiment, keys: Keys) -> None:
        self.experiment, self.keys, self.options = experiment, keys, experiment.options
        self.scenarios = [point.scenario for point in experiment.points]
        self.sizes = [costs.size_of(scenario) for scenario in self.scenarios]
        self.points: list[dict[str, Any]] = [
            {"scenario": _dump(scenario), "keys": keys.of(scenario, self.options)}
            for scenario in self.scenarios
        ]
        self.curve = curve_points(experiment)
        bare = self.options.model_copy(
            update={"runs": 0, "trajectories": None, "threshold_search": None}
        )
        self.between: list[dict[str, Any]] = [
            {
                "scenario": _dump(point.scenario),
                "keys": keys.of(point.scenario, bare),
                "course": False,
            }
            for point in self.curve
        ]
        paths = {s.network.path for s in self.scenarios if hasattr(s.network, "path")}
        self.common = self.options.model_dump(
            include={"trajectories", "infections", "theory", "threshold_search"}
        )
        self.common |= {
            "seed": keys.seed,
            "checksums": {str(path): keys.checksum(path) for path in paths},
        }
        self.memory = max(map(costs.megabytes, self.sizes))

    def _job(self, step: str, task: dict[str, Any], seconds: float, after: list[Job]) -> Job:
        name = f"{self.experiment.name}/{step}"
        return Job(name, self.common | task, seconds + 1, self.memory, [job.name for job in after])

    def networks(self) -> list[Job]:
        """Files are parsed once. Graphs are stored if several points share them and they are small;
        any other is made where it is used, which costs about as much as reading it."""
        users = Counter(point["keys"]["network"] for point in self.points)
        wanted: dict[str, dict[str, Any]] = {}
        room, seconds = _STORED_GRAPH_BYTES, 0.0
        for point, scenario, size in zip(self.points, self.scenarios, self.sizes, strict=True):
            key, samples = point["keys"]["network"], scenario.samples
            if not isinstance(scenario.network, Generated):
                seconds += 1e-6 * size.edges / users[key]
                start = digest(
                    key,
                    {
                        k: v
                        for k, v in point["scenario"].items()
                        if k not in ("disease", "evolution")
                    },
                )
                wanted[start] = point | {"samples": 0}
            elif key not in wanted and users[key] > 1 and isinstance(samples, int):
                count = min(samples, self.options.runs)
                if 0 < (needed := count * (4 * size.nodes + 8 * size.edges + 4096)) <= room:
                    wanted[key], room = point | {"samples": count}, room - needed
        networks = [
            {"scenario": w["scenario"], "key": w["keys"]["network"], "samples": w["samples"]}
            for w in wanted.values()
        ]
        return [self._job("networks", {"networks": networks}, seconds, [])] if wanted else []

    def simulations(self, after: list[Job]) -> list[Job]:
        runs, search = self.options.runs, self.options.threshold_search
        each = list(map(costs.seconds_per_run, self.scenarios, self.sizes))
        searching = search.runs * _SEARCH_COST if search else 0
        parts = _parts(sum(each) * (runs + searching))
        slices = min(runs, parts if len(each) < 4 * parts else 1)
        units: list[tuple[float, Any]] = []
        for point, seconds in zip(self.points, each, strict=True):
            work = {"scenario": point["scenario"], "keys": point["keys"] | {"theory": {}}}
            cuts = [runs * k // slices for k in range(slices + 1)] if runs else []
            units += [
                (seconds * (b - a), work | {"runs": [a, b]})
                for a, b in zip(cuts, cuts[1:], strict=False)
            ]
            units += [(0.2 + seconds * searching, work)] if search else []
        parts = max(parts, _parts(sum(cost for cost, _ in units)))
        return [
            self._job(f"simulate-{number}", {"work": work}, seconds, after)
            for number, (seconds, work) in enumerate(_deal(units, parts), 1)
        ]

    def theory(self, after: list[Job]) -> list[Job]:
        brief = self.options.theory == "thresholds"
        scenarios = [*self.scenarios, *(point.scenario for point in self.curve)]
        units = [
            (
                costs.seconds_per_prediction(scenario, brief) * len(point["keys"]["theory"]),
                point | {"keys": {kind: point["keys"][kind] for kind in ("network", "theory")}},
            )
            for scenario, point in zip(scenarios, self.points + self.between, strict=True)
            if point["keys"]["theory"] and scenario.model.theory
        ]
        return [
            self._job(f"theory-{number}", {"work": work}, seconds, after)
            for number, (seconds, work) in enumerate(
                _deal(units, _parts(sum(c for c, _ in units))), 1
            )
        ]

    def aggregate(self, after: list[Job]) -> Job:
        experiment, options = self.experiment, self.options
        task = {
            "points": self.points + self.between,
            "swept": [point.keys for point in (*experiment.points, *self.curve)],
            "grid": len(self.points),
            "axes": experiment.axes,
            "runs": options.runs,
            "claims": [claim.model_dump(exclude_none=True) for claim in options.claims],
            "code": code_hash("epiflow.pipeline.aggregate") + __version__,
        }
        job = self._job(
            "aggregate",
            task,
            1e-3 * len(self.points) + 2e-7 * options.runs * len(self.points),
            after,
        )
        cells = options.runs * (options.trajectories.points if options.trajectories else 0)
        job.megabytes += int(2e-4 * options.runs + 5e-5 * cells)
        return job

    def plot(self, tables: Job) -> Job:
        experiment = self.experiment
        evolutions: set[str] = {scenario.evolution.type for scenario in self.scenarios}
        plots = figures_of(experiment)
        task = {
            "plots": [plot.model_dump() for plot in plots],
            "labels": {key: key_label(key, evolutions) for key in experiment.columns},
            "axes": experiment.axes,
            "tables": digest(tables.task),
            "code": code_hash("epiflow.pipeline.plot"),
        }
        return Job(f"{experiment.name}/plot", task, 1.0 + len(plots), 2000, [tables.name])

    def jobs(self) -> list[Job]:
        networks = self.networks()
        made = [*networks, *self.simulations(networks), *self.theory(networks)]
        tables = self.aggregate(made)
        return [*made, tables, self.plot(tables)]


@dataclass(frozen=True)
class Plan:
    """The jobs of a study, and the keys of each experiment's grid points."""

    jobs: list[Job]
    keys: dict[str, list[dict[str, Any]]]


def make_plan(study: Study) -> Plan:
    """Plan a study. Nothing is read but the data files, for their checksums."""
    keys, jobs, sections = Keys(study.seed), [], []
    used = {}
    for experiment in study.experiments:
        planner = _Planner(experiment, keys)
        jobs += planner.jobs()
        used[experiment.name] = [point["keys"] for point in planner.points + planner.between]
        options = experiment.options
        sections.append(
            {
                "name": experiment.name,
                "title": options.title or experiment.name,
                "question": options.question,
                "words": describe(experiment),
                "yaml": experiment.text,
                "runs": options.threshold_search.runs
                if options.threshold_search and not options.runs
                else options.runs,
                "paper_runs": options.paper_runs,
                "claims": [
                    {"claim": claim.text, "source": claim.source} for claim in options.claims
                ],
                "made": digest(jobs[-1].task),
            }
            | {key: jobs[-1].task[key] for key in ("plots", "labels", "axes")}
        )
    task = {
        "title": study.title,
        "seed": study.seed,
        "experiments": sections,
        "checksums": [[path.name, checksum] for path, checksum in keys.checksums.items()],
        "code": code_hash("epiflow.pipeline.report") + file_digest(_TEMPLATE),
    }
    plots = [job.name for job in jobs if job.name.endswith("/plot")]
    return Plan([*jobs, Job("report", task, after=plots)], used)
