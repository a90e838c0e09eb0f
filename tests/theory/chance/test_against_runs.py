"""Predictions through bottlenecks, against runs. An approximation may be off by `MARGIN`."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.scenarios import (
    compartments,
    discrete,
    edge_update,
    er,
    exchange,
    move,
    period,
    scale,
    scenario,
    sir,
    sis,
    step,
    when,
)
from support.stats import Z

import epiflow
from epiflow.scenario import notes

pytestmark = pytest.mark.slow
CASES = json.loads((Path(__file__).parents[2] / "support/chance-cases.json").read_text())
MARGIN = 0.03
SIZES = ("outbreak_probability", "final_size", "mean_size")
SIR = sir(0.6)
TWO_STRAINS = compartments(
    "SIJR",
    infection=step("S", "I", 0.45, "I"),
    variant=step("S", "J", 1, "J"),
    recovery=step("I", "R", 1),
    clearance=step("J", "R", 1),
    mutation=step("I", "J", 0.003),
)


def villages(count, n=3000, between=0.0):
    names = list("abcdefghij"[:count])
    contacts = {a: {b: 5 if a == b else between for b in names if b >= a} for a in names}
    groups = dict.fromkeys(names, 1)
    return {"type": "stochastic_block", "n": n, "groups": groups, "contacts": contacts}


def is_near(predicted, simulated):
    return abs(predicted - simulated["value"]) <= MARGIN + Z * simulated["se"]


def agrees_roughly(summary, name):
    return is_near(summary[f"theory_{name}"], {"value": summary[name], "se": summary[f"{name}_se"]})


@pytest.mark.parametrize("name", CASES)
def test_the_cases_that_version_0_2_got_wrong(name):
    setup, simulated, released = CASES[name].values()
    for intervention in setup.get("interventions", {}).values():
        if isinstance(factor := intervention.get("factor"), dict):
            intervention["factor"] = {float(time): value for time, value in factor.items()}
    theory = epiflow.predict(setup)
    assert all(is_near(theory.values[x], simulated[x]) for x in SIZES), theory.values
    assert theory.kind == "approximation"
    # The same test fails for what that version predicted, unless that was off by little.
    worst = max(abs(released[x] - simulated[x]["value"]) for x in released)
    assert worst < 0.06 or not all(is_near(released[x], simulated[x]) for x in released)


LOCKDOWN = {"lockdown": scale(0.2, start=4, lasts=6)}
CYCLES = {"lockdown": scale(0.2, start=when("I", 40), end=when("I", 4), repeat=True)}


@pytest.mark.parametrize(
    "setup",
    [
        scenario(er(3000), SIR, initial_infected=2, interventions=LOCKDOWN),
        scenario(er(3000), SIR, initial_infected=2, interventions=CYCLES),
        scenario(er(3000), SIR, initial_infected=2, max_time=6),
        scenario(er(3000), SIR, exchange(1)),
        scenario(er(1000), SIR, edge_update(0.5)),
        scenario(er(3000), TWO_STRAINS, initial_infected=10),
        scenario(villages(3), SIR, initial_infected=2),
        scenario(villages(3, between=0.004), SIR, initial_nodes=[0, 1]),
        scenario(villages(2, 2000), sir(0.27), initial_infected=20),
        scenario(villages(2), SIR, interventions=LOCKDOWN),
        scenario(villages(2, between=0.004), SIR, initial_infected=3, max_time=15),
    ],
    ids=[
        "dated",
        "cycles",
        "max_time",
        "exchange",
        "updating",
        "mutation",
        "apart",
        "named",
        "near_threshold",
        "apart_dated",
        "linked",
    ],
)
def test_sizes_agree_with_runs(setup):
    summary = epiflow.simulate(setup, 1500).summary
    assert all(agrees_roughly(summary, name) for name in SIZES), summary


def test_a_group_is_infected_as_often_as_outbreaks_reach_it():
    setup = scenario(villages(3, between=0.002), SIR, initial_nodes=[0, 1, 2])
    groups = epiflow.simulate(setup, 1000, group_by="group").groups
    gaps = (groups["theory_mean_size"] - groups["mean_size"]).abs()
    assert (gaps <= MARGIN + Z * groups["mean_size_se"]).all()
    assert groups["theory_mean_size"][0] > 1.5 * groups["theory_mean_size"][1]


def test_a_lockdown_that_ends_most_outbreaks_averts_cases_in_theory_too(tmp_path):
    lockdown = {"lockdown": scale(0.2, start=0.2, lasts=8)}
    experiment = scenario(er(3000), SIR, initial_infected=20, interventions=lockdown, runs=400)
    experiment |= {"baseline": {"interventions.lockdown": None}, "plots": []}
    results = epiflow.run_study({"experiments": {"early": experiment}}, tmp_path, cores=1)
    row = results["early"].summary.sort_values("averted").iloc[-1]
    assert row["averted"] > 0.5 and agrees_roughly(row, "averted")


def test_many_cases_keep_their_limit():
    setup = scenario(er(), SIR, initial_infected=1000, interventions={"masks": scale(0.8, start=2)})
    theory = epiflow.predict(setup, times=[1, 5])
    assert {theory.sources[x].kind for x in (*SIZES, "time_course")} == {"limit"}
    assert theory.outbreak_probability == 1 and notes.BOTTLENECK not in theory.notes


def test_the_course_is_the_mean_of_all_runs_and_of_the_major_ones():
    setup = scenario(er(3000), SIR, initial_infected=2, interventions=LOCKDOWN)
    result = epiflow.simulate(setup, 1500, times=np.linspace(0, 40, 21))
    course = result.time_course
    for state in ("recovered", "major_recovered", "infected"):
        error = Z / 1.96 * (course[f"{state}_high"] - course[state])
        assert ((course[state] - course[f"theory_{state}"]).abs() <= MARGIN + error).all(), state
    assert course["major_recovered"].iloc[-1] > course["recovered"].iloc[-1] + 3 * MARGIN
    assert notes.DISAGREEMENTS["time_course"] not in result.notes


def test_the_course_from_one_case_is_no_limit():
    theory = epiflow.predict(scenario(er(), SIR), times=[1, 5])
    assert theory.sources["time_course"].kind == "approximation" and theory.kind == "limit"


def test_an_endemic_disease_may_die_out_in_its_first_trough():
    disease = sir(1.5) | {"immune_period": period(mean=45)}
    setup = scenario(er(2000), disease, initial_infected=100, max_time=150)
    result = epiflow.simulate(setup, 200, times=np.linspace(0, 150, 16))
    course = result.time_course
    assert result.summary["censored_fraction"] < 0.5
    assert np.allclose(course["susceptible"], course["theory_susceptible"], atol=0.1)


def test_an_endemic_level_is_for_the_groups_that_are_reached():
    setup = scenario(villages(2), sis(0.5), initial_infected=1, max_time=40)
    summary = epiflow.simulate(setup, 200).summary
    assert agrees_roughly(summary, "metastable_density")


def test_too_many_bottlenecks_at_once_are_refused_with_the_reason():
    setup = scenario(villages(10, 5000, 0.002), SIR, initial_infected=10, interventions=LOCKDOWN)
    theory = epiflow.predict(setup)
    assert theory.r0 and not set(SIZES) & set(theory.values)
    assert any("too many ways" in note for note in theory.notes)


def test_a_trigger_that_only_luck_reaches_leaves_no_outbreak_probability():
    disease = compartments(
        "SIR",
        infection=step("S", "I", 0.2, "I"),
        recovery=step("I", "R", 1),
        travel=step("S", "I", 4e-4),
    )
    setup = scenario(er(1000), disease, initial_states={}, max_time=24)
    lockdown = {"lockdown": scale(0.3, start=when("I", 10), lasts=6)}
    theory = epiflow.predict(setup | {"interventions": lockdown})
    assert theory.outbreak_probability is None and notes.TRIGGER_BY_CHANCE in theory.notes
    assert epiflow.predict(setup).outbreak_probability > 0.1


def test_a_trough_that_a_nearly_fixed_delay_blurs_is_withheld():
    disease = sir(0.45, period("gamma", shape=40))
    stop = {"stop": scale(0, start=1.2, lasts=2)}
    theory = epiflow.predict(
        scenario(er(20_000, 8), disease, initial_infected=200, interventions=stop)
    )
    assert theory.final_size is None and any("nearly fixed" in note for note in theory.notes)


class TestMaxTime:
    def test_sizes_are_those_of_that_time_with_and_without_an_intervention(self):
        disease = compartments(
            "SIR",
            infection=step("S", "I", 0.6, "I"),
            recovery=step("I", "R", 1),
            travel=step("S", "I", 1e-3),
        )
        setup = scenario(er(), disease, initial_states={}, max_time=30)
        idle = setup | {"interventions": {"none": move("S", "R", count=1, start=29)}}
        sizes = [epiflow.predict(x).values["mean_size"] for x in (setup, idle)]
        assert sizes[0] == pytest.approx(sizes[1], abs=1e-3) and sizes[0] < 0.9

    def test_an_epidemic_that_is_over_by_then_keeps_its_values(self):
        whole, cut = (epiflow.predict(scenario(er(), SIR, **x)) for x in ({}, {"max_time": 200}))
        assert cut.values == whole.values and cut.notes == whole.notes

    def test_a_vanishing_start_says_that_it_is_for_the_whole_epidemic(self):
        curve = epiflow.predict(scenario(er(), SIR, max_time=3), method="vanishing_start")
        assert curve.final_size > 0.7 and notes.PAST_MAX_TIME in curve.notes

    @pytest.mark.parametrize(("steps", "known"), [(8, False), (100, True)])
    def test_a_disease_in_steps_has_sizes_only_if_it_ends_in_time(self, steps, known):
        theory = epiflow.predict(scenario(er(), discrete(0.4), max_time=steps))
        assert (theory.final_size is not None) == known == (notes.UNFINISHED not in theory.notes)
