"""Counts as people write them: `1e4` and `2.0` are floats to TOML, and so is every value of a spaced axis."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from riskgrid.errors import InputError

# As text, since an annotation may be unevaluated.
_NUMBER = re.compile(r"(?:<class '|(?:typing\.)?Optional\[)?(int|float)(?:'>|\]| \| None)?")


def whole_if_exact(value: Any) -> Any:
    """The int that a float spells exactly; anything else as it is."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53 else value


def with_counts(function: Callable[..., Any], keywords: Mapping[str, Any], place: str) -> dict[str, Any]:
    """The keywords, with an int wherever `function` declares one by its annotation or else by its default."""
    fitted = dict(keywords)
    for name, argument in inspect.signature(function).parameters.items():
        declared = type(argument.default) if argument.annotation is argument.empty else argument.annotation
        if name not in fitted or not (number := _NUMBER.fullmatch(str(declared))):
            continue
        if isinstance(fitted[name], bool):
            raise InputError(f"{place}.{name}: expected a number, not {str(fitted[name]).lower()}")
        if number[1] == "int":
            fitted[name] = whole_if_exact(fitted[name])
    return fitted
