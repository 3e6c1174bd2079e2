"""The distance between two objects over one short step: where it can turn, its least value, and the first entry.

Position, velocity and gravity at both ends fix a quintic for the separation ρ. In Bernstein form, the coefficients
of ρ·ρ′ change sign at least as often as the distance turns, and those of |ρ|² bound it from below. The quintic only
says where to look: every distance reported comes from the exact motion.
"""

import math
from typing import TypeAlias

from riskgrid_tasks.orbit.two_body import gravity, stepped
from riskgrid_tasks.orbit.vectors import State, Vector, combined, dot, inlined, kernel, minus, scaled

Pair: TypeAlias = tuple[State, State]

_MARGIN = 1e-3  # of the step's squared extent; far above the quintic's error
_FINEST = 1 / 64  # of a step; two turns so close together hide a dip of about a millionth of the distance


@inlined
def square_distance(pair: Pair) -> float:
    rho = minus(pair[1][0], pair[0][0])
    return dot(rho, rho)


@inlined
def _relative(pair: Pair) -> tuple[Vector, Vector, Vector]:
    (x1, v1), (x2, v2) = pair
    return minus(x2, x1), minus(v2, v1), minus(gravity(x2), gravity(x1))


@inlined
def _differ(a: float, b: float) -> float:
    return 1.0 if (a < 0) != (b < 0) else 0.0


@inlined
def survey(start: Pair, end: Pair, seconds: float) -> tuple[float, float]:
    """At most how often the distance turns between the ends, and a floor under its square."""
    p0, v0, a0 = _relative(start)
    p5, v5, a5 = _relative(end)
    h, hh = seconds * 0.2, seconds * seconds * 0.05
    # The control points p and their differences d, each then weighted by its binomial coefficient.
    d0, d1, d3, d4 = scaled(h, v0), combined(h, v0, hh, a0), combined(h, v5, -hh, a5), scaled(h, v5)
    p1, p4 = combined(1.0, p0, 1.0, d0), minus(p5, d4)
    p2, p3 = combined(1.0, p1, 1.0, d1), minus(p4, d3)
    d1, d2, d3 = scaled(4.0, d1), scaled(6.0, minus(p3, p2)), scaled(4.0, d3)
    p1, p2, p3, p4 = scaled(5.0, p1), scaled(10.0, p2), scaled(10.0, p3), scaled(5.0, p4)
    c0 = dot(p0, d0)
    c1 = (dot(p0, d1) + dot(p1, d0)) * (1 / 9)
    c2 = (dot(p0, d2) + dot(p1, d1) + dot(p2, d0)) * (1 / 36)
    c3 = (dot(p0, d3) + dot(p1, d2) + dot(p2, d1) + dot(p3, d0)) * (1 / 84)
    c4 = (dot(p0, d4) + dot(p1, d3) + dot(p2, d2) + dot(p3, d1) + dot(p4, d0)) * (1 / 126)
    c5 = (dot(p1, d4) + dot(p2, d3) + dot(p3, d2) + dot(p4, d1) + dot(p5, d0)) * (1 / 126)
    c6 = (dot(p2, d4) + dot(p3, d3) + dot(p4, d2) + dot(p5, d1)) * (1 / 84)
    c7 = (dot(p3, d4) + dot(p4, d3) + dot(p5, d2)) * (1 / 36)
    c8 = (dot(p4, d4) + dot(p5, d3)) * (1 / 9)
    c9 = dot(p5, d4)
    turns = _differ(c0, c1) + _differ(c1, c2) + _differ(c2, c3) + _differ(c3, c4) + _differ(c4, c5)
    turns += _differ(c5, c6) + _differ(c6, c7) + _differ(c7, c8) + _differ(c8, c9)
    # The coefficients of |ρ|² are the running sums of the c; this is the least of them.
    fall = c5 + min(0.0, c6 + min(0.0, c7 + min(0.0, c8 + min(0.0, c9))))
    fall = min(0.0, c0 + min(0.0, c1 + min(0.0, c2 + min(0.0, c3 + min(0.0, c4 + min(0.0, fall))))))
    return turns, dot(p0, p0) + fall - _MARGIN * (dot(p0, p0) + dot(p5, p5) + dot(d2, d2))


@kernel
def search(start: Pair, end: Pair, seconds: float, turns: float, square_radius: float) -> Vector:
    """The least squared distance after the start, its time, and the time of the first entry (infinite if none)."""
    least, least_at, entry = math.inf, 0.0, math.inf
    left, done, share = start, 0.0, 1.0 if turns <= 1 else 0.5
    while done < 1:
        width, offset = share * seconds, done * seconds
        right = end if done + share == 1 else _advanced(start, offset + width)
        if _FINEST < share < 1 and survey(left, right, width)[0] > 1:
            share /= 2
            continue
        closing, opening = _slope(left), _slope(right)
        square, at = square_distance(right), width
        if closing < 0 <= opening:
            inner, inner_at = _minimum(left, width, width * closing / (closing - opening))
            if inner < square:
                square, at = inner, inner_at
        if square < least:
            least, least_at = square, offset + at
        if square <= square_radius and entry == math.inf:
            entry = offset + _entry(left, at, square_radius)
        left, done = right, done + share
    return least, least_at, entry


@kernel
def _advanced(pair: Pair, seconds: float) -> Pair:
    return stepped(pair[0], seconds), stepped(pair[1], seconds)


@inlined
def _slope(pair: Pair) -> float:
    return dot(minus(pair[1][0], pair[0][0]), minus(pair[1][1], pair[0][1]))


@kernel
def _minimum(start: Pair, seconds: float, guess: float) -> tuple[float, float]:
    """The squared distance and the time at the one root of ρ·ρ′, by Newton's method inside a bracket."""
    low, high, time = 0.0, seconds, guess
    for attempt in range(60):
        rho, velocity, acceleration = _relative(_advanced(start, time))
        slope, curvature = dot(rho, velocity), dot(velocity, velocity) + dot(rho, acceleration)
        step = -slope / curvature
        is_inside = curvature > 0 and low <= time + step <= high
        if is_inside and abs(step) <= 1e-5 * seconds:  # so close that a parabola is exact to rounding
            rho = combined(1.0, rho, step, combined(1.0, velocity, 0.5 * step, acceleration))
            return dot(rho, rho), time + step
        if high - low <= 1e-12 * seconds:
            break
        low, high = (time, high) if slope < 0 else (low, time)
        time = time + step if is_inside and attempt < 12 else 0.5 * (low + high)
    return dot(rho, rho), time


@kernel
def _entry(start: Pair, inside: float, square_radius: float) -> float:
    outside = 0.0
    for _ in range(40):
        middle = 0.5 * (outside + inside)
        if square_distance(_advanced(start, middle)) <= square_radius:
            inside = middle
        else:
            outside = middle
    return inside
