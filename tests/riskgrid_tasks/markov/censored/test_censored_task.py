import math
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import riskgrid
from riskgrid_tasks.markov.tasks.censored import TASK

ROOT = Path(__file__).parents[4]
A, B, C, D = [[0.5, 0.2], [0.1, 0.6]], [[0.3, 0], [0.1, 0.2]], [[0.5, 0], [0.1, 0.4]], [[0.3, 0.2], [0, 0.5]]
RATES = {"soft_failure": 0.2, "hard_failure": 0.005, "soft_repair": 1, "hard_repair": 0.1, "replacement": 0.5}
RING = {"matrix": [[-1, 1, 0], [0, -2, 2], [4, 0, -4]]}


def compute(**parameters):
    return TASK.compute(TASK.parameters(**parameters))


def repairable(max_hard, **keys):
    return {"model": "repairable", "options": {"components": 6, "max_hard": max_hard, **RATES}, **keys}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"a": B[:1]}, "a: has shape 1 by 2, but a must be square"),
        ({"a": [[0.5, 0.2], [0.1]]}, "row 1 has 1 entries"),
        ({"a": A, "b": B, "c": C[:1]}, "c: has shape 1 by 2, .* b has 2 unobserved"),
        ({"a": A, "b": [[0.3, 0], [0.1, 0.1]]}, "a and b: row 1 sums to 0.9, not 1"),
        ({"a": A, "c": C, "d_lower": [[0.6, 0], [0, 0]]}, "c and d_lower: row 0 sums to 1.1"),
        ({"a": A, "c": C, "c_lower": [[0, 0], [0.2, 0]]}, "c_lower: row 1, column 0 is 0.2, above"),
        ({"a": [[-1, 1], [1, -1]]}, "a: row 0, column 0 is -1"),
        ({"a": A, "c": [[0, 0]]}, "block c is zero"),
        ({"a": A, "b": B, "c": [[0.5, 0], [0, 0]], "d": [[0.5, 0], [0, 1]]}, "row 1 never leads back"),
        ({"a": A, "method": "dpy"}, "dpy needs the block c"),
        ({"a": A, "b": B, "c": C, "depth": 1}, "needs the block d"),
        ({"a": A, "b": B, "c": C, "d_lower": D, "method": "exact"}, "exact needs the block d"),
        ({"a": A, "method": "muntz"}, "give states or reward"),
        ({"a": A, "b": B, "c": C, "method": "blocks"}, "partition: missing"),
        ({"a": A, "b": B, "c": C, "method": "blocks", "partition": [[0]]}, "row 1 of c is in no group"),
        ({"a": A, "b": B, "c": C, "d": D, "method": "blocks", "partition": [[0], [1]]}, "groups 0 and 1 communicate"),
        ({"a": A, "states": [2]}, "a has no row 2"),
        ({"a": A, "reward": [1]}, "each of the 2 observed states"),
        ({"a": np.eye(2), "states": [0]}, "no single steady state"),
        ({"chain": RING, "observed": []}, "observed: holds no state"),
        ({"chain": RING, "observed": [2, 0], "reward": [1, 0]}, "not in ascending order"),
        ({"chain": {**RING, "uncertainty": 0.1}, "observed": [0], "method": "dpy"}, "an imprecise chain"),
        ({"chain": {"matrix": [[0, 1], [0, 1]], "uncertainty": 0.1}, "observed": [0]}, "state 1 never leads back"),
        ({"chain": repairable(1), "observed": "observd"}, "did you mean observed"),
    ],
)
def test_bad_input_names_its_row_or_block(given, message):
    with pytest.raises(ValueError, match=message):
        compute(**given)


def test_a_continuous_chain_is_uniformised_at_twice_its_largest_exit_rate():
    result = compute(chain=RING, observed=[0, 1], method="exact")
    assert result["matrix_upper"] == pytest.approx(np.array([[7, 1], [2, 6]]) / 8)


@pytest.mark.parametrize("reward", [[10, 99, 20], [10, 20]])
def test_a_reward_may_cover_the_chain_or_its_observed_states(reward):
    result = compute(chain=RING, observed=[0, 2], reward=reward, method="exact")
    assert result["reward_upper"] == pytest.approx((10 * 1 + 20 / 4) / (1 + 1 / 4))


@pytest.mark.parametrize("max_hard", [0, 2, 6])
@pytest.mark.parametrize("method", ["auto", "truffet", "dpy", "paths", "fundamental", "blocks", "muntz", "exact"])
def test_bounds_from_part_of_a_model_enclose_the_values_of_its_whole_chain(method, max_hard):
    given = TASK.parameters(chain=repairable(max_hard), observed="observed", states="down", method=method, depth=1)
    chain, result = given.chain.load(), TASK.compute(given)
    rates = chain.lower.toarray()
    balance = np.column_stack([(rates - np.diag(rates.sum(axis=1)))[:, 1:], np.ones(chain.size)])
    steady = np.linalg.solve(balance.T, np.eye(chain.size)[-1])
    observed, down = chain.labels["observed"], chain.labels["down"]
    conditional = steady[np.intersect1d(observed, down)].sum() / steady[observed].sum()
    for name, exact in (("probability", conditional), ("overall", steady[down].sum())):
        assert result[f"{name}_lower"] * (1 - 1e-8) <= exact <= result[f"{name}_upper"] * (1 + 1e-8)


def test_a_models_own_outside_is_not_used_for_other_rates_or_another_set():
    assert "overall_upper" not in compute(chain=repairable(1, uncertainty=0.1), observed="observed", states="down")
    relabelled = repairable(1, labels={"observed": [0, 1]})
    assert "overall_upper" not in compute(chain=relabelled, observed="observed", states="down")


def test_the_huge_example_closes_in_on_its_product_form():
    file = ROOT / "studies" / "examples" / "huge-model" / "disk_pools.py"
    example = runpy.run_path(str(file))
    weights = {
        state: math.prod(
            math.comb(100, n) * (rate / 0.1) ** n for n, rate in zip(state, example["FAILURE"], strict=True)
        )
        * math.prod(max(1, k / 4) for k in range(sum(state) + 1))
        for state in example["with_at_most"](14, 5, 100)
    }
    exact = sum(weight for state, weight in weights.items() if max(state) > 3) / sum(weights.values())
    for most_failed, width in ((4, 10), (8, 1e-3)):
        chain = {"model": f"{file}:disk_pools", "options": {"most_failed": most_failed}}
        result = compute(chain=chain, observed="few_failed", states="out_of_spares")
        assert result["overall_lower"] <= exact <= result["overall_upper"] <= result["overall_lower"] + width * exact
        assert result["generated"] == math.comb(most_failed + 6, 5)


def test_the_documented_model_travels_to_workers_and_encloses_the_queues_tail(client, write):
    page = (ROOT / "docs" / "censored.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"```\w+\n# (\S+)\n(.*?)```", page, re.DOTALL):
        write(name, text)
    result = riskgrid.run("backlog.toml", "out.zarr", client)
    assert (result.overall_lower <= 0.5**10 * (1 + 1e-12)).all()
    assert (result.overall_upper >= 0.5**10 * (1 - 1e-12)).all()
    assert result.overall_upper.values[-1] == pytest.approx(0.5**10)
