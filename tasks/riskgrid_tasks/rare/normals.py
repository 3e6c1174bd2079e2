"""NumPy's standard normal numbers from an SFC64 stream, bit for bit, with the generator kept in registers.

The method is Marsaglia and Tsang's ziggurat. It is faster here because the sign takes no branch and a word no call.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numba import njit
from numba.np.random._constants import fi_double, ki_double, wi_double, ziggurat_nor_inv_r, ziggurat_nor_r
from numpy.typing import NDArray

from riskgrid_tasks.rare.problem import Floats

State: TypeAlias = tuple[Any, Any, Any, Any]

_WIDTHS = np.concatenate([wi_double, -wi_double])  # by layer and sign
_U = np.uint64


@njit(cache=True, nogil=True)
def fill_normal(stream: NDArray[np.uint64], out: Floats) -> None:
    """Fills a contiguous array, and advances the stream's four words."""
    flat, state = out.reshape(-1), (stream[0], stream[1], stream[2], stream[3])
    for at in range(len(flat)):
        while True:
            word, state = _word(state)
            layer, size = word & _U(0xFF), (word >> _U(9)) & _U(2**52 - 1)
            x = np.int64(size) * _WIDTHS[word & _U(0x1FF)]
            if size < ki_double[layer]:
                break
            if layer == 0:
                x, state = _tail(state)
                x = -x if size & _U(0x100) else x
                break
            height, state = _uniform(state)
            if (fi_double[layer - _U(1)] - fi_double[layer]) * height + fi_double[layer] < math.exp(-0.5 * x * x):
                break
        flat[at] = x
    stream[0], stream[1], stream[2], stream[3] = state


@njit(cache=True, forceinline=True)
def _word(state: State) -> tuple[Any, State]:
    a, b, c, counter = state
    word = a + b + counter
    return word, (b ^ (b >> _U(11)), c + (c << _U(3)), ((c << _U(24)) | (c >> _U(40))) + word, counter + _U(1))


@njit(cache=True, forceinline=True)
def _uniform(state: State) -> tuple[float, State]:
    word, state = _word(state)
    return (word >> _U(11)) * 2.0**-53, state


@njit(cache=True, forceinline=True)
def _tail(state: State) -> tuple[float, State]:
    while True:
        first, state = _uniform(state)
        second, state = _uniform(state)
        excess = -ziggurat_nor_inv_r * math.log1p(-first)
        if -2 * math.log1p(-second) > excess * excess:
            return ziggurat_nor_r + excess, state
