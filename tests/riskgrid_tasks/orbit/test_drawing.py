from dataclasses import replace

import numpy as np
import pytest

from riskgrid.errors import InputError
from riskgrid_tasks.orbit.body import Body
from riskgrid_tasks.orbit.drawing import EquinoctialGaussian
from riskgrid_tasks.orbit.two_body import MU, period, propagate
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


def test_a_mean_motion_far_from_its_mean_gives_the_axis_of_keplers_third_law():
    gaussian = EquinoctialGaussian.of(Body.of(BOUND["polar"], np.eye(6)))
    motions = gaussian.mean[0] * np.array([1e-3, 0.2, 0.999, 1, 3, 500])
    normals = np.outer(motions - gaussian.mean[0], np.eye(6)[0])
    states = replace(gaussian, factor=np.eye(6)).states(normals, 0)
    assert [period(state) for state in states] == pytest.approx(2 * np.pi / motions, rel=1e-11)


def test_a_drawn_row_has_the_same_bits_in_any_batch():
    gaussian = EquinoctialGaussian.of(Body.of(BOUND["molniya"], diagonal(1e5, 30.0)))
    alone = [gaussian.states(row[None], 9000)[0] for row in NORMALS[:37]]
    assert np.array_equal(gaussian.states(NORMALS[:37], 9000), alone)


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
