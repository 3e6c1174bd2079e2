"""The axes along which chains propose their steps, and the steps' relative sizes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskgrid_tasks.rare.problem import Floats

# With fewer distinct seeds a dimension, their covariance is mostly noise, and chains would freeze along some axes.
_SEEDS_A_DIMENSION = 2
_SMALLEST_SPREAD = 1e-8
# Across a flat sheet, wider steps than this times its spread are refused more often and mix no better.
_WIDEST_SHAPED = 1.25


@dataclass(frozen=True)
class Shape:
    """Chain i steps along the columns of `axes[kind[i]]`, with the sizes `spread[kind[i]]`.

    The axes are orthonormal, which keeps the standard normal law. None stands for the coordinates' own.
    """

    axes: Floats | None
    spread: Floats
    kind: NDArray[np.intp]

    @classmethod
    def isotropic(cls, chains: int, dimension: int) -> "Shape":
        return cls(None, np.ones((1, dimension)), np.zeros(chains, dtype=np.intp))

    @property
    def first_scale(self) -> float:
        """For conditional sampling, as is the widest."""
        return 0.6 if self.axes is None else _WIDEST_SHAPED

    @property
    def widest_scale(self) -> float:
        return 1.0 if self.axes is None else _WIDEST_SHAPED

    def along_axes(self, rows: Floats) -> Floats:
        return rows.copy() if self.axes is None else _rotate(self.axes.swapaxes(1, 2), self.kind, rows)

    def as_rows(self, coordinates: Floats, chains: NDArray[np.intp]) -> Floats:
        return coordinates if self.axes is None else _rotate(self.axes, self.kind[chains], coordinates)


def shape_of(seeds: Floats, *kinships: NDArray[np.intp]) -> Shape:
    """The eigenbasis of the seeds' covariance, for failure regions that are thin sheets.

    A proposal fitted to a chain's own seed, or to its kin, biases the estimate. So the seeds are halved, by the
    first of `kinships` that leaves enough on both sides, and each half takes its shape from the other.
    """
    for kinship in kinships:
        kind = _halves(kinship)
        others = [seeds.compress(kind != half, axis=0) for half in range(2)]
        if all(_has_enough_distinct(rows) for rows in others):
            variances, axes = np.linalg.eigh([_covariance(rows) for rows in others])
            return Shape(axes, np.sqrt(np.maximum(variances, _SMALLEST_SPREAD**2)), kind)
    return Shape.isotropic(*seeds.shape)


def _has_enough_distinct(rows: Floats) -> bool:
    fewest = _SEEDS_A_DIMENSION * rows.shape[1]
    return any(len(set(some[:, 0].tolist())) > fewest for some in (rows[: 2 * fewest], rows))


def _halves(kinship: NDArray[np.intp]) -> NDArray[np.intp]:
    """0 or 1 for each seed, the same for kin."""
    return (np.cumsum(np.bincount(kinship) > 0)[kinship] - 1) & 1


def _covariance(rows: Floats) -> Floats:
    from riskgrid_tasks.rare.products import apply_to_rows  # numba is slow to import

    centred = rows.T.copy()
    centred -= centred.sum(axis=1, keepdims=True) / len(rows)
    return apply_to_rows(centred, centred) / (len(rows) - 1)


def _rotate(matrices: Floats, kind: NDArray[np.intp], rows: Floats) -> Floats:
    from riskgrid_tasks.rare.products import apply_by_kind

    return apply_by_kind(matrices, kind, rows)
