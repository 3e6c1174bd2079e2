"""Numbers as people write them, and what a table's cells reveal about its decimal mark."""

import math
import re
from collections.abc import Iterable

from riskgrid.errors import InputError
from riskgrid.inputs.tables.cells import StoredNumber

_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:[eE]([+-]?\d{1,9}))?\s*(%?)", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,'’ ])\d{2,3})*?([.,'’ ])\d{3}(?:[.,]\d+)?")
_DATE = re.compile(r"\d{1,4}([-./])\d{1,2}\1\d{1,4}(?:[ T].*)?")
_NO_VALUE = re.compile(r"[+-]?(?:nan|inf|infinity)|n[./]? ?[adbn]\.?|null|[-–—?]+|#\S+", re.IGNORECASE)
_MISTYPED = re.compile(r"[-+–<>≤≥~=($€£'\" ]*(?:[.,]?\d.*|[OolI][.,]?\d[\d.,]*)", re.DOTALL)
_MARK_NAMES = {".": "point", ",": "comma"}


def _plain(text: str) -> str:
    return text.replace("−", "-")


def _uncensored(text: str) -> str:
    return _plain(text).lstrip("<>≤≥= ")


def is_numeral(text: str) -> bool:
    """Whether it is a number under some convention, thousands separators included."""
    text = _plain(text)
    return bool(_NUMBER.fullmatch(text) or (_GROUPED.fullmatch(text) and not _DATE.fullmatch(text)))


def is_measurement(text: str) -> bool:
    """A numeral, perhaps with a sign such as `<` in front."""
    return is_numeral(_uncensored(text))


def is_datum(text: str) -> bool:
    """Whether it belongs below a header rather than in one."""
    return is_measurement(text) or bool(_DATE.fullmatch(text))


def means_no_value(text: str) -> bool:
    return bool(_NO_VALUE.fullmatch(text))


def resembles_number(text: str) -> bool:
    return means_no_value(text) or bool(_MISTYPED.fullmatch(_plain(text)))


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """The decimal marks that these cells prove: `0,5` proves the comma, and `1,234` nothing."""
    marks = set()
    for cell in {cell for cell in cells if not isinstance(cell, StoredNumber)}:
        text = _uncensored(cell)
        if match := _NUMBER.fullmatch(text):
            if not _EITHER_WAY.fullmatch(text) and match[1][-1].isdigit():
                marks |= set(text) & set(".,")
        elif is_numeral(text) and (used := re.findall("[.,]", text)):
            # A mark that comes twice groups thousands, so the decimal one is the other.
            marks.add(used[-1] if used.count(used[-1]) == 1 else ".,".replace(used[-1], ""))
    return frozenset(marks)


def parse_number(text: str, marks: frozenset[str]) -> float:
    """`marks` are the decimal marks that apply to the cell; none, if nothing settles it."""
    plain = _plain(text)
    match = _NUMBER.fullmatch(plain)
    if not match:
        if is_numeral(plain):
            raise InputError(f"{text!r} has thousands separators; write it without them")
        raise InputError(f"{text!r:.60} is not a number; write one, with no unit or remark")
    digits, exponent, percent = match.groups()
    mark = "," if "," in digits else "." if "." in digits else None
    if mark and marks != {mark}:
        if _EITHER_WAY.fullmatch(plain):
            raise InputError(
                f"{text!r} could be {plain.replace(',', '.')} or {plain.replace(mark, '')}; "
                f"write {plain}0 if the {_MARK_NAMES[mark]} is decimal, or else {plain.replace(mark, '')}"
            )
        if len(marks) > 1:
            raise InputError(f"{text!r} is among numbers with both decimal points and decimal commas; use one kind")
    # Shifting the exponent keeps 99.9% the float nearest to 0.999.
    value = float(f"{digits.replace(',', '.')}e{int(exponent or 0) - 2 * bool(percent)}")
    if math.isinf(value) or (value == 0 and digits.strip("+-0.,")):
        raise InputError(f"{text!r:.60} is beyond the range of floating-point numbers; check its exponent")
    return value
