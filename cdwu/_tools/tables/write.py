"""Write some of a table's rows, with a few columns added, so that text stays text."""

import contextlib
import math
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._util.delimited import delimited_text
from ..._util.extras import needs_extra
from ..._util.names import plain_name
from ..._util.types import Floats, Indices
from .arrow import column_of
from .numbers import NumberReader, unit_of
from .table import Column, Table

ADDED_COLUMNS = ("rank", "angle", "distance_to_nearest")
_MOST_CELL_CHARACTERS = 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# A spreadsheet keeps 15 digits of a number.
_LONG_WHOLE_NUMBER = re.compile(r"[+-]?[0-9]{16,}")


def write_columns(stream: BinaryIO, path: str, names: list[str], columns: Iterable[Any]) -> None:
    """Write arrays or lists as a workbook or as Parquet, by the ending of `path`."""
    typed = list(map(column_of, columns))
    if Path(path).suffix.lower() == ".xlsx":
        _write_workbook(stream, names, typed)
    else:
        _write_parquet(stream, pa.table([column.cells for column in typed], names=names))


def _write_parquet(stream: BinaryIO, table: Any) -> None:
    import pyarrow.parquet

    pyarrow.parquet.write_table(table, stream)


def _added_names(table: Table, names: Collection[str]) -> list[str]:
    """Return names for our columns that the table lacks. Those of ADDED_COLUMNS change together."""
    prefix, used = "", set(map(plain_name, table.names))
    while used & {prefix + name for name in ADDED_COLUMNS}:
        prefix += "cdwu_"
    added = []
    for name in names:
        if name in ADDED_COLUMNS:
            name = prefix + name
        while plain_name(name) in used:
            name = "cdwu_" + name
        added.append(name)
    return added


class Excerpt:
    """Some rows of a table, and columns that are `added` to them.

    `means` has, for some of the table's columns, the values that take the place of the rows' own.
    """

    def __init__(
        self,
        table: Table,
        reader: NumberReader,
        ids: Collection[int],
        rows: Indices,
        added: Mapping[str, Floats],
        means: Mapping[int, Floats],
    ) -> None:
        self._table, self._reader, self._ids, self._rows = table, reader, ids, rows
        self._decimal = "," if "," in reader.marks.values() else "."
        self._added = [Column(_as_text(values, self._decimal), values) for values in added.values()]
        self._added_names = _added_names(table, added)
        self.means = means
        labels = list(map(table.label, range(len(table.names))))
        self._names = [*(table.names if any(table.names) else labels), *self._added_names]

    def write(self, stream: BinaryIO, path: str | None) -> None:
        """The kind of file follows the ending of `path`."""
        table, suffix = self._table, Path(path or "").suffix.lower()
        if suffix == ".xlsx":
            _write_workbook(stream, self._names, self._typed_columns())
        elif suffix in (".parquet", ".pq"):
            _write_parquet(stream, self.to_arrow())
        else:
            delimiter = "\t" if suffix in (".tsv", ".tab") else table.delimiter
            if delimiter == " " or (suffix == ".csv" and delimiter != ";" and delimiter != ","):
                delimiter = ";" if self._decimal == "," else ","
            columns = [column.take(self._rows) for column in table.columns] + self._added
            for j, means in self.means.items():
                columns[j] = Column(self._cells_with(j, means))
            mark = table.needs_mark and path not in (None, "-")
            _write_text(stream, self._names, columns, delimiter, mark)

    def added_columns(self) -> dict[str, Any]:
        values = (column.stored for column in self._added)
        return dict(zip(self._added_names, values, strict=True))

    def to_arrow(self) -> Any:
        typed = self._typed_columns()
        own = [_as_array(column) for column in typed[: -len(self._added)]]
        added = [pa.array(column.stored, from_pandas=True) for column in self._added]
        # Readers of Parquet tell columns by their names.
        names = [
            name if name and name not in self._names[:j] else f"{name or 'column'} {j + 1}"
            for j, name in enumerate(self._names)
        ]
        return pa.table(own + added, names=names)

    def _typed_columns(self) -> list[Column]:
        columns = [column.take(self._rows) for column in self._table.columns]
        for j, column in enumerate(columns):
            if pa.types.is_string(column.cells.type) and self._holds_numbers(j, column):
                # A column that was not in use may not tell its decimal mark. It stays text.
                with contextlib.suppress(ValueError):
                    values = self._reader.values(j)[self._rows]
                    missing = self._reader.missing(j, self._rows)
                    columns[j] = Column(pc.if_else(missing, "", column.cells), values)
        for j, means in self.means.items():
            columns[j] = Column(pa.array(means, from_pandas=True), means)
        return columns + self._added

    def _cells_with(self, j: int, means: Floats) -> Any:
        """Return a column's cells with each mean that differs in its place, in the same unit."""
        cells = self._table.columns[j].take(self._rows).text().to_pylist()
        own = self._reader.values(j)[self._rows]
        for i in np.flatnonzero((means != own) & ~np.isnan(own)).tolist():
            is_percentage = "%" in cells[i]
            unit = "%" if is_percentage else f" {unit_of(cells[i].strip())}".rstrip()
            number = f"{100 * means[i] if is_percentage else means[i]:.12g}"
            cells[i] = number.replace(".", self._decimal) + unit
        return pa.array(cells, pa.string())

    def _holds_numbers(self, j: int, picked: Column) -> bool:
        """Codes are not numbers, and nor is a cell that would lose its unit."""
        if self._reader.notation(j)[:2] != ("plain", True):
            return False
        if self._table.columns[j].stored is None and self._table.line_word == "row":
            return j in self._reader.marks
        cells = [cell.strip() for cell in picked.text().to_pylist()] + self._reader.sample(j)
        if j in self._ids:
            return all(re.fullmatch("|0|[1-9][0-9]*", cell) for cell in cells)
        return not any(re.fullmatch("0[0-9]+", cell) for cell in cells)


