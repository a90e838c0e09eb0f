import gc
import itertools
import weakref
from unittest.mock import Mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenarios import (
    DATA,
    ROOT,
    avoid,
    changed,
    compartments,
    discrete,
    graph,
    move,
    needs_data,
    period,
    regular,
    scale,
    scenario,
    silent_cases,
    sir,
    step,
    when,
    without_chance,
)
from support.stats import Z, agrees, follows

import epiflow
from epiflow import limits
from epiflow.scenario import notes
from epiflow.theory.given import cliques, message_passing

TIMES = np.linspace(0, 10, 21)
TOWN = {"type": "file", "path": ROOT / "config/data/core-and-rim.txt", "directed": False}


def marked(network, **keys):
    return {"type": "graph", "graph": network, **keys}


def weighted(network, sigma=2):
    weights = np.random.default_rng(1).lognormal(0, sigma, network.number_of_edges())
    nx.set_edge_attributes(network, dict(zip(network.edges, weights, strict=True)), "weight")
    return network


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(2, 12), st.integers(0, 99), st.booleans(), st.sampled_from([0, 2]))
def test_on_a_tree_a_risk_is_the_product_of_the_chances_on_the_way(n, seed, directed, dropping):
    tree = nx.random_labeled_tree(n, seed=seed)
    tree = weighted(tree.to_directed() if directed else tree)
    network = marked(tree, weighted=True, directed=directed)
    setup = scenario(network, sir(1, period("fixed", 2)), avoid(dropping, 0), initial_nodes=[0])
    risks = epiflow.predict(setup).nodes.set_index("node")["infection_probability"]
    for node, path in nx.shortest_path(tree, 0).items():
        rates = np.array([tree.edges[edge]["weight"] for edge in itertools.pairwise(path)])
        chances = rates / (rates + dropping) * -np.expm1(-2 * (rates + dropping))
        assert risks[node] == pytest.approx(chances.prod(), abs=1e-6)


def test_named_immune_nodes_cut_a_path_in_discrete_time():
    setup = scenario(
        nx.path_graph(5), discrete(0.5, 2), initial_nodes=[1], initial_immune={"nodes": [3]}
    )
    assert epiflow.predict(setup).risks == pytest.approx([0.75, 1, 0.75, 0, 0])


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", [False, True])
def test_the_threshold_is_where_the_non_backtracking_matrix_has_radius_1(directed, weights):
    network = weighted(nx.gnm_random_graph(30, 90, seed=1, directed=directed), sigma=1)
    setup = scenario(marked(network, weighted=weights, directed=directed), sir(1), avoid(2))
    threshold, arcs = (
        epiflow.predict(setup).threshold,
        list(network.to_directed().edges(data="weight")),
    )
    rates = threshold * np.array([weight if weights else 1 for *_, weight in arcs])
    follows_on = np.array([[v == x and y != u for x, y, _ in arcs] for u, v, _ in arcs])
    assert np.abs(np.linalg.eigvals(follows_on * rates / (rates + 3))).max() == pytest.approx(
        1, 1e-4
    )


def test_a_tree_has_no_threshold():
    prediction = epiflow.predict(scenario(nx.balanced_tree(3, 5), sir(5)))
    assert (prediction.r0, prediction.threshold) == (
        0,
        None,
    ) and notes.NO_THRESHOLD in prediction.notes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("disease", "evolution"),
    [
        (sir(2), avoid(4)),
        (sir(1.5, period("gamma"), period("fixed", 0.5)), avoid(2, 0.7, "susceptible")),
        (silent_cases(2), avoid(1, 1, "non_infectious") | {"avoids": "I"}),
    ],
)
def test_on_a_regular_graph_it_is_the_limit_of_the_degree_law(disease, evolution, monkeypatch):
    # The graph has squares, which theory would otherwise make up for.
    monkeypatch.setattr("epiflow.theory.given.short_cycles.are_common", lambda _: False)
    start = {"initial_fraction": 0.02, "initial_immune": {"fraction": 0.1}}
    network = nx.circulant_graph(1000, [1, 30, 500])  # it has no triangles
    own, limit = (
        epiflow.predict(scenario(x, disease, evolution, **start), times=TIMES)
        for x in (network, regular(1000))
    )
    assert own.method == "message passing" and own.r0 == pytest.approx(limit.r0)
    for state in ("susceptible", "infected"):
        assert own.course[state] == pytest.approx(limit.course[state], abs=3e-3)


