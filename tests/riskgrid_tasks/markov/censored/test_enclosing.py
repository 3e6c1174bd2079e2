from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import block_diag

from riskgrid_tasks.markov.censored.given import given_blocks
from riskgrid_tasks.markov.censored.methods import matrix_bounds, reward_bounds
from riskgrid_tasks.markov.censored.splitting import chain_blocks
from riskgrid_tasks.markov.chain import Chain
from tests.riskgrid_tasks.markov.censored import rational_oracle as oracle

METHODS = [
    *[(name, None) for name in ("auto", "truffet", "dpy", "paths", "fundamental", "blocks", "muntz", "exact")],
    ("paths", 3),
    ("blocks", 2),
]


def encloses(bounds, exact, scale=None):
    slack = 1e-11 * (abs(exact) if scale is None else scale)
    return bounds.lower - slack <= exact <= bounds.upper + slack and bounds.lower <= bounds.upper


@pytest.mark.parametrize("decades", [1, 25])
@pytest.mark.parametrize("seed", range(10))
def test_every_method_encloses_the_exact_mean_in_any_order_of_the_states(seed, decades):
    generator = np.random.default_rng(seed)
    matrix, size = oracle.random_matrix(generator, 8, decades), 2 + seed % 5
    blocks = given_blocks(*oracle.cut(matrix.astype(float), size))
    indicator, signed = np.eye(size)[generator.integers(size)], generator.normal(size=size)
    for reward, scale in ((indicator, None), (signed, 1)):
        exact = oracle.mean(matrix, reward)
        for method, depth in METHODS:
            assert encloses(reward_bounds(blocks, reward, method, depth), exact, scale), method


@pytest.mark.parametrize("seed", range(20))
def test_a_stiff_dpy_bound_has_the_digits_of_exact_arithmetic(seed):
    generator = np.random.default_rng(seed)
    matrix, reward = oracle.random_matrix(generator, 8, 25), np.arange(5) > seed % 4
    a, _, c, _ = oracle.cut(matrix, 5)
    bounds = reward_bounds(given_blocks(*oracle.cut(matrix.astype(float), 5)), reward, "dpy")
    upper = oracle.highest_mean(oracle.vincent(oracle.dpy(a, c)), reward)
    lower = oracle.highest_mean(oracle.vincent(oracle.dpy(a[::-1, ::-1], c[:, ::-1])), reward[::-1])
    assert (bounds.lower, bounds.upper) == pytest.approx((lower, upper), rel=1e-11, abs=1e-130)


@pytest.mark.parametrize("seed", range(10))
def test_bounding_matrices_enclose_the_complement_from_lower_bounds_too(seed):
    generator = np.random.default_rng(seed)
    matrix = oracle.random_matrix(generator, 9, 2)
    a, b, c, d = oracle.cut(matrix.astype(float), 4)
    c_lower, d_lower = c * generator.random(c.shape), d * generator.random(d.shape)
    cases = [(given_blocks(a, b, c, d), *how) for how in METHODS if how[0] != "muntz"]
    cases += [
        (given_blocks(a, b, c, d_lower=d_lower), "fundamental", None),
        (given_blocks(a, b, c, d_lower=d_lower), "paths", 2),
        (given_blocks(a, b, c_lower=c_lower, d_lower=d_lower), "fundamental", None),
        (given_blocks(a, c=c), "auto", None),
    ]
    exact = oracle.tails(oracle.complement(matrix, 4)).astype(float)
    for case in cases:
        found = matrix_bounds(*case)
        ascending = found.monotone.lower, found.matrix.lower, found.matrix.upper, found.monotone.upper
        sums = [oracle.tails(bound.toarray()) for bound in ascending]
        assert np.diff([*sums[:2], exact, *sums[2:]], axis=0).min() > -1e-13
        assert np.array(sums)[..., 0] == pytest.approx(1, abs=1e-13)
        assert np.diff([sums[0], sums[3]], axis=1).min() > -1e-13


@pytest.mark.parametrize("seed", range(5))
def test_groups_enclose_the_exact_mean_and_are_no_looser_than_dpy(seed):
    generator = np.random.default_rng(seed)
    matrix = generator.random((9, 9)) ** 3
    matrix[3:, 3:] *= block_diag(np.ones((2, 2)), np.ones((4, 4)))
    matrix /= matrix.sum(axis=1, keepdims=True)
    blocks, reward = given_blocks(*oracle.cut(matrix, 3)), generator.random(3)
    exact, plain = oracle.mean(np.vectorize(Fraction)(matrix), reward), reward_bounds(blocks, reward, "dpy")
    for depth in (None, 0, 2):
        bounds = reward_bounds(blocks, reward, "blocks", depth, [[5, 2, 3, 4], [1, 0]])
        assert encloses(bounds, exact)
        assert encloses(plain, bounds.lower)
        assert encloses(plain, bounds.upper)


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
@pytest.mark.parametrize("seed", range(5))
def test_bounds_on_an_imprecise_chain_enclose_each_of_its_members(seed, clock):
    generator = np.random.default_rng(seed)
    matrix = oracle.random_matrix(generator, 7, 3)
    lower, upper = (matrix.astype(float) * (1 + way * generator.uniform(0, 0.2, (7, 7))) for way in (-1, 1))
    blocks, reward = chain_blocks(Chain.from_bounds(lower, upper, clock=clock), range(4)), generator.random(4)
    for method in ("auto", "truffet", "fundamental", "muntz"):
        assert encloses(reward_bounds(blocks, reward, method), oracle.mean(matrix, reward))


def test_muntz_is_exact_when_every_return_is_to_one_state():
    matrix = oracle.random_matrix(np.random.default_rng(0), 7, 20)
    matrix[4:, 2] = matrix[4:, :4].sum(axis=1)
    matrix[4:, [0, 1, 3]] = Fraction(0)
    bounds = reward_bounds(given_blocks(*oracle.cut(matrix.astype(float), 4)), [0, 1, 0, 0], "muntz")
    assert [bounds.lower, bounds.upper] == pytest.approx([oracle.mean(matrix, [0, 1, 0, 0])] * 2, rel=1e-12, abs=0)


@pytest.mark.parametrize("method", ["auto", "truffet", "muntz"])
def test_a_state_that_may_never_be_reached_leaves_both_outcomes_open(method):
    bounds = reward_bounds(given_blocks([[0.5, 0], [0, 1]]), [0, 1], method)
    assert (bounds.lower, bounds.upper) == (0, 1)
