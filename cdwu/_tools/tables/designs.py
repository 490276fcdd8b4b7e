"""A table's usable rows, as arrays of variables, objectives and violations."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..._core import kernels
from ..._search import Limits, as_limits
from ..._util.types import Flags, Floats, Indices
from ..._util.wording import argument
from .columns import Columns, Roles, choose_columns
from .conventions import EQUALITY, OPTIONAL_CONSTRAINT
from .numbers import NumberReader
from .plans import TablePlan, read_plans
from .read import ReadOptions, read_table
from .rows import Condition, LeftOut, parse_condition, rows_that_meet
from .table import Table
from .variables import Variable, is_text, number_variable, plan_variable, text_variable, whole_plans

_STACKED_ROWS = 4096
_EQUAL = 1e-4
# Positive values that span this ratio, and crowd at its low end, were likely drawn by decades.
_WIDE_RATIO = 300

Value = TypeVar("Value")


class DesignTable(NamedTuple):
    """The usable rows of a table."""

    table: Table
    rows: Indices
    X: Floats
    F: Floats
    G: Floats
    violation: Floats | None
    maximize: list[bool]
    # NaN for an objective that has none.
    limits: Floats | None
    variables: list[Variable]
    # What the picks are to differ in: the columns so named, or the variables, or the objectives.
    spread: tuple[Floats, list[Variable]]
    columns: Columns
    reader: NumberReader
    conditions: list[Condition]
    left_out: LeftOut
    # What was assumed, and what is likely a mistake.
    notes: list[str]
    warnings: list[str]

    @property
    def objectives(self) -> list[int]:
        return self.columns.objectives

    @property
    def ids(self) -> list[int]:
        return self.columns.ids

    def limited(self, limits: Limits | None) -> "DesignTable":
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

    def identities(self, positions: Indices) -> Indices:
        """A number for each of those rows, which two share if they are the same design."""
        words = [v.words[positions] * 1.0 for v in self.variables if v.words is not None]
        rows = self.rows[positions]
        words += [text_variable(self.table, j, rows, None)[1] for j in self.columns.uncounted]
        # Adding 0 makes the two zeros one.
        cells = np.nan_to_num(np.column_stack([self.X[positions], *words]) + 0.0, nan=-1)
        return kernels.row_keys(np.ascontiguousarray(cells)).view(np.intp)

    def objective_names(self) -> list[str]:
        return self.table.labels(self.objectives)

    def by_objective(self, given_to: str, values: Mapping[str, Value]) -> dict[str, Value]:
        """The same values, under the names that the objectives go by here."""
        named = {}
        for name, value in values.items():
            for j in self.table.find_all([name], given_to):
                if j not in self.objectives:
                    raise ValueError(
                        f"{argument(given_to)} names {self.table.label(j)}, which is no objective"
                        + f"; use {argument('where')} for it" * (given_to == "limits")
                    )
                named[self.table.label(j)] = value
        return named

    def require_objectives(self) -> None:
        if not self.objectives:
            raise ValueError(
                f"name the objectives with {argument('minimize')} or {argument('maximize')}"
            )


def load_designs(
    source: object,
    roles: Roles,
    where: Sequence[str],
    options: ReadOptions,
    decimal: str | None,
    spread: Mapping[str, float] | None = None,
) -> DesignTable:
    """`source` is a path or a frame. `spread` has a weight for each reference to columns."""
    table = read_table(source, options, [value for role in roles for value in role])
    reader = NumberReader(table, decimal)
    conditions = [parse_condition(table, text) for text in where]
    columns = choose_columns(table, reader, roles, [each.column for each in conditions], spread)
    compared = dict.fromkeys([*columns.variables, *columns.spread])
    plans = read_plans(table, reader, columns.inputs, columns.may_be_idle)
    numeric = (j for j in compared if j not in plans)
    numeric = (j for j in numeric if not is_text(reader, j, columns.inputs.get(j)))
    numbers = {j: reader.values(j) for j in numeric}
    values = {j: numbers[j] for j in columns.variables if j in numbers}
    values |= {j: reader.distinct_values(j) for j in columns.objectives}
    values |= {j: _constraint_values(table, reader, j) for j in columns.constraints}
    left_out = _leave_out(table, reader, columns, conditions, values, plans)
    rows = np.flatnonzero(left_out.usable)
    if len(rows) == 0:
        raise ValueError(_why_no_rows(table, left_out, conditions))
    for j in set(columns.logarithmic) - set(numbers):
        fault = "belongs to a plan, which has its own distance" if j in plans else ""
        raise ValueError(f"{argument('log')}: {table.label(j)} {fault or 'does not hold numbers'}")

    def as_variables(chosen: Collection[int]) -> tuple[Floats, list[Variable]]:
        # A text variable's place is filled in below.
        X, variables = _stacked([numbers.get(j, left_out.usable) for j in chosen], rows), []
        for at, j in enumerate(chosen):
            if j in plans:
                variable, X[:, at] = plan_variable(table, plans[j], j, rows)
            elif j in numbers:
                log = j in columns.logarithmic
                variable = number_variable(table, reader, j, rows, numbers[j], log=log)
            else:
                variable, X[:, at] = text_variable(table, j, rows, columns.inputs.get(j))
            if variable.words is not None:
                X[variable.words >= 0, at] = np.nan
            weight = columns.spread.get(j, 1.0)
            variables.append(variable._replace(weight=weight, may_be_idle=j in columns.may_be_idle))
        return X, variables

    X, variables = as_variables(columns.variables)
    F = _stacked([values[j] for j in columns.objectives], rows)
    if columns.spread:
        differences = as_variables(columns.spread)
    elif variables:
        differences = X, variables
    else:
        differences = F, [Variable(j, table.label(j), "number") for j in columns.objectives]
    G = _stacked([values[j] for j in columns.constraints], rows)
    limits = [columns.limits.get(j) for j in columns.objectives]
    notes = table.notes + columns.notes
    notes += [reader.notes[j] for j in values | numbers if j in reader.notes]
    return DesignTable(
        table=table,
        rows=rows,
        X=X,
        F=F,
        G=G,
        violation=np.maximum(G, 0).sum(axis=1) if columns.constraints else None,
        maximize=[j in columns.maximized for j in columns.objectives],
        limits=as_limits(limits, table.labels(columns.objectives)),
        variables=variables,
        spread=differences,
        columns=columns,
        reader=reader,
        conditions=conditions,
        left_out=left_out,
        notes=notes + _describe(*differences, columns) + left_out.report(),
        warnings=columns.warnings + left_out.warnings,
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
    """Met at 0 or below. A cell may list several constraints, as Optuna's does: (-1.5, 0.2)."""

    def total(cell: str) -> float:
        parts = re.sub(r"np\.\w+|[\[\](),]", " ", cell).split()
        try:
            return float(np.maximum(np.array(parts, dtype=float), 0).sum()) if parts else np.nan
        except ValueError:
            return np.nan

    if any(re.match(r"\[|\(.*,[ )]", cell) for cell in reader.sample(column)):
        values = np.array([total(cell) for cell in table.columns[column].text().to_pylist()])
    else:
        values = reader.values(column)
    if table.is_like(column, EQUALITY):
        reader.notes[column] = f"{table.label(column)} is an equality, met within {_EQUAL:g} of 0."
        return np.asarray(np.abs(values) - _EQUAL)
    if table.is_like(column, OPTIONAL_CONSTRAINT):
        unset, values = np.flatnonzero(np.isnan(values)), values.copy()
        values[unset[reader.missing(column, unset)]] = 0
    return values


