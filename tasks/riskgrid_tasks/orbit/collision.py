"""The probability of collision by sampling pairs of orbits: the paper's sections 2.1 and 2.2."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from riskgrid.errors import InputError
from riskgrid_tasks.orbit.approach import Approaches, closest_approaches
from riskgrid_tasks.orbit.body import Body, Propagation
from riskgrid_tasks.orbit.conjunction import Conjunction, Window, checked_window
from riskgrid_tasks.orbit.drawing import CartesianGaussian, EquinoctialGaussian
from riskgrid_tasks.orbit.vectors import Array
from riskgrid_tasks.rare.estimate import Estimate
from riskgrid_tasks.rare.parameters import SamplerParameters
from riskgrid_tasks.rare.sampling import estimate_in_place

Sampling = Literal["equinoctial", "cartesian"]

DIMENSION = 12


@dataclass(frozen=True)
class CollisionModel:
    """A limit state: 12 standard normal numbers draw a pair, whose value is its least distance less the radius."""

    primary: CartesianGaussian | EquinoctialGaussian
    secondary: CartesianGaussian | EquinoctialGaussian
    radius: float
    window: Window
    times: Array

    @classmethod
    def of(
        cls,
        conjunction: Conjunction,
        window: Window | None = None,
        times: Sequence[float] = (),
        *,
        sampling: Sampling = "equinoctial",
        sample_at: float = 0.0,
        propagation: Propagation = "linear",
    ) -> CollisionModel:
        def gaussian(body: Body) -> CartesianGaussian | EquinoctialGaussian:
            if sampling == "equinoctial":
                # Either propagation carries a Gaussian in the elements exactly, so the time of the draw is immaterial.
                return EquinoctialGaussian.of(body)
            if sampling != "cartesian":
                raise InputError(f"sampling: {sampling!r} is unknown; choose equinoctial or cartesian")
            carried = body.carried(sample_at, propagation)
            return CartesianGaussian(carried.state, np.ascontiguousarray(carried.factor), sample_at)

        window = conjunction.default_window() if window is None else checked_window(window)
        first, second = gaussian(conjunction.primary), gaussian(conjunction.secondary)
        return cls(first, second, conjunction.radius, window, _checked_times(times, window))

    def __call__(self, normals: Array) -> Array:
        return self.approaches(normals).distance - self.radius

    def approaches(self, normals: Array, *, with_entries: bool = False) -> Approaches:
        first = self.primary.states(normals[:, :6], self.window[0])
        second = self.secondary.states(normals[:, 6:], self.window[0])
        # One unit in the last place keeps the entries in step with the distances, which are rounded square roots.
        radius = float(np.nextafter(self.radius, np.inf)) if with_entries else None
        return closest_approaches(first, second, self.window, radius)

    def entered(self, normals: Array) -> NDArray[np.bool_]:
        """For each pair and each of `times`, whether it has collided by then."""
        return self.approaches(normals, with_entries=True).entry[:, None] <= self.times

    def cumulative(self, estimate: Estimate) -> Array:
        """The probability of a first entry by each of `times`; NaN outside the window, where nothing was followed."""
        shares = 0.0 if estimate.tally is None else estimate.tally
        return np.where(_inside(self.times, self.window), estimate.probability * shares, np.nan)


def collision_probability(model: CollisionModel, settings: SamplerParameters) -> Estimate:
    """Runs the sampler in this process, with the result that the task gives."""
    classify = model.entered if len(model.times) else None
    return estimate_in_place(model, DIMENSION, settings, shaped=True, classify=classify)


def _inside(times: Array, window: Window) -> NDArray[np.bool_]:
    return (window[0] <= times) & (times <= window[1])


def _checked_times(times: Sequence[float], window: Window) -> Array:
    for earlier, later in pairwise(times):
        if later <= earlier:
            raise InputError(f"times: {later:g} follows {earlier:g}; list them in increasing order")
    checked = np.array(times, dtype=float)
    if len(checked) and not _inside(checked, window).any():
        raise InputError(f"times: all are outside the window [{window[0]:g}, {window[1]:g}]; widen the window")
    return checked
