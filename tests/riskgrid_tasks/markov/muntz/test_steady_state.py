import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from riskgrid.errors import InputError
from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.muntz.steady_state import distribution_bounds, probability_bounds, reward_bounds
from tests.riskgrid_tasks.markov.literal_muntz import column_distributions, stationary
from tests.riskgrid_tasks.markov.random_chains import KINDS, draw_member, random_set


def queue(size, arrival, uncertainty=0.0):
    rates = sparse.diags_array([np.full(size - 1, arrival), np.ones(size - 1)], offsets=[1, -1])
    return Chain.from_matrix(rates.tocsr(), clock="continuous", uncertainty=uncertainty)


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_equal_the_literal_construction_or_some_chain_has_several_steady_states(kind):
    answered = 0
    for seed in range(60):
        case = random_set(kind, seed)
        columns = column_distributions(case.exact_lower)
        upper = case.chain.upper
        if None in columns or (upper is not None and _closed_classes(upper.toarray()) > 1):
            with pytest.raises(InputError, match="no single steady state"):
                distribution_bounds(case.chain)
            continue
        answered += 1
        columns = np.array(columns, dtype=float)
        bounds = distribution_bounds(case.chain)
        assert_allclose([bounds.lower, bounds.upper], [columns.min(0), columns.max(0)], rtol=1e-12, atol=1e-300)

        chosen = probability_bounds(case.chain, [0, 1])
        sums = columns[:, :2].sum(axis=1)
        assert_allclose([chosen.lower, chosen.upper], [sums.min(), sums.max()], rtol=1e-12, atol=1e-300)

        reward = np.random.default_rng(seed).normal(size=len(columns))
        mean = reward_bounds(case.chain, reward)
        assert_allclose([mean.lower, mean.upper], [min(columns @ reward), max(columns @ reward)], atol=1e-13)
    assert answered >= 30


def _closed_classes(matrix):
    reach = np.linalg.matrix_power((matrix > 0) | np.eye(len(matrix), dtype=bool), len(matrix))
    return len({tuple(row) for i, row in enumerate(reach) if reach[row, i].all()})


@pytest.mark.parametrize("kind", ["probabilities", "stiff rates"])
def test_chains_drawn_from_the_set_lie_within_the_bounds(kind):
    rng = np.random.default_rng(1)
    for seed in range(30):
        case = random_set(kind, seed)
        try:
            bounds = distribution_bounds(case.chain)
        except InputError:
            continue
        for pi in filter(None, (stationary(draw_member(case.exact_lower, rng)) for _ in range(4))):
            assert np.all(bounds.lower * (1 - 1e-12) <= np.array(pi, dtype=float))
            assert np.all(bounds.upper * (1 + 1e-12) >= np.array(pi, dtype=float))


@pytest.mark.parametrize("size", [63, 64, 65, 300])
def test_blocks_of_columns_agree_with_a_dense_inverse(size):
    rng = np.random.default_rng(size)
    lower = rng.random((size, size)) * (rng.random((size, size)) < 3 / size) + 0.01 * np.eye(size)
    lower *= 0.9 / lower.sum(axis=1, keepdims=True)
    rows = np.linalg.inv(np.eye(size) - lower)
    rows /= rows.sum(axis=1, keepdims=True)
    bounds = distribution_bounds(Chain.from_bounds(lower))
    assert_allclose([bounds.lower, bounds.upper], [rows.min(0), rows.max(0)], rtol=1e-9, atol=1e-14)


def test_a_periodic_chain_gets_its_share_of_time():
    bounds = distribution_bounds(Chain.from_matrix([[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]]))
    assert_allclose([bounds.lower, bounds.upper], [[0.25, 0.5, 0.25]] * 2, rtol=1e-14)


@pytest.mark.parametrize("arrival", [0.5, 2.0])
def test_a_queue_whose_probabilities_span_1e900_is_geometric(arrival):
    pi = distribution_bounds(queue(3000, arrival)).lower
    assert_allclose(pi if arrival < 1 else pi[::-1], 0.5 ** np.arange(1.0, 3001), rtol=1e-11, atol=1e-305)


def test_two_wells_share_the_mass_across_a_barrier_of_1e_minus_600():
    climb = np.concatenate([np.full(200, 1e-3), np.ones(200)])
    rates = sparse.diags_array([climb, climb[::-1]], offsets=[1, -1]).tocsr()
    assert probability_bounds(Chain.from_matrix(rates, clock="continuous"), np.arange(200)).lower == pytest.approx(0.5)


def test_underflow_in_the_tail_leaves_the_bounds_of_each_state_equal_to_those_of_its_set():
    chain = queue(1500, 0.5, uncertainty=1e-6)
    bounds = distribution_bounds(chain)
    for state in (0, 700, 880, 1499):
        alone = probability_bounds(chain, [state])
        assert_allclose([bounds.lower[state], bounds.upper[state]], [alone.lower, alone.upper], rtol=1e-11)


def test_the_probability_of_no_state_is_0_and_of_all_states_is_1():
    chain = queue(5, 0.3, uncertainty=0.1)
    assert probability_bounds(chain, []).upper == 0
    assert probability_bounds(chain, np.arange(5)).lower == 1


@pytest.mark.parametrize("unit", [1e-25, 1e29, 1e40])
def test_the_unit_of_time_does_not_change_the_bounds(unit):
    rates = sparse.diags_array([np.full(39, 0.5), np.ones(39)], offsets=[1, -1]).tocsr()
    bounds = distribution_bounds(Chain.from_matrix(unit * rates, clock="continuous", uncertainty=0.1))
    expected = distribution_bounds(queue(40, 0.5, uncertainty=0.1))
    assert_allclose([bounds.lower, bounds.upper], [expected.lower, expected.upper], rtol=1e-12)
