"""Diseases in which nobody is infected twice, on random networks."""

import numpy as np
import pytest
from scipy import optimize
from support.scenarios import (
    avoid,
    changed,
    compartments,
    edge_update,
    er,
    exchange,
    move,
    period,
    power_law,
    regular,
    scale,
    scenario,
    si,
    silent_cases,
    sir,
    step,
    when,
)
from support.stats import agrees, follows

import epiflow
from epiflow.scenario import notes
from epiflow.theory.pairs import compartments as by_pairs
from epiflow.theory.prediction import Question

N, TIMES = 20_000, np.linspace(0, 12, 13)
BLOCKS = {
    "type": "stochastic_block",
    "n": N,
    "groups": {"child": 0.2, "adult": 0.8},
    "contacts": {"child": {"child": 8, "adult": 4}, "adult": {"adult": 3}},
}
LEAKY = compartments(
    "SVIR", catch=step("S", "I", 0.8, "I"), leak=step("V", "I", 0.2, "I"), end=step("I", "R", 1)
)


def predict(setup, **keys):
    return epiflow.predict({"initial_fraction": 0.02} | setup, **keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    "setup",
    [
        scenario(regular(), sir(2), avoid(4)),
        scenario(power_law(), sir(1, period("lognormal")), avoid(2, 0.7, "susceptible")),
        scenario(er(), sir(1.5, period("fixed"), period()), avoid(3, 1, "non_infectious")),
        scenario(er(), si(1), avoid(3), initial_immune={"fraction": 0.2, "by": "degree"}),
    ],
)
def test_the_general_equations_give_those_of_the_classic_diseases(setup):
    setup |= {"initial_fraction": 0.02}
    classic = epiflow.predict(setup, times=TIMES)
    general = by_pairs.predict(Question(epiflow.Scenario(**setup), times=TIMES))
    for name in ("r0", "threshold", "rate_threshold", "growth_rate"):
        assert general.values[name] == pytest.approx(classic.values[name], rel=1e-6)
    assert general.final_size == pytest.approx(classic.final_size, abs=3e-4)
    for state, values in classic.course.items():
        assert general.course[state] == pytest.approx(values, abs=2e-3)


def test_r0_size_and_threshold_come_from_the_transitions():
    chance = 0.7 * 1 / 2 + 0.3 * 0.5 / 1
    prediction = predict(scenario(er(), silent_cases(1)))
    size = optimize.brentq(lambda z: 1 - z - 0.98 * np.exp(-5 * chance * z), 0.1, 1)
    assert (prediction.r0, prediction.final_size) == pytest.approx((5 * chance, size), abs=1e-5)
    assert prediction.kind == "limit"
    assert predict(scenario(er(), silent_cases(prediction.threshold))).r0 == pytest.approx(1)


@pytest.mark.parametrize(
    ("degree", "rate", "pace", "size"), [(4, 0.6, 1, 0.68756), (3, 1.1, 0.5, 0.66271)]
)
def test_neighbour_exchange_gives_the_size_of_miller_slim_and_volz(degree, rate, pace, size):
    setup = scenario(regular(degree=degree), sir(rate), exchange(pace), initial_fraction=0.01)
    assert predict(setup).final_size == pytest.approx(size, abs=1e-5)


@pytest.mark.parametrize(("network", "evolution"), [(regular(), exchange), (er(), edge_update)])
def test_renewal_leads_from_the_static_network_to_full_mixing(network, evolution):
    static, slow, fast = (
        predict(scenario(network, sir(0.4), evolution(x))) for x in (0, 1e-5, 1e5)
    )
    mixed = optimize.brentq(lambda z: 1 - z - 0.98 * np.exp(-2 * z), 0.1, 1)
    assert (slow.r0, slow.final_size) == pytest.approx((static.r0, static.final_size), abs=1e-4)
    assert (fast.r0, fast.final_size) == pytest.approx((2, mixed), abs=1e-4)


@pytest.mark.parametrize(
    ("network", "evolution"), [(BLOCKS | {"n": 10**8}, avoid(1)), (regular(10**8), exchange(1))]
)
def test_the_growth_rate_is_that_of_the_course(network, evolution):
    setup = scenario(network, silent_cases(0.8), evolution, initial_infected=2)
    prediction = epiflow.predict(setup, times=[8, 9])
    early, late = prediction.course["infected"]
    assert np.log(late / early) == pytest.approx(prediction.values["growth_rate"], rel=5e-3)


