"""Orbits to test with, and a numerical integrator that shares no code with the propagator."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

MU = 3.986004418e14


def orbit(perigee, eccentricity, inclination, anomaly):
    """The state at this true anomaly; angles are in degrees."""
    semi_latus, angle = perigee * (1 + eccentricity), np.radians(anomaly)
    position = semi_latus / (1 + eccentricity * np.cos(angle)) * np.array([np.cos(angle), np.sin(angle), 0])
    velocity = np.sqrt(MU / semi_latus) * np.array([-np.sin(angle), eccentricity + np.cos(angle), 0])
    return Rotation.from_euler("xz", [inclination, 25], degrees=True).apply([position, velocity]).ravel()


BOUND = {
    "circular equatorial": orbit(7e6, 0, 0, 10),
    "retrograde equatorial": orbit(4.2164e7, 0, 180, 200),
    "polar": orbit(7e6, 0.01, 90, 300),
    "molniya": orbit(6.9e6, 0.74, 63, 170),
    "very eccentric": orbit(6.7e6, 0.97, 120, -100),
}
ORBITS = BOUND | {"parabolic": orbit(7e6, 1, 30, -120), "hyperbolic": orbit(7e6, 3, 30, -90)}


def integrated(state, seconds):
    def rate(_, y):
        return np.concatenate([y[3:], -MU * y[:3] / np.linalg.norm(y[:3]) ** 3])

    return solve_ivp(rate, (0, seconds), state, method="DOP853", rtol=3e-14, atol=1e-12).y[:, -1]


def diagonal(position, velocity):
    return np.diag([position**2] * 3 + [velocity**2] * 3)
