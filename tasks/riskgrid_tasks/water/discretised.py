"""The paper's method: equation 14 on cells of input and output concentration, without the product frame.

Given a mode and a run of input cells, each cut of the possibility on the output is a run of output cells. A focal
set of m^X holds at most two modes, so each focal set of m^S is the union of at most two runs.
"""

import numpy as np
from numpy.typing import NDArray

from riskgrid_tasks.water.degrees import Degrees
from riskgrid_tasks.water.plant import Modes
from riskgrid_tasks.water.raw_water import RawWater, Sampling, cell_belief
from riskgrid_tasks.water.transfer import LEAST, MOST, input_threshold, meeting_height

_PAIRS_AT_ONCE = 2**19


def discretised(modes: Modes, raw_water: RawWater, thresholds: NDArray[np.float64], sampling: Sampling) -> Degrees:
    own_edges = input_threshold(thresholds, modes.central_passing[:, None])
    edges = np.unique(own_edges[np.isfinite(own_edges)])  # E refines every mode's own cells
    raw = cell_belief(raw_water, edges, sampling)
    held = raw.mass > 0
    possibility, cells = cell_possibilities(modes, thresholds), len(thresholds) + 1
    tops = np.append(edges, np.inf)

    def own_runs(mode: int) -> NDArray[np.int64]:
        own_cell = np.searchsorted(own_edges[mode], tops)
        return own_cell[raw.first[held]] * cells + own_cell[raw.last[held]]

    nominal_runs = own_runs(0)
    totals = np.zeros((3, cells))
    for mode in range(len(modes)):
        # Most of E's cells look alike to one mode and the nominal one, which keeps the cost near linear in the modes.
        pairs, pair_of = np.unique(nominal_runs * cells**2 + own_runs(mode), return_inverse=True)
        mass = np.bincount(pair_of, raw.mass[held])
        nominal_run, own_run = np.divmod(pairs, cells**2)
        own = _cuts(possibility[mode], *np.divmod(own_run, cells))
        first, last, height = own
        totals += _totals(first, last, first, last, modes.alone[mode] * mass[:, None] * height, cells)
        if modes.with_nominal[mode]:
            nominal = _cuts(possibility[0], *np.divmod(nominal_run, cells))
            totals += _paired_totals(nominal, own, modes.with_nominal[mode] * mass, cells)
    belief, pignistic, plausibility = totals.cumsum(axis=1)[:, :-1]
    return Degrees.ordered(belief, pignistic, plausibility)


def cell_possibilities(modes: Modes, thresholds: NDArray[np.float64]) -> NDArray[np.float64]:
    """π[mode, input cell, output cell]: the height at which the cell's pyramid meets equation 13."""
    edges = np.append(0, thresholds)
    edges = np.append(edges, 2 * edges[-1] - edges[-2])
    y, dy = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    central = modes.central_passing[:, None, None]
    passes = central > 0
    x, dx = (along[:, None] / np.where(passes, central, 1) for along in (y, dy))
    passing = modes.passing[:, None, None]
    above = meeting_height(passing, MOST, x, y, dx, -dy)
    below = meeting_height(passing, LEAST, x, y, -dx, dy)
    offset = np.arange(len(y)) - np.arange(len(y))[:, None]
    # Where the central value removes everything, the first input cell is unbounded: any leak can give any output.
    leaks = passing[..., MOST].min(axis=-1) > 0
    return np.where(offset == 0, 1.0, np.where(offset > 0, np.where(passes, above, leaks), below))


_Cuts = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]]


def _cuts(possibility: NDArray[np.float64], first: NDArray[np.int64], last: NDArray[np.int64]) -> _Cuts:
    """For each run of input cells, the consonant belief on the output: its cuts' first and last cells, and masses."""
    cell = np.arange(len(possibility))
    # Possibility falls away from the diagonal, so over a run it peaks at the input cell nearest to the output cell.
    peak = possibility[np.clip(cell, first[:, None], last[:, None]), cell]
    order = np.argsort(-peak, axis=1, kind="stable")
    heights = np.take_along_axis(peak, order, axis=1)
    mass = heights - np.append(heights[:, 1:], np.zeros((len(peak), 1)), axis=1)
    used = mass.any(axis=0)
    return np.minimum.accumulate(order, axis=1)[:, used], np.maximum.accumulate(order, axis=1)[:, used], mass[:, used]


def _paired_totals(one: _Cuts, other: _Cuts, mass: NDArray[np.float64], cells: int) -> NDArray[np.float64]:
    totals = np.zeros((3, cells))
    step = max(1, _PAIRS_AT_ONCE // (one[0].shape[1] * other[0].shape[1]))
    for start in range(0, len(mass), step):
        some = slice(start, start + step)
        down, across = np.s_[some, :, None], np.s_[some, None, :]
        first, last, height = one[0][down], one[1][down], one[2][down]
        other_first, other_last, other_height = other[0][across], other[1][across], other[2][across]
        totals += _totals(first, last, other_first, other_last, mass[some, None, None] * height * other_height, cells)
    return totals


def _totals(
    first: NDArray[np.int64],
    last: NDArray[np.int64],
    other_first: NDArray[np.int64],
    other_last: NDArray[np.int64],
    mass: NDArray[np.float64],
    cells: int,
) -> NDArray[np.float64]:
    """The masses of unions of two runs: put on their highest cell, shared evenly (equation 6), and on their lowest."""
    lowest, highest = np.minimum(first, other_first), np.maximum(last, other_last)
    gap_start = np.minimum(last, other_last) + 1
    gap_stop = np.maximum(np.maximum(first, other_first), gap_start)
    share = mass / (highest + 1 - lowest - (gap_stop - gap_start))

    def summed(cell: NDArray[np.int64], weight: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(cell.ravel(), weight.ravel(), cells + 1)[:cells].astype(float)

    changes = summed(lowest, share) - summed(gap_start, share) + summed(gap_stop, share) - summed(highest + 1, share)
    return np.array([summed(highest, mass), changes.cumsum(), summed(lowest, mass)])
