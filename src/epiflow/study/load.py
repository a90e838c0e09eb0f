"""Loading a study: its files, its experiments, and every mistake in them at once."""

import glob
import os
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError

from epiflow import limits
from epiflow.errors import InputError
from epiflow.scenario.base import Block, KeyProblem, Text, number
from epiflow.scenario.messages import Keys, Problem, explain, suggest
from epiflow.scenario.scenario import Scenario, canonical, doubts
from epiflow.study.baseline import add_baseline, find_baselines
from epiflow.study.checks import check_experiment
from epiflow.study.experiment import Experiment, Options, Point
from epiflow.study.plots import listed
from epiflow.study.sweeps import Choice, Grid, flatten
from epiflow.study.yaml_source import Mapping, line_of, parse_yaml, read_yaml

Seed = Annotated[int, Field(ge=0, lt=2**128), BeforeValidator(number)]

_MOST_ERRORS = 100
_RESERVED = re.compile(r"(?i)logs|report\.html|(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


class StudyFile(Block):
    """The top level of a study file."""

    title: Text | None = None
    """The heading of the report."""
    section: Text | None = None
    """The `section` of this file's experiments, and of the files it includes, that name none."""
    seed: Seed = 0
    """Decides every graph and run. An included file takes the seed of the study."""
    include: Annotated[tuple[Text, ...], BeforeValidator(listed)] = ()
    """Files whose experiments are added; `*` and `**` are patterns."""
    experiments: dict[str, Any] = Field(default_factory=dict)
    """Experiments by name. The name is that of the folder of results."""


@dataclass(frozen=True)
class Study:
    """A validated study."""

    path: Path
    title: str
    seed: int
    experiments: list[Experiment]
    warnings: list[str]
    """What is valid, but may not say what was meant; each with its file and line."""


def _name_problem(name: str) -> str | None:
    if (
        not re.fullmatch(r"\w([\w .-]{0,78}[\w-])?", name)
        or ".." in name
        or len(name.encode()) > 200
    ):
        return "use up to 80 letters, digits, spaces, `-`, `_` and `.`, a letter or digit first"
    if _RESERVED.fullmatch(name):
        return "it is reserved; choose another"
    if re.search(r"(.{1,4})\1{19}", name):  # Snakemake takes this for runaway recursion
        return "it repeats one pattern 20 times; shorten it"
    return None


def _plain(value: Any) -> Any:
    if isinstance(value, bool) or value is None:
        return value
    return (
        int(value)
        if isinstance(value, int)
        else float(value)
        if isinstance(value, float)
        else str(value)
    )


def _points(choices: list[Choice], scenarios: list[Scenario]) -> tuple[list[Point], list[str]]:
    """Give every point the same columns, with values as validated."""
    axes = list(dict.fromkeys(key for choice in choices for key in choice.swept))
    leaves = [
        dict(flatten(scenario.model_dump(exclude={"initial_nodes"}))) for scenario in scenarios
    ]
    columns = list(axes)
    for key in dict.fromkeys(key for choice in choices for key, _ in flatten(choice.value)):
        inside_block = any(key.startswith(f"{axis}.") for axis in axes)
        values = {repr(own.get(key)) for own in leaves}
        values -= {"None"} if key.startswith("interventions.") else set()  # as it is swept off
        if key not in axes and inside_block and len(values) > 1:
            columns.append(key)
    points = []
    for choice, scenario, own in zip(choices, scenarios, leaves, strict=True):
        keys = {}
        for key in columns:
            value = own.get(key)
            if key.endswith((".path", ".nodes")):
                value = dict(flatten(choice.value)).get(key)
            keys[key] = _plain(choice.swept.get(key) if value is None else value)
        points.append(Point(scenario, keys))
    return points, axes


class _Loader:
    def __init__(self) -> None:
        self.errors: list[str] = []
        self.warnings: list[str] = []
        self.experiments: list[Experiment] = []
        self.origins: dict[str, str] = {}
        self.files: set[Path] = set()
        self.points = 0
        self.top: StudyFile | None = None

    def read(self, path: Path, parents: tuple[Path, ...] = (), text: str | None = None) -> None:
        self.files.add(path.resolve())
        if len(self.files) > limits.STUDY_FILES or len(parents) > limits.NESTING:
            raise InputError(
                f"{path}: includes go past the limit of {limits.STUDY_FILES:,} files, "
                f"{limits.NESTING} deep; merge some"
            )
        if text is None:
            data, text = read_yaml(path, self.errors)
        else:
            data = parse_yaml(text, str(path), self.errors)
        if not isinstance(data, Mapping):
            raise InputError(f"{path}:1: a study is a block with the key `experiments`; add one")

        def report(problem: Problem) -> None:
            self.errors.append(f"{path}:{line_of(data, problem.keys)}: {problem}")

        valid = dict(data)
        try:
            StudyFile.model_validate(data)
        except ValidationError as error:
            for problem in explain(error, StudyFile, data):
                report(problem)
                valid.pop(str(problem.keys[0]), None)
        top = StudyFile.model_validate(valid)
        self.top, first = self.top or top, len(self.experiments)
        if "seed" in valid and top.seed != self.top.seed:
            report(Problem(("seed",), "differs from the study's seed; set it in the top file only"))
        for place, pattern in enumerate(top.include):
            literal = path.parent / pattern
            names = sorted(glob.glob(pattern, root_dir=path.parent, recursive=True))  # noqa: PTH207
            found = [literal] if literal.is_file() else [path.parent / name for name in names]
            if not found:
                report(Problem(("include", place), f"no file matches {pattern!r}; check the path"))
            if literal.resolve() in (*parents, path.resolve()):
                report(Problem(("include", place), f"{pattern!r} includes itself; remove the loop"))
            for other in found:
                try:
                    if other.resolve() not in self.files:
                        self.read(other, (*parents, path.resolve()))
                except InputError as error:
                    self.errors.append(str(error))
        lines = text.split("\n")
        for name in top.experiments:
            block = data["experiments"]
            own = "\n".join(lines[block.lines[name] - 1 : block.ends[name]])
            self._add(name, block[name], path, block.lines[name], textwrap.dedent(own).rstrip())
        if "section" in valid:
            self.experiments[first:] = [_placed(x, top.section) for x in self.experiments[first:]]

    def _add(self, name: str, data: Any, path: Path, line: int, text: str) -> None:
        origin = f"{path}:{line}"
        if reason := _name_problem(name):
            self.errors.append(f"{origin}: {name!r} cannot name an experiment's folder: {reason}")
        elif other := self.origins.get(name.casefold()):
            self.errors.append(
                f"{origin}: the name {name!r} is taken at {other} (letter case aside); rename one"
            )
        self.origins.setdefault(name.casefold(), origin)
        if not isinstance(data, Mapping):
            self.errors.append(f"{origin}: {name}: must be a block with `network` and `disease`")
            return
        problems: dict[Keys, Problem] = {}
        experiment = self._experiment(name, data, path, problems, text, origin)
        for problem in check_experiment(experiment) if experiment else ():
            problems.setdefault(problem.keys, problem)
        located = sorted((line_of(data, keys, line), str(p)) for keys, p in problems.items())
        self.errors += [f"{path}:{at}: {name}: {message}" for at, message in located]
        if experiment:
            self.experiments.append(experiment)

    def _experiment(
        self,
        name: str,
        data: Mapping,
        path: Path,
        problems: dict[Keys, Problem],
        text: str,
        origin: str,
    ) -> Experiment | None:
        known = [*Scenario.model_fields, *Options.model_fields]
        hints = {key: suggest(key, known) for key in data if key not in known}
        problems |= {(key,): Problem((key,), f"unknown key; {hint}") for key, hint in hints.items()}
        given = {key: value for key, value in data.items() if key in Options.model_fields}
        options = None
        try:
            options = Options.model_validate(given)
        except ValidationError as error:
            problems |= {problem.keys: problem for problem in explain(error, Options, given)}

        grid = self._grid(data, options, problems)
        if grid is None:
            return None
        self.points += grid.size
        choices = grid.points()
        scenarios = [_scenario(choice, path.parent, problems) for choice in choices]
        for key in ("network", "disease"):
            if f"did you mean `{key}`?" in hints.values():
                problems.pop((key,), None)
        if options is None or grid.problems or None in scenarios:
            return None
        valid = [scenario for scenario in scenarios if scenario]
        doubted = [*grid.doubts, *_doubts(choices, valid)]
        for problem in dict.fromkeys(doubted):
            line = line_of(data, problem.keys, int(origin.rpartition(":")[2]))
            self.warnings.append(f"{path}:{line}: warning: {name}: {problem}")
        points, axes = _points(choices, valid)
        if len({canonical(point.keys) for point in points}) < len(points):
            problems[()] = Problem((), "two grid points are the same; remove the repeated value")
        baselines: list[int | None] = []
        with _blaming_baseline(problems):
            baselines = find_baselines(options.baseline, choices) if options.baseline else []
        return Experiment(
            name, options, points, axes, grid.logarithmic, _written(data), text, origin, baselines
        )

    def _grid(
        self, data: Mapping, options: Options | None, problems: dict[Keys, Problem]
    ) -> Grid | None:
        """The sweeps, with those that a baseline adds; None if they are too large."""
        grid, room = Grid(_written(data)), limits.GRID_POINTS - self.points
        if options and options.baseline and grid.size <= room:
            with _blaming_baseline(problems):
                if add_baseline(data, options.baseline, grid.points()):
                    grid = Grid(_written(data))
        problems |= {problem.keys: problem for problem in grid.problems}
        if grid.size > room:
            message = f"its {grid.size:,} grid points take the study past the limit of"
            problems[()] = Problem((), f"{message} {limits.GRID_POINTS:,}; sweep fewer values")
            return None
        return grid


def _placed(experiment: Experiment, section: str | None) -> Experiment:
    """In this section, unless it has been given one, or `null` for none."""
    if "section" in experiment.options.model_fields_set:
        return experiment
    return replace(experiment, options=experiment.options.model_copy(update={"section": section}))


def _written(data: Mapping) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key in Scenario.model_fields}


