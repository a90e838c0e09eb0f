"""The library's functions for one scenario or one network. They compute in this process."""

import math
import os
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, cast

from epiflow import costs, limits
from epiflow.analysis import threshold
from epiflow.analysis.estimate import Estimate
from epiflow.api.arguments import (
    ScenarioLike,
    checked_cores,
    checked_network,
    checked_scenario,
    checked_seed,
    checked_times,
    whole_number,
)
from epiflow.api.predicting import prediction_of, warn_of_failures
from epiflow.api.result import Result
from epiflow.display.progress import Progress, ProgressDisplay
from epiflow.engines.batch import Outcome, join_outcomes
from epiflow.engines.simulator import GraphCache, Simulator
from epiflow.errors import InputError, InputWarning
from epiflow.networks.graph import Network
from epiflow.networks.grouping import groups_of
from epiflow.networks.sources import labels_of, load
from epiflow.scenario.files import File
from epiflow.scenario.messages import suggest
from epiflow.scenario.recording import Recording
from epiflow.scenario.scenario import Scenario
from epiflow.study.checks import recording_problem, search_problem, trajectory_rows
from epiflow.study.outputs import ThresholdSearch
from epiflow.theory.curves import CURVES, why_inapplicable
from epiflow.theory.prediction import Prediction


def _progress(batch_sizes: list[int], runs: int | None = None) -> Progress:
    """Describe the progress from the sizes of the finished batches, out of `runs` if known."""
    count = sum(batch_sizes)
    text = f"{count:,} of {runs:,} runs" if runs else f"{count:,} runs"
    hint = "" if count else " (a new model compiles first)"
    return Progress(text + hint, count / runs if runs and count else None)


