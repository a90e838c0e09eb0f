"""The `Scenario`, which holds all the blocks that define a simulation and checks that they fit."""

import json
import math
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from epiflow import limits
from epiflow.errors import InputError
from epiflow.scenario import intervention_checks
from epiflow.scenario.base import (
    Block,
    Count,
    KeyProblem,
    Positive,
    PositiveProbability,
    Probability,
)
from epiflow.scenario.catalogue.features import Feature, Requirements, disease_features
from epiflow.scenario.catalogue.models import Model, choose
from epiflow.scenario.degree_models import ChungLu
from epiflow.scenario.description import Description
from epiflow.scenario.diseases import Disease
from epiflow.scenario.endings import why_endless
from epiflow.scenario.evolutions import Evolution, Static, avoidance_in, never_acts
from epiflow.scenario.factors import check_factor
from epiflow.scenario.intervention_effects import with_interventions
from epiflow.scenario.interventions import Intervention, Interventions
from epiflow.scenario.messages import Problem, unknown_state
from epiflow.scenario.networks import NetworkSpec, as_network_block
from epiflow.scenario.starts import FIRST_CASE_KEYS, Immunity, Labels, Share, initial_state_of
from epiflow.scenario.vocabulary import Vocabulary


class Scenario(Block):
    """Everything that decides the distribution of one run: the network, the disease and the rest.

    Example:
        Keys and blocks are those of a study file. A mistake in any of them raises `InputError`.

        >>> scenario = epiflow.Scenario(
        ...     network={"type": "erdos_renyi", "n": 1000, "mean_degree": 6},
        ...     disease={"type": "sir", "infection_rate": 2},
        ...     evolution={"type": "avoidance", "rate": 1},
        ...     initial_infected=10,
        ... )
        >>> scenario.network.mean_degree
        6.0
        >>> round(epiflow.predict(scenario).r0, 2)
        3.0
    """

    network: NetworkSpec
    """The contact network."""
    disease: Disease
    """What spreads on the network."""
    evolution: Evolution = Field(default_factory=Static)
    """How the network changes; by default `static`."""
    interventions: Interventions | None = None
    """What is done against the disease, each under a name of your choice. One that is `null` is
    left out."""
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
        return as_network_block(value)

    @field_validator("interventions", mode="before")
    @classmethod
    def _require_names(cls, value: Any) -> Any:
        if isinstance(value, Mapping) and isinstance(value.get("type"), str):
            raise ValueError("each needs a name, as in {lockdown: {type: scale, factor: 0.3}}")
        # An explicit `null` becomes an empty mapping, so that `scenario_warnings` can tell
        # interventions that were switched off from a key that was never written.
        return {} if value is None else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Check the blocks against each other. A given network is checked when it is read."""
        initial_state_of(self).check_overlap()
        self._check_combination()
        self._check_end()
        if self.network.generated:
            self._check_generated_network()
            self.check_population(self.network.n_nodes)
        if (vocabulary := self.network.vocabulary) is not None:
            self.check_names(vocabulary)
        return self

    def _check_combination(self) -> None:
        """Check that the evolution and interventions fit the disease, and that an engine exists."""
        states = self.describe().states
        for state in avoidance_in(self.evolution).avoids or ():
            if state not in states:
                raise KeyProblem("evolution.avoids", unknown_state(state, states))
        if self.measures:
            disease = initial_state_of(self).disease
            intervention_checks.check_against_disease(self.measures, disease, self.network.timed)
        choose(self.disease.type, self._requirements())  # raises if no engine takes the scenario

    def _check_end(self) -> None:
        """Check that every run will stop."""
        if self.stop_at_major and not self.describe().ends_by_itself:
            message = f"does not apply to {self.disease.type} that may never end; use max_time"
            raise KeyProblem("stop_at_major", message)
        if self.horizon == math.inf and (cause := why_endless(self)):
            raise KeyProblem(
                "max_time",
                f"is missing, and this model may never end, as {cause}; "
                "add it, as in max_time: 100",
            )
        intervention_checks.check_cycles(self.measures, self.horizon)

    def _check_generated_network(self) -> None:
        """Check that the network is not too large, and has the nodes that are named."""
        network = self.network
        if (edges := network.expected_edges()) > limits.EDGES:
            raise KeyProblem(
                "network.n" if "n" in type(network).model_fields else "network",
                f"gives about {edges:.2g} edges, past the limit of {limits.EDGES:,}; "
                "lower n or the degrees",
            )
        first = 1 if isinstance(network, ChungLu) else 0  # its formula numbers the nodes from 1
        initial_state_of(self).check_numbered_labels(first, first + network.n_nodes - 1)

    def check_population(self, n: int) -> None:
        """Check that the initial state and the triggers suit a network of some size.

        A generated network is checked when the scenario is made, and a given one when it is read.

        Args:
            n: The number of nodes.

        Raises:
            KeyProblem: A `ValueError`, if more than `n` nodes are placed at the start, or if the
                triggers of a repeating intervention would both hold at once.

        Example:
            >>> scenario = epiflow.Scenario(
            ...     network={"type": "file", "path": "edges.csv"},
            ...     disease={"type": "sir", "infection_rate": 1},
            ...     initial_infected=50,
            ... )
            >>> scenario.check_population(30)
            Traceback (most recent call last):
            epiflow.scenario.base.KeyProblem: asks for 50 first cases among 30 nodes; lower it
        """
        initial_state_of(self).check_population(n)
        intervention_checks.check_levels(self.measures, n)

    def check_names(self, vocabulary: Vocabulary) -> None:
        """Check that a network has the layers and attributes that the scenario names.

        A generated network is checked when the scenario is made, and a given one when it is read.

        Args:
            vocabulary: The network's layers and attributes, as in `Network.vocabulary`.

        Raises:
            KeyProblem: A `ValueError`, if a transition or an intervention names a layer, an
                attribute or a value that the network lacks.

        Example:
            >>> from epiflow.scenario.vocabulary import Vocabulary
            >>> scenario = epiflow.Scenario(
            ...     network={"type": "file", "path": "edges.csv", "layered": True},
            ...     disease={"type": "sir", "infection_rate": 1},
            ...     interventions={"closure": {"type": "scale", "factor": 0, "layer": "school"}},
            ... )
            >>> scenario.check_names(Vocabulary(layers=("home", "work")))
            Traceback (most recent call last):
            epiflow.scenario.base.KeyProblem: there is no layer 'school'; use one of: home, work
        """
        for name, transition in self.disease.describe().transitions.items():
            key = f"disease.transitions.{name}"
            for layer in transition.layers:
                vocabulary.check_layer(layer, f"{key}.layers")
            check_factor(transition.factor, vocabulary, f"{key}.factor")
            check_factor(transition.by_factor, vocabulary, f"{key}.by_factor")
        intervention_checks.check_names(self.measures, vocabulary)

    @property
    def measures(self) -> dict[str, Intervention]:
        """The interventions that apply, by name: all under `interventions` that are not None."""
        return {name: block for name, block in (self.interventions or {}).items() if block}

    def describe(self) -> Description:
        """Describe the disease as states and transitions, with those that interventions add.

        Returns:
            The description. Each change of state that a `move` or `trace` can make is a transition
            called `<intervention>.<state>`, and comes after the disease's own.

        Example:
            >>> scenario = epiflow.Scenario(
            ...     network={"type": "complete", "n": 10},
            ...     disease={"type": "sir", "infection_rate": 1},
            ...     interventions={"vaccine": {"type": "move", "from": "S", "to": "R", "count": 3}},
            ... )
            >>> list(scenario.describe().transitions)
            ['infection', 'recovery', 'vaccine.S']
        """
        disease = self.disease.describe()
        return with_interventions(disease, self.measures) if self.interventions else disease

    def _requirements(self) -> Requirements:
        """What an engine or a theory must be able to do, to take this scenario."""
        avoidance, initial = avoidance_in(self.evolution), initial_state_of(self)
        default_avoids = (None, {initial.disease.first("infected"): 1})
        is_used = {
            Feature.AVOIDS: avoidance.avoids not in default_avoids,
            Feature.ANY_START: not initial.classic,
            Feature.NAMED_IMMUNE: bool(initial.immune and initial.immune.nodes),
            Feature.INITIAL_NODES: initial.named_cases is not None,
            Feature.INITIAL_IMMUNE: initial.immune is not None,
            Feature.INTERVENTIONS: bool(self.measures),
            Feature.MAX_TIME: self.max_time is not None,
            Feature.REWIRING: avoidance.rate * avoidance.kept > 0,
        }
        features = disease_features(self.describe())
        features |= {feature for feature, used in is_used.items() if used}
        features |= {Feature[name.upper()] for name in self.network.marks}
        return Requirements(
            features,
            self.evolution.type,
            self.network.type,
            self.process,
            given=not (self.network.generated or self.network.completed),
            still=self.is_still,
        )

    @property
    def is_still(self) -> bool:
        """Whether the runs are distributed exactly as they would be with the evolution `static`.

        That holds for an evolution whose rate or probability is 0, under `process: network`.
        """
        return never_acts(self.evolution) and self.process == "network"

    @property
    def model(self) -> Model:
        """The engine that simulates this scenario, and the theory that predicts it."""
        return choose(self.disease.type, self._requirements())

    @property
    def samples(self) -> int | Literal["fresh"] | None:
        """How many random networks the runs share, or `"fresh"` if each run has a new one.

        None if the network is not random, or if the engine builds no graph before a run.
        """
        return self.network.draws if self.model.needs_graph else None

    @property
    def horizon(self) -> float:
        """The time at which runs are censored: `max_time` or its default, which may be infinite."""
        return self.disease.describe().horizon if self.max_time is None else self.max_time

    def immune(self, n: int) -> int:
        """Count the nodes that begin immune, which is to say in the first recovered state.

        Args:
            n: The number of nodes in the network.

        Returns:
            The count, with a fraction rounded to the nearest node.

        Example:
            >>> epiflow.Scenario(
            ...     network={"type": "complete", "n": 50},
            ...     disease={"type": "sir", "infection_rate": 1},
            ...     initial_immune={"fraction": 0.3},
            ... ).immune(50)
            15
        """
        initial = initial_state_of(self)
        return initial.sizes(n)[initial.immune.state] if initial.immune else 0

    def first_cases(self, n: int) -> int:
        """Count the nodes that begin exposed or infected.

        Args:
            n: The number of nodes in the network.

        Returns:
            The count. A fraction above 0 is rounded to the nearest node, and to at least one.

        Example:
            >>> scenario = epiflow.Scenario(
            ...     network={"type": "file", "path": "edges.csv"},
            ...     disease={"type": "sir", "infection_rate": 1},
            ...     initial_fraction=0.01,
            ... )
            >>> scenario.first_cases(500), scenario.first_cases(20)
            (5, 1)
        """
        return initial_state_of(self).first_cases(n)

    def major_size(self, n: int) -> int:
        """Give the size from which an outbreak is major.

        Args:
            n: The number of nodes in the network.

        Returns:
            The smallest number of nodes ever infected that is more than `major_fraction` of `n`.

        Example:
            >>> epiflow.Scenario(
            ...     network={"type": "complete", "n": 200},
            ...     disease={"type": "sir", "infection_rate": 1},
            ...     major_fraction=0.1,
            ... ).major_size(200)
            21
        """
        # Without the rounding, a product such as 0.29 * 100 would fall just short of 29.
        return math.floor(round(self.major_fraction * n, 6)) + 1

    def law(self) -> dict[str, Any]:
        """List the parameters that decide how a run unfolds, apart from the network.

        They key the random streams and the stored runs. Defaults are filled in and labels sorted,
        so that two ways to write one scenario give the same runs. Keys that only stop or classify
        a run (`max_time`, `stop_at_major`, `major_fraction`) are left out, so that changing them
        replays the same runs.

        Returns:
            The parameters, as plain data under the keys of a study file.

        Example:
            >>> network, sir = {"type": "complete", "n": 10}, {"type": "sir", "infection_rate": 1}
            >>> plain = epiflow.Scenario(network=network, disease=sir)
            >>> sorted(plain.law())
            ['disease', 'evolution', 'initial_infected', 'process']
            >>> plain.law() == epiflow.Scenario(network=network, disease=sir, max_time=5).law()
            True
        """
        left_out = {"network", "major_fraction", "max_time", "stop_at_major", "initial_nodes"}
        law = self.model_dump(exclude=left_out, exclude_none=True)
        if self.initial_nodes is not None:
            law["initial_nodes"] = sorted(map(str, self.initial_nodes))
        elif law.keys().isdisjoint({*FIRST_CASE_KEYS, "initial_states"}):
            if not self.disease.describe().starts_everywhere:
                law["initial_infected"] = 1
            elif not self.initial_immune:
                law["initial_fraction"] = 1.0
        for placed in (law.get("initial_immune", {}), *law.get("initial_states", {}).values()):
            if "nodes" in placed:
                placed["nodes"] = sorted(map(str, placed["nodes"]))
        if self.initial_immune and self.initial_immune.fraction == 0:
            del law["initial_immune"]
        # The order of states and of interventions matters, but `canonical_json` sorts mappings.
        # So the former become text, and the latter a list of pairs.
        if self.disease.describe().own_names:
            law["disease"] = json.dumps(law["disease"])
        interventions = law.pop("interventions", {})
        if pairs := [(name, keys) for name, keys in interventions.items() if keys]:
            law["interventions"] = pairs
        return law


def canonical_json(value: Any) -> str:
    """The value as JSON with sorted keys and no spaces, so that equal values give equal text."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=str)


