"""`Result`: the runs of one scenario, and the tables, histories and figures that are made of them.

Users pickle results, so the names of a result's attributes cannot change, even the private ones.
"""

import math
import numbers
import os
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epiflow.analysis import tables
from epiflow.analysis.point import PointTables, tabulate
from epiflow.analysis.summary import Summary
from epiflow.api.arguments import whole_number
from epiflow.api.predicting import (
    collect_notes,
    is_slow_at_any_size,
    may_predict_groups,
    may_predict_nodes,
    may_take_over,
    prediction_of,
    warn_of_failures,
)
from epiflow.display.displayable import Displayable
from epiflow.display.progress import ProgressDisplay
from epiflow.engines.batch import Outcome
from epiflow.engines.simulator import Simulator
from epiflow.errors import InputError
from epiflow.networks.graph import Network
from epiflow.networks.grouping import Group
from epiflow.networks.sources import Given
from epiflow.scenario.recording import Recording
from epiflow.scenario.scenario import history_end
from epiflow.study.checks import recording_problem
from epiflow.study.plots import Plot
from epiflow.theory.prediction import Prediction, Predictions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epiflow.api.result_pictures import Animation

FilePath = str | os.PathLike[str]


def _data_frame(columns: tables.Columns) -> pd.DataFrame:
    """Make a DataFrame in which integers stay integers even if some of them are missing."""
    columns = dict(columns)
    for name, values in columns.items():
        if np.ma.isMaskedArray(values) and values.dtype.kind == "i":
            columns[name] = pd.arrays.IntegerArray(values.data, np.ma.getmaskarray(values).copy())
        elif values.dtype == object:  # labels keep their type, and a missing source stays None
            columns[name] = pd.Series(values, dtype=object)
    return pd.DataFrame(columns)


def _saved(figure: "Figure", path: FilePath | None) -> "Figure":
    if path is not None:
        figure.savefig(path, dpi=200)
    return figure