LAYERS = {"type": "layers", "layers": {"home": regular(N, 2), "work": BLOCKS}}
CLOSURE = scale(0, layer="work", start=when("I", N // 20), lasts=2)
BY_AGE = changed(silent_cases(1), "transitions.infection.factor", {"group": {"child": 0.5}})
FLARING = changed(silent_cases(1.5), "transitions.flare", step("A", "I", 0.5))
FLARING = changed(FLARING, "transitions.calm", step("I", "A", 0.5))
SETUPS = {
    "silent cases": scenario(power_law(N), silent_cases(2), avoid(2) | {"avoids": "I"}),
    "fixed latency": scenario(er(N), silent_cases(1, period("fixed", 1.7))),
    "flare-ups": scenario(regular(N, 4), FLARING, avoid(2) | {"avoids": "I"}),
    "blocks": scenario(BLOCKS, BY_AGE, avoid(0.5)),
    "weights": scenario(er(N, weights=period("lognormal", sigma=1.5)), sir(2), avoid(1)),
    "exchange": scenario(BLOCKS, sir(0.5, period("gamma")), exchange(0.5)),
    "edge updating": scenario(er(N), sir(0.4), edge_update(1)),
    "closure": scenario(LAYERS, sir(0.4), interventions={"closure": CLOSURE}),
    "campaign": scenario(
        power_law(N),
        LEAKY,
        interventions={"v": move("S", "V", fraction=0.2, by="degree", start=1.5)},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SETUPS)
def test_the_limit_is_that_of_the_runs(name):
    setup = SETUPS[name] | {"initial_fraction": 0.02}
    result = epiflow.simulate(setup, 16, seed=1, times=TIMES)
    states = [
        x
        for x in ("susceptible", "infected", "state_A", "new_infections")
        if x in result.time_course
    ]
    assert result.theory.kind == "limit" and not result.theory.failures
    assert agrees(result.summary, "mean_size") and follows(result, states)


def test_that_check_fails_for_another_model():
    setup = SETUPS["silent cases"] | {"initial_fraction": 0.02}
    wrong = predict(changed(setup, "evolution.rewire_probability", 0.8))
    assert not agrees(epiflow.simulate(setup, 16, seed=1).summary, "mean_size", wrong.final_size)


@pytest.mark.slow
def test_one_case_takes_off_and_reaches_each_group_as_predicted():
    setup = scenario(BLOCKS | {"n": 3000, "weights": period("gamma")}, BY_AGE)
    result = epiflow.simulate(setup, 1500, seed=1, group_by="group")
    assert all(agrees(result.summary, x) for x in ("outbreak_probability", "mean_size"))
    assert all(agrees(row, "mean_size") for _, row in result.groups.iterrows())


def test_what_acts_at_time_0_is_a_change_of_the_scenario():
    base = scenario(
        power_law(), sir(2), avoid(1), initial_immune={"fraction": 0.01, "by": "degree"}
    )
    plain, full = (predict(changed(base, "disease.infection_rate", x)) for x in (1, 2))
    scaled = predict(base | {"interventions": {"masks": scale(0.5)}})
    assert (scaled.r0, scaled.final_size) == pytest.approx((plain.r0, plain.final_size), abs=1e-4)
    assert full.final_size > scaled.final_size + 0.05


def test_a_trigger_switches_at_its_levels():
    lockdown = scale(0.1, start=when("I", 5000), end=when("I", 2000), repeat=True)
    setup = scenario(er(), sir(0.6), interventions={"lockdown": lockdown}, initial_fraction=0.01)
    infected = predict(setup, times=np.linspace(0, 8, 4001)).course["infected"]
    peak = infected.argmax()
    assert infected.max() == pytest.approx(0.05, abs=1e-4)
    assert infected[min(peak, np.argmax(infected > 0.0499)) :].min() == pytest.approx(
        0.02, abs=1e-4
    )


def test_nodes_that_enter_a_fixed_delay_together_leave_it_together():
    seeding = {"seeding": move("S", "I", fraction=0.3, start=0.5)}
    setup = scenario(er(), sir(0, period("fixed")), interventions=seeding, initial_fraction=0.1)
    course = predict(setup, times=[0.99, 1, 1.49, 1.5]).course
    assert course["infected"] == pytest.approx([0.37, 0.27, 0.27, 0], abs=1e-6)


def test_notes_say_where_chance_takes_over():
    long = {"interventions": {"lockdown": scale(0, start=1, lasts=8)}}
    rebound = predict(scenario(er(N), sir(1), **long))
    few = epiflow.predict(scenario(er(N), sir(1), **long))
    assert notes.BOTTLENECK in rebound.notes and notes.BOTTLENECK in few.notes
    assert few.values["mean_size"] < 0.01 < rebound.values["mean_size"]


@pytest.mark.parametrize(("lasts", "least", "most"), [(3, 10, 30), (1, 50, 200)])
def test_a_trough_of_some_tens_of_cases_gets_a_note(lasts, least, most):
    lockdown = {"lockdown": scale(0, start={"state": "I", "count": 300}, lasts=lasts)}
    setup = scenario(er(10_000), sir(0.4), initial_infected=100, interventions=lockdown)
    found = epiflow.predict(setup, times=np.linspace(0, 30, 301))
    cases = 10_000 * found.time_course["infected"].to_numpy()
    fall = np.argmax(np.diff(cases) < 0)
    assert least < cases[fall : fall + 10 * lasts + 5].min() < most
    assert (notes.BOTTLENECK in found.notes) == (most < 50)
