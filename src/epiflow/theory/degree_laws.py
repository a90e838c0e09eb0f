"""Degree laws and their generating functions."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from epiflow.networks.degrees import degree_table
from epiflow.networks.graph import Network
from epiflow.networks.strengths import expected_degrees
from epiflow.scenario import degree_models
from epiflow.scenario.network_block import NetworkBlock
from epiflow.theory.prediction import Kind, Question


@dataclass(frozen=True, eq=False)
class DegreeLaw:
    """The chance of each degree."""

    degrees: NDArray[np.int64]
    probabilities: NDArray[np.float64]
    kind: Kind = "limit"
    """Whether theory built on the law alone is a limit for this network, or an approximation."""
    poisson: float | None = None
    """The mean, if the law is Poisson; the table then stops where the tail is below 1e-20."""

    @cached_property
    def mean(self) -> float:
        """<k>."""
        return self.poisson or float(self.degrees @ self.probabilities)

    @cached_property
    def excess(self) -> float:
        """<k(k-1)> / <k>: the other edges of a node reached along an edge."""
        return self.poisson or (float(self.psi(1.0, 2)) / self.mean if self.mean else 0.0)

    def psi(self, x: Any, derivative: int = 0) -> Any:
        """The generating function, or a derivative of it, at a number or an array."""
        if self.poisson is not None:
            return self.poisson**derivative * np.exp(self.poisson * (np.asarray(x) - 1))
        weights = self.probabilities
        for step in range(derivative):
            weights = weights * np.maximum(self.degrees - step, 0)
        return np.power.outer(x, np.maximum(self.degrees - derivative, 0)) @ weights


def poisson_law(mean: float) -> DegreeLaw:
    """The degrees of a large Erdős-Rényi graph."""
    spread = 10 * mean**0.5 + 25
    degrees = np.arange(max(0, int(mean - spread)), int(mean + spread))
    weights = np.exp(special.xlogy(degrees, mean) - mean - special.gammaln(degrees + 1))
    return DegreeLaw(degrees, weights / weights.sum(), poisson=mean)


def _observed(degrees: NDArray[Any]) -> DegreeLaw:
    values, counts = np.unique(degrees, return_counts=True)
    return DegreeLaw(values.astype(np.int64), counts / counts.sum(), "approximation")


@lru_cache(maxsize=8)
def _chung_lu_law(spec: degree_models.ChungLu) -> DegreeLaw:
    """A mixture of Poisson laws, one for each group of nodes with nearly equal mean degree."""
    means = expected_degrees(spec)
    levels = np.floor(np.log(means + 1e-300) * 200).astype(np.int64)
    levels -= levels.min()
    sizes, sums = np.bincount(levels), np.bincount(levels, means)
    sizes, sums = sizes[sizes > 0], sums[sizes > 0]
    parts = [poisson_law(mean) for mean in sums / sizes]
    table = np.zeros(max(part.degrees[-1] for part in parts) + 1)
    for part, size in zip(parts, sizes, strict=True):
        table[part.degrees] += part.probabilities * size / spec.n
    degrees = np.flatnonzero(table > 1e-30)
    return DegreeLaw(degrees, table[degrees], "approximation")


def degree_law(question: Question) -> DegreeLaw | None:
    """The law for a question's network."""
    return law_of(question.scenario.network, question.network)


def law_of(spec: NetworkBlock, given: Network | None) -> DegreeLaw | None:
    """None for a generated network that no degree law describes, such as a star."""
    if given is not None:
        return _observed(given.degrees)
    if isinstance(spec, degree_models.ErdosRenyi):
        return poisson_law(spec.mean_degree)
    if isinstance(
        spec, degree_models.Regular | degree_models.PowerLaw | degree_models.Configuration
    ):
        return DegreeLaw(*degree_table(spec))
    if isinstance(spec, degree_models.ChungLu):
        return _chung_lu_law(spec)
    if isinstance(spec, degree_models.Complete):
        return DegreeLaw(np.array([spec.n - 1]), np.ones(1))
    return None