def _run_on_threads(simulator: Simulator, runs: int, cores: int, batch_sizes: list[int]) -> Outcome:
    """Make runs 0 to `runs - 1`, with one consecutive range of them on each of `cores` threads.

    Even one core gets a thread, because Python cannot interrupt a compiled kernel and the main
    thread has to stay free to receive Ctrl-C. Each finished batch adds its size to `batch_sizes`.
    """
    cuts = sorted({runs * part // cores for part in range(cores + 1)})
    scenario, pool = simulator.scenario, ThreadPoolExecutor(cores)
    seconds_per_run = costs.seconds_per_run(scenario, costs.size_of(scenario, simulator.given))

    def run_range(start: int, stop: int) -> list[Outcome]:
        batches = []
        for batch in simulator.blocks(start, stop, seconds_per_run):
            batch_sizes.append(len(batch.runs))
            batches.append(batch)
        return batches

    try:
        return join_outcomes(
            [batch for part in pool.map(run_range, cuts, cuts[1:]) for batch in part]
        )
    except BaseException:
        simulator.halt[0] = 1  # the kernels poll this flag, and so end their threads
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
    group_by: str | None = None,
    cores: int = 1,
    progress: bool = True,
) -> Result:
    """Simulate independent runs of one scenario.

    A run depends only on the scenario, the seed and the run's index. So the runs are the same on
    any number of cores, whatever is recorded of them, and in a study with the same seed. The first
    call for a new kind of model compiles its simulator, which is then kept on disk.

    Args:
        scenario: A mapping with the keys of an experiment, such as `network`, `disease` and
            `evolution`, without sweeps; or a `Scenario`. Its `network` may also be a `Network`, a
            networkx graph, a scipy sparse matrix or a pandas table of edges.
        runs: The number of runs.
        seed: A whole number of 0 or more, which decides the runs and any generated networks.
        times: Rising times at which to record the number of nodes in each state. This gives the
            result its `trajectories`, `incidence` and `time_course`.
        infections: Whether to record who infected whom, for the result's `infections` and `nodes`.
        events: Whether to record every change of state, for the result's `events`.
        group_by: The name of a node attribute. The result's `groups` then has the attack rate
            among the nodes with each value of it.
        cores: The number of threads that share the runs.
        progress: Whether to show progress if the call lasts more than two seconds.

    Returns:
        A `Result`, which has the runs as tables, estimates beside theory, and figures.

    Raises:
        InputError: If the scenario or another argument cannot be used. The message says why.

    Example:
        >>> scenario = {
        ...     "network": {"type": "erdos_renyi", "n": 200, "mean_degree": 5},
        ...     "disease": {"type": "sir", "infection_rate": 1},
        ...     "initial_infected": 4,
        ... }
        >>> result = epiflow.simulate(scenario, runs=50, seed=1, times=[0, 1, 2])
        >>> len(result.runs)
        50
        >>> result.time_course.loc[0, ["time", "susceptible", "infected"]].round(2).tolist()
        [0.0, 0.98, 0.02]
    """
    scenario, grid = checked_scenario(scenario), checked_times(times)
    runs, cores = whole_number("runs", runs, 1, limits.RUNS), checked_cores(cores)
    recording = Recording(
        grid, bool(infections), bool(events), None if group_by is None else str(group_by)
    )
    if problem := recording_problem(scenario, recording):
        # The message names the study's option, which is the argument `times` here.
        raise InputError(str(problem).replace("trajectories:", "times:"))
    if runs * trajectory_rows(scenario, len(grid)) > limits.TRAJECTORY_ROWS:
        raise InputError(
            f"times: need over {limits.TRAJECTORY_ROWS:,} rows; use fewer, or fewer runs"
        )
    seed, batch_sizes = checked_seed(seed), list[int]()
    with ProgressDisplay("simulate", progress) as display:
        given = checked_network(scenario)
        groups = groups_of(scenario, given, recording.group_by, runs)
        simulator = Simulator(scenario, seed, given, recording)
        display.poll = lambda: _progress(batch_sizes, runs)
        return Result(
            simulator, _run_on_threads(simulator, runs, cores, batch_sizes), groups, progress
        )


def predict(
    scenario: ScenarioLike,
    *,
    times: Iterable[float] | None = None,
    method: str | None = None,
    progress: bool = True,
) -> Prediction:
    """Predict a scenario from theory, without simulating it.

    The best method that applies is chosen. The prediction says of each value which method gave it,
    and whether it is, for example, a limit for large networks or an approximation. A value that
    no theory covers is None, and the notes say why. If a solver fails, its value is None too, and a
    `SolverWarning` is given.

    Args:
        scenario: A mapping or a `Scenario`, as for `simulate`.
        times: Rising times at which to predict the fraction of nodes in each state, for the
            prediction's `time_course`.
        method: The name of a comparison curve to compute in place of the best prediction, such as
            "mean_field" or "static". These are the values of a study's option `compare`.
        progress: Whether to show progress if the call lasts more than two seconds.

    Returns:
        A `Prediction`, with values such as `r0`, `threshold`, `outbreak_probability` and
        `final_size`.

    Raises:
        InputError: If the scenario or the times cannot be used, or `method` does not apply.

    Example:
        An infected node transmits along an edge before it recovers with probability 1/2 here, so
        R0 is half the mean degree.

        >>> network = {"type": "erdos_renyi", "n": 10_000, "mean_degree": 5}
        >>> disease = {"type": "sir", "infection_rate": 1}
        >>> theory = epiflow.predict({"network": network, "disease": disease})
        >>> round(theory.r0, 2), round(theory.threshold, 2), round(theory.final_size, 2)
        (2.5, 0.25, 0.89)
    """
    scenario = checked_scenario(scenario)
    if method is not None and method not in CURVES:
        raise InputError(f"method: unknown curve {method!r}; {suggest(method, CURVES)}")
    if method and (reason := why_inapplicable(method, scenario)):
        raise InputError(f"method: {reason}; leave it out or change the scenario")
    with ProgressDisplay("predict", progress):
        given, recording = checked_network(scenario), Recording(checked_times(times))
        return warn_of_failures(prediction_of(scenario, given, recording, method))


def read_network(
    path: str | os.PathLike[str],
    format: str | None = None,
    columns: Any = None,
    *,
    header: bool | None = None,
    encoding: str | None = None,
    weighted: bool | str | None = None,
    directed: bool | None = None,
    layered: bool | str | None = None,
    nodes: Any = None,
    missing: Iterable[object] | None = None,
    progress: bool = True,
) -> Network:
    """Read a network from a file.

    The arguments are the keys of a study's `file` network. The format, the encoding and the columns
    are detected unless they are given, and the network's `notes` say how the file was read and what
    was dropped or merged.

    Weights, directions and layers are used only when asked for. If the file has them and their
    argument is left out, there is an `InputWarning`, which False silences.

    Args:
        path: The file, which may be compressed.
        format: One of "edge_list", "adjacency_matrix", "adjacency_list", "matrix_market", "gml",
            "graphml", "gexf", "node_link" and "pajek".
        columns: What the columns of an edge list hold. Give their roles in order, as in
            `["source", "target", "skip", "weight"]`, or each role's header name or position from
            1, as in `{"source": "from", "target": 3}`.
        header: Whether the first row names the columns.
        encoding: The text encoding, such as "utf-8" or "cp1252".
        weighted: True to multiply the rates along each edge by its weight, or the name of the
            column or attribute that holds the weights.
        directed: True to let an edge act only from its source to its target.
        layered: True to keep each edge's layer, or the name of the column or attribute that holds
            the layers.
        nodes: A file or a DataFrame with a row for each node: its label, then its attributes.
        missing: Labels that mark a missing value and not a node, such as `["NA", -1]`.
        progress: Whether to show progress if the call lasts more than two seconds.

    Returns:
        A `Network`, which can be given as the `network` of a scenario.

    Raises:
        InputError: If the file cannot be read as a network. The message says why.

    Example:
        >>> import pandas
        >>> edges = pandas.DataFrame({"source": ["Ann", "Bob"], "target": ["Bob", "Cy"]})
        >>> edges.to_csv("edges.csv", index=False)
        >>> network = epiflow.read_network("edges.csv")
        >>> network.n_nodes, network.n_edges, sorted(network.labels)
        (3, 2, ['Ann', 'Bob', 'Cy'])
    """
    keys: dict[str, Any] = {"format": format, "columns": columns, "header": header}
    keys |= {"weighted": weighted, "directed": directed, "layered": layered, "missing": missing}
    with ProgressDisplay("read_network", progress):
        network = cast(Network, load(File(path=path, encoding=encoding, nodes=nodes, **keys)))
    for warning in network.warnings:
        warnings.warn(f"{path}: {warning}", InputWarning, stacklevel=2)
    return network


class _Interval(NamedTuple):
    """The tuple that a `Threshold` is. Its notes stay outside, so that it unpacks to 4 numbers."""

    value: float
    se: float
    low: float
    high: float


class Threshold(_Interval):
    """An epidemic threshold that `estimate_threshold` has found from simulation.

    It is a named tuple of `value`, `se`, `low` and `high`, and has `notes` besides.

    Attributes:
        value: The critical infection rate, or the critical probability for a disease in steps.
        se: The standard error of `value`.
        low: The lower end of its 95% confidence interval.
        high: The upper end of that interval.
        notes: Reasons why `value` may not be where major outbreaks begin. They are printed with it.

    Example:
        >>> network = {"type": "erdos_renyi", "n": 1000, "mean_degree": 5}
        >>> scenario = {"network": network, "disease": {"type": "sir", "infection_rate": 1}}
        >>> found = epiflow.estimate_threshold(scenario, runs=2000)
        >>> value, se, low, high = found
        >>> print(low < found.value < high)
        True
    """

    notes: tuple[str, ...] = ()

    def columns(self, name: str) -> dict[str, float]:
        """Give the estimate under the column names that `summary.csv` would use.

        Args:
            name: The name of the value's column, to which the others add a suffix.

        Returns:
            The value, its standard error and the two ends of its interval, by column name.

        Example:
            >>> network = {"type": "erdos_renyi", "n": 1000, "mean_degree": 5}
            >>> scenario = {"network": network, "disease": {"type": "sir", "infection_rate": 1}}
            >>> found = epiflow.estimate_threshold(scenario, runs=2000)
            >>> list(found.columns("threshold"))
            ['threshold', 'threshold_se', 'threshold_low', 'threshold_high']
        """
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
    progress: bool = True,
) -> Threshold | None:
    """Estimate the critical infection rate, or probability, from simulation alone.

    The search simulates outbreaks from one random first case at a series of rates. The scenario's
    own rate is only its first guess, and the scenario's first cases and `max_time` are set aside.

    Args:
        scenario: A mapping or a `Scenario`, as for `simulate`.
        runs: The number of runs at each rate that the search tries. More give a narrower interval.
        seed: A whole number of 0 or more, which decides the runs and any generated networks.
        rule: What counts as critical. Under "reproduction", the cases that the first one infects
            go on to infect as many again, which is R0 = 1. Under "crossing", the probability of a
            major outbreak reaches `level`.
        level: The outbreak probability that the rule "crossing" looks for.
        cores: The number of threads that share the runs.
        progress: Whether to show progress if the call lasts more than two seconds.

    Returns:
        A `Threshold`, whose `notes` say if the rule may not apply to this scenario; or None if the
        search finds no critical value.

    Raises:
        InputError: If the scenario has no threshold to search for, or an argument cannot be used.

    Example:
        Theory gives 1 / (mean degree - 1) = 0.25 for this scenario.

        >>> network = {"type": "erdos_renyi", "n": 1000, "mean_degree": 5}
        >>> scenario = {"network": network, "disease": {"type": "sir", "infection_rate": 1}}
        >>> found = epiflow.estimate_threshold(scenario, runs=2000)
        >>> print(0.2 < found.value < 0.3)
        True
    """
    scenario = checked_scenario(scenario)
    options: dict[str, Any] = {"rule": rule, "level": level, "runs": runs}
    search = ThresholdSearch(**options)
    seed, cores = checked_seed(seed), checked_cores(cores)
    if problem := search_problem(scenario, search):
        raise InputError(str(problem))
    graphs, batch_sizes = GraphCache(), list[int]()

    def run(variant: Scenario, count: int, infections: bool) -> Outcome:
        simulator = Simulator(variant, seed, given, Recording((), infections), graphs)
        return _run_on_threads(simulator, count, cores, batch_sizes)

    with ProgressDisplay("estimate_threshold", progress) as display:
        given = checked_network(scenario)
        display.poll = lambda: _progress(batch_sizes)
        estimate = threshold.estimate_threshold(
            scenario, len(labels_of(scenario.network, given)), search, run
        )
    if math.isnan(estimate.value):
        return None
    found = Threshold(estimate.value, estimate.se, estimate.low, estimate.high)
    found.notes = estimate.notes
    return found
