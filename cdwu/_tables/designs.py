"""A table's usable rows, as arrays of variables, objectives and violations."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._record.goals import Limits, as_limits
from .._util.types import Flags, Floats, Indices
from .._util.wording import argument
from .columns import Columns, Roles, choose_columns
from .numbers import NumberReader
from .read import ReadOptions, read_table
from .rows import Condition, LeftOut, parse_condition, rows_that_meet
from .table import Table
from .variables import Variable, is_text, number_variable, text_variable

_STACKED_ROWS = 4096
# Positive values that span this ratio, and crowd at its low end, were likely drawn by decades.
_WIDE_RATIO = 300


class Designs(NamedTuple):
    """The usable rows of a table. `objectives` and `ids` hold column numbers."""

    table: Table
    rows: Indices
    X: Floats
    F: Floats
    violation: Floats | None
    maximize: list[bool]
    # NaN for an objective that has none.
    limits: Floats | None
    variables: list[Variable]
    objectives: list[int]
    ids: list[int]
    reader: NumberReader
    left_out: LeftOut
    # What was assumed, and what is likely a mistake.
    notes: list[str]
    warnings: list[str]

    def limited(self, limits: Limits | None) -> "Designs":
        """Limits that are given replace those of the run that wrote the table."""
        if limits is not None:
            self.require_objectives()
            return self._replace(limits=as_limits(limits, self.objective_names()))
        if self.limits is None:
            return self
        listed = ", ".join(
            f"{name} at {'least' if maximized else 'most'} {limit:,.9g}"
            for name, maximized, limit in zip(
                self.objective_names(), self.maximize, self.limits, strict=True
            )
            if not np.isnan(limit)
        )
        note = f"The run's limits hold: {listed}; see {argument('limits')}."
        return self._replace(notes=[*self.notes, note])

    def feasible(self) -> Flags:
        if self.violation is None:
            return np.ones(len(self.rows), dtype=bool)
        return np.asarray(self.violation == 0)

    def rows_for_scales(self) -> Flags | slice:
        """The feasible designs within the limits, or all if there are none."""
        good = self.feasible()
        if self.limits is not None:
            good &= ~np.where(self.maximize, self.limits > self.F, self.limits < self.F).any(axis=1)
        return good if good.any() and not good.all() else slice(None)

    def objective_names(self) -> list[str]:
        return self.table.labels(self.objectives)

    def require_objectives(self) -> None:
        if not self.objectives:
            raise ValueError(
                f"name the objectives with {argument('minimize')} or {argument('maximize')}"
            )

    def spread(self) -> tuple[Floats, list[Variable]]:
        """What the picks are to differ in: the variables, or with none, the objectives."""
        if self.variables:
            return self.X, self.variables
        return self.F, [Variable(j, self.table.label(j), "number") for j in self.objectives]


def load_designs(
    source: object, roles: Roles, where: Sequence[str], options: ReadOptions, decimal: str | None
) -> Designs:
    """`source` is a path or a frame."""
    table = read_table(source, options, [value for role in roles for value in role])
    reader = NumberReader(table, decimal)
    conditions = [parse_condition(table, text) for text in where]
    columns = choose_columns(table, reader, roles, [each.column for each in conditions])
    texts = [j for j in columns.variables if is_text(reader, j, columns.inputs.get(j))]
    values = {j: reader.values(j) for j in columns.variables if j not in texts}
    values |= {j: reader.distinct_values(j) for j in columns.objectives}
    values |= {j: _constraint_values(table, reader, j) for j in columns.constraints}
    left_out = _leave_out(table, reader, columns, conditions, values)
    rows = np.flatnonzero(left_out.usable)
    if len(rows) == 0:
        raise ValueError(_why_no_rows(table, left_out, conditions))

    for j in set(columns.logarithmic) & set(texts):
        raise ValueError(f"{argument('log')}: {table.label(j)} does not hold numbers")
    variables = []
    # A text variable's place is filled in below.
    X = _stacked([values.get(j, left_out.usable) for j in columns.variables], rows)
    for at, j in enumerate(columns.variables):
        if j in texts:
            variable, X[:, at] = text_variable(table, j, rows, columns.inputs.get(j))
        else:
            log = j in columns.logarithmic
            variable = number_variable(table, reader, j, rows, values[j], log=log)
        if variable.words is not None:
            X[variable.words >= 0, at] = np.nan
        variables.append(variable)
    violation = None
    if columns.constraints:
        each = _stacked([values[j] for j in columns.constraints], rows)
        violation = np.maximum(each, 0).sum(axis=1)
    notes = table.notes + columns.notes + [reader.notes[j] for j in values if j in reader.notes]
    return Designs(
        table,
        rows,
        X,
        _stacked([values[j] for j in columns.objectives], rows),
        violation,
        [j in columns.maximized for j in columns.objectives],
        as_limits(
            [columns.limits.get(j) for j in columns.objectives], table.labels(columns.objectives)
        ),
        variables,
        columns.objectives,
        columns.ids,
        reader,
        left_out,
        notes + _describe(variables, X, columns) + left_out.report(),
        columns.warnings,
    )


def _stacked(columns: Sequence[Floats | Flags], rows: Indices) -> Floats:
    stacked = np.empty((len(rows), len(columns)))
    # A piece at a time, the scattered writes stay in the cache.
    for at in range(0, len(rows), _STACKED_ROWS):
        piece = slice(at, at + _STACKED_ROWS)
        for i, column in enumerate(columns):
            stacked[piece, i] = column[piece if len(column) == len(rows) else rows[piece]]
    return stacked


def _constraint_values(table: Table, reader: NumberReader, column: int) -> Floats:
    """A cell may list several constraints, as Optuna's does: (-1.5, 0.2)."""
    if not any(re.match(r"\[|\(.*,[ )]", cell) for cell in reader.sample(column)):
        return reader.values(column)

    def total(cell: str) -> float:
        parts = re.sub(r"np\.\w+|[\[\](),]", " ", cell).split()
        try:
            return float(np.maximum(np.array(parts, dtype=float), 0).sum()) if parts else np.nan
        except ValueError:
            return np.nan

    return np.array([total(cell) for cell in table.columns[column].text().to_pylist()])


