"""The functions that the engine's benchmarks sweep."""

import time


def plane(a: float, b: float, c: float) -> dict[str, float]:
    return {"total": a + b + c, "product": a * b * c, "gap": a - b}


def plane_as_tuple(a: float, b: float, c: float) -> tuple[float, float, float]:
    """The form that xyzpy takes fastest."""
    return a + b + c, a * b * c, a - b


def busy(x: int) -> dict[str, float]:
    """Keeps a core busy for 10 ms of its own time."""
    until = time.thread_time() + 0.01
    while time.thread_time() < until:
        pass
    return {"y": x}
