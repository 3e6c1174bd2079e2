"""A random absorbing chain, on which elimination fills in. Every entry is known to ±10%."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

SUCCESSORS = 5
SPREAD = 0.1


def random_rows(size: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each state's five distinct successors and then the exit, which is the state `size`; and their probabilities."""
    rng = np.random.default_rng(0)
    offsets = np.sort(rng.integers(1, size - SUCCESSORS + 1, (size, SUCCESSORS))) + np.arange(SUCCESSORS)
    exits, weights = rng.uniform(0.005, 0.015, (size, 1)), rng.random((size, SUCCESSORS))
    targets = np.hstack([(np.arange(size)[:, None] + offsets) % size, np.full((size, 1), size)])
    return targets, np.hstack([(1 - exits) * weights / weights.sum(axis=1, keepdims=True), exits])


def random_bounds(size: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The lower and the upper bounds of the transition matrix."""
    targets, probabilities = random_rows(size)
    entries = probabilities.ravel(), (np.repeat(np.arange(size), SUCCESSORS + 1), targets.ravel())
    matrix = sparse.csr_array(entries, shape=(size + 1, size + 1))
    absorbing = sparse.csr_array(([1.0], ([size], [size])), shape=matrix.shape)
    upper = ((1 + SPREAD) * matrix).minimum(1)
    return sparse.csr_array((1 - SPREAD) * matrix + absorbing), sparse.csr_array(upper + absorbing)
