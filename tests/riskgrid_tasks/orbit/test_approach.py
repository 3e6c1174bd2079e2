import numpy as np
import pytest
from numba import njit
from scipy.optimize import minimize_scalar

from riskgrid_tasks.orbit.approach import closest_approaches
from riskgrid_tasks.orbit.two_body import period, propagate, propagated
from tests.riskgrid_tasks.orbit.orbits import BOUND, MU, ORBITS, integrated, orbit


@njit
def sampled_distances(first, second, times):
    distances = np.empty(len(times))
    for index, time in enumerate(times):
        a, b = propagated(first, time)[0], propagated(second, time)[0]
        distances[index] = np.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)
    return distances


def distances(first, second, times):
    states = ((tuple(state[:3]), tuple(state[3:])) for state in (first, second))
    return sampled_distances(*states, np.atleast_1d(times))


def densely_least(first, second, duration, count=6000):
    times = np.linspace(0, duration, count)
    dense = np.pad(distances(first, second, times), 1, constant_values=np.inf)
    least = dense.min()
    for time in times[(dense[1:-1] < dense[:-2]) & (dense[1:-1] <= dense[2:])]:
        found = minimize_scalar(
            lambda shift, time=time: distances(first, second, time + shift)[0] ** 2,
            bounds=(max(-times[1], -time), min(times[1], duration - time)),
            options={"xatol": 1e-10},
        )
        least = min(least, np.sqrt(found.fun))
    return least


def meeting(state, speed, random, when, miss=5.0):
    """Two states at time 0 that pass `miss` apart at the time `when`."""
    direction, across = np.linalg.qr(random.normal(size=(3, 2)))[0].T
    return propagate([state, state + np.concatenate([miss * across, speed * direction])], -when)


@pytest.mark.parametrize("name", ORBITS)
@pytest.mark.parametrize("speed", [1e-4, 1e-2, 1, 1000])
def test_the_least_distance_is_that_of_dense_sampling(name, speed):
    random, duration = np.random.default_rng(1), min(3 * period(ORBITS[name]), 2e5)
    for _ in range(6):
        first, second = meeting(ORBITS[name], speed, random, random.uniform(-0.3, 1.3) * duration, 50.0)
        found = closest_approaches(first, second, (0, duration))
        assert found.distance[0] == pytest.approx(densely_least(first, second, duration), rel=1e-7, abs=2e-4)
        assert found.distance == pytest.approx(distances(first, second, found.time), rel=1e-7, abs=2e-4)


@pytest.mark.parametrize("radial", [-44, 20, 44, 47, 50])
@pytest.mark.parametrize("duration", [300, 1000, 4000])
def test_objects_that_start_with_one_velocity_are_followed_into_their_first_dip(radial, duration):
    first = np.array([7e6, 0, 0, 0, 7546, 0])
    second = first + np.array([radial, 90, 0, 0, 0, 0])
    found = closest_approaches(first, second, (0, duration))
    assert found.distance[0] == pytest.approx(densely_least(first, second, duration), abs=1e-5)


@pytest.mark.parametrize("name", ORBITS)
def test_a_brief_pass_anywhere_in_a_long_window_is_found(name):
    random, duration = np.random.default_rng(2), 1e6
    when = random.uniform(0, duration, 40)
    pairs = np.array([meeting(ORBITS[name], 900.0, random, time) for time in when])
    found = closest_approaches(pairs[:, 0], pairs[:, 1], (0, duration), radius=13)
    assert found.distance == pytest.approx(5, abs=0.02)
    assert found.entry == pytest.approx(when - 12 / 900, abs=1e-4)


def test_a_head_on_pass_at_15_km_a_second_is_timed_to_a_microsecond():
    first, second = orbit(7e6, 0, 0, 0), orbit(7e6 + 6, 0, 180, 0)
    found = closest_approaches(*propagate([first, second], -1000), (-1000, 1000), radius=10)
    assert found.distance[0] == pytest.approx(6, abs=1e-6)
    assert found.entry[0] == pytest.approx(-8 / (2 * np.sqrt(MU / 7e6)), abs=1e-6)


def test_a_pair_that_enters_again_and_again_has_its_first_entry():
    random, state = np.random.default_rng(3), BOUND["polar"]
    times, repeats = np.linspace(0, 30_000, 30_001), 0
    for _ in range(30):
        first, second = meeting(state, 0.02, random, 15_000, miss=3.0)
        inside = distances(first, second, times) <= 40
        repeats += np.count_nonzero(np.diff(inside.astype(int)) == 1) > 1
        entry = closest_approaches(first, second, (0, 30_000), radius=40).entry[0]
        assert times[inside.argmax()] - 1 < entry <= times[inside.argmax()]
    assert repeats


def test_a_pass_on_a_hyperbola_keeps_its_digits_from_far_away():
    random, state = np.random.default_rng(5), orbit(7e6, 3, 30, 0)
    for _ in range(20):
        first, second = meeting(state, 1e-3, random, 1.2e5)
        found = closest_approaches(first, second, (0, 1.3e5))
        ends = integrated(first, found.time[0]), integrated(second, found.time[0])
        assert found.distance[0] == pytest.approx(np.linalg.norm((ends[0] - ends[1])[:3]), abs=5e-5)


def test_a_fall_through_the_centre_of_the_earth_gives_nan():
    assert np.isnan(closest_approaches([7e6, 0, 0, 0, 0, 0], BOUND["polar"], (0, 3000)).distance[0])


def test_neighbours_on_one_circle_keep_their_distance():
    found = closest_approaches(orbit(7e6, 0, 50, 0), orbit(7e6, 0, 50, 1e-4), (5, 1e5), radius=10)
    assert found.distance[0] == pytest.approx(7e6 * np.radians(1e-4), abs=1e-4)
    assert found.entry[0] == np.inf


def test_a_pair_that_starts_inside_enters_at_the_start():
    found = closest_approaches(BOUND["polar"], BOUND["polar"], (-7, 100), radius=1)
    assert (found.distance[0], found.entry[0]) == (0, -7)


def test_a_row_has_the_same_bits_in_any_batch():
    random = np.random.default_rng(4)
    pairs = np.array([meeting(state, 1.0, random, 4000) for state in list(ORBITS.values()) * 10])
    together = closest_approaches(pairs[:, 0], pairs[:, 1], (0, 9000), radius=10).distance
    assert together.tolist() == [closest_approaches(*pair, (0, 9000)).distance[0] for pair in pairs]


def test_motion_that_is_not_finite_gives_nan_and_not_a_miss():
    states = np.array([np.full(6, np.nan), np.zeros(6), BOUND["polar"]])
    found = closest_approaches(states, np.tile(BOUND["molniya"], (3, 1)), (0, 1000))
    assert np.isnan(found.distance).tolist() == [True, True, False]
