"""Several floats that compiled code holds in vector registers, and works on as if they were one.

Arithmetic, comparisons, `abs`, `min`, `max` and `math.sqrt` act lane by lane, and a plain number stands for itself in
every lane. All lanes run the same instructions, so a value does not depend on its place or its neighbours.
Matrices must be C-contiguous, and no index is checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function, unpack_tuple
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
"""What a comparison gives. Combine masks with `&`, `|`, `^` and `~`."""

_INDEX = ir.IntType(32)
# Callers leave out the first argument, which numba's own annotations do not know.
_instruction: Callable[[Any], Callable[..., Any]] = intrinsic(prefer_literal=True)


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"{type(self).__name__}{width}")


class _Lanes(_Vector):
    pass


class _Mask(_Vector):
    pass


@register_model(_Lanes)
def _lanes_model(manager: Any, kind: _Lanes) -> Any:
    return models.PrimitiveModel(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


@register_model(_Mask)
def _mask_model(manager: Any, kind: _Mask) -> Any:
    # Whole words, as the processor's comparisons give them. Single bits would be packed and unpacked at every use.
    return models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(64), kind.width))


@_instruction
def filled(typing: Any, value: Any, width: Any) -> Any:
    kind = _Lanes(width.literal_value)
    return kind(value, width), lambda context, builder, _, values: _as_lanes(context, builder, values[0], value, kind)


@_instruction
def load_row(typing: Any, matrix: Any, row: Any, width: Any) -> Any:
    """A row of a matrix that has `width` columns."""
    kind = _Lanes(width.literal_value)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, matrix, kind, *values[:2]), align=8)

    return kind(matrix, types.intp, width), generate


@_instruction
def store_row(typing: Any, matrix: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _row_address(context, builder, matrix, lanes, *values[:2]), align=8)

    return types.void(matrix, types.intp, lanes), generate


@_instruction
def store_from(typing: Any, vector: Any, first: Any, lanes: Any) -> Any:
    """Into consecutive places of a contiguous vector."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = builder.gep(context.make_array(vector)(context, builder, values[0]).data, [values[1]])
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=8)

    return types.void(vector, types.intp, lanes), generate


@_instruction
def load_column(typing: Any, matrix: Any, first_row: Any, column: Any, width: Any) -> Any:
    """Part of a column. Lanes past the matrix's end repeat its last row."""
    kind = _Lanes(width.literal_value)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = ir.Constant(context.get_value_type(kind), None)
        for lane, address in enumerate(_column_addresses(context, builder, matrix, kind, *values[:3])):
            vector = builder.insert_element(vector, builder.load(address), _INDEX(lane))
        return vector

    return kind(matrix, types.intp, types.intp, width), generate


@_instruction
def store_column(typing: Any, matrix: Any, first_row: Any, column: Any, lanes: Any) -> Any:
    """Lanes past the matrix's end go to its last row, so they must repeat it."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        for lane, address in enumerate(_column_addresses(context, builder, matrix, lanes, *values[:3])):
            builder.store(builder.extract_element(values[3], _INDEX(lane)), address)

    return types.void(matrix, types.intp, types.intp, lanes), generate


@_instruction
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Also chooses between tuples of lanes, however nested."""
    result = chosen if isinstance(chosen, types.BaseTuple) else _Lanes(mask.width)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def choose(kind: Any, *both: Any) -> Any:
            if isinstance(kind, _Lanes):
                return builder.select(_bits(builder, values[0]), *both)
            members = zip(kind, *(unpack_tuple(builder, whole, len(kind)) for whole in both), strict=True)
            return context.make_tuple(builder, kind, [choose(*member) for member in members])

        given = zip(values[1:], (chosen, other), strict=True)
        return choose(result, *(_as_lanes(context, builder, value, kind, result) for value, kind in given))

    return result(mask, chosen, other), generate


@_instruction
def any_lane(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        word = builder.bitcast(_bits(builder, _folded(builder, values[0], builder.or_, 4)), ir.IntType(4))
        return builder.icmp_unsigned("!=", word, word.type(0))

    return types.boolean(mask), generate


@_instruction
def rounded(typing: Any, lanes: Any) -> Any:
    return lanes(lanes), lambda context, builder, _, values: _llvm_function("rint")(builder, *values)


@_instruction
def least(typing: Any, lanes: Any) -> Any:
    return types.float64(lanes), lambda context, builder, _, values: _extreme(builder, "<", *values)


@_instruction
def greatest(typing: Any, lanes: Any) -> Any:
    return types.float64(lanes), lambda context, builder, _, values: _extreme(builder, ">", *values)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if not isinstance(kind, types.Number):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(context.get_value_type(wanted), None), number, _INDEX(0))
    return _pick(builder, first, [0] * wanted.width)


