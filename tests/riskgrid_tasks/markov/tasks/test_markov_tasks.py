import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from riskgrid.errors import InputError
from riskgrid.task import run_in_place
from riskgrid_tasks.markov.tasks import mttf, reach, steady_state

MACHINE = {"matrix": [[-0.01, 0.01], [0.5, -0.5]], "uncertainty": 0.2, "labels": {"down": [1], "init": [0]}}


def run(task, **parameters):
    return run_in_place(task.compute(task.parameters(**parameters)))


def test_a_machine_is_down_between_its_best_and_worst_rates():
    result = run(steady_state.TASK, chain=MACHINE, states="down")
    assert result == pytest.approx({"probability_lower": 0.008 / 0.608, "probability_upper": 0.012 / 0.412})


def test_a_negative_reward_swaps_the_extremes():
    result = run(steady_state.TASK, chain=MACHINE, reward=[0, -1])
    assert result == pytest.approx({"reward_lower": -0.012 / 0.412, "reward_upper": -0.008 / 0.608})


def test_a_machine_fails_after_the_inverse_of_its_rate():
    result = run(mttf.TASK, chain=MACHINE, failed="down")
    assert result == pytest.approx({"mttf_lower": 1 / 0.012, "mttf_upper": 1 / 0.008})


def test_auto_uses_the_upper_bounds_that_muntz_ignores():
    pair = {"matrix": [[0, 1, 0], [10, 0, 1], [0, 0, 0]], "clock": "continuous", "uncertainty": 0.1}
    auto, muntz = (run(mttf.TASK, chain=pair, initial=0, method=method) for method in ("auto", "muntz"))
    assert auto == pytest.approx({"mttf_lower": (2.2 + 9) / 1.1**2, "mttf_upper": (1.8 + 11) / 0.9**2})
    assert muntz["mttf_lower"] < auto["mttf_lower"] / 2


def test_a_target_that_is_also_avoided_counts_as_reached():
    fork = {"lower": [[0, 0.2, 0.5], [0, 1, 0], [0, 0, 1]]}
    result = run(reach.TASK, chain=fork, target=[1], avoid=[1, 2], initial=0)
    assert result == pytest.approx({"probability_lower": 0.2, "probability_upper": 0.5})


def test_a_state_that_may_or_may_not_be_left_has_any_share_of_the_time():
    chain = {"lower": [[0.9, 0], [0, 1]], "upper": [[1, 0.1], [0, 1]]}
    assert_array_equal(list(run(steady_state.TASK, chain=chain).values()), [[0, 0], [1, 1]])


def test_the_parts_of_an_interval_distribution_give_the_same_bits_after_pickling():
    split = steady_state.TASK.compute(steady_state.TASK.parameters(chain=MACHINE))
    assert len(split.parts) > 1
    here, there = run_in_place(split), run_in_place(pickle.loads(pickle.dumps(split)))
    assert_array_equal(list(here.values()), list(there.values()))
    assert_allclose(here["probability_upper"], [0.6 / 0.608, 0.012 / 0.412], rtol=1e-12)


def test_the_parts_of_a_distribution_give_the_same_bits_after_pickling():
    ring = {"lower": (0.9 * np.roll(np.eye(150), 1, axis=1)).tolist()}
    split = steady_state.TASK.compute(steady_state.TASK.parameters(chain=ring))
    assert len(split.parts) > 1
    here, there = run_in_place(split), run_in_place(pickle.loads(pickle.dumps(split)))
    assert_array_equal(list(here.values()), list(there.values()))
    assert_allclose(here["probability_upper"], 0.1 / (1 - 0.9**150), rtol=1e-12)


@pytest.mark.parametrize(
    ("task", "parameters", "message"),
    [
        (steady_state.TASK, {"chain": MACHINE, "states": [0], "reward": [1, 2]}, "keep one"),
        (steady_state.TASK, {"chain": MACHINE, "reward": [1]}, "has 2 states"),
        (steady_state.TASK, {"chain": MACHINE, "states": "dwon"}, "did you mean down"),
        (steady_state.TASK, {"chain": {"matrix": [[1, 0], [0, 1]]}}, "2 closed classes"),
        (mttf.TASK, {"chain": MACHINE}, "no absorbing state"),
        (mttf.TASK, {"chain": MACHINE, "failed": "down", "initial": 2}, "no state 2"),
        (reach.TASK, {"chain": MACHINE, "target": "down", "avoid": [5]}, "avoid: .* no state 5"),
    ],
)
def test_the_check_refuses_before_any_solve(task, parameters, message):
    with pytest.raises(InputError, match=message):
        task.check(task.parameters(**parameters))


def test_importing_the_tasks_does_not_import_numba():
    code = f"import sys, {mttf.__name__}, {reach.__name__}, {steady_state.__name__}; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
