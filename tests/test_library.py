import os
import signal
import threading

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support.scenarios import avoid, er, scenario, si, sir, sis, step

import epiflow


def test_equal_scenarios_give_equal_runs_however_they_are_spelled():
    short = {
        "network": er(500),
        "disease": {"type": "sir", "infection_rate": 2},
        "evolution": {"type": "avoidance", "rate": 1},
    }
    long = scenario(
        er(5e2, np.float64(5), samples=32),
        sir(2.0),
        avoid(1.0),
        initial_infected=1,
        major_fraction=0.05,
    )
    runs = epiflow.simulate(short, 30, seed=1).runs
    released = ["run", "ever_infected", "major", "peak_infected", "duration", "censored"]
    assert list(runs) == [*released, "peak_time"]
    assert runs.equals(epiflow.simulate(epiflow.Scenario(**long), 30, seed=1).runs)


def test_networks_of_other_libraries():
    graph = nx.Graph([((0, 1), "b"), ("b", frozenset([3])), (frozenset([3]), 4.5), (4.5, 4.5)])
    table = pd.DataFrame({"weight": [1, 2, 1], "From": ["a", "b", "c"], "To": ["b", "c", "d"]})
    forms = [graph, table, nx.to_scipy_sparse_array(graph), nx.MultiDiGraph(graph)]
    runs = [epiflow.simulate(scenario(form, sir(1)), 50).runs for form in forms]
    assert all(each.equals(runs[0]) for each in runs)
    log = epiflow.simulate(
        scenario(graph, si(1), initial_nodes=[(0, 1)]), 1, infections=True
    ).infections
    assert list(log["target"]) == list(graph) and list(log["source"]) == [None, *list(graph)[:3]]


def test_a_network_read_is_the_file_and_converts_back(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\nb,a\nb,c\nd,d\n")
    network = epiflow.read_network(tmp_path / "edges.csv")
    forms = [network, network.to_networkx(), {"type": "file", "path": tmp_path / "edges.csv"}]
    runs = [epiflow.simulate(scenario(form, sir(1)), 50).runs for form in forms]
    assert runs[0].equals(runs[1]) and runs[0].equals(runs[2])
    assert list(network.to_networkx()) == list("abcd")


PATH = scenario(nx.path_graph(3), sir(1))


@pytest.mark.parametrize(
    ("setup", "keys", "message"),
    [
        (PATH | {"initial_nodes": [7]}, {}, "no node 7"),
        (PATH | {"initial_nodes": [1, "1"]}, {}, "twice"),
        (PATH | {"initial_infected": 4}, {}, "4 first cases among 3"),
        (PATH | {"network": nx.Graph()}, {}, "no nodes"),
        (PATH | {"network": object()}, {}, "cannot use"),
        (PATH | {"network": pd.DataFrame({"a": [1], "b": [2], "c": [3]})}, {}, "`source`"),
        (PATH | {"disease": sir([1, 2])}, {}, "disease.infection_rate: must be a number"),
        (PATH | {"evolutions": 1}, {}, "did you mean `evolution`"),
        ("sir", {}, "a scenario is a mapping"),
        (PATH, {"runs": 0}, "runs: must be"),
        (PATH, {"seed": -1}, "seed: must be"),
        (PATH, {"times": [2, 1]}, "times: must be"),
        (PATH | {"max_time": 1}, {"times": [2]}, "past max_time"),
    ],
)
def test_bad_input(setup, keys, message):
    with pytest.raises(epiflow.InputError, match=message):
        epiflow.simulate(setup, **keys)


@pytest.mark.parametrize(
    ("setup", "times", "label"),
    [
        (scenario(er(500), sir(1)), None, "Theory (limit)"),
        (scenario(er(500), sir(1)), [0, 1, 2], "Theory (approximation)"),
        (scenario(er(500), sir(1), initial_infected=50), [0, 1, 2], "Theory (limit)"),
        (scenario(er(500), sir(1), stop_at_major=True), None, "Theory (limit)"),
        (scenario(er(100), sis(1)), None, "Theory (approximation)"),
        (scenario(er(100), sis(0.1)), None, "Kaplan–Meier, 95% band"),
    ],
)
def test_one_call_plots_a_result(tmp_path, setup, times, label):
    figure = epiflow.simulate(setup, 10, times=times).plot(tmp_path / "figure.png")
    assert label in [text.get_text() for text in figure.legends[0].get_texts()]
    assert (tmp_path / "figure.png").stat().st_size > 10_000


def test_ctrl_c_ends_a_run_that_would_take_days():
    endless = scenario(er(1000), sis(5), max_time=1e11)
    epiflow.simulate(endless | {"max_time": 1}, 1)
    before = set(threading.enumerate())
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        epiflow.simulate(endless, 2, cores=2)
    signal.signal(signal.SIGINT, previous)
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()


def test_a_state_whose_name_ends_in_an_underscore_is_drawn_with_its_theory():
    states = {"S": "susceptible", "I": "infected", "R_": "recovered"}
    steps = {"infection": step("S", "I", 1, "I"), "recovery": step("I", "R_", 1)}
    disease = {"type": "compartments", "states": states, "transitions": steps}
    result = epiflow.simulate(scenario(er(500), disease, initial_fraction=0.1), 2, times=[0, 1])
    drawn = [list(line.get_ydata()) for line in result.plot().axes[0].lines]
    assert list(result.time_course["theory_state_R_"]) in drawn