def as_scenario(value: Scenario | Mapping[str, Any]) -> Scenario:
    """Validate a mapping of a scenario's keys. A `Scenario` passes through."""
    if isinstance(value, Scenario):
        return value
    if not isinstance(value, Mapping):
        raise InputError(
            f"a scenario is a mapping with `network` and `disease`, not {type(value).__name__}"
        )
    return Scenario(**{str(key): item for key, item in value.items()})


def with_value(scenario: Scenario, key: str, value: float) -> Scenario:
    """A validated copy of a scenario, with another value under one dotted key."""
    *parents, last = key.split(".")
    # Only the block that changes is taken apart. The others may hold a large network object.
    changed = scenario.model_dump(include={key.partition(".")[0]}, exclude_none=True)
    block = changed
    for parent in parents:
        block = block[parent]
    block[last] = value
    return as_scenario({name: field for name, field in scenario if field is not None} | changed)


def scenario_warnings(scenario: Scenario) -> list[Problem]:
    """Warnings about a valid scenario: no infection can ever occur, or a state is never reached."""
    initial = initial_state_of(scenario)
    disease = initial.disease
    if not disease.rekindles and not any(disease.carries(group.state) for group in initial.groups):
        message = (
            "places no first case and nothing brings the infection in, so add initial_infected"
        )
        return [Problem(("initial_states",), message)]
    interventions = scenario.interventions
    if interventions is not None and not (interventions and all(interventions.values())):
        return []  # an intervention that is switched off here may be what reaches a state
    return [
        Problem(
            ("disease", "states", state),
            f"nothing reaches state {state!r}, so add a transition to it, "
            "or place nodes in it with initial_states",
        )
        for state in initial.unreachable_states()
    ]


def history_end(scenario: Scenario) -> float:
    """The time until which a run that records its events is followed, once its infection is over.

    Nodes may still change then, as when immunity wanes. They are followed to the horizon, unless
    that is infinite and the changes may never stop. The result is then 0, and the record ends with
    the infection.
    """
    recurs = any(intervention.recurs for intervention in scenario.measures.values())
    finite = scenario.horizon < math.inf or (scenario.describe().comes_to_rest and not recurs)
    return scenario.horizon if finite else 0.0
