"""The stabilised biconjugate gradients of van der Vorst, "Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG
for the solution of nonsymmetric linear systems". It promises nothing: `checked` judges what it returns.

Its sums run in a fixed order, outside BLAS, so that the bits do not depend on a worker's threads.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

_MOST_STEPS = 2000


@njit(cache=True, nogil=True, error_model="numpy")
def approximate(
    starts: NDArray[np.uint32],
    columns: NDArray[np.uint32],
    values: NDArray[np.float64],
    vector: NDArray[np.float64],
    reduction: float,
) -> NDArray[np.float64]:
    """An x with x − M x near `vector`, whose largest entry should be about 1. M is given by compressed rows."""
    size = len(vector)
    x, r, p = np.zeros(size), vector.copy(), vector.copy()
    v, t, shadow = np.empty(size), np.empty(size), np.empty(size)
    rho = goal = 0.0
    for i in range(size):
        shadow[i] = 0.5 + (i * 0.6180339887498949) % 1  # the usual choice, `vector`, breaks down where that is sparse
        rho += shadow[i] * r[i]
        goal += (reduction * r[i]) ** 2

    for _ in range(_MOST_STEPS):
        along = 0.0
        for i in range(size):
            total = p[i]
            for entry in range(starts[i], starts[i + 1]):
                total -= values[entry] * p[columns[entry]]
            v[i] = total
            along += shadow[i] * total
        alpha = rho / along
        if not np.isfinite(alpha):
            break
        for i in range(size):
            x[i] += alpha * p[i]
            r[i] -= alpha * v[i]

        overlap = length = 0.0
        for i in range(size):
            total = r[i]
            for entry in range(starts[i], starts[i + 1]):
                total -= values[entry] * r[columns[entry]]
            t[i] = total
            overlap += total * r[i]
            length += total * total
        omega = overlap / length
        if not np.isfinite(omega):
            break
        previous, rho, left = rho, 0.0, 0.0
        for i in range(size):
            x[i] += omega * r[i]
            r[i] -= omega * t[i]
            rho += shadow[i] * r[i]
            left += r[i] * r[i]
        if left <= goal:
            break
        beta = rho / previous * alpha / omega
        for i in range(size):
            p[i] = r[i] + beta * (p[i] - omega * v[i])
    return x