@pytest.mark.slow
def test_it_follows_interventions_as_pairs_on_the_network_do(monkeypatch):
    without_chance(monkeypatch)
    measures = {
        "lockdown": scale(0.3, start=when("I", 15), lasts=2),
        "campaign": move("S", "R", fraction=0.1, by="degree"),
        "testing": move("I", "R", fraction=0.3, start=1.2, every=1.1),
    }
    network = marked(weighted(nx.gnm_random_graph(200, 600, seed=1), sigma=1), weighted=True)
    setup = scenario(network, sir(1), avoid(0.5, 0), interventions=measures, initial_fraction=0.02)
    passed = epiflow.predict(setup, times=TIMES)
    monkeypatch.setattr(message_passing, "takes", lambda *_: False)
    paired = epiflow.predict(setup, times=TIMES)
    assert (passed.method, paired.method) == ("message passing", "pairs on the network")
    assert passed.course["infected"] == pytest.approx(paired.course["infected"], abs=1e-3)
    assert passed.final_size == pytest.approx(paired.final_size, abs=1e-3)


RANDOM = weighted(nx.gnm_random_graph(5000, 12_500, seed=1))
ARROWS = nx.gnm_random_graph(5000, 25_000, seed=1, directed=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "setup",
    [
        scenario(TOWN, sir(1.8), avoid(2)),
        scenario(marked(RANDOM, weighted=True), sir(1.5), avoid(2)),
        scenario(marked(ARROWS, directed=True), sir(1.5, period("gamma")), avoid(2)),
    ],
    ids=["core and rim", "weights", "directions"],
)
def test_rewiring_on_a_network_with_few_short_cycles_gives_the_runs(setup):
    setup |= {"initial_fraction": 0.05}
    result = epiflow.simulate(setup, 30, seed=1, times=TIMES[:9:2])
    assert agrees(result.summary, "mean_size") and follows(result, ["susceptible"])
    assert not result.theory.notes or result.theory.notes == [notes.ALWAYS_MAJOR]
    wrong = epiflow.predict(changed(setup, "evolution.rewire_probability", 0.7))
    assert not agrees(result.summary, "mean_size", wrong.final_size)


@pytest.mark.slow
def test_one_named_case_takes_off_and_reaches_each_node_as_predicted():
    setup = scenario(marked(RANDOM, weighted=False), sir(0.6), initial_nodes=[7])
    result = epiflow.simulate(setup, 1000, seed=1, infections=True)
    assert all(agrees(result.summary, x) for x in ("outbreak_probability", "mean_size"))
    seen, risks = (result.nodes[x + "infection_probability"] for x in ("", "theory_"))
    assert (np.abs(seen - risks) > Z * np.sqrt(risks * (1 - risks) / 1000) + 1e-9).mean() < 0.003


def test_the_degree_law_stays_as_a_comparison_and_is_far_off():
    setup = scenario(TOWN, sir(1.2), initial_fraction=0.02)
    summary = epiflow.simulate(setup, 30, seed=1).summary
    by_degrees = epiflow.predict(setup, method="degree_law")
    assert by_degrees.method == "bond percolation" and agrees(summary, "mean_size")
    assert by_degrees.final_size > summary["mean_size"] + 0.1


@pytest.mark.slow
def test_a_tree_of_cliques_is_solved_exactly():
    cliques = [(0, 1, 2, 3, 4), (4, 5, 6), (6, 7), (2, 8, 9, 10)]
    network = graph([pair for each in cliques for pair in itertools.combinations(each, 2)])
    setup = scenario(network, sir(0.7), initial_nodes=[0, 9])
    result = epiflow.simulate(setup, 100_000, seed=1, infections=True)
    seen, risks = (result.nodes[x + "infection_probability"] for x in ("", "theory_"))
    assert (np.abs(seen - risks) <= Z * np.sqrt(risks * (1 - risks) / 100_000) + 1e-6).all()
    assert result.theory.method == "message passing with cliques"


