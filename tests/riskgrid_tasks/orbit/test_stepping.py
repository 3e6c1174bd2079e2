import numpy as np
import pytest
from numba import njit

from riskgrid_tasks.lanes import least
from riskgrid_tasks.orbit.stepping import longest_step, motion_of, square_rate, stepped
from riskgrid_tasks.orbit.vectors import load_vector, store_vector
from tests.riskgrid_tasks.orbit.orbits import MU, integrated, orbit


@njit
def take_longest_step(row):
    motion = motion_of(load_vector(row, 0, 0), load_vector(row, 0, 3))
    ticks = longest_step(square_rate(motion))
    store_vector(row, 0, 0, stepped(motion, ticks).x)
    return least(ticks)


@pytest.mark.parametrize("eccentricity", [0, 0.01, 0.3, 0.9, 1, 5])
def test_the_longest_step_is_exact_to_rounding(eccentricity):
    for anomaly in np.linspace(-1, 1, 11) * (175 if eccentricity <= 1 else 100):
        state = orbit(7e6, eccentricity, 40, anomaly)
        row = np.concatenate([state[:3], state[3:] / np.sqrt(MU)])[None]
        seconds = take_longest_step(row) / np.sqrt(MU)
        assert np.linalg.norm(row[0, :3] - integrated(state, seconds)[:3]) < 2e-13 * np.linalg.norm(state[:3])
