"""The quick way through a text file in which each line is one row of the same width."""

import functools
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._util.types import Indices
from ..numbers import plain_decimal_mark
from ..table import Column, Parsed, Table
from .comments import Comments
from .header import Record
from .source import arrow_reader, check_cells

SPACES = " "
_SCANNED_BYTES = 2**18
_FEW_ROWS = 20_000


class _Body:
    """The lines below the header. Their cells become text only when they are asked for."""

    def __init__(self, data: bytes, first_line: int, delimiter: str, width: int) -> None:
        octets = np.frombuffer(data, np.uint8)
        ends = [
            at + 1 + np.flatnonzero(octets[at : at + _SCANNED_BYTES] == ord("\n"))
            for at in range(0, len(data), _SCANNED_BYTES)
        ]
        last = [] if data.endswith(b"\n") else [[len(data)]]
        self.starts = np.concatenate([[0], *ends, *last])[first_line - 1 :]
        self.lines = first_line + np.arange(len(self.starts) - 1)
        self.data, self.delimiter, self.width = data, delimiter, width
        self._last_taken: tuple[bytes, list[Any]] | None = None

    def find_comments(self, comments: Comments) -> Indices:
        firsts = b"#/%" if comments.spaced else b"#/"
        if not comments.start or all(self.data.find(sign, self.starts[0]) < 0 for sign in firsts):
            return np.empty(0, np.intp)
        first_bytes = np.frombuffer(self.data, np.uint8)[self.starts[:-1]]
        rows = np.flatnonzero(np.isin(first_bytes, list(firsts + b' \t"')))
        buffers = [None, pa.py_buffer(self.starts.astype(np.int64)), pa.py_buffer(self.data)]
        lines = pa.Array.from_buffers(pa.large_string(), len(self.lines), buffers)
        marked = comments.marks_lines(lines if len(rows) == len(lines) else lines.take(rows))
        return rows[np.flatnonzero(marked.to_numpy(zero_copy_only=False))]

    def drop(self, rows: Indices) -> bool:
        """False if one of those lines lies within a quoted cell."""
        edges = np.column_stack([self.starts[rows], self.starts[rows + 1]]).ravel().tolist()
        spans = list(itertools.pairwise([self.starts[0], *edges, self.starts[-1]]))[::2]
        if b'"' in self.data and any(self.data.count(b'"', *span) % 2 for span in spans):
            return False
        self.data = b"".join(memoryview(self.data)[a:b] for a, b in spans)
        self.starts = np.concatenate([[0], np.cumsum(np.delete(np.diff(self.starts), rows))])
        self.lines = np.delete(self.lines, rows)
        return True

    def parse(self, types: Sequence[Any], mark: str = ".") -> list[Any]:
        return _split(pa.py_buffer(self.data)[self.starts[0] :], self.delimiter, types, mark)

    @functools.cached_property
    def text(self) -> list[Any]:
        return [column.combine_chunks() for column in self.parse([pa.string()] * self.width)]

    def text_of(self, rows: Indices) -> list[Any]:
        if self._last_taken is None or self._last_taken[0] != rows.tobytes():
            spans = zip(self.starts[rows].tolist(), self.starts[rows + 1].tolist(), strict=True)
            lines = b"".join(self.data[a:b].rstrip(b"\r\n") + b"\n" for a, b in spans)
            columns = _split(pa.py_buffer(lines), self.delimiter, [pa.string()] * self.width)
            self._last_taken = rows.tobytes(), [column.combine_chunks() for column in columns]
        return self._last_taken[1]


class _LateCells(NamedTuple):
    body: _Body
    column: int

    def take(self, rows: Indices) -> Any:
        if len(rows) == 0:
            return pa.array([], pa.string())
        if len(rows) > _FEW_ROWS:
            return self.body.text[self.column].take(rows)
        return self.body.text_of(rows)[self.column]

    def cast(self, kind: Any) -> Any:
        return self.body.text[self.column].cast(kind)


def read_regular(
    data: bytes, delimiter: str, names: list[str], head: Sequence[Record], comments: Comments
) -> Table | None:
    """The table from the line of `head[0]` on, or None if the file is not that regular."""
    quoted = data.rfind(b'"') + 1
    if quoted and (delimiter == SPACES or data.find(f'{delimiter} "'.encode(), 0, quoted) >= 0):
        return None
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        return None
    body = _Body(data, head[0].line, delimiter, len(names))
    check_cells(len(body.lines), len(names))
    marked = body.find_comments(comments)
    commented = body.lines[marked].tolist()
    if commented and (len(commented) == len(body.lines) or not body.drop(marked)):
        return None
    # Arrow takes a quote that is never closed for a cell, if it is in the last row.
    if body.data.count(b'"', body.starts[-2]) % 2:
        return None
    try:
        if delimiter == SPACES:
            columns = list(map(Column, _split_on_spaces(body)))
        else:
            columns = _with_numbers(body, head) or list(map(Column, body.text))
    except pa.ArrowInvalid:
        return None
    if columns[0].size() != len(body.lines):
        return None
    return Table(names, columns, body.lines, commented=commented)


def _with_numbers(body: _Body, head: Sequence[Record]) -> list[Column] | None:
    """Columns that start with plain fractions go straight to numbers, in half the time."""
    rows = [cells for _, cells in head if len(cells) == body.width]
    marks = [plain_decimal_mark([cells[j] for cells in rows]) for j in range(body.width)]
    mark = max(".,", key=marks.count)
    if mark not in marks:
        return None
    try:
        parsed = body.parse([pa.float64() if own == mark else pa.string() for own in marks], mark)
    except pa.ArrowInvalid:
        return None
    columns = []
    for j, own in enumerate(marks):
        # Letting each go as it is joined keeps a second copy of the table out of memory.
        cells = parsed.pop(0).combine_chunks()
        if own == mark:
            values = cells.to_numpy(zero_copy_only=False)
            columns.append(Column(_LateCells(body, j), parsed=Parsed(mark, values)))
        else:
            columns.append(Column(cells))
    return columns


def _split(lines: Any, delimiter: str, types: Sequence[Any], mark: str = ".") -> list[Any]:
    names = [str(j) for j in range(len(types))]
    parsed = pyarrow.csv.read_csv(
        arrow_reader(lines),
        pyarrow.csv.ReadOptions(column_names=names),
        pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=dict(zip(names, types, strict=True)), check_utf8=False, decimal_point=mark
        ),
    )
    return list(parsed.columns)


def _split_on_spaces(body: _Body) -> list[Any]:
    (lines,) = _split(pa.py_buffer(body.data)[body.starts[0] :], "\x1f", [pa.string()])
    rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines.combine_chunks()))
    if not pc.all(pc.equal(pc.list_value_length(rows), body.width)).as_py():
        raise pa.ArrowInvalid("the rows differ in width")
    return [pc.list_element(rows, j) for j in range(body.width)]
