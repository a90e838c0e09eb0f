"""A scenario: a network, a disease, a way in which the network evolves, and a start."""

import json
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from epiflow import limits
from epiflow.errors import InputError
from epiflow.models import Model, choose
from epiflow.scenario import networks
from epiflow.scenario.base import (
    Block,
    Count,
    KeyProblem,
    Positive,
    PositiveProbability,
    Probability,
    as_written,
)
from epiflow.scenario.description import Description
from epiflow.scenario.diseases import Disease
from epiflow.scenario.evolutions import Evolution, Static, avoidance_in
from epiflow.scenario.features import Feature, Request, disease_features
from epiflow.scenario.networks import NetworkSpec


class Immunity(Block):
    """Nodes that begin recovered. They are never first cases and do not count as infected."""

    fraction: Probability
    """Fraction of all nodes."""
    by: Literal["random", "degree"] = "random"
    """Choose uniformly, or highest degree first with ties broken at random."""


class Scenario(Block):
    """Everything that decides the law of one run."""

    network: NetworkSpec
    """The contact network."""
    disease: Disease
    """What spreads on it."""
    evolution: Evolution = Field(default_factory=Static)
    """How the network changes; by default `static`."""
    initial_infected: Count | None = None
    """Number of first cases, chosen uniformly. Default 1; under `sis`, everyone."""
    initial_fraction: PositiveProbability | None = None
    """First cases as a fraction of the nodes, rounded to a count of at least 1."""
    initial_nodes: tuple[Annotated[Any, BeforeValidator(as_written)], ...] | None = None
    """Labels of the first cases. This list is not a sweep."""
    initial_immune: Immunity | None = None
    """Nodes that begin recovered."""
    major_fraction: Probability = 0.05
    """An outbreak is major when it infects more than this fraction of the nodes."""
    max_time: Positive | None = None
    """Stop a run here and mark it censored. Under `sis` the default is 100 / `recovery_rate`."""
    stop_at_major: bool = False
    """Stop a run once it is major. Its final size, peak and duration are then empty."""
    process: Literal["network", "graph_free", "exploration", "dominating"] = "network"
    """Simulate the epidemic on the network, or one of the papers' auxiliary processes."""

    @field_validator("network", mode="before")
    @classmethod
    def _wrap_object(cls, value: Any) -> Any:
        if isinstance(value, Mapping | Block | str | int | float | list) or value is None:
            return value
        return networks.InMemory(graph=value)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_combination()
        self._check_start()
        if isinstance(self.network, networks.Generated):
            self._check_size(self.network)
            self.check_population(self.network.n)
        return self

    def _check_combination(self) -> None:
        choose(self.disease.type, self._request())
        if self.stop_at_major and not self._disease.ends_by_itself:
            raise KeyProblem(
                "stop_at_major", f"does not apply to {self.disease.type}; use max_time"
            )

    @property
    def _disease(self) -> Description:
        return self.disease.describe()

    def _request(self) -> Request:
        avoidance = avoidance_in(self.evolution)
        used = {
            Feature.INITIAL_NODES: self.initial_nodes is not None,
            Feature.INITIAL_IMMUNE: self.initial_immune is not None,
            Feature.MAX_TIME: self.max_time is not None,
            Feature.REWIRING: avoidance.rate * avoidance.kept > 0,
        }
        features = disease_features(self._disease) | {each for each in used if used[each]}
        return Request(features, self.evolution.type, self.network.type, self.process)

    def _check_start(self) -> None:
        keys = ("initial_infected", "initial_fraction", "initial_nodes")
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise KeyProblem(given[1], f"cannot be given with {given[0]}; keep one of them")
        if self.initial_nodes == ():
            raise KeyProblem("initial_nodes", "is empty; list at least one node")
        seen = set()
        for label in self.initial_nodes or ():
            if isinstance(label, list | dict):
                raise KeyProblem("initial_nodes", "cannot be swept; give one flat list of labels")
            if label in seen:
                raise KeyProblem("initial_nodes", f"lists {label!r} twice; remove one")
            seen.add(label)

    def _check_size(self, network: networks.Generated) -> None:
        if (edges := network.expected_edges()) > limits.EDGES:
            raise KeyProblem(
                "network.n",
                f"gives about {edges:.2g} edges, past the limit of {limits.EDGES:,}; "
                "lower n or the degrees",
            )
        first = 1 if isinstance(network, networks.ChungLu) else 0
        for label in map(str, self.initial_nodes or ()):
            if not (
                label.isdecimal()
                and label == str(int(label))
                and 0 <= int(label) - first < network.n
            ):
                raise KeyProblem(
                    "initial_nodes",
                    f"the network has no node {label!r}; use {first} to {first + network.n - 1}",
                )

    def check_population(self, n: int) -> None:
        """Raise `KeyProblem` unless the first cases and the immune fit into n nodes."""
        cases, immune = self.first_cases(n), self.immune(n)
        if cases > n:
            key = "initial_nodes" if self.initial_nodes else "initial_infected"
            raise KeyProblem(key, f"asks for {cases} first cases among {n} nodes; lower it")
        if cases + immune > n:
            raise KeyProblem(
                "initial_immune",
                f"{immune} immune nodes and {cases} first cases do not fit into {n} nodes; "
                "lower either",
            )

    @property
    def model(self) -> Model:
        """The engine and the theory for this scenario."""
        return choose(self.disease.type, self._request())

    @property
    def samples(self) -> int | Literal["fresh"] | None:
        """How many random networks the runs share; None if there is just one, or no graph."""
        return self.network.draws if self.model.needs_graph else None

    def immune(self, n: int) -> int:
        """How many of n nodes begin immune."""
        return math.floor(self.initial_immune.fraction * n + 0.5) if self.initial_immune else 0

    def first_cases(self, n: int) -> int:
        """How many of n nodes begin infectious."""
        if self.initial_nodes is not None:
            return len(self.initial_nodes)
        if self.initial_fraction is not None:
            return max(1, math.floor(self.initial_fraction * n + 0.5))
        if self.initial_infected is not None:
            return self.initial_infected
        return max(1, n - self.immune(n)) if self._disease.starts_everywhere else 1

    def major_size(self, n: int) -> int:
        """The smallest number ever infected that makes an outbreak major."""
        return math.floor(round(self.major_fraction * n, 6)) + 1

    @property
    def horizon(self) -> float:
        """The time at which runs are censored; infinite if they never are."""
        return self._disease.horizon if self.max_time is None else self.max_time

    def law(self) -> dict[str, Any]:
        """All that shapes a run but its network, spelled in one way.

        What only stops or classifies a run is left out, so changing that replays the same runs.
        """
        left_out = {"network", "major_fraction", "max_time", "stop_at_major", "initial_nodes"}
        law = self.model_dump(exclude=left_out, exclude_none=True)
        if self.initial_nodes is not None:
            law["initial_nodes"] = sorted(map(str, self.initial_nodes))
        elif self.initial_infected is None and self.initial_fraction is None:
            if not self._disease.starts_everywhere:
                law["initial_infected"] = 1
            elif not self.initial_immune:
                law["initial_fraction"] = 1.0
        if self.initial_immune and not self.initial_immune.fraction:
            del law["initial_immune"]
        return law


def network_law(network: Block) -> dict[str, Any]:
    """A network's parameters in one spelling, without the file's place or the sharing of graphs."""
    law = network.model_dump(exclude={"samples", "path", "graph"}, exclude_none=True)
    if isinstance(network, networks.PowerLaw):
        law["max_degree"] = network.largest_degree
    return law


def canonical(value: Any) -> str:
    """JSON that is the same for equal values."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=str)


def as_scenario(value: Scenario | Mapping[str, Any]) -> Scenario:
    """Validate a mapping; a `Scenario` passes through."""
    if isinstance(value, Scenario):
        return value
    if not isinstance(value, Mapping):
        raise InputError(
            f"a scenario is a mapping with `network` and `disease`, not {type(value).__name__}"
        )
    return Scenario(**{str(key): item for key, item in value.items()})
