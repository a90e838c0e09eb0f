"""What theory says, and does not say, when some nodes begin immune."""

import pytest
from support.scenarios import (
    KITE,
    chung_lu,
    compartments,
    edge_update,
    er,
    graph,
    move,
    regular,
    scenario,
    silent_cases,
    sir,
    sis,
    step,
    update,
    when,
)
from support.stats import agrees

import epiflow
from epiflow.scenario import notes
from epiflow.theory.no_theory import FIRST_DEGREES

BY_DEGREE = {"initial_immune": {"fraction": 0.2, "by": "degree"}, "initial_fraction": 0.02}


@pytest.mark.parametrize("evolution", [edge_update(0), update(0)])
@pytest.mark.parametrize("network", [er(), chung_lu(10_000, 2, 0.2)])
@pytest.mark.parametrize("disease", [sir(1), sis(1), silent_cases(1)])
def test_updating_at_rate_zero_has_the_theory_of_a_static_network(disease, network, evolution):
    static = epiflow.predict(scenario(network, disease, **BY_DEGREE))
    still = epiflow.predict(scenario(network, disease, evolution, **BY_DEGREE))
    assert still.r0 and still.values == static.values


@pytest.mark.slow
@pytest.mark.parametrize("evolution", [edge_update(0), update(0)])
def test_that_theory_agrees_with_the_runs(evolution):
    setup = scenario(er(20_000), silent_cases(1), evolution, **BY_DEGREE)
    assert agrees(epiflow.simulate(setup, 40).summary, "mean_size")


@pytest.mark.parametrize(
    ("disease", "evolution", "method"),
    [
        (sir(1), edge_update(0.1), None),
        (sis(1), edge_update(0.1), None),
        (sis(1), update(0.1), None),
        (sis(1), update(0.1), "mean_field"),
    ],
)
def test_no_value_stands_for_degrees_that_updating_replaces(disease, evolution, method):
    setup = scenario(er(), disease, evolution, **BY_DEGREE)
    prediction = epiflow.predict(setup, method=method)
    assert not prediction.values and FIRST_DEGREES in prediction.notes[0]
    for immune in ({"fraction": 0.2}, {"fraction": 0, "by": "degree"}):
        assert epiflow.predict(setup | {"initial_immune": immune}, method=method).r0


def test_the_bound_on_the_extinction_time_outlasts_any_immunity():
    prediction = epiflow.predict(scenario(er(), sis(0.01), update(1), **BY_DEGREE))
    assert list(prediction.values) == ["mean_extinction_time"]


def campaign(to="R", **keys):
    return {"interventions": {"campaign": move("S", to, **{"fraction": 0.2} | keys)}}


@pytest.mark.parametrize("network", [regular(), graph([*KITE, (1, 3), (0, 4)])])
@pytest.mark.parametrize(
    ("keys", "effective"),
    [
        ({"initial_immune": {"fraction": 0.2}}, True),
        ({"initial_states": {"I": {"count": 1}, "R": {"fraction": 0.2}}}, True),
        (campaign(), True),
        (campaign(start=when("S", 1)), True),
        ({}, False),
        ({"initial_immune": {"fraction": 0}}, False),
        (campaign(start=1), False),
        (campaign(start=when("I", 1)), False),
        (campaign(fraction=0), False),
        (campaign("I"), False),
    ],
)
def test_a_note_says_when_r0_is_the_effective_number(keys, effective, network):
    basic = epiflow.predict(scenario(network, sir(1))).r0
    prediction = epiflow.predict(scenario(network, sir(1), **keys))
    assert (notes.EFFECTIVE_R0 in prediction.notes) == effective
    assert (prediction.r0 < 0.99 * basic) == effective


def test_a_vaccine_that_leaks_counts_and_the_note_is_on_the_early_phase_alone():
    leaky = compartments(
        "SVIR",
        infection=step("S", "I", 1, "I"),
        breakthrough=step("V", "I", 0.2, "I"),
        recovery=step("I", "R", 1),
    )
    assert notes.EFFECTIVE_R0 in epiflow.predict(scenario(regular(), leaky, **campaign("V"))).notes
    columns = ("theory_r0", "theory_threshold", "theory_final_size")
    assert [notes.applies_to(notes.EFFECTIVE_R0, x) for x in columns] == [True, True, False]
