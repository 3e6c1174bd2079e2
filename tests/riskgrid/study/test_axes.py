import numpy as np
import pytest

import riskgrid


@pytest.fixture
def axis(write):
    write("model.py", "def f(**anything): return {'y': 0}")
    return lambda spec: riskgrid.plan({"task": "model.py:f", "grid": {"x": spec}}).grid.axes[0]


def test_linear_values_are_the_decimals_a_person_types(axis):
    assert axis({"start": 0, "stop": 0.2, "num": 21}).labels.tolist() == [float(f"0.{i:02}") for i in range(21)]
    assert axis({"start": 3e-30, "stop": -1e-30, "num": 5}).labels.tolist() == [3e-30, 2e-30, 1e-30, 0, -1e-30]


def test_log_values_are_the_decimals_a_person_types(axis):
    spec = {"start": 3e-9, "stop": 300, "num": 12, "scale": "log"}
    assert axis(spec).labels.tolist() == [float(f"3e{power}") for power in range(-9, 3)]


def test_a_count_may_be_written_as_a_float(axis):
    assert axis({"range": 1e1}).labels.tolist() == list(range(10))


def test_files_are_sorted_and_labelled_by_name_unless_names_repeat(axis, write):
    for name in ("a/2.txt", "a/1.txt", "b/1.txt"):
        write(name, name)
    assert axis({"files": "a/*.txt"}).labels.tolist() == ["1.txt", "2.txt"]
    assert axis({"files": "*/1.txt"}).labels.tolist() == ["a/1.txt", "b/1.txt"]


@pytest.mark.parametrize("design", ["lhs", "sobol"])
def test_a_design_puts_one_draw_in_each_stratum(axis, design):
    of = {"a": {"dist": "uniform", "loc": 0, "scale": 16}, "b": {"dist": "expon", "mean": 2}}
    columns = axis({"sample": design, "num": 16, "seed": 3, "of": of}).columns
    assert sorted(columns["a"].astype(int)) == list(range(16))
    assert sorted((16 * -np.expm1(-columns["b"] / 2)).astype(int)) == list(range(16))


def test_an_unquoted_dotted_key_is_one_axis(write):
    write("model.py", "def f(pump): return {'y': 0}")
    assert riskgrid.plan(write("s.toml", 'task = "model.py:f"\n[grid]\npump.rate = [1, 2]')).sizes == {"pump_rate": 2}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ([1, 2, 1.0], "grid.x: the value 1.0 is repeated"),
        ([], "empty"),
        ([1, "a"], "mixes"),
        ([True, 2], "mixes"),
        ([[1, 2]], "dotted key"),
        ([float("nan")], "nan"),
        (3, r"move 3 to \[parameters\]"),
        ({"start": 1, "stop": 1, "num": 3}, "repeated"),
        ({"start": 0, "stop": 1, "num": 3, "scale": "log"}, "cross 0"),
        ({"start": 0, "stop": 1, "nmu": 3}, "grid.x.nmu: unknown; did you mean num"),
        ({"start": 0, "stop": 1, "num": 2.5}, "grid.x.num: expected a whole number, not 2.5"),
        ({"start": 0, "stop": 1}, "grid.x.num: missing"),
        ({"rnage": 3}, "did you mean range"),
        ({"range": 10**12}, "over the limit"),
        ({"files": "*.cdm"}, r"no file matches \*.cdm"),
        ({"table": "cases.csv"}, "cases.csv: no such file"),
    ],
)
def test_a_bad_axis_is_refused_with_its_key(axis, spec, message):
    with pytest.raises(riskgrid.StudyError, match=message):
        axis(spec)
