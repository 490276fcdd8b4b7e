"""Which rows are left out, and why. Conditions such as cost<=500 are parsed, and never run."""

import operator
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._util.types import Flags, Floats, Indices
from .._util.wording import setting
from .conventions import Tool, columns_like
from .numbers import (
    NumberReader,
    is_duration,
    looks_like_number,
    parse_numbers,
    seconds_of,
    unit_of,
)
from .table import SUMMARY_LABEL, Table, folded

_LINES_SHOWN = 5
_FOOT_ROWS = 10
# These could name a design, so they count only beside another such label.
_STATISTIC_LABEL = re.compile(
    r"(min(imum)?|max(imum)?|avg|count|range|variance|sd|std?\.? ?(dev)?|standard deviation)[.:]?",
    re.IGNORECASE,
)

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_TRUTHS = {"true": "1", "yes": "1", "1.0": "1", "false": "0", "no": "0", "0.0": "0"}


class LeftOut:
    """Each row is left out for the first cause that applies to it."""

    def __init__(self, table: Table, reader: NumberReader) -> None:
        self._table, self._reader = table, reader
        self._causes: list[tuple[str, Indices]] = []
        self.usable: Flags = np.ones(len(table.lines), dtype=bool)

    def add(self, rows: Indices, cause: str) -> None:
        rows = rows[self.usable[rows]]
        self.usable[rows] = False
        rows = rows[~self._table.blank(rows)]
        if len(rows):
            self._causes.append((cause, rows))

    def add_faulty(self) -> None:
        faults: dict[str, list[int]] = {}
        for line, fault in (self._table.faults | _summary_rows(self._table)).items():
            faults.setdefault(fault, []).append(line)
        for fault, lines in faults.items():
            self.add(np.searchsorted(self._table.lines, sorted(lines)), fault)

    def add_unfinished(self, tool: Tool, filtered: Collection[int]) -> None:
        """A condition on the column that tells so takes the place of this."""
        table = self._table
        for j in set(columns_like(table, tool.state)) - set(filtered):
            for state, rows in _rows_by_word(table, j, tool.unfinished):
                self.add(rows, f"{table.label(j)} is {state}")
        for j in set(columns_like(table, tool.done)) - set(filtered):
            done = [rows for _, rows in _rows_by_word(table, j, "true|1")]
            for word, rows in _rows_by_word(table, j, "false|0") if done else ():
                # A trial that ends by itself is not marked, but outlasts those that were stopped.
                for steps in map(self._reader.values, columns_like(table, tool.steps)):
                    stopped = steps[np.concatenate(done)]
                    rows = rows[
                        ~((steps[rows] == np.fmax.reduce(steps)) & (stopped.max() < steps[rows]))
                    ]
                self.add(rows, f"{table.label(j)} is {word}")

    def add_without_number(self, column: int, values: Floats, *, may_be_empty: bool) -> None:
        table, name = self._table, self._table.label(column)
        rows = np.flatnonzero(self.usable & ~np.isfinite(values))
        missing = self._reader.missing(column, rows)
        if missing.any() and not may_be_empty:
            cell = table.cell(column, rows[missing][0])
            self.add(rows[missing], f"{name} is {repr(cell) if cell else 'empty'}")
        if len(rows := rows[~missing]):
            cell = table.cell(column, rows[0])
            fault = "not a finite number"
            if looks_like_number(cell) and np.isnan(values[rows[0]]):
                fault = "whose currency or decimal mark is not the column's"
            self.add(rows, f"{name} is {cell[:40]!r}{' or the like' * (len(rows) > 1)}, {fault}")

    def cause_of(self, row: int) -> str:
        return next((cause for cause, rows in self._causes if row in rows), "it is empty")

    def report(self) -> list[str]:
        table = self._table
        causes: list[tuple[str, Sequence[int] | Indices]] = []
        if table.commented:
            causes.append((f"it is a comment (see {setting('comments', False)})", table.commented))
        causes += [(cause, table.lines[rows]) for cause, rows in self._causes]
        notes = []
        for cause, lines in causes:
            shown = ", ".join(map(str, lines[:_LINES_SHOWN])) + ", ..." * (
                len(lines) > _LINES_SHOWN
            )
            where = f"{table.line_word} {shown}"
            if len(lines) > 1:
                where = f"{len(lines):,} rows ({table.line_word}s {shown})"
            notes.append(f"Left out {where}: {cause}.")
        return notes


def _rows_by_word(table: Table, column: int, pattern: str) -> list[tuple[str, Indices]]:
    encoded = pc.dictionary_encode(table.columns[column].text())
    return [
        (word.strip(), np.flatnonzero(encoded.indices.to_numpy() == code))
        for code, word in enumerate(encoded.dictionary.to_pylist())
        if re.fullmatch(pattern, word.strip().lower())
    ]


