"""Run by `make test-slurm`. The file's name keeps it out of `make test`."""

import os
import subprocess
from pathlib import Path

import pytest

import riskgrid
from riskgrid.clusters.catalogue import shipped_profiles
from riskgrid.clusters.connect import connect
from tests.running_cluster import family, listening, wait_until, worker_settings

MODEL = """
    import os, time

    def f(x, pause):
        job = int(os.environ.get("SLURM_JOB_ID", 0))
        time.sleep(pause if job else 0)
        return {"square": x * x, "job": job}
"""


@pytest.fixture
def profile(slurm, write):
    """The shipped profile, cut to this node."""
    text = shipped_profiles()["slurm"].read_text().replace("cores = 4", "cores = 2").replace("8GiB", "2GiB")
    text = text.replace("maximum_jobs = 8", "maximum_jobs = 2")
    return write("site.toml", f'{text}host = "127.0.0.1"\nfolder = "my jobs 100%j"\n')


def write_study(write, points, pause):
    write("model.py", MODEL)
    write("study.toml", f'task = "model.py:f"\nparameters.pause = {pause}\ngrid.x = {{ range = {points} }}')


def test_a_run_grows_to_two_jobs_and_leaves_none(profile, jobs, write, command):
    write_study(write, 100, 0.5)
    ran = command("run", "study.toml", "--cluster", profile)
    assert (ran.returncode, ran.stderr.count("Traceback")) == (0, 0), ran.stderr
    found = riskgrid.open("study.zarr")
    assert (found.square == found.x**2).all()
    assert len(set(found.job.values) - {0}) == 2
    assert len(list(Path("my jobs 100%j").rglob("*.log"))) == 2
    wait_until(lambda: not jobs())


def test_a_submitted_study_finishes_after_the_command_has_exited(profile, jobs, write, command):
    write_study(write, 10, 0.2)
    submitted = command("submit", "study.toml", "--cluster", profile)
    assert submitted.returncode == 0, submitted.stderr
    wait_until(lambda: Path("study.zarr/zarr.json").exists() and (riskgrid.open("study.zarr").status == 1).all())
    assert riskgrid.open("study.zarr").job.values.all()
    wait_until(lambda: not jobs() and not list(Path().rglob("*.pem")))


def test_workers_use_tls_on_127_0_0_1_and_an_ended_job_is_replaced(slurm, profile, jobs):
    profile.write_text(profile.read_text().replace("maximum_jobs = 2", "maximum_jobs = 1"))
    with connect(str(profile)) as client:
        client.wait_for_workers(2, timeout=60)
        assert worker_settings(client) == [(1, True, "1", False)] * 2
        first = set(client.nthreads())
        assert all(address.startswith("tls://") for address in first)
        nannies = set(client.run(os.getppid).values())
        processes = [process for pid in (os.getpid(), *nannies) for process in family(pid)]
        assert {daemon.pid for daemon in slurm} <= {process.pid for process in processes}
        assert {address.ip for address in listening(processes)} == {"127.0.0.1"}
        subprocess.run(["scancel", *jobs()], check=True)
        wait_until(lambda: len(set(client.nthreads()) - first) == 2)
    wait_until(lambda: not jobs())


def test_an_unknown_partition_is_refused_in_slurm_s_words(profile):
    profile.write_text(profile.read_text() + 'queue = "nowhere"')
    with pytest.raises(riskgrid.StudyError, match="invalid partition"), connect(str(profile)):
        pass


def test_a_job_that_cannot_start_python_shows_its_log(profile):
    profile.write_text(profile.read_text() + 'python = "/no/python"')
    with pytest.raises(riskgrid.StudyError, match="/no/python: No such file"), connect(str(profile)):
        pass
