import numpy as np
import pytest

from riskgrid import InputError
from riskgrid_tasks.markov import nabla
from riskgrid_tasks.markov.chain import Chain

# Examples 1 and 2 of Aït-Salaht, Fourneau and Pekergin.
EXAMPLE_1 = np.array([[6, 0, 2, 2, 0], [4, 2, 1, 2, 1], [2, 1, 2, 3, 2], [2, 0, 2, 3, 3], [1, 0, 0, 4, 5]]) / 10
EXAMPLE_2 = [
    [1, 0, 0, 0, 0, 0],
    [0, 1, 0, 0, 0, 0],
    [0.3, 0.1, 0.2, 0.1, 0.1, 0.2],
    [0.2, 0.3, 0.2, 0.1, 0, 0.1],
    [0.25, 0.2, 0.1, 0.2, 0.2, 0],
    [0.1, 0, 0.2, 0.1, 0.2, 0.1],
]


def test_example_1_matches_its_table():
    found = nabla.steady_state(Chain.from_matrix(EXAMPLE_1), 11).run()
    np.testing.assert_allclose(found.lower, [0.2968, 0.0183, 0.1481, 0.2897, 0.2332], atol=6e-5)


@pytest.mark.parametrize(
    ("iterations", "printed"), [(3, (1.8469, 7.8571)), (13, (2.0062, 3.5435)), (84, (2.0072, 2.5043))]
)
def test_example_2_matches_its_table(iterations, printed):
    found = nabla.mttf(Chain.from_bounds(EXAMPLE_2), [0, 1], 4, iterations).run()
    assert (found.lower, found.upper) == pytest.approx(printed, abs=6e-5)


@pytest.mark.parametrize(("seed", "size"), [(0, 3), (1, 7), (2, 70)])
def test_every_iterate_encloses_each_columns_chain_and_the_limit_is_their_envelope(seed, size):
    generator = np.random.default_rng(seed)
    lower = generator.random((size, size)) * (generator.random((size, size)) < 0.4) + np.eye(size)
    lower *= generator.uniform(0.7, 0.9, (size, 1)) / lower.sum(axis=1, keepdims=True)
    rows = np.linalg.inv(np.eye(size) - lower)
    rows /= rows.sum(axis=1, keepdims=True)
    reward = generator.normal(size=size)
    for given, exact in ((None, rows), (reward, rows @ reward)):
        for iterations in (0, 1, 5, 30, 600):
            found = nabla.steady_state(Chain.from_bounds(lower), iterations, given).run()
            assert np.all(found.lower <= exact.min(axis=0) + 1e-14)
            assert np.all(found.upper >= exact.max(axis=0) - 1e-14)
        np.testing.assert_allclose([found.lower, found.upper], [exact.min(axis=0), exact.max(axis=0)], atol=1e-12)


def test_rates_give_a_time_in_their_own_unit():
    found = nabla.mttf(Chain.from_matrix([[-4, 4], [0, 0]], uncertainty=0.25), [1], 0, 500).run()
    assert (found.lower, found.upper) == pytest.approx((1 / 5, 1 / 3))


def test_a_zero_nabla_names_the_method_that_works():
    with pytest.raises(InputError, match=r"∇ is zero.*muntz"):
        nabla.steady_state(Chain.from_matrix([[0, 1], [1, 0]]), 10)
