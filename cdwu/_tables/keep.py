"""The rows that --keep names, and the names of rows."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from .._util.types import Indices
from .designs import Designs
from .table import Table, split_list


def rows_to_keep(designs: Designs, values: Sequence[str]) -> list[int]:
    """Positions among the usable rows."""
    table, kept = designs.table, []
    for reference in (
        part.strip() for value in values for part in _references(table, designs, value)
    ):
        rows = _rows_named(table, designs, reference)
        if len(rows) > 1:
            raise ValueError(
                f"--keep {reference} fits {table.place(rows[0])} and {table.place(rows[1])}; "
                f"name one as line:{table.lines[rows[0]]}"
            )
        at = np.flatnonzero(designs.rows == rows[0])
        if len(at) == 0:
            raise ValueError(
                f"--keep {reference}: {table.place(rows[0])} is left out, as "
                f"{designs.left_out.cause_of(rows[0])}"
            )
        kept.append(int(at[0]))
    return list(dict.fromkeys(kept))


def row_names(designs: Designs, positions: Indices) -> list[str]:
    """What to call some usable rows: their ids, or else the numbers that --keep takes."""
    table, rows = designs.table, designs.rows[positions]
    for column in designs.ids:
        names: list[str] = table.columns[column].words(rows).to_pylist()
        if all(names) and len(set(names)) == len(names):
            return names
    if designs.ids:
        return list(map(table.place, rows))
    return [str(number + 1) for number in np.searchsorted(_filled_rows(table), rows)]


def _filled_rows(table: Table) -> Indices:
    return np.flatnonzero(~table.blank(np.arange(len(table.lines))))


def _rows_with(table: Table, column: int, value: str) -> Indices:
    text = pc.utf8_trim_whitespace(table.columns[column].text())
    return np.flatnonzero(pc.equal(text, value.strip()).to_numpy(zero_copy_only=False))


def _references(table: Table, designs: Designs, value: str) -> list[str]:
    """An id may itself hold a comma."""
    whole = "," in value and any(len(_rows_with(table, j, value)) for j in designs.ids)
    return [value] if whole else split_list(value)


def _rows_named(table: Table, designs: Designs, reference: str) -> Indices:
    for column in designs.ids:
        if len(rows := _rows_with(table, column, reference)):
            return rows
    name, equals, value = reference.partition("=")
    if line := re.fullmatch(r"line:([0-9]{1,12})", reference):
        rows, missing = np.flatnonzero(table.lines == int(line[1])), "no row starts there"
    elif equals and name.strip():
        column = table.find_all([name], "--keep")[0]
        rows, missing = _rows_with(table, column, value), "no row has that value"
    elif designs.ids:
        rows = np.empty(0, np.intp)
        missing = f"no row has that in {table.label(designs.ids[0])}; or use COLUMN=VALUE or line:N"
    else:
        number = int(reference) if re.fullmatch("[1-9][0-9]{0,11}", reference) else 0
        rows = _filled_rows(table)[max(0, number - 1) : number]
        missing = "the table has no id column, so give a row's number from 1, or COLUMN=VALUE"
    if len(rows) == 0:
        raise ValueError(f"--keep {reference}: {missing}")
    return rows
