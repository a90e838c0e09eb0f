"""A result asks for theory only where theory can add something, and never to print slow theory."""

from unittest.mock import Mock

import networkx as nx
import pytest
from support.scenarios import KITE, compartments, er, graph, period, scenario, sir, sis, step

import epiflow
from epiflow.theory.dispatch import answer

TOWN = graph(KITE)
nx.set_node_attributes(TOWN, dict(enumerate("aabbb")), "group")
BLOCKS = {
    "type": "stochastic_block",
    "n": 40,
    "groups": {"a": 0.5, "b": 0.5},
    "contacts": {"a": {"a": 3, "b": 1}, "b": {"b": 3}},
}
FIXED = period("fixed", 2)
SIRS = sir(1.5, FIXED) | {"immune_period": FIXED}
LEAKY = compartments(
    "SVIR",
    infection=step("S", "I", 30, "I"),
    breakthrough=step("V", "I", 10, "I"),
    vaccination=step("S", "V", 0.1),
    recovery=step("I", "R", FIXED),
)


@pytest.fixture
def theory(monkeypatch):
    monkeypatch.setattr("epiflow.api.predicting.answer", spy := Mock(side_effect=answer))
    return spy


def test_the_tables_of_single_runs_never_ask_for_theory(theory):
    result = epiflow.simulate(scenario(TOWN, sir(1)), 5, times=[1], infections=True, events=True)
    for name in ("runs", "trajectories", "incidence", "survival", "infections", "events"):
        assert len(getattr(result, name))
    assert len(result.states_at(0)) == result.network_at(0).n_nodes and not theory.called


@pytest.mark.parametrize(
    ("network", "disease", "predicted"),
    [
        (TOWN, sir(1), {"nodes", "groups"}),
        (TOWN, sis(1), set()),
        (BLOCKS, sir(1), {"groups"}),
        (BLOCKS, sis(1), set()),
    ],
)
@pytest.mark.parametrize("table", ["nodes", "groups"])
def test_a_table_asks_for_theory_just_if_it_gains_a_column(
    table, network, disease, predicted, theory
):
    setup = scenario(network, disease, max_time=5)
    result = epiflow.simulate(setup, 5, infections=True, group_by="group")
    has_column = getattr(result, table).columns.str.startswith("theory_").any()
    assert theory.called == has_column == (table in predicted)
    offered = {"nodes": result.theory.risks is not None, "groups": bool(result.theory.groups)}
    assert offered[table] == has_column


@pytest.mark.slow
def test_groups_leave_out_slow_theory_until_it_has_been_read(theory):
    setup = scenario(TOWN, LEAKY, max_time=1)
    assert "theory_mean_size" not in epiflow.simulate(setup, 5, group_by="group").groups
    assert not theory.called
    result = epiflow.simulate(setup, 5, group_by="group")
    assert result.theory.groups and "theory_mean_size" in result.groups


@pytest.mark.slow
@pytest.mark.parametrize(("network", "disease"), [(TOWN, SIRS), (TOWN, LEAKY), (er(50), SIRS)])
def test_printing_leaves_out_theory_that_is_slow_even_on_a_few_nodes(network, disease, theory):
    theory.side_effect = AssertionError
    text = repr(epiflow.simulate(scenario(network, disease, max_time=20), 5))
    assert "once `.theory` is read" in text and not theory.called
