"""Bottlenecks whose outcome is known exactly in the limit, and the parts that compute it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.scenarios import (
    avoid,
    compartments,
    er,
    move,
    period,
    power_law,
    regular,
    scale,
    scenario,
    sir,
    step,
    when,
)

import epiflow
from epiflow.theory.chance import factor_law
from epiflow.theory.chance.lineages import strains_of
from epiflow.theory.chance.outcomes import beyond
from epiflow.theory.general.dynamics import Dynamics

pytestmark = pytest.mark.slow
SIR = sir(0.6)
ONE_CASE = epiflow.predict(scenario(er(), SIR), progress=False)
AGE_GROUPS = {
    "type": "stochastic_block",
    "n": 100_000,
    "groups": {"child": 0.25, "adult": 0.75},
    "contacts": {"child": {"child": 14, "adult": 3}, "adult": {"adult": 4}},
}
STEPS = 0.012
"""The branching process is solved in steps of 1/60 of a generation, which errs by about this."""


def probability(setup):
    return epiflow.predict(setup, progress=False).outbreak_probability


@pytest.mark.parametrize(
    ("network", "disease", "evolution", "error"),
    [
        (er(), SIR, None, STEPS),
        (regular(degree=3), sir(2, period("gamma", shape=3)), None, STEPS),
        (er(mean_degree=12), sir(0.45, period("gamma", shape=0.3)), None, STEPS),
        (er(), sir(1, latent=period("fixed")), avoid(1), 2 * STEPS),
        (AGE_GROUPS, sir(0.2, period("gamma", shape=3)), None, STEPS),
        # Hubs make the generations short, and so the same step coarse.
        (power_law(), sir(0.5, period("fixed")), None, 3 * STEPS),
    ],
)
def test_a_seeded_case_takes_off_as_a_first_case_does(network, disease, evolution, error):
    first = epiflow.predict(scenario(network, disease, evolution))
    seeding = {"seed": move("S", "I", count=1, start=3)}
    seeded = epiflow.predict(
        scenario(network, disease, evolution, initial_states={}, interventions=seeding)
    )
    assert seeded.outbreak_probability == pytest.approx(first.outbreak_probability, abs=error)
    assert seeded.final_size == pytest.approx(first.final_size, abs=0.003)
    assert seeded.kind == "approximation"


@pytest.mark.parametrize(("cases", "days"), [(20, 3), (100, 4), (1000, 8)])
def test_only_cases_that_outlast_a_full_stop_can_go_on(cases, days):
    stop = {"stop": scale(0, lasts=days)}
    setup = scenario(er(10**6), SIR, initial_infected=cases, interventions=stop)
    exact = 1 - (1 - math.exp(-days) * ONE_CASE.outbreak_probability) ** cases
    assert probability(setup) == pytest.approx(exact, abs=STEPS)


def test_cases_that_a_move_takes_away_start_no_chain():
    isolation = {"stop": scale(0, lasts=1), "found": move("I", "R", fraction=0.5, start=0.5)}
    setup = scenario(er(), SIR, initial_infected=8, interventions=isolation)
    exact = 1 - (1 - 0.5 * math.exp(-1) * ONE_CASE.outbreak_probability) ** 8
    assert probability(setup) == pytest.approx(exact, abs=STEPS)


@pytest.mark.parametrize("imports", [0.3, 3])
def test_imports_start_a_poisson_number_of_outbreaks(imports):
    disease = compartments(
        "SIR",
        infection=step("S", "I", 0.6, "I"),
        recovery=step("I", "R", 1),
        travel=step("S", "I", imports / 20 / 100_000),
    )
    closing = {"closed": scale(0, transition="travel", start=20)}
    setup = scenario(er(), disease, initial_states={}, interventions=closing, max_time=100)
    exact = -math.expm1(-imports * ONE_CASE.outbreak_probability)
    assert probability(setup) == pytest.approx(exact, abs=STEPS)


def test_a_trigger_is_reached_as_in_the_gamblers_ruin():
    """Among many neighbours the cases are a random walk, which a full stop ends at its level."""
    stop = {"stop": scale(0, start=when("I", 12))}
    setup = scenario(
        er(10**6, 200), sir(1.2 / 199), initial_infected=3, interventions=stop, major_fraction=1e-5
    )
    reaches = (1 - 1.2**-3) / (1 - 1.2**-12)
    # Wald's identity gives the mean number of infections until then: R / (R - 1) times the gain.
    mean = 3 + (12 * reaches - 3) * 1.2 / 0.2
    assert epiflow.predict(setup).values["mean_size"] * 10**6 == pytest.approx(mean, rel=0.1)


def test_chance_leaves_the_mean_alone_while_cases_are_few():
    few, many = (
        epiflow.predict(
            scenario(er(n), SIR, initial_infected=cases, max_time=1.5, major_fraction=0.003)
        )
        for n, cases in ((10**4, 2), (10**6, 200))
    )
    assert few.values["mean_size"] == pytest.approx(many.values["mean_size"], rel=0.03)
    assert (few.kind, many.kind) == ("approximation", "limit")


@pytest.mark.parametrize(
    ("extra", "strains"),
    [
        ({"onset": step("J", "I", 1)}, ["IJ"]),
        ({"variant": step("S", "J", 1, "J")}, ["I", "J"]),
        ({"variant": step("S", "J", 1, "J"), "mutation": step("I", "J", 1e-4)}, ["I", "J"]),
        ({"back": step("S", "I", 1, "J"), "forth": step("S", "J", 1, "I")}, ["IJ"]),
    ],
)
def test_strains_are_the_sets_of_states_that_renew_themselves(extra, strains):
    common = {"infection": step("S", "I", 1, "I"), "recovery": step("I", "R", 1)}
    disease = compartments("SIJR", **common, **extra, clearance=step("J", "R", 1))
    start = {"I": {"count": 1}, "J": {"count": 1}}
    dynamics = Dynamics(epiflow.Scenario(**scenario(er(), disease, initial_states=start)))
    found = ["".join(np.array(dynamics.states)[mask]) for mask in strains_of(dynamics)]
    assert sorted(found) == strains


@given(st.floats(0.01, 10), st.floats(0.01, 10), st.floats(0.01, 10))
def test_the_tail_of_a_size_is_that_of_the_inverse_gaussian_law(cut, mean, variance):
    shape = mean**3 / variance
    chance, part = beyond(cut, mean, variance)
    assert chance == pytest.approx(stats.invgauss(mean / shape, scale=shape).sf(cut), abs=1e-7)
    assert cut * chance - 1e-7 <= part <= mean + 1e-9


@given(st.floats(0.5, 200), st.integers(1, 8))
def test_a_gamma_law_is_found_again_from_its_transform(shape, number):
    law = factor_law.fitted((1 + factor_law.ARGUMENTS / shape) ** -shape)
    means, _ = law.strata(number)
    assert means.mean() == pytest.approx(1) and (np.diff(means) >= 0).all()
    assert law.variance == pytest.approx(1 / shape, rel=0.15)
