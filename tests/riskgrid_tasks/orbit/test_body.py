import numpy as np
import pytest

from riskgrid.errors import InputError
from riskgrid_tasks.orbit.body import Body
from riskgrid_tasks.orbit.two_body import orbit_axes, propagate
from tests.riskgrid_tasks.orbit.orbits import BOUND, diagonal

STATE = BOUND["polar"]


def covariance_of(body):
    return body.factor @ body.factor.T


def correlated(value, mirrored=None):
    covariance = diagonal(100.0, 1e-3)
    covariance[0, 4], covariance[4, 0] = 0.1 * value, 0.1 * (value if mirrored is None else mirrored)
    return covariance


@pytest.mark.parametrize("from_rtn", [False, True])
@pytest.mark.parametrize("covariance", [correlated(0.9), diagonal(10.0, 0.0), diagonal(0.0, 0.0), np.eye(3)])
def test_a_valid_covariance_is_kept_even_if_singular(covariance, from_rtn):
    body = Body.of(STATE, covariance, from_rtn=from_rtn)
    assert covariance_of(body) == pytest.approx(covariance, abs=1e-9)
    assert body.clipped == 0


def test_a_covariance_indefinite_by_rounding_is_clipped_and_says_so():
    body = Body.of(STATE, correlated(1.004))
    assert body.clipped == pytest.approx(0.004)
    assert covariance_of(body) == pytest.approx(correlated(1.0), rel=0.003, abs=1e-12)


@pytest.mark.parametrize(
    ("covariance", "words"),
    [
        (correlated(1.02), "not positive semi-definite"),
        (correlated(0.0, 0.5), "not symmetric"),
        (np.diag([1, 1, 1, 1e-6, -1e-9, 1e-6]), "negative variance"),
        (correlated(0.5) * (1 - diagonal(0.0, 1.0)), "variance is zero"),
        (correlated(np.nan), "finite"),
        (np.eye(5), "shape"),
    ],
)
def test_a_worse_covariance_is_refused(covariance, words):
    with pytest.raises(InputError, match=f"debris: .*{words}"):
        Body.of(STATE, covariance, "debris")


def test_a_long_along_track_error_does_not_hide_an_impossible_correlation():
    axes = orbit_axes(STATE)
    with pytest.raises(InputError, match="semi-definite"):
        Body.of(STATE, axes.T @ [[1, 0, 3], [0, 1e8, 0], [3, 0, 1]] @ axes, from_rtn=True)


@pytest.mark.parametrize("units", [[1e-3] * 6, [1, 1, 1, 1e-3, 1e-3, 1e-3]])
def test_a_state_in_kilometres_is_refused(units):
    with pytest.raises(InputError, match="give m"):
        Body.of(STATE * units, np.eye(6))


def test_unscented_propagation_has_the_curvature_that_linear_leaves_out():
    body, seconds = Body.of(STATE, diagonal(10.0, 0.1)), 172_800
    normals = np.random.default_rng(0).standard_normal((30_000, 6))
    cloud = propagate(STATE + np.vstack([normals, -normals]) @ body.factor.T, seconds)[:, :3]
    linear, unscented = body.carried(seconds), body.carried(seconds, "unscented")
    axes = orbit_axes(linear.state)
    sag = (cloud.mean(axis=0) - linear.state[:3]) @ axes[0]
    assert sag < -100
    assert (unscented.state - linear.state)[:3] @ axes[0] == pytest.approx(sag, rel=0.05)
    true = np.linalg.eigvalsh(np.cov(cloud.T))
    assert np.linalg.eigvalsh(covariance_of(unscented)[:3, :3]) == pytest.approx(true, rel=0.1)
    assert np.linalg.eigvalsh(covariance_of(linear)[:3, :3])[1] < true[1] / 2
