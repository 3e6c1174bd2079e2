"""Far quantiles of a distribution, from its density alone.

Many families in scipy.stats take an upper quantile as ppf(1 - q), which loses digits as q falls and is infinite
below 1e-16. Densities do not cancel in that way, so a tail is integrated from its far end and then inverted.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from riskgrid_tasks.rare.problem import Floats

FAR = 5.0
"""The normal score at which a tail begins. There, 1 - q still holds q to nine digits."""

_EDGES = np.concatenate([np.linspace(0, 4, 400, endpoint=False), np.geomspace(4, 690, 1201)])
_PANELS_A_CALL, _NEGLIGIBLE, _AGREEMENT = 100, 1e-300, 1e-6


def far_quantiles(law: Any, side: int) -> Callable[[Floats], Floats] | None:
    """Maps normal scores above FAR to quantiles of the upper (side 1) or lower (side -1) tail.

    None if the density's integral disagrees with the law's own probability of the tail.
    """
    from scipy.interpolate import CubicHermiteSpline

    mass = float(ndtr(-FAR))
    start, end = float(law.isf(mass) if side > 0 else law.ppf(mass)), float(law.support()[side > 0])
    width = abs(end - start) if math.isfinite(end) else np.float64(mass) / law.pdf(start)
    if not 0 < width < math.inf:
        return None

    # Equal steps in t are equal ratios of distance: towards a finite end, or away from the start.
    def place(t: Floats) -> Floats:
        return end - side * width * np.exp(-t) if math.isfinite(end) else start + side * width * np.expm1(t)

    def density(t: Floats) -> Floats:
        x = place(t)
        return np.where(x == end, 0, law.pdf(x)) * width * np.exp(-t if math.isfinite(end) else t)

    beyond = np.cumsum(_panel_masses(density)[::-1])[::-1]
    if len(beyond) < 2 or not abs(beyond[0] / mass - 1) < _AGREEMENT:
        return None
    t, scores = _EDGES[: len(beyond)], -ndtri(beyond)
    slopes = np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi) / density(t)
    if not (np.isfinite(slopes).all() and (np.diff(scores) > 0).all()):
        return None
    spline = CubicHermiteSpline(scores, t, slopes)
    return lambda score: place(spline(np.minimum(score, scores[-1])))


def _panel_masses(density: Callable[[Floats], Floats]) -> Floats:
    """Gauss-Legendre integrals between the edges, as far as there is any mass."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    masses = []
    for first in range(0, len(_EDGES) - 1, _PANELS_A_CALL):
        edges = _EDGES[first : first + _PANELS_A_CALL + 1]
        half = np.diff(edges)[:, None] / 2
        found = (density(edges[:-1, None] + half * (1 + nodes)) * half * weights).sum(axis=1)
        usable = np.logical_and.accumulate(np.isfinite(found) & (found > _NEGLIGIBLE))
        masses.append(found[usable])
        if not usable.all():
            break
    return np.concatenate(masses)
