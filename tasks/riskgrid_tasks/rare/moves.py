"""The compiled parts of one step of many chains. Each treats a chain alike in any batch."""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from riskgrid_tasks.rare.problem import Floats

_ACCEPTANCE = 0.44
_kernel = njit(cache=True, nogil=True, error_model="numpy")


@_kernel
def conditional_candidates(
    position: Floats, normal: Floats, step: int, sigma: Floats, group: NDArray[np.intp], kind: NDArray[np.intp]
) -> Floats:
    """Conditional sampling, after Papaioannou, Betz, Zwirglmaier and Straub: it keeps the normal law as it is.

    `sigma` is by group, kind and axis; a single axis stands for all.
    """
    sigma = np.minimum(sigma, 1.0)
    rho, candidate = np.sqrt(1 - sigma * sigma), np.empty(position.shape)
    for chain in range(len(position)):
        g, k = group[chain], kind[chain]
        if sigma.shape[2] == 1:
            width, kept = sigma[g, k, 0], rho[g, k, 0]
            for j in range(position.shape[1]):
                candidate[chain, j] = width * normal[chain, step, j] + kept * position[chain, j]
        else:
            for j in range(position.shape[1]):
                candidate[chain, j] = sigma[g, k, j] * normal[chain, step, j] + rho[g, k, j] * position[chain, j]
    return candidate


@_kernel
def accept(
    tried: NDArray[np.intp],
    ceiling: float,
    offered: tuple[Floats, Floats, Floats],
    state: tuple[Floats, Floats, Floats],
    group: NDArray[np.intp],
) -> NDArray[np.intp]:
    """Moves the tried chains whose offers are below the ceiling, and counts them by group.

    Both triples hold positions along the proposal's axes, the same as rows, and their values.
    """
    (candidate, proposed, found), (position, rows, values) = offered, state
    moved = np.zeros(group[-1] + 1, dtype=np.intp)
    for index, chain in enumerate(tried):
        if found[index] < ceiling:
            for j in range(position.shape[1]):
                position[chain, j] = candidate[index, j]
            for j in range(position.shape[1]):
                rows[chain, j] = proposed[index, j]
            values[chain] = found[index]
            moved[group[chain]] += 1
    return moved


@_kernel
def adapt(
    scales: Floats, moved: NDArray[np.intp], edges: NDArray[np.intp], active: int, size: int, lag: float, widest: float
) -> None:
    """Widens the steps of each group that moved more often than is best, and narrows the others'."""
    for g in range(len(scales)):
        stepped = min(edges[g + 1], active) - edges[g]
        if stepped > 0:
            scales[g] = min(scales[g] * math.exp((moved[g] - _ACCEPTANCE * stepped) / size / lag), widest)
