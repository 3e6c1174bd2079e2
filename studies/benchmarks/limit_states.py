"""Five published limit states, as vectorised models. Failure is a value at most 0."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def four_branch(x: Floats) -> Floats:
    """Waarts, "Structural reliability using finite element methods" (2000): a series system."""
    along, across = (x[:, 0] + x[:, 1]) / 2**0.5, x[:, 0] - x[:, 1]
    return np.minimum(3 + 0.1 * across**2 - abs(along), 7 / 2**0.5 - abs(across))


def oscillator(x: Floats) -> Floats:
    """Echard, Gayton, Lemaire and Relun, Reliability Engineering and System Safety 111 (2013): a pulse on a spring."""
    mass, first, second, yielding, force, duration = x.T
    stiffness = first + second
    return 3 * yielding - abs(2 * force / stiffness * np.sin(np.sqrt(stiffness / mass) * duration / 2))


def plane_10(x: Floats) -> Floats:
    """Engelund and Rackwitz, Structural Safety 12 (1993), example 1; RP107 of TNO's reliability challenge."""
    return 5 * 10**0.5 - x.sum(axis=1)


def exponential_sum(x: Floats) -> Floats:
    """Their example 2; RP54 of the same challenge."""
    return x.sum(axis=1) - 8.951


def plane_100(x: Floats) -> Floats:
    """Papaioannou, Betz, Zwirglmaier and Straub, Probabilistic Engineering Mechanics 41 (2015), example 1."""
    return 4.75 - x.sum(axis=1) / 10
