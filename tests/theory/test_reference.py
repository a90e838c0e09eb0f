import pytest
from support.scenarios import REFERENCE, avoid, er, scenario, si, sir

import epiflow
from epiflow.theory.sir import closed_forms


@pytest.mark.parametrize("case", REFERENCE["limits"])
def test_reference_limits(case):
    prediction = epiflow.predict(case["scenario"])
    assert prediction.kind == "limit" and prediction.method
    for name, expected in case["expected"].items():
        assert getattr(prediction, name) == pytest.approx(expected, abs=case["tolerance"])


def test_the_constants_of_corollary_2_1():
    alpha, mu, size, mu_star = closed_forms.corollary_constants()
    assert (alpha, mu, mu_star) == pytest.approx((0.8209, 3.3482, 1.7564), abs=5e-5)
    # The paper prints 0.8764. A size that ignores the rate must be the giant component's.
    giant = epiflow.predict(scenario(er(mean_degree=mu), si(1))).final_size
    assert size == pytest.approx(giant) == pytest.approx(0.9598, abs=5e-5)
    for rate in (0.5, 1, 9):
        assert closed_forms.si_size(mu, rate, 1, alpha) == pytest.approx(size)


@pytest.mark.parametrize(
    ("mu", "alpha"), [(1.7, 1), (1.8, 1), (3.3, 0.8), (3.3, 0.85), (5.6, 0.85)]
)
def test_whether_the_si_size_falls_with_the_rate(mu, alpha):
    low, high = (
        epiflow.predict(scenario(er(mean_degree=mu), si(rate), avoid(1, alpha))) for rate in (2, 3)
    )
    assert low.values["size_falls"] == (high.final_size < low.final_size)


@pytest.mark.parametrize(
    ("method", "size", "kind"),
    [
        ("jiang_sk_rewiring", 0.50793, "approximation"),
        ("jiang_sk_corrected", 0.87766, "limit"),
        ("pair_approximation", 0.87766, "limit"),
    ],
)
def test_jiangs_ode_as_printed_and_corrected(method, size, kind):
    prediction = epiflow.predict(
        scenario(er(), sir(1.5), avoid(4), initial_fraction=0.01), method=method
    )
    assert (prediction.final_size, prediction.kind) == (pytest.approx(size, abs=5e-6), kind)


def test_yao_and_durretts_size():
    setup = scenario(er(mean_degree=2), si(1), avoid(0.6))
    assert epiflow.predict(setup, method="yao_durrett").final_size == pytest.approx(
        0.85944, abs=5e-6
    )
    with pytest.raises(epiflow.InputError, match="needs disease si"):
        epiflow.predict(setup | {"disease": sir(1)}, method="yao_durrett")
