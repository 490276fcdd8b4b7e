"""Read a table of any supported kind, which is told from its content."""

import os
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._util.wording import argument
from .arrow import read_frame, read_parquet
from .numbers import NumberReader
from .source import decode, read_bytes
from .table import Table, has_wildcard, plain_name, split_list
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
    if not isinstance(source, str | os.PathLike):
        options.refuse("a DataFrame")
        return read_frame(source)
    path, delimiter = os.fspath(source), _as_delimiter(options.delimiter)
    names = [name for value in references for name in split_list(value) if not has_wildcard(name)]
    comments = options.comments is not False
    try:
        data = read_bytes(path)
        if data.startswith(b"PK\x03\x04"):
            options.refuse("a workbook", "delimiter", "encoding")
            return read_workbook(data, options.sheet, names, options.header_line, comments)
        if data.startswith(b"PAR1") and not data[4:5].isalnum() and b"\0" in data[:4096]:
            options.refuse("a Parquet file")
            return read_parquet(data)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError("it is an old .xls workbook, or has a password; save it as .xlsx")
        options.refuse("a text file", "sheet")
        text = decode(data, options.encoding, names)
        return read_text(text, delimiter, names, options.header_line, comments)
    except ValueError as error:
        raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from error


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
