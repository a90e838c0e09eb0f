"""Weights, layers, attributes and interventions together, against the literal simulator."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support import literal
from support.literal_interventions import Intervened
from support.scenarios import (
    avoid,
    changed,
    chung_lu,
    compartments,
    edge_update,
    exchange,
    move,
    period,
    scale,
    scenario,
    step,
    trace,
    update,
    when,
)
from support.stats import same_law

import epiflow
from epiflow.networks.attributes import Attribute
from epiflow.networks.csr import from_edges

pytestmark = pytest.mark.filterwarnings("ignore:.*nothing reaches")

END = 3.0
PLAIN = compartments(
    "SVEIQHR",
    infection=step("S", "E", 2.2, {"I": 1, "Q": 0.1}),
    breakthrough=step("V", "I", 0.5, "I"),
    onset=step("E", "I", period("gamma", 0.3, shape=3)),
    detection=step("I", "Q", 0.7),
    recovery=step("I", "R", 0.5),
    release=step("Q", "R", period("fixed", 0.83)),
    leave=step("H", "S", 1.5),
    waning=step("R", "S", 1),
)
PERSONAL = changed(PLAIN, "transitions.infection.factor", {"age": {"child": 0.3}})
PERSONAL = changed(PERSONAL, "transitions.infection.by_factor", "frailty")
PERSONAL = changed(PERSONAL, "transitions.detection.factor", "frailty")
LAYERED = changed(PERSONAL, "transitions.infection.layers", {"work": 1.5})
PEOPLE = [
    {"age": age, "frailty": frailty}
    for age, frailty in zip(["adult", "child"] * 3, [1, 2.5, 0.4, 0, 1.5, 1], strict=True)
]
EDGES = [
    (0, 1, 1, "home"),
    (0, 2, 0.4, "work"),
    (1, 2, 30, "work"),
    (2, 1, 0.001, "home"),
    (2, 3, 2, "home"),
    (4, 2, 1, "work"),
    (4, 5, 0.7, "home"),
    (1, 5, 1.3, "work"),
]
ROWS = [(0.5 * slot, *edge) for k, edge in enumerate(EDGES) for slot in range(6) if (k + slot) % 3]
PLANS = {
    "rates": {
        "weekends": scale({0.2: 0, 0.45: 2}, period=0.7, start=0.1),
        "lockdown": scale(0.1, start=when("I", 2), lasts=0.4, repeat=True, end=2.6),
        "testing": scale(4, transition="detection", start=when("Q", 1), end=when("I", 0)),
        "fading": scale({0.5: 3, 1.9: 0}, transition="waning"),
    },
    "nodes": {
        "campaign": move("S", "V", count=1, by="degree", start=0.35, every=0.6, lasts=1.2),
        "seeding": move("S", "I", fraction=0.4, start=when("R", 1)),
        "tracing": trace(
            "detection",
            {"S": "H", "E": "Q", "I": "Q"},
            probability=0.8,
            delay=period("lognormal", 0.3, sigma=1),
            start=0.2,
        ),
        "warning": trace("infection", {"V": "H"}, probability=0.5, end=2.1),
    },
}
MEDIA = {
    "static": {"type": "static"},
    "avoidance": avoid(2, 0.8),
    "exchange": exchange(1),
    "vertex": update(1),
    "edge": edge_update(1),
}


def agree(result, slow):
    table = result.trajectories.merge(result.incidence).groupby("run")
    last, runs = table.last(), result.runs
    pairs = [(last[f"state_{x}"], [run.states.count(x) for run in slow]) for x in PLAIN["states"]]
    pairs += [
        (runs["ever_infected"], [len(run.ever) for run in slow]),
        (runs["peak_infected"], [run.peak for run in slow]),
        (runs["peak_time"].round(9), [round(run.peak_time, 9) for run in slow]),
        (table["new_infections"].sum(), [run.infections for run in slow]),
    ]
    cases, first = result.infections, result.scenario.initial_nodes[0]
    for node in range(6):
        caught = runs["run"].isin(cases["run"][cases["target"].astype(int) == node + first])
        pairs.append((caught, [node in run.ever for run in slow]))
    going = [run for run in slow if run.count("exposed", "infected")]  # costs end with the run
    lasting = runs[(last["exposed"] + last["infected"] > 0).to_numpy()]
    for name in slow[0].measures:
        began = np.nan_to_num([run.measures[name].began for run in going], nan=END)
        pairs.append((lasting[f"began_{name}"].fillna(END).round(9), began.round(9)))
        if f"moved_{name}" in runs:
            pairs.append((lasting[f"moved_{name}"], [run.measures[name].moved for run in going]))
    return all(same_law(*pair) for pair in pairs)


def fast(network, disease, evolution, plan, first=0):
    setup = scenario(network, disease, evolution, initial_nodes=[first], max_time=END)
    return epiflow.simulate(
        setup | {"interventions": plan}, 20_000, times=[1, END], infections=True
    )


def slow(disease, evolution, edges, plan, **keys):
    generator = random.Random(1)
    runs = (
        Intervened(plan, generator, disease, evolution, edges, "ISSSSS", **keys)
        for _ in range(1500)
    )
    return [run.play(keys["rows"], 0.5, END) if "rows" in keys else run.until(END) for run in runs]


@pytest.fixture
def files(tmp_path):
    tables = {
        "edges": [("source", "target", "weight", "layer"), *EDGES],
        "contacts": [("time", "source", "target", "weight", "layer"), *ROWS],
        "people": [("id", "age", "frailty"), *((k, *x.values()) for k, x in enumerate(PEOPLE))],
    }
    for name, rows in tables.items():
        (tmp_path / f"{name}.csv").write_text("".join(",".join(map(str, x)) + "\n" for x in rows))
    keys = {"weighted": True, "layered": True, "nodes": tmp_path / "people.csv"}
    return {
        "file": {"type": "file", "path": tmp_path / "edges.csv", **keys},
        "contacts": {"type": "contacts", "path": tmp_path / "contacts.csv", **keys},
    }


def by_layer(plan):
    if "weekends" in plan:
        return changed(plan, "weekends.layer", "work")
    return changed(plan, "campaign.where", {"age": "child"})


@pytest.mark.slow
@pytest.mark.parametrize("medium", MEDIA)
@pytest.mark.parametrize("plan", PLANS)
def test_on_plain_networks(plan, medium):
    edges, first = [edge[:2] for edge in EDGES], int(medium in ("vertex", "edge"))
    network = from_edges(*np.array(edges).T, range(6))
    if first:
        network, edges = chung_lu(6, 0.7, 0.5), literal.chung_lu_probability(6, 0.7, 0.5)
    result = fast(network, PLAIN, MEDIA[medium], PLANS[plan], first)
    assert agree(result, slow(PLAIN, MEDIA[medium], edges, PLANS[plan]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("medium", "directed"), [("static", True), ("avoidance", True), ("avoidance", False)]
)
@pytest.mark.parametrize("plan", PLANS)
def test_with_weights_layers_and_attributes(plan, medium, directed, files):
    plan, network = by_layer(PLANS[plan]), files["file"] | {"directed": directed}
    expected = slow(LAYERED, MEDIA[medium], EDGES, plan, people=PEOPLE, directed=directed)
    assert agree(fast(network, LAYERED, MEDIA[medium], plan), expected)
    assert not agree(fast(network, PLAIN, MEDIA[medium], plan), expected)


@pytest.mark.slow
def test_attributes_under_neighbour_exchange():
    edges = [edge[:2] for edge in EDGES]
    attributes = {
        name: Attribute(tuple(values), codes.astype(np.int32))
        for name in PEOPLE[0]
        for values, codes in [np.unique([str(x[name]) for x in PEOPLE], return_inverse=True)]
    }
    network = replace(from_edges(*np.array(edges).T, range(6)), attributes=attributes)
    for evolution in (exchange(1), exchange(0)):
        expected = slow(PERSONAL, evolution, edges, PLANS["rates"], people=PEOPLE)
        assert agree(fast(network, PERSONAL, evolution, PLANS["rates"]), expected)


@pytest.mark.slow
@pytest.mark.parametrize(("plan", "directed"), [("rates", True), ("nodes", False)])
def test_on_recorded_contacts(plan, directed, files):
    plan, static = by_layer(PLANS[plan]), MEDIA["static"]
    if "tracing" in plan:
        plan = changed(changed(plan, "tracing.lookback", 0.3), "warning.lookback", 1.2)
    expected = slow(LAYERED, static, [], plan, people=PEOPLE, directed=directed, rows=ROWS)
    assert agree(fast(files["contacts"] | {"directed": directed}, LAYERED, static, plan), expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plan", "mistakes"),
    [
        ("rates", {"weekends.period": 1, "lockdown.lasts": 0.1, "testing.end": None}),
        (
            "nodes",
            {"campaign.every": 0.3, "tracing.delay": period(mean=3)},
        ),
    ],
)
def test_that_fails_for_a_wrong_intervention(plan, mistakes):
    edges, plan = [edge[:2] for edge in EDGES], PLANS[plan]
    network, static = from_edges(*np.array(edges).T, range(6)), MEDIA["static"]
    expected = slow(PLAIN, static, edges, plan)
    for key, value in mistakes.items():
        assert not agree(fast(network, PLAIN, static, changed(plan, key, value)), expected), key
