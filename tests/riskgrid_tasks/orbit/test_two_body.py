import numpy as np
import pytest

from riskgrid_tasks.orbit.two_body import period, propagate, transition_matrix
from tests.riskgrid_tasks.orbit.orbits import BOUND, ORBITS, integrated, orbit


@pytest.mark.parametrize("name", ORBITS)
@pytest.mark.parametrize("seconds", [0.01, -700, 30_000, -30_000])
def test_propagation_agrees_with_a_numerical_integrator(name, seconds):
    error = propagate(ORBITS[name], seconds) - integrated(ORBITS[name], seconds)
    assert np.abs(error[:3]).max() < 1e-3
    assert np.abs(error[3:]).max() < 1e-6


@pytest.mark.parametrize("name", BOUND)
def test_an_orbit_closes_after_a_thousand_periods(name):
    state = BOUND[name]
    assert propagate(state, 1000 * period(state)) == pytest.approx(state, abs=0.1)


def test_going_there_and_back_returns_any_conic_to_its_start():
    random = np.random.default_rng(0)
    for _ in range(500):
        eccentricity = random.choice([random.uniform(0, 1), 1 + random.normal() * 1e-7, random.uniform(1, 10)])
        state = orbit(7e6, eccentricity, 50, random.uniform(-95, 95))
        seconds = random.choice([-1, 1]) * 10 ** random.uniform(0, 6.5)
        assert propagate(propagate(state, seconds), -seconds) == pytest.approx(state, abs=1)


@pytest.mark.parametrize("name", ORBITS)
@pytest.mark.parametrize("seconds", [200, -20_000])
def test_the_transition_matrix_is_the_derivative_of_the_motion(name, seconds):
    state, sizes = ORBITS[name], np.array([1, 1, 1, 1e-3, 1e-3, 1e-3])
    differences = (propagate(state + np.diag(sizes), seconds) - propagate(state - np.diag(sizes), seconds)).T / 2
    found = transition_matrix(state, seconds) * sizes
    assert found / sizes[:, None] == pytest.approx(differences / sizes[:, None], rel=1e-6, abs=1e-5)
