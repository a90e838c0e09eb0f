import networkx as nx
import numpy as np
import pytest
from scipy import optimize
from support.scenarios import avoid, er, regular, scale, scenario, sis, without_chance

import epiflow
from epiflow.theory.given import sis_pairs

TIMES = np.linspace(0, 10, 21)
HUBS = nx.barabasi_albert_graph(150, 2, seed=1)


def density(setup):
    return epiflow.predict(setup).values["metastable_density"]


def test_the_threshold_is_that_of_mata_and_ferreira():
    matrix = nx.to_numpy_array(HUBS)

    def growth(rate):
        loss = np.diag(1 + rate**2 * matrix.sum(axis=1) / (2 * rate + 2))
        return np.linalg.eigvalsh(rate * (2 + rate) / (2 * rate + 2) * matrix - loss)[-1]

    expected = optimize.brentq(growth, 0.01, 1)
    assert epiflow.predict(scenario(HUBS, sis(1))).threshold == pytest.approx(expected, rel=1e-5)


def test_a_regular_graph_gets_the_pairs_of_its_degree():
    own, random = (
        epiflow.predict(scenario(x, sis(0.7)), times=TIMES)
        for x in (nx.random_regular_graph(3, 300, 1), regular(300, 3))
    )
    assert own.course["infected"] == pytest.approx(random.course["infected"], abs=2e-3)


@pytest.mark.parametrize("directed", [False, True])
def test_the_kernel_solves_the_general_pair_equations(directed, monkeypatch):
    without_chance(monkeypatch)
    network = nx.gnm_random_graph(100, 400, seed=1, directed=directed)
    nx.set_edge_attributes(network, {edge: 0.2 + sum(edge) % 3 for edge in network.edges}, "weight")
    setup = scenario(
        {"type": "graph", "graph": network, "weighted": True, "directed": directed},
        sis(1),
        avoid(0.1, 0),
        interventions={"lockdown": scale(0.2, start=3, lasts=2)},
        initial_fraction=0.05,
        initial_immune={"fraction": 0.1, "by": "degree"},
        max_time=10,
    )
    fast = epiflow.predict(setup, times=TIMES).course
    monkeypatch.setattr(sis_pairs, "takes", lambda *_: False)
    general = epiflow.predict(setup, times=TIMES).course
    for name in ("infected", "recovered", "new_infections"):
        assert fast[name] == pytest.approx(general[name], abs=3e-3)


def test_rewiring_begins_at_the_static_network():
    static, slow = (density(scenario(HUBS, sis(0.5), avoid(rate))) for rate in (0, 1e-6))
    assert slow == pytest.approx(static, abs=1e-4)


@pytest.mark.parametrize("target", ["anyone", "susceptible"])
def test_rewiring_ends_at_the_pairs_of_the_mean_degree(target):
    """Every first edge is then gone, and the loose ends are paired at random."""
    network, keys = nx.gnm_random_graph(200, 600, seed=1), {"max_time": 100}
    mixed = epiflow.predict(
        scenario(er(200, 6), sis(1), avoid(3, 1, target), **keys), method="mean_field"
    )
    own = density(scenario(network, sis(1), avoid(3, 1, target), **keys))
    assert own == pytest.approx(mixed.values["metastable_density"], abs=2e-3)
