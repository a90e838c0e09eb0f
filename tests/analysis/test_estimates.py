import numpy as np
import pytest
from scipy import stats
from support.scenarios import avoid, discrete, er, period, power_law, regular, scenario, sir, swap
from support.stats import Z

import epiflow
from epiflow.analysis import intervals, survival
from epiflow.analysis.claims import check_claim
from epiflow.analysis.summary import Row, Summary
from epiflow.study.claims import Claim

TRIALS = 1500
LEAST_COVERAGE = 0.95 - Z * np.sqrt(0.95 * 0.05 / TRIALS)


def coverage(estimator, truth, clusters):
    """Runs on 16 graphs whose effects are as large as the noise of single runs."""
    generator, hits = np.random.default_rng(1), 0
    for _ in range(TRIALS):
        estimate = estimator(
            10 + generator.normal(size=16)[np.arange(320) % 16] + generator.normal(size=320),
            clusters,
        )
        hits += estimate.low <= truth <= estimate.high
    return hits / TRIALS


@pytest.mark.parametrize(
    ("estimator", "truth"),
    [
        (intervals.mean, 10),
        (survival.median, 10),
        (lambda x, graphs: intervals.proportion(x > 10, graphs), 0.5),
    ],
)
def test_intervals_cover_only_if_they_allow_for_shared_graphs(estimator, truth):
    assert LEAST_COVERAGE < coverage(estimator, truth, intervals.clusters_of(320, 16)) < 0.99
    assert coverage(estimator, truth, None) < 0.7


def test_a_proportion_of_zero_still_has_an_interval():
    expected = stats.binomtest(0, 50).proportion_ci(method="wilson")
    estimate = intervals.proportion(np.zeros(50, bool), None)
    assert (estimate.low, estimate.high) == pytest.approx(tuple(expected))


def test_kaplan_meier_is_scipys():
    times = np.random.default_rng(1).exponential(size=80)
    curve = survival.kaplan_meier(np.where(times > 0.5, np.inf, times), 0.5, None)
    expected = stats.ecdf(stats.CensoredData.right_censored(np.minimum(times, 0.5), times > 0.5)).sf
    assert curve["survival"] == pytest.approx(expected.evaluate(curve["time"]))
    assert np.isnan(survival.median(np.where(times > 0.5, np.inf, times), None).value)


def test_a_size_that_does_not_exist_is_empty():
    summary = epiflow.simulate(scenario(er(2000), sir(0.01)), 20).summary
    assert summary["outbreak_probability"] == 0 and np.isnan(summary["final_size"])


@pytest.mark.parametrize(
    "setup",
    [
        scenario(er(10_000), sir(5, period("gamma")), avoid(4)),
        scenario(power_law(20_000), sir(0.01)),
        scenario(regular(20_000, 3), discrete(0.5, recovery=0.4), swap(0.5)),
    ],
)
def test_the_estimated_threshold_is_the_predicted_one(setup):
    estimate = epiflow.estimate_threshold(setup, 2000, seed=1)
    assert (
        abs(estimate.value - epiflow.predict(setup).threshold)
        < Z * estimate.se
        < 0.2 * estimate.value
    )


def test_the_crossing_rule_finds_its_level_and_is_biased_in_a_small_network():
    setup = scenario(er(1000, 3), discrete(0.9), stop_at_major=True)
    estimate = epiflow.estimate_threshold(setup, 4000, seed=1, rule="crossing")
    assert estimate.high < 1 / 3
    there = epiflow.simulate(setup | {"disease": discrete(estimate.value)}, 10_000, seed=1).summary
    assert abs(there["outbreak_probability"] - 0.01) < Z * there["outbreak_probability_se"]
    assert epiflow.estimate_threshold(scenario(er(2000, 0.5), discrete(0.5)), 500) is None


def row(x, size, margin=0.02, theory=0.5):
    estimate = intervals.Estimate(size, margin / intervals.Z, size - margin, size + margin)
    predictions = {"": epiflow.Prediction({"final_size": theory})}
    return Row({"x": x}, Summary(100, 10, {"final_size": estimate}, predictions=predictions))


@pytest.mark.parametrize(
    ("relation", "rows", "verdict"),
    [
        ({"equals": "theory"}, [row(1, 0.52), row(2, 0.48)], "holds"),
        ({"equals": "theory"}, [row(1, 0.5), row(2, 0.45)], "fails"),
        ({"equals": "theory", "tolerance": 0.03}, [row(1, 0.55)], "holds"),
        ({"equals": 0.5, "where": {"x": {"to": 1}}}, [row(1, 0.5), row(2, 0.9)], "holds"),
        ({"equals": 0.5}, [row(1, np.nan)], "inconclusive"),
        ({"above": 0.5}, [row(1, 0.6)], "holds"),
        ({"above": 0.5}, [row(1, 0.51)], "inconclusive"),
        ({"above": 0.5}, [row(1, 0.4)], "fails"),
        ({"above": 0.5}, [row(1, 0.5, 0)], "fails"),
        ({"at_most": 0.5}, [row(1, 0.51)], "holds"),
        ({"at_least": 0.5}, [row(1, 0.4)], "fails"),
        ({"below": {"where": {"x": 2}}, "where": {"x": 1}}, [row(1, 0.4), row(2, 0.5)], "holds"),
        (
            {"below": {"where": {"x": 2}, "times": 0.5}, "where": {"x": 1}},
            [row(1, 0.4), row(2, 0.5)],
            "fails",
        ),
    ],
)
def test_verdicts(relation, rows, verdict):
    assert (
        check_claim(Claim(text="", measure="final_size", **relation), rows, ["x"]).verdict
        == verdict
    )
