"""A table's variables, and the points whose distances say how different two designs are."""

import math
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._search import MOST_ONE_HOT, Mixture, choice_points, spans_of
from ..._util.legend import Entry
from ..._util.types import Flags, Floats, Indices
from .numbers import NumberReader
from .plans import TablePlan
from .table import Table, folded


class Variable(NamedTuple):
    """The values of a choice or an ordinal are positions in `labels`. Those of a number are NaN
    where the cell is empty or a word; `words` then has its position in `labels`, and -1 elsewhere.
    """

    column: int
    name: str
    kind: Literal["number", "log", "choice", "ordinal"]
    labels: Sequence[str] = ()
    words: Indices | None = None
    weight: float = 1.0
    # Whether an empty cell means that the variable has no effect, rather than another value.
    may_be_idle: bool = False
    # An order or a subset is a choice among the plan's values, and a mixture's part is a number.
    plan: TablePlan | None = None


def plan_variable(
    table: Table, plan: TablePlan, column: int, rows: Indices
) -> tuple[Variable, Floats]:
    """Return one column of a plan, and its values in X, which are NaN where the plan is idle."""
    codes = plan.codes[rows]
    variable = Variable(column, table.label(column), "number", plan=plan)
    if isinstance(plan.variable, Mixture):
        values = plan.values[:, plan.columns.index(column)]
    else:
        values = np.arange(len(plan.values), dtype=float)
        lists = map(plan.variable._listed, plan.values)
        labels = [", ".join(map(str, listed)) or "none" for listed in lists]
        variable = variable._replace(kind="choice", labels=labels)
    return variable, np.append(values, np.nan)[codes]


def whole_plans(variables: Sequence[Variable]) -> list[tuple[TablePlan, list[int]]]:
    """Return the plans that have all their columns among the variables, with their places there."""
    places = {variable.column: at for at, variable in enumerate(variables)}
    plans = {each.plan.name: each.plan for each in variables if each.plan is not None}
    whole = [plan for plan in plans.values() if places.keys() >= set(plan.columns)]
    return [(plan, [places[j] for j in plan.columns]) for plan in whole]


def is_text(reader: NumberReader, column: int, declared: Entry | None) -> bool:
    if declared is not None and declared.role in ("choice", "ordinal"):
        return True
    notation = reader.notation(column)
    if declared is None or not notation.numeric:
        return not notation.numeric
    # A tuple such as (64,32) would pass for an accountant's negative number.
    return len(notation.units) > 1 or any(re.match(r"\(.*,", c) for c in reader.sample(column))


def text_variable(
    table: Table, column: int, rows: Indices, declared: Entry | None
) -> tuple[Variable, Floats]:
    exact = declared is not None and declared.role != "in"
    labels, codes = _encoded(table, column, rows, exact=exact)
    if declared is None or declared.role != "ordinal":
        return Variable(column, table.label(column), "choice", labels), codes.astype(float)
    order = {_spelling(value): at for at, value in enumerate(declared.order)}
    # The legend's letter case may have changed with the header's.
    loose = {value.casefold(): at for at, value in enumerate(declared.order)}
    order = {_spelling(w): loose[w.casefold()] for w in labels if w.casefold() in loose} | order
    # The cell of an idle variable is empty.
    order.setdefault("", -1)
    for at, label in enumerate(labels):
        if _spelling(label) not in order:
            raise ValueError(
                f"{table.place(rows[np.argmax(codes == at)])}: {label!r} is not among the values "
                f"of {table.label(column)}, which are {', '.join(declared.order)}"
            )
    positions = np.array([order[_spelling(label)] for label in labels], dtype=float)
    positions[positions < 0] = np.nan
    return Variable(column, table.label(column), "ordinal", declared.order), positions[codes]


def _spelling(value: str) -> str | float:
    """The same however a spreadsheet has rewritten it."""
    try:
        return float(value.replace(",", ".")) if value.lower() != "nan" else value
    except ValueError:
        return value.strip()


