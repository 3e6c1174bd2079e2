"""Rows of cells, as both kinds of file yield them before a header is known."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

# "#3" is a label, "#N/A" a spreadsheet's error, and a lone "#" can name a column.
_COMMENT = re.compile(r"#(?!\d+$|N/[AV]$|NV$|[A-Z/0]+[!?]$|$)")
# Only between words: NO3- is not NO3.
_JOINER = re.compile(r"(?<=[^\W_])[_-](?=[^\W_])")
_LOOKALIKES = str.maketrans("\xa0\u202f\u2009０１２３４５６７８９．－", "   0123456789.-", "\ufeff\u200b\u200e\u200f")


class StoredNumber(str):
    """A workbook's numeric cell, spelt as Python does. No decimal convention applies to it."""


class Unreadable(str):
    """A cell whose value is unknown. It holds the reason, which is raised only if its column is used."""


@dataclass(frozen=True)
class Row:
    """`number` is the one that the user sees.

    `prose` says that a space followed each separating comma, and `quoted` that the first cell was in quotes.
    """

    number: int
    cells: tuple[str, ...]
    prose: bool = False
    quoted: bool = False

    @cached_property
    def filled(self) -> tuple[str, ...]:
        return tuple(filter(None, self.cells))

    @cached_property
    def extent(self) -> int:
        """The count of cells, less the blank ones at the end."""
        extent = len(self.cells)
        while extent and not self.cells[extent - 1]:
            extent -= 1
        return extent

    @property
    def comment(self) -> bool:
        return self.filled == ("#",) or bool(_COMMENT.match(self.filled[0]))

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


def trimmed(text: str) -> str:
    """Without surrounding spaces, and with one spelling for characters that look the same."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_LOOKALIKES))
    return text.strip()


def folded(name: str) -> str:
    """The form in which two spellings of a column's name are equal."""
    return " ".join(_JOINER.sub(" ", trimmed(name)).casefold().split())
