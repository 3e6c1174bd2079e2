"""How sure one can be that a plant's water complies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from riskgrid.errors import InputError
from riskgrid_tasks.water.continuous import continuous
from riskgrid_tasks.water.degrees import Degrees
from riskgrid_tasks.water.discretised import discretised
from riskgrid_tasks.water.plant import Modes, Step
from riskgrid_tasks.water.raw_water import RawWater, Sampling, share_within
from riskgrid_tasks.water.transfer import input_threshold

Method: TypeAlias = Literal["discretised", "continuous"]
MAX_THRESHOLDS = 1000
_METHODS = {"discretised": discretised, "continuous": continuous}


@dataclass(frozen=True)
class Compliance:
    """The degrees at the limit, the fault tree's value, and the degrees at each of the ascending `thresholds`."""

    belief: float
    pignistic: float
    plausibility: float
    classical: float
    thresholds: list[float]
    below: Degrees


def compliance(
    steps: Sequence[Step],
    raw_water: RawWater,
    limit: float,
    thresholds: Sequence[float] = (),
    *,
    delta_alpha: float = 0.0,
    method: Method = "discretised",
    sampling: Sampling | None = None,
) -> Compliance:
    """Water at the limit complies. The limit is always an edge of the discretisation, as the paper requires."""
    reported = checked_thresholds(limit, thresholds)
    edges = np.union1d(reported, [limit])
    modes = Modes.of(steps, delta_alpha)
    degrees = _METHODS[method](modes, raw_water, edges, sampling or Sampling())
    classical = (
        modes.central_probability * share_within(raw_water, input_threshold(limit, modes.central_passing))
    ).sum()
    each = np.array([degrees.belief, degrees.pignistic, degrees.plausibility])
    belief, pignistic, plausibility = each[:, np.searchsorted(edges, limit)].tolist()
    below = Degrees(*each[:, np.searchsorted(edges, reported)])
    return Compliance(belief, pignistic, plausibility, min(1.0, float(classical)), reported, below)


def checked_thresholds(limit: float, thresholds: Sequence[float]) -> list[float]:
    for key, values in (("limit", [limit]), ("thresholds", thresholds)):
        if bad := [value for value in values if not 0 < value < np.inf]:
            raise InputError(f"{key}: {bad[0]:g} is negative or 0; give a concentration above 0")
    if len(set(thresholds)) < len(thresholds):
        raise InputError(f"thresholds: a value is repeated in {list(thresholds)!s:.80}; list each once")
    if len(thresholds) > MAX_THRESHOLDS:
        raise InputError(f"thresholds: {len(thresholds):,} are over the limit of {MAX_THRESHOLDS:,}; use continuous")
    return sorted(map(float, thresholds if len(thresholds) else [limit]))
