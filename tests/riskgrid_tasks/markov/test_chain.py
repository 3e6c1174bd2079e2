import numpy as np
import pytest
from scipy import sparse

from riskgrid.errors import InputError
from riskgrid_tasks.markov.chain import Chain

COIN = [[0.5, 0.5], [0, 1]]


@pytest.mark.parametrize("form", [list, np.array, sparse.csr_array, sparse.coo_matrix, sparse.dia_array])
def test_the_diagonal_is_kept_apart_whatever_the_matrix_type(form):
    chain = Chain.from_matrix(form([[0.75, 0.25, 0], [1, 0, 0], [0, 0, 0]]))
    assert chain.lower.toarray().tolist() == [[0, 0.25, 0], [1, 0, 0], [0, 0, 0]]
    assert chain.lower.nnz == 2
    assert chain.loop_lower.tolist() == chain.loop_upper.tolist() == [0.75, 0, 1]
    assert chain.absorbing.tolist() == [False, False, True]
    assert chain.precise
    assert not chain.continuous


def test_a_negative_diagonal_means_rates_and_self_loop_rates_are_dropped():
    for chain in (Chain.from_matrix([[-2, 2], [3, -3]]), Chain.from_matrix([[7, 2], [3, 0]], clock="continuous")):
        assert chain.continuous
        assert chain.lower.toarray().tolist() == [[0, 2], [3, 0]]
        assert not chain.loop_upper.any()


def test_a_tiny_exit_beside_a_diagonal_rounded_to_one_survives():
    chain = Chain.from_matrix([[1, 1e-20], [0, 1]])
    assert chain.lower[0, 1] == 1e-20
    assert chain.absorbing.tolist() == [False, True]


def test_uncertain_probabilities_have_the_uncertainty_as_slack_and_absorbing_states_stay():
    chain = Chain.from_matrix(COIN, uncertainty=1e-18)
    assert chain.slack.tolist() == [1e-18, 0]
    chain = Chain.from_matrix(COIN, uncertainty=0.5)
    assert (chain.lower[0, 1], chain.upper[0, 1]) == (0.25, 0.75)
    assert (chain.loop_lower.tolist(), chain.loop_upper.tolist()) == ([0.25, 1], [0.75, 1])


def test_uncertain_rates_have_the_sum_of_their_widths_as_slack():
    chain = Chain.from_matrix([[-3, 1, 2], [4, -4, 0], [0, 0, 0]], uncertainty=0.25)
    assert chain.slack.tolist() == [1.5, 2, 0]


def test_full_uncertainty_stores_no_zeros_and_makes_no_state_absorbing():
    chain = Chain.from_matrix(COIN, uncertainty=1)
    assert chain.lower.nnz == 0
    assert chain.absorbing.tolist() == [False, True]


def test_rounding_in_stochastic_lower_bounds_is_not_slack():
    matrix = np.random.default_rng(1).random((60, 60)) ** 8
    assert Chain.from_bounds(matrix / matrix.sum(axis=1, keepdims=True)).precise


@pytest.mark.parametrize("upper", [None, [[1, 0.5], [0, 1]]])
def test_a_slack_of_1e_12_keeps_all_its_digits(upper):
    assert Chain.from_bounds([[0.999999999998, 1e-12], [0, 1]], upper).slack.tolist() == [1e-12, 0]


@pytest.mark.parametrize("rate", [1e-9, 1e-13, 1e-17, 1e-30])
@pytest.mark.parametrize("rounded", [False, True])
def test_narrow_intervals_beside_a_diagonal_near_one_stay_open(rate, rounded):
    low, high = (1, 1) if rounded and rate < 1e-10 else (1 - 3 * rate, 1 - rate)
    chain = Chain.from_bounds([[low, rate], [0, 1]], [[high, 3 * rate], [0, 1]])
    assert chain.slack[0] == pytest.approx(2 * rate, rel=1e-14, abs=0)
    assert chain.upper[0, 1] == 3 * rate


def test_a_narrow_interval_beside_a_move_rounded_to_one_stays_open():
    chain = Chain.from_bounds([[0, 1, 1e-18], [1, 0, 0], [0, 0, 1]], [[0, 1, 3e-18], [1, 0, 0], [0, 0, 1]])
    assert chain.slack[0] == pytest.approx(2e-18, rel=1e-14, abs=0)


def test_lower_bounds_that_sum_to_one_leave_one_chain():
    chain = Chain.from_bounds(COIN, [[0.9, 0.9], [0.3, 1]])
    assert chain.precise
    assert (chain.upper != chain.lower).nnz == 0


