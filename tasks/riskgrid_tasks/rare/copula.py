"""The Gaussian copula: correlated normal scores from independent ones."""

import numpy as np
from numpy.typing import ArrayLike

from riskgrid.errors import InputError
from riskgrid_tasks.rare.problem import Floats

_ROUNDING = 1e-10


def correlation_factor(correlation: ArrayLike, dimension: int) -> Floats:
    """A lower triangular L with L Lᵀ equal to the matrix. A singular one, as with a correlation of 1, is legal."""
    matrix = _checked(correlation, dimension)
    factor = np.zeros_like(matrix)
    for j in range(dimension):
        column = matrix[j:, j] - (factor[j:, :j] * factor[j, :j]).sum(axis=1)
        if column[0] > _ROUNDING**1.5:
            factor[j:, j] = column / np.sqrt(column[0])
    if not np.allclose(factor @ factor.T, matrix, rtol=0, atol=1e-7):
        raise InputError(
            f"correlation: not positive semidefinite (its least eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.3g}), "
            "so no variables can have all these correlations at once; weaken those that contradict each other"
        )
    return factor


def _checked(correlation: ArrayLike, dimension: int) -> Floats:
    wanted = f"correlation: expected {dimension} rows of {dimension} numbers, one for each input and each repeat"
    try:
        matrix = np.array(correlation, dtype=float)
    except ValueError:
        raise InputError(f"{wanted}; its rows are not all lists of numbers of one length") from None
    if matrix.shape != (dimension, dimension):
        raise InputError(f"{wanted}, not shape {matrix.shape}")
    for faulty, rule in (
        (np.diag(~(abs(matrix.diagonal() - 1) <= _ROUNDING)), "the diagonal must be 1; is this a covariance matrix?"),
        (~(abs(matrix) <= 1 + _ROUNDING), "a correlation lies between -1 and 1"),
        (abs(matrix - matrix.T) > _ROUNDING, "the matrix must be symmetric; give both triangles"),
    ):
        if faulty.any():
            row, column = np.argwhere(faulty)[0]
            raise InputError(f"correlation: row {row}, column {column} is {matrix[row, column]:g}, but {rule}")
    return matrix
