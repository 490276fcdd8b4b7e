"""CSV and its relatives. Python's csv module reads the head, and any body that is irregular."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence

import numpy as np

from ._header import HEAD_ROWS, Header, Record, filled, find_header
from ._numbers import looks_like_number
from ._regular import SPACES, read_regular
from ._source import Text, check_cells
from ._table import Column, Table, line_numbers, text_columns

_HEAD_BYTES = 2**22


def _records(data: bytes, delimiter: str, *, whole: bool = True) -> Iterator[Record]:
    """The rows that are not blank. If `data` is only the head of a file, its end may be torn."""
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), "utf-8", "ignore", newline="")
    if delimiter == SPACES:
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # Quotes that follow a space still count as quotes.
    padded = delimiter == SPACES or f'{delimiter} "'.encode() in data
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
                yield Record(line, _without_comment_sign(cells) if delimiter == SPACES else cells)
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


def _head(data: bytes, delimiter: str, n_rows: int = HEAD_ROWS) -> list[Record]:
    return list(itertools.islice(_records(data[:_HEAD_BYTES], delimiter, whole=False), n_rows))


def _fit(data: bytes, delimiter: str) -> tuple[int, int]:
    """How much of the head this delimiter turns into numbers, and into rows of one width."""
    rows = [cells for _, cells in _head(data, delimiter)]
    widths = [len(cells) for cells in rows]
    if not rows or statistics.median_high(widths) < 2:
        return 0, 0
    numbers = sum(len(cell.strip()) for cells in rows for cell in cells if looks_like_number(cell))
    return numbers, widths.count(statistics.mode(widths))


def _guess_delimiter(data: bytes) -> str:
    fits = {delimiter: _fit(data, delimiter) for delimiter in "\t;|," + SPACES}
    spaces = fits.pop(SPACES)
    best = max(fits, key=lambda delimiter: fits[delimiter])
    # Spaces also occur within cells, so they must do clearly better: as between decimal commas,
    # or where tabs only pad the columns.
    if (
        spaces[0] > fits[best][0] == 0
        or (best == "," and spaces[0] > 1.5 * fits[best][0] and spaces[1] >= fits[best][1])
        or (best == "\t" and spaces[1] > fits[best][1] and b"\t\t" in data[:_HEAD_BYTES])
    ):
        return SPACES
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
        for line, cells in _head(data, delimiter, HEAD_ROWS + max(0, header_line or 0))
    ]
    if not head:
        head = list(itertools.islice(_records(data, delimiter), HEAD_ROWS))
    try:
        header = find_header(head, wanted_names, header_line, "line")
    except ValueError:
        # An unclosed quote may have swallowed the rows; if so, that is the cause to name.
        list(itertools.islice(_records(data, delimiter), HEAD_ROWS))
        raise
    columns = read_regular(data, delimiter, len(header.names), head[header.start :])
    if columns is None:
        table = _read_irregular(data, delimiter, header)
    else:
        table = Table(header.names, columns, head[header.start].line + np.arange(columns[0].size()))
    table.delimiter, table.needs_mark = delimiter, not text.was_plain_utf8
    table.notes = text.notes + header.notes
    return table


def _read_irregular(data: bytes, delimiter: str, header: Header) -> Table:
    width, faults = len(header.names), {}
    rows, lines = [], []
    for line, cells in itertools.islice(_records(data, delimiter), header.start, None):
        # Between spaces, a missing cell would shift those after it.
        if filled(cells[width:]) or (len(cells) < width and delimiter == SPACES):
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
