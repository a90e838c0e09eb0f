"""Predictions between the grid points, where figures need them.

Which points these are follows from the predictions alone. So the jobs that make them, the one that
tabulates them and `prune` each walk the same way, and meet the same pieces.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from epiflow.analysis.bisection import Bisection, Heights
from epiflow.analysis.contours import Side, contour
from epiflow.analysis.scales import Scale
from epiflow.analysis.summary import Cells, Summary, theory_cells
from epiflow.errors import InputError
from epiflow.pipeline.keys import Keys
from epiflow.pipeline.tasks import GridPoint, Refinement, Settings, Unit
from epiflow.scenario.scenario import with_value
from epiflow.study.experiment import Options
from epiflow.study.traces import AVERTED, Contour, Drawn, Line, Sweep
from epiflow.theory.prediction import Predictions

_SAME_THRESHOLD = 1e-4


@dataclass
class Refined:
    """Rows for the tables."""

    theory: list[Cells] = field(default_factory=list)
    contours: list[Cells] = field(default_factory=list)


def _scale(sweep: Sweep) -> Scale:
    return Scale(sweep.log, sweep.whole)


def _number(cells: Mapping[str, object], column: str) -> float:
    value = cells.get(column)
    return value if isinstance(value, int | float) else math.nan


def _height(cells: Cells, drawn: Drawn) -> float:
    value = _number(cells, drawn.column)
    return value if not drawn.log else math.log(value) if value > 0 else math.nan


def _hints(rows: list[Cells], column: str | None) -> list[float]:
    """The threshold that a line's points share."""
    first, *others = (_number(row, str(column)) for row in rows)
    return [first] if all(math.isclose(first, x, rel_tol=_SAME_THRESHOLD) for x in others) else []


def _cells(own: Predictions, baseline: Predictions | None) -> Cells:
    if baseline is not None:
        first, second = (Summary(0, 0, {}, predictions=each) for each in (own, baseline))
        own = first.beside(second).predictions
    return theory_cells(own)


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

    def _line_grid(self, line: Line) -> dict[float, Cells]:
        others = [self._on_grid(place) for place in line.baselines]
        return {
            _number(self._grid[place].swept, line.along.key): _cells(
                self._on_grid(place), others[k % len(others)] if others else None
            )
            for k, place in enumerate(line.places)
        }

    def _line_point(self, line: Line, value: float, options: Options) -> Cells | None:
        change, first = {line.along.key: value}, line.places[0]
        if (own := self._moved(first, change, options)) is None:
            return None
        baseline = None
        if len(line.baselines) == 1:
            baseline = self._on_grid(line.baselines[0])
        elif line.baselines:
            baseline = self._moved(line.baselines[0], change, options)
        return self._grid[first].swept | change | _cells(own, baseline)

    def _line(self, line: Line, budget: int, options: Options) -> list[Cells]:
        grid, rows = self._line_grid(line), dict[float, Cells]()
        drawn = [each for each in line.drawn if each.column != AVERTED or line.baselines]
        if not drawn:
            return []

        def heights(value: float) -> Heights | None:
            if (cells := self._line_point(line, value, options)) is None:
                return None
            rows[value] = cells | {"along": line.along.key}
            return [_height(cells, each) for each in drawn]

        known: dict[float, Heights] = {
            value: [_height(cells, each) for each in drawn] for value, cells in grid.items()
        }
        hints = _hints(list(grid.values()), line.critical)
        for jump in Bisection(known, heights, _scale(line.along), budget, hints).run():
            # A grid point may lie on several lines, so the mark goes on a point of this one alone.
            for name, value in (("jump_after", jump.before), ("jump_before", jump.after)):
                if value in rows:
                    listed = {*str(rows[value].get(name, "")).split(), drawn[jump.curve].column}
                    rows[value][name] = " ".join(sorted(listed))
        return [rows[value] for value in sorted(rows)]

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
