"""A treatment plant, and the belief on which of its modes holds (equations 7 and 8)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskgrid.errors import InputError

Written: TypeAlias = float | Sequence[float]


@dataclass(frozen=True)
class Estimate:
    """An uncertain number: a triangular fuzzy abatement, or an interval with its central value."""

    low: float
    central: float
    high: float


def abatement(written: Written, place: str = "abatement") -> Estimate:
    """The share removed: a number, or `[low, mode, high]`."""
    values = _listed(written, (3,), "a number or [low, mode, high]", place)
    if outside := [value for value in values if not 0 <= value <= 1]:
        hint = f"; it looks like a percentage, so write {outside[0] / 100:g}" if 1 < outside[0] <= 100 else ""
        raise InputError(f"{place}: {outside[0]:g} is outside [0, 1]{hint}")
    return _ordered(values, place)


def interval(written: Written, place: str = "interval") -> Estimate:
    """A rate or a latency: a number, `[low, high]`, or `[low, central, high]`."""
    values = _listed(written, (2, 3), "a number, [low, high] or [low, central, high]", place)
    if outside := [value for value in values if not 0 <= value < math.inf]:
        raise InputError(f"{place}: {outside[0]:g} is negative or not finite; give 0 or more")
    return _ordered(values, place)


@dataclass(frozen=True)
class Failure:
    """`abatement` is what the step still removes. `rate` × `latency` is the probability of being in this mode."""

    name: str
    abatement: Estimate
    rate: Estimate
    latency: Estimate


@dataclass(frozen=True)
class Step:
    name: str
    abatement: Estimate
    failures: Sequence[Failure] = ()


@dataclass(frozen=True)
class Modes:
    """The nominal mode x_0, then each failure; one holds at a time.

    `passing[mode, step]` is the share that passes, β = 1 − α, as (least, central, most). The paper's linear program
    for m^X has a closed solution: `alone` is the mass of {x_i}, and `with_nominal` that of {x_0, x_i}.
    """

    passing: NDArray[np.float64]
    alone: NDArray[np.float64]
    with_nominal: NDArray[np.float64]
    central_probability: NDArray[np.float64]

    @classmethod
    def of(cls, steps: Sequence[Step], delta_alpha: float = 0.0) -> Modes:
        if not steps:
            raise InputError("steps: the plant has none; give at least one")
        if not 0 <= delta_alpha <= 1:
            raise InputError(f"delta_alpha: {delta_alpha:g} is outside [0, 1]; it is a share, not a percentage")
        failures = [(at, failure) for at, step in enumerate(steps) for failure in step.failures]
        passing = np.tile([_passing(step.abatement) for step in steps], (1 + len(failures), 1, 1))
        for mode, (at, failure) in enumerate(failures, 1):
            passing[mode, at] = _passing(failure.abatement)
        passing = np.clip(passing + np.array([-delta_alpha, 0, delta_alpha]), 0, 1)
        products = [
            [
                item.rate.low * item.latency.low,
                item.rate.central * item.latency.central,
                item.rate.high * item.latency.high,
            ]
            for _, item in failures
        ]
        low, central, high = np.array([[0.0, 0.0, 0.0], *products]).T
        if high.sum() > 1 + 1e-12:
            at, worst = failures[int(high.argmax()) - 1]
            raise InputError(
                f"steps: the failure probabilities (rate × latency) sum to {high.sum():.4g}, above 1; the largest is "
                f"{high.max():.4g}, of step {steps[at].name}, failure {worst.name}. "
                "Are rate and latency in one time unit?"
            )
        with_nominal = high - low
        low[0], central[0] = max(0.0, 1 - high.sum()), max(0.0, 1 - central.sum())
        return cls(passing, low, with_nominal, central)

    def __len__(self) -> int:
        return len(self.passing)

    @property
    def central_passing(self) -> NDArray[np.float64]:
        return self.passing[:, :, 1].prod(axis=1)

    def plausibility(self, possibility: NDArray[np.float64]) -> NDArray[np.float64]:
        """Equation 14 for an event, given its possibility in each mode along the first axis."""
        either = possibility + possibility[0] * (1 - possibility)
        return np.einsum("i,i...->...", self.alone, possibility) + np.einsum("i,i...->...", self.with_nominal, either)


def _passing(share: Estimate) -> list[float]:
    # In decimals, as 1 − 0.999999 in floats keeps only ten digits.
    return [float(1 - Decimal(repr(value))) for value in (share.high, share.central, share.low)]


def _listed(written: Written, lengths: tuple[int, ...], forms: str, place: str) -> list[float]:
    values = [float(value) for value in np.ravel(written)]
    if np.ndim(written) and len(values) not in lengths:
        raise InputError(f"{place}: expected {forms}, not {values}")
    return values


def _ordered(values: list[float], place: str) -> Estimate:
    if values != sorted(values):
        raise InputError(f"{place}: {values} is out of order; write it from low to high")
    return Estimate(values[0], values[1] if len(values) == 3 else (values[0] + values[-1]) / 2, values[-1])
