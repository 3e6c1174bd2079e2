import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import i0e
from scipy.stats import norm

from riskgrid.errors import InputError
from riskgrid_tasks.orbit.body import Body
from riskgrid_tasks.orbit.conjunction import Conjunction
from riskgrid_tasks.orbit.encounter_plane import disc_probability, encounter_plane_probability

TURN = np.array([[0.6, -0.8], [0.8, 0.6]])


@pytest.mark.parametrize("sigma", [1e-3, 1, 10, 1e6])
def test_a_centred_circle_follows_rayleigh(sigma):
    expected = -np.expm1(-0.5 * (10 / sigma) ** 2)
    assert disc_probability(np.zeros(2), sigma * np.eye(2), 10) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize(("miss", "sigma"), [(15, 3), (1000, 100), (3000, 100), (10.2, 0.01), (40, 1)])
@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (0.6, -0.8)])
def test_an_offset_circle_follows_rice_far_into_the_tail(miss, sigma, direction):
    def density(r):
        return r / sigma**2 * np.exp(-0.5 * ((r - miss) / sigma) ** 2) * i0e(r * miss / sigma**2)

    expected = quad(density, max(0, 10 - 10 * sigma), 10, epsabs=0, epsrel=1e-11)[0]
    found = disc_probability(miss * np.array(direction), sigma * np.eye(2), 10)
    assert found == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("thin", [1e-5, 0])
@pytest.mark.parametrize(("along", "wide"), [(0, 5), (2e5, 1e4), (8.01, 1e-2)])
def test_a_thin_ellipse_gives_the_probability_of_its_chord(thin, along, wide):
    expected = norm.cdf(8, along, wide) - norm.cdf(-8, along, wide)
    found = disc_probability(TURN @ [along, 6], TURN @ np.diag([wide, thin]), 10)
    assert found == pytest.approx(expected, rel=1e-5, abs=0)


def test_without_any_error_the_answer_is_certain():
    inside, outside = (disc_probability(np.array([3.0, y]), np.zeros((2, 6)), 5) for y in (3.9, 4.1))
    assert (inside, outside) == (pytest.approx(1, abs=1e-6), 0)


def head_on(sigma, velocity=-7500.0):
    """They meet at time 0, with a combined radius and relative standard deviation of `sigma`."""
    covariance = np.diag([sigma**2 / 2] * 3 + [0] * 3)
    return Conjunction(*(Body.of([7e6, 0, 0, 0, along, 0], covariance) for along in (7500, velocity)), sigma)


@pytest.mark.parametrize(
    ("sigma", "velocity", "window"),
    [(10, -7500, (-60, -0.5)), (10, -7500, (0.01, 60)), (0.1, -7500, (0.002, 60)), (100, 7499, (10, 60))],
)
def test_a_pass_outside_the_window_is_refused(sigma, velocity, window):
    with pytest.raises(InputError, match="closest at its edge"):
        encounter_plane_probability(head_on(sigma, velocity), window)


@pytest.mark.parametrize(("sigma", "window"), [(10, (0, 60)), (0.1, (-60, -0.0005)), (1000, (0.05, 60))])
def test_a_pass_on_the_edge_to_within_a_millisecond_or_its_own_length_counts(sigma, window):
    assert encounter_plane_probability(head_on(sigma), window) == pytest.approx(1 - np.exp(-0.5), rel=1e-5)
