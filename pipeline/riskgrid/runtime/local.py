"""The default cluster: worker processes on this machine, listening on 127.0.0.1 alone."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

WORKER_SETTINGS = {
    # Workers hold next to no Dask data, so there is nothing to spill, and one that paused would never go on.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.worker.profile.enabled": False,
}
# Dask caps the threads of BLAS, but not numba's.
WORKER_ENVIRONMENT = {"NUMBA_NUM_THREADS": "1"}
# Dask closes a nanny for good if its worker is away 15 s after a death, even if that is for a later restart.
_KEEP_NANNIES = {"distributed.deploy.lost-worker-timeout": "1000d"}


@contextmanager
def local_client(workers: int | None = None) -> Iterator[Client]:
    with (
        main_module_hidden(),
        dask.config.set({**WORKER_SETTINGS, **_KEEP_NANNIES}),
        LocalCluster(
            n_workers=workers or CPU_COUNT,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            preload=["riskgrid.runtime.preload"],
            # Two deaths under one task are enough to send its points to a child process.
            scheduler_kwargs={"allowed_failures": 1},
            silence_logs=logging.CRITICAL,
            env=WORKER_ENVIRONMENT,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def main_module_hidden() -> Iterator[None]:
    """Keeps spawned workers from running the user's script again. It must last, as a restart spawns too."""
    main = vars(sys.modules["__main__"])
    hidden: dict[str, object] = {name: main.pop(name) for name in ("__file__", "__spec__") if name in main}
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(hidden)
