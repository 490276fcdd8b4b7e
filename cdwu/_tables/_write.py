"""Write some of a table's rows, with a few columns added, so that text stays text."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from .._util._extras import needs_extra
from .._util._types import Floats, Indices
from ._numbers import looks_like_number
from ._table import Column, Table, plain_name

ADDED_COLUMNS = ("rank", "angle", "distance_to_nearest")
_UNSUPPORTED = (".xls", ".xlsm", ".xlsb", ".ods", ".json", ".gz", ".bz2", ".xz", ".zip", ".feather")
_MOST_CELL_CHARACTERS = 32_767


def check_format(path: str | None) -> None:
    if (suffix := Path(path or "").suffix.lower()) in _UNSUPPORTED:
        raise ValueError(f"--out cannot write {suffix}; use .csv, .tsv, .xlsx or .parquet")


def write_rows(
    stream: BinaryIO,
    path: str | None,
    table: Table,
    rows: Indices,
    numbers: Mapping[int, Floats],
    added: Sequence[Floats],
    decimal: str,
) -> None:
    """The kind of file follows the ending of `path`. `added` has the values of ADDED_COLUMNS,
    and `numbers` those of the columns that are known to be numeric, for every row."""
    prefix, used = "", set(map(plain_name, table.names))
    while used & {prefix + name for name in ADDED_COLUMNS}:
        prefix += "cdwu_"
    names = (
        table.names if any(table.names) else [str(table.label(j)) for j in range(len(table.names))]
    )
    names = [*names, *(prefix + name for name in ADDED_COLUMNS)]
    columns = [column.take(rows) for column in table.columns]
    for j, values in numbers.items():
        columns[j] = columns[j]._replace(stored=values[rows])
    for values in added:
        cells = ["" if math.isnan(value) else f"{value:.9g}" for value in values.tolist()]
        text = pa.array([cell.replace(".", decimal) for cell in cells], pa.string())
        columns.append(Column(text, values))

    suffix = Path(path or "").suffix.lower()
    if suffix == ".xlsx":
        _write_workbook(stream, names, columns)
    elif suffix in (".parquet", ".pq"):
        _write_parquet(stream, names, columns)
    else:
        delimiter = "\t" if suffix in (".tsv", ".tab") else table.delimiter
        if delimiter == " " or (suffix == ".csv" and delimiter != ";" and delimiter != ","):
            delimiter = ";" if decimal == "," else ","
        _write_text(stream, names, columns, delimiter, table.needs_mark and path not in (None, "-"))


def _inert(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe leads."""
    start = cell.lstrip()
    if (
        len(start) > 1
        and start[0] in "=+-@\uff1d\uff0b\uff0d\uff20"
        and not looks_like_number(start)
    ):
        return "'" + cell
    return cell


def _write_text(
    stream: BinaryIO, names: list[str], columns: list[Column], delimiter: str, mark: bool
) -> None:
    lines = []
    for cells in (names, *zip(*(column.text().to_pylist() for column in columns), strict=True)):
        # With this ending, the csv module quotes a cell that holds either of its characters.
        csv.writer(line := io.StringIO(), delimiter=delimiter).writerow(map(_inert, cells))
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    text = "".join(lines)
    stream.write(text.encode("utf-8-sig" if mark and not text.isascii() else "utf-8"))


def _typed_values(column: Column) -> list[str | float | None]:
    """Numbers where the column is known to hold them, unless that would change how they read."""
    cells = column.text().to_pylist()
    stored = [math.nan] * len(cells) if column.stored is None else column.stored.tolist()
    return [
        value if math.isfinite(value) and not re.fullmatch(r"0\d+|\d{16,}", cell) else cell or None
        for cell, value in zip(cells, stored, strict=True)
    ]


def _write_workbook(stream: BinaryIO, names: list[str], columns: list[Column]) -> None:
    with needs_extra("tables"):
        import openpyxl
        from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "shortlist", "A2"
    for j, (name, column) in enumerate(zip(names, columns, strict=True), 1):
        for i, value in enumerate([name, *_typed_values(column)], 1):
            if not isinstance(value, str):
                sheet.cell(i, j, value)
                continue
            if len(value) > _MOST_CELL_CHARACTERS or ILLEGAL_CHARACTERS_RE.search(value):
                raise ValueError(
                    f"a cell of {name} is too long for a workbook, or holds a control character; "
                    "write CSV or Parquet instead"
                )
            cell = sheet.cell(i, j, value)
            cell.data_type, cell.number_format = "s", "@"
    book.save(stream)


def _write_parquet(stream: BinaryIO, names: list[str], columns: list[Column]) -> None:
    import pyarrow.parquet

    arrays = []
    for column in columns:
        values = _typed_values(column)
        numeric = column.stored is not None and not any(isinstance(v, str) for v in values)
        retyped = numeric and pa.types.is_string(column.cells.type)
        arrays.append(
            pa.array(np.array(values, dtype=float), from_pandas=True) if retyped else column.cells
        )
    pyarrow.parquet.write_table(pa.table(arrays, names=names), stream)
