"""Fits numbers to a function's signature: `1e4` and `2.0` are floats to TOML, as is every value of a spaced axis."""

import inspect
import re
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskgrid.errors import InputError

# As text, since an annotation may be unevaluated.
_NUMBER = re.compile(r"(?:<class '|(?:typing\.)?Optional\[)?(int|float)(?:'>|\]| \| None)?")
_LARGEST_EXACT = 2**53


def whole_if_exact(value: Any) -> Any:
    """The int that a float spells exactly; anything else as it is."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) <= _LARGEST_EXACT else value


def declared_number(argument: inspect.Parameter) -> type | None:
    """`int` or `float`, by the annotation or a float default.

    A default such as `level=1` declares nothing: were 2.0 passed as 2, `np.full(n, level)` would drop fractions.
    """
    if argument.annotation is argument.empty:
        return float if isinstance(argument.default, float) else None
    number = _NUMBER.fullmatch(str(argument.annotation))
    return None if number is None else int if number[1] == "int" else float


def number_fault(value: Any, declared: type | None) -> str | None:
    return f"expected a number, not {str(value).lower()}" if declared and isinstance(value, bool) else None


def fitted(value: Any, declared: type | None) -> Any:
    if declared is float and type(value) is int and abs(value) <= sys.float_info.max:
        return float(value)
    return whole_if_exact(value) if declared is int else value


def fitted_column(values: NDArray[Any], declared: type | None) -> NDArray[Any]:
    """As `fitted` on each value, so a column of which only some are whole holds Python's own numbers."""
    if declared is float and values.dtype.kind == "i":
        return values.astype(float)
    if declared is not int or values.dtype.kind != "f":
        return values
    whole = (values == np.rint(values)) & (np.abs(values) <= _LARGEST_EXACT)
    if whole.all():
        return values.astype(np.int64)
    if whole.any():
        values = values.astype(object)
        values[whole] = values[whole].astype(np.int64)
    return values


def with_counts(function: Callable[..., Any], keywords: Mapping[str, Any], place: str) -> dict[str, Any]:
    """The keywords, with each number in the type that `function` declares."""
    result = dict(keywords)
    for name, argument in inspect.signature(function).parameters.items():
        if name in result:
            declared = declared_number(argument)
            if fault := number_fault(result[name], declared):
                raise InputError(f"{place}.{name}: {fault}")
            result[name] = fitted(result[name], declared)
    return result
