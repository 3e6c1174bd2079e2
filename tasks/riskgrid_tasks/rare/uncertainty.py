"""Errors and 95% intervals of one run."""

import math
import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betaincinv, stdtrit

TAIL = 0.025


@dataclass(frozen=True)
class Uncertainty:
    relative_error: float
    lower: float
    upper: float


def binomial_interval(hits: ArrayLike, samples: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Clopper and Pearson's exact interval."""
    failing, safe = np.asarray(hits, dtype=float), np.subtract(samples, hits, dtype=float)
    return (
        np.where(failing > 0, betaincinv(failing, safe + 1, TAIL), 0.0),
        np.where(safe > 0, betaincinv(failing + 1, safe, 1 - TAIL), 1.0),
    )


def of_independent_samples(hits: int, samples: int) -> Uncertainty:
    lower, upper = binomial_interval(hits, samples)
    return Uncertainty(math.sqrt((1 - hits / samples) / hits) if hits else math.inf, float(lower), float(upper))


def level_variance(inside: NDArray[np.bool_], chains: int) -> float:
    """The squared relative error of a level's share, taking only whole chains as independent.

    Sample i belongs to chain i mod `chains`.
    """
    hits = np.count_nonzero(inside)
    if not hits:
        return math.inf
    by_step = np.zeros((-(-len(inside) // chains), chains))
    np.subtract(inside, hits / len(inside), out=by_step.reshape(-1)[: len(inside)])
    excess = by_step.sum(axis=0)
    return max(float(np.square(excess).sum()) / hits**2, 1 / hits - 1 / len(inside))


def of_families(probability: float, ancestors: NDArray[np.intp], samples: int, variance: float) -> Uncertainty:
    """For an event whose samples descend from these samples of the first level.

    Families are independent whatever happens within them, so their shares measure the correlation along chains and
    between levels alike. That measure cannot exceed 1, so the sum of the levels' own variances is its floor.
    """
    concentration = float(np.square(np.bincount(ancestors) / len(ancestors)).sum())
    variance = max(variance, concentration - 1 / samples)
    # The error is known only as well as there are families to judge it by.
    reach = float(stdtrit(max(1 / concentration - 1, 1.0), 1 - TAIL)) * math.sqrt(variance)
    # A product of shares is about lognormal, and falls below its mean more often than above.
    centre = math.log(probability) + variance / 2
    lower = math.exp(min(centre - reach, math.log(probability)))
    return Uncertainty(math.sqrt(variance), min(lower, probability), math.exp(min(centre + reach, 0.0)))


def without_hits(reached: float, ancestors: NDArray[np.intp], samples: int, variance: float) -> Uncertainty:
    """A bound for failure, which lies within an event of probability `reached` whose samples are all safe.

    Chains may hardly have moved, so a whole family counts as one trial.
    """
    event = of_families(reached, ancestors, samples, variance)
    share = of_independent_samples(0, len(np.unique(ancestors)))
    return Uncertainty(math.inf, 0.0, max(event.upper * share.upper, sys.float_info.min))
