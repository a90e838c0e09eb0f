"""Short ways to write scenarios, and the data that tests share."""

import json
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[2]
REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the third-party network files are absent"
)

KITE = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)]


def graph(edges, n=None):
    network = nx.empty_graph(n or max(map(max, edges)) + 1)
    network.add_edges_from(edges)
    return network


def er(n=100_000, mean_degree=5, **keys):
    return {"type": "erdos_renyi", "n": n, "mean_degree": mean_degree, **keys}


def regular(n=100_000, degree=5, **keys):
    return {"type": "regular", "n": n, "degree": degree, **keys}


def power_law(n=100_000, **keys):
    return {"type": "power_law", "n": n, "exponent": 2.5, "min_degree": 2, "max_degree": 50, **keys}


def period(kind="exponential", mean=1, **keys):
    return {"type": kind, "mean": mean, **keys}


def sir(rate, infectious=None, latent=None):
    periods = {"infectious_period": infectious or period(), "latent_period": latent}
    return {"type": "sir", "infection_rate": rate, **periods}


def si(rate):
    return {"type": "si", "infection_rate": rate}


def sis(rate, recovery_rate=1):
    return {"type": "sis", "infection_rate": rate, "recovery_rate": recovery_rate}


def discrete(probability, steps=1, recovery=None):
    law = (
        {"type": "geometric", "recovery_probability": recovery}
        if recovery
        else {"type": "fixed", "steps": steps}
    )
    return {"type": "discrete_sir", "infection_probability": probability, "infectious_steps": law}


def avoid(rate, rewire_probability=1, target="anyone"):
    return {
        "type": "avoidance",
        "rate": rate,
        "rewire_probability": rewire_probability,
        "target": target,
    }


def swap(probability):
    return {"type": "degree_swap", "probability": probability}


def update(rate):
    return {"type": "vertex_update", "rate": rate}


def scenario(network, disease, evolution=None, **keys):
    return {
        "network": network,
        "disease": disease,
        "evolution": evolution or {"type": "static"},
        **keys,
    }


ROLES = {"S": "susceptible", "V": "susceptible", "E": "exposed", "R": "recovered", "D": "recovered"}
ROLES["H"] = "recovered"


def step(source, to, when, by=None):
    """A transition at a rate, or after a delay."""
    keys = {"from": source, "to": to, "after" if isinstance(when, dict) else "rate": when}
    return keys | ({"by": by} if by else {})


def compartments(states, **transitions):
    """A letter that `ROLES` lacks is an infected state."""
    roles = {state: ROLES.get(state, "infected") for state in states}
    return {"type": "compartments", "states": roles, "transitions": transitions}


def exchange(rate):
    return {"type": "neighbour_exchange", "rate": rate}


def edge_update(rate):
    return {"type": "edge_update", "rate": rate}


def chung_lu(n, beta, gamma, **keys):
    return {"type": "chung_lu", "n": n, "beta": beta, "gamma": gamma, **keys}


def changed(keys, path, value):
    """A copy with another value under a dotted key."""
    first, _, rest = path.partition(".")
    return keys | {first: changed(keys[first], rest, value) if rest else value}


def scale(factor, **keys):
    return {"type": "scale", "factor": factor, **keys}


def move(source, to, **keys):
    return {"type": "move", "from": source, "to": to, **keys}


def trace(when, moves, **keys):
    return {"type": "trace", "when": when, "moves": moves, **keys}


def when(state, count):
    return {"state": state, "count": count}


def without_chance(monkeypatch):
    """Have theory find no bottleneck, so that it gives the equations' own solution."""
    monkeypatch.setattr("epiflow.theory.chance.bottlenecks.few_cases", lambda *_: 0.0)
    monkeypatch.setattr("epiflow.theory.chance.endemic.chance_matters", lambda *_: False)


def silent_cases(rate, latent=None):
    """SEIR in which three cases in ten are silent, and transmit at half the rate for longer."""
    return compartments(
        "SEIAR",
        infection=step("S", "E", rate, {"I": 1, "A": 0.5}),
        onset=step("E", {"I": 0.7, "A": 0.3}, latent or period("gamma", shape=3)),
        recovery=step("I", "R", 1),
        clearance=step("A", "R", 0.5),
    )
