"""Imported by the process that local workers are forked from, and by no other. It must start no thread."""

import contextlib
import ctypes
import gc
import importlib
import os
import signal

from riskgrid.runtime.template import TASK_VARIABLE

_PR_SET_PDEATHSIG = 1


def _load(task: str) -> None:
    import numpy.random
    from distributed.versions import get_versions

    from riskgrid.evaluation.registry import find_task, task_names

    # Workers would otherwise all draw the same numbers from NumPy's global stream.
    os.register_at_fork(after_in_child=numpy.random.seed)
    get_versions()  # imports what a worker reports on
    importlib.import_module("riskgrid.runtime.steps")
    if task in task_names() and (warm_up := find_task(task).warm_up):
        warm_up()


signal.signal(signal.SIGINT, signal.SIG_IGN)
ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))  # a command that needs no worker ends first
os.environ.pop("PYTHONSAFEPATH", None)
gc.disable()
with contextlib.suppress(Exception):  # a worker meets the same fault, and reports it
    _load(os.environ.pop(TASK_VARIABLE))
gc.freeze()
gc.enable()
