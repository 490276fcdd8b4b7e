"""The numbers and words in a laboratory's sheet, which is typed by hand and never uniform."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ..._util.types import Floats
from ..tables import Column, NumberReader, Table, unit_of

_FAILED = re.compile(
    r"(?i)\W*(fail(ed|ure)?|error|crash(ed)?|abort(ed)?|dnf|decomposed|did ?n[o']t work)\b.*"
)
_NOT_YET = re.compile(
    r"(?i)|[-\u2013\u2014?]+|\.+|n/?a|n\.?[adm]\.?|#n/a|nan|none|null|tb[dac]|to ?do|pending"
    r"|running|waiting|queued|planned|in progress|under ?way|not (yet )?(measured|done|run)( yet)?"
)
_ABOUT = re.compile(r"^(~|≈|ca\.?|approx\.?) ?")
_FROM_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
# Whatever else the column has, these say nothing that its plain numbers do not.
_PLAIN_UNITS = ("%", "°", "°C", "°F")


def says_failed(cell: str) -> bool:
    """Return whether a cell says that its experiment has failed."""
    return _FAILED.fullmatch(cell) is not None


def says_nothing(cell: str) -> bool:
    """Return whether a cell is empty, or says that there is no value, or none yet."""
    return _NOT_YET.fullmatch(cell) is not None


class Cells:
    """A table's cells as text, and those of some columns as numbers."""

    def __init__(self, table: Table, numeric: Sequence[int], decimal: str | None) -> None:
        rows = np.arange(len(table.lines))
        self.texts: list[list[str]] = [each.words(rows).to_pylist() for each in table.columns]
        columns = list(table.columns)
        for j in numeric:
            if columns[j].parsed is None:
                bare = _without_units(self.texts[j], table.names[j])
                columns[j] = Column(pa.array(bare, pa.string()), columns[j].stored)
        self._reader = NumberReader(dataclasses.replace(table, columns=columns), decimal)
        self._numeric = numeric
        self._delimiter = table.delimiter
        self._decimal = decimal

    def numbers(self, column: int, total: float | None = None) -> Floats:
        """Return a column's numbers, with NaN for each other cell.

        61% is 61, as it was typed. But it is 0.61 beside plain numbers of which none is above 1.
        In a mixture's part, it is that share of the `total`.
        """
        values = np.array(self._reader.values(column), float)
        is_percentage = np.array([text.endswith("%") for text in self.texts[column]], bool)
        plain = values[~is_percentage & np.isfinite(values)]
        if total is not None:
            if total != 100:
                values[is_percentage] = values[is_percentage] * total / 100
        elif len(plain) and 0 < np.abs(plain).max() <= 1:
            values[is_percentage] /= 100
        return values

    @property
    def notes(self) -> list[str]:
        """How the columns were read, where that is not obvious."""
        return list(self._reader.notes.values())

    @property
    def decimal_mark(self) -> str:
        """The mark that the numbers have. If none shows, a semicolon suggests the comma."""
        if self._decimal is not None:
            return "," if self._decimal.lower() in ("comma", ",") else "."
        for j in self._numeric:
            mark = self._reader.marks.get(j, ".")
            if any(re.search(rf"\d\{mark}\d", text) for text in self.texts[j]):
                return mark
        return "," if self._delimiter == ";" else "."


def _without_units(texts: Sequence[str], header: str) -> list[str]:
    """Return the cells without a unit that all have, that the header names, or that is plain.

    Any other might not be the column's, so its cell is left empty, and reads as no number.
    """
    texts = [_ABOUT.sub("", each.translate(_FROM_FULL_WIDTH)) for each in texts]
    units = ["%" if text.endswith("%") else unit_of(text) for text in texts]
    of_numbers = {unit for text, unit in zip(texts, units, strict=True) if re.match(r"\W?\d", text)}
    known = {*_PLAIN_UNITS, *re.split(r"[\s()\[\]_]+", header)}
    if len(of_numbers) == 1 and sum(map(bool, units)) > 1:
        known |= of_numbers
    if len(of_numbers & {"°C", "°F"}) > 1:
        known -= {"°C", "°F"}
    return [
        text.removesuffix(unit).strip() if not unit or unit in known else ""
        for text, unit in zip(texts, units, strict=True)
    ]
