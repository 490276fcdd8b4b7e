"""CSV and TSV that a spreadsheet can open safely. It needs no optional library."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

_FORMULA_START = "=+@\uff1d\uff0b\uff0d\uff20-"
# For Python and Arrow alike. The group is what remains without the guard.
GUARDED = rf"^'('*\s*[{_FORMULA_START}])"
# However its digits are grouped, and whatever its currency, a signed number is no formula.
_SIGNED_NUMBER = re.compile(
    r"[+-](inf|[$€£¥₹]? ?[.,]?\d[\d.,'\u2019\s]*([eEdD][+-]?\d+)?\s?[$€£¥₹%]?)"
)


def cell_text(value: object) -> str:
    """A number has every digit; NaN and None are empty."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else str(value)


def _inert(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe leads."""
    start = cell.strip()
    if len(start) > 1 and start[0] in _FORMULA_START and not _SIGNED_NUMBER.fullmatch(start):
        return "'" + cell
    # Text that looks guarded already needs a guard too, or it would not read back.
    return cell if unguarded(cell) == cell else "'" + cell


def unguarded(cell: str) -> str:
    return re.sub(GUARDED, r"\1", cell) if cell.startswith("'") else cell


def delimited_text(rows: Iterable[Sequence[str]], delimiter: str) -> str:
    lines = []
    for cells in rows:
        # With this ending, the csv module quotes a cell that holds either of its characters.
        csv.writer(line := io.StringIO(), delimiter=delimiter).writerow(map(_inert, cells))
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def split_list(text: str) -> list[str]:
    """As in CSV, quotes keep a comma within a part."""
    cells = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [cell.strip() for cell in cells]
