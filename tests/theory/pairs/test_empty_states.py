"""The phases of a fixed delay overshoot, and the closure must outlast a state that runs empty."""

import numpy as np
import pytest
from support.scenarios import period, regular, scenario, sir

import epiflow


@pytest.mark.slow
def test_a_first_wave_that_leaves_no_susceptibles_is_followed():
    disease = sir(3, period("fixed", 2)) | {"immune_period": period("fixed", 5)}
    setup = scenario(regular(5000), disease, initial_infected=100, max_time=10)
    result = epiflow.simulate(setup, 10, times=[1, 4, 6, 9])
    assert not result.theory.failures
    course = result.time_course
    assert np.allclose(course["infected"], course["theory_infected"], atol=0.03)
