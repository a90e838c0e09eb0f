"""What interventions cost, and how many cases a scenario averts in comparison with its baseline."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import intervals, outbreaks
from epiflow.analysis.estimate import Estimate, exactly
from epiflow.analysis.intervals import Clusters, Unseen
from epiflow.scenario import notes
from epiflow.scenario.scenario import Scenario
from epiflow.study.columns import cost_columns

_COST_FIELDS = {"began": "began", "active_time": "active", "moved": "moved"}
"""For the prefix of each cost's column, the field of a `COST` record that holds the cost."""


def costs_by_run(scenario: Scenario, costs: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """The costs of single runs by column, from `COST` records by run and intervention.

    `began_<name>` is NaN for a run in which the intervention never began.
    """
    applicable = set(cost_columns(scenario))
    return {
        column: records[field]
        for records, name in zip(costs.T, scenario.measures, strict=True)
        for prefix, field in _COST_FIELDS.items()
        if (column := f"{prefix}_{name}") in applicable
    }


def _mean_where_known(values: NDArray[Any], clusters: Clusters) -> Estimate:
    known = ~np.isnan(values)
    return intervals.mean(values[known], intervals.select_clusters(clusters, known))


def mean_costs(scenario: Scenario, costs: NDArray[Any], clusters: Clusters) -> dict[str, Estimate]:
    """The share of runs that used each intervention, and the mean of each of its costs.

    The time at which it began is averaged over the runs that used it, and the rest over all runs.
    """
    used = {
        f"used_{name}": intervals.proportion(~np.isnan(records["began"]), clusters)
        for records, name in zip(costs.T, scenario.measures, strict=True)
    }
    return used | {
        column: _mean_where_known(values, clusters)
        for column, values in costs_by_run(scenario, costs).items()
    }


class OutbreakSizes(NamedTuple):
    """The outbreak sizes of one scenario, which are kept until its baseline has been run too."""

    scenario: Scenario
    n: int
    """The number of nodes."""
    ever_infected: NDArray[Any]
    """For each run, the number of nodes that were ever infected."""
    censored: bool
    """Whether any run was cut off at `max_time`."""
    die_out: float
    """The chance of dying out early to allow for, from `outbreaks.unseen_die_out`."""

    @property
    def shares(self) -> NDArray[np.float64]:
        """For each run, the fraction of the nodes that were ever infected."""
        return self.ever_infected / self.n

    @property
    def unseen(self) -> list[Unseen]:
        """The extreme sizes that these runs may have missed."""
        return outbreaks.unseen_sizes(self.scenario, self.n, self.shares, self.die_out)


def sizes_of(scenario: Scenario, n: int, runs: NDArray[Any]) -> OutbreakSizes:
    """The little that `averted` needs of some `RUN` records."""
    cases, censored = runs["ever_infected"].astype(np.int32), bool(runs["censored"].any())
    return OutbreakSizes(scenario, n, cases, censored, outbreaks.unseen_die_out(scenario, n, runs))


def averted(treated: OutbreakSizes, baseline: OutbreakSizes) -> Estimate:
    """The baseline's mean size less that of the `treated` scenario, as a fraction of the nodes.

    This is a paired comparison: run k of one scenario is subtracted from run k of the other. Where
    the two runs use the same graph, that graph's effect on both cancels.
    """
    if treated is baseline:
        return exactly(0.0)
    sizes, baseline_sizes = treated.shares, baseline.shares
    # If the scenarios share different numbers of graphs, the fewer give the more cautious interval.
    samples = (treated.scenario.samples, baseline.scenario.samples)
    graphs = min((count for count in samples if isinstance(count, int) and count > 1), default=None)
    clusters = intervals.clusters_of(len(sizes), graphs)
    # A size that either scenario may have missed is paired with the other scenario's mean.
    unseen = [Unseen(size - sizes.mean(), chance) for size, chance in baseline.unseen]
    unseen += [Unseen(baseline_sizes.mean() - size, chance) for size, chance in treated.unseen]
    difference = intervals.mean(baseline_sizes - sizes, clusters, (-1, 1), unseen)
    cautions = {
        notes.ONLY_DELAYED: treated.censored or baseline.censored,
        notes.NEVER_INFECTED: treated.scenario.describe().reinfects,
    }
    return replace(difference, notes=tuple(note for note, applies in cautions.items() if applies))