def number_variable(
    table: Table, reader: NumberReader, column: int, rows: Indices, values: Floats, *, log: bool
) -> Variable:
    variable = Variable(column, table.label(column), "log" if log else "number")
    if log and (values[rows] <= 0).any():
        row = rows[np.argmax(values[rows] <= 0)]
        raise ValueError(
            f"{table.place(row)}: {variable.name} is {table.cell(column, row)}, but a log scale "
            "needs values above 0"
        )
    finite = np.isfinite(values)
    if finite.all() or not (apart := ~finite[rows]).any():
        return variable
    words = np.full(len(rows), -1)
    if reader.missing(column, rows[apart]).all():
        labels, words[apart] = [table.cell(column, rows[apart][0])], 0
    else:
        labels, words[apart] = _encoded(table, column, rows[apart], exact=False)
    return variable._replace(labels=labels, words=words)


def _encoded(table: Table, column: int, rows: Indices, *, exact: bool) -> tuple[list[str], Indices]:
    """The different values, as first typed, and each row's position among them."""
    typed = pc.dictionary_encode(table.columns[column].text().take(rows))
    spellings = pc.utf8_trim_whitespace(typed.dictionary)
    merged = pc.dictionary_encode(spellings if exact else folded(spellings))
    codes = merged.indices.to_numpy().astype(np.intp)
    firsts = np.unique(codes, return_index=True)[1]
    return spellings.take(pa.array(firsts)).to_pylist(), codes[typed.indices.to_numpy()]


def are_plain(variables: Sequence[Variable]) -> bool:
    return all(
        v.kind == "number" and v.words is None and v.weight == 1 and v.plan is None
        for v in variables
    )


def points_of(
    X: Floats,
    variables: Sequence[Variable],
    rows: Indices | slice,
    scale_rows: Flags | slice | None,
) -> tuple[Floats, Floats]:
    """Some designs as points, and their divisor, as `Metric` has them. Each number spans 1 over
    `scale_rows`, unless that is None.

    Two words are 1 apart. A word is at least that far from the numbers in its column, and about
    equally far from each. An idle variable lies in the middle of its values.
    """
    if are_plain(variables):
        return X[rows], np.ones(X.shape[1]) if scale_rows is None else spans_of(X[scale_rows])
    blocks, divisors = [], []
    others = dict(enumerate(variables))
    for plan, places in whole_plans(variables):
        blocks.append(plan.points(X[:, places][rows]))
        weight = max(others.pop(at).weight for at in places)
        divisors.append(np.full(blocks[-1].shape[1], 1 / weight))
    for at, variable in others.items():
        values = X[:, at]
        own = []
        if variable.kind == "choice":
            own.append(_choice_coordinates(variable, values[rows]))
        else:
            own.append((_coordinate(values, variable, scale_rows)[rows, None], np.ones(1)))
        if variable.words is not None and (len(variable.labels) > 1 or not variable.may_be_idle):
            own.append(choice_points(variable.words[rows] + 1, len(variable.labels) + 1))
        blocks += [block for block, _ in own]
        with np.errstate(divide="ignore"):
            divisors += [divisor / variable.weight for _, divisor in own]
    return np.ascontiguousarray(np.hstack(blocks)), np.concatenate(divisors)


def _choice_coordinates(variable: Variable, codes: Floats) -> tuple[Floats, Floats]:
    n_active = len(variable.labels) - (variable.may_be_idle and "" in variable.labels)
    if n_active == len(variable.labels) or n_active > MOST_ONE_HOT:
        return choice_points(codes, len(variable.labels))
    idle = variable.labels.index("")
    points, divisor = choice_points(codes - (codes > idle), n_active)
    points[codes == idle] = choice_points(np.arange(max(1, n_active)), n_active)[0].mean(axis=0)
    return points, divisor


def _coordinate(values: Floats, variable: Variable, scale_rows: Flags | slice | None) -> Floats:
    if variable.kind == "ordinal":
        return np.nan_to_num(values / max(1, len(variable.labels) - 1), nan=0.5)
    if variable.kind == "log":
        # NumPy's own logarithm rounds differently from one CPU to the next.
        values = np.fromiter(map(math.log, values.tolist()), float, len(values))
    values = np.ascontiguousarray(values)
    known = values if scale_rows is None else values[scale_rows]
    if np.isnan(low := np.fmin.reduce(known)):
        low = np.fmin.reduce(known := values)
    if np.isnan(low):
        return np.zeros(len(values))
    high = np.fmax.reduce(known)
    if variable.words is not None or variable.plan is not None:
        values = np.where(np.isnan(values), low / 2 + high / 2, values)
    return values if scale_rows is None else values / spans_of(np.array([[low], [high]]))
