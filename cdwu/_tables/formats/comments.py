"""Lines that start with # or //, and the header and ids that only look like them."""

import re
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pyarrow.compute as pc

from ..._util.legend import read_legend
from ..numbers import looks_like_number
from ..table import SUMMARY_LABEL, plain_name
from .header import HEAD_ROWS, Header, Record, filled, find_header

_SPREADSHEET_ERROR = r"#(N/A|[A-Z/0]+[!?])"


class Comments(NamedTuple):
    """How a comment starts, as a pattern for Python and Arrow alike; empty if none does."""

    start: str
    spaced: bool = False

    @classmethod
    def usual(cls, *, spaced: bool = False) -> "Comments":
        # MATLAB and COMSOL use the percent sign.
        return cls(r"#|//|%\s" if spaced else "#|//", spaced)

    def marks(self, cells: Sequence[str]) -> bool:
        first = cells[0].strip()
        return bool(
            self.start
            and first.startswith(("#", "/", "%"))
            and re.match(self.start, " ".join([first, *cells[1:2]]))
            and not re.match(_SPREADSHEET_ERROR, first)
        )

    def marks_lines(self, lines: Any) -> Any:
        lead = r'^\s*"? *' if self.spaced else '^ *"? *'
        return pc.and_not(
            pc.match_substring_regex(lines, f"{lead}({self.start})"),
            pc.match_substring_regex(lines, lead + _SPREADSHEET_ERROR),
        )


def head_of(records: Iterable[Record], comments: Comments, n_rows: int = HEAD_ROWS) -> list[Record]:
    """The first rows, with the comments among them; but every row may look like a comment."""
    head, n_plain = [], 0
    for record in records:
        head.append(record)
        n_plain += not comments.marks(record.cells)
        if n_plain == n_rows or len(head) == 10 * n_rows:
            break
    return head


def find_header_among_comments(
    head: Sequence[Record],
    comments: Comments,
    wanted_names: Sequence[str],
    header_line: int | None,
    word: str,
) -> tuple[Header, Comments]:
    """The header, and what starts a comment below it."""
    if head and any(map(read_legend, head[0].cells)):
        comments = Comments("")
    marked = [record for record in head if comments.marks(record.cells)]
    if not marked:
        return find_header(head, wanted_names, header_line, word), comments
    notes = []
    if not _designs_among(record for record in head if not comments.marks(record.cells)):
        signs = Counter(cells[0].strip()[0] for _, cells in _designs_among(marked))
        for sign, _ in signs.most_common(1):
            own, other = ("//", "#") if sign == "/" else ("#", "//")
            comments = comments._replace(start=rf"{other}|{own}(\s+\D|{own})")
            notes = [f"Every row starts with {own}, so that does not mark a comment."]
    plain = [record for record in head if not comments.marks(record.cells)]
    headers = [
        _without_sign(record, comments, wanted_names)
        for record in marked
        if header_line in (None, record.line) and comments.marks(record.cells)
    ]
    if header_line is None:
        designs = _designs_among(plain)
        width = statistics.mode(len(cells) for _, cells in designs) if designs else 0
        headers = [
            Record(line, cells)
            for line, cells in headers
            if len(cells) == width
            and line < designs[0].line
            and not any(map(looks_like_number, cells))
        ]
    header = None if header_line else find_header(plain, wanted_names, header_line, word)
    if header is None or (headers and not any(header.names)):
        header = find_header(sorted(plain + headers), wanted_names, header_line, word)
    return header._replace(notes=header.notes + notes), comments


def _designs_among(records: Iterable[Record]) -> list[Record]:
    """Those that are more than a title, a row of units or a total."""
    return [
        Record(line, cells)
        for line, cells in records
        if filled(cells) > 1
        and 3 * sum(map(looks_like_number, cells)) > min(filled(cells), 5)
        and not SUMMARY_LABEL.fullmatch(cells[0].strip())
    ]


def _without_sign(record: Record, comments: Comments, wanted_names: Sequence[str]) -> Record:
    first, *rest = record.cells
    bare = first.strip().lstrip("#/%").strip()
    if not bare and comments.spaced:
        return Record(record.line, rest)
    # The sign may be the column's name, or part of it.
    if not bare or plain_name(first) in map(plain_name, wanted_names):
        return record
    return Record(record.line, [bare, *rest])
