"""Which rows are left out, and why. Conditions such as cost<=500 are parsed, and never run."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._util.conditions import COMPARISONS, TRUTHS, several_conditions, split_condition
from ..._util.delimited import cell_text
from ..._util.types import Flags, Floats, Indices
from ..._util.wording import setting
from .conventions import STEPS
from .failures import Code, Status, failure_codes
from .numbers import (
    NumberReader,
    is_duration,
    looks_like_number,
    parse_numbers,
    seconds_of,
    unit_of,
)
from .table import SUMMARY_LABEL, Table, folded

_WORDS_SHOWN, _CAUSES_SHOWN = 5, 10
# A spreadsheet's error, or a number that was mistyped or has a stray unit.
_BROKEN_NUMBER = r"^(#[A-Z/0]+[!?]|[-\x{2212}($€£¥₹ ]*[0-9.,][0-9.,' )%$€£¥₹]*( [A-Za-z]+)?)$"
_FOOT_ROWS = 10
# These could name a design, so they count only beside another such label.
_STATISTIC_LABEL = re.compile(
    r"(min(imum)?|max(imum)?|avg|count|range|variance|sd|std?\.? ?(dev)?|standard deviation)[.:]?",
    re.IGNORECASE,
)


class LeftOut:
    """Each row is left out for the first cause that applies to it."""

    def __init__(self, table: Table, reader: NumberReader) -> None:
        self._table, self._reader = table, reader
        self._causes: list[tuple[str, Indices]] = []
        self.warnings: list[str] = []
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

    def add_unfinished(self, statuses: Sequence[Status]) -> None:
        table = self._table
        for status in statuses:
            column = status.column
            groups = {word: rows[self.usable[rows]] for word, rows in status.unfinished.items()}
            if (n := sum(map(len, groups.values()))) and n == self.usable.sum():
                self.warnings.append(
                    f"By {table.label(column)}, no row finished ({_quoted(groups)}); all are used."
                )
                continue
            if len(groups) > _CAUSES_SHOWN:
                first = next(iter(groups))[:60]
                groups = {f"{first}, or the like": np.sort(np.concatenate(list(groups.values())))}
            for word, rows in groups.items():
                self.add(rows, f"{table.label(column)} is {word[:80]}")

    def point_out_states(self, statuses: Sequence[Status], heeded: Collection[int]) -> None:
        """Call it once all else is left out."""
        table = self._table
        for status in statuses:
            column = status.column
            counts = {word: int(self.usable[rows].sum()) for word, rows in status.unknown.items()}
            if words := [word for word in counts if counts[word]]:
                remedy = setting("where", f"{table.label(column)}!={words[0][:80]}")
                self.warnings.append(
                    f"{table.label(column)} is {_quoted(words)} in {_rows(sum(counts.values()))}, "
                    f"which is not understood. That counts as finished; if it is not, use "
                    f"{remedy} or the like."
                )
        for j in set(table.like(STEPS)) - set(heeded) if self.usable.any() else ():
            steps = self._reader.values(j)[self.usable]
            if n := int((steps < (most := np.fmax.reduce(steps))).sum()):
                self.warnings.append(
                    f"{table.label(j)} is below {most:g} in {_rows(n)}; if that means stopped "
                    f"early, use {setting('where', f'{table.label(j)}>={most:g}')}."
                )

    def add_failure_codes(
        self, objectives: Mapping[int, Floats], meant: Collection[str], *, all_minimized: bool
    ) -> None:
        """`meant` are the numbers that conditions name, which are therefore no codes."""
        table, rows = self._table, np.flatnonzero(self.usable)
        if len(rows) == 0 or not objectives:
            return
        whole = len(rows) == len(self.usable)
        values = {j: each if whole else each[rows] for j, each in objectives.items()}
        numbers = parse_numbers(pa.array(list(meant), pa.string()), ".")
        codes = failure_codes(values)
        codes = {j: [code for code in codes[j] if code.value not in numbers] for j in codes}
        found = [(j, code) for j in codes for code in codes[j]]
        if len(values) > 1 and all(codes.values()):
            failed = np.all([np.any([c.rows for c in own], axis=0) for own in codes.values()], 0)
            # It takes one objective in which the code cannot pass for a value.
            for value, has_it, is_apart in (code for _, code in found):
                cause = f"every objective is {value:g} or the like, which marks a failure"
                self.add(rows[failed & has_it & is_apart], cause)
        if all_minimized and 0 not in numbers and all(v.min() == 0 for v in values.values()):
            j = next(iter(values))
            found.append((j, Code(0.0, values[j] == 0, is_apart=False)))
        for j, (value, has_it, is_apart) in found:
            suspects = has_it & self.usable[rows]
            # Beside 0 and 1, -1 is likely a value.
            if not is_apart or (value == -1 and 0 in values[j]):
                suspects &= len(values) > 1 and np.all([v == value for v in values.values()], 0)
            if 0 < (n := int(suspects.sum())) < len(rows):
                remedy = setting("where", f"{table.label(j)}!={cell_text(value)}")
                self.warnings.append(
                    f"{table.label(j)} is {value:g} in {_rows(n)}; if that marks a failure, use "
                    f"{remedy}."
                )

    def add_without_number(self, column: int, values: Floats, *, is_variable: bool) -> None:
        """To a variable, an empty cell or a word is a value."""
        table, name = self._table, self._table.label(column)
        if len(rows := np.flatnonzero(self.usable & ~np.isfinite(values))) == 0:
            return
        missing = self._reader.missing(column, rows)
        if missing.any() and not is_variable:
            cell = table.cell(column, rows[missing][0])
            self.add(rows[missing], f"{name} is {repr(cell) if cell else 'empty'}")
        if is_variable and not missing.all():
            broken = pc.match_substring_regex(table.columns[column].words(rows), _BROKEN_NUMBER)
            missing |= ~broken.to_numpy(zero_copy_only=False)
        if len(rows := rows[~missing]):
            cell = table.cell(column, rows[0])
            fault = "not a finite number"
            if looks_like_number(cell) and np.isnan(values[rows[0]]):
                fault = "whose currency or decimal mark is not the column's"
            self.add(rows, f"{name} is {cell[:40]!r}{' or the like' * (len(rows) > 1)}, {fault}")

    def rows_for(self, cause: str) -> Indices:
        """Return the rows that were left out for this cause."""
        return next((rows for own, rows in self._causes if own == cause), np.empty(0, np.intp))

    def cause_of(self, row: int) -> str:
        return next((cause for cause, rows in self._causes if row in rows), "it is empty")

    def report(self) -> list[str]:
        table = self._table
        causes: list[tuple[str, Sequence[int] | Indices]] = []
        if table.commented:
            causes.append((f"it is a comment (see {setting('comments', False)})", table.commented))
        causes += [(cause, table.lines[rows]) for cause, rows in self._causes]
        return [f"Left out {table.places(lines)}: {cause}." for cause, lines in causes]


def _rows(n: int) -> str:
    return f"{n:,} row{'s' * (n > 1)}"


def _quoted(words: Iterable[str]) -> str:
    shown = [repr(word[:40]) if word else "empty" for word in words]
    return ", ".join(shown[:_WORDS_SHOWN]) + ", ..." * (len(shown) > _WORDS_SHOWN)


def _summary_rows(table: Table) -> dict[int, str]:
    """Totals and averages at the foot of a table would pass for extreme designs."""
    foot = np.arange(len(table.lines))[-_FOOT_ROWS:]
    firsts = [""] * len(foot)
    for column in table.columns:
        if all(firsts):
            break
        firsts = [a or b for a, b in zip(firsts, column.words(foot).to_pylist(), strict=True)]
    labels = {line: w for line, w in zip(table.lines[foot].tolist(), firsts, strict=True) if w}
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

    @property
    def cause(self) -> str:
        """Why a row that fails it is left out."""
        return f"{self.text} does not hold"


def parse_condition(table: Table, text: str) -> Condition:
    name, sign, value = split_condition(text, table.has)
    # An order's places, such as jobs.1, have no columns of their own.
    order, _, place = name.rpartition(".")
    if place.isdigit() and not table.has(name) and ("order", order, []) in table.legend:
        name = order
    columns = table.find_all([name], "where")
    if len(columns) != 1:
        raise ValueError(f"{setting('where', text)} must name one column, not {len(columns)}")
    return Condition(text.strip(), columns[0], sign, value)


def rows_that_meet(table: Table, reader: NumberReader, condition: Condition) -> Flags:
    """A cell with no value meets only != and the empty value."""
    text, column, sign, value = condition
    compare, ordered = COMPARISONS[sign], sign[0] in "<>"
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
        truth = TRUTHS.get(wanted, wanted)
        spellings = [truth, *(word for word in TRUTHS if TRUTHS[word] == truth)]
        meets = pc.is_in(cells, pa.array(spellings))
    if reader.is_numeric(column):
        if ordered or not pc.any(meets).as_py():
            raise ValueError(
                f"{setting('where', text)}: {table.label(column)} holds numbers, and {value!r} is "
                f"not one. For several conditions, write {several_conditions()}."
            )
    elif sign == "!=" and not pc.any(meets).as_py() and re.search("[<>=]", value):
        raise ValueError(
            f"{setting('where', text)}: for several conditions, write {several_conditions()}"
        )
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
    value = TRUTHS.get(value.lower(), value)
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
