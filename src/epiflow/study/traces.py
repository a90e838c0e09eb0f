"""What the figures draw of theory, and so what is worth computing between the grid points."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from epiflow.errors import InputError
from epiflow.scenario.scenario import with_value
from epiflow.study.columns import COLUMNS, theory_column
from epiflow.study.experiment import Experiment
from epiflow.study.figures import Layout, measures_of
from epiflow.study.plots import Plot
from epiflow.study.sweeps import selects

AVERTED = "theory_averted"
_NODES = "network.n"
"""Its curves are left as they are: further points would show how fractions of n are rounded."""


@dataclass(frozen=True)
class Sweep:
    """A numeric key as an axis of a figure."""

    key: str
    log: bool
    whole: bool


@dataclass(frozen=True, order=True)
class Drawn:
    """A theory column as the height of a curve."""

    column: str
    log: bool


@dataclass(frozen=True)
class Line:
    """Grid points that differ in one key, through which curves are drawn."""

    places: list[int]
    """In the grid, by rising value of the key."""
    along: Sweep
    drawn: list[Drawn]
    critical: str | None = None
    """The column that holds the key's critical value."""
    baselines: tuple[int, ...] = ()
    """If cases averted are drawn: the place of the baseline that all share, or of each one's."""


@dataclass(frozen=True)
class Contour:
    """The line on one panel of a heat map at which a theory column takes a level."""

    places: list[int]
    across: Sweep
    up: Sweep
    plot: str
    column: str
    level: float


def critical_column(key: str | None, infection_keys: list[str]) -> str | None:
    """The column that holds a key's critical value."""
    if key in infection_keys:
        return "theory_threshold"
    return "theory_rate_threshold" if key == "evolution.rate" else None


def predicted_column(plot: Plot) -> str:
    """The theory column that a `curve` or `runs` draws."""
    measure = "final_size" if plot.type == "runs" else str(plot.measure)
    return measure if measure.startswith("theory_") else theory_column(measure)


def _groups(experiment: Experiment, plot: Plot, *keys: str) -> dict[tuple[object, ...], list[int]]:
    """The places of the plot's points that have theory, by their values of all other axes."""
    groups = defaultdict(list)
    for place, point in enumerate(experiment.points):
        numbers = all(type(point.keys[key]) in (int, float) for key in keys)
        if numbers and point.scenario.model.theory and selects(plot.where, point.keys):
            others = (point.keys[axis] for axis in experiment.axes if axis not in keys)
            groups[tuple(others)].append(place)
    return groups


def _sweep(experiment: Experiment, places: list[int], key: str, log: bool) -> Sweep | None:
    values = {experiment.points[place].keys[key] for place in places}
    whole = all(isinstance(value, int) for value in values)
    return Sweep(key, log and min(values) > 0, whole) if len(values) > 1 else None


def _differ_only_in(experiment: Experiment, places: list[int], *keys: str) -> bool:
    """Whether setting these keys turns the first point into the last, as it should."""
    first, last = (experiment.points[places[end]] for end in (0, -1))
    scenario = first.scenario
    try:
        for key in keys:
            scenario = with_value(scenario, key, last.keys[key])
    except (InputError, KeyError):
        return False
    return scenario.model_dump() == last.scenario.model_dump()


def _curve_plots(experiment: Experiment, layout: Layout) -> list[Plot]:
    """Where no figure has curves, those of a simulated sweep's default figures are tabulated."""
    options, key = experiment.options, experiment.main_axis
    plots = [x for x in (*layout.plots, layout.mean_size) if x and x.type in ("curve", "runs")]
    if not plots and (options.runs or options.threshold_search):
        log = key in experiment.logarithmic
        plots = [Plot(measure=name, x=key, log_x=log) for name in measures_of(experiment)]
    return [
        plot
        for plot in plots
        if plot.x not in (None, _NODES) and experiment.is_numeric(str(plot.x))
    ]


def _drawn(experiment: Experiment, plot: Plot) -> set[Drawn]:
    column = predicted_column(plot)
    names = (column, *(f"{column}_{name}" for name in experiment.options.compare))
    return {Drawn(name, plot.log_y) for name in names if name in COLUMNS}


def _baselines(experiment: Experiment, places: list[int], key: str) -> tuple[int, ...]:
    """Nothing unless the points share a baseline, or theirs move along the key with them."""
    found = [experiment.baselines[place] for place in places if experiment.baselines]
    others = tuple(dict.fromkeys(place for place in found if place is not None))
    if None in found:
        return ()
    values = [[experiment.points[k].keys[key] for k in each] for each in (places, others)]
    return others if len(others) == 1 or values[0] == values[1] else ()


def lines_of(experiment: Experiment, layout: Layout) -> Iterator[Line]:
    """Each line once, with all that any figure draws along it."""
    users: dict[tuple[str, tuple[object, ...]], list[tuple[Plot, list[int]]]] = defaultdict(list)
    for plot in _curve_plots(experiment, layout):
        for others, places in _groups(experiment, plot, str(plot.x)).items():
            users[str(plot.x), others].append((plot, places))
    for (key, _), uses in users.items():
        by_value = {experiment.points[k].keys[key]: k for _, places in uses for k in places}
        places = [by_value[value] for value in sorted(by_value)]
        drawn = sorted({each for plot, _ in uses for each in _drawn(experiment, plot)})
        averts = any(each.column == AVERTED for each in drawn)
        along = _sweep(experiment, places, key, any(plot.log_x for plot, _ in uses))
        if along and _differ_only_in(experiment, places, key):
            critical = critical_column(key, experiment.infection_keys)
            baselines = _baselines(experiment, places, key) if averts else ()
            drawn = [each for each in drawn if baselines or each.column != AVERTED]
            yield Line(places, along, drawn, critical, baselines)


def contours_of(experiment: Experiment, layout: Layout) -> Iterator[Contour]:
    """Of theory columns. Cases averted need a baseline, and are interpolated like simulation."""
    for plot in layout.plots:
        column, x, y = str(plot.measure), str(plot.x), str(plot.y)
        predicted = column.startswith("theory_") and column != AVERTED
        if plot.type != "heat_map" or plot.contour is None or not predicted:
            continue
        if not (experiment.is_numeric(x) and experiment.is_numeric(y)):
            continue
        for places in _groups(experiment, plot, x, y).values():
            across = _sweep(experiment, places, x, bool(plot.log_x))
            up = _sweep(experiment, places, y, False)
            if across and up and _differ_only_in(experiment, places, x, y):
                yield Contour(places, across, up, str(plot.name), column, plot.contour)
