"""Networks that their degrees describe."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from epiflow.scenario.base import (
    Count,
    KeyProblem,
    OpenProbability,
    Positive,
    Rate,
    Whole,
    number,
)
from epiflow.scenario.generated import Generated, Random


class ErdosRenyi(Random):
    """Each pair of nodes is an edge with probability `mean_degree / n`."""

    type: Literal["erdos_renyi"] = "erdos_renyi"
    mean_degree: Rate
    """Mean number of neighbours."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mean_degree > self.n:
            raise KeyProblem("mean_degree", f"must be at most n = {self.n}; lower it or raise n")
        return self

    def expected_edges(self) -> float:
        return self.n * self.mean_degree / 2


class Regular(Random):
    """Every node has the same number of edge ends, paired at random."""

    type: Literal["regular"] = "regular"
    degree: Whole
    """Edge ends of each node."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._below_n("degree", self.degree)
        if self.n * self.degree % 2:
            raise KeyProblem("degree", "n times degree must be even; change either by one")
        return self

    def expected_edges(self) -> float:
        return self.n * self.degree / 2


class PowerLaw(Random):
    """Degree k has probability proportional to k^-exponent; edge ends are paired at random."""

    type: Literal["power_law"] = "power_law"
    exponent: Annotated[float, Field(gt=0, le=100), BeforeValidator(number)]
    """Exponent of the degree law."""
    min_degree: Count = 1
    """Smallest degree."""
    max_degree: Count | None = None
    """Largest degree; by default the square root of n, rounded down."""

    @property
    def largest_degree(self) -> int:
        """`max_degree`, or its default."""
        return self.max_degree or math.isqrt(self.n)

    def law(self) -> dict[str, Any]:
        return super().law() | {"max_degree": self.largest_degree}

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._below_n("max_degree", self.largest_degree)
        if self.min_degree > self.largest_degree:
            raise KeyProblem(
                "min_degree",
                f"is above max_degree = {self.largest_degree}; lower it or raise max_degree",
            )
        return self

    def expected_edges(self) -> float:
        low, high = self.min_degree, self.largest_degree + 1

        def moment(power: float) -> float:
            span = math.log(high / low)
            return math.expm1(power * span) / power if power else span

        return self.n * low * moment(2 - self.exponent) / moment(1 - self.exponent) / 2


class Configuration(Random):
    """Degrees are drawn from a table; edge ends are paired at random."""

    type: Literal["configuration"] = "configuration"
    degrees: dict[Whole, Rate]
    """Degree and its weight, such as `{2: 0.9, 20: 0.1}`; weights need not add up to 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(self.degrees.values()):
            raise KeyProblem("degrees", "needs a degree with a weight above 0, such as {3: 1}")
        self._below_n("degrees", max(self.degrees))
        return self

    def expected_edges(self) -> float:
        ends = sum(degree * weight for degree, weight in self.degrees.items())
        return self.n * ends / sum(self.degrees.values()) / 2


class ChungLu(Random):
    """Nodes x, y in 1..n are joined with probability min(beta n^(2 gamma - 1) / (xy)^gamma, 1)."""

    type: Literal["chung_lu"] = "chung_lu"
    beta: Positive
    """Scale of the edge probabilities."""
    gamma: OpenProbability
    """Inequality of the nodes; the degree exponent is 1 + 1/gamma."""

    def expected_edges(self) -> float:
        strength = (1 - self.gamma * self.n ** (self.gamma - 1)) / (1 - self.gamma)
        return self.n * min(self.beta * strength**2, self.n) / 2


class Hub(Random):
    """Node 0 is joined to each other node with probability degree / (n - 1); no other edges."""

    type: Literal["hub"] = "hub"
    degree: Positive
    """Mean degree of the hub."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._below_n("degree", math.ceil(self.degree))
        return self

    def expected_edges(self) -> float:
        return self.degree


class Complete(Generated):
    """Every pair of nodes is an edge."""

    type: Literal["complete"] = "complete"

    def expected_edges(self) -> float:
        return self.n * (self.n - 1) / 2


class Star(Generated):
    """Node 0 is joined to every other node."""

    type: Literal["star"] = "star"

    def expected_edges(self) -> float:
        return self.n - 1
