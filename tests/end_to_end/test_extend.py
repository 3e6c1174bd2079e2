"""Adding values to an axis."""

import pytest

import riskgrid

MODEL = """
    import os, xarray as xr
    def f(log, a=0, b=0, file=None):
        with open(log, "a") as calls:
            calls.write("x")
        size = 1 + int(a) % 3
        steps = xr.DataArray([a + b] * size, coords={"step": ["p", "q", "r"][:size]})
        return {"y": 10 * a + b + (len(open(file).read()) if file else 0), "steps": steps}
"""
UNIFORM = {"a": {"dist": "uniform", "loc": 0, "scale": 5}}


@pytest.fixture
def grow(sweep, tmp_path):
    """Runs two grids on one store, and gives the number of points that the second computed."""

    def run(first, second, between=lambda: None):
        parameters = {"log": str(tmp_path / "log")}
        sweep(MODEL, first, parameters=parameters)
        (tmp_path / "log").write_text("")
        between()
        grown = sweep(MODEL, second, parameters=parameters)
        computed = len((tmp_path / "log").read_text())
        fresh = sweep(MODEL, second, "fresh.zarr", parameters=parameters)
        assert grown.drop_vars("seconds").identical(fresh.drop_vars("seconds"))
        return computed

    return run


@pytest.mark.parametrize(
    ("first", "second", "new"),
    [
        ({"a": [3, 6], "b": {"range": 40}}, {"a": [0, 3, 4.5, 6, 8], "b": {"range": 50}}, 170),
        ({"a": [1, 2, 3]}, {"a": [3, 1, 2]}, 0),
        ({"a": {"start": 0, "stop": 0.3, "num": 4}}, {"a": {"start": 0, "stop": 0.6, "num": 13}}, 9),
        (
            {"n": {"sample": "sobol", "num": 20, "of": UNIFORM}},
            {"n": {"sample": "sobol", "num": 64, "of": UNIFORM}},
            44,
        ),
    ],
)
def test_only_the_new_points_are_computed_and_the_result_is_a_fresh_runs(grow, first, second, new):
    assert grow(first, second) == new


@pytest.mark.parametrize("labelled", [False, True])
def test_a_table_and_a_folder_can_grow_in_the_middle(grow, write, labelled):
    def files(rows, names):
        write("cases.csv", "case," * labelled + "a,b\n" + "".join(f"c{a}," * labelled + f"{a},7\n" for a in rows))
        for name in names:
            write(f"data/{name}", name)

    files([1, 5], ["a", "ccc"])
    grid = {"case": {"table": "cases.csv"}, "file": {"files": "data/*"}}
    assert grow(grid, grid, lambda: files([1, 2, 5], ["bb"])) == 5


def test_a_changed_row_or_file_is_refused(grow, write):
    write("cases.csv", "case,a\nlow,1\nhigh,2\n")
    write("data/a", "1")
    grid = {"case": {"table": "cases.csv"}, "file": {"files": "data/*"}}
    with pytest.raises(riskgrid.StudyError, match=r"grid.case: drops or changes \['high'\]"):
        grow(grid, grid, lambda: write("cases.csv", "case,a\nlow,1\nhigh,3\nnew,4\n"))
    write("cases.csv", "case,a\nlow,1\nhigh,2\n")
    with pytest.raises(riskgrid.StudyError, match="data/a: its content has changed"):
        grow(grid, grid, lambda: (write("data/a", "2"), write("data/b", "3")))


def test_a_latin_hypercube_cannot_grow(grow):
    with pytest.raises(riskgrid.StudyError, match="Latin hypercube cannot grow"):
        grow(*({"n": {"sample": "lhs", "num": num, "of": UNIFORM}} for num in (4, 8)))
