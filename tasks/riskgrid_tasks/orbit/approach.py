"""The closest approach and the first entry of many pairs of objects, in continuous time.

Pairs cross the window in blocks, one in each vector lane and each at its own pace. A branch-free pass steps and
surveys the whole block; only the steps that could hold a new minimum are then searched, one at a time.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskgrid_tasks.orbit.segment import Pair, search, square_distance, survey
from riskgrid_tasks.orbit.two_body import longest_step, step_begun, step_end, step_refined
from riskgrid_tasks.orbit.vectors import Array, inlined, kernel, load, store

_LANES = 32
_WIDTH = 2 * _LANES  # the primaries, then the secondaries
# Rows of one flat array: at constant offsets, the compiler can see that they do not overlap.
_START, _END, _EQUATION = (row * _WIDTH for row in (0, 6, 12))
_STEP, _LEFT, _TURNS, _FLOOR, _SQUARE, _SIZE = (row * _WIDTH for row in range(18, 24))


@dataclass(frozen=True)
class Approaches:
    """For each pair: the least distance, when it occurs, and when it is first within the radius (infinite if never)."""

    distance: Array
    time: Array
    entry: Array


def closest_approaches(
    primaries: ArrayLike, secondaries: ArrayLike, window: tuple[float, float], radius: float | None = None
) -> Approaches:
    """Follows pairs, given as rows of states at the window's start, to its end.

    Orbits may be bound or not. A pair that starts within the radius enters at the start; without a radius no entry
    is looked for. A pair's values do not depend on the other rows, and are NaN if its motion is not finite.
    """
    first, second = (np.ascontiguousarray(np.atleast_2d(states), dtype=float) for states in (primaries, secondaries))
    if first.shape != second.shape or first.shape[1:] != (6,):
        raise ValueError(f"expected two arrays of the shape (n, 6), not {first.shape} and {second.shape}")
    start, end = window
    if not -math.inf < start <= end < math.inf:
        raise ValueError(f"the window {window} must be finite, and must not end before it starts")
    square, time, entry = _follow(first, second, float(end - start), -1.0 if radius is None else float(radius) ** 2)
    entry = np.where(entry < np.inf, np.minimum(start + entry, end), entry)
    return Approaches(np.sqrt(square), np.minimum(start + time, end), entry)


@inlined
def _pair(block: Array, at: int) -> Pair:
    return load(block, at, _WIDTH), load(block, at + _LANES, _WIDTH)


@kernel
def _step_block(block: Array) -> None:
    """In short loops, whose turns the processor can overlap; one long one would wait on each result."""
    for at in range(6 * _WIDTH):
        block[_START + at] = block[_END + at]
    for lane in range(_LANES):
        first, second = _pair(block, _START + lane)
        seconds = min(block[_LEFT + lane], min(longest_step(first), longest_step(second)))
        block[_STEP + lane] = block[_STEP + _LANES + lane] = seconds
    for at in range(_WIDTH):
        store(block, _EQUATION + at, _WIDTH, step_begun(load(block, _START + at, _WIDTH), block[_STEP + at]))
    for _ in range(2):
        for at in range(_WIDTH):
            store(block, _EQUATION + at, _WIDTH, step_refined(load(block, _EQUATION + at, _WIDTH)))
    for at in range(_WIDTH):
        store(block, _END + at, _WIDTH, step_end(load(block, _START + at, _WIDTH), load(block, _EQUATION + at, _WIDTH)))
    for lane in range(_LANES):
        end = _pair(block, _END + lane)
        block[_TURNS + lane], block[_FLOOR + lane] = survey(_pair(block, _START + lane), end, block[_STEP + lane])
        block[_SQUARE + lane] = square_distance(end)


@kernel
def _follow(primaries: Array, secondaries: Array, duration: float, square_radius: float) -> tuple[Array, Array, Array]:
    count = len(primaries)
    least, least_at, entry = np.empty(count), np.zeros(count), np.full(count, np.inf)
    block = np.zeros(_SIZE)
    for first in range(0, count, _LANES):
        used = min(_LANES, count - first)
        for lane in range(used):
            row = first + lane
            for index in range(6):
                block[_END + index * _WIDTH + lane] = primaries[row, index]
                block[_END + index * _WIDTH + _LANES + lane] = secondaries[row, index]
            block[_LEFT + lane] = duration
            least[row] = square_distance(_pair(block, _END + lane))
            if least[row] <= square_radius:
                entry[row] = 0.0
        is_moving = True
        while is_moving:
            _step_block(block)
            is_moving = False
            for lane in range(used):
                row, left = first + lane, block[_LEFT + lane]
                if left == 0:
                    continue
                seconds, square, turns = block[_STEP + lane], block[_SQUARE + lane], block[_TURNS + lane]
                if not (square < np.inf and seconds > 0):
                    least[row] = least_at[row] = entry[row] = np.nan
                    block[_LEFT + lane] = 0.0
                    continue
                at, sought = seconds, square_radius if entry[row] == np.inf else -1.0
                if (turns > 0 and block[_FLOOR + lane] < least[row]) or square <= sought:
                    start, end = _pair(block, _START + lane), _pair(block, _END + lane)
                    square, at, entered = search(start, end, seconds, turns, sought)
                    entry[row] = min(entry[row], duration - left + entered)
                if square < least[row]:
                    least[row], least_at[row] = square, duration - left + at
                block[_LEFT + lane] = left - seconds
                is_moving |= left > seconds
    return least, least_at, entry
