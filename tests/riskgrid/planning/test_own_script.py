"""A script that names its own function, which workers get by importing a copy."""

import runpy

import pytest

import riskgrid

START = """
import dataclasses, functools, os, pathlib
import numpy as np
import riskgrid

@dataclasses.dataclass
class Pump:
    rate: float = 1

K, TABLE, WEIGHTS, PUMP, UNREAD, lazy = 1, {"k": [1.0]}, np.array([1, np.nan]), Pump(), 1, None
HERE, FOLDER, RANDOM = pathlib.Path(__file__).parent, os.path.dirname(__file__), np.random.default_rng()
RECORDS, INNER = np.array([(1, np.nan)], "f8,f8"), 1

@functools.cache
def helper():
    return sum(K for _ in "a")

def f(x):
    global lazy
    class Local:
        value = INNER
    lazy = lazy or [HERE, FOLDER, RANDOM, RECORDS, f]
    return {"y": x * helper() * TABLE["k"][0] * WEIGHTS[0] * PUMP.rate}

SHAPE = np.sin

def g(x):
    return K - SHAPE(x[:, 0])

def plan():
    return riskgrid.plan({"task": "script.py:f", "grid": {"x": [1]}})
"""
RARE = "{'task': 'rare.probability', 'parameters': {'limit_state': 'script.py:g', 'inputs': [{'dist': 'norm'}]}}"


@pytest.mark.parametrize(
    ("rest", "name"),
    [
        ("plan()\nK = 2\nplan()", "K"),
        ("for K in (1, 2): plan()", "K"),
        ("if __name__ == '__main__':\n    K = 2\n    plan()", "K"),
        ("plan()\nTABLE['k'].insert(0, 2)\nplan()", "TABLE"),
        ("plan()\nWEIGHTS *= 2\nplan()", "WEIGHTS"),
        ("plan()\nRECORDS['f0'] = 2\nplan()", "RECORDS"),
        ("plan()\nINNER = 2\nplan()", "INNER"),
        ("plan()\nPUMP.rate = 2\nplan()", "PUMP"),
        ("plan()\ndef helper(): return 2\nplan()", "helper"),
        ("plan()\ndef f(x): return {'y': 0}\nplan()", "f"),
        (f"plan()\nK = 2\nriskgrid.plan({RARE})", "K"),
        (f"plan()\nSHAPE = np.cos\nriskgrid.plan({RARE})", "SHAPE"),
    ],
)
def test_a_value_that_workers_would_not_see_is_refused(write, rest, name):
    with pytest.raises(riskgrid.StudyError, match=rf"script\.py: {name} .* parameter"):
        runpy.run_path(str(write("script.py", START + rest)), run_name="__main__")


def test_a_script_may_change_what_its_function_does_not_read(write):
    rest = "plan()\nUNREAD = x = 2\nK = 1\nf(1)\nlast = plan()"
    assert runpy.run_path(str(write("script.py", START + rest)), run_name="__main__")["last"].points == 1
