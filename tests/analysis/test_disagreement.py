"""The notes on runs that theory differs from. Predictions are hand-made, or known to be rough."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.project import Project
from support.scenarios import er, scenario, sir, sis

import epiflow
from epiflow.analysis import disagreement, intervals
from epiflow.analysis.summary import Summary, summarise
from epiflow.engines.simulator import Simulator
from epiflow.scenario import notes
from epiflow.theory.prediction import Prediction, Source

DIFFER = notes.DISAGREEMENTS
OUTBREAKS = scenario(er(1000), sir(0.6), initial_infected=50)


def by_hand(kind="limit", **values):
    prediction = Prediction()
    prediction.add(Source(kind, "by hand"), **values)
    return prediction


def noted(result, prediction, curve=""):
    summary = replace(result._tables, predict=lambda: {curve: prediction}).summary
    return [name for name, note in DIFFER.items() if note in notes.split(summary.cells()["note"])]


@pytest.mark.parametrize(
    ("setup", "name"),
    [
        (OUTBREAKS, "outbreak_probability"),
        (OUTBREAKS, "final_size"),
        (OUTBREAKS, "mean_size"),
        (scenario(er(200), sis(0.6), max_time=10), "metastable_density"),
    ],
)
def test_each_measure_is_noted_beyond_the_tolerance_and_only_against_the_best_value(setup, name):
    result = epiflow.simulate(setup, 500)
    value = result.summary[name]
    for sign in (-1,) if value == 1 else (-1, 1):
        assert noted(result, by_hand(**{name: value + sign * 0.06})) == [name]
        assert not noted(result, by_hand(**{name: value + sign * 0.03}))
    assert not noted(result, by_hand("bound", **{name: value - 0.3}))
    assert not noted(result, by_hand(**{name: value - 0.3}), "mean_field")


def test_a_size_that_is_not_that_of_a_major_outbreak_is_not_compared():
    result, minor = epiflow.simulate(OUTBREAKS, 100), by_hand(final_size=0.01)
    assert noted(result, minor) == ["final_size"]
    minor.note(notes.STAYS_MINOR)
    assert not noted(result, minor) and not noted(result, by_hand(final_size=0.0))
    ruled_out = by_hand(final_size=0.01, outbreak_probability=0.0)
    assert noted(result, ruled_out) == ["outbreak_probability"]


def test_the_cases_averted_are_compared():
    averted = intervals.mean(np.random.default_rng(1).normal(0.3, 0.02, 200), None)
    baseline = Summary(1000, 200, {}, predictions={"": by_hand(mean_size=0.8)})
    for size, expected in ((0.5, []), (0.6, [DIFFER["averted"]])):
        treated = Summary(1000, 200, {"averted": averted}, [], None, None, {"": by_hand()})
        treated.predictions[""].add(Source("limit", "by hand"), mean_size=size)
        assert treated.beside(baseline).notes == expected


def test_the_time_course_is_compared_at_every_time():
    result = epiflow.simulate(OUTBREAKS, 300, times=[0, 1, 2, 4])
    course = result.time_course
    for gap, expected in ((0.03, []), (0.08, ["time_course"])):
        prediction, infected = Prediction(), course["infected"].to_numpy() + [0, 0, gap, 0]
        prediction.add_course(Source("limit", "by hand"), time=course["time"], infected=infected)
        assert noted(result, prediction) == expected


@pytest.mark.slow
@pytest.mark.parametrize("runs", [2, 5, 20])
@pytest.mark.parametrize(("rate", "first_cases"), [(0.3, 1), (0.3, 10), (0.6, 1), (0.6, 3)])
def test_a_true_prediction_is_almost_never_noted(rate, first_cases, runs):
    typed = epiflow.Scenario(**scenario(er(500), sir(rate), initial_infected=first_cases))
    every = Simulator(typed, 1).run(0, 10_000).runs
    truth = by_hand(**{k: x.value for k, x in summarise(typed, 500, every).estimates.items()})
    studies = (summarise(typed, 500, part) for part in np.split(every[: 500 * runs], 500))
    found = [disagreement.of_estimates(x.estimates, runs, x.major_runs, truth) for x in studies]
    # At six chances in 10,000 for each study, four false alarms have a chance of 3 in 10,000.
    assert sum(map(bool, found)) < 4


def test_a_kind_of_run_that_was_missed_is_no_disagreement():
    """One outbreak in ten crosses into a second group, and none of these twenty did."""
    sizes = intervals.mean(np.random.default_rng(1).normal(0.4, 0.005, 20), None)
    assert not disagreement.of_measure("final_size", sizes, 20, by_hand(final_size=0.44))
    assert disagreement.of_measure("final_size", sizes, 20, by_hand(final_size=0.8))


def test_the_library_says_so_everywhere(monkeypatch):
    monkeypatch.setattr("epiflow.api.predicting.answer", lambda _: by_hand(final_size=0.4))
    result, note = epiflow.simulate(OUTBREAKS, 50), DIFFER["final_size"]
    assert note in " ".join(repr(result).split())
    assert note in result.notes and note in result.summary["note"]
    assert notes.sentence(note) in " ".join(result.plot().texts[-1].get_text().split())
    assert note in pickle.loads(pickle.dumps(result)).notes


STUDY = """\
experiments:
  ring:
    network: {type: file, path: ring.csv}
    disease: {type: sis, infection_rate: [0.36, 2]}
    runs: 60
    max_time: 30
    plots: [{measure: metastable_density}, {measure: censored_fraction}]
"""


@pytest.mark.slow
def test_a_study_says_so_in_its_summary_its_captions_and_its_report(tmp_path):
    """Near its threshold, a pair approximation is far too high on a ring of triangles."""
    project = Project(tmp_path, STUDY)
    edges = "".join(f"{k},{(k + step) % 1000}\n" for k in range(1000) for step in (1, 2))
    (tmp_path / "ring.csv").write_text(f"source,target\n{edges}")
    project.run()
    results, note = epiflow.load_results(project.results), DIFFER["metastable_density"]
    assert [note in notes.split(x) for x in results["ring"]["summary"]["note"]] == [True, False]
    assert all(note in " ".join(repr(x).split()) for x in (results, results["ring"]))
    page = (project.results / "report.html").read_text()
    overview, rest = page.split("</header>")
    captions = [part.partition("</figcaption>")[0] for part in rest.split("<figcaption>")[1:]]
    assert note in overview and note in rest.partition("<figure")[0]
    assert [note in caption for caption in captions] == [True, False]
