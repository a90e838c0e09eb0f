"""Degree classes: a degree law reduced to few enough degrees for the pair equations."""

from typing import NamedTuple

import numpy as np

from epiflow.theory.degree_laws import DegreeLaw, binned_by_ratio, poisson_law
from epiflow.theory.numerics import Array

_WHOLE = 30
"""Every degree up to this one has a class of its own."""


class DegreeClasses(NamedTuple):
    """The degree classes of one family in each group. Both arrays are [group, degree class]."""

    stubs: Array
    """The number of stubs that a node has."""
    shares: Array
    """The share of the group's nodes."""
    counted: bool
    """Whether the numbers of stubs are exact. Otherwise they are the means of Poisson numbers."""


def degree_grid(low: float, high: float, ratio: float) -> Array:
    """Degrees from `low` to `high`: every one up to `_WHOLE`, and then about a `ratio` apart."""
    steps = max(int(np.log(max(high, _WHOLE) / _WHOLE) / np.log(ratio)) + 2, 2)
    points = np.append(np.arange(_WHOLE), np.geomspace(_WHOLE, max(high, _WHOLE), steps).round())
    return np.unique(np.clip(points, low, high))


def onto_grid(grid: Array, degrees: Array, chances: Array) -> Array:
    """Move a law onto a grid. Two points share each degree between them, which keeps the mean."""
    place = np.interp(degrees, grid, np.arange(len(grid)))
    below, above = place.astype(int), place % 1
    shares = np.bincount(below, chances * (1 - above), len(grid) + 1)
    return (shares + np.bincount(below + 1, chances * above, len(grid) + 1))[:-1]


def counted(laws: list[DegreeLaw], most: int, avoidance: float) -> DegreeClasses:
    """Classes of exact degrees, for a law in each group. Past `most` degrees, high ones share
    classes.

    Pass the `avoidance` rate, in units of the disease's slowest rate, if nodes are to change class
    as they lose and gain edges. The classes then reach from 0 to the high degrees that the last
    susceptibles collect.
    """
    grid = np.unique(np.concatenate([x.degrees[x.probabilities > 1e-14] for x in laws]))
    if avoidance:
        highest = max(
            2 * grid[-1], (15 + 3 * avoidance**0.5) * max(law.mean for law in laws) + _WHOLE
        )
        grid = np.union1d(degree_grid(0, highest, 1.12), grid if len(grid) < _WHOLE / 3 else [])
    elif len(grid) > most:
        grid = degree_grid(grid[0], grid[-1], 1 + 3 / most)
    shares = np.array([onto_grid(grid, law.degrees, law.probabilities) for law in laws])
    return DegreeClasses(np.tile(grid.astype(float), (len(laws), 1)), shares, True)


def poisson(means: Array, by_degree: bool, most: int, avoidance: float) -> DegreeClasses:
    """Classes for Poisson degrees with a mean in each group: a single one, unless `by_degree`."""
    if by_degree:
        return counted([poisson_law(mean) for mean in means], most, avoidance)
    return DegreeClasses(means[:, None], np.ones((len(means), 1)), False)


def by_expected_degree(expected: Array) -> DegreeClasses:
    """Classes 4% wide, for one group of nodes whose degrees are Poisson with these means."""
    means, sizes = binned_by_ratio(expected, 25)
    return DegreeClasses(means[None], sizes[None] / len(expected), False)
