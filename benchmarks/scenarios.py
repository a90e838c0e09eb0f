"""Random scenarios of the kinds that users write, for `survey.py`.

A scenario is a network, a disease with a rough R0 between 0.8 and 4, a start, and often an
intervention, an evolution or a `max_time`. The mean infectious period is 5 days throughout.
"""

from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

Block = dict[str, Any]

_PERIOD = 5.0
_NETWORKS = {
    "erdos_renyi": 26,
    "regular": 8,
    "power_law": 12,
    "weighted": 6,
    "two_layers": 9,
    "age_groups": 9,
    "villages": 9,
    "random_file": 7,
    "villages_file": 5,
    "clustered_file": 5,
    "households": 4,
}
_DISEASES = {
    "sir": 34,
    "seir": 16,
    "silent_cases": 10,
    "isolation": 6,
    "superspreading": 5,
    "waning_vaccine": 4,
    "two_strains": 6,
    "imports": 6,
    "sis": 4,
    "sirs": 5,
    "steps": 4,
}
_INTERVENTIONS = {"none": 38, "lockdown": 24, "triggered": 12, "holidays": 7, "vaccination": 9}
_INTERVENTIONS |= {"seeding": 8, "tracing": 2}
_EVOLUTIONS = {"static": 70, "avoidance": 18, "neighbour_exchange": 7, "edge_update": 5}


class Drawn(NamedTuple):
    """A scenario, and the kinds of its parts."""

    scenario: Block
    kinds: str