def _as_text(values: Floats, decimal: str) -> Any:
    cells = ["" if math.isnan(value) else f"{value:.9g}" for value in values.tolist()]
    return pa.array([cell.replace(".", decimal) for cell in cells], pa.string())


def _write_text(
    stream: BinaryIO, names: list[str], columns: list[Column], delimiter: str, mark: bool
) -> None:
    rows = zip(*(column.text().to_pylist() for column in columns), strict=True)
    text = delimited_text([names, *rows], delimiter)
    stream.write(text.encode("utf-8-sig" if mark and not text.isascii() else "utf-8"))


def _typed_values(column: Column) -> list[str | float | None]:
    """Numbers where the column is known to hold them, unless that would change how they read."""
    cells = column.text().to_pylist()
    if column.stored is None or pa.types.is_duration(column.cells.type):
        return [cell or None for cell in cells]
    return [
        value
        if math.isfinite(value)
        and not re.fullmatch("0[0-9]+", cell)
        and not _LONG_WHOLE_NUMBER.fullmatch(cell.strip())
        else cell or None
        for cell, value in zip(cells, column.stored.tolist(), strict=True)
    ]


def _write_workbook(stream: BinaryIO, names: list[str], columns: list[Column]) -> None:
    with needs_extra("tables"):
        import openpyxl

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "shortlist", "A2"
    for j, (name, column) in enumerate(zip(names, columns, strict=True), 1):
        for i, value in enumerate([name, *_typed_values(column)], 1):
            if isinstance(value, float):
                # Given a float, openpyxl would write 16 digits, where some need 17.
                sheet.cell(i, j, repr(value).removesuffix(".0")).data_type = "n"
            elif value is not None:
                if len(value) > _MOST_CELL_CHARACTERS or _NOT_IN_XML.search(value):
                    raise ValueError(
                        f"a cell of {name!r} is too long for a workbook, or holds a control "
                        "character, U+FFFE or U+FFFF; write CSV or Parquet instead"
                    )
                cell = sheet.cell(i, j, value)
                cell.data_type, cell.number_format = "s", "@"
    book.save(stream)


def _as_array(column: Column) -> Any:
    """A column of text becomes one of numbers, if every filled cell is one."""
    if column.stored is None or not pa.types.is_string(column.cells.type):
        return column.cells
    cells = [cell.strip() for cell in column.text().to_pylist()]
    if all(re.fullmatch("|0|-?[1-9][0-9]*", cell) for cell in cells) and any(cells):
        with contextlib.suppress(OverflowError):
            return pa.array([int(cell) if cell else None for cell in cells], pa.int64())
    values = _typed_values(column)
    if any(isinstance(value, str) for value in values):
        return column.cells
    return pa.array(np.array(values, dtype=float), from_pandas=True)
