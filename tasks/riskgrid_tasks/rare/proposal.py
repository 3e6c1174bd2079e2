"""The axes along which chains propose their steps, and the steps' relative sizes."""

from dataclasses import dataclass

import numpy as np

from riskgrid_tasks.rare.problem import Floats
from riskgrid_tasks.rare.products import apply_to_rows

# With fewer distinct seeds a dimension, their covariance is mostly noise, and chains would freeze along some axes.
_SEEDS_A_DIMENSION = 3
_SMALLEST_SPREAD = 1e-8


@dataclass(frozen=True)
class Shape:
    """The columns of `axes` are orthonormal, which keeps the standard normal law. None is the identity."""

    axes: Floats | None
    spread: Floats

    def along_axes(self, rows: Floats) -> Floats:
        return rows.copy() if self.axes is None else apply_to_rows(self.axes.T, rows)

    def as_rows(self, coordinates: Floats) -> Floats:
        return coordinates if self.axes is None else apply_to_rows(self.axes, coordinates)


ISOTROPIC = Shape(None, np.ones(1))


def shape_of(seeds: Floats) -> Shape:
    """The eigenbasis of the seeds' covariance, for failure regions that are thin sheets."""
    if len(np.unique(seeds[:, 0])) <= _SEEDS_A_DIMENSION * seeds.shape[1]:
        return ISOTROPIC
    centred = (seeds - seeds.mean(axis=0)).T
    variances, axes = np.linalg.eigh(apply_to_rows(centred, centred) / (len(seeds) - 1))
    return Shape(axes, np.sqrt(np.maximum(variances, _SMALLEST_SPREAD**2)))
