"""Finds the header among a file's first rows, below any titles, comments and preamble."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from riskgrid.inputs.tables.cells import Row, folded
from riskgrid.inputs.tables.numerals import is_datum, means_no_value

MAX_PREAMBLE_ROWS = 200


@dataclass(frozen=True)
class Layout:
    """One reading of a file. `separator` is None for a sheet; `declared` says that the file names it."""

    above: Sequence[Row]
    header: Row
    below: Sequence[Row]
    separator: str | None
    declared: bool = False


def matches(row: Row, expected: Sequence[str]) -> int:
    return len({folded(name) for name in expected} & {folded(cell) for cell in row.filled}) if expected else 0


def holds_data(row: Row) -> bool:
    return any(map(is_datum, row.filled))


def is_labelled(row: Row) -> bool:
    """A preamble's `Station:;2175`, as opposed to a header whose names all end in colons."""
    return row.filled[0].endswith(":") and not (len(row.filled) > 1 and row.filled[1].endswith(":"))


def several_columns(rows: Sequence[Row], separator: str | None, expected: Sequence[str]) -> Layout | None:
    """The reading as a table of two columns or more, if any row could head one."""
    head = _head(rows)
    wide = [row for row in head if len(row.filled) > 1 and not is_labelled(row)]
    names = [row for row in wide if not holds_data(row)]
    header = _commented_header(rows, head) or next((row for row in names if not _is_preamble(row, names, head)), None)
    best = max(wide, key=lambda row: (matches(row, expected), row in names, len(row.filled)), default=None)
    found = matches(header, expected) if header else 0
    if best and matches(best, expected) > found:
        # Numbers can be names (site, 2030, 2050), but only the expected ones can show that.
        header = best
    return _around(header, rows, separator) if header else None


def one_column(rows: Sequence[Row], separator: str | None, expected: Sequence[str]) -> Layout | None:
    """The reading as a single column, if the rows below some name hold one cell each."""
    head = _head(rows)
    first_datum = next((i for i, row in enumerate(head) if len(row.filled) == 1 and holds_data(row)), None)
    names = [row for row in head[:first_datum] if len(row.filled) == 1]
    if not names:
        return None
    if named := [row for row in names if matches(row, expected)]:
        header = named[0]
    elif first_datum is not None:
        while len(names) > 1 and not _is_title_of(names[-2], names[-1]):
            names.pop()
        header = names[-1]
    else:
        titled = len(names) > 2 and names[1].number - names[0].number > 1 == names[2].number - names[1].number
        header = names[1] if titled and " " in names[0].filled[0] else names[0]
    layout = _around(header, rows, separator)
    return layout if all(len(row.filled) == 1 or row.comment for row in layout.below) else None


def _is_title_of(upper: Row, lower: Row) -> bool:
    """In one column, a name under a title looks much like a word under a name. In doubt the word is kept as data."""
    words = lower.filled[0].split()
    if means_no_value(lower.filled[0]) or is_datum(words[-1]) or is_datum(words[0]):
        return False
    return lower.number - upper.number > 1 or len(upper.filled[0].split()) > len(words)


def _head(rows: Sequence[Row]) -> list[Row]:
    return list(islice((row for row in rows if not row.comment), MAX_PREAMBLE_ROWS))


def _around(header: Row, rows: Sequence[Row], separator: str | None) -> Layout:
    position = next(i for i, row in enumerate(rows) if row.number == header.number)
    return Layout(rows[:position], header, rows[position + 1 :], separator)


def _is_preamble(row: Row, names: Sequence[Row], head: Sequence[Row]) -> bool:
    """Whether a later row of names fits the rows below it, where this one does not."""
    later = [other for other in names if other.number > row.number]
    for other in later:
        if other.extent > row.extent or (other is later[0] and row.prose and not other.prose):
            body = [below for below in head if below.number > other.number]
            if other.extent <= row.extent:
                if body and holds_data(body[0]) and not any(map(holds_data, _between(row, other, head))):
                    return True
                continue
            return 2 * sum(below.extent > row.extent for below in body) > len(body)
    return False


def _between(first: Row, last: Row, head: Sequence[Row]) -> list[Row]:
    return [row for row in head if first.number < row.number < last.number]


def _commented_header(rows: Sequence[Row], head: Sequence[Row]) -> Row | None:
    """A header behind a `#`, as NumPy writes it, directly above rows of nothing but numbers."""
    if not head or not all(map(is_datum, head[0].filled)) or not (position := rows.index(head[0])):
        return None
    row = rows[position - 1]
    if len(row.filled) < 2 or row.extent != head[0].extent or holds_data(row) or (row.prose and not head[0].prose):
        return None
    return replace(row, cells=(row.cells[0].lstrip("# "), *row.cells[1:]))
