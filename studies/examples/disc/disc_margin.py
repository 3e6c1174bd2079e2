import numpy as np


def distance_outside(x, centre, radius):
    return np.hypot(x[:, 0] - centre[0], x[:, 1] - centre[1]) - radius
