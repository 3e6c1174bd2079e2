"""Equation 1.3 for the whole distribution: the extremes over s of π^s, the steady state with all slack sent to s.

π^s is row s of N = (diag(L·1 + α) − L)⁻¹ over its sum t_s, so all n columns share one factorisation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse

from riskgrid_tasks.lanes import filled, greatest, least, load_row, store_row
from riskgrid_tasks.markov.bounds import Bounds
from riskgrid_tasks.markov.elimination.factor import Factor
from riskgrid_tasks.markov.elimination.solves import Triangle, solve_left, solve_right
from riskgrid_tasks.markov.elimination.wide import Wide
from riskgrid_tasks.markov.solver import Solver

Extremes: TypeAlias = Bounds[NDArray[np.float64]]

WIDTH = 32  # columns solved at once: half of AVX2's registers
_MOST_PARTS = 32
# An underflow in floats costs at most 5e-324, and N magnifies it by at most the longest time times the fastest rate.
# Below this limit, a billion of them leave every probability above 1e-270 untouched.
_MOST_MAGNIFICATION = 1e30
# Subnormal floats are slow, so the solve carries its probabilities times this. The limit above rules out overflow.
_SCALE = 2.0**900


@dataclass(frozen=True)
class ColumnParts:
    """Independent parts that cover all the columns, and a rough guess at their total time."""

    parts: Sequence[Callable[[], Extremes]]
    seconds: float


@dataclass(frozen=True)
class _FloatFactor:
    """A factor laid out for the block solve, with L by columns, and the scaled 1/t_s that normalise each π^s."""

    order: NDArray[np.intp]
    upper: Triangle
    lower_transposed: Triangle
    pivots: NDArray[np.float64]
    weights: NDArray[np.float64]


def spans_of(size: int, block: int) -> list[range]:
    """Divides the states into parts of whole blocks. The division depends on their number alone."""
    width = block * -(-size // (block * _MOST_PARTS))
    return [range(first, min(first + width, size)) for first in range(0, size, width)]


def split_solves(solver: Solver) -> ColumnParts:
    """Divides the columns into parts, which iterate if a first column shows that iteration serves."""
    size = len(solver.exits)
    if solver.iterates:
        solver.left(np.arange(size) == 0)
    if solver.eliminates:
        return split_columns(solver.factor)
    parts = [partial(_wide_extremes, solver.left, size, span) for span in spans_of(size, WIDTH)]
    return ColumnParts(parts, size * solver.rates.nnz * 2e-7)


def split_columns(factor: Factor) -> ColumnParts:
    """Divides the columns into parts that share a factor."""
    size = len(factor.pivots)
    spans = spans_of(size, WIDTH)
    operations = size * (size + len(factor.lower))

    time, pivots = solve_right(factor, np.ones(size)).floats(), _floats(factor.pivots)
    fastest = max(1.0, float(pivots.max()), float(_floats(factor.lower).max(initial=0)))
    if max(1.0, float(time.max())) * fastest > _MOST_MAGNIFICATION:
        solve = partial(solve_left, factor)
        return ColumnParts([partial(_wide_extremes, solve, size, span) for span in spans], operations * 1e-8)

    pattern = factor.pattern
    lower = sparse.csr_array((_floats(factor.lower), pattern.lower_columns, pattern.lower_starts), (size, size)).tocsc()
    shared = _FloatFactor(
        order=pattern.order,
        upper=(pattern.upper_starts, pattern.upper_columns, _floats(factor.upper)),
        lower_transposed=(lower.indptr.astype(np.uint32), lower.indices.astype(np.uint32), lower.data),
        pivots=pivots,
        weights=_SCALE / time[pattern.order],
    )
    return ColumnParts([partial(_float_extremes, shared, span) for span in spans], operations * 2e-10)


def merge_extremes(parts: Sequence[Extremes]) -> Extremes:
    lower, upper = parts[0].lower, parts[0].upper
    for part in parts[1:]:
        lower, upper = np.minimum(lower, part.lower), np.maximum(upper, part.upper)
    return Bounds(np.minimum(lower, 1.0), np.minimum(upper, 1.0))


def _floats(values: NDArray[Any]) -> NDArray[np.float64]:
    return Wide(values).floats() if np.iscomplexobj(values) else values


def _wide_extremes(solve: Callable[[NDArray[Any]], Wide], size: int, span: range) -> Extremes:
    lower, upper = np.ones(size), np.zeros(size)
    for s in span:
        time = solve(np.arange(size) == s)
        distribution = (time / time.sum()).floats()
        lower, upper = np.minimum(lower, distribution), np.maximum(upper, distribution)
    return Bounds(lower, upper)


def _float_extremes(factor: _FloatFactor, span: range) -> Extremes:
    extremes = np.empty((2, len(factor.order)))
    extremes[:, factor.order] = _solve_blocks(
        factor.upper, factor.lower_transposed, factor.pivots, factor.weights, span.start, span.stop
    )
    return Bounds(extremes[0] / _SCALE, extremes[1] / _SCALE)


@njit(cache=True, nogil=True, error_model="numpy")
def _solve_blocks(
    upper: Triangle,
    lower_transposed: Triangle,
    pivots: NDArray[np.float64],
    weights: NDArray[np.float64],
    first: int,
    stop: int,
) -> NDArray[np.float64]:
    """Solves for a block of columns at once. They lie innermost, so each entry of the factor drives vector code."""
    size = len(pivots)
    x = np.empty((size, WIDTH))
    reached = np.empty(size, np.bool_)
    extremes = np.zeros((2, size))
    extremes[0] = np.inf
    starts, sources, rates = lower_transposed

    for block in range(first, stop, WIDTH):
        reached[:] = False
        for s in range(block, min(block + WIDTH, stop)):
            reached[s] = True
            store_row(x, s, filled(0.0, WIDTH))
        for c in range(WIDTH):
            s = min(block + c, stop - 1)  # a short block repeats its last column
            x[s, c] = weights[s]
        _spread_forward(x, reached, upper, block)

        for step in range(size):
            k = np.uint32(size - 1 - step)  # unsigned, which spares the checks for a negative index
            row = load_row(x, k, WIDTH) if reached[k] else filled(0.0, WIDTH)
            start, end = starts[k], starts[k + 1]
            # Backwards, so that the row just finished is needed last.
            for before in range(end - start):
                entry = np.uint32(end - 1 - before)
                row = row + rates[entry] * load_row(x, sources[entry], WIDTH)
            row = (1 / pivots[k]) * row
            store_row(x, k, row)
            extremes[0, k], extremes[1, k] = min(extremes[0, k], least(row)), max(extremes[1, k], greatest(row))
    return extremes


@njit(cache=True, nogil=True)
def _spread_forward(x: NDArray[np.float64], reached: NDArray[np.bool_], upper: Triangle, first: int) -> None:
    """x ← x (I − P)⁻¹. Most rows stay zero; those are neither read nor written."""
    starts, targets, probabilities = upper
    for k in range(first, len(reached)):
        if not reached[k]:
            continue
        row = load_row(x, k, WIDTH)
        for entry in range(starts[k], starts[k + 1]):
            j, share = targets[entry], probabilities[entry] * row
            store_row(x, j, load_row(x, j, WIDTH) + share if reached[j] else share)
            reached[j] = True