def _row_address(context: Any, builder: Any, matrix_type: Any, kind: _Lanes, matrix: Any, row: Any) -> Any:
    data = context.make_array(matrix_type)(context, builder, matrix).data
    start = builder.gep(data, [builder.mul(row, row.type(kind.width))])
    return builder.bitcast(start, context.get_value_type(kind).as_pointer())


def _column_addresses(context: Any, builder: Any, matrix_type: Any, kind: _Lanes, *place: Any) -> list[Any]:
    matrix, first, column = place
    array = context.make_array(matrix_type)(context, builder, matrix)
    rows, columns = unpack_tuple(builder, array.shape)
    last, addresses = builder.sub(rows, rows.type(1)), []
    for lane in range(kind.width):
        row = builder.add(first, first.type(lane))
        row = builder.select(builder.icmp_signed("<", row, last), row, last)
        addresses.append(builder.gep(array.data, [builder.add(builder.mul(row, columns), column)]))
    return addresses


def _pick(builder: Any, vector: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(places)), places))


def _bits(builder: Any, mask: Any) -> Any:
    return builder.icmp_signed("<", mask, ir.Constant(mask.type, None))


def _folded(builder: Any, vector: Any, join: Callable[[Any, Any], Any], width: int) -> Any:
    assert vector.type.count.bit_count() == 1, "halving would drop lanes"
    while (half := vector.type.count // 2) >= width:
        vector = join(*(_pick(builder, vector, list(range(first, first + half))) for first in (0, half)))
    return vector


def _first_if(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _extreme(builder: Any, comparison: str, vector: Any) -> Any:
    single = _folded(builder, vector, lambda a, b: _first_if(builder, comparison, a, b), 1)
    return builder.extract_element(single, _INDEX(0))


def _compared(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.sext(
        builder.fcmp_ordered(comparison, a, b), ir.VectorType(ir.IntType(64), a.type.count)
    )


def _llvm_function(name: str) -> Callable[..., Any]:
    def call(builder: Any, a: Any) -> Any:
        full_name = f"llvm.{name}.v{a.type.count}f64"
        return builder.call(get_or_insert_function(builder.module, ir.FunctionType(a.type, [a.type]), full_name), [a])

    return call


def _unary(function: Any, operand: type[_Vector], emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a: a if isinstance(a, operand) else None)
    lower_builtin(function, operand)(lambda context, builder, _, values: emit(builder, *values))


def _binary(function: Any, operand: type[_Vector], emit: Callable[..., Any], result: type[_Vector]) -> None:
    def typer(a: Any, b: Any) -> Any:
        vector = a if isinstance(a, operand) else b
        fits = isinstance(vector, operand) and all(kind == vector or isinstance(kind, types.Number) for kind in (a, b))
        return result(vector.width) if fits else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, given = _Lanes(signature.return_type.width), zip(values, signature.args, strict=True)
        return emit(builder, *(_as_lanes(context, builder, value, kind, lanes) for value, kind in given))

    type_callable(function)(lambda _: typer)
    for kinds in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(function, *kinds)(generate)


def _define_operations() -> None:
    for name, instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        _binary(getattr(operator, name), _Lanes, getattr(ir.IRBuilder, instruction), _Lanes)
    for name, comparison in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
        _binary(getattr(operator, name), _Lanes, _compared(comparison), _Mask)
    for name in ("and_", "or_", "xor"):
        _binary(getattr(operator, name), _Mask, getattr(ir.IRBuilder, name), _Mask)
    _binary(min, _Lanes, lambda builder, a, b: _first_if(builder, "<", a, b), _Lanes)
    _binary(max, _Lanes, lambda builder, a, b: _first_if(builder, ">", a, b), _Lanes)
    _unary(operator.neg, _Lanes, ir.IRBuilder.fneg)
    _unary(abs, _Lanes, _llvm_function("fabs"))
    _unary(math.sqrt, _Lanes, _llvm_function("sqrt"))
    _unary(operator.invert, _Mask, ir.IRBuilder.not_)


_define_operations()
