import math

import numpy as np
from numba import njit

from riskgrid_tasks.lanes import any_lane, greatest, least, load_column, rounded, store_column, where

WIDTH = 8


@njit
def combine_columns(rows):
    for first in range(0, len(rows), WIDTH):
        a, b = load_column(rows, first, 0, WIDTH), load_column(rows, first, 1, WIDTH)
        one, two = where((a < b) ^ ~(b >= 0), (min(a, 0.5), -b), (math.sqrt(abs(a)), rounded(3 / b)))
        store_column(rows, first, 2, one - max(two, a) * 2)


@njit
def summary(rows, limit):
    lanes = load_column(rows, 0, 0, WIDTH)
    return least(lanes), greatest(lanes), any_lane(lanes > limit)


def test_lanes_give_numpys_values_and_touch_no_row_past_the_end():
    rows = np.random.default_rng(0).normal(size=(24, 3))
    (a, b, _), expected = rows[:19].T, rows.copy()
    one, two = np.where((a < b) ^ (b < 0), [np.minimum(a, 0.5), -b], [np.sqrt(abs(a)), np.rint(3 / b)])
    expected[:19, 2] = one - np.maximum(two, a) * 2
    combine_columns(rows[:19])
    assert np.array_equal(rows, expected)


def test_every_lane_counts_in_a_summary():
    for column in np.eye(WIDTH):
        assert summary(column[:, None].copy(), 0.5) == (0, 1, True)
        assert summary(-column[:, None], 0.5) == (-1, 0, False)
