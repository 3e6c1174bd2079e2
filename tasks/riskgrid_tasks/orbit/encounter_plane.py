"""The classical short-encounter probability: straight-line motion, and a Gaussian integrated over a disc."""

import math
from dataclasses import dataclass

import numpy as np

from riskgrid.errors import InputError
from riskgrid_tasks.orbit.body import Propagation
from riskgrid_tasks.orbit.conjunction import Conjunction, Encounter, Window
from riskgrid_tasks.orbit.vectors import Array

_SIGMAS = np.arange(-39.0, 40.0)  # beyond them a Gaussian underflows
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_TIME_ROUNDING = 1e-3  # messages give the time of closest approach in milliseconds
_MOST_LEEWAY = 1.0  # seconds; a slow encounter's own length could span the whole window


@dataclass(frozen=True)
class Projection:
    """The secondary's position relative to the primary, in the plane across their relative velocity.

    `straight_seconds` is how long the motion must be straight for that to hold: from the states used to the plane,
    and through the sphere and ±3 standard deviations.
    """

    encounter: Encounter
    mean: Array
    factor: Array
    straight_seconds: float


def project(conjunction: Conjunction, window: Window | None = None, propagation: Propagation = "linear") -> Projection:
    """At the mean orbits' closest approach inside the window; with no window, at the given states."""
    first, second, time = conjunction.primary, conjunction.secondary, 0.0
    if window is not None:
        time = conjunction.encounter(window).time
        first, second = first.carried(time, propagation), second.carried(time, propagation)
    position, velocity = np.split(second.state - first.state, 2)
    speed = float(np.linalg.norm(velocity))
    if speed == 0:
        raise InputError('the objects have the same velocity, so there is no encounter plane; set method = "subset"')
    to_closest = float(-position @ velocity) / speed**2
    plane = np.linalg.svd(velocity[None])[2][1:]
    factor = np.hstack([first.factor[:3], second.factor[:3]])
    length = 2 * conjunction.radius + 6 * float(np.linalg.norm(velocity @ factor)) / speed
    # At an edge of the window the objects may still be closing, and a projection would report a pass outside it.
    leeway = min(max(length / speed / 2, _TIME_ROUNDING), _MOST_LEEWAY)
    if window is not None and min(time - window[0], window[1] - time) < 1e-6 and abs(to_closest) > leeway:
        raise InputError(
            f"window: the objects are closest at its edge, {time:g} s, which is no encounter; "
            'widen it, or set method = "subset"'
        )
    encounter = Encounter(to_closest if window is None else time, math.hypot(*plane @ position), speed)
    return Projection(encounter, plane @ position, plane @ factor, abs(to_closest) + length / speed)


def encounter_plane_probability(
    conjunction: Conjunction, window: Window | None = None, propagation: Propagation = "linear"
) -> float:
    projection = project(conjunction, window, propagation)
    return disc_probability(projection.mean, projection.factor, conjunction.radius)


def disc_probability(mean: Array, factor: Array, radius: float) -> float:
    """The chance that `mean + factor @ z`, in the plane, lies within `radius` of the origin.

    Along the ellipse's long axis x the integral is a difference of tails. Across it, y = radius·sin θ is integrated
    in panels, none of which spans more than a standard deviation in x or y, so no thin ellipse or far tail slips by.
    """
    from scipy.special import ndtr

    axes, deviations, _ = np.linalg.svd(factor)
    x, y = np.abs(axes.T @ mean) / radius
    sigma_x, sigma_y = np.maximum(deviations / radius, 1e-9)  # any thinner is a line, to within the rounding of θ
    chord_edges = np.arccos(np.clip(x + sigma_x * _SIGMAS, 0, 1))
    height_edges = np.arcsin(np.clip(y + sigma_y * _SIGMAS, -1, 1))
    edges = np.unique(np.concatenate([np.linspace(-np.pi, np.pi, 17) / 2, chord_edges, -chord_edges, height_edges]))
    half_widths = np.diff(edges)[:, None] / 2
    theta = edges[:-1, None] + half_widths * (1 + _NODES)
    half_chord = np.cos(theta)
    along = ndtr((half_chord - x) / sigma_x) - ndtr((-half_chord - x) / sigma_x)
    across = np.exp(-0.5 * ((np.sin(theta) - y) / sigma_y) ** 2) / (sigma_y * math.sqrt(2 * math.pi))
    return min(1.0, float(np.sum(half_widths * _WEIGHTS * half_chord * along * across)))