def _leave_out(
    table: Table,
    reader: NumberReader,
    columns: Columns,
    conditions: Sequence[Condition],
    values: dict[int, Floats],
) -> LeftOut:
    left_out, results = LeftOut(table, reader), columns.objectives + columns.constraints
    left_out.add_faulty()
    if columns.tool is not None:
        left_out.add_unfinished(columns.tool, [each.column for each in conditions])
    for condition in conditions:
        failing = np.flatnonzero(~rows_that_meet(table, reader, condition))
        left_out.add(failing, f"{condition.text} does not hold")
    for j in results:
        left_out.add_without_number(j, values[j], may_be_empty=False)
    if table.torn_from is not None and max(columns.variables, default=-1) >= table.torn_from:
        left_out.add(np.array([len(table.lines) - 1]), "the file ends within it")
    numeric = [j for j in columns.variables if j in values]
    for j in numeric:
        if j not in columns.inputs:
            left_out.add_without_number(j, values[j], may_be_empty=True)
    # Such a row is a footer, or a total with no label.
    if not results or (columns.ids and columns.variables):
        bare = left_out.usable.copy()
        for j in numeric:
            bare &= np.isnan(values[j])
        rows = np.flatnonzero(bare)
        telling = {*columns.variables, *(columns.ids if results else ())} - set(results)
        others = [j for j in range(len(table.names)) if j not in telling]
        if telling:
            left_out.add(rows[table.blank(rows, but=others)], "no variable has a value")
    return left_out


def _why_no_rows(table: Table, left_out: LeftOut, conditions: Sequence[Condition]) -> str:
    report = " ".join(left_out.report())
    if table.line_word == "row" and table.needs_mark and "is empty" in report:
        report += " Formulas have no values until a spreadsheet program saves the workbook."
    lacking = "is left" if conditions else "has a number in every column in use"
    return f"no row {lacking}. {report}"


def _describe(variables: Sequence[Variable], X: Floats, columns: Columns) -> list[str]:
    wide = [
        variable
        for variable, values in zip(variables, X.T, strict=True)
        if variable.kind == "number" and columns.tool and columns.inputs and _spans_decades(values)
    ]
    groups = {
        "Compared as same or different": [v for v in variables if v.kind == "choice"],
        "Compared by ratio": [v for v in variables if v.kind == "log"],
        "An empty cell or a word is a value of its own in": [
            v for v in variables if v.words is not None
        ],
        f"These span decades, and {argument('log')} would compare them by ratio": wide,
    }
    return [
        f"{what}: {', '.join(map(_with_words, group))}." for what, group in groups.items() if group
    ]


def _with_words(variable: Variable) -> str:
    words = [] if variable.words is None else [repr(word[:20]) for word in variable.labels if word]
    listed = ", ".join(words[:3] + ["..."] * (len(words) > 3))
    return f"{variable.name} ({listed})" if words else variable.name


def _spans_decades(values: Floats) -> bool:
    known = values[:1000][np.isfinite(values[:1000])]
    if len(known) == 0 or known.min() <= 0:
        return False
    return bool(known.max() > max(_WIDE_RATIO * known.min(), 8 * np.median(known)))
