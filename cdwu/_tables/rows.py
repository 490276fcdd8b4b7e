"""Which rows are left out, and why."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow.compute as pc

from .._util.types import Flags, Floats, Indices
from .conventions import Tool, columns_like
from .numbers import NumberReader, looks_like_number
from .table import SUMMARY_LABEL, Table

_LINES_SHOWN = 5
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
            causes.append(("it is a comment (see --no-comments)", table.commented))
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
