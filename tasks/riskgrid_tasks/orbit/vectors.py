"""Vectors as tuples, which compiled code keeps in registers, and the options that all the orbit kernels share."""

from typing import TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Vector: TypeAlias = tuple[float, float, float]
State: TypeAlias = tuple[Vector, Vector]

# No fastmath: a sample must give the same bits in a vector lane as on its own.
kernel = njit(cache=True, nogil=True, error_model="numpy")
# A loop is only vectorised if no call is left in it.
inlined = njit(cache=True, nogil=True, error_model="numpy", forceinline=True)


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def scaled(weight: float, a: Vector) -> Vector:
    return weight * a[0], weight * a[1], weight * a[2]


@inlined
def combined(p: float, a: Vector, q: float, b: Vector) -> Vector:
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@inlined
def load(values: Array, at: int, stride: int) -> State:
    return (
        (values[at], values[at + stride], values[at + 2 * stride]),
        (values[at + 3 * stride], values[at + 4 * stride], values[at + 5 * stride]),
    )


@inlined
def store(values: Array, at: int, stride: int, state: State) -> None:
    values[at], values[at + stride], values[at + 2 * stride] = state[0]
    values[at + 3 * stride], values[at + 4 * stride], values[at + 5 * stride] = state[1]
