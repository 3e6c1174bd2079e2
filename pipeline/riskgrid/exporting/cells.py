"""Values as CSV cells that read back exactly, and that no spreadsheet takes for a formula."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Spaces are skipped, as a spreadsheet may trim them on import.
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
# Semicolons and tabs too, since some spreadsheets split on them.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def text_cell(text: str) -> str:
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def cells(values: NDArray[Any]) -> list[str]:
    """NaN is an empty cell."""
    if values.dtype.kind not in "bif":
        texts = values.tolist()
        written = {text: text_cell(text) for text in set(texts)}
        return [written[text] for text in texts]
    # Formatting is the dear part, and coordinates repeat. Bits are compared, to keep -0.0 apart from 0.0.
    bits, places = np.unique(values.view(f"u{values.itemsize}"), return_inverse=True)
    distinct = bits.view(values.dtype)
    shown = np.array(list(map(str, distinct if values.dtype == np.float32 else distinct.tolist())), object)
    shown[distinct != distinct] = ""
    return shown[places].tolist()
