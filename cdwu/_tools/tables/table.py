"""A table as it was typed, and finding its columns by name."""

import contextlib
import difflib
import functools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._util.delimited import split_list
from ..._util.legend import Entry, read_legend
from ..._util.names import plain_name
from ..._util.types import Flags, Floats, Indices
from ..._util.wording import argument

SUMMARY_LABEL = re.compile(r"((grand |sub)?totals?|sum|average|mean|median):?", re.IGNORECASE)
_ID_NAME = re.compile(
    r"(.*[ _.-])?(id|uid|uuid|no\.?|nr\.?|#)|(id|unnamed:?)[ _.-].*|__index_level_\d+__"
    r"|(design|run|row|case|trial|sample|part|serial|line|job)?[ _.-]?(index|idx|number|num|#)?"
)
# What a tool puts before the name that its user chose, who may leave it out.
_TOOL_PREFIX = re.compile(
    r"^((values|params?|user_attrs)_|(metrics|params)\.|config/|(in|out|c[0-9]+): ?|@@)"
    "|^[a-z]+[0-9]+ - |@@$"
)
_BRACKETED_UNIT = re.compile(r" ?(?:\[([^\[\]]+)\]|\(([^()]+)\))$")
_MOST_LISTED, _LINES_SHOWN = 40, 5
_CAMEL_CASE_ID = re.compile(r".*[a-z](ID|Id)")


class Parsed(NamedTuple):
    """A column of text as numbers, if this is its decimal mark."""

    mark: str
    values: Floats


class Column(NamedTuple):
    # An Arrow array: text, or from Parquet any type. Or a stand-in with `take` and `cast`.
    cells: Any
    # What the file itself stores as numbers, NaN elsewhere; None for a text file.
    stored: Floats | None = None
    parsed: Parsed | None = None

    def size(self) -> int:
        return len(self.cells if self.parsed is None else self.parsed.values)

    def text(self) -> Any:
        # Arrow would show a duration as a count of ticks.
        if self.parsed is not None or not pa.types.is_duration(self.cells.type):
            with contextlib.suppress(pa.ArrowNotImplementedError, pa.ArrowInvalid):
                return pc.fill_null(self.cells.cast(pa.string()), "")
        cells = self.cells
        if pa.types.is_duration(cells.type):
            cells = cells.cast(pa.duration("us"), safe=False)
        return pa.array(["" if c is None else str(c) for c in cells.to_pylist()], pa.string())

    def words(self, rows: Indices) -> Any:
        """Some cells' text, without the spaces around it."""
        return pc.utf8_trim_whitespace(self.take(rows).text())

    def take(self, rows: Indices) -> "Column":
        return Column(self.cells.take(rows), None if self.stored is None else self.stored[rows])


