"""Bounds on where a chain is after some steps or time, and on where it will be absorbed.

Propositions 1 and 2 of Aït-Salaht, Fourneau and Pekergin, "Computing bounds of the MTTF for a set of Markov chains".
With x = x₀·Lᵏ, the mass 1 − ‖x‖ could be anywhere. Here it flows into an added state, so it is a sum and not a
difference, and a precise chain leaves exactly none.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from riskgrid.errors import InputError
from riskgrid_tasks.markov.bounds import Bounds
from riskgrid_tasks.markov.chain import Chain
from riskgrid_tasks.markov.transitions import ROW_SUM_TOLERANCE
from riskgrid_tasks.markov.uniformised import Uniformised

Floats = NDArray[np.float64]
MAX_DENSE_STATES = 5000
MAX_SPARSE_STEPS = 10**7
_SERIES_TERMS = 16


@dataclass(frozen=True)
class Transient:
    probability: Bounds[Floats]
    absorption: Bounds[Floats]


def transient_bounds(chain: Chain, initial: int | ArrayLike, duration: float) -> Transient:
    """`duration` is in steps, or in the time unit of the rates.

    `initial` is a state, or lower bounds on the probability of starting in each.
    """
    if not 0 <= duration < math.inf or not (chain.continuous or duration == int(duration)):
        raise InputError(f"the duration must be 0 or more, and for a discrete chain whole steps, not {duration}")
    step = Uniformised.of(chain)
    matrix = sparse.block_array([[step.lower, sparse.csr_array(step.slack[:, None])], [None, sparse.eye_array(1)]])
    reached = _propagate(
        sparse.csr_array(matrix), starting_mass(chain, initial), duration * step.rate, chain.continuous
    )
    x, lost = np.minimum(reached[:-1], 1), reached[-1]
    absorbed = np.where(chain.absorbing, x, 0)
    may_absorb = np.diff(chain.lower.indptr) == 0
    undecided = lost + x[~chain.absorbing].sum()
    return Transient(
        Bounds(x, np.minimum(x + lost, 1)),
        Bounds(absorbed, np.where(may_absorb, np.minimum(absorbed + undecided, 1), 0)),
    )


def starting_mass(chain: Chain, initial: int | ArrayLike) -> Floats:
    """Over the states, and then what is not assigned to any."""
    if isinstance(initial, int | np.integer):
        return np.eye(1, chain.size + 1, chain.initial_state(int(initial)))[0]
    given = np.asarray(initial, dtype=float)
    if given.shape != (chain.size,) or not (given >= 0).all() or given.sum() > 1 + ROW_SUM_TOLERANCE:
        raise InputError(f"initial: give one state, or {chain.size:,} probabilities that sum to at most 1")
    return np.append(given, 0 if given.sum() > 1 - 1e-15 * chain.size else 1 - given.sum())


def _propagate(matrix: sparse.csr_array, start: Floats, steps: float, poisson: bool) -> Floats:
    if not steps:
        return start
    size = len(start)
    stepping = (steps + (40 * math.sqrt(steps) + 200 if poisson else 0)) * (5e-6 + 2e-9 * matrix.nnz)
    squaring = (math.log2(steps + size) + (_SERIES_TERMS if poisson else 0)) * (2e-5 + 1e-10 * size**3)
    fits = size - 1 <= MAX_DENSE_STATES  # the state that takes the slack is not one of the chain's
    if fits and (squaring < stepping or steps > MAX_SPARSE_STEPS) and steps < math.inf:
        return _by_squaring(matrix.toarray(), start, steps, poisson)
    if steps > MAX_SPARSE_STEPS:
        raise InputError(
            f"this needs {steps:.3g} steps, over the limit of {MAX_SPARSE_STEPS:,} for a chain of more than "
            f"{MAX_DENSE_STATES:,} states; shorten the time, or use markov.steady_state or markov.reach"
        )
    return _by_stepping(sparse.csr_array(matrix.T), start, *(_poisson(steps) if poisson else (int(steps), np.ones(1))))


def _by_stepping(transposed: sparse.csr_array, x: Floats, first: int, weights: Floats) -> Floats:
    for _ in range(first):
        x = transposed @ x
    total = weights[0] * x
    for weight in weights[1:]:
        x = transposed @ x
        total += weight * x
    return total / total.sum()


def _poisson(mean: float) -> tuple[int, Floats]:
    """The first count and the weights from it on, out to their underflow, so that rare states keep their digits."""
    mode, reach = int(mean), int(40 * math.sqrt(mean)) + 200
    first = max(0, mode - reach)
    below, above = np.cumprod(np.arange(mode, first, -1) / mean), np.cumprod(mean / np.arange(mode + 1, mode + reach))
    weights = np.concatenate([below[::-1], [1], above[above > 0]])
    return first, weights / weights.sum()


def _by_squaring(power: Floats, x: Floats, steps: float, poisson: bool) -> Floats:
    count = int(steps)
    if poisson:
        # So many slices that one seldom holds two jumps, even on the way to the farthest state.
        count = 2 ** math.ceil(math.log2(4 * (steps + len(x))))
        jump, term = power * math.ldexp(steps, 1 - count.bit_length()), np.eye(len(x))
        power = term.copy()
        for order in range(1, _SERIES_TERMS):
            term = term @ jump / order
            power += term
    while count:
        # A row that drifted from 1 by a rounding error would have that error doubled by every squaring.
        power /= power.sum(axis=1, keepdims=True)
        if count & 1:
            x = x @ power
        count >>= 1
        power = power @ power if count else power
    return x