def test_a_row_of_zeros_absorbs_only_if_its_upper_bounds_are_zero_too():
    lower = [[0.5, 0.4], [0, 0]]
    assert Chain.from_bounds(lower).slack[1] == 1
    assert Chain.from_bounds(lower).upper is None
    assert Chain.from_bounds(lower, [[0.6, 0.5], [0, 0]]).absorbing.tolist() == [False, True]


def test_inline_intervals_are_bounds():
    chain = Chain.from_matrix([[[0.5, 0.75], [0.25, 0.5]], [0, 1]])
    assert (chain.lower[0, 1], chain.upper[0, 1], chain.slack[0]) == (0.25, 0.5, 0.25)


@pytest.mark.parametrize(
    ("matrix", "options", "message"),
    [
        ([[0.5, 0.4], [0, 1]], {}, r"state 0 sums to 0\.9.*chain\.lower"),
        ([[0.5, 0.50000001], [0, 1]], {}, r"sums to 1\.00000001"),
        ([[0, 2], [3, 0]], {}, 'clock = "continuous"'),
        ([[0.9, 0.3], [0.1, 0.7]], {}, "transposed"),
        ([[-1, 5], [1, -5]], {}, "transposed"),
        ([[-1e-12, 0], [1e-12, 0]], {}, "transposed"),
        ([[-1, 2], [3, -3]], {}, "generator"),
        ([[-1, 1], [1, -1]], {"clock": "discrete"}, "negative diagonal"),
        ([[1.1, -0.1], [0, 1]], {}, r"state 0 to state 1 is -0\.1"),
        ([[np.nan, 1], [0, 1]], {}, "finite"),
        ([[0, 1e308], [1, 0]], {"clock": "continuous"}, "too large"),
        ([[1, 0], [1]], {}, "square"),
        (np.ones((2, 3)), {}, "square"),
        (np.eye(2) * 1j, {}, "real numbers"),
        ([[True, 0], [0, 1]], {}, "row 0, column 0"),
        ([], {}, "list of rows"),
        (COIN, {"clock": "hourly"}, "chain.clock"),
        (COIN, {"uncertainty": 5}, "0.05"),
        (COIN, {"labels": {"down": [2]}}, "chain.labels.down.*no state 2"),
        ([[[0.4, 0.6], [0.4, 0.6]], [0, 1]], {"uncertainty": 0.1}, "already holds bounds"),
    ],
)
def test_a_bad_matrix_is_refused_with_its_cause(matrix, options, message):
    with pytest.raises(InputError, match=message):
        Chain.from_matrix(matrix, **options)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([[0.7, 0.4], [0, 1]], None, r"state 0 has lower bounds that sum to 1\.1"),
        ([[0.8, 0.3], [0.1, 0.6]], None, "transposed"),
        ([[0.2, 0.2], [0, 1]], [[0.4, 0.4], [0, 1]], r"upper bounds that sum to 0\.8"),
        ([[0.2, 0.4], [0, 1]], [[0.9, 0.3], [0, 1]], "above the upper bound"),
        ([[0.6, 0.1], [0, 1]], [[0.5, 0.6], [0, 1]], "above the upper bound"),
        ([[-1, 1], [2, -2]], None, "give chain.upper"),
        ([[-1, 8], [1, -8]], [[-2, 9], [2, -9]], "transposed"),
        (COIN, [[1]], "has 1 states"),
    ],
)
def test_bad_bounds_are_refused_with_their_cause(lower, upper, message):
    with pytest.raises(InputError, match=message):
        Chain.from_bounds(lower, upper)


def test_states_come_sorted_and_the_initial_one_is_labelled_init():
    chain = Chain.from_matrix(np.eye(3), labels={"init": [2], "down": [1, 0, 1]})
    assert chain.states("down", "failed").tolist() == chain.states([1, 0], "failed").tolist() == [0, 1]
    assert (chain.initial_state(None), chain.initial_state(0)) == (2, 0)


@pytest.mark.parametrize(
    ("initial", "message"),
    [(None, "no state labelled init"), ("dwon", "did you mean down"), ("down", "2 states"), (-1, "no state -1")],
)
def test_an_unclear_initial_state_is_refused(initial, message):
    with pytest.raises(InputError, match=message):
        Chain.from_matrix(COIN, labels={"down": [0, 1]}).initial_state(initial)
