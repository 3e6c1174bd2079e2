"""Run by each local worker as it starts."""

import signal
from typing import Any


def dask_setup(worker: Any) -> None:
    # Ctrl-C reaches every process of the terminal. The client stops the run, once workers have written their points.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
