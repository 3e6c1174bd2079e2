"""CPU time, which compares work on one core fairly while the machine does other things."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def cpu_timed(work: Callable[[], T], repeats: int = 5) -> tuple[T, list[float]]:
    """The result, and the CPU times of several runs after one that loads the compiled kernels."""
    result, seconds = work(), []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return result, seconds
