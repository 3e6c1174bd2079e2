"""The collision kernel in NumPy: the same steps and series, on arrays that fit the processor's cache.

It leaves out the kernel's guard against two turns of the distance within one step, which only saves it work.
"""

import math

import numpy as np
from numpy.typing import NDArray

from riskgrid_tasks.orbit.two_body import MU

Array = NDArray[np.float64]

_ROOT_MU, _STEP_ANGLE, _BLOCK = math.sqrt(MU), 0.4, 4096
_C2, _C3 = ([1 / math.factorial(first + 2 * k) for k in range(6, -1, -1)] for first in (2, 3))


def least_distances(primaries: Array, secondaries: Array, duration: float) -> Array:
    states = np.stack([primaries.T, secondaries.T], axis=1)  # by coordinate, object and pair
    blocks = (states[..., first : first + _BLOCK].copy() for first in range(0, len(primaries), _BLOCK))
    return np.sqrt(np.concatenate([_least_squares(block[:3], block[3:], duration) for block in blocks]))


def _least_squares(x: Array, v: Array, duration: float) -> Array:
    left = np.full(x.shape[-1], duration)
    least, closing = _square_and_slope(x, v)
    while left.any():
        inverse = 1 / _dot(x, x)
        square_speed = np.maximum(MU * np.sqrt(inverse), _dot(v, v)) + 3 * _dot(x, v) ** 2 * inverse
        seconds = np.minimum(left, _STEP_ANGLE / np.sqrt((square_speed * inverse).max(axis=0)))
        end = _stepped(x, v, seconds)
        square, opening = _square_and_slope(*end)
        if len(turning := np.flatnonzero((closing < 0) & (opening >= 0))):
            width, share = seconds[turning], closing[turning] / (closing - opening)[turning]
            inner = _minimum(x.take(turning, axis=-1), v.take(turning, axis=-1), width, width * share)
            square[turning] = np.minimum(square[turning], inner)
        (x, v), least, closing, left = end, np.minimum(least, square), opening, left - seconds
    return least


def _minimum(x: Array, v: Array, width: Array, time: Array) -> Array:
    """Newton's method on the slope, for the pairs that have not yet converged."""
    least, pending = np.empty(len(time)), np.arange(len(time))
    for _ in range(60):
        at, speed = _stepped(x, v, time)
        square = _dot(at, at)
        rho, velocity, pull = (a[:, 1] - a[:, 0] for a in (at, speed, at * (-MU / (square * np.sqrt(square)))))
        step = np.clip(-_dot(rho, velocity) / abs(_dot(velocity, velocity) + _dot(rho, pull)), -time, width - time)
        rho += step * (velocity + 0.5 * step * pull)
        least[pending] = _dot(rho, rho)
        if not len(far := np.flatnonzero(abs(step) > 1e-5 * width)):
            break
        x, v, width, time, pending = (a.take(far, axis=-1) for a in (x, v, width, time + step, pending))
    return least


def _stepped(x: Array, v: Array, seconds: Array) -> tuple[Array, Array]:
    r0, sigma, target = np.sqrt(_dot(x, x)), _dot(x, v) * (1 / _ROOT_MU), _ROOT_MU * seconds
    over_r0 = 1 / r0
    alpha = 2 * over_r0 - _dot(v, v) * (1 / MU)
    chi, bend = target * over_r0, 1 - alpha * r0
    chi *= 1 - 0.5 * sigma * chi * over_r0
    for _ in range(2):
        u1, u2, u3 = _series(chi, alpha)
        excess, r = r0 * u1 + sigma * u2 + u3 - target, r0 + sigma * u1 + bend * u2
        chi -= excess * r / (r * r - 0.5 * excess * (sigma * (1 - alpha * u2) + bend * u1))
    u1, u2, _ = _series(chi, alpha)
    over_r = 1 / (r0 + sigma * u1 + bend * u2)
    position = (1 - u2 * over_r0) * x + (r0 * u1 + sigma * u2) * (1 / _ROOT_MU) * v
    return position, -_ROOT_MU * u1 * over_r * over_r0 * x + (1 - u2 * over_r) * v


def _series(chi: Array, alpha: Array) -> tuple[Array, Array, Array]:
    square = chi * chi
    z = -alpha * square
    u2, u3 = _horner(_C2, z) * square, _horner(_C3, z) * square * chi
    return chi - alpha * u3, u2, u3


def _horner(coefficients: list[float], z: Array) -> Array:
    total = coefficients[0] * z + coefficients[1]
    for coefficient in coefficients[2:]:
        total *= z
        total += coefficient
    return total


def _square_and_slope(x: Array, v: Array) -> tuple[Array, Array]:
    rho = x[:, 1] - x[:, 0]
    return _dot(rho, rho), _dot(rho, v[:, 1] - v[:, 0])


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("i...,i...->...", a, b)
