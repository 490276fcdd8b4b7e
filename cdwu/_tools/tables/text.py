"""CSV and its relatives. Python's csv module reads the head, and any body that is irregular.
Arrow reads a body in which each line is one row of the same width."""

import contextlib
import csv
import functools
import io
import itertools
import re
import statistics
import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._util.legend import read_legend
from ..._util.names import plain_name
from ..._util.types import Indices
from ..._util.wording import argument
from .header import HEAD_ROWS, Comments, Header, Record, filled, find_header, head_of, titles_in
from .numbers import looks_like_number, plain_decimal_mark
from .source import MOST_COLUMNS, MOST_LINE_BYTES, Text, arrow_reader, check_cells, check_columns
from .table import Column, NoRows, Parsed, Table, named_like_id, text_columns

_HEAD_BYTES = 2**22
# Enough to tell a delimiter by.
_TRIED_CELLS = 200
_TOO_LONG = f"longer than {MOST_LINE_BYTES // 2**20} MiB, which is the limit"


SPACES = " "
_SCANNED_BYTES = 2**18
_CELL_LIMIT_LOCK = threading.RLock()
_FEW_ROWS = 20_000


def _records(data: bytes, delimiter: str, *, whole: bool = True) -> Iterator[Record]:
    """The rows that are not blank. If `data` is only the head of a file, its end may be torn."""
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), "utf-8", "ignore", newline="")
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # Quotes that follow a space still count as quotes.
    padded = delimiter == SPACES or f'{delimiter} "'.encode() in data
    line, ended = 1, False

    def guarded_lines() -> Iterator[str]:
        nonlocal ended
        for number, text in enumerate(lines, 1):
            # A lone quote in a remark opens no cell.
            remark = number == line and text.startswith(("# ", "//")) and text.count('"') % 2
            yield text.replace('"', "") if remark else text
        ended = True

    reader = csv.reader(guarded_lines(), delimiter=delimiter, skipinitialspace=padded)
    try:
        for cells in reader:
            if ended and whole:
                raise csv.Error("a quote is never closed")
            if "".join(cells).strip():
                yield Record(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if whole:
            cause = f"a cell is {_TOO_LONG}" if "field limit" in str(error) else error
            raise ValueError(f"the row on line {line} cannot be read: {cause}") from None


@contextlib.contextmanager
def _long_cells_allowed() -> Iterator[None]:
    """The csv module has one limit for the whole process, and it is low."""
    with _CELL_LIMIT_LOCK:
        before = csv.field_size_limit(MOST_LINE_BYTES)
        try:
            yield
        finally:
            csv.field_size_limit(before)


def _check_lines(data: bytes) -> None:
    """Refuse a line that is too long, or a first row that is too wide, before any is split."""
    start, ending = 0, b"\n" if b"\n" in data[: 2 * MOST_LINE_BYTES] else b"\r"
    while len(data) - start > MOST_LINE_BYTES:
        if (end := data.rfind(ending, start, start + MOST_LINE_BYTES + 1)) < 0:
            raise ValueError(f"line {data.count(ending, 0, start) + 1} is {_TOO_LONG}")
        start = end + 1
    for line in data[: 2 * MOST_LINE_BYTES].split(ending, 20)[:20]:
        if len(line) > MOST_COLUMNS and b'"' not in line:
            # With decimal commas, a row has twice as many commas as cells.
            check_columns(max(line.count(b"\t"), line.count(b";"), line.count(b",") // 2) + 1)


def _head_bytes(data: bytes) -> bytes:
    """Whole lines; and where they are long, still a few."""
    end = 0
    for _ in range(3):
        end = data.find(b"\n", end, end + MOST_LINE_BYTES + 1) + 1 or end
    if len(data) <= _HEAD_BYTES:
        return data
    return data[: max(end, data.rfind(b"\n", 0, _HEAD_BYTES) + 1) or _HEAD_BYTES]


def _head(data: bytes, delimiter: str, n_rows: int = HEAD_ROWS) -> list[Record]:
    records = _records(_head_bytes(data), delimiter, whole=False)
    return head_of(records, Comments.usual(spaced=delimiter == SPACES), n_rows)


def _fit(data: bytes, delimiter: str) -> tuple[int, int]:
    """How much of the head this delimiter turns into numbers, and into rows of one width."""
    rows = [cells for _, cells in _head(data, delimiter)]
    plain = [cells for cells in rows if not Comments.usual().marks(cells)]
    # With hardly a row left, the signs belong to ids.
    rows = plain if len(plain) > 1 and re.search("[0-9]", "".join(plain[-1])) else rows[:HEAD_ROWS]
    widths = [len(cells) for cells in rows]
    if not rows or statistics.median_high(widths) < 2:
        return 0, 0
    tried = (cell for cells in rows for cell in cells[:_TRIED_CELLS])
    numbers = sum(len(cell.strip()) for cell in tried if looks_like_number(cell))
    return numbers, widths.count(statistics.mode(widths))


def _guess_delimiter(data: bytes, wanted_names: Sequence[str]) -> str:
    fits = {delimiter: _fit(data, delimiter) for delimiter in "\t;|," + SPACES}
    spaces = fits.pop(SPACES)
    best = max(fits, key=lambda delimiter: fits[delimiter])
    # Between semicolons or tabs, a list of numbers needs no quotes, and its commas would win.
    if best == "," and not _shows_header(data, ",", wanted_names):
        for other in "\t;|":
            if fits[other][1] and _shows_header(data, other, wanted_names):
                return other
    # Spaces also occur within cells, so they must do clearly better: as between decimal commas,
    # or where tabs only pad the columns.
    if (
        spaces[0] > fits[best][0] == 0
        or (best == "," and spaces[0] > 1.5 * fits[best][0] and spaces[1] >= fits[best][1])
        or (best == "\t" and spaces[1] > fits[best][1] and b"\t\t" in data[:_HEAD_BYTES])
    ):
        return SPACES
    return best if fits[best][1] else ","


def _shows_header(data: bytes, delimiter: str, wanted_names: Sequence[str]) -> bool:
    """Return whether this delimiter sets a legend apart, or a name that is wanted."""
    wanted = {plain_name(name) for name in wanted_names if not looks_like_number(name)}
    rows = (cells for _, cells in _head(data, delimiter) if len(cells) > 1)
    return any(read_legend(cell) or plain_name(cell) in wanted for cells in rows for cell in cells)


@_long_cells_allowed()
def read_text(
    text: Text,
    delimiter: str | None,
    wanted_names: Sequence[str],
    header_line: int | None,
    with_comments: bool,
) -> Table:
    data = text.utf8.removesuffix(b"\x1a")
    _check_lines(data)
    # Excel's own way to name the delimiter. Its line stays, blank, to keep the numbering.
    if declared := re.match(rb'"?sep=([^"\r\n\x80-\xff])"?(?=[\r\n])', data, re.IGNORECASE):
        data, delimiter = data[declared.end() :], delimiter or declared[1].decode()
    delimiter = delimiter or _guess_delimiter(data, wanted_names)
    comments = Comments.usual(spaced=delimiter == SPACES) if with_comments else Comments("")
    head = _head(data, delimiter, HEAD_ROWS + max(0, header_line or 0))
    if not head:
        head = list(itertools.islice(_records(data, delimiter), HEAD_ROWS))
    check_columns(max((len(cells) for _, cells in head), default=0))
    try:
        header, comments = find_header(head, comments, wanted_names, header_line, "line")
    except ValueError as error:
        if isinstance(error, NoRows):
            error.table.delimiter = delimiter
        # An unclosed quote may have swallowed the rows; if so, that is the cause to name.
        list(itertools.islice(_records(data, delimiter), HEAD_ROWS))
        raise
    rows = [r for r in head if r.line >= header.first_line and not comments.marks(r.cells)]
    if _has_row_names(data, delimiter, header.names, rows):
        note = "The header is one cell short, so the first column is taken for the rows' names."
        header = header._replace(names=["", *header.names], notes=[*header.notes, note])
    table = _read_regular(data, delimiter, header.names, rows, comments) or _read_irregular(
        data, delimiter, header, comments
    )
    above = [r.line for r in head if r.line < header.first_line and comments.marks(r.cells)]
    table.commented = [line for line in above if line > header.line > 0] + table.commented
    table.delimiter, table.needs_mark = delimiter, not text.was_plain_utf8
    table.notes, table.titles = text.notes + header.notes, titles_in(head, header)
    return table


def _has_row_names(data: bytes, delimiter: str, names: list[str], rows: Sequence[Record]) -> bool:
    """R writes no header for them. An unquoted decimal comma also adds a cell to every row."""
    wide = [cells for _, cells in rows if len(cells) == len(names) + 1]
    firsts = [cells[0].strip() for cells in wide]
    if (
        not names[0]
        or 2 * sum(bool(cells[-1].strip()) for cells in wide) <= len(rows)
        or any(len(cells) == len(names) and filled(cells) == len(names) for _, cells in rows)
        or len(set(firsts)) < len(firsts)
        or any(looks_like_number(cell) and not cell.isdigit() for cell in firsts)
    ):
        return False
    if _head_bytes(data).splitlines()[rows[0].line - 1].startswith(b'"'):
        return True
    counted = firsts == [str(i + 1) for i in range(len(firsts))]
    return not named_like_id(names[0]) and (delimiter != "," or counted)


def _read_irregular(data: bytes, delimiter: str, header: Header, comments: Comments) -> Table:
    width, faults = len(header.names), {}
    rows, lines, commented = [], [], []
    for line, cells in _records(data, delimiter):
        if line < header.first_line:
            continue
        if comments.marks(cells):
            commented.append(line)
            continue
        # Between spaces, a missing cell would shift those after it.
        if filled(cells[width:]) or (len(cells) < width and delimiter == SPACES):
            faults[line] = f"it has {len(cells)} cells where the table has {width}"
        rows.append(cells)
        lines.append(line)
        check_cells(len(rows), width)
    if 2 * len(faults) > len(rows):
        line, fault = next(iter(faults.items()))
        raise ValueError(
            f"most rows do not match the header; on line {line}, {fault}. Check "
            f"{argument('delimiter')} and {argument('header_line')}, and that cells which hold the "
            "delimiter are in quotes"
        )
    columns = list(map(Column, text_columns(rows, width)))
    table = Table(header.names, columns, np.array(lines), faults=faults, commented=commented)
    if len(rows[-1]) < width and not data.endswith((b"\n", b"\r")):
        table.torn_from = len(rows[-1])
    return table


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


def _read_regular(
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
    # Each block costs a little for each column. A line longer than one takes the slow way.
    block_size = min(max(2**20, 2**13 * len(types)), 2**28)
    parsed = pyarrow.csv.read_csv(
        arrow_reader(lines),
        pyarrow.csv.ReadOptions(column_names=names, block_size=block_size),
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
