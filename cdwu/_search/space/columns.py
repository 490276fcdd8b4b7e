"""Lay variables side by side in X, and describe their columns to the core."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._util.types import Floats
from .cells import Value
from .layout import Layout
from .operators import (
    ROUNDING,
    BoxOperators,
    CombinedOperators,
    Kinds,
    LayoutOperators,
    Operators,
    Part,
)
from .variables import Variable


class Slot(NamedTuple):
    """A variable, with its name and its place in X."""

    name: str
    variable: Variable
    columns: slice
    # X[:, selector] has the shape that the variable holds: this is an int for a `Scalar`.
    selector: int | slice


def slots_of(names: Sequence[str], variables: Sequence[Variable]) -> list[Slot]:
    """Return the variables' slots, which follow each other in order."""
    slots = []
    start = 0
    for name, variable in zip(names, variables, strict=True):
        shape = variable._shape
        width = shape[0] if shape else 1
        columns = slice(start, start + width)
        selector = columns if shape else start
        slots.append(Slot(name=name, variable=variable, columns=columns, selector=selector))
        start += width
    return slots


def layouts_of(variables: Sequence[Variable]) -> list[Layout]:
    """Return the layout of each column."""
    return [layout for variable in variables for layout in variable._layouts()]


def box_of(variables: Sequence[Variable]) -> Floats:
    """Return the rows low, high and integral (1 or 0), shape (3, n_columns)."""
    low = []
    high = []
    is_integral = []
    for variable in variables:
        for layout in variable._layouts():
            low.append(layout.low)
            high.append(layout.high)
            is_integral.append(variable._is_integral)
    return np.array([low, high, is_integral], float)


def kinds_of(variables: Sequence[Variable]) -> Kinds | None:
    """Return the columns as the core reads them, or None if their box says everything."""
    if all(variable._is_plain for variable in variables):
        return None
    table = []
    listed: list[Value] = []
    for variable in variables:
        table += [layout._replace(offset=len(listed)) for layout in variable._layouts()]
        listed += variable._listed_values()
    return Kinds(table=np.array(table, float), listed=np.array(listed, float))


def core_operators(box: Floats, layouts: Sequence[Layout], kinds: Kinds | None) -> Operators:
    """Return the core's operators for declared variables, all in one call of a kernel."""
    if kinds is None:
        return BoxOperators(box, ROUNDING)
    return LayoutOperators(layouts, kinds, is_integral=box[2] != 0)


def combined_operators(slots: Sequence[Slot]) -> CombinedOperators | None:
    """Return the operators of all columns, or None if no variable has operators of its own."""
    parts = []
    core_variables = []
    core_columns: list[int] = []
    for number, slot in enumerate(slots):
        columns = range(slot.columns.start, slot.columns.stop)
        operators = slot.variable._operators()
        if operators is None:
            core_variables.append(slot.variable)
            core_columns += columns
        else:
            parts.append(Part(operators=operators, columns=np.array(columns), variable=number))
    if not parts:
        return None
    if core_variables:
        operators = core_operators(
            box_of(core_variables), layouts_of(core_variables), kinds_of(core_variables)
        )
        parts.append(Part(operators=operators, columns=np.array(core_columns), variable=None))
    return CombinedOperators(parts)
