"""Who infected whom in one run. A node that is infected twice is two cases."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiflow.engines.batch import Ints

NO_PARENT = -1
_CASES_A_ROOT = 15
"""Of a picture that is cut down: the least room for each first case and its descendants."""


@dataclass(frozen=True)
class Lineage:
    """Cases in the order of their infection."""

    events: Ints
    """For each, the place of its infection among the run's events."""
    parents: Ints
    """For each, the place of the case that infected it."""

    def __len__(self) -> int:
        return len(self.events)

    @property
    def roots(self) -> Ints:
        """The first cases and imports."""
        return np.flatnonzero(self.parents == NO_PARENT)

    def select(self, kept: Ints) -> "Lineage":
        """Some cases, in order, among which are the parents of each."""
        parents = self.parents[kept]
        places = np.where(parents == NO_PARENT, NO_PARENT, np.searchsorted(kept, parents))
        return Lineage(self.events[kept], places)

    def ancestors(self) -> Ints:
        """The root of each case."""
        found = np.where(self.parents == NO_PARENT, np.arange(len(self)), self.parents)
        while not np.array_equal(higher := found[found], found):
            found = higher
        return found

    def of_few_roots(self, most: int) -> "Lineage":
        """So that `most` cases show more than first cases: the descendants of the first few."""
        if len(self) <= most:
            return self
        roots = self.roots[: max(1, most // _CASES_A_ROOT)]
        return self.select(np.flatnonzero(self.ancestors() <= roots[-1]))

    def rows(self) -> Ints:
        """A row for each case. Its latest child comes right below it, so that no lines cross."""
        children: dict[int, list[int]] = {}
        for case, parent in enumerate(self.parents.tolist()):
            children.setdefault(parent, []).append(case)
        order, waiting = [], children.get(NO_PARENT, [])[::-1]
        while waiting:
            order.append(case := waiting.pop())
            waiting += children.get(case, [])
        return np.argsort(order)


def is_infection(events: NDArray[Any], carrying: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which events begin a case, given which states have the infection."""
    begins: NDArray[np.bool_] = carrying[events["after"]] & ~carrying[events["before"]]
    return begins


def lineage_of(events: NDArray[Any], carrying: NDArray[np.bool_]) -> Lineage:
    """From one run's events in order, and which states have the infection."""
    caught = np.flatnonzero(is_infection(events, carrying))
    nodes, sources = (events[end][caught].astype(np.int64) for end in ("node", "source"))
    count, cases = len(caught), np.arange(len(caught))
    by_node = np.argsort(nodes, kind="stable")
    # The parent is the source's latest case before this one.
    latest = np.searchsorted((nodes * count + cases)[by_node], sources * count + cases) - 1
    parents = by_node[latest]
    return Lineage(
        caught, np.where((latest >= 0) & (nodes[parents] == sources), parents, NO_PARENT)
    )
