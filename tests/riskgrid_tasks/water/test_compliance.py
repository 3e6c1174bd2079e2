import math
from collections import Counter
from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from riskgrid_tasks.water.compliance import compliance
from riskgrid_tasks.water.plant import Failure, Step, abatement, interval
from riskgrid_tasks.water.raw_water import Measurements, Sampling, cell_belief
from tests.riskgrid_tasks.water import oracle

METHODS = ["discretised", "continuous"]
LAW = stats.lognorm(0.6, scale=50)
EXACT = Sampling(bootstrap=0, confidence=0)
FILTER = [Step("filter", abatement(0.8), [Failure("clogged", abatement(0.2), interval(1e-3), interval(48))])]


def random_plant(generator, steps, failures):
    def triangle():
        return abatement(np.sort(generator.uniform(0, 0.9, 3)).tolist())

    def span(most):
        return interval(np.sort(generator.uniform(0, most, 2)).tolist())

    owners = generator.integers(steps, size=failures)
    return [
        Step(str(at), triangle(), [Failure("f", triangle(), span(0.01), span(30)) for owner in owners if owner == at])
        for at in range(steps)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_form_equals_equation_14_on_the_product_frame(seed):
    generator = np.random.default_rng(seed)
    steps = random_plant(generator, 1 + seed % 2, seed % 3)
    thresholds = np.sort(generator.uniform(3, 40, 1 + seed % 4)).tolist()
    edges = oracle.input_edges(steps, thresholds)
    masses = {frozenset([cell]): mass for cell, mass in enumerate(np.diff([0, *LAW.cdf(edges), 1]))}
    found = compliance(steps, LAW, thresholds[0], thresholds).below
    np.testing.assert_allclose(astuple(found), oracle.equation_14(steps, thresholds, masses), atol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_censored_results_are_runs_of_cells_in_equation_14(seed):
    generator = np.random.default_rng(seed)
    steps, thresholds = random_plant(generator, 2, 2), [4.0, 9.0, 20.0]
    values = LAW.rvs(9, random_state=generator)
    low, high = [0, 0, 0, 0, *values[4:]], [math.inf, *values[1:-1], math.inf]
    edges = oracle.input_edges(steps, thresholds)
    runs = [range(sum(e < a for e in edges), 1 + sum(e < b for e in edges)) for a, b in zip(low, high, strict=True)]
    masses = {run: count / 9 for run, count in Counter(map(frozenset, runs)).items()}
    found = compliance(steps, Measurements.of(low, high), 9, thresholds, sampling=EXACT).below
    np.testing.assert_allclose(astuple(found), oracle.equation_14(steps, thresholds, masses), atol=1e-9)


@pytest.mark.parametrize("law", [LAW, stats.uniform(20, 60), stats.triang(0.3, 0, 200), stats.pareto(1.5, scale=20)])
@pytest.mark.parametrize("seed", range(3))
def test_continuous_is_the_mean_over_cut_heights(law, seed):
    steps = random_plant(np.random.default_rng(seed), 1 + seed, 3)
    found = compliance(steps, law, 12, method="continuous")
    assert (found.belief, found.plausibility) == pytest.approx(
        oracle.continuous_by_levels(steps, 12, law.cdf), abs=2e-6
    )


def test_continuous_is_the_limit_of_fine_thresholds():
    steps = random_plant(np.random.default_rng(1), 2, 2)
    fine, limit = compliance(steps, LAW, 15, np.arange(1, 201) / 4), compliance(steps, LAW, 15, method="continuous")
    assert (fine.belief, fine.plausibility) == pytest.approx((limit.belief, limit.plausibility), abs=0.01)


def test_continuous_on_a_sample_uses_the_edges_of_its_band():
    values = np.sort(LAW.rvs(40, random_state=0))
    band = math.sqrt(math.log(2 / 0.1) / 80)
    steps = random_plant(np.random.default_rng(2), 2, 2)
    found = compliance(steps, Measurements.of(values), 12, method="continuous")
    for side, (sign, degree) in enumerate([(-1, found.belief), (1, found.plausibility)]):
        edge = lambda x, sign=sign: np.clip(np.searchsorted(values, x, "right") / 40 + sign * band, 0, 1)  # noqa: E731
        assert degree == pytest.approx(oracle.continuous_by_levels(steps, 12, edge)[side], abs=2e-4)


@pytest.mark.parametrize("method", METHODS)
def test_precise_data_give_the_fault_tree_value(method):
    found = compliance(FILTER, LAW, 30, [10, 50], method=method)
    tree = 0.952 * LAW.cdf(150) + 0.048 * LAW.cdf(37.5)
    assert [found.belief, found.pignistic, found.plausibility, found.classical] == pytest.approx([tree] * 4, abs=1e-10)
    assert found.thresholds == [10, 50]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("removed", "raw"), [(0.7, 100), (0.9, 300), (0.4, 50), (0.999999, 3e7), (1, 1e9)])
def test_water_at_the_limit_complies(method, removed, raw):
    found = compliance([Step("", abatement(removed))], Measurements.of([raw]), 30, method=method, sampling=EXACT)
    assert (found.belief, found.classical) == (1, 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_the_degrees_are_ordered_and_widen_with_delta_alpha(method, seed):
    steps = random_plant(np.random.default_rng(seed), 3, 3)
    raw = LAW if seed % 2 else Measurements.of(LAW.rvs(300, random_state=seed))
    sweep = [compliance(steps, raw, 8, [3, 8, 20], delta_alpha=delta, method=method) for delta in (0, 0.05, 0.3, 1)]
    belief, pignistic, plausibility = np.array([astuple(found.below) for found in sweep]).swapaxes(0, 1)
    assert (belief < pignistic).all()
    assert (pignistic < plausibility).all()
    assert (np.diff(belief, axis=0) <= 1e-12).all()
    assert (np.diff(plausibility, axis=0) >= -1e-12).all()
    assert (belief[-1] < belief[0]).all()


@pytest.mark.parametrize("method", METHODS)
def test_more_measurements_narrow_the_interval_and_censoring_widens_it(method):
    def width(low, high):
        found = compliance(FILTER, Measurements.of(low, high), 30, [15, 30], method=method)
        return found.plausibility - found.belief

    samples = [LAW.rvs(count, random_state=1) for count in (30, 300, 3000)]
    widths = [width(values, values) for values in samples]
    assert widths[0] > widths[1] > widths[2] > 0
    assert width(np.where(samples[2] < 200, 0, samples[2]), np.maximum(samples[2], 200)) > widths[2] + 0.5


def test_the_bootstrap_masses_are_binomial_deciles():
    belief = cell_belief(Measurements.of([1] * 120 + [3] * 280), np.array([2.0]), Sampling(bootstrap=5000))
    deciles = stats.binom(400, [0.3, 0.7]).ppf(0.1) / 400
    np.testing.assert_allclose(belief.mass, [*deciles, 1 - deciles.sum()], atol=0.003)
    assert (belief.first.tolist(), belief.last.tolist()) == ([0, 1, 0], [0, 1, 1])


def test_a_step_that_may_remove_everything_is_not_believed_to():
    steps = [Step("membrane", abatement([0.5, 1, 1]))]
    found = compliance(steps, stats.uniform(0, 100), 10, method="continuous")
    assert found.belief == pytest.approx(0.2 * (1 + math.log(5)), abs=1e-9)
    assert compliance(steps, stats.uniform(0, 100), 10).belief <= found.belief
