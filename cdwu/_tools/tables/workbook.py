"""One sheet of an .xlsx workbook."""

import datetime
import io
import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._util.extras import needs_extra
from ..._util.names import plain_name
from ..._util.wording import argument
from .header import HEAD_ROWS, Comments, Record, find_header, head_of, titles_in
from .source import check_cells
from .table import Column, Table, text_columns

Sheet = tuple[list[Record], list[list[float]]]


def read_workbook(
    data: bytes,
    sheet: str | None,
    wanted_names: Sequence[str],
    header_line: int | None,
    with_comments: bool,
) -> Table:
    with needs_extra("tables"):
        import openpyxl
    with warnings.catch_warnings():
        # They are about styles and extensions, which do not matter here.
        warnings.simplefilter("ignore")
        try:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            titles = [page.title for page in book.worksheets]
            sheets = {
                page.title: _read_sheet(page)
                for page in book.worksheets
                if (page.sheet_state == "visible" and sheet is None)
                or (sheet is not None and plain_name(page.title) == plain_name(sheet))
            }
        except MemoryError:
            raise
        # A damaged workbook can make openpyxl raise nearly anything.
        except Exception as error:
            raise ValueError(f"it cannot be read as an .xlsx workbook: {error}") from error
    if sheet is not None and not sheets:
        raise ValueError(f"it has no sheet {sheet!r}; its sheets are {', '.join(titles)}")
    title = _choose_sheet(sheets, wanted_names)
    records, numbers = sheets[title]
    comments = Comments.usual() if with_comments else Comments("")
    head = head_of(records, comments, HEAD_ROWS + max(0, header_line or 0))
    header, comments = find_header(head, comments, wanted_names, header_line, "row")
    below = [
        i
        for i, record in enumerate(records)
        if record.line > (header.line or header.first_line - 1)
    ]
    commented = {records[i].line for i in below if comments.marks(records[i].cells)}
    kept = [i for i in below if records[i].line not in commented]
    records, numbers = [records[i] for i in kept], [numbers[i] for i in kept]
    width = max(len(header.names), *(len(cells) for _, cells in records))
    stored = np.full((width, len(records)), np.nan)
    for i, row in enumerate(numbers):
        stored[: len(row), i] = row
    return Table(
        header.names + [""] * (width - len(header.names)),
        list(map(Column, text_columns([cells for _, cells in records], width), stored)),
        np.array([line for line, _ in records]),
        line_word="row",
        needs_mark=True,
        commented=sorted(commented),
        notes=[f"Read the sheet {title!r}."] * (len(titles) > 1) + header.notes,
        titles=titles_in(head, header),
    )


def _choose_sheet(sheets: dict[str, Sheet], wanted_names: Sequence[str]) -> str:
    """The only one that has the most of the columns asked for, and any numbers."""
    wanted = set(map(plain_name, wanted_names))

    def fit(title: str) -> tuple[int, bool, bool]:
        records, numbers = sheets[title]
        named = (len(wanted.intersection(map(plain_name, cells))) for _, cells in records[:50])
        has_numbers = any(not math.isnan(number) for row in numbers for number in row)
        return max(named, default=0), has_numbers, bool(records)

    fits = {title: fit(title) for title in sheets}
    if not any(fit[2] for fit in fits.values()):
        raise ValueError("it is empty")
    best = [title for title in sheets if fits[title] == max(fits.values())]
    if len(best) > 1:
        listed = ", ".join(map(repr, best))
        raise ValueError(f"the sheets {listed} all fit; choose with {argument('sheet')}")
    return best[0]


def _read_sheet(page: Any) -> Sheet:
    # Some programs write wrong dimensions, which would cut the table short.
    page.reset_dimensions()
    records, numbers, width = [], [], 0
    for line, row in enumerate(page.iter_rows(), 1):
        cells = [_as_shown(cell) for cell in row]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            records.append(Record(line, cells))
            values = (cell.value for cell in row[: len(cells)])
            numbers.append([float(v) if type(v) in (int, float) else math.nan for v in values])
            check_cells(len(records), width := max(width, len(cells)))
    return records, numbers


def _as_shown(cell: Any) -> str:
    """A cell as its author typed it, with every digit that is stored."""
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    text = str(value).removesuffix(".0")
    if text.isdigit() and re.fullmatch("00+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))
    return text