def test_on_a_tree_a_vaccine_that_leaks_gives_the_runs():
    leaky = compartments(
        "SVIR", catch=step("S", "I", 2, "I"), leak=step("V", "I", 0.5, "I"), end=step("I", "R", 1)
    )
    start = {"initial_states": {"I": {"nodes": [0]}, "V": {"nodes": [1, 5]}}}
    result = epiflow.simulate(
        scenario(nx.balanced_tree(2, 2), leaky, **start), 20_000, 1, times=[1, 3]
    )
    assert result.theory.method == "pairs on the network" and follows(
        result, ["state_V", "state_I"]
    )


def test_groups_get_the_mean_risk_of_their_nodes():
    network = nx.path_graph(4)
    nx.set_node_attributes(network, {0: "a", 1: "a", 2: "b"}, "side")
    groups = epiflow.simulate(
        scenario(network, sir(1), initial_nodes=[0]), 5, group_by="side"
    ).groups
    assert groups["theory_mean_size"].tolist() == pytest.approx([0.75, 0.25, 0.125])


def test_short_cycles_get_a_note():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 20))
    for network, many in ((grid, True), (nx.complete_graph(9), True), (TOWN, False)):
        assert (notes.SHORT_CYCLES in epiflow.predict(scenario(network, sir(1))).notes) == many


def test_past_the_limit_theory_falls_back_and_says_so(monkeypatch):
    monkeypatch.setattr(limits, "THEORY_EDGES", 1000)
    setup = scenario(TOWN, sir(1))
    prediction = epiflow.predict(setup)
    assert prediction.values == epiflow.predict(setup, method="degree_law").values
    assert notes.TOO_LARGE in prediction.notes
    heavy = epiflow.predict(scenario(marked(RANDOM, weighted=True), sir(1)))
    assert not heavy.values and notes.TOO_LARGE_FOR_ANY in heavy.notes


@needs_data
@pytest.mark.parametrize(
    ("name", "rate", "avoidance", "simulated", "plain"),
    [("ca-GrQc.txt", 0.269, 0, 0.265, 0.323), ("ca-GrQc.txt", 0.807, 2, 0.499, 0.530)],
)
def test_cliques_halve_the_error_among_co_authors(name, rate, avoidance, simulated, plain):
    network = {"type": "file", "path": DATA / name, "directed": False}
    setup = scenario(network, sir(rate), avoid(avoidance), initial_fraction=0.02)
    assert abs(epiflow.predict(setup).values["mean_size"] - simulated) < (plain - simulated) / 2


def test_comparison_curves_are_on_the_network_too():
    setup = scenario(TOWN, sir(1.8), avoid(2), initial_fraction=0.02)
    for curve, other in (
        ("static", setup | {"evolution": {"type": "static"}}),
        ("dropping", changed(setup, "evolution.rewire_probability", 0)),
        ("vanishing_start", scenario(TOWN, sir(1.8), avoid(2))),
    ):
        expected = epiflow.predict(other).final_size
        assert epiflow.predict(setup, method=curve).final_size == pytest.approx(expected, abs=1e-6)


def read_town():
    return epiflow.read_network(TOWN["path"], directed=False)


def test_a_sweep_reuses_work_and_predicts_what_single_points_do(monkeypatch):
    immune = {"initial_immune": {"fraction": 0.1, "by": "degree"}}
    points = [(sir(1), {}), (sir(2), {}), (sir(2), immune), (sir(2), {})]
    alone = [epiflow.predict(scenario(read_town(), disease, **keys)) for disease, keys in points]
    monkeypatch.setattr(cliques, "cover_of", Mock(wraps=cliques.cover_of))
    network = read_town()
    assert alone == [
        epiflow.predict(scenario(network, disease, **keys)) for disease, keys in points
    ]
    assert cliques.cover_of.call_count == 3


def test_reused_work_does_not_keep_its_network_alive():
    network = read_town()
    epiflow.predict(scenario(network, sir(1)))
    reference = weakref.ref(network)
    del network
    gc.collect()
    assert reference() is None
