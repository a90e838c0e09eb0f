"""The general engine against the master equation on four nodes."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest
from support.scenarios import ROOT
from support.stats import fits

import epiflow

LAWS = json.loads((ROOT / "tests/support/exact-laws.json").read_text())
RUNS = 200_000


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in LAWS["files"].items():
        Path(name).write_text(text)


def follows(case, scenario):
    result = epiflow.simulate(scenario, RUNS, times=[case["time"]])
    counts = result.trajectories[[f"state_{state}" for state in scenario["disease"]["states"]]]
    seen, which = np.unique(counts.to_numpy(), axis=0, return_inverse=True)
    outcomes = list(case["law"])
    places = np.array([outcomes.index(",".join(map(str, row))) for row in seen])
    return fits(places[which], list(case["law"].values()))


@pytest.mark.parametrize("name", LAWS["cases"])
def test_the_counts_follow_the_exact_law(name):
    case = LAWS["cases"][name]
    assert follows(case, case["scenario"])


@pytest.mark.parametrize("name", LAWS["cases"])
def test_the_test_fails_for_a_wrong_model(name):
    """The network changes half as fast again; or, where it is static, infection is 5% faster."""
    case = LAWS["cases"][name]
    wrong = copy.deepcopy(case["scenario"])
    if "evolution" in wrong:
        wrong["evolution"]["rate"] *= 1.5
    else:
        next(iter(wrong["disease"]["transitions"].values()))["rate"] *= 1.05
    assert not follows(case, wrong)
