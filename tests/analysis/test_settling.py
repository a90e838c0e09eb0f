"""The notes on a density that has not settled, against the runs' own time courses."""

import numpy as np
import pytest
from support.scenarios import avoid, er, graph, period, power_law, scale, scenario, sir, sis

import epiflow
from epiflow.analysis import settling
from epiflow.scenario import notes


def sirs(rate, immunity, max_time, n=3000):
    disease = sir(rate, period(mean=5)) | {"immune_period": period(mean=immunity)}
    return scenario(er(n, 8), disease, initial_infected=50, max_time=max_time)


def change(setup):
    """The range of the survivors' mean course in the second half, as a share of its mean."""
    result = epiflow.simulate(setup, 40, times=np.linspace(0.5, 1, 9) * setup["max_time"])
    counts = result.trajectories.pivot(index="run", columns="time", values="infected")
    means = counts[result.runs["censored"]].mean()
    return np.ptp(means) / means.mean(), result


@pytest.mark.slow
@pytest.mark.parametrize(
    "setup",
    [
        sirs(0.08, 100, 60),
        scenario(er(3000), sis(0.4), initial_infected=20, max_time=8),
        scenario(er(3000), sis(0.2), max_time=20),
        scenario(er(1000), sis(0.6), max_time=20, interventions={"it": scale(0.5, start=15)}),
    ],
    ids=["between waves", "rising", "falling", "scaled late"],
)
def test_a_moving_density_is_noted_without_a_time_course(setup):
    result = epiflow.simulate(setup, 40)
    assert change(setup)[0] > 0.3
    assert notes.UNSETTLED in notes.split(result.summary["note"])
    assert notes.UNSETTLED_PREDICTION in result.theory.notes


@pytest.mark.slow
@pytest.mark.parametrize(
    "setup",
    [
        sirs(0.08, 20, 300),
        sirs(0.4, 20, 80),
        sirs(0.08, 10, 200, n=300),
        scenario(er(3000), sis(1), max_time=4),
        scenario(er(3000), sis(0.4), initial_infected=20, max_time=30),
        scenario(er(100), sis(0.35), max_time=50),
        scenario(power_law(5000), sis(0.16), max_time=100),
    ],
)
def test_a_settled_density_is_not(setup):
    moved, result = change(setup)
    assert moved < 0.15 and {notes.UNSETTLED, notes.UNSETTLED_PREDICTION}.isdisjoint(result.notes)


@pytest.mark.slow
def test_a_time_course_shows_what_the_totals_do_not():
    seasons = {"it": scale({0: 1, 5: 0.5}, period=10)}
    setup = scenario(er(1000), sis(0.8), max_time=40, interventions=seasons)
    assert notes.UNSETTLED in change(setup)[1].notes


def test_noise_in_a_time_course_is_no_change():
    generator = np.random.default_rng(1)
    for runs in (1, 2, 5, 50):
        courses = generator.poisson(10, (100, runs, 30))
        assert not any(settling._course_moves(counts, None) for counts in courses)


@pytest.mark.slow
def test_every_theory_of_a_course_says_so():
    ring = graph([(k, (k + step) % 300) for k in range(300) for step in (1, 17)])
    for network, evolution, method in ((ring, None, None), (er(), avoid(0.2), "mean_field")):
        for max_time, moving in ((3, True), (100, False)):
            setup = scenario(network, sis(0.6), evolution, initial_fraction=0.01, max_time=max_time)
            found = epiflow.predict(setup, method=method).notes
            assert (notes.UNSETTLED_PREDICTION in found) == moving


@pytest.mark.slow
def test_a_predicted_trough_is_unsettled_and_an_extinction_is_not():
    assert notes.UNSETTLED_PREDICTION in epiflow.predict(sirs(0.4, 1000, 160)).notes
    extinct = epiflow.predict(scenario(er(3000), sis(0.1), max_time=100))
    assert notes.UNSETTLED_PREDICTION not in extinct.notes
