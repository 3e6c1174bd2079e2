import math
from fractions import Fraction

import numpy as np
import pytest

from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.interval.mttf import mttf_bounds
from riskgrid_tasks.markov.interval.reach import reach_bounds
from riskgrid_tasks.markov.interval.steady_state import probability_bounds


def assert_bounds(bounds, lower, upper):
    assert [bounds.lower, bounds.upper] == pytest.approx([float(lower), float(upper)], rel=1e-9, abs=0)


def rates(size, edges):
    lower, upper = np.zeros((2, size, size))
    for place, (low, high) in edges.items():
        lower[place], upper[place] = low, high
    return Chain.from_bounds(lower, upper, clock="continuous")


def climbing_time(up, down, levels):
    """Of a birth and death chain, from level 0."""
    step, total = Fraction(0), Fraction(0)
    for _ in range(levels):
        step = (1 + down * step) / up
        total += step
    return total


@pytest.mark.parametrize("levels", [3, 8, 60])
def test_a_ladder_fails_soonest_with_fast_failures_and_slow_repairs(levels):
    ladder = np.diag(np.full(levels, 1e-4), 1) + np.diag(np.ones(levels), -1)
    chain = Chain.from_matrix(ladder, clock="continuous", uncertainty=0.1)
    low, high = Fraction(9, 10), Fraction(11, 10)
    expected = climbing_time(high / 10**4, low, levels), climbing_time(low / 10**4, high, levels)
    assert_bounds(mttf_bounds(chain, [levels], 0), *expected)


@pytest.mark.parametrize("rare", [1e-12, 1e-20, 1e-150])
def test_states_are_ranked_in_each_of_two_clusters_that_seldom_meet(rare):
    # Each pair spends between 1/3 and 2/3 of its time in the state that it is left from.
    edges = dict.fromkeys([(0, 1), (1, 0), (2, 3), (3, 2)], (1, 2)) | {(1, 2): (rare, rare)}
    assert_bounds(mttf_bounds(rates(5, edges | {(3, 4): (rare, rare)}), [4], 0), 3 / rare, 6 / rare)
    assert_bounds(probability_bounds(rates(4, edges | {(3, 0): (rare, rare)}), [0, 1]), 1 / 3, 2 / 3)


def test_a_gain_too_small_for_floats_is_taken_where_a_loop_repeats_it():
    # States 0 and 1 may each leave for an even chance, or pass the chain to and fro until the rare edge wins.
    free, even = (0, 1), (1, 1)
    edges = {(0, 1): even, (1, 0): even, (0, 2): free, (1, 3): free, (0, 4): (1e-30, 1e-30), (1, 5): (1e-31, 1e-31)}
    edges |= {(2, 4): even, (2, 5): even, (3, 4): even, (3, 5): even}
    assert_bounds(reach_bounds(rates(6, edges), [4], 0), 0.5, 10 / 11)


@pytest.mark.parametrize("uncertainty", [0.1, 0.3, 1e-5])
def test_the_rounding_of_a_large_probability_does_not_go_to_a_rare_exit(uncertainty):
    chain = Chain.from_matrix([[0, 1, 1e-20], [0.3, 0.7, 0], [0, 0, 1]], uncertainty=uncertainty)
    back = 0.3 * uncertainty
    expected = ((1 + 1 / (0.3 + sign * back)) / (1e-20 * (1 + sign * uncertainty)) for sign in (1, -1))
    assert_bounds(mttf_bounds(chain, [2], 0), *expected)


def test_an_upper_bound_just_below_one_forces_its_exact_remainder_out():
    chain = Chain.from_bounds([[0.5, 0], [0, 1]], [[0.999999999999, 0.5], [0, 1]])
    assert_bounds(mttf_bounds(chain, [1], 0), 2, 1e12)


def test_upper_bounds_that_sum_to_one_only_as_decimals_let_a_chain_stay():
    upper = [[0.1, 0.2, 0.7, 0.5]] * 3 + [[0, 0, 0, 1]]
    assert_bounds(mttf_bounds(Chain.from_bounds(np.diag([0, 0, 0, 1]), upper), [3], 0), 2, math.inf)
