"""Real clusters for tests: starting one, waiting on it, and seeing where it listens."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

RISKGRID = [sys.executable, "-m", "riskgrid"]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.1)
    return found


@contextmanager
def running(*command, **options):
    process = subprocess.Popen(list(map(str, command)), **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def tls_cluster(folder, workers):
    """The process of `riskgrid cluster start`, once it has written folder/profile.toml."""
    with running(*RISKGRID, "cluster", "start", "--folder", folder, "--workers", workers) as process:
        wait_until(lambda: (folder / "profile.toml").exists() or process.poll() is not None)
        assert process.poll() is None
        yield process


def family(pid):
    return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def listening(processes):
    found = set()
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found |= {link.laddr for link in process.net_connections() if link.status == psutil.CONN_LISTEN}
    return found


def worker_settings(client):
    """Each worker's threads, whether it has a nanny, numba's threads, and Dask's threshold for pausing."""

    def look(dask_worker):
        import os

        pause = dask_worker.memory_manager.memory_pause_fraction
        return dask_worker.state.nthreads, bool(dask_worker.nanny), os.environ["NUMBA_NUM_THREADS"], pause

    return [tuple(found) for found in client.run(look).values()]
