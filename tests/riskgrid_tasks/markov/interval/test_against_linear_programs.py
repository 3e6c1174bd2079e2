"""The oracle optimises over the flows π_i·P_ij, which the bounds on P constrain linearly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import linprog

from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.interval import mttf, reach, steady_state
from riskgrid_tasks.markov.muntz import mttf as muntz_mttf
from riskgrid_tasks.markov.muntz import reach as muntz_reach
from riskgrid_tasks.markov.muntz import steady_state as muntz_steady_state

SIZE = 9
pytestmark = [pytest.mark.parametrize("clock", ["discrete", "continuous"]), pytest.mark.parametrize("seed", range(6))]


def random_bounds(clock, seed):
    """A ring of positive lower bounds keeps every member irreducible; other edges may vanish."""
    rng = np.random.default_rng(seed)
    ring = np.roll(np.eye(SIZE), 1, axis=1)
    middle = rng.random((SIZE, SIZE)) * (rng.random((SIZE, SIZE)) < 0.4) + ring
    if clock == "continuous":
        np.fill_diagonal(middle, 0)
    middle /= middle.sum(axis=1, keepdims=True)
    lower = middle * np.where(ring, 0.7, rng.choice([0, 0.5, 0.9, 1], middle.shape))
    upper = np.minimum(middle * rng.choice([1, 1.1, 2], middle.shape), 1)
    return lower, upper, Chain.from_bounds(lower, upper, clock=clock)


def flow_extremes(lower, upper, clock, stopped=(), per_time=0.0, per_arrival=0.0):
    """Over the times x_i and the flows f_ij: stationary ones, or those from state 0 up to a `stopped` state."""
    eye, ones = sparse.eye_array(SIZE), np.ones((1, SIZE))
    leaving, arriving = sparse.kron(eye, ones).toarray(), sparse.kron(ones, eye).toarray()
    nothing, flows = np.zeros((SIZE, SIZE)), np.eye(SIZE * SIZE)
    within = np.block([[lower.reshape(-1, 1) * leaving.T, -flows], [-upper.reshape(-1, 1) * leaving.T, flows]])
    moving = ~np.isin(np.arange(SIZE), stopped)
    rows = [np.hstack([nothing, leaving - arriving])[moving], np.eye(SIZE, SIZE + SIZE * SIZE)[~moving]]
    totals = [np.eye(SIZE)[0][moving] * bool(stopped), np.zeros(len(stopped))]
    if not stopped:
        rows, totals = [*rows, np.hstack([ones, np.zeros((1, SIZE * SIZE))])], [*totals, [1]]
    if clock == "discrete":
        rows, totals = [*rows, np.hstack([-np.eye(SIZE), leaving])], [*totals, np.zeros(SIZE)]
    gain = np.concatenate([per_time * np.ones(SIZE), (per_arrival * np.ones(SIZE)) @ arriving])
    constraints = within, np.zeros(len(within)), np.vstack(rows), np.concatenate(totals)
    return [sign * linprog(sign * gain, *constraints).fun for sign in (1, -1)]


def assert_exact_and_inside(bounds, expected, wider):
    assert_allclose([bounds.lower, bounds.upper], expected, rtol=1e-7, atol=1e-10)
    assert np.all(wider.lower <= bounds.lower + 1e-12)
    assert np.all(bounds.upper <= wider.upper + 1e-12)


def test_the_distribution_equals_the_linear_program_and_lies_inside_muntz(clock, seed):
    lower, upper, chain = random_bounds(clock, seed)
    expected = np.transpose([flow_extremes(lower, upper, clock, per_time=row) for row in np.eye(SIZE)])
    wider = muntz_steady_state.distribution_bounds(chain)
    assert_exact_and_inside(steady_state.distribution_bounds(chain), expected, wider)


def test_a_reward_equals_the_linear_program_and_lies_inside_muntz(clock, seed):
    lower, upper, chain = random_bounds(clock, seed)
    reward = np.random.default_rng(seed).normal(size=SIZE)
    expected, wider = flow_extremes(lower, upper, clock, (), reward), muntz_steady_state.reward_bounds(chain, reward)
    assert_exact_and_inside(steady_state.reward_bounds(chain, reward), expected, wider)


def test_the_mttf_equals_the_linear_program_and_lies_inside_muntz(clock, seed):
    lower, upper, chain = random_bounds(clock, seed)
    expected = flow_extremes(lower, upper, clock, [7], per_time=1.0)
    assert_exact_and_inside(mttf.mttf_bounds(chain, [7], 0), expected, muntz_mttf.mttf_bounds(chain, [7], 0))


def test_reaching_equals_the_linear_program_and_lies_inside_muntz(clock, seed):
    lower, upper, chain = random_bounds(clock, seed)
    expected = flow_extremes(lower, upper, clock, [4, 7], per_arrival=np.eye(SIZE)[4])
    wider = muntz_reach.reach_bounds(chain, [4], 0, [7])
    assert_exact_and_inside(reach.reach_bounds(chain, [4], 0, [7]), expected, wider)


def test_lower_bounds_alone_reach_as_upper_bounds_of_one_do(clock, seed):
    lower = random_bounds(clock, seed)[0]
    expected = flow_extremes(lower, np.ones_like(lower), "discrete", [4, 7], per_arrival=np.eye(SIZE)[4])
    bounds = reach.reach_bounds(Chain.from_bounds(lower, clock="discrete"), [4], 0, [7])
    assert_allclose([bounds.lower, bounds.upper], expected, rtol=1e-7)
