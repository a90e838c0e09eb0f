"""The fraction ever infected in each group of nodes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.analysis import intervals, outbreaks
from epiflow.analysis.estimate import Estimate
from epiflow.analysis.intervals import Clusters
from epiflow.networks.grouping import Group
from epiflow.scenario.scenario import Scenario


def _share(shares: NDArray[Any], clusters: Clusters, may_die: bool) -> Estimate:
    """A group may be spared, or all infected, more often than a few runs show."""
    unseen = [1.0] if not shares.any() or intervals.rests_on_few(shares, 2 * intervals.FEW) else []
    unseen += [0.0] if may_die or np.count_nonzero(shares < 1) < intervals.FEW else []
    return intervals.mean(shares, clusters, (0, 1), unseen)


def columns(
    scenario: Scenario, groups: list[Group], runs: NDArray[Any], counts: NDArray[np.int32]
) -> dict[str, Any]:
    """One row a group that has nodes: over all runs, and over the major outbreaks."""
    n, clusters = (
        sum(group.nodes for group in groups),
        intervals.clusters_of(len(runs), scenario.samples),
    )
    major = outbreaks.is_major(scenario, n, runs)
    may_die = outbreaks.may_die_unseen(scenario, n, runs["ever_infected"] / n)
    few = bool(np.count_nonzero(major) < intervals.FEW)
    rows = [
        dict[str, Any](group=group.value, nodes=group.nodes)
        | _share(own / group.nodes, clusters, may_die).columns("mean_size")
        | _share(own[major] / group.nodes, intervals.among(clusters, major), few).columns(
            "final_size"
        )
        for group, own in zip(groups, counts.T, strict=True)
        if group.nodes
    ]
    return {
        name: np.array([row[name] for row in rows], object if name == "group" else None)
        for name in rows[0]
    }
