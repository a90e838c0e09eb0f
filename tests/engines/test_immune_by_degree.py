"""`by: degree` goes by the edges that a run really has, on every kind of network."""

import random

import numpy as np
import pandas as pd
import pytest
from support import literal
from support.literal_compartments import Run
from support.scenarios import (
    avoid,
    chung_lu,
    compartments,
    discrete,
    edge_update,
    er,
    exchange,
    move,
    period,
    scenario,
    sir,
    sis,
    step,
    swap,
    update,
)
from support.stats import fits, same_law

import epiflow
from epiflow.engines.simulator import Simulator
from epiflow.scenario.scenario import as_scenario

FIFTH = {"initial_immune": {"fraction": 0.2, "by": "degree"}}
UPDATING = {
    "edge": (sir(1), edge_update),
    "vertex": (sir(1), update),
    "vertex-sis": (sis(1), update),
}
"""One scenario for each engine that draws its network as it goes."""
OTHERS = {
    "avoidance": (sir(1), avoid),
    "exchange": (sir(1), exchange),
    "swap": (discrete(0.5), swap),
}


@pytest.mark.slow
@pytest.mark.parametrize("network", [er(40, 4), chung_lu(40, 1.5, 0.4)], ids=["er", "chung_lu"])
@pytest.mark.parametrize("name", UPDATING | OTHERS)
def test_the_immune_have_the_most_edges_in_the_network_of_time_zero(name, network):
    disease, evolution = (UPDATING | OTHERS)[name]
    setup = scenario(network, disease, evolution(1), initial_infected=3, max_time=2, **FIFTH)
    result = epiflow.simulate(setup, 6)
    for run in range(6):
        degrees, states = result.network_at(0, run).degrees, result.states_at(0, run)
        assert (states == "R").sum() == 8 and (states == "I").sum() == 3
        assert degrees[states == "R"].min() >= degrees[states != "R"].max()


@pytest.mark.slow
@pytest.mark.parametrize("name", UPDATING)
def test_a_run_spreads_along_the_edges_by_which_it_chose_the_immune(name):
    disease, evolution = UPDATING[name]
    setup = scenario(er(40, 5), disease, evolution(0), initial_nodes=[0, 1], max_time=3, **FIFTH)
    result = epiflow.simulate(setup, 6, infections=True)
    for run, cases in result.infections.dropna().groupby("run"):
        network, states = result.network_at(0, run), result.states_at(0, run)
        assert network.degrees[states == "R"].min() >= network.degrees[states == "S"].max()
        assert all(map(network.to_networkx().has_edge, cases["source"], cases["target"]))
    alone = Simulator(as_scenario(setup), 0).run(5, 6).runs
    assert alone["duration"][0] == result.runs["duration"][5]


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0, 1e-6])
@pytest.mark.parametrize("name", UPDATING)
def test_updating_that_hardly_acts_is_static(name, rate):
    disease, evolution = UPDATING[name]
    setup = scenario(er(200, samples="fresh"), disease, initial_infected=5, max_time=4, **FIFTH)
    static = epiflow.simulate(setup, 1500).runs
    updating = epiflow.simulate(setup | {"network": er(200), "evolution": evolution(rate)}, 1500)
    assert all(same_law(static[x], updating.runs[x]) for x in ("ever_infected", "peak_infected"))


SIS = compartments("SIR", infection=step("S", "I", 3, "I"), recovery=step("I", "S", 1))
GUARDED = compartments(
    "SIR",
    infection=step("S", "I", 3, "I"),
    cure=step("I", "S", 0.5, "S"),
    recovery=step("I", "R", period("gamma", shape=3)),
    waning=step("R", "S", 0.3),
)
"""The default state acts on neighbours, so every node has a clock that depends on its degree."""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("disease", "written_out", "evolution"),
    [
        (sis(3), SIS, update(0.4)),
        (sis(3), SIS, edge_update(0.4)),
        (GUARDED, GUARDED, update(0.4)),
        (GUARDED, GUARDED, edge_update(0.4)),
    ],
)
def test_against_the_literal_simulator(disease, written_out, evolution):
    generator, pairs = random.Random(1), literal.chung_lu_probability(8, 2, 0.15)
    slow = [
        Run(generator, written_out, evolution, pairs, "S" * 8).start_by_degree(2, 2).until(1.5)
        for _ in range(2500)
    ]
    immune = {"fraction": 0.25, "by": "degree"}
    setup = scenario(chung_lu(8, 2, 0.15), disease, evolution, initial_infected=2, max_time=1.5)
    result = epiflow.simulate(setup | {"initial_immune": immune}, 20_000, times=[1.5])
    assert same_law(result.runs["ever_infected"], [len(run.ever) for run in slow])
    assert same_law(result.trajectories["infected"], [run.count("infected") for run in slow])


@pytest.mark.slow
@pytest.mark.parametrize("name", UPDATING)
def test_ties_are_broken_at_random_and_the_first_case_is_any_other_node(name):
    disease, evolution = UPDATING[name]
    setup = scenario(er(5, 1), disease, evolution(1), initial_infected=1, max_time=1e-9, **FIFTH)
    events = epiflow.simulate(setup, 10_000, events=True).events
    immune, case = (events["node"][events["to"] == x].to_numpy(int) for x in "RI")
    assert fits(5 * immune + case, 1 - np.eye(5).ravel())


MEETINGS = pd.DataFrame(
    [
        *((0, "a", "b", layer) for layer in ("home", "work")),
        *((1, "b", "a", layer) for layer in ("home", "work", "club")),
        (1, "c", "d", "home"),
        (2, "c", "e", "work"),
    ],
    columns=["time", "source", "target", "layer"],
)
"""Nodes a and b meet only each other, in three layers. Node c alone has two partners."""


def chosen_by_degree(network, how):
    """The nodes that any of 40 runs makes immune, when each takes one."""
    keys = {"initial_immune": {"fraction": 0.2, "by": "degree"}}
    if how == "move":
        keys = {"interventions": {"campaign": move("S", "R", count=1, by="degree")}}
    setup = scenario(network, sir(0, period("fixed", 9)), initial_nodes=["e"], max_time=1, **keys)
    events = epiflow.simulate(setup, 40, events=True).events
    return set(events.query("to == 'R'")["node"])


@pytest.mark.parametrize("how", ["start", "move"])
@pytest.mark.parametrize(("layered", "directed"), [(True, False), (True, True), (False, True)])
def test_on_recorded_contacts_a_partner_counts_once(how, layered, directed, tmp_path):
    MEETINGS.to_csv(path := tmp_path / "contacts.csv", index=False)
    network = {"type": "contacts", "path": path, "layered": layered, "directed": directed}
    assert chosen_by_degree(network, how) == {"c"}


@pytest.mark.parametrize("how", ["start", "move"])
def test_on_a_static_network_a_pair_has_an_edge_in_each_of_its_layers(how, tmp_path):
    MEETINGS.drop(columns="time").to_csv(path := tmp_path / "edges.csv", index=False)
    network = {"type": "file", "path": path, "layered": True, "directed": False}
    assert chosen_by_degree(network, how) == {"a", "b"}
