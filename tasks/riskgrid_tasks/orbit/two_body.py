"""Two-body motion about the Earth in the universal variable χ, which serves ellipses and hyperbolas alike.

The symbols are those of Battin, "An Introduction to the Mathematics and Methods of Astrodynamics".
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from riskgrid_tasks.orbit.vectors import Array, State, Vector, combined, cross, dot, inlined, kernel, load, store

MU = 3.986004418e14
ROOT_MU = math.sqrt(MU)


def propagate(states: ArrayLike, seconds: float) -> Array:
    """States of shape (..., 6), `seconds` later; a negative time goes back."""
    moved = np.array(states, dtype=float, order="C")
    if moved.shape[-1:] != (6,):
        raise ValueError(f"a state has 6 numbers; got the shape {moved.shape}")
    _propagate_all(moved.reshape(-1), float(seconds))
    return moved


def period(state: Array) -> float:
    """In seconds; infinite for an unbound orbit."""
    alpha = 2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / MU
    return float(2 * math.pi / math.sqrt(MU * alpha**3)) if alpha > 0 else math.inf


def orbit_axes(state: Array) -> Array:
    """The radial, transverse and normal unit vectors, as rows."""
    radial, normal = state[:3], cross(state[:3], state[3:])
    axes = np.array([radial, cross(normal, radial), normal])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def transition_matrix(state: Array, seconds: float) -> Array:
    """The derivative of the later state by the present one, in Battin's closed form."""
    later = propagate(state, seconds)
    x0, v0, x, v = state[:3], state[3:], later[:3], later[3:]
    r0, r, dx, dv = math.hypot(*x0), math.hypot(*x), x - x0, v - v0
    sigma, alpha = float(x0 @ v0) / ROOT_MU, 2 / r0 - float(v0 @ v0) / MU
    chi = _solve_kepler(r0, sigma, alpha, float(seconds))
    u1, u2, u3 = _universal(chi, alpha)
    z = alpha * chi**2
    if abs(z) < 1:
        u4, u5 = (chi**n * sum((-z) ** k / math.factorial(n + 2 * k) for k in range(9)) for n in (4, 5))
    else:
        u4, u5 = (chi**2 / 2 - u2) / alpha, (chi**3 / 6 - u3) / alpha
    c = (3 * u5 - chi * u4) / ROOT_MU - seconds * u2
    f, g, f_dot, g_dot = 1 - u2 / r0, (r0 * u1 + sigma * u2) / ROOT_MU, -ROOT_MU * u1 / (r * r0), 1 - u2 / r
    outer, unit = np.outer, np.eye(3)
    xx = r / MU * outer(dv, dv) + outer(u2 * x + c * v, x0) / r0**3 + f * unit
    xv = u2 / MU * (outer(dx, v0) - outer(dv, x0)) + c / MU * outer(v, v0) + g * unit
    turn = unit - outer(x, x) / r**2 + outer(x * (v @ x) - v * r**2, dv) / (MU * r)
    vx = f_dot * turn - outer(dv, x0) / r0**2 - outer(x, dv) / r**2 - MU * c / (r * r0) ** 3 * outer(x, x0)
    vv = r0 / MU * outer(dv, dv) + outer(x, u2 * x0 - c * v0) / r**3 + g_dot * unit
    return np.block([[xx, xv], [vx, vv]])


@kernel
def propagated(state: State, seconds: float) -> State:
    r0, sigma, alpha = _invariants(state)
    u1, u2, _ = _universal(_solve_kepler(r0, sigma, alpha, seconds), alpha)
    return _lagrange(state, r0, sigma, alpha, u1, u2)


@kernel
def _propagate_all(states: Array, seconds: float) -> None:
    for at in range(0, states.size, 6):
        store(states, at, propagated(load(states, at), seconds))


@inlined
def _invariants(state: State) -> Vector:
    x, v = state
    r0 = math.sqrt(dot(x, x))
    return r0, dot(x, v) * (1 / ROOT_MU), 2 / r0 - dot(v, v) * (1 / MU)


@inlined
def universal_series(chi: float, alpha: float) -> Vector:
    """U₁, U₂ and U₃ where |αχ²| is at most 1/2."""
    square = chi * chi
    z = -alpha * square
    c2 = 1 / 40320 + z * (1 / 3628800 + z * (1 / 479001600 + z * (1 / 87178291200 + z * (1 / 20922789888000))))
    c3 = 1 / 362880 + z * (1 / 39916800 + z * (1 / 6227020800 + z * (1 / 1307674368000)))
    u2 = square * (1 / 2 + z * (1 / 24 + z * (1 / 720 + z * c2)))
    u3 = square * chi * (1 / 6 + z * (1 / 120 + z * (1 / 5040 + z * c3)))
    return chi - alpha * u3, u2, u3


@kernel
def _universal(chi: float, alpha: float) -> Vector:
    if abs(alpha) * chi * chi <= 0.5:
        return universal_series(chi, alpha)
    root = math.sqrt(abs(alpha))
    if alpha > 0:
        u1, u0 = math.sin(root * chi) / root, math.cos(root * chi)
    else:
        u1, u0 = math.sinh(root * chi) / root, math.cosh(root * chi)
    return u1, (1 - u0) / alpha, (chi - u1) / alpha


@kernel
def _solve_kepler(r0: float, sigma: float, alpha: float, seconds: float) -> float:
    """χ by Newton's method, inside a bracket that takes over wherever Newton is slow."""
    if seconds == 0:
        return 0.0
    sign, target = math.copysign(1.0, seconds), ROOT_MU * abs(seconds)
    sigma *= sign
    low, high, last = 0.0, math.inf, math.inf
    chi = target * alpha if alpha * r0 > 0.01 else target / r0
    for _ in range(300):
        u1, u2, u3 = _universal(chi, alpha)
        r = r0 + sigma * u1 + (1 - alpha * r0) * u2
        step = (r0 * u1 + sigma * u2 + u3 - target) / r
        if not (0 < r < math.inf and abs(step) < math.inf):
            step = math.inf  # an overflow, whatever its sign, is far beyond the root
        if abs(step) <= 1e-9 * min(chi, math.sqrt(r0)) + 1e-14 * chi:
            return sign * (chi - step)
        if step < 0:
            low = chi
        else:
            high = chi
        if not (low < chi - step < high and abs(step) < 0.5 * last):
            step = chi - min(0.5 * (low + high), 2 * chi)
        chi, last = chi - step, abs(step)
    return sign * chi if high - low <= 1e-12 * chi else math.nan


@inlined
def _lagrange(state: State, r0: float, sigma: float, alpha: float, u1: float, u2: float) -> State:
    x, v = state
    over_r0, over_r = 1 / r0, 1 / (r0 + sigma * u1 + (1 - alpha * r0) * u2)
    return (
        combined(1 - u2 * over_r0, x, (r0 * u1 + sigma * u2) * (1 / ROOT_MU), v),
        combined(-ROOT_MU * u1 * over_r * over_r0, x, 1 - u2 * over_r, v),
    )
