"""Conditions such as material!=steel, applied to a run's evaluations.

As in a table, letter case does not matter, and a cell with no value, such as an idle variable's,
meets only != and the empty value.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import is_missing
from ..._util.conditions import COMPARISONS, TRUTHS, Clause, several_conditions, split_condition
from ..._util.delimited import cell_text
from ..._util.names import plain_name, suggestion
from ..._util.types import Columns, Flags, Floats
from ..._util.wording import argument, setting
from ..space import Mixture, Ordinal, Permutation, Space, Variable
from ..space.cells import expected_among, first_few
from .plans import Feature, feature_in


class Condition(NamedTuple):
    """A condition that has been checked against a run's columns."""

    name: str
    # The column of X that it is on, or an order's columns. It then reads the values as X holds
    # them, with NaN for an idle one; and else the table's column of that name.
    column: int | slice | None
    meets: Callable[[NDArray[Any]], Flags]


def as_condition_texts(where: object) -> tuple[str, ...]:
    """Return the conditions in the argument `where`, which is None, one text or several."""
    if where is None:
        return ()
    texts: list[Any] = list(where) if isinstance(where, list | tuple) else [where]
    if not all(isinstance(text, str) for text in texts):
        raise ValueError(
            f'{argument("where")} must be conditions such as "cost<=500", one or a list; '
            f"got {where!r}"
        )
    return tuple(text.strip() for text in texts)


def condition_of(text: str, columns: Columns, space: Space | None) -> Condition:
    """Parse a condition on a table with these columns. Raises ValueError for one that is wrong."""
    by_plain_name = {plain_name(name): name for name in reversed(columns)}
    clause = split_condition(text, lambda name: plain_name(name) in by_plain_name)
    name = clause.name
    if name not in columns:
        name = by_plain_name.get(plain_name(name), name)
    if space is not None and (on_plan := _condition_on_a_list(text, clause, name, space)):
        return on_plan
    if name not in columns:
        hint = suggestion(name, columns) or f"; there are {first_few(list(columns))}"
        raise ValueError(f"{setting('where', text)}: there is no column {name!r}{hint}")
    clause = clause._replace(name=name)

    if space is not None and name in space.headers:
        slot = space.slots[space.headers.index(name)]
        if not slot.variable._shape:
            return Condition(name, slot.columns.start, _test_of_held(text, clause, slot.variable))
    if space is not None and space.plans and name in space.column_headers:
        return Condition(name, space.column_headers.index(name), _test_of_numbers(text, clause))
    # With no rows, nothing shows whether an output holds numbers or text.
    if len(columns[name]) and columns[name].dtype.kind in "biuf":
        return Condition(name, None, _test_of_numbers(text, clause))
    return Condition(name, None, _test_of_cells(text, clause))


def _condition_on_a_list(text: str, clause: Clause, name: str, space: Space) -> Condition | None:
    """Return the condition, if it names a subset, an order, or a place in one that has an end."""
    for slot in space.plans:
        variable = slot.variable
        places = space.column_headers[slot.columns]
        if isinstance(variable, Mixture):
            continue
        if name == slot.name:
            return condition_on(name, feature_in(text, clause, slot), clause.sign)
        if isinstance(variable, Permutation) and not variable.cyclic and name in places:
            column = slot.columns.start + places.index(name)
            return condition_on(name, feature_in(text, clause, slot, column), clause.sign)
    return None


def condition_on(name: str, feature: Feature, sign: str) -> Condition:
    """Return the condition that a plan has a feature; or with the sign !=, that it lacks it."""
    compare = COMPARISONS[sign]
    return Condition(name, feature.columns, lambda held: compare(feature.is_in(held), True))


