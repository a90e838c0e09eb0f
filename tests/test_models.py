from importlib import import_module
from itertools import product

import pytest
from support.scenarios import (
    ROOT,
    avoid,
    discrete,
    er,
    period,
    regular,
    scenario,
    si,
    sir,
    sis,
    swap,
    update,
)

import epiflow
from epiflow.engines.catalogue import ENGINES
from epiflow.models import all_models
from epiflow.theory.catalogue import THEORIES

DISEASES = {"si": si(1), "sir": sir(1), "sis": sis(1), "discrete_sir": discrete(0.5)}
EVOLUTIONS = {
    "static": None,
    "avoidance": avoid(1, 0),
    "degree_swap": swap(1),
    "vertex_update": update(1),
}
CONTACTS = {"type": "contacts", "path": ROOT / "config/data/workplace.csv"}
NETWORKS = {"erdos_renyi": er(10), "regular": regular(10, 2), "contacts": CONTACTS}


@pytest.mark.parametrize("process", ["network", "graph_free", "exploration", "dominating"])
def test_a_combination_runs_exactly_if_the_manuals_table_lists_it(process):
    for disease, evolution, network in product(DISEASES, EVOLUTIONS, NETWORKS):
        setup = scenario(
            NETWORKS[network], DISEASES[disease], EVOLUTIONS[evolution], process=process
        )
        rows = [
            row
            for row in all_models()
            if row.process == process
            and disease in row.diseases
            and evolution in row.evolutions
            and network in row.networks
        ]
        if rows:
            assert [epiflow.Scenario(**setup).model] == rows
        else:
            with pytest.raises(epiflow.InputError, match=f"no engine runs {disease} .*choose from"):
                epiflow.Scenario(**setup)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"process": "graph_free", "initial_nodes": [0]}, "initial_nodes: process `graph_free`"),
        ({"process": "graph_free", "disease": sir(1, latent=period())}, "disease.latent_period: "),
        ({"process": "exploration", "max_time": 1}, "max_time: process `exploration`"),
        ({"process": "exploration", "evolution": avoid(1)}, "process: exploration cannot rewire"),
        ({"disease": sis(1), "stop_at_major": True}, "stop_at_major: does not apply to sis"),
    ],
)
def test_an_option_that_the_engine_lacks_is_refused_by_its_key(keys, message):
    with pytest.raises(epiflow.InputError, match=message):
        epiflow.Scenario(**scenario(er(10), sir(1)) | keys)


def test_every_entry_names_a_module_that_some_scenario_gets():
    models = all_models()
    assert [model.engine for model in models] == [engine.module for engine in ENGINES]
    assert {model.predicts for model in models} >= {theory.predicts for theory in THEORIES}
    assert all(callable(import_module(engine.module).simulate) for engine in ENGINES)
    assert all(callable(import_module(theory.module).predict) for theory in THEORIES)
