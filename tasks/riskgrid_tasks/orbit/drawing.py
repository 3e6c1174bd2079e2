"""Turning standard normal numbers into orbits, through equinoctial elements or Cartesian coordinates.

The elements are the mean motion n, the eccentricity vector (k, h), the tilt (q, p) and the mean longitude λ. They are
taken in the object's own radial, transverse and normal axes. Its inclination is zero there, so no orbit comes near
their one singularity, the retrograde equator, and nothing depends on the inertial axes chosen.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskgrid.errors import InputError
from riskgrid_tasks.orbit.body import Body
from riskgrid_tasks.orbit.two_body import MU, orbit_axes, period, propagate, propagated
from riskgrid_tasks.orbit.vectors import Array, Vector, combined, inlined, kernel, store


@dataclass(frozen=True)
class CartesianGaussian:
    """Position and velocity are Gaussian at the time `epoch`."""

    mean: Array
    factor: Array
    epoch: float

    def states(self, normals: Array, time: float) -> Array:
        return propagate(_affine(self.mean, self.factor, normals), time - self.epoch)


@dataclass(frozen=True)
class EquinoctialGaussian:
    """The elements are Gaussian. Motion is linear in them, so that holds at every time."""

    name: str
    mean: Array
    factor: Array
    axes: Array

    @classmethod
    def of(cls, body: Body) -> EquinoctialGaussian:
        if period(body.state) == math.inf:
            raise InputError(f'{body.name}: the orbit is not bound, so it has no elements; set sampling = "cartesian"')
        axes = orbit_axes(body.state)
        rotation = np.kron(np.eye(2), axes)
        state, tiny = rotation @ body.state, 1e-30
        # A complex step gives the Jacobian times each column of the factor, with no cancellation.
        columns = [_elements(state + 1j * tiny * column).imag / tiny for column in (rotation @ body.full_factor()).T]
        return cls(body.name, _elements(state.astype(np.complex128)).real.copy(), np.column_stack(columns), axes)

    def states(self, normals: Array, time: float) -> Array:
        states = _affine(self.mean, self.factor, normals)
        if not _elements_to_states(states, self.axes, float(time)):
            raise InputError(
                f"{self.name}: the covariance is so wide that a drawn orbit is not bound, and has no elements; "
                'check its units, or set sampling = "cartesian"'
            )
        return states


def _cross(a: NDArray[np.complex128], b: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """On one pair of vectors, `np.cross` spends most of its time on its arguments' axes."""
    return a[[1, 2, 0]] * b[[2, 0, 1]] - a[[2, 0, 1]] * b[[1, 2, 0]]


def _elements(state: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """For a position near the first axis. Every operation is analytic, as the complex step needs."""
    x, v = state[:3], state[3:]
    r, momentum = np.sqrt(x @ x), _cross(x, v)
    alpha, normal = 2 / r - v @ v / MU, momentum / np.sqrt(momentum @ momentum)
    q, p = -normal[1] / (1 + normal[2]), normal[0] / (1 + normal[2])
    f = np.array([1 - p * p + q * q, 2 * p * q, -2 * p]) / (1 + p * p + q * q)
    g = _cross(normal, f)
    eccentricity = _cross(v, momentum) / MU - x / r
    k, h = eccentricity @ f, eccentricity @ g
    e_sin, e_cos = x @ v * np.sqrt(alpha / MU), 1 - r * alpha  # of the eccentric anomaly
    true_less_eccentric = 2 * np.arctan(e_sin / (1 + np.sqrt(1 - k * k - h * h) - e_cos))
    longitude = np.arctan((x @ g) / (x @ f)) - true_less_eccentric - e_sin
    return np.array([np.sqrt(MU * alpha**3), k, h, q, p, longitude])


@kernel
def _affine(mean: Array, factor: Array, normals: Array) -> Array:
    """Not through BLAS, whose last bit can depend on the number of rows."""
    values = np.empty((len(normals), 6))
    for row in range(len(normals)):
        for i in range(6):
            total = 0.0
            for j in range(6):
                total += factor[i, j] * normals[row, j]
            values[row, i] = mean[i] + total
    return values


@inlined
def _inertial(axes: Array, x: float, y: float, z: float) -> Vector:
    return (
        x * axes[0, 0] + y * axes[1, 0] + z * axes[2, 0],
        x * axes[0, 1] + y * axes[1, 1] + z * axes[2, 1],
        x * axes[0, 2] + y * axes[1, 2] + z * axes[2, 2],
    )


@kernel
def _elements_to_states(rows: Array, axes: Array, time: float) -> bool:
    """Overwrites each row of elements with its state at `time`. False if one is no ellipse."""
    values = rows.reshape(-1)
    for row in range(len(rows)):
        n, k, h, q, p = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3], rows[row, 4]
        if not (n > 0 and k * k + h * h < 1):
            return False
        # The state where the eccentric longitude equals λ has a closed form; the rest is a short propagation.
        longitude = rows[row, 5] + n * time
        sin, cos = math.sin(longitude), math.cos(longitude)
        a, b = (MU / (n * n)) ** (1 / 3), 1 / (1 + math.sqrt(1 - k * k - h * h))
        e_sin, e_cos = k * sin - h * cos, k * cos + h * sin
        speed, unit = n * a / (1 - e_cos), 1 / (1 + p * p + q * q)
        f = _inertial(axes, unit * (1 - p * p + q * q), unit * 2 * p * q, unit * -2 * p)
        g = _inertial(axes, unit * 2 * p * q, unit * (1 + p * p - q * q), unit * 2 * q)
        position = combined(a * (cos - k + h * b * e_sin), f, a * (sin - h - k * b * e_sin), g)
        velocity = combined(speed * (h * b * e_cos - sin), f, speed * (cos - k * b * e_cos), g)
        store(values, 6 * row, 1, propagated((position, velocity), e_sin / n))
    return True
