"""Matrix Market files: coordinate or array, general or symmetric. Rows and columns count from 1.

SciPy's reader is not used: it names no line for most faults, and reads a cut number without complaint.
"""

from __future__ import annotations

import reprlib
from collections.abc import Iterator

from riskgrid_tasks.markov.formats.entries import Entries, check_count, content_lines, fault, whole_number
from riskgrid_tasks.markov.formats.written import WrittenMatrix, check_size

_BANNER = "%%MatrixMarket matrix coordinate real general"


def read_matrix_market(text: str, source: str) -> WrittenMatrix:
    dense, symmetric = _read_banner(text, source)
    lines = content_lines(text, "%")
    header_line, header = next(lines, (1, ""))
    counts = [whole_number(word, source, header_line, "a count") for word in header.split()]
    if len(counts) != (2 if dense else 3):
        expected = "rows and columns" if dense else "rows, columns and entries"
        raise fault(source, header_line, f"expected the numbers of {expected}; the file is cut off or damaged")
    size = counts[0]
    if counts[1] != size:
        raise fault(source, header_line, f"the matrix is {size} by {counts[1]}; a chain's matrix must be square")
    declared = counts[2] if not dense else size * (size + 1) // 2 if symmetric else size * size
    check_size(size, declared, f"{source}: line {header_line}")

    entries = Entries(source, size, first=1, signed=True)
    places = _by_columns(size, symmetric)
    found, value = 0, ""
    for number, line in lines:
        words = line.split()
        if len(words) != (1 if dense else 3):
            expected = "one value" if dense else "a row, a column and a value"
            raise fault(
                source, number, f"expected {expected}, not {reprlib.repr(line)}; the line is cut off or damaged"
            )
        found, value = found + 1, words[-1]
        if dense:
            row, column = next(places, (0, 0))
        else:
            row, column = entries.state(words[0], number), entries.state(words[1], number)
        if symmetric and row != column:
            if row < column:
                raise fault(source, number, "a symmetric file lists only the lower triangle; declare it general")
            entries.add(column, row, value, number)
        entries.add(row, column, value, number)
    check_count(source, header_line, declared, found, "entries")
    return entries.matrix(open_end=entries.ends_openly(text, value))


def _read_banner(text: str, source: str) -> tuple[bool, bool]:
    """Whether the file is dense, and whether it is symmetric."""
    match text.lstrip()[:200].partition("\n")[0].casefold().split():
        case [_, "matrix", ("coordinate" | "array") as layout, field, ("general" | "symmetric") as symmetry]:
            if field not in ("real", "double", "integer", "unsigned-integer"):
                raise fault(source, 1, f"a {field} matrix holds no probabilities or rates; export real values")
            return layout == "array", symmetry == "symmetric"
    raise fault(source, 1, f"expected a general or symmetric matrix, with a first line such as {_BANNER}")


def _by_columns(size: int, symmetric: bool) -> Iterator[tuple[int, int]]:
    for column in range(size):
        for row in range(column if symmetric else 0, size):
            yield row, column
