"""CSV and its relatives. Arrow parses a regular body; Python's csv module takes the rest."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ._header import HEAD_ROWS, Header, Record, filled, find_header
from ._numbers import looks_like_number
from ._source import Text, check_cells
from ._table import Column, Table, line_numbers, text_columns

_HEAD_BYTES = 2**22
_SPACES = " "


def _records(data: bytes, delimiter: str, *, whole: bool = True) -> Iterator[Record]:
    """The rows that are not blank. If `data` is only the head of a file, its end may be torn."""
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), "utf-8", "ignore", newline="")
    if delimiter == _SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # Quotes that follow a space still count as quotes.
    padded = delimiter == _SPACES or f'{delimiter} "'.encode() in data
    ended: list[bool] = []
    reader = csv.reader(
        itertools.chain(lines, _note_the_end(ended)), delimiter=delimiter, skipinitialspace=padded
    )
    line = 1
    try:
        for cells in reader:
            if ended and whole:
                raise csv.Error("a quote is never closed")
            if "".join(cells).strip():
                yield Record(line, _without_comment_sign(cells) if delimiter == _SPACES else cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if whole:
            raise ValueError(f"the row on line {line} cannot be read: {error}") from None


def _note_the_end(ended: list[bool]) -> Iterator[str]:
    ended.append(True)
    yield from ()


def _without_comment_sign(cells: list[str]) -> list[str]:
    """NumPy and gnuplot put "# " before a header."""
    return cells[1:] if cells[0] in ("#", "%") and len(cells) > 1 else cells


def _head(data: bytes, delimiter: str) -> list[Record]:
    return list(itertools.islice(_records(data[:_HEAD_BYTES], delimiter, whole=False), HEAD_ROWS))


def _fit(data: bytes, delimiter: str) -> tuple[int, int]:
    """How much of the head this delimiter turns into numbers, and into rows of one width."""
    rows = [cells for _, cells in _head(data, delimiter)]
    widths = [len(cells) for cells in rows]
    if not rows or statistics.median_high(widths) < 2:
        return 0, 0
    numbers = sum(len(cell.strip()) for cells in rows for cell in cells if looks_like_number(cell))
    return numbers, widths.count(statistics.mode(widths))


def _guess_delimiter(data: bytes) -> str:
    fits = {delimiter: _fit(data, delimiter) for delimiter in "\t;|," + _SPACES}
    spaces = fits.pop(_SPACES)
    best = max(fits, key=lambda delimiter: fits[delimiter])
    # Spaces also occur within cells, so they must do clearly better: as between decimal commas,
    # or where tabs only pad the columns.
    if (
        spaces[0] > fits[best][0] == 0
        or (best == "," and spaces[0] > 1.5 * fits[best][0] and spaces[1] >= fits[best][1])
        or (best == "\t" and spaces[1] > fits[best][1] and b"\t\t" in data[:_HEAD_BYTES])
    ):
        return _SPACES
    return best if fits[best][1] else ","


def read_text(
    text: Text, delimiter: str | None, wanted_names: Sequence[str], header_line: int | None
) -> Table:
    data = text.utf8.removesuffix(b"\x1a")
    # Excel's own way to name the delimiter. Its line stays, blank, to keep the numbering.
    if declared := re.match(rb'"?sep=([^"\r\n\x80-\xff])"?(?=[\r\n])', data, re.IGNORECASE):
        data, delimiter = data[declared.end() :], delimiter or declared[1].decode()
    delimiter = delimiter or _guess_delimiter(data)
    head = [
        Record(line, [cells[0].removeprefix("# ") or cells[0], *cells[1:]])
        for line, cells in _head(data, delimiter)
    ]
    if not head:
        head = list(itertools.islice(_records(data, delimiter), HEAD_ROWS))
    try:
        header = find_header(head, wanted_names, header_line, "line")
    except ValueError:
        # An unclosed quote may have swallowed the rows; if so, that is the cause to name.
        list(itertools.islice(_records(data, delimiter), HEAD_ROWS))
        raise
    table = _read_regular(data, delimiter, header, head[header.start]) or _read_irregular(
        data, delimiter, header
    )
    table.delimiter, table.needs_mark = delimiter, not text.was_plain_utf8
    table.notes = text.notes + header.notes
    return table


def _read_regular(data: bytes, delimiter: str, header: Header, first: Record) -> Table | None:
    """The table, if each line is one row of the header's width, or is empty."""
    if b'"' in data and (delimiter == _SPACES or f'{delimiter} "'.encode() in data):
        return None
    start, width = 0, len(header.names)
    for ending in itertools.islice(re.finditer(rb"\r\n?|\n", data), first.line - 1):
        start = ending.end()
    n_lines = data.count(b"\n", start) + (not data.endswith(b"\n"))
    check_cells(n_lines, width)
    body = pa.py_buffer(data)[start:]
    try:
        columns = _split_on_spaces(body, width) if delimiter == _SPACES else None
        columns = columns or _split(body, delimiter, width)
    except pa.ArrowInvalid:
        return None
    if len(columns[0]) != n_lines or "\n" in "".join(c[-1].as_py() for c in columns):
        return None
    return Table(header.names, list(map(Column, columns)), first.line + np.arange(n_lines))


def _split(body: Any, delimiter: str, width: int) -> list[Any]:
    names = [str(j) for j in range(width)]
    parsed = pyarrow.csv.read_csv(
        pa.BufferReader(body),
        pyarrow.csv.ReadOptions(column_names=names, block_size=2**23),
        pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()), check_utf8=False
        ),
    )
    return [column.combine_chunks() for column in parsed.columns]


def _split_on_spaces(body: Any, width: int) -> list[Any]:
    (lines,) = _split(body, "\x1f", 1)
    rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))
    if not pc.all(pc.equal(pc.list_value_length(rows), width)).as_py():
        raise pa.ArrowInvalid("the rows differ in width")
    return [pc.list_element(rows, j) for j in range(width)]


def _read_irregular(data: bytes, delimiter: str, header: Header) -> Table:
    width, faults = len(header.names), {}
    rows, lines = [], []
    for line, cells in itertools.islice(_records(data, delimiter), header.start, None):
        # Between spaces, a missing cell would shift those after it.
        if filled(cells[width:]) or (len(cells) < width and delimiter == _SPACES):
            faults[line] = f"it has {len(cells)} cells where the table has {width}"
        rows.append(cells)
        lines.append(line)
        check_cells(len(rows), width)
    if 2 * len(faults) > len(rows):
        line, fault = next(iter(faults.items()))
        raise ValueError(
            f"most rows do not match the header; on line {line}, {fault}. Check --delimiter and "
            "--header-line, and that cells which hold the delimiter are in quotes"
        )
    columns = list(map(Column, text_columns(rows, width)))
    return Table(header.names, columns, line_numbers(lines), faults=faults)
