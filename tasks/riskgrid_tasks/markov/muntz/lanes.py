"""A row of floats that compiled code holds in vector registers.

A loop over an array's row would load and store its running sum for every term. Products and sums round apart, so
the bits are the same on every processor. Matrices must be C-contiguous with `WIDTH` columns; no index is checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

WIDTH = 32  # half of AVX2's registers

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)
# Callers leave out the first argument, which numba's own annotations do not know.
_instruction: Callable[[Any], Callable[..., Any]] = intrinsic


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, _VECTOR))


@_instruction
def zeros(typing: Any) -> Any:
    return _LANES(), lambda *_: ir.Constant(_VECTOR, None)


@_instruction
def load(typing: Any, matrix: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, matrix, *values), align=8)

    return _LANES(matrix, types.intp), generate


@_instruction
def store(typing: Any, matrix: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, matrix, *values[:2]), align=8)

    return types.void(matrix, types.intp, _LANES), generate


@_instruction
def add(typing: Any, left: Any, right: Any) -> Any:
    return _LANES(_LANES, _LANES), lambda context, builder, signature, values: builder.fadd(*values)


@_instruction
def scale(typing: Any, factor: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), values[0], _INDEX(0))
        return builder.fmul(_pick(builder, first, [0] * WIDTH), values[1])

    return _LANES(types.float64, _LANES), generate


@_instruction
def least(typing: Any, lanes: Any) -> Any:
    return types.float64(_LANES), lambda context, builder, signature, values: _extreme(builder, "<", *values)


@_instruction
def greatest(typing: Any, lanes: Any) -> Any:
    return types.float64(_LANES), lambda context, builder, signature, values: _extreme(builder, ">", *values)


def _address(context: Any, builder: Any, matrix_type: Any, matrix: Any, row: Any) -> Any:
    data = context.make_array(matrix_type)(context, builder, matrix).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


def _pick(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(places)), places))


def _extreme(builder: Any, comparison: str, vector: Any) -> Any:
    while half := vector.type.count // 2:
        low, high = (_pick(builder, vector, list(range(first, first + half))) for first in (0, half))
        vector = builder.select(builder.fcmp_ordered(comparison, low, high), low, high)
    return builder.extract_element(vector, _INDEX(0))
