"""Evenly spaced values, each the float nearest to the decimal that a person would type."""

import decimal
import itertools
import math
import operator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray


def linear(start: float, stop: float, num: int) -> NDArray[np.float64]:
    first = Fraction(repr(start))
    step = (Fraction(repr(stop)) - first) / max(num - 1, 1)
    scale = math.lcm(first.denominator, step.denominator)
    offset, stride = int(first * scale), int(step * scale)
    # One division of exact whole numbers rounds once, where repeated addition drifts.
    if max(scale, abs(offset) + abs(stride) * num) < 2**53:
        return (offset + stride * np.arange(num)) / scale
    return np.fromiter(((offset + stride * index) / scale for index in range(num)), float, num)


def logarithmic(start: float, stop: float, num: int) -> NDArray[np.float64]:
    with decimal.localcontext(decimal.Context(prec=40)):
        first = decimal.Decimal(repr(start))
        ratio = (decimal.Decimal(repr(stop)) / first) ** (decimal.Decimal(1) / max(num - 1, 1))
        values = itertools.accumulate(itertools.repeat(ratio, num - 1), operator.mul, initial=first)
        return np.fromiter(map(float, values), float, num)
