"""Follows the short excursions, and applies DPY to the rest (Propositions 16 and 17)."""

import numpy as np
from scipy.sparse import csr_array

from riskgrid.errors import InputError
from riskgrid_tasks.markov.censored.blocks import Blocks, Knowledge
from riskgrid_tasks.markov.censored.enclosure import Enclosure, product, returning_through_c


def paths(blocks: Blocks, depth: int = 0) -> Enclosure:
    """DPY(A + B Σ_{i ≤ depth} Dⁱ C, C). A lower bound may stand for D (Proposition 18)."""
    require_paths(blocks.known, "paths", depth)
    certain, unfinished = follow(blocks, depth)
    return returning_through_c(blocks, certain, csr_array((unfinished.sum(axis=1) + blocks.loose)[:, None]))


def require_paths(known: Knowledge, method: str, depth: int) -> None:
    if depth < 0:
        raise InputError(f"depth: is {depth}; give 0 or more")
    known.require(method, "b", "c")
    if depth:
        known.require(f"{method} with a depth above 0", "d or d_lower")


def follow(blocks: Blocks, depth: int) -> tuple[csr_array, csr_array]:
    """The certain part, and the mass of the other excursions by the unobserved state where each was last seen."""
    front = visits = blocks.b
    for _ in range(depth):
        if front.nnz == 0:
            break
        front = product(front, blocks.d)
        visits = visits + front
    # The paper's 1 − (A + BFC)·1 would cancel; this adds up the same mass.
    unfinished = _scaled(visits, blocks.escape) + _scaled(front, blocks.d.sum(axis=1))
    return blocks.a + product(visits, blocks.c), unfinished


def _scaled(matrix: csr_array, by_column: np.ndarray) -> csr_array:
    return csr_array((matrix.data * by_column[matrix.indices], matrix.indices, matrix.indptr), shape=matrix.shape)
