"""An experiment: a grid of scenarios, and what to do with them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from epiflow import limits
from epiflow.scenario.base import Block, Name, Text, number
from epiflow.scenario.scenario import Scenario
from epiflow.study.claims import Claim, Where
from epiflow.study.columns import cost_columns, key_labels
from epiflow.study.outputs import TheoryLevel, ThresholdSearch, Trajectories
from epiflow.study.plots import Plot, listed
from epiflow.theory.curves import Comparison


class Options(Block):
    """The keys of an experiment beside those of its scenario. None of them is swept."""

    title: Text | None = None
    """Its heading in the report; by default its name."""
    section: Text | None = None
    """The part of the report that it stands in, with the others that name it; by default the
    `section` of its file."""
    question: Text = ""
    """What it asks, for the report."""
    runs: Annotated[int, Field(ge=0, le=limits.RUNS), BeforeValidator(number)] = 100
    """Runs at each grid point; 0 for theory alone."""
    paper_runs: Annotated[int, Field(ge=1), BeforeValidator(number)] | None = None
    """The runs that a reproduced paper used; the report says so if `runs` is lower."""
    trajectories: Trajectories | None = None
    """Record and predict the time course."""
    infections: bool = False
    """Record who infected whom, and each node's probability of infection."""
    events: bool = False
    """Record every change of state of every node."""
    group_by: Name | None = None
    """An attribute of the nodes: give the fraction ever infected for each of its values."""
    baseline: Where | None = None
    """Give the cases `averted` beside the grid point that has these values and is otherwise alike,
    such as `{interventions.lockdown: null}`. A value that is not swept joins its key's sweep."""
    theory: TheoryLevel = "full"
    """`thresholds` gives only R0, thresholds and jumps, which is quick on large grids."""
    compare: Annotated[tuple[Comparison, ...], BeforeValidator(listed)] = ()
    """Other curves to set beside the best prediction."""
    threshold_search: ThresholdSearch | None = None
    """Estimate the threshold from simulation; the infection rate is then only a first guess."""
    plots: Annotated[tuple[Plot, ...], BeforeValidator(listed)] | None = None
    """The figures; by default chosen from the sweeps."""
    claims: Annotated[tuple[Claim, ...], BeforeValidator(listed)] = ()
    """Statements to check against the summary."""


@dataclass(frozen=True)
class Point:
    """One scenario of a grid."""

    scenario: Scenario
    keys: dict[str, Any]
    """The value of each of the experiment's `columns`; None where it does not apply."""


@dataclass(frozen=True)
class Experiment:
    """A validated experiment."""

    name: str
    options: Options
    points: list[Point]
    axes: list[str]
    """The keys that are swept."""
    logarithmic: set[str]
    written: dict[str, Any]
    """The scenario as the file gives it, sweeps included."""
    text: str
    """Its YAML."""
    origin: str
    """Its file and line."""
    baselines: list[int | None]
    """Under `baseline`: for each point, the place of the one that it is compared with."""

    @property
    def columns(self) -> list[str]:
        """The axes, and the other keys that vary because whole blocks are swept."""
        return list(self.points[0].keys)

    @cached_property
    def labels(self) -> dict[str, str]:
        """Its `columns` in words, no two alike."""
        return key_labels(self.columns, {point.scenario.evolution.type for point in self.points})

    @property
    def persists(self) -> bool:
        """Whether the disease at some point does not end by itself."""
        return not all(point.scenario.describe().ends_by_itself for point in self.points)

    @cached_property
    def infection_keys(self) -> list[str]:
        """The dotted keys that a threshold is a value of."""
        diseases = (point.scenario.disease.describe() for point in self.points)
        return sorted({f"disease.{x.infection.key}" for x in diseases if len(x.infections) == 1})

    @cached_property
    def own_states(self) -> dict[str, str]:
        """The states that the user has named, with their roles."""
        diseases = (point.scenario.describe() for point in self.points)
        return {state: role for x in diseases if x.own_names for state, role in x.states.items()}

    @cached_property
    def cost_columns(self) -> list[str]:
        """The summary's columns for its interventions."""
        names = (name for point in self.points for name in cost_columns(point.scenario))
        return list(dict.fromkeys(names))

    def levels(self, key: str) -> list[Any]:
        """The values that a key takes, in the grid's order."""
        values = (point.keys[key] for point in self.points)
        return [value for value in dict.fromkeys(values) if value is not None]

    def is_numeric(self, key: str) -> bool:
        """Whether a key could be the axis of a curve. At some points it may not apply."""
        levels = self.levels(key)
        return all(type(level) in (int, float) for level in levels) and len(levels) > 1

    @property
    def main_axis(self) -> str | None:
        """The key that curves run along: the numeric sweep with the most values."""
        return max(
            (key for key in self.axes if self.is_numeric(key)),
            key=lambda key: (len(self.levels(key)), key in self.infection_keys),
            default=None,
        )