@dataclass
class Table:
    # Empty for a column that has no name, as in a file without a header.
    names: list[str]
    columns: list[Column]
    # Where each row starts in the file, counting from 1; in a frame, its position.
    lines: Indices
    line_word: str = "line"
    delimiter: str = ","
    # Whether a spreadsheet would need a byte-order mark to read our UTF-8 as it read this file.
    needs_mark: bool = False
    # By line: why a row cannot be used, whichever columns are.
    faults: dict[int, str] = field(default_factory=dict)
    # The lines below the header that are comments.
    commented: list[int] = field(default_factory=list)
    # If the file ends within its last row, the first column that is missing.
    torn_from: int | None = None
    notes: list[str] = field(default_factory=list)
    # By column: the longer name that a comment above the header gives it.
    titles: dict[int, str] = field(default_factory=dict)
    # The columns that were a pandas frame's index.
    index: Sequence[int] = ()
    # What the columns are, if cdwu made the table.
    legend: Sequence[Entry] = ()

    @functools.cached_property
    def keys(self) -> list[str]:
        """The names as the patterns in `conventions` expect them."""
        return [plain_name(re.sub("(?<=[a-z])(?=[A-Z])", "_", name)) for name in self.names]

    @functools.cached_property
    def _plain_names(self) -> list[str]:
        return list(map(plain_name, self.names))

    def like(self, pattern: str) -> list[int]:
        fits = re.compile(pattern).fullmatch
        return [j for j, key in enumerate(self.keys) if key and fits(key)]

    def is_like(self, column: int, pattern: str) -> bool:
        return re.fullmatch(pattern, self.keys[column]) is not None

    def label(self, column: int) -> str:
        name = self.titles.get(column, self.names[column])
        return name.split()[0] if read_legend(name) else name or f"column {column + 1}"

    def labels(self, columns: Sequence[int]) -> list[str]:
        return list(map(self.label, columns))

    def listed(self, columns: Sequence[int]) -> str:
        labels = self.labels(columns)
        if len(labels) > _MOST_LISTED:
            labels[_MOST_LISTED - 2 : -1] = [f"{len(labels) - _MOST_LISTED + 1:,} more"]
        return ", ".join(labels)

    def cell(self, column: int, row: int) -> str:
        return str(self.columns[column].words(np.array([row]))[0].as_py())

    def place(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def places(self, lines: Sequence[int] | Indices) -> str:
        shown = ", ".join(map(str, lines[:_LINES_SHOWN])) + ", ..." * (len(lines) > _LINES_SHOWN)
        if len(lines) == 1:
            return f"{self.line_word} {shown}"
        return f"{len(lines):,} rows ({self.line_word}s {shown})"

    def blank(self, rows: Indices, but: Collection[int] = ()) -> Flags:
        """Whether each row is empty, but for some columns."""
        columns = [column for j, column in enumerate(self.columns) if j not in but]
        blank = np.ones(len(rows), dtype=bool)
        # Numbers are at hand, and text may take long to fetch.
        for column in columns:
            if column.parsed is not None:
                blank &= np.isnan(column.parsed.values[rows])
            elif column.stored is not None:
                blank &= np.isnan(column.stored[rows])
        for column in columns:
            if not blank.any():
                break
            blank[blank] = pc.equal(column.words(rows[blank]), "").to_numpy(zero_copy_only=False)
        return blank

    def has(self, name: str) -> bool:
        return bool(name.strip()) and plain_name(name) in self._plain_names

    def find_all(
        self, references: Sequence[str], given_to: str, not_wild: Collection[int] = ()
    ) -> list[int]:
        """The columns that an argument's values name. Each value may list several, with commas.
        Wildcards pass over the columns in `not_wild`."""
        found, flag = [], argument(given_to)
        for value in references:
            for reference in [value] if self.has(value) else filter(None, split_list(value)):
                if has_wildcard(reference) and not self.has(reference):
                    found += [j for j in self._match(reference, flag) if j not in not_wild]
                else:
                    found += self._find(reference, flag)
        return list(dict.fromkeys(found))

    def _match(self, reference: str, flag: str) -> list[int]:
        pattern = re.escape(plain_name(reference)).replace(r"\*", ".*").replace(r"\?", ".")
        found = [j for j, name in enumerate(self._plain_names) if re.fullmatch(pattern, name)]
        if not found:
            raise ValueError(f"{flag}: no column matches {reference!r}; {self._hint(reference)}")
        return found

    def _find(self, reference: str, flag: str) -> list[int]:
        for names, wanted in (
            (self.names, reference.strip()),
            (self._plain_names, plain_name(reference)),
        ):
            matches = [j for j, name in enumerate(names) if name == wanted]
            if len(matches) > 1:
                raise ValueError(
                    f"{flag}: columns {matches[0] + 1} and {matches[1] + 1} are both named "
                    f"{reference!r}; give the number of the one you mean"
                )
            if matches:
                return matches
        if matches := [j for j in range(len(self.names)) if self.label(j) == reference.strip()]:
            return matches[:1]
        parts = [e.column for e in self.legend if e.role == "part" and reference in e.order]
        if matches := [j for j, name in enumerate(self.names) if name in parts]:
            return matches
        if numbers := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", reference.strip()):
            first, last = int(numbers[1]), int(numbers[2] or numbers[1])
            if not 1 <= first <= last <= len(self.names):
                raise ValueError(
                    f"{flag}: there is no column {reference}; they count from 1 to "
                    f"{len(self.names)}. If it is a column's name, give {argument('header_line')}."
                )
            return list(range(first - 1, last))
        whole = [plain_name(self.label(j)) for j in range(len(self.names))]
        short = [_TOOL_PREFIX.sub("", name) for name in whole]
        for names in (whole, short, [_BRACKETED_UNIT.sub("", name) for name in short]):
            if names.count(plain_name(reference)) == 1:
                return [names.index(plain_name(reference))]
        raise ValueError(f"{flag}: there is no column {reference!r}; {self._hint(reference)}")

    def _hint(self, reference: str) -> str:
        known = {plain_name(self.label(j)): self.label(j) for j, n in enumerate(self.names) if n}
        if not known:
            return (
                f"the file has no header, so give column numbers from 1 to {len(self.names)}, "
                f"or {argument('header_line')}"
            )
        wanted = plain_name(reference)
        close = difflib.get_close_matches(wanted, known, 1) or [n for n in known if wanted in n]
        if close:
            return f"did you mean {known[close[0]]!r}?"
        shown = list(known.values())
        return f"the columns are {', '.join(shown[:20])}{', ...' * (len(shown) > 20)}"


class NoRows(ValueError):
    """A file has only its header, which `table` holds."""

    def __init__(self, names: list[str]) -> None:
        super().__init__("it has no rows of data below its header")
        columns = list(map(Column, text_columns([], len(names))))
        self.table = Table(names, columns, lines=np.empty(0, np.intp), needs_mark=True)


def folded(cells: Any) -> Any:
    """Arrow text in one spelling, whatever its letter case, its accents' form and outer spaces."""
    return pc.utf8_lower(pc.utf8_normalize(pc.utf8_trim_whitespace(cells), form="NFKD"))


def has_wildcard(reference: str) -> bool:
    return "*" in reference or "?" in reference


def named_like_id(name: str) -> bool:
    return bool(name and (_ID_NAME.fullmatch(plain_name(name)) or _CAMEL_CASE_ID.fullmatch(name)))


def text_columns(rows: Sequence[Sequence[str]], width: int) -> list[Any]:
    return [
        pa.array([row[j] if j < len(row) else "" for row in rows], pa.string())
        for j in range(width)
    ]
