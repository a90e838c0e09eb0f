import pickle
import re
from unittest.mock import Mock

import networkx as nx
import pandas as pd
import pytest
from support.scenarios import avoid, er, scenario, si, sir

import epiflow
from epiflow.compile.source_digest import closure


def row(view, name):
    return next(re.split("  +", x.strip()) for x in view.splitlines() if x.startswith(f"  {name} "))


@pytest.fixture
def result():
    return epiflow.simulate(scenario(er(300), sir(2), avoid(1)), 40)


def test_a_result_shows_its_estimates_beside_theory_with_every_note(result):
    text, summary = repr(result), result.summary
    assert text.startswith("Result(40 runs on 300 nodes)\n  Network: Erdős–Rényi")
    value, low, high = (f"{summary[f'final_size{end}']:.4g}" for end in ("", "_low", "_high"))
    theory = [f"{result.theory.final_size:.4g}", result.theory.sources["final_size"].kind]
    assert row(text, "final_size") == ["final_size", value, f"[{low}, {high}]", *theory]
    assert row(repr(result.theory), "final_size")[1:3] == theory
    assert all(note in " ".join(text.split()) for note in result.notes)
    assert f">{value}</td>" in result._repr_html_()
    assert repr(pickle.loads(pickle.dumps(result))) == text


def test_slow_theory_is_shown_only_once_it_has_been_asked_for(result, monkeypatch):
    monkeypatch.setattr("epiflow.api.views.result._THEORY_SECONDS", 0)
    assert "once `.theory` is read" in repr(result) and len(row(repr(result), "final_size")) == 3
    assert f"{result.theory.final_size:.4g}" in row(repr(result), "final_size")


def test_a_view_outlasts_failing_theory_and_leaves_the_warning_to_those_who_ask(
    result, monkeypatch
):
    monkeypatch.setattr("epiflow.api.predicting.answer", Mock(side_effect=MemoryError("full")))
    assert "theory failed: MemoryError: full" in repr(result) and "final_size" in repr(result)
    monkeypatch.setattr(
        "epiflow.api.predicting.answer", lambda _: epiflow.Prediction(failures=["stuck"])
    )
    assert "Note: stuck" in repr(result)
    with pytest.warns(epiflow.SolverWarning, match="stuck"):
        assert repr(result.theory) == "Prediction(no values)\n  Note: stuck"


def test_the_users_text_stays_text():
    label = "<img src=x>\x1b[2J"
    graph = nx.Graph([(label, "b"), ("b", "c")])
    nx.set_node_attributes(graph, "<i>", "<u>")
    result = epiflow.simulate(scenario(graph, sir(1), initial_nodes=[label]), 3)
    result._prediction = epiflow.Prediction(notes=[label], groups={label: 0.5})
    for thing in (result, result.theory, result.network_at(0)):
        page = thing._repr_html_()
        assert "&lt;img src=x&gt;" in page and not re.search("<(img|i>|u>)", page)
        assert r"<img src=x>\x1b[2J" in repr(thing)
    assert repr(result.network_at(0)).startswith("Network(3 nodes, 2 edges)\n")


def test_a_record_of_contacts():
    table = pd.DataFrame({"t": [0, 20, 60], "i": [1, 2, 1], "j": [2, 3, 2]})
    result = epiflow.simulate(scenario({"type": "contacts", "table": table}, si(0.1)), 3)
    size = "3 nodes, 3 contacts of 2 pairs over a time of 80"
    assert size in repr(result) and "no theory" in repr(result)


def test_the_wording_of_views_is_in_no_digest():
    used = closure(
        "epiflow.engines.simulator", "epiflow.theory.dispatch", "epiflow.pipeline.aggregate"
    )
    assert not [
        name for name in used if name.startswith(("epiflow.api.views", "epiflow.display.progress"))
    ]
