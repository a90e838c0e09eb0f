import numpy as np
import pytest
from scipy import optimize
from support.scenarios import avoid, er, regular, scenario, sis, update

import epiflow


def test_regimes_and_the_bound():
    def values(gamma, rate, recovery=1):
        network = {"type": "chung_lu", "n": 10_000, "beta": 0.1, "gamma": gamma}
        return epiflow.predict(
            scenario(network, sis(rate * recovery, recovery), update(recovery))
        ).values

    bound = 2 / (0.5 / np.sqrt(2)) * np.sqrt(2e4 / 0.6)
    assert (values(0.2, 1)["regime"], values(0.2, 1)["mean_extinction_time"]) == (
        "fast",
        pytest.approx(bound),
    )
    assert values(0.2, 1, 4)["mean_extinction_time"] == pytest.approx(bound / 4)
    assert "mean_extinction_time" not in values(0.2, 5) | values(0.4, 0.01)
    assert values(0.4, 0.01)["regime"] == "slow"


def test_mean_field_on_a_regular_graph():
    prediction = epiflow.predict(scenario(regular(degree=4), sis(1, 2)))
    assert (prediction.threshold, prediction.values["metastable_density"]) == pytest.approx(
        (0.5, 0.5)
    )
    assert prediction.kind == "approximation"


def test_the_pair_approximation_settles_at_a_root_of_its_equations():
    def slopes(y):
        i, ii, ss = y
        si = 10 - ii - ss
        return [2 * si - i, 2 * si * (si / (1 - i) + 1) - 2 * ii, 41 * si - 4 * si * ss / (1 - i)]

    prediction = epiflow.predict(scenario(er(mean_degree=20), sis(2), avoid(40, 1, "susceptible")))
    assert prediction.values["metastable_density"] == pytest.approx(
        optimize.fsolve(slopes, [0.97, 9.2, 0.3])[0], abs=1e-6
    )
    assert prediction.threshold == 41 / 20
