"""Which columns of a table are the objectives and the variables, and which rows can be used."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from .._util._types import Flags, Floats, Indices
from ._numbers import NumberReader, looks_like_number
from ._table import Table, plain_name
from ._write import ADDED_COLUMNS

_ROWS_REPORTED = 20
_STACKED_ROWS = 4096
_FOOT_ROWS = 10
_SUMMARY_LABEL = re.compile(r"((grand |sub)?totals?|sum|average|mean|median):?", re.IGNORECASE)
# These could name a design, so they count only beside another such label.
_STATISTIC_LABEL = re.compile(
    r"(min(imum)?|max(imum)?|avg|count|range|variance|sd|std?\.? ?(dev)?|standard deviation)[.:]?",
    re.IGNORECASE,
)
_ID_NAME = re.compile(
    r"(.*[ _.-])?(id|uid|uuid|no\.?|nr\.?|#)|(id|unnamed:?)[ _.-].*|__index_level_\d+__"
    r"|(design|run|row|case|trial|sample|part|serial|line|job)?[ _.-]?(index|idx|number|num|#)?"
)
_CAMEL_CASE_ID = re.compile(r".*[a-z](ID|Id)")


class Roles(NamedTuple):
    """The columns that the user named, as given to each flag."""

    minimize: Sequence[str] = ()
    maximize: Sequence[str] = ()
    variables: Sequence[str] = ()
    violation: Sequence[str] = ()


class Designs(NamedTuple):
    """The usable rows of a table. The lists hold column numbers."""

    rows: Indices
    X: Floats
    F: Floats
    violation: Floats | None
    maximize: list[bool]
    variables: list[int]
    objectives: list[int]
    # For each text variable, its values; `X` holds positions in that list.
    categories: dict[int, list[str]]
    ids: list[int]
    # For each column that was read as numbers, those of every row of the table.
    numbers: dict[int, Floats]
    decimal: str
    notes: list[str]

    def rows_for_scales(self) -> Flags | slice:
        """The feasible designs, or all if there are none."""
        if self.violation is None or not (self.violation == 0).any():
            return slice(None)
        return np.asarray(self.violation == 0)


def find_designs(table: Table, roles: Roles, decimal: str | None) -> Designs:
    reader, notes = NumberReader(table, decimal), list(table.notes)
    named = {
        flag: table.find_all(references, f"--{flag}")
        for flag, references in roles._asdict().items()
    }
    _require_one_role_each(table, named)
    taken = {j for columns in named.values() for j in columns}
    ours = _columns_that_cdwu_wrote(table)
    minimized, constraints = named["minimize"], named["violation"]
    run_objectives = [j for j in ours if table.names[j].startswith("f") and j not in taken]
    if run_objectives and not minimized:
        minimized = run_objectives
        notes.append(f"Minimising {_listed(table, minimized)}.")
    elif run_objectives:
        notes.append(f"Not used as objectives: {_listed(table, run_objectives)}.")
    if not constraints:
        constraints = [j for j in ours if table.names[j] == "violation" and j not in taken]
    objectives = minimized + named["maximize"]

    others = [j for j in range(len(table.names)) if j not in taken and j not in ours]
    run_variables = [j for j in others if ours and re.fullmatch(r"x\d+", table.names[j])]
    ids = [j for j in others if j not in run_variables and _is_id(table, reader, j)]
    variables = named["variables"]
    if not variables:
        variables = [j for j in others if j not in ids and _is_mostly_numbers(reader, j)]
        if not variables:
            raise ValueError("no numeric column is left for the variables; give --variables")
        ignored = [j for j in others if j not in variables and table.names[j]]
        not_used = f" Not used: {_listed(table, ignored)}." if ignored else ""
        notes.append(f"Variables: {_listed(table, variables)}.{not_used}")

    categories, values = {}, {}
    for j in variables + objectives + constraints:
        if j in named["variables"] and not reader.is_numeric(j):
            categories[j], values[j] = _as_categories(table, j)
        else:
            values[j] = reader.values(j)
    rows = _usable_rows(table, values, notes)
    notes += [
        f"{table.label(j)} mixes percentages and plain numbers; 85% is read as 0.85."
        for j in values
        if j in reader.partly_percent
    ]
    if categories:
        notes.append(f"Compared as same or different: {_listed(table, list(categories))}.")

    def matrix(columns: list[int]) -> Floats:
        stacked = np.empty((len(table.lines), len(columns)))
        # A piece at a time, the scattered writes stay in the cache.
        for at in range(0, len(stacked), _STACKED_ROWS):
            for i, j in enumerate(columns):
                stacked[at : at + _STACKED_ROWS, i] = values[j][at : at + _STACKED_ROWS]
        return stacked if len(rows) == len(stacked) else stacked[rows]

    return Designs(
        rows,
        matrix(variables),
        matrix(objectives),
        np.maximum(matrix(constraints), 0).sum(axis=1) if constraints else None,
        [j in named["maximize"] for j in objectives],
        variables,
        objectives,
        categories,
        ids,
        {j: column for j, column in values.items() if j not in categories},
        "," if "," in reader.marks.values() else ".",
        notes,
    )


def _listed(table: Table, columns: Sequence[int]) -> str:
    return ", ".join(map(table.label, columns))


def _require_one_role_each(table: Table, named: dict[str, list[int]]) -> None:
    # An objective may also be a variable: a thickness to keep small, say.
    for one, other in (
        ("minimize", "maximize"),
        ("minimize", "violation"),
        ("maximize", "violation"),
    ):
        for j in set(named[one]) & set(named[other]):
            raise ValueError(f"{table.label(j)} is given to both --{one} and --{other}")


def _columns_that_cdwu_wrote(table: Table) -> list[int]:
    """The results in a file from `cdwu run`, and the columns that `cdwu select` added."""
    names = [re.sub("^(cdwu_)+", "", name) for name in table.names]
    found = []
    if {"x1", "f1", "in_cone"} <= set(names):
        found = [j for j, name in enumerate(names) if re.fullmatch(r"f\d+|violation|in_cone", name)]
    for j in range(len(names)):
        if tuple(names[j : j + len(ADDED_COLUMNS)]) == ADDED_COLUMNS:
            found += range(j, j + len(ADDED_COLUMNS))
    return found


def _is_mostly_numbers(reader: NumberReader, column: int) -> bool:
    return reader.is_numeric(column) and bool(np.isfinite(reader.values(column)).mean() >= 0.5)


def _is_id(table: Table, reader: NumberReader, column: int) -> bool:
    name = table.names[column]
    if not reader.is_numeric(column):
        return bool(name and _named_like_id(name)) or (column == 0 and bool(name))
    head = table.columns[column].take(np.arange(min(len(table.lines), 300))).text().to_pylist()
    cells = [cell.strip() for cell in head if cell.strip()]
    # With fractions, ID is more likely an inner diameter.
    if not all(cell.removesuffix(".0").isdigit() for cell in filter(looks_like_number, cells)):
        return False
    # A nameless first column under a header is a data frame's index.
    if _named_like_id(name) if name else (column == 0 and any(table.names)):
        return True
    if any(re.match("0[0-9]", cell) for cell in cells):
        return True
    values = reader.values(column)
    values = np.sort(values[np.isfinite(values)])
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _named_like_id(name: str) -> bool:
    return bool(_ID_NAME.fullmatch(plain_name(name)) or _CAMEL_CASE_ID.fullmatch(name))


def _as_categories(table: Table, column: int) -> tuple[list[str], Floats]:
    text = pc.utf8_trim_whitespace(table.columns[column].text())
    codes = pc.dictionary_encode(pc.if_else(pc.equal(text, ""), None, pc.utf8_lower(text))).indices
    values = codes.to_numpy(zero_copy_only=False).astype(float)
    present = np.flatnonzero(~np.isnan(values))
    first_rows = present[np.unique(values[present], return_index=True)[1]]
    return text.take(first_rows).to_pylist(), values


def _summary_rows(table: Table) -> dict[int, str]:
    """Totals and averages at the foot of a table would pass for extreme designs."""
    foot = np.arange(len(table.lines))[-_FOOT_ROWS:]
    rows = zip(*(column.take(foot).text().to_pylist() for column in table.columns), strict=True)
    labels = {
        line: next(cell.strip() for cell in cells if cell.strip())
        for line, cells in zip(table.lines[foot].tolist(), rows, strict=True)
        if any(map(str.strip, cells))
    }
    found = {line for line, label in labels.items() if _SUMMARY_LABEL.fullmatch(label)}
    block = []
    for line in reversed(labels):
        if line not in found and not _STATISTIC_LABEL.fullmatch(labels[line]):
            break
        block.append(line)
    if len({labels[line] for line in block}) == len(block) > 1:
        found.update(block)
    return {line: f"{labels[line]!r} marks a summary, not a design" for line in found}


def _usable_rows(table: Table, values: dict[int, Floats], notes: list[str]) -> Indices:
    faults = table.faults | _summary_rows(table)
    usable: Flags = np.ones(len(table.lines), dtype=bool)
    usable[np.searchsorted(table.lines, list(faults))] = False
    for column in values.values():
        usable &= np.isfinite(column)
    rejected = np.flatnonzero(~usable)
    rejected = rejected[~table.blank(rejected)]

    def reason(row: int) -> str:
        if table.lines[row] in faults:
            return f"{table.place(row)}: {faults[int(table.lines[row])]}"
        j = next(j for j, column in values.items() if not np.isfinite(column[row]))
        cell = table.columns[j].take(np.array([row])).text()[0].as_py().strip()
        fault = f"is {cell[:40]!r}, not a finite number" if cell else "is empty"
        if looks_like_number(cell) and np.isnan(values[j][row]):
            fault = f"is {cell[:40]!r}, whose currency or decimal mark is not the column's"
        return f"{table.place(row)}: {table.label(j)} {fault}"

    if not usable.any():
        first = f"; on {reason(rejected[0])}" if len(rejected) else ""
        if table.line_word == "row" and first.endswith("is empty"):
            first += " (formulas have no values until a spreadsheet program saves the workbook)"
        raise ValueError(f"no row has a number in every column in use{first}")
    notes += [f"Left out {reason(row)}." for row in rejected[:_ROWS_REPORTED]]
    if len(rest := table.lines[rejected[_ROWS_REPORTED:]]):
        runs = np.split(rest, np.flatnonzero(np.diff(rest) > 1) + 1)
        spans = (f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
        notes.append(f"Left out {len(rest):,} more, on {table.line_word}s {', '.join(spans)}.")
    return np.flatnonzero(usable)
