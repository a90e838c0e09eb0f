"""Given networks that are no tree: parts with few edges between them, and short cycles."""

import networkx as nx
import numpy as np
import pytest
from support.scenarios import move, period, scale, scenario, sir, sis
from support.stats import Z

import epiflow
from epiflow.scenario import notes

pytestmark = pytest.mark.slow
SIZES = ("outbreak_probability", "final_size", "mean_size")
LOCKDOWN = {"lockdown": scale(0.3, start=3, lasts=8)}


def two_towns(bridges):
    network = nx.disjoint_union(*(nx.gnm_random_graph(800, 2400, seed) for seed in (1, 2)))
    network.add_edges_from((k, 800 + k) for k in range(bridges))
    return network


def agrees_roughly(summary, name, margin=0.03):
    return abs(summary[name] - summary[f"theory_{name}"]) <= margin + Z * summary[f"{name}_se"]


@pytest.mark.parametrize(
    ("network", "keys"),
    [
        (two_towns(0), {}),
        (two_towns(3), {"initial_infected": 2, "initial_immune": {"fraction": 0.1}}),
        (two_towns(0), {"interventions": {"jab": move("S", "R", fraction=0.05, by="degree")}}),
        (nx.watts_strogatz_graph(1000, 6, 0.03, 1), {"initial_infected": 5}),
    ],
    ids=["apart", "bridged", "vaccinated", "small_world"],
)
def test_samples_replace_what_message_passing_gets_wrong(network, keys):
    result = epiflow.simulate(scenario(network, sir(0.6, period("gamma", shape=2)), **keys), 2000)
    assert notes.NOT_A_TREE in result.notes
    assert result.theory.sources["final_size"].method == "sampled percolation"
    assert all(agrees_roughly(result.summary, name) for name in ("final_size", "mean_size"))


def test_a_named_case_puts_only_its_own_part_at_risk():
    setup = scenario(two_towns(1), sir(0.6), initial_nodes=[400])
    nodes = epiflow.simulate(setup, 2000, infections=True).nodes
    gaps = nodes["infection_probability"] - nodes["theory_infection_probability"]
    assert gaps.abs().max() < Z * np.sqrt(0.25 / 2000 + 0.25 / 4000)
    risks = nodes["theory_infection_probability"]
    assert risks[:800].mean() > 2 * risks[800:].mean() > 0


def test_a_course_that_would_infect_both_parts_is_withheld():
    theory = epiflow.predict(scenario(two_towns(0), sir(0.6)), times=[1, 20])
    assert theory.time_course is None and any("no time course" in x for x in theory.notes)


def test_a_network_that_is_one_random_part_keeps_message_passing():
    theory = epiflow.predict(scenario(two_towns(200), sir(0.6)))
    assert theory.method.startswith("message passing") and notes.NOT_A_TREE not in theory.notes


@pytest.mark.parametrize(
    ("network", "disease", "keys", "reason"),
    [
        (two_towns(0), sir(0.6), {"interventions": LOCKDOWN}, "only some parts"),
        (
            two_towns(12),
            sir(1.5),
            {"interventions": {"masks": scale(0.2, start=0.5)}},
            "some parts",
        ),
        (nx.complete_graph(20), sir(0.4), {"interventions": LOCKDOWN}, "mostly cliques"),
        (two_towns(0), sis(0.6), {"max_time": 30, "initial_infected": 1}, "only some parts"),
        (
            nx.watts_strogatz_graph(2000, 8, 0.1, 1),
            sir(0.6),
            {"interventions": LOCKDOWN, "initial_infected": 10},
            "short cycles slow",
        ),
    ],
)
def test_what_samples_cannot_mend_is_withheld(network, disease, keys, reason):
    theory = epiflow.predict(scenario(network, disease, **keys))
    assert theory.r0 and not {*SIZES, "metastable_density"} & set(theory.values)
    assert any(reason in note for note in theory.notes)


@pytest.mark.parametrize("start", [{"initial_infected": 2}, {"initial_nodes": [5]}])
def test_a_lockdown_from_few_cases_on_a_given_network(start):
    setup = scenario(nx.gnm_random_graph(1500, 4000, 1), sir(0.6), interventions=LOCKDOWN, **start)
    summary = epiflow.simulate(setup, 2000).summary
    assert all(agrees_roughly(summary, name, 0.05) for name in SIZES), summary
