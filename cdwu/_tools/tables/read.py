"""Read a table of any supported kind, which is told from its content."""

import dataclasses
import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._util.delimited import GUARDED, split_list, unguarded
from ..._util.legend import read_legend
from ..._util.names import plain_name
from ..._util.wording import argument
from .arrow import read_frame, read_parquet
from .numbers import NumberReader
from .source import decode, read_bytes
from .table import Table, has_wildcard
from .text import read_text
from .workbook import read_workbook

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class ReadOptions(NamedTuple):
    """What settles an ambiguous file; None leaves it to be detected."""

    delimiter: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    sheet: str | None = None
    comments: bool | None = None

    def refuse(self, kind: str, *names: str) -> None:
        """By default, all."""
        for name in names or self._fields:
            if getattr(self, name) is not None:
                raise ValueError(f"{argument(name)} does not apply to {kind}")


def _as_delimiter(text: str | None) -> str | None:
    if text is None:
        return None
    delimiter = _DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise ValueError(
            f"{argument('delimiter')}: expected one character, tab or space; got {text!r}"
        )
    return delimiter


def read_table(source: object, options: ReadOptions, references: Sequence[str] = ()) -> Table:
    """`source` is a path or a frame. `references` are the columns that the user named, which help
    to find the header."""
    if isinstance(source, str | os.PathLike):
        path, delimiter = os.fspath(source), _as_delimiter(options.delimiter)
        names = [n for value in references for n in split_list(value) if n and not has_wildcard(n)]
        try:
            table = _read_file(read_bytes(path), options._replace(delimiter=delimiter), names)
        except ValueError as error:
            raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from error
    else:
        options.refuse("a DataFrame")
        table = _unguarded(read_frame(source))
    table.legend = next(filter(None, map(read_legend, table.names)), table.legend)
    return table


def _read_file(data: bytes, options: ReadOptions, names: Sequence[str]) -> Table:
    comments = options.comments is not False
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old .xls workbook, or has a password; save it as .xlsx")
    if data.startswith(b"PK\x03\x04"):
        options.refuse("a workbook", "delimiter", "encoding")
        table = read_workbook(data, options.sheet, names, options.header_line, comments)
    elif data.startswith(b"PAR1") and not data[4:5].isalnum() and b"\0" in data[:4096]:
        options.refuse("a Parquet file")
        table = read_parquet(data)
    else:
        options.refuse("a text file", "sheet")
        text = decode(data, options.encoding, names)
        table = read_text(text, options.delimiter, names, options.header_line, comments)
        return _unguarded(table) if b"'" in text.utf8 else table
    # We put no guards in these kinds, but one may have been saved from a CSV file that had them.
    return table if any(map(read_legend, table.names)) else _unguarded(table)


def _unguarded(table: Table) -> Table:
    """Without the apostrophes that keep a spreadsheet from running text as a formula."""
    columns = list(table.columns)
    for j, column in enumerate(columns):
        is_text = column.parsed is None and column.cells.type in (pa.string(), pa.large_string())
        if is_text and pc.any(pc.starts_with(column.cells, "'")).as_py():
            cells = pc.replace_substring_regex(column.cells, GUARDED, r"\1", max_replacements=1)
            columns[j] = column._replace(cells=cells)
    return dataclasses.replace(table, names=list(map(unguarded, table.names)), columns=columns)


def read_columns(path: str, names: Sequence[str]) -> dict[str, tuple[list[str], list[float]]]:
    """Each column's cells as text, and as numbers or NaN. `names` are expected in the header."""
    # A row may start with a value such as #10.
    has_lines = not path.lower().endswith((".parquet", ".pq"))
    table = read_table(path, ReadOptions(comments=False if has_lines else None), names)
    rows = np.arange(len(table.lines))
    rows = rows[~table.blank(rows)]
    for row in rows.tolist():
        if fault := table.faults.get(table.lines[row]):
            raise ValueError(f"{path}, {table.place(row)}: {fault}")
    if table.torn_from is not None:
        raise ValueError(f"{path} ends within its last row")
    spelt = {plain_name(name): name for name in names if name not in table.names}
    reader, columns = NumberReader(table, None), {}
    for j, header in enumerate(table.names):
        texts = table.columns[j].words(rows).to_pylist()
        is_plain = reader.notation(j).kind == "plain"
        numbers = reader.values(j)[rows] if is_plain else np.full(len(rows), np.nan)
        columns[spelt.get(plain_name(header), header.strip())] = texts, numbers.tolist()
    return columns
