"""The attack rate (the fraction ever infected) in each group of nodes, for `groups.csv`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import intervals, outbreaks
from epiflow.analysis.estimate import Estimate
from epiflow.analysis.intervals import FEW_RUNS, Clusters, Unseen
from epiflow.networks.grouping import Group
from epiflow.scenario.scenario import Scenario


def _attack_rate(shares: NDArray[Any], clusters: Clusters, spared: float) -> Estimate:
    """The mean of the share of one group that each run infected.

    A small group can be wholly infected, or wholly spared, more often than a few runs show. The
    interval allows for the first if the group was seldom reached, and for the second if it seldom
    escaped even in part, or else up to the chance `spared`, which the caller gives.
    """
    seldom_reached = not shares.any() or intervals.dominated_by_few(shares, 2 * FEW_RUNS)
    seldom_escaped = np.count_nonzero(shares < 1) < FEW_RUNS
    unseen = [Unseen(1.0)] if seldom_reached else []
    unseen += [Unseen(0.0, 1.0 if seldom_escaped else spared)] if spared or seldom_escaped else []
    return intervals.mean(shares, clusters, (0, 1), unseen)


def group_columns(
    scenario: Scenario, groups: list[Group], runs: NDArray[Any], counts: NDArray[np.int32]
) -> dict[str, Any]:
    """A table with a row for each group that has nodes.

    `counts` holds the number ever infected, by run and group. `mean_size` is the attack rate over
    all runs, and `final_size` is that over the major outbreaks.
    """
    n = sum(group.nodes for group in groups)
    clusters = intervals.clusters_of(len(runs), scenario.samples)
    major = outbreaks.is_major(scenario, n, runs)
    major_clusters = intervals.select_clusters(clusters, major)
    die_out = outbreaks.unseen_die_out(scenario, n, runs)
    few_major = float(np.count_nonzero(major) < FEW_RUNS)
    rows: list[dict[str, Any]] = [
        {
            "group": group.value,
            "nodes": group.nodes,
            **_attack_rate(cases / group.nodes, clusters, die_out).columns("mean_size"),
            **_attack_rate(cases[major] / group.nodes, major_clusters, few_major).columns(
                "final_size"
            ),
        }
        for group, cases in zip(groups, counts.T, strict=True)
        if group.nodes
    ]
    return {
        name: np.array([row[name] for row in rows], object if name == "group" else None)
        for name in rows[0]
    }