def _test_of_held(text: str, clause: Clause, variable: Variable) -> Callable[[Floats], Flags]:
    """Return the test of a variable's values as X holds them."""
    is_ordered = clause.sign[0] in "<>"
    labels = variable.labels
    if labels is None:
        test = _test_of_numbers(text, clause)
        is_listed = isinstance(variable, Ordinal) and not is_ordered and clause.value
        if is_listed and variable._held_for(_number_in(clause.value)) is None:
            raise _unknown_value(text, clause, variable._listed_values())
        return test

    compare = COMPARISONS[clause.sign]
    if not clause.value and not is_ordered:
        is_empty = [cell_text(label) == "" for label in labels]
        # The last entry is for an idle value.
        return _by_position(compare(np.array([*is_empty, True]), True))
    if is_ordered and not isinstance(variable, Ordinal):
        numbers = np.array([*map(_number_in, labels), math.nan])
        if np.isnan(numbers).all():
            raise ValueError(
                f"{setting('where', text)}: the values of {clause.name} have no order; use = or !="
            )
        return _by_position(_test_of_numbers(text, clause)(numbers))
    position = _position_among(labels, clause.value)
    if position is None:
        raise _unknown_value(text, clause, labels)
    return lambda held: np.asarray(compare(held, position))


def _by_position(is_met: Flags) -> Callable[[Floats], Flags]:
    """Return the test that looks positions up in `is_met`, and NaN in its last entry."""
    return lambda held: is_met[np.nan_to_num(held, nan=-1).astype(np.intp)]


def _position_among(labels: Sequence[object], value: str) -> int | None:
    """Return the position of the label that a value spells: exactly, or else nearly."""
    for position, label in enumerate(labels):
        if value in (cell_text(label), str(label)):
            return position
    for position, label in enumerate(labels):
        if _spells(value, label):
            return position
    return None


def _spells(value: str, cell: object) -> bool:
    """Return whether a value stands for a cell, whatever the letter case or a number's form."""
    if isinstance(cell, str):
        return plain_name(cell) == plain_name(value)
    return _number_in(cell) == _number_in(value)


def _test_of_numbers(text: str, clause: Clause) -> Callable[[NDArray[Any]], Flags]:
    """Return the test of a column of numbers or flags."""
    compare = COMPARISONS[clause.sign]
    if not clause.value and clause.sign[0] not in "<>":
        return lambda values: np.asarray(compare(np.isnan(values.astype(float)), True))
    number = _number_in(clause.value)
    if math.isnan(number):
        raise ValueError(
            f"{setting('where', text)}: {clause.name} holds numbers, and {clause.value!r} is not "
            f"one. For several conditions, write {several_conditions()}."
        )
    return lambda values: np.asarray(compare(values, number))


def _test_of_cells(text: str, clause: Clause) -> Callable[[NDArray[Any]], Flags]:
    """Return the test of an output that holds text, or values of several types."""
    compare = COMPARISONS[clause.sign]
    wanted = plain_name(clause.value)
    number = _number_in(clause.value)

    def is_met(cell: object) -> bool:
        if clause.sign[0] not in "<>":
            is_equal = not wanted if is_missing(cell) else _spells(clause.value, cell)
            return bool(compare(is_equal, True))
        if not math.isnan(number):
            return bool(compare(_number_in(cell), number))
        return isinstance(cell, str) and cell != "" and compare(plain_name(cell), wanted)

    def test(cells: NDArray[Any]) -> Flags:
        if re.search("[<>=]", wanted) and not any(_spells(wanted, cell) for cell in cells):
            raise ValueError(
                f"{setting('where', text)}: for several conditions, write {several_conditions()}"
            )
        return np.fromiter(map(is_met, cells), bool, len(cells))

    return test


def _number_in(cell: Any) -> float:
    """Return the number that a cell is or spells, with 1 for true; or else NaN."""
    if isinstance(cell, str):
        cell = TRUTHS.get(cell.lower(), cell.replace("\u2212", "-"))
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _unknown_value(text: str, clause: Clause, values: Sequence[Any]) -> ValueError:
    hint = expected_among(clause.value, values)
    if re.search("[<>=]", clause.value):
        hint = f"for several conditions, write {several_conditions()}"
    return ValueError(f"{setting('where', text)}: {clause.name} is never {clause.value!r}; {hint}")
