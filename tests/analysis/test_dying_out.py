"""Intervals from few first cases: narrow where dying out is unlikely, and covering where not."""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from support.scenarios import avoid, er, period, power_law, scale, scenario, si, sir
from support.stats import LEVEL

import epiflow
from epiflow.analysis import dying_out, effects, intervals
from epiflow.analysis.summary import summarise
from epiflow.engines.simulator import Simulator

N, STUDIES = 2000, 300
NETWORK = er(N, 8, samples="fresh")
PLAIN = scenario(NETWORK, sir(0.6), initial_infected=10)
SETUPS = {
    "plain": PLAIN,
    "latent": PLAIN | {"disease": sir(0.6, latent=period())},
    "si": scenario(er(N, 3, samples="fresh"), si(1), initial_infected=10),
    "lockdown": PLAIN | {"interventions": {"it": scale(0.25, start=1.6, lasts=4)}},
    "superspreading": PLAIN
    | {"disease": sir(2.5, period("gamma", shape=0.1)), "initial_infected": 14},
    "hubs": PLAIN | {"network": power_law(N, samples="fresh")},
    "avoidance": PLAIN | {"disease": sir(1), "evolution": avoid(3), "initial_infected": 6},
    "early lockdown": PLAIN | {"interventions": {"it": scale(0.25, start=0.2, lasts=4)}},
    "trough": PLAIN
    | {"initial_infected": 30, "interventions": {"it": scale(0.1, start=0.5, lasts=4.5)}},
}


@cache
def pool(name):
    typed = epiflow.Scenario(**SETUPS[name])
    return typed, Simulator(typed, 1).run(0, 4000).runs


def studies(name, seed=1):
    typed, runs = pool(name)
    drawn = np.random.default_rng(seed).integers(len(runs), size=(STUDIES, 100))
    return [(typed, N, runs[rows]) for rows in drawn]


def mean_size(name):
    return pool(name)[1]["ever_infected"].mean() / N


def covers(found, truth):
    hits = sum(x.low <= truth <= x.high for x in found)
    return stats.binomtest(hits, len(found), 0.95, "less").pvalue > LEVEL


def is_narrow(found):
    return np.median([(x.high - x.low) / (2 * intervals.Z_95 * x.se) for x in found]) < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plain", "latent", "si", "lockdown"])
def test_the_mean_size_is_narrow_where_dying_out_is_unlikely(name):
    found = [summarise(*study).estimates["mean_size"] for study in studies(name)]
    assert covers(found, mean_size(name)) and is_narrow(found)


@pytest.mark.slow
def test_so_are_the_cases_averted():
    pairs = zip(studies("lockdown"), studies("plain", seed=2), strict=True)
    found = [effects.averted(*(effects.sizes_of(*study) for study in pair)) for pair in pairs]
    assert covers(found, mean_size("plain") - mean_size("lockdown")) and is_narrow(found)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*SETUPS][4:])
def test_the_mean_size_covers_where_runs_die_out_more_often_than_their_size_suggests(
    name, monkeypatch
):
    def covered():
        found = [summarise(*study).estimates["mean_size"] for study in studies(name)]
        return covers(found, mean_size(name))

    assert covered()
    if name != "hubs":  # whose sizes vary so much that a rare death hardly shows
        monkeypatch.setattr(dying_out._Epidemics, "guess_by_spread", lambda _: 0.0)
        assert not covered()


def test_an_unseen_value_moves_a_limit_no_further_than_its_chance_allows():
    values = np.random.default_rng(1).normal(0.8, 0.01, 100)
    plain, rare, unknown = (
        intervals.mean(values, None, (0, 1), unseen)
        for unseen in ([], [intervals.Unseen(0, 0.001)], [intervals.Unseen(0)])
    )
    assert rare.low == pytest.approx(plain.low - 0.001 * plain.value) and rare.high == plain.high
    assert unknown.low < plain.low - 0.02
