import numpy as np
import pytest

from riskgrid.errors import InputError
from riskgrid_tasks.orbit.body import Body
from riskgrid_tasks.orbit.drawing import EquinoctialGaussian
from riskgrid_tasks.orbit.two_body import MU, propagate
from tests.riskgrid_tasks.orbit.orbits import BOUND, ORBITS, diagonal

NORMALS = np.random.default_rng(0).standard_normal((200, 6))


@pytest.mark.parametrize("name", BOUND)
@pytest.mark.parametrize("time", [0, -5000])
def test_small_errors_are_the_same_in_elements_as_in_coordinates(name, time):
    body = Body.of(BOUND[name], diagonal(1.0, 1e-3))
    error = EquinoctialGaussian.of(body).states(NORMALS, time) - propagate(body.state + NORMALS @ body.factor.T, time)
    assert np.abs(error[:, :3]).max() < 0.01
    assert np.abs(error[:, 3:]).max() < 1e-5


@pytest.mark.parametrize("name", BOUND)
def test_a_drawn_orbit_is_the_same_orbit_at_any_time(name):
    gaussian = EquinoctialGaussian.of(Body.of(BOUND[name], diagonal(1e3, 1.0)))
    assert gaussian.states(NORMALS, 1e5) == pytest.approx(propagate(gaussian.states(NORMALS, 0), 1e5), abs=1e-3)


def test_a_long_along_track_error_bends_with_the_orbit():
    state = BOUND["circular equatorial"]
    motion = 20 * np.concatenate([state[3:], -MU * state[:3] / 7e6**3])
    states = EquinoctialGaussian.of(Body.of(state, np.outer(motion, motion))).states(NORMALS, 0)
    assert np.linalg.norm(states[:, :3] - state[:3], axis=1).max() > 3e5
    assert np.linalg.norm(states[:, :3], axis=1) == pytest.approx(7e6, abs=0.1)


def test_an_unbound_orbit_is_refused_whether_given_or_drawn():
    with pytest.raises(InputError, match="cartesian"):
        EquinoctialGaussian.of(Body.of(ORBITS["hyperbolic"], np.eye(6)))
    with pytest.raises(InputError, match="drawn orbit is not bound"):
        EquinoctialGaussian.of(Body.of(BOUND["very eccentric"], diagonal(1.0, 200.0))).states(NORMALS, 0)
