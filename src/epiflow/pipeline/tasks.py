"""What each kind of job is told. A job runs again exactly when the JSON of its task changes."""

import json
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from epiflow.scenario.scenario import Scenario
from epiflow.study.claims import Claim
from epiflow.study.figures import Layout
from epiflow.study.outputs import TheoryLevel, ThresholdSearch, Trajectories
from epiflow.study.sweeps import Swept
from epiflow.study.traces import Contour, Line
from epiflow.theory.curves import Comparison

T = TypeVar("T")


@dataclass(frozen=True)
class PointKeys:
    """The content keys of one grid point's pieces."""

    network: str
    theory: dict[str, str] = field(default_factory=dict)
    """Of the best prediction, under "", and of each comparison curve."""
    runs: str | None = None
    threshold: str | None = None

    def all(self) -> set[str]:
        """Every one of them."""
        return {key for key in (self.network, self.runs, self.threshold) if key} | {
            *self.theory.values()
        }


@dataclass(frozen=True)
class Unit:
    """A scenario, and where its pieces are stored."""

    scenario: Scenario
    keys: PointKeys
    on_grid: bool = True
    """False between grid points, where only a curve needs theory, and no time course."""


@dataclass(frozen=True)
class Settings:
    """What making any piece of one experiment depends on."""

    seed: int
    checksums: dict[str, str]
    """Of its data files, by path."""
    infections: bool
    theory: TheoryLevel
    trajectories: Trajectories | None = None
    threshold_search: ThresholdSearch | None = None
    events: bool = False
    group_by: str | None = None


@dataclass(frozen=True)
class NetworkWork:
    """Read a network and check a start against it, or generate graphs."""

    scenario: Scenario
    key: str
    graphs: int = 0


@dataclass(frozen=True)
class SimulationWork:
    """Make the runs from `start` to `stop - 1`; with none, search for the threshold."""

    unit: Unit
    start: int = 0
    stop: int = 0


@dataclass(frozen=True)
class GridPoint:
    """A point of the grid, and its swept keys."""

    unit: Unit
    swept: Swept


@dataclass(frozen=True)
class Refinement:
    """Predict at up to `budget` points between those of the grid, for a curve or a contour."""

    trace: Line | Contour
    budget: int
    compare: tuple[Comparison, ...]

    @property
    def places(self) -> list[int]:
        """Of the grid points that it starts from."""
        return [*self.trace.places, *(self.trace.baselines if isinstance(self.trace, Line) else ())]


@dataclass(frozen=True)
class NetworksTask:
    """For the rule `networks`."""

    settings: Settings
    work: list[NetworkWork]


@dataclass(frozen=True)
class SimulateTask:
    """For the rule `simulate`."""

    settings: Settings
    work: list[SimulationWork]


@dataclass(frozen=True)
class TheoryTask:
    """For the rule `theory`."""

    settings: Settings
    work: list[Unit]
    refinements: list[Refinement] = field(default_factory=list)
    grid: dict[int, GridPoint] = field(default_factory=dict)
    """The points that the refinements start from, by their places."""
    code: str = ""
    """Of what chooses the points between them."""


@dataclass(frozen=True)
class AggregateTask:
    """For the rule `aggregate`."""

    settings: Settings
    units: list[Unit]
    swept: list[Swept]
    """The swept keys of each unit."""
    axes: list[str]
    runs: int
    claims: list[Claim]
    code: str
    baselines: list[int | None] = field(default_factory=list)
    """For each grid point, the place of the one that it is compared with."""
    refinements: list[Refinement] = field(default_factory=list)

    def files(self) -> list[str]:
        """The results that it writes."""
        settings, simulated = self.settings, self.runs > 0
        persists = not all(unit.scenario.describe().ends_by_itself for unit in self.units)
        traced = {type(each.trace) for each in self.refinements}
        wanted = {
            "experiment.json summary.csv runs.parquet": True,
            "theory.csv": Line in traced,
            "contours.csv": Contour in traced,
            "claims.csv claim_points.csv": self.claims,
            "time_course.csv": settings.trajectories,
            "trajectories.parquet incidence.parquet": simulated and settings.trajectories,
            "infections.parquet nodes.csv": simulated and settings.infections,
            "events.parquet": simulated and settings.events,
            "groups.csv": simulated and settings.group_by is not None,
            "survival.csv": simulated and persists,
        }
        return [name for names, written in wanted.items() if written for name in names.split()]


@dataclass(frozen=True)
class PlotTask:
    """For the rule `plot`."""

    layout: Layout
    tables: str
    """A digest of the task that wrote the tables."""
    code: str


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def prepare(*kinds: type) -> None:
    """Build what parses these kinds, which takes longer than many a job."""
    for kind in kinds:
        _adapter(kind)


def dump(record: object) -> str:
    """A record as JSON."""
    kind: type = type(record)
    return json.dumps(_adapter(kind).dump_python(record, mode="json", exclude_none=True))


def parse(kind: type[T], text: str) -> T:
    """The record that `dump` wrote."""
    plain: type = kind
    record: T = _adapter(plain).validate_python(json.loads(text))
    return record
