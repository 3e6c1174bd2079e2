import json
import os
import subprocess
import sys

import pytest
import xarray as xr

STUDY = """
    task = "model.py:f"
    title = "[bold]Inverses"
    [parameters]
    top = 1
    [grid]
    x = [0, 2, 4]
"""


@pytest.fixture
def study(write):
    write("model.py", "def f(x, top): return {'inverse': top / x}")
    return write("inverse.toml", STUDY).name


def test_run_summarises_and_status_groups_the_failures(command, study, client):
    ran = command("run", study, "--set", "top=3", "--cluster", client.scheduler.address)
    assert ran.returncode == 1
    assert all(text in ran.stdout for text in ("[bold]Inverses", "0.75", "2 done, 1 failed", "ZeroDivisionError"))
    assert "3/3 points" in ran.stderr
    assert "\x1b" not in ran.stdout + ran.stderr
    status = json.loads(command("status", "inverse.zarr", "--json").stdout)
    assert (status["done"], status["failed"], status["pending"], status["failures"][0]["first"]) == (2, 1, 0, "x=0")


def test_set_can_replace_an_axis(command, study):
    assert command("run", study, "--set", "x=[5, 10]", "--workers", 1, "--store", "my results").returncode == 0
    assert xr.open_zarr("my results").inverse.values.tolist() == [0.2, 0.1]


def test_plan_describes_the_study_and_writes_nothing(command, study):
    planned = command("plan", study, "--set", "x={ range = 10000000 }")
    assert planned.returncode == 0
    assert all(text in planned.stdout for text in ("10,000,000", "tasks", "inverse", "MB", "time"))
    assert sorted(os.listdir()) == ["inverse.toml", "model.py"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "inverse.toml", "--set", "tpo=1"], "inverse.toml: parameters.tpo: unknown to model.py:f"),
        (["run", "absent.toml"], "absent.toml: no such file"),
        (["run", "model.py"], "model.py: is not valid TOML"),
        (["run", "inverse.toml", "--workers", "0"], "workers"),
        (["rnu"], "run"),
        (["status", "absent.zarr"], "no such store"),
        (["tasks", "markov.mtf"], "did you mean markov.mttf"),
        (["example", "munz"], "did you mean muntz"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(command, study, arguments, message):
    ran = command(*arguments)
    assert ran.returncode == 2
    assert message in ran.stderr
    assert "Traceback" not in ran.stderr
    assert sorted(os.listdir()) == ["inverse.toml", "model.py"]


def test_an_example_never_replaces_a_users_file(command, write):
    mine = write("muntz.toml", "mine")
    assert command("example", "muntz").returncode == 2
    assert mine.read_text() == "mine"


def test_help_imports_no_numerical_package():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "riskgrid", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "cyclopts" in imported
    assert not imported & {"numpy", "dask", "xarray", "zarr", "pydantic"}