class _Draws:
    """The random choices for one scenario. A network's file is written into `folder`."""

    def __init__(self, seed: int, number: int, folder: Path) -> None:
        self.rng = np.random.default_rng([seed, number])
        self.path = folder / f"network-{seed}-{number}.csv"
        self.n = self.one_of(1_000, 2_000, 5_000, 10_000)
        self.degree = self.one_of(4, 6, 8, 12)

    def one_of(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def kind(self, weights: dict[str, int]) -> str:
        chances = np.array(list(weights.values())) / sum(weights.values())
        return str(self.rng.choice(list(weights), p=chances))

    def between(self, low: float, high: float) -> float:
        """A number that is uniform in its logarithm, to three digits."""
        return float(f"{np.exp(self.rng.uniform(np.log(low), np.log(high))):.3g}")

    def period(self, mean: float) -> Block:
        laws = [{"type": "exponential"}] * 2 + [{"type": "gamma", "shape": 3}, {"type": "fixed"}]
        law: Block = self.one_of(*laws, {"type": "lognormal", "sigma": 0.5})
        return law | {"mean": mean}

    def _file(self, graph: nx.Graph) -> Block:
        nx.write_edgelist(graph, self.path, delimiter=",", data=False)
        return {"type": "file", "path": str(self.path)}

    def _villages(self, in_file: bool) -> Block:
        """Equal groups that never meet, or that are joined by a few edges."""
        count, edges = self.one_of(2, 2, 3, 5), self.one_of(0, 0, 2, 5, 20)
        size = self.n // count
        if in_file:
            chances = np.full((count, count), edges / size**2)
            np.fill_diagonal(chances, self.degree / size)
            seed = int(self.rng.integers(2**31))
            return self._file(nx.stochastic_block_model([size] * count, chances, seed=seed))
        names = [f"village{k}" for k in range(count)]
        contacts = {
            one: {other: self.degree if one == other else edges / size for other in names[k:]}
            for k, one in enumerate(names)
        }
        groups = dict.fromkeys(names, 1)
        return {"type": "stochastic_block", "n": self.n, "groups": groups, "contacts": contacts}

    def network(self, kind: str) -> tuple[Block, float]:
        """A network, and about how many others the neighbour of a node has."""
        n, degree, seed = self.n, self.degree, int(self.rng.integers(2**31))
        random = {"type": "erdos_renyi", "n": n, "mean_degree": degree}
        match kind:
            case "regular":
                return {"type": "regular", "n": n, "degree": degree}, degree - 1
            case "power_law":
                exponent, degrees = self.one_of(2.3, 2.7, 3.2), np.arange(3.0, 61)
                excess = (degrees - 1) @ degrees ** (1 - exponent) / sum(degrees ** (1 - exponent))
                law = {"exponent": exponent, "min_degree": 3, "max_degree": 60}
                return {"type": "power_law", "n": n} | law, float(excess)
            case "weighted":
                return random | {"weights": {"type": "exponential", "mean": 1}}, degree
            case "two_layers" | "households":
                home = {"type": "regular", "n": n, "degree": 3}
                if kind == "households":
                    home = {"type": "households", "n": n, "sizes": {1: 0.3, 2: 0.3, 4: 0.4}}
                return {"type": "layers", "layers": {"home": home, "work": random}}, degree + 2
            case "age_groups":
                contacts = {"child": {"child": 1.2 * degree, "adult": 3}, "adult": {"adult": 4}}
                groups = {"groups": {"child": 0.25, "adult": 0.75}, "contacts": contacts}
                return {"type": "stochastic_block", "n": n} | groups, 1.2 * degree + 1
            case "villages" | "villages_file":
                return self._villages(kind == "villages_file"), degree
            case "random_file":
                return self._file(nx.gnm_random_graph(n, n * degree // 2, seed)), degree
            case "clustered_file":
                rewired = self.one_of(0.1, 0.3)
                return self._file(nx.watts_strogatz_graph(n, degree, rewired, seed)), degree - 1.5
        return random, degree

    def disease(self, kind: str, chance: float) -> Block:
        """The keys of a scenario for a disease whose edges transmit with about this chance."""
        rate = float(f"{chance / (1 - chance) / _PERIOD:.3g}")
        sir = {"type": "sir", "infection_rate": rate, "infectious_period": self.period(_PERIOD)}
        match kind:
            case "sir":
                return {"disease": sir}
            case "seir":
                return {"disease": sir | {"latent_period": self.period(3)}}
            case "superspreading":
                period = {"type": "gamma", "mean": _PERIOD, "shape": self.one_of(0.2, 0.5)}
                return {"disease": sir | {"infection_rate": 2 * rate, "infectious_period": period}}
            case "sis":
                sis = {"type": "sis", "infection_rate": rate, "recovery_rate": 1 / _PERIOD}
                return {"disease": sis, "max_time": self.one_of(100, 200)}
            case "sirs":
                immunity = {"type": "exponential", "mean": self.one_of(20, 60)}
                return {"disease": sir | {"immune_period": immunity}, "max_time": 200}
            case "steps":
                return {"disease": {"type": "discrete_sir", "infection_probability": chance}}
        return self._compartments(kind, rate)

    def _compartments(self, kind: str, rate: float) -> Block:
        states, keys = {"S": "susceptible", "I": "infected", "R": "recovered"}, {}
        infection = {"from": "S", "to": "I", "by": "I", "rate": rate}
        transitions = {"infection": infection, "recovery": {"from": "I", "to": "R", "rate": 0.2}}
        match kind:
            case "silent_cases":
                states |= {"E": "exposed", "A": "infected"}
                infection |= {"to": "E", "by": {"I": 1.2, "A": 0.6}}
                onset = {"from": "E", "to": {"I": 0.7, "A": 0.3}, "after": self.period(3)}
                transitions |= {"onset": onset, "clearance": {"from": "A", "to": "R", "rate": 0.2}}
            case "isolation":
                states["Q"], infection["rate"] = "infected", 1.5 * rate
                transitions["detection"] = {"from": "I", "to": "Q", "rate": 0.1}
                transitions["release"] = {"from": "Q", "to": "R", "after": self.period(7)}
            case "waning_vaccine":
                states["V"] = "recovered"
                transitions["waning"] = {"from": "V", "to": "S", "rate": self.between(0.005, 0.03)}
                vaccinated = {"fraction": self.one_of(0.3, 0.6, 0.8)}
                keys = {"initial_states": {"V": vaccinated, "I": {"count": self.one_of(5, 20)}}}
            case "two_strains":
                states["J"] = "infected"
                transitions["variant"] = {"from": "S", "to": "J", "by": "J", "rate": 1.6 * rate}
                transitions["clearance"] = {"from": "J", "to": "R", "rate": 0.2}
                cases = {"I": {"count": self.one_of(5, 30)}, "J": {"count": self.one_of(1, 3)}}
                keys = {"initial_states": cases}
            case "imports":
                imports = self.between(0.01, 1) / self.n
                transitions["import"] = {"from": "S", "to": "I", "rate": imports}
                keys = {"initial_states": {}, "max_time": self.one_of(60, 120, 250)}
        disease = {"type": "compartments", "states": states, "transitions": transitions}
        return {"disease": disease} | keys

    def intervention(self, kind: str, scenario: Block) -> Block:
        scale = {"type": "scale", "factor": self.one_of(0.1, 0.3, 0.5, 0.7)}
        if "layers" in scenario["network"]:
            scale["layer"] = "work"
        day, lasts = self.one_of(2, 10, 20, 30, 45), self.one_of(14, 30, 60)
        match kind:
            case "lockdown":
                return scale | {"start": day} | self.one_of({"lasts": lasts}, {"lasts": lasts}, {})
            case "triggered":
                level = self.one_of(10, 30, 100)
                again = {"end": {"state": "I", "count": level // 5}, "repeat": True}
                ending = self.one_of({"lasts": lasts}, again)
                return scale | {"start": {"state": "I", "count": level}} | ending
            case "holidays":
                weekends = {"factor": {0: 1, 5: scale["factor"]}, "period": 7}
                return scale | self.one_of(weekends, {"factor": {day: 0.3, day + lasts: 0.8}})
            case "vaccination":
                share = {"fraction": self.one_of(0.2, 0.4), "start": self.one_of(0, day)}
                share |= self.one_of({}, {"by": "degree"})
                return {"type": "move", "from": "S", "to": "R"} | share
            case "seeding":
                strain = "J" if "J" in scenario["disease"].get("states", ()) else "I"
                seeds = {"count": self.one_of(1, 1, 3), "start": day}
                seeds |= self.one_of({}, {}, {"every": 7, "lasts": 30})
                return {"type": "move", "from": "S", "to": strain} | seeds
        return {"type": "trace", "when": "recovery", "probability": 0.3, "moves": {"I": "R"}}


def draw(seed: int, number: int, folder: Path) -> Drawn:
    """One scenario of a survey. It may combine things that epiflow refuses to combine."""
    draws = _Draws(seed, number, folder)
    network, disease = draws.kind(_NETWORKS), draws.kind(_DISEASES)
    intervention, evolution = draws.kind(_INTERVENTIONS), draws.kind(_EVOLUTIONS)
    block, excess = draws.network(network)
    chance = min(draws.between(0.8, 4) / excess, 0.8)
    scenario = {"network": block} | draws.disease(disease, chance)
    if "initial_states" not in scenario and intervention == "seeding":
        scenario["initial_states"] = {}
    elif "initial_states" not in scenario:
        scenario["initial_infected"] = draws.one_of(1, 1, 3, 5, 10, 10, 20, 40)
    if intervention != "none":
        scenario["interventions"] = {intervention: draws.intervention(intervention, scenario)}
    if evolution != "static":
        scenario["evolution"] = {"type": evolution, "rate": draws.between(0.02, 0.3)}
    if "max_time" not in scenario and draws.rng.random() < 0.25:
        scenario["max_time"] = draws.one_of(30, 60, 120, 365)
    return Drawn(scenario, f"{network}, {disease}, {intervention}, {evolution}")
