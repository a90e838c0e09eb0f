"""Groups, peaks, new infections and cases averted, against the runs' own events."""

import numpy as np
import pytest
from scipy import stats
from support.scenarios import avoid, discrete, er, period, scale, scenario, si, sir, sis, update
from support.stats import LEVEL

import epiflow
from epiflow.analysis.effects import averted, sizes_of
from epiflow.analysis.summary import Summary
from epiflow.engines.simulator import Simulator
from epiflow.scenario.scenario import as_scenario

BLOCKS = {
    "type": "stochastic_block",
    "n": 200,
    "groups": {"young": 1, "old": 3, "none": 0},
    "contacts": {"young": {"young": 8, "old": 3}, "old": {"old": 1}},
    "samples": 3,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "setup",
    [
        scenario(er(300), sir(1, latent=period()), avoid(1)),
        scenario(er(300), si(1)),
        scenario(er(300, weights=period()), sir(1)),
        scenario(er(300), discrete(0.4, recovery=0.5)),
        scenario(er(300), sis(0.5), max_time=9),
        scenario(er(300), sis(0.5), update(1), max_time=9),
        scenario(er(300), sir(1) | {"immune_period": period()}, max_time=9),
    ],
)
def test_the_peak_and_the_new_infections_are_those_of_the_events(setup):
    times = [0.5, 1, 2, 4.5, 8]
    result = epiflow.simulate(setup | {"initial_infected": 4}, 12, times=times, events=True)
    for run, events in result.events.groupby("run"):
        steps = (events["to"] == "I").astype(int) - (events["from"] == "I")
        infected = steps.groupby(events["time"]).sum().cumsum()
        row = result.runs.loc[run]
        assert (row["peak_time"], row["peak_infected"]) == (infected.idxmax(), infected.max())
        caught = events["time"][events["transition"] == "infection"]
        expected = np.diff([(caught <= time).sum() for time in times], prepend=0)
        assert result.incidence.query(f"run == {run}")["new_infections"].tolist() == [*expected]


def test_theory_has_the_new_infections_too():
    setup = scenario(er(20_000), sir(1), initial_fraction=0.02)
    course = epiflow.simulate(setup, 32, times=np.linspace(0, 4, 9)).time_course
    assert course["theory_new_infections"].max() > 0.15
    assert np.allclose(course["new_infections"], course["theory_new_infections"], atol=0.004)


@pytest.mark.parametrize("disease", [sir(0.5), sis(0.5)])
def test_groups_count_each_node_once_and_do_not_change_the_runs(disease):
    setup = scenario(BLOCKS, disease, initial_infected=2, max_time=5)
    result, logged = (
        epiflow.simulate(setup, 50, **x) for x in ({"group_by": "group"}, {"infections": True})
    )
    risks, groups = logged.nodes["infection_probability"], result.groups
    assert groups[["group", "nodes"]].to_numpy().tolist() == [["young", 50], ["old", 150]]
    assert np.allclose(groups["mean_size"], [risks[:50].mean(), risks[50:].mean()])
    assert (groups["mean_size_low"] < groups["mean_size"]).all()
    assert result.runs.equals(logged.runs) and result.infections is None and logged.groups is None
    assert len(result.plot().axes[0].patches) == 2
    with pytest.raises(epiflow.InputError, match="group_by: .*no attribute 'age'"):
        epiflow.simulate(setup, group_by="age")


@pytest.mark.slow
@pytest.mark.parametrize(("first", "samples", "runs"), [(1, "fresh", 30), (3, 4, 40), (40, 16, 48)])
def test_the_interval_of_the_cases_averted_covers(first, samples, runs):
    """Few first cases make sizes bimodal, and few graphs make runs alike."""
    plain = scenario(er(300, 4, samples=samples), sir(1), initial_infected=first)
    setups = [as_scenario(plain | x) for x in ({"interventions": {"it": scale(0.5, start=1)}}, {})]

    def sizes(setup, runs, seed):
        return sizes_of(setup, 300, Simulator(setup, seed).run(0, runs).runs)

    many = [as_scenario(dict(x) | {"network": er(300, 4, samples=400)}) for x in setups]
    truth = averted(*(sizes(setup, 40_000, 1000) for setup in many))
    found = [averted(*(sizes(setup, runs, seed) for setup in setups)) for seed in range(100)]
    covered = sum(each.low <= truth.value <= each.high for each in found)
    assert truth.low > 0.05 and stats.binomtest(covered, 100, 0.95, "less").pvalue > 100 * LEVEL
    if first == 40:  # no run dies early, so nothing calls for more than the normal interval
        spread = np.std([each.value for each in found])
        assert np.mean([each.high - each.low for each in found]) < 2 * 3.92 * spread


def test_theory_averts_the_difference_of_its_mean_sizes_at_max_time():
    def summary(**keys):
        prediction = epiflow.predict(scenario(er(), sir(0.5), initial_fraction=0.01, **keys))
        return Summary(100_000, 0, {}, predictions={"": prediction})

    masks = {"interventions": {"masks": scale(0.8)}}
    treated, baseline = summary(**masks), summary()
    sizes = [each.cells()["theory_mean_size"] for each in (baseline, treated)]
    assert treated.beside(baseline).cells()["theory_averted"] == sizes[0] - sizes[1] > 0.1
    early = summary(max_time=2, **masks).beside(summary(max_time=2)).cells()["theory_averted"]
    assert 0 < early < (sizes[0] - sizes[1]) / 2
