"""Starts the process that local workers are forked from, so that their imports are made once, and early.

It is multiprocessing's fork server, of which a process has only one, and its workers inherit the environment as it
is now. So the command line uses it, and the Python interface does not.
"""

import os
import sys
from multiprocessing import forkserver

TASK_VARIABLE = "RISKGRID_TEMPLATE_TASK"
# Dask caps the threads of BLAS, but not numba's.
WORKER_ENVIRONMENT = {"NUMBA_NUM_THREADS": "1"}
# Under Dask's own threshold, every large array is given back to the system and faulted in again. These are glibc's.
ALLOCATOR_ENVIRONMENT = {"MALLOC_TRIM_THRESHOLD_": str(2**26), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
_AS_DASK_SETS = {"OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

_is_started = False


def start(task: str = "") -> None:
    """Returns at once. A registered `task` is made ready too."""
    global _is_started
    if sys.platform != "linux":  # elsewhere, system libraries may not survive a fork
        return
    own = dict(os.environ)
    # As in Dask, the user's own values go first.
    os.environ.update(ALLOCATOR_ENVIRONMENT | _AS_DASK_SETS | own | WORKER_ENVIRONMENT)
    # The safe path keeps a user's `queue.py` from standing in for Python's.
    os.environ.update({TASK_VARIABLE: task, "PYTHONHASHSEED": "6640", "PYTHONSAFEPATH": "1"})
    try:
        forkserver.set_forkserver_preload(["riskgrid.runtime.template_program"])
        forkserver.ensure_running()
        _is_started = True
    except OSError:
        pass  # as where the temporary folder's path is too long for a socket; workers then start afresh
    finally:
        os.environ.clear()
        os.environ.update(own)


def serves(environment: dict[str, object]) -> bool:
    """Whether it runs, with the environment that Dask is set to give a worker before it starts."""
    wanted = {name: str(value) for name, value in environment.items()}
    return _is_started and wanted == ALLOCATOR_ENVIRONMENT | _AS_DASK_SETS
