"""The keywords that a user's function gets."""

import numpy as np
import pytest

import riskgrid
from riskgrid.evaluation.calls import Call
from riskgrid.evaluation.evaluator import rows_of


@pytest.fixture
def given(write):
    """The one parameter's value at each point, as Python shows it."""

    def values(signature, **study):
        write("model.py", f"def f({signature}): return {{}}")
        plan = riskgrid.plan({"task": "model.py:f", **study})
        call = Call(plan.study, plan.files, plan.grid.keys)
        columns = call.columns(plan.grid, np.arange(plan.points))
        rows = [columns.values()] if plan.study.vectorised else rows_of(columns, plan.points)
        return repr([value for row in rows for value in call.keywords(zip(columns, row, strict=True)).values()])

    return values


@pytest.mark.parametrize(("signature", "seed"), [("seed", "[0]"), ("seed=None", "[0]"), ("seed=7", "[]")])
def test_the_seed_is_0_unless_the_function_has_one_of_its_own(given, signature, seed):
    assert given(signature) == seed


@pytest.mark.parametrize(
    ("signature", "value", "expected"),
    [
        ("n: int", 1e4, "[10000]"),
        ("n: int | None = None", 1e4, "[10000]"),
        ("n=1", 2.0, "[2.0]"),
        ("n=0", True, "[True]"),
        ("n: int", 1e18, "[1e+18]"),
        ("n: 'float | None'", 1, "[1.0]"),
        ("n: float = 1", 2.0, "[2.0]"),
        ("n=0.5", 1, "[1.0]"),
        ("n", 1.0, "[1.0]"),
    ],
)
def test_a_number_fits_the_signature_alike_whether_fixed_or_swept(given, signature, value, expected):
    assert given(signature, parameters={"n": value}) == given(signature, grid={"n": [value]}) == expected


def test_a_point_s_type_does_not_depend_on_its_neighbours(given):
    assert given("n: int", grid={"n": [1.0, 1.5, 2.0]}) == "[1, 1.5, 2]"


@pytest.mark.parametrize(
    ("signature", "axis", "column"),
    [("n: int", [1.0, 2.0], "[1, 2]"), ("n: int", [1.0, 2.5], "[1. , 2.5]"), ("n=1", [1.0, 2.0], "[1., 2.]")],
)
def test_a_vectorised_column_becomes_int64_only_if_annotated_and_whole(given, signature, axis, column):
    assert given(signature, grid={"n": axis}, vectorised=True) == f"[array({column})]"


@pytest.mark.parametrize(("table", "value"), [("parameters", True), ("grid", [True])])
def test_a_boolean_is_refused_for_a_number(given, table, value):
    with pytest.raises(riskgrid.StudyError, match=rf"{table}\.n: expected a number, not true"):
        given("n: float", **{table: {"n": value}})
