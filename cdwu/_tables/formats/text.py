"""CSV and its relatives. Python's csv module reads the head, and any body that is irregular."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence

from ..numbers import looks_like_number
from ..table import Column, Table, line_numbers, named_like_id, text_columns
from .comments import Comments, find_header_among_comments, head_of
from .header import HEAD_ROWS, Header, Record, filled
from .regular import SPACES, read_regular
from .source import Text, check_cells

_HEAD_BYTES = 2**22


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
            raise ValueError(f"the row on line {line} cannot be read: {error}") from None


def _head(data: bytes, delimiter: str, n_rows: int = HEAD_ROWS) -> list[Record]:
    records = _records(data[:_HEAD_BYTES], delimiter, whole=False)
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
    text: Text,
    delimiter: str | None,
    wanted_names: Sequence[str],
    header_line: int | None,
    with_comments: bool,
) -> Table:
    data = text.utf8.removesuffix(b"\x1a")
    # Excel's own way to name the delimiter. Its line stays, blank, to keep the numbering.
    if declared := re.match(rb'"?sep=([^"\r\n\x80-\xff])"?(?=[\r\n])', data, re.IGNORECASE):
        data, delimiter = data[declared.end() :], delimiter or declared[1].decode()
    delimiter = delimiter or _guess_delimiter(data)
    comments = Comments.usual(spaced=delimiter == SPACES) if with_comments else Comments("")
    head = _head(data, delimiter, HEAD_ROWS + max(0, header_line or 0))
    if not head:
        head = list(itertools.islice(_records(data, delimiter), HEAD_ROWS))
    try:
        header, comments = find_header_among_comments(
            head, comments, wanted_names, header_line, "line"
        )
    except ValueError:
        # An unclosed quote may have swallowed the rows; if so, that is the cause to name.
        list(itertools.islice(_records(data, delimiter), HEAD_ROWS))
        raise
    rows = [r for r in head if r.line >= header.first_line and not comments.marks(r.cells)]
    if _has_row_names(data, delimiter, header.names, rows):
        note = "The header is one cell short, so the first column is taken for the rows' names."
        header = header._replace(names=["", *header.names], notes=[*header.notes, note])
    table = read_regular(data, delimiter, header.names, rows, comments) or _read_irregular(
        data, delimiter, header, comments
    )
    above = [r.line for r in head if r.line < header.first_line and comments.marks(r.cells)]
    table.commented = [line for line in above if line > header.line > 0] + table.commented
    table.delimiter, table.needs_mark = delimiter, not text.was_plain_utf8
    table.notes = text.notes + header.notes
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
    if data[:_HEAD_BYTES].splitlines()[rows[0].line - 1].startswith(b'"'):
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
            f"most rows do not match the header; on line {line}, {fault}. Check --delimiter and "
            "--header-line, and that cells which hold the delimiter are in quotes"
        )
    columns = list(map(Column, text_columns(rows, width)))
    table = Table(header.names, columns, line_numbers(lines), faults=faults, commented=commented)
    if len(rows[-1]) < width and not data.endswith((b"\n", b"\r")):
        table.torn_from = len(rows[-1])
    return table
