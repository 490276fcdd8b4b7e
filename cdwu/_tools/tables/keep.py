"""Find the rows that the user names in `keep`.

A reference to a row is its id, COLUMN=VALUE or line:N; in a table with no id column, its number.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from ..._util.delimited import split_list
from ..._util.types import Indices
from ..._util.wording import setting
from .designs import DesignTable
from .table import Table

# Twelve digits are enough for any table, and fit NumPy's integers.
_LINE = re.compile(r"line:([0-9]{1,12})")
_ROW_NUMBER = re.compile(r"[1-9][0-9]{0,11}")


def rows_to_keep(designs: DesignTable, values: Sequence[str]) -> list[int]:
    """Return the positions among the usable rows that the values name, in order and each once."""
    positions = []
    for value in values:
        for reference in _references(designs, value):
            positions.append(_position_of(designs, reference.strip()))
    return list(dict.fromkeys(positions))


def filled_rows(table: Table) -> Indices:
    """Return the rows that are not blank. A row's number counts only these, from 1."""
    return np.flatnonzero(~table.blank(np.arange(len(table.lines))))


def _references(designs: DesignTable, value: str) -> list[str]:
    """Return the references in a list with commas, unless it is one id that holds a comma."""
    if "," in value and any(len(_rows_with(designs.table, j, value)) for j in designs.ids):
        return [value]
    return [reference for reference in split_list(value) if reference]


def _position_of(designs: DesignTable, reference: str) -> int:
    """Return the position among the usable rows of the one row that the reference names."""
    table = designs.table
    rows = _rows_named(designs, reference)
    if len(rows) > 1:
        raise ValueError(
            f"{setting('keep', reference)} fits {table.place(rows[0])} and "
            f"{table.place(rows[1])}; name one as line:{table.lines[rows[0]]}"
        )
    positions = np.flatnonzero(designs.rows == rows[0])
    if len(positions) == 0:
        raise ValueError(
            f"{setting('keep', reference)}: {table.place(rows[0])} is left out, as "
            f"{designs.left_out.cause_of(rows[0])}"
        )
    return int(positions[0])


def _rows_named(designs: DesignTable, reference: str) -> Indices:
    """Return the one or more rows of the table that fit the reference. An id comes first."""
    table = designs.table
    for column in designs.ids:
        rows = _rows_with(table, column, reference)
        if len(rows):
            return rows
    line = _LINE.fullmatch(reference)
    name, equals, value = reference.partition("=")
    rows = np.empty(0, np.intp)
    if line:
        rows = np.flatnonzero(table.lines == int(line[1]))
        why_not = "no row starts there"
    elif equals and name.strip():
        rows = _rows_with(table, table.find_all([name], "keep")[0], value)
        why_not = "no row has that value"
    elif designs.ids:
        why_not = f"no row has that in {table.label(designs.ids[0])}; or use COLUMN=VALUE or line:N"
    else:
        if _ROW_NUMBER.fullmatch(reference):
            number = int(reference)
            rows = filled_rows(table)[number - 1 : number]
        why_not = "the table has no id column, so give a row's number from 1, or COLUMN=VALUE"
    if len(rows) == 0:
        raise ValueError(f"{setting('keep', reference)}: {why_not}")
    return rows


def _rows_with(table: Table, column: int, value: str) -> Indices:
    """Return the rows whose cell in that column is this text, apart from spaces around either."""
    text = pc.utf8_trim_whitespace(table.columns[column].text())
    return np.flatnonzero(pc.equal(text, value.strip()).to_numpy(zero_copy_only=False))
