"""Matrix products that give a row the same bits in any batch. BLAS sums in an order that depends on the batch."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from riskgrid_tasks.lanes import filled, load_row, store_row
from riskgrid_tasks.rare.problem import Floats

_WIDTH = 16


def apply_to_rows(matrix: Floats, rows: Floats) -> Floats:
    """`rows @ matrix.T`."""
    return apply_by_kind(matrix[None], np.zeros(len(rows), np.intp), rows)


def apply_by_kind(matrices: Floats, kind: NDArray[np.intp], rows: Floats) -> Floats:
    """Row i times the transpose of `matrices[kind[i]]`."""
    count, height, width = matrices.shape
    if rows.shape != (len(kind), width):
        raise ValueError(f"expected {len(kind)} rows of {width} numbers, not the shape {rows.shape}")
    padded = np.zeros((count, -(-height // _WIDTH) * _WIDTH, width))
    padded[:, :height] = matrices
    strips = np.ascontiguousarray(padded.reshape(-1, _WIDTH, width).swapaxes(1, 2)).reshape(-1, _WIDTH)
    products = np.empty((len(rows), padded.shape[1]))
    _multiply(strips, kind, np.ascontiguousarray(rows, dtype=float), products)
    return np.ascontiguousarray(products[:, :height])


@njit(cache=True, nogil=True, fastmath={"contract"})
def _multiply(strips: Floats, kind: NDArray[np.intp], rows: Floats, products: Floats) -> None:
    """A strip is `_WIDTH` rows of a matrix, transposed, so that their sums run side by side."""
    width, count, out = rows.shape[1], products.shape[1] // _WIDTH, products.reshape(-1, _WIDTH)
    for i in range(len(rows)):
        for strip in range(count):
            first, total = (kind[i] * count + strip) * width, filled(0.0, _WIDTH)
            for j in range(width):
                total = total + rows[i, j] * load_row(strips, first + j, _WIDTH)
            store_row(out, i * count + strip, total)
