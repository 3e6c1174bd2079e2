import math
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from riskgrid.errors import InputError
from riskgrid_tasks.markov.bounds import Bounds
from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.muntz.mttf import mttf_bounds
from tests.riskgrid_tasks.markov.literal_muntz import column_mttfs, mttf
from tests.riskgrid_tasks.markov.random_chains import KINDS, draw_member, random_set


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_equal_the_literal_construction(kind):
    finite = set()
    for seed in range(100):
        case = random_set(kind, seed)
        initial = case.chain.size - 1
        steps = column_mttfs(case.exact_lower, [0], initial)
        times = [time if time == math.inf else time / case.steps_a_unit_of_time for time in steps]
        if sys.float_info.max < min(times) < math.inf:
            with pytest.raises(InputError, match="largest number"):
                mttf_bounds(case.chain, [0], initial)
            continue
        expected = [math.inf if time > sys.float_info.max else float(time) for time in (min(times), max(times))]
        bounds = mttf_bounds(case.chain, [0], initial)
        assert_allclose([bounds.lower, bounds.upper], expected, rtol=1e-12, err_msg=f"seed {seed}")
        finite.add(tuple(np.isfinite(expected)))
    assert finite == {(True, True), (True, False), (False, False)}


@pytest.mark.parametrize("kind", ["probabilities", "stiff rates"])
def test_chains_drawn_from_the_set_lie_within_the_bounds(kind):
    rng = np.random.default_rng(2)
    for seed in range(40):
        case = random_set(kind, seed)
        bounds = mttf_bounds(case.chain, [0], 1)
        for _ in range(4):
            time = mttf(draw_member(case.exact_lower, rng), [0], 1) / case.steps_a_unit_of_time
            assert bounds.lower * (1 - 1e-12) <= time <= bounds.upper * (1 + 1e-12)


def parallel_units(units, failure):
    rates = np.diag(failure * np.arange(units, 0, -1), 1) + np.diag([1.0] * (units - 1) + [0.0], -1)
    return Chain.from_matrix(rates, clock="continuous")


def test_twenty_parallel_units_match_the_birth_and_death_recurrence():
    passage, total = 0.0, 0.0
    for working in range(20, 0, -1):
        passage = (1 + passage) / (working * 1e-9)
        total += passage
    assert mttf_bounds(parallel_units(20, 1e-9), [20], 0).lower == pytest.approx(total, rel=1e-12)


def test_a_time_beyond_floats_is_an_error_and_not_infinity():
    with pytest.raises(InputError, match="largest number"):
        mttf_bounds(parallel_units(60, 1e-9), [60], 0)


def test_a_chain_that_starts_failed_takes_no_time():
    assert mttf_bounds(parallel_units(2, 0.1), [0, 2], 0) == Bounds(0, 0)


def test_slack_cannot_reach_an_empty_set_of_failed_states():
    assert mttf_bounds(Chain.from_bounds([[0.5, 0.2], [0.2, 0.5]]), [], 0) == Bounds(math.inf, math.inf)
