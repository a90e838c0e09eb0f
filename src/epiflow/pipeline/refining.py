"""Predictions between the grid points, where figures need them.

Which points these are follows from the predictions alone. So the jobs that make them, the one that
tabulates them and `prune` each walk the same way, and meet the same pieces.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from epiflow.analysis.bisection import Bisection, Heights
from epiflow.analysis.contours import Side, contour
from epiflow.analysis.scales import Scale
from epiflow.analysis.summary import Cells, Summary, theory_cells
from epiflow.errors import InputError
from epiflow.pipeline.keys import Keys
from epiflow.pipeline.tasks import GridPoint, Refinement, Settings, Unit
from epiflow.scenario.scenario import with_value
from epiflow.study.experiment import Options
from epiflow.study.traces import AVERTED, Contour, Line, Sweep
from epiflow.theory.prediction import Predictions

MARKS = ("along", "jump_before", "jump_after", "seam_before", "seam_after")
"""The columns of `theory.csv` that say which key a row refines, and what breaks beside it."""
_SAME_THRESHOLD = 1e-4


@dataclass
class Refined:
    """Rows for the tables."""

    theory: list[Cells] = field(default_factory=list)
    contours: list[Cells] = field(default_factory=list)


class _Sample(NamedTuple):
    """Theory at one point of a line."""

    predictions: Predictions
    cells: Cells


def _scale(sweep: Sweep) -> Scale:
    return Scale(sweep.log, sweep.whole)


def _number(cells: Mapping[str, object], column: str) -> float:
    value = cells.get(column)
    return value if isinstance(value, int | float) else math.nan


def _heights(sample: _Sample, line: Line) -> Heights:
    values = ((_number(sample.cells, each.column), each.log) for each in line.drawn)
    return [x if not log else math.log(x) if x > 0 else math.nan for x, log in values]


def _hints(rows: list[Cells], column: str | None) -> list[float]:
    """The threshold that a line's points share."""
    first, *others = (_number(row, str(column)) for row in rows)
    return [first] if all(math.isclose(first, x, rel_tol=_SAME_THRESHOLD) for x in others) else []


def _sample(own: Predictions, baseline: Predictions | None) -> _Sample:
    if baseline is not None:
        first, second = (Summary(0, 0, {}, predictions=each) for each in (own, baseline))
        own = first.beside(second).predictions
    return _Sample(own, theory_cells(own))


def _at_finite_n(predictions: Predictions, column: str) -> bool:
    """Whether a column comes from the correction for finite n.

    Nothing jumps at finite n, so a step there is a seam, where one method takes over from another.
    """
    from epiflow.theory.finite_size import WALK

    wanted = "theory_mean_size" if column == AVERTED else column
    return any(
        source == WALK and f"theory_{name}_{curve}".rstrip("_") == wanted
        for curve, prediction in predictions.items()
        for name, source in prediction.sources.items()
    )


def _mark(before: _Sample, after: _Sample, column: str) -> None:
    """Note a break on the rows at its two sides."""
    seam = any(_at_finite_n(each.predictions, column) for each in (before, after))
    for sample, side in ((before, "after"), (after, "before")):
        name = f"{'seam' if seam else 'jump'}_{side}"
        sample.cells[name] = " ".join(sorted({*str(sample.cells.get(name, "")).split(), column}))


class Refiner:
    """Refines the lines and contours of one experiment."""

    def __init__(
        self,
        settings: Settings,
        grid: Mapping[int, GridPoint],
        predict: Callable[[Unit], Predictions],
    ) -> None:
        """`grid` has the points that the work names, by their places."""
        self._settings, self._grid, self._predict = settings, grid, predict
        self._keys = Keys(settings.seed, settings.checksums)

    def _moved(self, place: int, changes: dict[str, float], options: Options) -> Predictions | None:
        """At a grid point with other values; None if they make no valid scenario."""
        scenario = self._grid[place].unit.scenario
        try:
            for key, value in changes.items():
                scenario = with_value(scenario, key, value)
        except InputError:
            return None
        return self._predict(Unit(scenario, self._keys.of(scenario, options), on_grid=False))

    def _on_grid(self, place: int) -> Predictions:
        return self._predict(self._grid[place].unit)

    def _line_grid(self, line: Line) -> dict[float, _Sample]:
        others = [self._on_grid(place) for place in line.baselines]
        return {
            _number(self._grid[place].swept, line.along.key): _sample(
                self._on_grid(place), others[k % len(others)] if others else None
            )
            for k, place in enumerate(line.places)
        }

    def _line_point(self, line: Line, value: float, options: Options) -> _Sample | None:
        change = {line.along.key: value}
        if (own := self._moved(line.places[0], change, options)) is None:
            return None
        if len(line.baselines) > 1:
            return _sample(own, self._moved(line.baselines[0], change, options))
        return _sample(own, self._on_grid(line.baselines[0]) if line.baselines else None)

    def _line(self, line: Line, budget: int, options: Options) -> list[Cells]:
        if not line.drawn:
            return []
        samples, key = self._line_grid(line), line.along.key
        known: dict[float, Heights] = {x: _heights(each, line) for x, each in samples.items()}
        grid, hints = set(known), _hints([each.cells for each in samples.values()], line.critical)

        def heights(value: float) -> Heights | None:
            if (found := self._line_point(line, value, options)) is None:
                return None
            samples[value] = found
            return _heights(found, line)

        for jump in Bisection(known, heights, _scale(line.along), budget, hints).run():
            _mark(samples[jump.before], samples[jump.after], line.drawn[jump.curve].column)
        # A grid point may lie on several lines, so only the points between bear marks.
        swept = self._grid[line.places[0]].swept | {"along": key}
        return [swept | {key: x} | samples[x].cells for x in sorted(samples.keys() - grid)]

    def _contour(self, panel: Contour, budget: int, options: Options) -> list[Cells]:
        x, y, first = panel.across.key, panel.up.key, panel.places[0]
        swept = {place: self._grid[place].swept for place in panel.places}
        places = {(_number(keys, x), _number(keys, y)): place for place, keys in swept.items()}
        across, up = (
            Side(sorted({spot[axis] for spot in places}), _scale(sweep))
            for axis, sweep in enumerate((panel.across, panel.up))
        )

        def function(a: float, b: float) -> float:
            if (a, b) in places:
                found: Predictions | None = self._on_grid(places[a, b])
            else:
                found = self._moved(first, {x: a, y: b}, options)
            return _number(theory_cells(found or {}), panel.column)

        return [
            swept[first] | {x: a, y: b, "plot": panel.plot, "segment": number}
            for number, ends in enumerate(contour(function, panel.level, across, up, budget), 1)
            for a, b in ends
        ]

    def refine(self, work: Refinement) -> Refined:
        """The rows of one line or contour."""
        settings = self._settings
        options = Options(
            runs=0, theory=settings.theory, compare=work.compare, group_by=settings.group_by
        )
        if isinstance(work.trace, Line):
            return Refined(theory=self._line(work.trace, work.budget, options))
        return Refined(contours=self._contour(work.trace, work.budget, options))
