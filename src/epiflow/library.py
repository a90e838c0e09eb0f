"""The functions that `import epiflow` offers."""

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from epiflow import limits
from epiflow.analysis import tables, threshold
from epiflow.analysis.estimate import Estimate
from epiflow.analysis.point import PointTables, tabulate
from epiflow.engines.batch import Outcome, Recording, join
from epiflow.errors import InputError, InputWarning, SolverWarning
from epiflow.networks.graph import Network
from epiflow.networks.sources import Given, check_against, labels_of, load
from epiflow.pipeline import costs
from epiflow.scenario.messages import suggest
from epiflow.scenario.scenario import Scenario, as_scenario, doubts, history_end
from epiflow.simulation import GraphCache, Simulator
from epiflow.study.checks import recording_problem, search_problem, trajectory_rows
from epiflow.study.outputs import ThresholdSearch
from epiflow.theory.curves import CURVES, why_not
from epiflow.theory.dispatch import answer
from epiflow.theory.prediction import Prediction, Predictions, Question

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ScenarioLike = Scenario | Mapping[str, Any]


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or value % 1
        or not least <= float(value) <= most
    ):
        raise InputError(f"{name}: must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)  # type: ignore[call-overload]


def _checked(scenario: ScenarioLike) -> Scenario:
    scenario = as_scenario(scenario)
    for doubt in doubts(scenario):
        warnings.warn(str(doubt), InputWarning, stacklevel=3)
    return scenario


def _seed(value: Any) -> int:
    return _whole("seed", value, 0, 2**128 - 1)


def _times(times: Iterable[float] | None) -> tuple[float, ...]:
    if times is None:
        return ()
    try:
        grid = np.array(list(times), dtype=float)
    except (TypeError, ValueError):
        grid = np.empty(0)
    usable = grid.ndim == 1 and 0 < len(grid) <= limits.TIME_POINTS and np.isfinite(grid).all()
    if not usable or grid[0] < 0 or (np.diff(grid) <= 0).any():
        raise InputError(
            f"times: must be 1 to {limits.TIME_POINTS:,} rising numbers from 0 on, "
            "such as numpy.linspace(0, 10, 101)"
        )
    return tuple(grid.tolist())


def _predict(
    scenario: Scenario, given: Given | None, times: tuple[float, ...], method: str | None
) -> Prediction:
    graph = given if isinstance(given, Network) else None
    prediction = answer(Question(scenario, graph, np.array(times) if times else None, method))
    for failure in prediction.failures:
        warnings.warn(failure, SolverWarning, stacklevel=3)
    return prediction


def _frame(columns: tables.Columns) -> pd.DataFrame:
    columns = dict(columns)
    for name, values in columns.items():
        if np.ma.isMaskedArray(values) and values.dtype.kind == "i":
            columns[name] = pd.arrays.IntegerArray(values.data, np.ma.getmaskarray(values).copy())
        elif values.dtype == object:  # labels keep their type, and a missing source stays None
            columns[name] = pd.Series(values, dtype=object)
    return pd.DataFrame(columns)


class Result:
    """The runs of one scenario, as `simulate` returns them."""

    def __init__(self, simulator: Simulator, outcome: Outcome) -> None:
        self.scenario = simulator.scenario
        self.n_nodes = len(simulator.labels)
        self._simulator, self._given, self._outcome = simulator, simulator.given, outcome
        self._recording = simulator.recording
        self._subject = tables.Subject(
            self.scenario, simulator.labels, len(outcome.runs), self._recording
        )

    def _predictions(self) -> Predictions:
        return {"": self.theory}

    @cached_property
    def _tables(self) -> PointTables:
        return tabulate(self._subject, [self._outcome], self._predictions)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """One row a run, as in `runs.parquet`."""
        return _frame(self._subject.run_columns(self._outcome))

    @cached_property
    def theory(self) -> Prediction:
        """The prediction for the scenario."""
        return _predict(self.scenario, self._given, self._recording.times, None)

    @cached_property
    def summary(self) -> pd.Series:
        """Estimates and predictions, as a row of `summary.csv`."""
        return pd.Series(self._tables.summary.cells(), dtype=object)

    @cached_property
    def notes(self) -> list[str]:
        """Cautions on the estimates, and then on the prediction."""
        theory = self.theory
        return list(dict.fromkeys([*self._tables.summary.notes, *theory.failures, *theory.notes]))

    @cached_property
    def trajectories(self) -> pd.DataFrame | None:
        """The count in each state for each run and time; None unless `times` were given."""
        if not self._recording.times:
            return None
        return _frame(self._subject.trajectory_columns(self._outcome))

    @cached_property
    def time_course(self) -> pd.DataFrame | None:
        """Mean fractions over time, beside theory; None unless `times` were given."""
        columns = self._tables.time_course
        return None if columns is None else pd.DataFrame(columns)

    @cached_property
    def survival(self) -> pd.DataFrame:
        """The Kaplan-Meier curve of the durations."""
        if self._outcome.runs["stopped"].any():
            raise InputError("stop_at_major: leaves durations unknown; simulate without it")
        return pd.DataFrame(self._tables.survival)

    @cached_property
    def infections(self) -> pd.DataFrame | None:
        """Who infected whom; None unless asked for. A first case has no source."""
        if not self._recording.infections:
            return None
        names = tables.label_array(self._subject.labels)
        return _frame(tables.infection_columns(self._outcome, names))

    @cached_property
    def events(self) -> pd.DataFrame | None:
        """Every change of state, as in `events.parquet`; None unless asked for."""
        if not self._recording.events:
            return None
        names = tables.label_array(self._subject.labels)
        return _frame(self._subject.event_columns(self._outcome, names))

    def _moment(self, time: Any, run: Any) -> tuple[float, int]:
        if problem := recording_problem(self.scenario, None, False, True):
            raise InputError(str(problem))
        if (
            isinstance(time, bool)
            or not isinstance(time, numbers.Real)
            or not 0 <= float(time) < math.inf
        ):
            raise InputError(f"time: must be a finite number of 0 or more, not {time!r}")
        if float(time) > (horizon := self.scenario.horizon):
            raise InputError(
                f"time: {time} is past max_time = {horizon:g}; lower it or raise max_time"
            )
        run = _whole("run", run, 0, len(self._outcome.runs) - 1)
        if float(time) > max(
            history_end(self.scenario), end := self._outcome.runs["duration"][run]
        ):
            raise InputError(
                f"time: run {run} is followed until its infection ends at {end:.6g}, though nodes "
                "may change after that; set max_time to follow it further"
            )
        return float(time), run

    def states_at(self, time: float, run: int = 0) -> pd.Series:
        """Each node's state after all the events of a run up to and including a time."""
        time, run = self._moment(time, run)
        events = self._outcome.events
        if self._recording.events:
            events = events[events["run"] == run]
        else:
            events = self._simulator.events_of(run)
        labels = pd.Index(self._subject.labels, name="node", tupleize_cols=False)
        return pd.Series(self._subject.states_at(events, time), labels, name="state")

    def network_at(self, time: float, run: int = 0) -> Network:
        """The network at a time of a run, rewired edges included; of a record, its contacts."""
        time, run = self._moment(time, run)
        return self._simulator.network_at(run, time)

    @cached_property
    def nodes(self) -> pd.DataFrame | None:
        """Each node's probability of infection; None unless infections were asked for."""
        columns = self._tables.nodes
        return None if columns is None else _frame(columns)

    def plot(self, path: str | None = None) -> "Figure":
        """Draw the result over its theory, and save the figure if a path is given."""
        from epiflow.figures.single import plot_result

        figure = plot_result(self)
        if path is not None:
            figure.savefig(path, dpi=200)
        return figure

    def __repr__(self) -> str:
        return f"Result({len(self._outcome.runs):,} runs on {self.n_nodes:,} nodes)"


def _run(simulator: Simulator, runs: int, cores: int) -> Outcome:
    """Kernels run on threads, so that Ctrl-C reaches this one at once."""
    edges = sorted({runs * part // cores for part in range(cores + 1)})
    scenario, pool = simulator.scenario, ThreadPoolExecutor(cores)
    guess = costs.seconds_per_run(scenario, costs.size_of(scenario, simulator.given))
    try:
        parts = pool.map(lambda a, b: list(simulator.blocks(a, b, guess)), edges, edges[1:])
        return join([block for part in parts for block in part])
    except BaseException:
        simulator.halt[0] = 1
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def simulate(
    scenario: ScenarioLike,
    runs: int = 100,
    seed: int = 0,
    *,
    times: Iterable[float] | None = None,
    infections: bool = False,
    events: bool = False,
    cores: int = 1,
) -> Result:
    """Simulate a scenario. The runs are those of a study with the same seed, on any `cores`.

    `times` records the number of nodes in each state, `infections` who infected whom, and `events`
    every change of state.
    """
    scenario, grid = _checked(scenario), _times(times)
    runs, cores = _whole("runs", runs, 1, limits.RUNS), _whole("cores", cores, 1, 1024)
    if problem := recording_problem(scenario, grid[-1] if grid else None, infections, events):
        raise InputError(str(problem).replace("trajectories:", "times:"))
    if runs * trajectory_rows(scenario, len(grid)) > limits.TRAJECTORY_ROWS:
        raise InputError(
            f"times: need over {limits.TRAJECTORY_ROWS:,} rows; use fewer, or fewer runs"
        )
    simulator = Simulator(
        scenario,
        _seed(seed),
        load(scenario.network),
        Recording(grid, bool(infections), bool(events)),
    )
    return Result(simulator, _run(simulator, runs, cores))


def predict(
    scenario: ScenarioLike, *, times: Iterable[float] | None = None, method: str | None = None
) -> Prediction:
    """Predict a scenario by the best method that applies, or by the comparison curve `method`.

    A value whose solver fails is None, and a `SolverWarning` says why.
    """
    scenario = _checked(scenario)
    if method is not None and method not in CURVES:
        raise InputError(f"method: unknown curve {method!r}; {suggest(method, CURVES)}")
    if method and (reason := why_not(method, scenario)):
        raise InputError(f"method: {reason}; leave it out or change the scenario")
    if given := load(scenario.network):
        check_against(scenario, given)
    return _predict(scenario, given, _times(times), method)


class _Interval(NamedTuple):
    value: float
    se: float
    low: float
    high: float


class Threshold(_Interval):
    """A threshold from simulation, with its standard error and 95% interval."""

    notes: tuple[str, ...] = ()
    """Why it may not be where outbreaks begin."""

    def columns(self, name: str) -> dict[str, float]:
        """As columns of a summary."""
        return Estimate(self.value, self.se, self.low, self.high).columns(name)

    def __repr__(self) -> str:
        return "\nNote: ".join([super().__repr__(), *self.notes])


def estimate_threshold(
    scenario: ScenarioLike,
    runs: int = 4000,
    seed: int = 0,
    *,
    rule: str = "reproduction",
    level: float = 0.01,
    cores: int = 1,
) -> Threshold | None:
    """The threshold from simulation, as `.value`, `.se`, `.low` and `.high`; None if none is found.

    The scenario's infection rate or probability is only the first guess, and `max_time` is set
    aside. `.notes` says when the rule does not apply.
    """
    scenario, options = _checked(scenario), {"rule": rule, "level": level, "runs": runs}
    search, seed, cores = ThresholdSearch(**options), _seed(seed), _whole("cores", cores, 1, 1024)
    if problem := search_problem(scenario, search):
        raise InputError(str(problem))
    given, graphs = load(scenario.network), GraphCache()

    def run(variant: Scenario, count: int, infections: bool) -> Outcome:
        return _run(
            Simulator(variant, seed, given, Recording((), infections), graphs), count, cores
        )

    estimate = threshold.estimate_threshold(
        scenario, len(labels_of(scenario.network, given)), search, run
    )
    if math.isnan(estimate.value):
        return None
    found = Threshold(estimate.value, estimate.se, estimate.low, estimate.high)
    found.notes = estimate.notes
    return found
