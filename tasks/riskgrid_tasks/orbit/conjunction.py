"""Two objects that may collide, and the encounter of their mean orbits."""

import math
from dataclasses import dataclass

import numpy as np

from riskgrid.errors import InputError
from riskgrid_tasks.orbit.approach import closest_approaches
from riskgrid_tasks.orbit.body import Body
from riskgrid_tasks.orbit.two_body import period, propagate

Window = tuple[float, float]


@dataclass(frozen=True)
class Encounter:
    """A closest approach: seconds from the epoch, metres, and the relative speed in metres a second."""

    time: float
    distance: float
    speed: float


@dataclass(frozen=True)
class Conjunction:
    """Two objects at one epoch, with independent errors. They collide when their centres are within `radius`."""

    primary: Body
    secondary: Body
    radius: float

    def __post_init__(self) -> None:
        if not 0 < self.radius < math.inf:
            raise InputError(f"radius: {self.radius} is not a positive number of metres")

    def default_window(self) -> Window:
        half = min(period(self.primary.state), period(self.secondary.state)) / 2
        if half == math.inf:
            raise InputError("window: neither orbit is bound, so there is no period to take it from; give one")
        return -half, half

    def encounter(self, window: Window) -> Encounter:
        """The closest approach of the mean orbits inside the window."""
        states = np.array([self.primary.state, self.secondary.state])
        first, second = propagate(states, checked_window(window)[0])
        found = closest_approaches(first, second, window)
        first, second = propagate(states, found.time[0])
        return Encounter(float(found.time[0]), float(found.distance[0]), float(np.linalg.norm(second[3:] - first[3:])))


def checked_window(window: Window) -> Window:
    start, end = window
    if not -math.inf < start < end < math.inf:
        raise InputError(f"window: [{start:g}, {end:g}] must be [start, end] in seconds, with the end after the start")
    return float(start), float(end)
