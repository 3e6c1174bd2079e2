"""The pools model: two pools of k units each, in discrete time.

State (i, j), numbered i·k + j, counts the failed units of each pool, below k. A step fails a unit with probability
0.05(k − i)/k or 0.03(k − j)/k, and repairs one with 0.4i/k or 0.4j/k. A unit's failure brings the system down with
probability 1e-5, or surely if it is its pool's last. Failure probabilities are known to ±10%, and the self-loop takes
the rest.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

FATAL = 1e-5
SPREAD = 0.1


def pools_lower_bounds(k: int) -> sparse.csr_array:
    """The lower bounds of the transition matrix, with a system failure returning to the start."""
    return _bound(k, -SPREAD, down=0)


def absorbing_pools_bounds(k: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The lower and the upper bounds, with a system failure leading to the added state k², which absorbs."""
    return _bound(k, -SPREAD, down=k * k), _bound(k, SPREAD, down=k * k)


def muntz_study(lower: sparse.csr_array, file: Path) -> dict[str, Any]:
    """Writes the chain, and gives the study of all its Muntz bounds."""
    sparse.save_npz(file, lower)
    return {"task": "markov.steady_state", "parameters": {"chain": {"lower": str(file)}, "method": "muntz"}}


def _bound(k: int, spread: float, down: int) -> sparse.csr_array:
    state, size = np.arange(k * k), max(k * k, down + 1)
    moves = []
    stay = np.ones(k * k)
    for failed, stride, rate in ((state // k, k, 0.05), (state % k, 1, 0.03)):
        failure, repair = rate * (k - failed) / k, 0.4 * failed / k
        fatal = np.where(failed == k - 1, 1.0, FATAL)
        moves += [
            (state + stride, (1 + spread) * failure * (1 - fatal)),
            (np.full_like(state, down), (1 + spread) * failure * fatal),
            (state - stride, repair),
        ]
        stay -= (1 - spread) * failure + repair
    moves.append((state, stay))

    targets, probabilities = (np.concatenate(column) for column in zip(*moves, strict=True))
    sources, real = np.tile(state, len(moves)), probabilities > 0
    matrix = sparse.csr_array((probabilities[real], (sources[real], targets[real])), shape=(size, size))
    return sparse.csr_array(matrix + sparse.diags_array((np.arange(size) == k * k).astype(float)))
