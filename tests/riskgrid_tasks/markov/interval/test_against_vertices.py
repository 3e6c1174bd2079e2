import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from riskgrid.errors import InputError
from riskgrid_tasks.markov.interval.mttf import mttf_bounds
from riskgrid_tasks.markov.interval.reach import reach_bounds
from riskgrid_tasks.markov.interval.steady_state import distribution_bounds, reward_bounds
from tests.riskgrid_tasks.markov.vertex_oracle import KINDS, class_distributions, probability_of, small_set, time_to

SEEDS = range(25)


def assert_extremes(bounds, values, seed, atol=1e-280):
    expected = [float(value) if value < 1e308 else math.inf for value in (min(values), max(values))]
    assert_allclose([bounds.lower, bounds.upper], expected, rtol=1e-9, atol=atol, err_msg=f"seed {seed}")


@pytest.mark.parametrize("kind", KINDS)
def test_the_mttf_bounds_are_the_extremes_over_the_vertices(kind):
    for seed in SEEDS:
        drawn = small_set(kind, seed)
        failed = [drawn.chain.size - 1]
        times = [time_to(vertex, failed, 0) for vertex in drawn.vertices]
        assert_extremes(mttf_bounds(drawn.chain, failed, 0), times, seed)


@pytest.mark.parametrize("kind", KINDS)
def test_the_reach_bounds_are_the_extremes_over_the_vertices(kind):
    for seed in SEEDS:
        drawn = small_set(kind, seed)
        size = drawn.chain.size
        target, avoid = [size - 1], [size - 2] if size > 2 and seed % 4 else []
        probabilities = [probability_of(vertex, target, avoid, 0) for vertex in drawn.vertices]
        assert_extremes(reach_bounds(drawn.chain, target, 0, avoid), probabilities, seed)


@pytest.mark.parametrize("kind", KINDS)
def test_the_steady_state_bounds_are_the_extremes_over_the_closed_classes_of_the_vertices(kind):
    for seed in SEEDS:
        drawn = small_set(kind, seed, most_vertices=16)
        if len(list(class_distributions(np.sum(drawn.vertices, axis=0).tolist()))) > 1:
            with pytest.raises(InputError, match="no single steady state"):
                distribution_bounds(drawn.chain)
            continue
        shares = np.array([share for vertex in drawn.vertices for share in class_distributions(vertex)], dtype=float)
        bounds = distribution_bounds(drawn.chain)
        expected = [shares.min(axis=0), shares.max(axis=0)]
        assert_allclose([bounds.lower, bounds.upper], expected, rtol=1e-9, atol=1e-280, err_msg=f"seed {seed}")
        reward = np.random.default_rng(seed).integers(-2, 3, drawn.chain.size)
        assert_extremes(reward_bounds(drawn.chain, reward), shares @ reward, seed, atol=1e-9)
