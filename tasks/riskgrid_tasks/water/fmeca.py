"""Reads a plant from an FMECA table: a row for each step's nominal working, and one for each of its failures."""

from collections.abc import Callable
from pathlib import Path

from riskgrid.errors import InputError, suggestion
from riskgrid.inputs.tables import Table, read_table
from riskgrid.inputs.versions import cached_by_version
from riskgrid_tasks.water.plant import Estimate, Failure, Step, Written, abatement, interval

_NUMBERS = [f"{name}{end}" for name in ("abatement", "rate", "latency") for end in ("", "_low", "_high")]
_REMARKS = ["cause", "effect", "detection", "note", "notes", "comment", "comments", "remark", "remarks", "source"]
_COLUMNS = ["step", "failure", *_NUMBERS, *_REMARKS]


@cached_by_version
def read_fmeca(path: Path) -> tuple[Step, ...]:
    """The steps, in the order in which the table first names them."""
    table = read_table(path, expected=["step", "abatement"])
    # A misspelt rate_high must not pass as a remark and leave the rate precise.
    known = {table.find(name) for name in _COLUMNS}
    for column in table.columns:
        if column not in known:
            raise InputError(f"{table.source}: column {column}: unknown; {suggestion(column, _COLUMNS)}")
    nominal: dict[str, Estimate] = {}
    failures: dict[str, list[Failure]] = {}
    first_row: dict[str, int] = {}
    names = table.texts("failure") if table.find("failure") else [""] * len(table)
    step = ""
    for row, (cell, name) in enumerate(zip(table.texts("step"), names, strict=True)):
        if not (cell or (step and name)):
            raise InputError(f"{table.place(row, 'step')}: is blank; name the step")
        step = cell or step  # a merged cell holds its text in its first row alone
        first_row.setdefault(step, row)
        own = failures.setdefault(step, [])
        removed = _estimate(table, row, "abatement", abatement)
        if name in [failure.name for failure in own] or (not name and step in nominal):
            raise InputError(f"{table.place(row, 'failure')}: step {step} already has {name or 'a nominal row'}")
        if name:
            own.append(Failure(name, removed, *(_estimate(table, row, key, interval) for key in ("rate", "latency"))))
        elif filled := [key for key in _NUMBERS[3:] if _number(table, row, key)]:
            raise InputError(
                f"{table.place(row, filled[0])}: is filled on a nominal row; name the failure, or clear it"
            )
        else:
            nominal[step] = removed
    if not failures:
        raise InputError(f"{table.source}: has no rows below its header")
    for step, row in first_row.items():
        if step not in nominal:
            mend = f"add one with failure left empty, or {suggestion(step, nominal)}" if nominal else "add one"
            raise InputError(f"{table.place(row, 'step')}: step {step} has no nominal row; {mend}")
    return tuple(Step(step, nominal[step], tuple(own)) for step, own in failures.items())


def _number(table: Table, row: int, column: str) -> float | None:
    return table.number(row, column) if table.find(column) else None


def _estimate(table: Table, row: int, column: str, make: Callable[[Written, str], Estimate]) -> Estimate:
    columns = (f"{column}_low", column, f"{column}_high")
    low, central, high = values = [_number(table, row, name) for name in columns]
    for name, value in zip(columns, values, strict=True):
        if value is not None:
            make(value, table.place(row, name))
    if central is not None:
        ends = [central if end is None else end for end in (low, high)]
        return make([ends[0], central, ends[1]], table.place(row, column))
    if low is None or high is None or make is abatement:
        other = "" if make is abatement else f", or both {columns[0]} and {columns[2]}"
        raise InputError(f"{table.place(row, column)}: is missing; give it{other}")
    return make([low, high], table.place(row, columns[0]))
