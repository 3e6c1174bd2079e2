"""A matrix product that gives a row the same bits in any batch."""

import numpy as np

from riskgrid_tasks.rare.problem import Floats


def apply_to_rows(matrix: Floats, rows: Floats) -> Floats:
    """`rows @ matrix.T`, but not through BLAS, whose order of summation depends on the number of rows."""
    return np.einsum("ij,kj->ik", np.ascontiguousarray(rows), np.ascontiguousarray(matrix))
