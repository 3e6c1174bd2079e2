import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from riskgrid.errors import InputError
from riskgrid_tasks.rare import LimitState
from riskgrid_tasks.rare.marginals import Marginal

SCORES = np.array([0.0, 0.3, 2, 4.9, 5.1, 7, 9, 12])


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(3, 2),
        stats.lognorm(0.5, scale=60),
        stats.expon(scale=2),
        stats.rayleigh(),
        stats.weibull_min(1.7),
        stats.weibull_max(c=1.7),
        stats.invweibull(3),
        stats.gumbel_r(10, 2),
        stats.gumbel_l(),
        stats.genextreme(-0.1),
        stats.genextreme(0),
        stats.genpareto(0.2),
        stats.logistic(),
        stats.gamma(2.5, scale=3),
        stats.t(4),
        stats.f(5, 9),
        stats.exponnorm(1.5),
    ],
    ids=lambda law: law.dist.name,
)
def test_quantiles_have_the_score_s_probability_far_into_both_tails(law):
    marginal = Marginal.of(law)
    np.testing.assert_allclose(law.sf(marginal.quantiles(SCORES)), ndtr(-SCORES), rtol=1e-6)
    np.testing.assert_allclose(law.cdf(marginal.quantiles(-SCORES)), ndtr(-SCORES), rtol=1e-6)


def test_a_tail_that_scipy_loses_to_rounding_is_right():
    # Mielke's distribution with k = s is log-logistic: its upper tail is 1 / (1 + x^s).
    x = Marginal.of(stats.mielke(3, 3)).quantiles(SCORES)
    np.testing.assert_allclose(1 / (1 + x**3), ndtr(-SCORES), rtol=1e-6)


def test_bounded_and_shifted_laws_are_right_near_their_ends():
    np.testing.assert_allclose(Marginal.of(stats.uniform(-2, 2)).quantiles(SCORES), -2 * ndtr(-SCORES))
    np.testing.assert_allclose(Marginal.of(stats.pareto(3)).quantiles(SCORES) ** -3, ndtr(-SCORES))
    gap = 1 - Marginal.of(stats.triang(0.5)).quantiles(SCORES[:-1])
    np.testing.assert_allclose(2 * gap**2, ndtr(-SCORES[:-1]), rtol=1e-5)


def test_the_copula_correlates_normal_scores_and_keeps_the_marginals():
    matrix = [[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]]
    laws = [stats.expon(), stats.lognorm(1), stats.gamma(2)]
    x = LimitState.of(np.sum, laws, matrix).inputs(np.random.default_rng(0).normal(size=(20_000, 3)))
    scores = [stats.norm.ppf(law.cdf(column)) for law, column in zip(laws, x.T, strict=True)]
    np.testing.assert_allclose(np.cov(scores), matrix, atol=0.03)


def test_a_correlation_of_one_makes_inputs_equal():
    x = LimitState.of(np.sum, [stats.norm()] * 2, [[1, 1], [1, 1]]).inputs(np.array([[0.5, -2.0]]))
    assert x.tolist() == [[0.5, 0.5]]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0], [0, 1]], "3 rows of 3"),
        ([[1, 0, 0], [0, 1], [1]], "one length"),
        (4 * np.eye(3), "covariance"),
        ([[1, 2, 0], [2, 1, 0], [0, 0, 1]], "between -1 and 1"),
        ([[1, 0.5, 0], [0, 1, 0], [0, 0, 1]], "row 0, column 1.*symmetric"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "positive semidefinite"),
        ([[1, 1, 0], [1, 1, 0.5], [0, 0.5, 1]], "positive semidefinite"),
    ],
)
def test_an_impossible_correlation_is_refused(matrix, message):
    with pytest.raises(InputError, match=message):
        LimitState.of(np.sum, [stats.norm()] * 3, matrix)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: np.where(x[:, 0] > 11, np.nan, 1), r"NaN for x = \[12.0\]"),
        (lambda x: np.ma.masked_greater(x[:, 0], 11), r"NaN for x = \[12.0\]"),
        (lambda x: x, r"shape \(2, 1\) for 2 rows.*\[10.0\]"),
        (lambda x: x.sum(), r"shape \(\)"),
        (lambda x: x[:, 0] > 11, "booleans"),
        (lambda x: x[:, 0] * 1j, "complex"),
        (lambda x: None, "None"),
    ],
)
def test_a_bad_answer_is_refused_with_the_input_in_the_user_s_units(function, message):
    with pytest.raises(InputError, match=message):
        LimitState.of(function, [stats.norm(10, 2)])(np.array([[0.0], [1.0]]))
