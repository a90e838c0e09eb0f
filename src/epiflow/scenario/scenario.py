"""A scenario: a network, a disease, a way in which the network evolves, and a start."""

import json
import math
from collections.abc import Mapping
from itertools import product
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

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
)
from epiflow.scenario.description import Description
from epiflow.scenario.diseases import Disease
from epiflow.scenario.evolutions import Evolution, Static, avoidance_in
from epiflow.scenario.features import Feature, Request, disease_features
from epiflow.scenario.messages import Problem, unknown_state
from epiflow.scenario.networks import NetworkSpec
from epiflow.scenario.objects import InMemory
from epiflow.scenario.starts import CASE_KEYS, Immunity, Labels, Share, outset
from epiflow.scenario.vocabulary import Vocabulary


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
    initial_nodes: Labels | None = None
    """Labels of the first cases. This list is not a sweep."""
    initial_immune: Immunity | None = None
    """Nodes that begin recovered."""
    initial_states: dict[str, Share] | None = None
    """Nodes to place in each named state. There is then no first case by default."""
    major_fraction: Probability = 0.05
    """An outbreak is major when it infects more than this fraction of the nodes."""
    max_time: Positive | None = None
    """Stop a run here and mark it censored. Under `sis`, by default 100 mean periods."""
    stop_at_major: bool = False
    """Stop a run once it is major. Its final size, peak and duration are then empty."""
    process: Literal["network", "graph_free", "exploration", "dominating"] = "network"
    """Simulate the epidemic on the network, or one of the papers' auxiliary processes."""

    @field_validator("network", mode="before")
    @classmethod
    def _wrap_object(cls, value: Any) -> Any:
        if isinstance(value, Mapping | Block | str | int | float | list) or value is None:
            return value
        return InMemory(graph=value)

    @model_validator(mode="after")
    def _check(self) -> Self:
        outset(self).check_overlap()
        self._check_combination()
        self._check_end()
        if isinstance(self.network, networks.Generated):
            self._check_size(self.network)
            self.check_population(self.network.n)
        return self

    def _check_combination(self) -> None:
        states = self._disease.states
        for state in avoidance_in(self.evolution).avoids or ():
            if state not in states:
                raise KeyProblem("evolution.avoids", unknown_state(state, states))
        choose(self.disease.type, self._request())

    def _check_end(self) -> None:
        disease = self._disease
        if self.stop_at_major and not disease.ends_by_itself:
            message = f"does not apply to {self.disease.type} that may never end; use max_time"
            raise KeyProblem("stop_at_major", message)
        if self.horizon < math.inf:
            return
        if not disease.ends_by_itself:
            cause = (
                "a node can be infected again" if disease.reinfects else "its states form a cycle"
            )
        elif self._rewires_for_ever():
            cause = "edges can be rewired for ever beside cases that never recover"
        else:
            return
        raise KeyProblem(
            "max_time",
            f"is missing, and this model may never end, as {cause}; add it, as in max_time: 100",
        )

    def _rewires_for_ever(self) -> bool:
        """Whether an infection may stay, while nodes flee a state that cannot change theirs."""
        disease, avoidance = self._disease, avoidance_in(self.evolution)
        if (disease.clears and not disease.rekindles) or not avoidance.rate * avoidance.kept:
            return False
        if disease.classic and not avoidance.avoids and outset(self).classic:
            return False  # the engine for these knows when to stop
        acts = {
            (t.source, by)
            for t in disease.transitions.values()
            for by in t.by
            if t.rate and t.by[by]
        }
        movers = (state for state, role in disease.states.items() if role == "susceptible")
        return not acts.issuperset(product(movers, avoidance.avoided(disease)))

    @property
    def _disease(self) -> Description:
        return self.disease.describe()

    def _request(self) -> Request:
        avoidance, start = avoidance_in(self.evolution), outset(self)
        used = {
            Feature.AVOIDS: avoidance.avoids not in (None, {start.disease.first("infected"): 1}),
            Feature.ANY_START: not start.classic,
            Feature.NAMED_IMMUNE: bool(start.immune and start.immune.nodes),
            Feature.INITIAL_NODES: start.named_cases is not None,
            Feature.INITIAL_IMMUNE: start.immune is not None,
            Feature.MAX_TIME: self.max_time is not None,
            Feature.REWIRING: avoidance.rate * avoidance.kept > 0,
        }
        features = disease_features(self._disease) | {each for each in used if used[each]}
        features |= {Feature[mark.upper()] for mark in self.network.marks}
        return Request(features, self.evolution.type, self.network.type, self.process)

    def _check_size(self, network: networks.Generated) -> None:
        if (edges := network.expected_edges()) > limits.EDGES:
            raise KeyProblem(
                "network.n",
                f"gives about {edges:.2g} edges, past the limit of {limits.EDGES:,}; "
                "lower n or the degrees",
            )
        first = 1 if isinstance(network, networks.ChungLu) else 0
        last = first + network.n - 1
        for group in outset(self).groups:
            for label in map(str, group.nodes or ()):
                plain = label.isdecimal() and label == str(int(label))
                if not (plain and first <= int(label) <= last):
                    raise KeyProblem(
                        group.labels_key,
                        f"the network has no node {label!r}; use {first} to {last}",
                    )

    def check_population(self, n: int) -> None:
        """Raise `KeyProblem` unless the first cases and the immune fit into n nodes."""
        outset(self).check_population(n)

    def check_names(self, vocabulary: Vocabulary) -> None:
        """Raise `KeyProblem` unless the network has the layers and attributes that are named."""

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
        start = outset(self)
        return start.sizes(n)[start.immune.state] if start.immune else 0

    def first_cases(self, n: int) -> int:
        """How many of n nodes begin exposed or infected."""
        return outset(self).first_cases(n)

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
        elif law.keys().isdisjoint({*CASE_KEYS, "initial_states"}):
            if not self._disease.starts_everywhere:
                law["initial_infected"] = 1
            elif not self.initial_immune:
                law["initial_fraction"] = 1.0
        for group in (law.get("initial_immune", {}), *law.get("initial_states", {}).values()):
            if "nodes" in group:
                group["nodes"] = sorted(map(str, group["nodes"]))
        if self.initial_immune and self.initial_immune.fraction == 0:
            del law["initial_immune"]
        if self._disease.own_names:  # their order has meaning, and `canonical` would sort it away
            law["disease"] = json.dumps(law["disease"])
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


def with_value(scenario: Scenario, key: str, value: float) -> Scenario:
    """A scenario with another value under one dotted key."""
    *parents, last = key.split(".")
    top = key.partition(".")[0]
    data = block = scenario.model_dump(include={top}, exclude_none=True)
    for parent in parents:
        block = block[parent]
    block[last] = value
    return as_scenario(dict(scenario) | data)


def doubts(scenario: Scenario) -> list[Problem]:
    """What a valid scenario may not have been meant to say."""
    start = outset(scenario)
    found = [
        Problem(
            ("disease", "states", state),
            f"nothing reaches state {state!r}, so add a transition to it, "
            "or place nodes in it with initial_states",
        )
        for state in start.unreached()
    ]
    if not start.disease.rekindles and not any(
        start.disease.carries(g.state) for g in start.groups
    ):
        message = (
            "places no first case and nothing brings the infection in, so add initial_infected"
        )
        return [Problem(("initial_states",), message)]
    return found


def history_end(scenario: Scenario) -> float:
    """Until when a run's events are known once its infection is over; 0 if only until then."""
    known = scenario.horizon < math.inf or scenario.disease.describe().comes_to_rest
    return scenario.horizon if known else 0.0