def _leave_out(
    table: Table,
    reader: NumberReader,
    columns: Columns,
    conditions: Sequence[Condition],
    values: dict[int, Floats],
    plans: Mapping[int, TablePlan],
) -> LeftOut:
    left_out, results = LeftOut(table, reader), columns.objectives + columns.constraints
    left_out.add_faulty()
    left_out.add_unfinished(columns.statuses)
    for j in [*columns.variables, *columns.spread, *(each.column for each in conditions)]:
        for cause, faulty in plans[j].faults.items() if j in plans else ():
            left_out.add(faulty, cause)
    for condition in conditions:
        if plan := plans.get(condition.column):
            meets = plan.rows_that_meet(condition)
            if plan.lacks(condition.value):
                left_out.warnings.append(f"No row has {condition.value!r} in {plan.name}.")
        else:
            meets = rows_that_meet(table, reader, condition)
        left_out.add(np.flatnonzero(~meets), condition.cause)
    for j in results:
        left_out.add_without_number(j, values[j], is_variable=False)
    if table.torn_from is not None and max(columns.variables, default=-1) >= table.torn_from:
        left_out.add(np.array([len(table.lines) - 1]), "the file ends within it")
    numeric = [j for j in columns.variables if j in values]
    for j in numeric:
        if j not in columns.inputs:
            left_out.add_without_number(j, values[j], is_variable=True)
    # Such a row is a footer, or a total with no label.
    if not results or (columns.ids and columns.variables):
        bare = left_out.usable.copy()
        for j in numeric:
            bare &= np.isnan(values[j])
        rows = np.flatnonzero(bare)
        telling = {*columns.variables, *(columns.ids if results else ())} - set(results)
        others = set(range(len(table.names))) - telling
        if not results and numeric == columns.variables:
            left_out.add(rows, "no variable has a number")
        elif telling:
            left_out.add(rows[table.blank(rows, but=others)], "no variable has a value")
    objectives = {j: values[j] for j in columns.objectives}
    meant = [each.value for each in conditions if each.column in objectives]
    left_out.add_failure_codes(objectives, meant, all_minimized=not columns.maximized)
    left_out.point_out_states(columns.statuses, [*results, *(c.column for c in conditions)])
    return left_out


def _why_no_rows(table: Table, left_out: LeftOut, conditions: Sequence[Condition]) -> str:
    report = " ".join(left_out.report())
    if table.line_word == "row" and table.needs_mark and "is empty" in report:
        report += " Formulas have no values until a spreadsheet program saves the workbook."
    lacking = "is left" if conditions else "has a number in every column in use"
    return f"no row {lacking}. {report}"


def _describe(X: Floats, variables: Sequence[Variable], columns: Columns) -> list[str]:
    is_marked = columns.inputs and not columns.has_legend
    wide = [
        variable
        for variable, values in zip(variables, X.T, strict=True)
        if variable.kind == "number" and is_marked and _spans_decades(values)
    ]
    groups = {
        "Compared as same or different": [
            v for v in variables if v.kind == "choice" and v.plan is None
        ],
        "Compared by ratio": [v for v in variables if v.kind == "log"],
        "An empty cell or a word is a value of its own in": [
            v for v in variables if v.words is not None and not v.may_be_idle
        ],
        "An empty cell means idle in": [v for v in variables if v.may_be_idle],
        f"These span decades, and {argument('log')} would compare them by ratio": wide,
    }
    notes = [f"{plan.name} is compared {plan.measure}." for plan, _ in whole_plans(variables)]
    return notes + [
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
