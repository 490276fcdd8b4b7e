"""Where a table's header and data begin, below any title and among any comments."""

import re
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pyarrow.compute as pc

from ..._util.delimited import unguarded
from ..._util.legend import read_legend
from ..._util.names import plain_name
from ..._util.wording import setting
from .numbers import looks_like_number
from .table import SUMMARY_LABEL, NoRows

HEAD_ROWS = 300
_CODE, _IS = "[A-Za-z]{1,3}[0-9]+", "(?: -|:| =) "
_TITLE = re.compile(rf"\b({_CODE}){_IS}([^\t]{{1,200}}?)(?=\t|$|[,; ]+{_CODE}{_IS})")

_SPREADSHEET_ERROR = r"#(N/A|[A-Z/0]+[!?])"


class Record(NamedTuple):
    line: int
    cells: list[str]


class Header(NamedTuple):
    names: list[str]
    # Its own line, or 0 if there is no header; and where the data starts.
    line: int
    first_line: int
    notes: list[str]


def filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _find_header(
    records: Sequence[Record], wanted_names: Sequence[str], header_line: int | None, word: str
) -> Header:
    """`records` are those that are not blank; `word` is what the file calls a line."""
    if not records:
        raise ValueError("it is empty")
    if header_line is None and (header := _in_two_rows(records[:HEAD_ROWS])):
        return header
    if header_line is None:
        head = records[:HEAD_ROWS]
        at = _by_names(head, wanted_names)
        at, start = _by_shape(head, word) if at is None else (at, at + 1)
    elif header_line == 0:
        at, start = None, 0
    else:
        at = next((i for i, record in enumerate(records) if record.line == header_line), None)
        if at is None:
            raise ValueError(f"{setting('header_line', header_line)}: that {word} is empty")
        start = at + 1
    if start >= len(records):
        raise NoRows([] if at is None else [" ".join(cell.split()) for cell in records[at].cells])
    notes = []
    if n_above := start if at is None else at:
        first, last = records[0].line, records[n_above - 1].line
        lines = f"{word} {first}" if first == last else f"{word}s {first} to {last}"
        notes = [f"Skipped {lines}, above the table."]
    if at is None:
        widths = [len(record.cells) for record in records[start : start + HEAD_ROWS]]
        return Header([""] * max(statistics.multimode(widths)), 0, records[start].line, notes)
    names = [" ".join(name.split()) for name in records[at].cells]
    return Header(names, records[at].line, records[start].line, notes)


def _in_two_rows(head: Sequence[Record]) -> Header | None:
    """Optuna's header with multi_index=True: groups above, and their members below."""
    for upper, lower, first in zip(head, head[1:], head[2:], strict=False):
        groups = [cell.lower() for cell in upper.cells]
        if {"params", "state"} <= set(groups) and len(groups) == len(lower.cells):
            if lower.cells[groups.index("state")].strip():
                return None
            pairs = zip(upper.cells, lower.cells, strict=True)
            return Header(
                ["_".join(filter(None, pair)) for pair in pairs], lower.line, first.line, []
            )
    return None


def _by_names(head: Sequence[Record], wanted_names: Sequence[str]) -> int | None:
    wanted = {plain_name(name) for name in wanted_names if not looks_like_number(name)}
    scores = [(_names_among(cells, wanted_names), filled(cells)) for _, cells in head]
    best = max(scores)
    return scores.index(best) if 2 * best[0] > len(wanted) else None


def _by_shape(head: Sequence[Record], word: str) -> tuple[int | None, int]:
    """The data starts at the first row that is about as full of numbers as most."""
    numbers = [sum(map(looks_like_number, cells)) for _, cells in head]
    with_numbers = [i for i, count in enumerate(numbers) if count]
    if not with_numbers:
        return 0, 1
    usual = statistics.median_high(numbers[i] for i in with_numbers)
    width = statistics.median_high(filled(head[i].cells) for i in with_numbers)
    full = (
        i for i in with_numbers if 2 * numbers[i] >= usual and 2 * filled(head[i].cells) > width
    )
    start = next(full, 0)
    # A title with a date in it may pass for a row, but no header follows a row.
    words = [cell for _, cells in head[1:2] for cell in cells if re.search("[A-Za-z]", cell)]
    if start == 0 and len(head) > 2 and numbers[1] == 0 and len(set(words)) >= max(width, 2):
        start = next(full, 0)
    # A header is about as wide as the data. Of two such rows, the second is likely the units.
    above = [i for i in range(start) if 2 * filled(head[i].cells) > width]
    if above:
        at = min(above, key=lambda i: (abs(filled(head[i].cells) - width), numbers[i]))
        return at, at + 1
    first = [cell.strip() for cell in head[start].cells if cell.strip()]
    if len(first) > 2 and first == [str(j) for j in range(len(first))]:
        line = head[start].line
        raise ValueError(
            f"{word} {line} counts 0, 1, 2, and may be a header or a design; give "
            f"{setting('header_line', line)}, or {setting('header_line', 0)} if there is no header"
        )
    return None, start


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


def find_header(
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
        return _find_header(head, wanted_names, header_line, word), comments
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
        # A title may hold numbers too.
        designs = [record for record in designs if len(record.cells) == width]
        # Between spaces, a lone sign may be the first column's name.
        lone = [record for record in marked if record.cells[0] == "#" and comments.spaced]
        headers += [r for r in lone if _names_among(r.cells, wanted_names)]
        headers = [
            Record(line, cells)
            for line, cells in headers
            if len(cells) == width
            and line < designs[0].line
            and not any(map(looks_like_number, cells))
        ]
    header = None if header_line else _find_header(plain, wanted_names, header_line, word)
    if header is None or (headers and not any(header.names)):
        header = _find_header(sorted(plain + headers), wanted_names, header_line, word)
    return header._replace(notes=header.notes + notes), comments


def titles_in(head: Sequence[Record], header: Header) -> dict[int, str]:
    """A line above the header may say what its codes stand for, as ANSYS's "P1 - Mass [kg]"."""
    codes = {name.lower(): j for j, name in enumerate(header.names) if re.fullmatch(_CODE, name)}
    titles: dict[int, str] = {}
    for cells in (cells for line, cells in head if codes and line < header.line):
        if pairs := _TITLE.findall("\t".join(cells)):
            titles |= {codes[code.lower()]: title for code, title in pairs if code.lower() in codes}
        elif len(cells) == len(header.names) and cells[0].startswith("#"):
            titles = {j: cells[j].lstrip("#") for j in codes.values()} | titles
    return {j: f"{header.names[j]} - {t.strip()}" for j, t in titles.items() if t.strip()}


def _names_among(cells: Sequence[str], wanted_names: Sequence[str]) -> int:
    wanted = {plain_name(name) for name in wanted_names if not looks_like_number(name)}
    return len(wanted.intersection(plain_name(unguarded(cell)) for cell in cells))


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