class Result(Displayable):
    """The runs of one scenario, as `simulate` returns them.

    Printing a result shows its main estimates beside theory. `summary` has all of them, `runs` has
    a row for each run, `theory` is the prediction, and `notes` has any cautions. Other tables are
    None unless the argument of `simulate` that records them was given:

    - `times` gives `trajectories`, `incidence` and `time_course`.
    - `infections` gives `infections` and `nodes`.
    - `events` gives `events`.
    - `group_by` gives `groups`.

    Each table, and the prediction, is computed when it is first read. `plot` draws the runs over
    their theory. `states_at`, `network_at`, `plot_network`, `plot_tree` and `animate` look into a
    single run, which they simulate again, so nothing has to be recorded for them. A result can be
    pickled.

    Attributes:
        scenario: The `Scenario` that was simulated.
        n_nodes: The number of nodes in its network.

    Example:
        An infection without recovery passes along a chain of three nodes in every run.

        >>> import networkx
        >>> disease = {"type": "si", "infection_rate": 1}
        >>> chain = {"network": networkx.path_graph(3), "disease": disease, "initial_nodes": [0]}
        >>> result = epiflow.simulate(chain, runs=2, infections=True)
        >>> result.runs["ever_infected"].tolist()
        [3, 3]
        >>> result.infections.query("run == 0")[["source", "target"]].values.tolist()
        [[None, 0], [0, 1], [1, 2]]
        >>> result.trajectories is None
        True
    """

    _view = "result"

    def __init__(
        self,
        simulator: Simulator,
        outcome: Outcome,
        groups: list[Group] | None = None,
        progress: bool = True,
    ) -> None:
        self.scenario = simulator.scenario
        self.n_nodes = len(simulator.labels)
        self._seed, self._given, self._outcome = simulator.seed, simulator.given, outcome
        self._recording, self._progress = simulator.recording, progress
        self._subject = tables.Subject(
            self.scenario, simulator.labels, len(outcome.runs), self._recording, groups
        )

    def _predictions(self) -> Predictions:
        """Called by `_tables` when one of them first needs theory. Pickles name this method."""
        return {"": self.theory}

    @cached_property
    def _tables(self) -> PointTables:
        return tabulate(self._subject, [self._outcome], self._predictions)

    def _tables_with(self, theory: bool) -> PointTables:
        """The tables, or a copy that never asks for theory.

        Theory that is slow however small the network is counts only once it has been computed.
        """
        ready = "_prediction" in vars(self) or not is_slow_at_any_size(self.scenario)
        return self._tables if theory and ready else replace(self._tables, predict=dict)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, as in `runs.parquet`.

        The columns include `ever_infected`, `major` (whether it was a major outbreak),
        `peak_infected`, `peak_time`, `duration` and `censored` (whether it was cut short).
        """
        return _data_frame(self._subject.run_columns(self._outcome))

    @cached_property
    def _prediction(self) -> Prediction:
        """`theory` without its warnings, so that printing a result gives none."""
        with ProgressDisplay("theory", self._progress):
            return prediction_of(self.scenario, self._given, self._recording)

    @cached_property
    def theory(self) -> Prediction:
        """The `Prediction` for the scenario, with its time course if `times` were given."""
        return warn_of_failures(self._prediction)

    @cached_property
    def summary(self) -> pd.Series:
        """The estimates and predictions by name, as in a row of `summary.csv`.

        An estimate such as `final_size` has a standard error, `final_size_se`, and a 95% interval
        from `final_size_low` to `final_size_high`. Its prediction is `theory_final_size`.
        """
        return pd.Series(self._tables.summary.cells(), dtype=object)

    @cached_property
    def notes(self) -> list[str]:
        """Cautions on the network, on the estimates, and then on the prediction."""
        theory = self.theory
        return collect_notes(self._given, self._tables.summary, theory)

    @cached_property
    def trajectories(self) -> pd.DataFrame | None:
        """The number of nodes in each state, for each run and time; None without `times`."""
        if not self._recording.times:
            return None
        return _data_frame(self._subject.trajectory_columns(self._outcome))

    @cached_property
    def incidence(self) -> pd.DataFrame | None:
        """The new infections of each run since the previous time; None without `times`."""
        if not self._recording.times:
            return None
        return _data_frame(self._subject.incidence_columns(self._outcome))

    @cached_property
    def time_course(self) -> pd.DataFrame | None:
        """The mean fraction in each state at each time, beside theory; None without `times`."""
        columns = self._tables.time_course
        return None if columns is None else pd.DataFrame(columns)

    @cached_property
    def survival(self) -> pd.DataFrame:
        """The fraction of runs that last beyond each time, by the Kaplan-Meier estimator.

        Raises:
            InputError: If runs were cut short by `stop_at_major`.
        """
        if self._outcome.runs["stopped"].any():
            raise InputError("stop_at_major: leaves durations unknown; simulate without it")
        return pd.DataFrame(self._tables.survival)

    @cached_property
    def infections(self) -> pd.DataFrame | None:
        """Who infected whom, and when; None unless `infections` were asked for.

        The columns are `run`, `time`, `source` and `target`. A first case has no source.
        """
        if not self._recording.infections:
            return None
        names = tables.label_array(self._subject.labels)
        return _data_frame(tables.infection_columns(self._outcome, names))

    @cached_property
    def events(self) -> pd.DataFrame | None:
        """Every change of state, as in `events.parquet`; None unless `events` were asked for."""
        if not self._recording.events:
            return None
        names = tables.label_array(self._subject.labels)
        return _data_frame(self._subject.event_columns(self._outcome, names))

    def _replay_simulator(self) -> Simulator:
        """A simulator that repeats the runs exactly, and records their events.

        It is not kept, because a simulator holds graphs and a lock, and a result must pickle.
        """
        return Simulator(self.scenario, self._seed, self._given, Recording(events=True))

    def _checked_time_and_run(self, time: Any, run: Any) -> tuple[float, int]:
        """Check that the state of this run at this time is known."""
        if problem := recording_problem(self.scenario, Recording(events=True)):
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
        run = whole_number("run", run, 0, len(self._outcome.runs) - 1)
        end = self._outcome.runs["duration"][run]
        if float(time) > max(history_end(self.scenario), end):
            raise InputError(
                f"time: run {run} is followed until its infection ends at {end:.6g}, though nodes "
                "may change after that; set max_time to follow it further"
            )
        return float(time), run

    def states_at(self, time: float, run: int = 0) -> pd.Series:
        """Find the state of every node at one time of one run.

        Args:
            time: A time of 0 or more, which is not past the scenario's `max_time`.
            run: The index of the run, from 0.

        Returns:
            The name of each node's state, indexed by the node's label. Events at exactly `time`
            have already happened.

        Raises:
            InputError: If there is no such run, or the run was not followed until that time.

        Example:
            >>> import networkx
            >>> scenario = {
            ...     "network": networkx.path_graph(3),
            ...     "disease": {"type": "si", "infection_rate": 1},
            ...     "initial_nodes": [0],
            ... }
            >>> epiflow.simulate(scenario, runs=1).states_at(0).to_dict()
            {0: 'I', 1: 'S', 2: 'S'}
        """
        time, run = self._checked_time_and_run(time, run)
        events = self._outcome.events
        if self._recording.events:
            events = events[events["run"] == run]
        else:
            events = self._replay_simulator().run(run, run + 1).events
        labels = pd.Index(self._subject.labels, name="node", tupleize_cols=False)
        return pd.Series(self._subject.states_at(events, time), labels, name="state")

    def network_at(self, time: float, run: int = 0) -> Network:
        """Find the network at one time of one run.

        Args:
            time: A time of 0 or more, which is not past the scenario's `max_time`.
            run: The index of the run, from 0.

        Returns:
            The `Network` after all the rewiring up to that time. For a record of contacts, it has
            the contacts that are going on then.

        Raises:
            InputError: If there is no such run, or the run was not followed until that time.

        Example:
            >>> import networkx
            >>> scenario = {
            ...     "network": networkx.path_graph(3),
            ...     "disease": {"type": "si", "infection_rate": 1},
            ...     "initial_nodes": [0],
            ... }
            >>> network = epiflow.simulate(scenario, runs=1).network_at(0)
            >>> list(network.to_networkx().edges)
            [(0, 1), (1, 2)]
        """
        time, run = self._checked_time_and_run(time, run)
        return self._replay_simulator().network_at(run, time)

    @cached_property
    def nodes(self) -> pd.DataFrame | None:
        """Each node's probability of infection; None unless `infections` were asked for."""
        columns = self._tables_with(may_predict_nodes(self.scenario, self._given)).nodes
        return None if columns is None else _data_frame(columns)

    @cached_property
    def groups(self) -> pd.DataFrame | None:
        """The fraction ever infected in each group, as in `groups.csv`; None without `group_by`."""
        columns = self._tables_with(may_predict_groups(self.scenario, self._given)).groups
        return None if columns is None else _data_frame(columns)

    def plot(self, path: FilePath | None = None) -> "Figure":
        """Draw the runs over their theory.

        The figure shows the time course if `times` were given, or else the groups of `group_by`.
        Otherwise it shows the model's main result, such as the sizes of outbreaks for SIR.

        Args:
            path: A file to save the figure in. Its suffix chooses the format, such as .png or .pdf.

        Returns:
            The matplotlib figure, with any notes that concern it underneath.

        Example:
            >>> network = {"type": "erdos_renyi", "n": 30, "mean_degree": 4}
            >>> scenario = {"network": network, "disease": {"type": "sir", "infection_rate": 2}}
            >>> result = epiflow.simulate(scenario, runs=10)
            >>> result.plot("sizes.png").axes[0].get_ylabel()
            'Runs'
        """
        from epiflow.api.result_plot import plot_result

        return _saved(plot_result(self), path)

    def _draw_picture(self, path: FilePath | None, **keys: Any) -> "Figure":
        from epiflow.api.result_pictures import draw_still

        with ProgressDisplay(f"plot_{keys['type']}", self._progress):
            return _saved(draw_still(self, self._replay_simulator(), Plot(**keys)), path)

    def plot_network(
        self,
        path: FilePath | None = None,
        *,
        time: float | None = None,
        run: int | None = None,
        color_by: str = "state",
        max_nodes: int | None = None,
    ) -> "Figure":
        """Draw the network at one time of one run.

        Args:
            path: A file to save the figure in. Its suffix chooses the format, such as .png or .pdf.
            time: By default the run's peak, or its end if the infection persists. Under any other
                `color_by` than "state", the default is the start.
            run: The index of the run. By default it is the first major outbreak, or else run 0.
            color_by: "state"; "risk", the probability of infection, which needs `infections`; or
                the name of a node attribute.
            max_nodes: The most nodes to draw; by default 300.

        Returns:
            The matplotlib figure.

        Example:
            >>> network = {"type": "erdos_renyi", "n": 30, "mean_degree": 4}
            >>> scenario = {"network": network, "disease": {"type": "sir", "infection_rate": 2}}
            >>> result = epiflow.simulate(scenario, runs=10)
            >>> figure = result.plot_network("start.png", time=0)
            >>> len(figure.axes)
            1
        """
        keys = {"time": time, "run": run, "color_by": color_by, "max_nodes": max_nodes}
        return self._draw_picture(path, type="network", **keys)

    def plot_tree(
        self,
        path: FilePath | None = None,
        *,
        time: float | None = None,
        run: int | None = None,
        max_nodes: int | None = None,
    ) -> "Figure":
        """Draw who infected whom in one run, with a row for each case.

        Args:
            path: A file to save the figure in. Its suffix chooses the format, such as .png or .pdf.
            time: The time at which the tree ends; by default the end of the run.
            run: The index of the run. By default it is the first major outbreak, or else run 0.
            max_nodes: The most cases to draw; by default 300.

        Returns:
            The matplotlib figure.

        Example:
            >>> network = {"type": "erdos_renyi", "n": 30, "mean_degree": 4}
            >>> scenario = {"network": network, "disease": {"type": "sir", "infection_rate": 2}}
            >>> result = epiflow.simulate(scenario, runs=10)
            >>> figure = result.plot_tree("tree.png", max_nodes=20)
            >>> len(figure.axes)
            1
        """
        return self._draw_picture(path, type="tree", time=time, run=run, max_nodes=max_nodes)

    def plot_diagram(self, path: FilePath | None = None) -> "Figure":
        """Draw the disease's states and transitions, and the moves that interventions make.

        Args:
            path: A file to save the figure in. Its suffix chooses the format, such as .png or .pdf.

        Returns:
            The matplotlib figure.

        Example:
            >>> network = {"type": "erdos_renyi", "n": 30, "mean_degree": 4}
            >>> scenario = {"network": network, "disease": {"type": "sir", "infection_rate": 2}}
            >>> result = epiflow.simulate(scenario, runs=10)
            >>> figure = result.plot_diagram("sir.pdf")
            >>> len(figure.axes)
            1
        """
        return self._draw_picture(path, type="diagram")

    def animate(
        self,
        path: FilePath | None = None,
        *,
        time: float | None = None,
        run: int | None = None,
        frames: int | None = None,
        max_nodes: int | None = None,
    ) -> "Animation":
        """Animate one run on its network, beside its time course.

        Args:
            path: A file to save the animation in, whose name must end in .gif.
            time: The time at which the animation ends; by default the end of the run.
            run: The index of the run. By default it is the first major outbreak, or else run 0.
            frames: The number of frames; by default 60, or fewer on a very large network that
                changes.
            max_nodes: The most nodes to draw; by default 300.

        Returns:
            An `Animation`, which a notebook plays.

        Example:
            >>> network = {"type": "erdos_renyi", "n": 30, "mean_degree": 4}
            >>> scenario = {"network": network, "disease": {"type": "sir", "infection_rate": 2}}
            >>> result = epiflow.simulate(scenario, runs=10)
            >>> result.animate("run.gif", frames=2).gif[:3]
            b'GIF'
        """
        from epiflow.api.result_pictures import draw_animation, gif_path

        plot = Plot(type="animation", time=time, run=run, frames=frames, max_nodes=max_nodes)
        path = None if path is None else gif_path(path)
        with ProgressDisplay("animate", self._progress):
            animation = draw_animation(self, self._replay_simulator(), plot)
        if path is not None:
            animation.save(path)
        return animation


# The functions below serve `views/result.py`, which must be quick and must give no warnings.


def run_count(result: Result) -> int:
    """The number of runs, found without making any table."""
    return len(result._outcome.runs)


def given_network(result: Result) -> Given | None:
    """The network that was read or passed in, or None if it was generated."""
    return result._given


def summary_beside(result: Result, prediction: Prediction) -> Summary:
    """The estimates from the runs beside a prediction, which may be empty. None is computed."""
    return replace(result._tables, predict=lambda: {"": prediction}).summary


def prediction_within(result: Result, seconds: float) -> Prediction | None:
    """The prediction, without warnings; None if it is not yet known and may take over `seconds`."""
    if "_prediction" not in vars(result) and may_take_over(seconds, result.scenario, result._given):
        return None
    return result._prediction