@contextmanager
def _blaming_baseline(problems: dict[Keys, Problem]) -> Iterator[None]:
    try:
        yield
    except KeyProblem as problem:
        if not any(keys[:1] == ("baseline",) for keys in problems):
            problems["baseline", problem.key] = Problem(("baseline", problem.key), str(problem))


def _doubts(choices: list[Choice], scenarios: list[Scenario]) -> Iterator[Problem]:
    for choice, scenario in zip(choices, scenarios, strict=True):
        for doubt in doubts(scenario):
            yield Problem(choice.locate(doubt.keys), doubt.message)


def _refuse_objects(network: Any) -> None:
    if isinstance(network, dict):
        if network.get("type") == "graph":
            network["type"] = "graph (library only)"
        for layer in layers.values() if isinstance(layers := network.get("layers"), dict) else ():
            _refuse_objects(layer)


def _scenario(choice: Choice, folder: Path, problems: dict[Keys, Problem]) -> Scenario | None:
    found = []

    def find(keys: tuple[str, ...], written: Path) -> Path:
        path = Path(os.path.abspath(folder / written))  # noqa: PTH100
        if not os.path.isfile(path):  # noqa: PTH113
            message = f"there is no file {path}; paths start at the study file's folder"
            found.append(Problem(("network", *keys), message))
        return path

    try:
        _refuse_objects(choice.value.get("network"))
        scenario = Scenario.model_validate(choice.value)
    except ValidationError as error:
        found = explain(error, Scenario, choice.value)
    else:
        network = scenario.network.located(find)
        if not found:
            return scenario.model_copy(update={"network": network})
    for problem in found:
        keys = choice.locate(problem.keys)
        if not any(known[: len(keys)] == keys for known in problems):
            problems[keys] = problem
    return None


def load_study(path: str | os.PathLike[str], text: str | None = None) -> Study:
    """Read and validate a study. `InputError` lists every mistake, one a line.

    Given its `text`, the path only names it, and says where its own paths start.
    """
    loader, path = _Loader(), Path(path)
    loader.read(path, text=text)
    errors = list(dict.fromkeys(loader.errors))
    if not errors and not loader.experiments:
        errors = [f"{path}:1: has no experiments; add one under `experiments`"]
    if len(errors) > _MOST_ERRORS:
        errors[_MOST_ERRORS:] = [f"... and {len(errors) - _MOST_ERRORS:,} more"]
    if errors:
        raise InputError("\n".join(errors))
    assert loader.top is not None
    return Study(
        path, loader.top.title or path.stem, loader.top.seed, loader.experiments, loader.warnings
    )
