"""Reads laboratory results. One below a detection limit is an interval: it is neither dropped nor made a number."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from riskgrid.errors import InputError, suggestion
from riskgrid.inputs.tables import Table, read_table
from riskgrid.inputs.versions import cached_by_version
from riskgrid_tasks.water.raw_water import Measurements
from riskgrid_tasks.water.remarks import censoring

_SIGNED = re.compile(r"\s*(?:([<≤＜])|([>≥＞]))?=?\s*(.*)", re.DOTALL)
_NO_LIMIT = "is censored but has no limit; write one above 0, as in <0.5"


@dataclass(frozen=True)
class Results:
    """`unread_marks` counts results marked as censored in a column that was not named as the remark column."""

    measurements: Measurements
    blank: int = 0
    unread_marks: int = 0


@cached_by_version
def read_results(path: Path, column: str | None = None, remark_column: str | None = None) -> Results:
    table = read_table(path, expected=[name for name in (column, remark_column) if name])
    if column is None and len(table.columns) > 1:
        raise InputError(f"{table.source}: has several columns, so give column; {suggestion('', table.columns)}")
    column = table.column(column or table.columns[0])
    cells = table.texts(column)
    remarks = table.texts(remark_column) if remark_column else [""] * len(table)
    bounds = []
    for row, (cell, remark) in enumerate(zip(cells, remarks, strict=True)):
        below, above, number = _signed(cell)
        marked_below, marked_above = censoring(remark)
        below, above = below or marked_below, above or marked_above
        if (below or above) and not number:
            raise InputError(f"{table.place(row, column)}: {_NO_LIMIT}")
        if (value := table.number(row, column, number)) is not None:
            bounds.append(_bounds(value, below, above, table.place(row, column)))
    if not bounds:
        raise InputError(f"{table.source}: column {column} holds no results")
    unread = 0 if remark_column else _marks_beside(table, cells)
    return Results(Measurements.of(*zip(*bounds, strict=True)), len(table) - len(bounds), unread)


def listed_results(samples: Sequence[float | str], key: str = "samples") -> Results:
    """From numbers, and texts such as "<0.5"."""
    if not samples:
        raise InputError(f"{key}: is empty; list at least one result")
    bounds = []
    for index, sample in enumerate(samples):
        below, above, number = _signed(str(sample))
        # "1,234" could be either of two numbers; any other comma is a decimal one.
        number = number if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number) else number.replace(",", ".")
        try:
            value = float(number)
        except ValueError:
            raise InputError(f'{key}.{index}: expected a number or a text such as "<0.5", not {sample!r:.60}') from None
        bounds.append(_bounds(value, below, above, f"{key}.{index}"))
    return Results(Measurements.of(*zip(*bounds, strict=True)))


def _signed(text: str) -> tuple[bool, bool, str]:
    match = _SIGNED.fullmatch(text)
    assert match
    return (bool(match[1]), bool(match[2]), match[3]) if match[1] or match[2] else (False, False, text)


def _bounds(value: float, below: bool, above: bool, place: str) -> tuple[float, float]:
    if not 0 <= value < math.inf:
        raise InputError(f"{place}: {value:g} is negative or not finite; write a result below detection as <limit")
    if below and above:
        raise InputError(f"{place}: is marked both below and above its limit; keep one mark")
    if below and value == 0:
        raise InputError(f"{place}: {_NO_LIMIT}")
    return (0.0 if below else value, math.inf if above else value)


def _marks_beside(table: Table, cells: list[str]) -> int:
    """In columns with no numbers, which rules out other substances' own results."""
    remarks = [other for other in table.cells if not any(re.match(r"[.,]?\d", _signed(text)[2]) for text in other)]
    return sum(
        any(any(mark) and mark != _signed(cell)[:2] for mark in map(censoring, beside))
        for cell, *beside in zip(cells, *remarks, strict=True)
    )
