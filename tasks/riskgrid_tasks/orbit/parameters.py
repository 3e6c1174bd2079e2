"""The parameters of `orbit.collision`, and the conjunction that they describe."""

from __future__ import annotations

from functools import lru_cache
from typing import Literal

from pydantic import Field

from riskgrid.errors import InputError
from riskgrid.task import InputFile, Parameters
from riskgrid_tasks.orbit.body import Body, Propagation
from riskgrid_tasks.orbit.cdm import MessageObject, read_message
from riskgrid_tasks.orbit.collision import Sampling
from riskgrid_tasks.orbit.conjunction import Conjunction
from riskgrid_tasks.rare.parameters import SamplerParameters


class BodyParameters(Parameters):
    state: list[float] = Field(description="inertial position (m) and velocity (m/s) at the epoch: 6 numbers")
    covariance: list[list[float]] = Field(description="of the state, in the same axes and units: 6 rows of 6 numbers")


class CollisionParameters(SamplerParameters):
    method: Literal["subset", "monte_carlo", "encounter_plane"] = Field(  # type: ignore[assignment]
        "subset", description="subset simulation, plain Monte Carlo, or the short-encounter formula for comparison"
    )
    cdm: InputFile | None = Field(None, description="a conjunction data message, KVN or XML; its TCA is the epoch")
    primary: BodyParameters | None = Field(None, description="the first object, instead of cdm")
    secondary: BodyParameters | None = Field(None, description="the second object, at the same epoch")
    radius: float | None = Field(None, gt=0, description="combined hard-body radius in m (default: the message's)")
    window: tuple[float, float] | None = Field(
        None, description="[start, end] in s from the epoch (default when sampling: ± half the shorter period)"
    )
    times: list[float] = Field([], description="increasing times for cumulative, in s; NaN outside the window")
    sampling: Sampling = Field("equinoctial", description="the coordinates in which the errors are Gaussian")
    sample_at: float = Field(
        0.0, description="when orbits are drawn, in s from the epoch; it matters only to cartesian sampling"
    )
    propagation: Propagation = Field(
        "linear", description="how a Cartesian Gaussian is carried to sample_at, or to the encounter plane"
    )
    covariance_scale: float = Field(1.0, gt=0, description="multiplies both covariances, not the standard deviations")

    def conjunction(self) -> Conjunction:
        """Only the part of a covariance that the method uses is judged."""
        radius, position_only = self.radius, self.method == "encounter_plane" and self.window is None
        if self.cdm is None:
            bodies = [_listed(getattr(self, name), name, position_only) for name in ("primary", "secondary")]
            if radius is None:
                raise InputError("radius: missing; give the combined hard-body radius in metres")
        elif self.primary or self.secondary:
            raise InputError("cdm: give either a message or primary and secondary, not both")
        else:
            message = read_message(self.cdm)
            if (radius := radius or message.radius) is None:
                raise InputError(f"{message.source}: gives no hard-body radius (HBR); set radius, in metres")
            bodies = [_in_message(item, message.source, position_only) for item in (message.primary, message.secondary)]
        return Conjunction(bodies[0].scaled(self.covariance_scale), bodies[1].scaled(self.covariance_scale), radius)


@lru_cache(maxsize=64)  # each seed of a sweep asks again
def _in_message(item: MessageObject, source: str, position_only: bool) -> Body:
    covariance = item.position_covariance() if position_only else item.covariance()
    body = Body.of(item.state, covariance, f"{source}: {item.name}", from_rtn=True)
    body.state.flags.writeable = False  # it is shared
    return body


def _listed(given: BodyParameters | None, name: str, position_only: bool) -> Body:
    if given is None:
        raise InputError(f"{name}: missing; give primary and secondary, each with state and covariance, or cdm")
    rows = given.covariance
    if len(rows) not in (3, 6) or any(len(row) != len(rows) for row in rows):
        raise InputError(f"{name}.covariance: has rows of {[len(row) for row in rows]} numbers; give 6 rows of 6")
    return Body.of(given.state, [row[:3] for row in rows[:3]] if position_only else rows, name)