def _summary_rows(table: Table) -> dict[int, str]:
    """Totals and averages at the foot of a table would pass for extreme designs."""
    foot = np.arange(len(table.lines))[-_FOOT_ROWS:]
    rows = zip(*(column.take(foot).text().to_pylist() for column in table.columns), strict=True)
    labels = {
        line: next(cell.strip() for cell in cells if cell.strip())
        for line, cells in zip(table.lines[foot].tolist(), rows, strict=True)
        if any(map(str.strip, cells))
    }
    found = {line for line, label in labels.items() if SUMMARY_LABEL.fullmatch(label)}
    block = []
    for line in reversed(labels):
        if line not in found and not _STATISTIC_LABEL.fullmatch(labels[line]):
            break
        block.append(line)
    if len({labels[line] for line in block}) == len(block) > 1:
        found.update(block)
    return {line: f"{labels[line]!r} marks a summary, not a design" for line in found}


class Condition(NamedTuple):
    text: str
    column: int
    sign: str
    value: str


def parse_condition(table: Table, text: str) -> Condition:
    splits = [
        (_unquoted(text[: sign.start()]), sign[0], text[sign.end() :].strip())
        for sign in re.finditer("|".join(_COMPARISONS), text)
    ]
    # A column's name may itself hold one of the signs.
    name, sign, value = next(
        (s for s in splits if table.has(s[0])), splits[0] if splits else ("",) * 3
    )
    if not name or value.startswith(("=", "<", ">")):
        raise ValueError(
            f"{setting('where', text)}: expected a column, one of = != < <= > >=, and a "
            "value; such as 'cost<=500'"
        )
    columns = table.find_all([name], "where")
    if len(columns) != 1:
        raise ValueError(f"{setting('where', text)} must name one column, not {len(columns)}")
    return Condition(text.strip(), columns[0], sign, _unquoted(value))


def _several() -> str:
    return setting("where", ["a<1", "b>2"])


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"`" else text


def rows_that_meet(table: Table, reader: NumberReader, condition: Condition) -> Flags:
    """A cell with no value meets only != and the empty value."""
    text, column, sign, value = condition
    compare, ordered = _COMPARISONS[sign], sign[0] in "<>"
    is_long = re.fullmatch(r"[+-]?[0-9]{16,40}", value) and reader.is_numeric(column)
    if is_long and (exact := reader.exact_values(column)) is not None:
        with np.errstate(invalid="ignore"):
            return np.asarray(compare(exact, int(value)), dtype=bool)
    number = _as_number(table, reader, condition)
    if number is not None:
        return np.asarray(compare(reader.values(column), number))
    if not value and not ordered:
        empty = np.ones(len(table.lines), dtype=bool)
        if reader.is_numeric(column):
            empty = np.isnan(reader.values(column))
        empty[empty] = reader.missing(column, np.flatnonzero(empty))
        return np.asarray(compare(empty, True))
    # Each different cell is compared once.
    encoded = pc.dictionary_encode(table.columns[column].text())
    cells = folded(encoded.dictionary)
    wanted = folded(pa.array([value]))[0].as_py()
    if ordered:
        beyond = pc.greater if sign[0] == ">" else pc.less
        meets = pc.and_(beyond(cells, wanted), pc.not_equal(cells, ""))
        meets = pc.or_(meets, pc.equal(cells, wanted)) if "=" in sign else meets
    else:
        truth = _TRUTHS.get(wanted, wanted)
        spellings = [truth, *(word for word in _TRUTHS if _TRUTHS[word] == truth)]
        meets = pc.is_in(cells, pa.array(spellings))
    if reader.is_numeric(column):
        if ordered or not pc.any(meets).as_py():
            raise ValueError(
                f"{setting('where', text)}: {table.label(column)} holds numbers, and {value!r} is "
                f"not one. For several conditions, write {_several()}."
            )
    elif sign == "!=" and not pc.any(meets).as_py() and re.search("[<>=]", value):
        raise ValueError(f"{setting('where', text)}: for several conditions, write {_several()}")
    met: Flags = np.asarray(meets.to_numpy(zero_copy_only=False))[encoded.indices.to_numpy()]
    return ~met if sign == "!=" else met


def _as_number(table: Table, reader: NumberReader, condition: Condition) -> float | None:
    """None if the cells are to be compared as text."""
    text, column, sign, value = condition
    notation = reader.notation(column)
    if not notation.numeric and not (
        sign[0] in "<>" and any(map(looks_like_number, reader.sample(column)))
    ):
        return None
    if is_duration(value) and notation.kind == "duration":
        return float(seconds_of(pa.array([value]))[0])
    if notation.kind == "unit" and not looks_like_number(value) and (unit := unit_of(value)):
        if unit not in notation.units:
            raise ValueError(
                f"{setting('where', text)}: {table.label(column)} is in {notation.units[0]}, "
                f"not {unit}"
            )
        value = value.removesuffix(unit)
    value = _TRUTHS.get(value.lower(), value)
    if not looks_like_number(value):
        return None
    reader.values(column)
    marks = ",." if "," in value and reader.marks.get(column) == "," else ".,"
    numbers = (float(parse_numbers(pa.array([value]), mark)[0]) for mark in marks)
    number = next((number for number in numbers if not np.isnan(number)), None)
    cells = table.columns[column].cells
    # 0.1 in a column of single precision is not the double 0.1.
    if number is not None and getattr(cells, "type", None) == pa.float32():
        return float(np.float32(number))
    return number
