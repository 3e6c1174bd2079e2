"""Submitting, watching and stopping."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
from distributed import Client

import riskgrid

GATED = """
    import os, time
    def f(x, gate):
        while x >= 4 and not os.path.exists(gate):
            time.sleep(0.02)
        return {"y": 2 * x}
"""


@pytest.fixture
def study(write, tmp_path):
    """Its first four points finish, and the others wait for the file `gate`."""
    write("model.py", GATED)
    yield write(
        "gated.toml", f'task = "model.py:f"\nparameters.gate = "{tmp_path}/gate"\ngrid.x = {{ range = 8 }}'
    ).name
    (tmp_path / "gate").touch()


def wait_for_a_point():
    deadline = time.monotonic() + 60
    while not list(os.scandir("gated.zarr/status/c") if os.path.isdir("gated.zarr/status/c") else []):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_submitted_work_finishes_with_no_client_and_refuses_a_second_writer(study, client, command, write):
    with Client(client.scheduler.address, set_as_default=False) as own:
        store = riskgrid.submit(study, client=own)
    with pytest.raises(riskgrid.StudyError, match=f"is being written by .*cluster {client.scheduler.address}"):
        riskgrid.run(study, client=client, overwrite=True)
    during = json.loads(command("status", store, "--json").stdout)
    assert during["pending"] >= 4
    assert during["writer"]
    write("gate", "")
    assert "8 done, 0 failed, 0 pending" in command("status", store, "--watch").stdout
    assert riskgrid.open(store).y.values.tolist() == list(range(0, 16, 2))


def test_cancel_keeps_what_is_finished_and_frees_the_workers(study, client, command, write):
    assert command("submit", study, "--cluster", client.scheduler.address).returncode == 0
    wait_for_a_point()
    assert "Cancelled" in command("cancel", "gated.zarr", "--cluster", client.scheduler.address).stdout
    assert "was cancelled" in command("status", "gated.zarr").stdout
    assert 0 < riskgrid.open("gated.zarr").status.sum() <= 4
    for worker in client.nthreads():
        assert client.submit(abs, -1, workers=[worker], pure=False).result(timeout=20) == 1
    write("gate", "")
    assert (riskgrid.run(study, client=client).status == 1).all()
    assert not riskgrid.cancel("gated.zarr")


def test_ctrl_c_keeps_what_is_finished(study):
    arguments = [sys.executable, "-m", "riskgrid", "run", study, "--workers", "1"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        wait_for_a_point()
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert (process.returncode, "Interrupted" in said, "Traceback" in said) == (130, True, False)
    assert riskgrid.open("gated.zarr").status.sum() > 0
    assert not os.listdir("gated.zarr/riskgrid/holds")


def test_a_local_submission_outlives_its_command(study, command, write):
    submitted = command("submit", study, "--cluster", "local", "--workers", 1)
    assert (submitted.returncode, "gated.log" in submitted.stdout) == (0, True)
    write("gate", "")
    assert "8 done" in command("status", "gated.zarr", "--watch").stdout
