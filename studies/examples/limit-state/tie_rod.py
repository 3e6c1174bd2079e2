import numpy as np


def reserve(x, diameter):
    """Resistance less load in kN, for each row of x. The rod fails where this is at most 0."""
    strength, corrosion, permanent, wind, snow = x.T
    area = np.pi / 4 * (diameter - corrosion) ** 2
    return strength * area / 1000 - (permanent + wind + snow)
