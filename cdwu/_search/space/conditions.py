"""Variables that are idle unless others, their switches, have certain values."""

import graphlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._util.names import suggestion
from ..._util.types import Flags, Floats
from .cells import Value
from .columns import Slot


class Condition(NamedTuple):
    """A variable is idle unless its switch is active and holds one of the values in `held`."""

    # The numbers of the two variables, and their columns of X.
    variable: int
    switch: int
    columns: slice
    switch_column: int
    held: Floats


def conditions_of(slots: Sequence[Slot]) -> list[Condition]:
    """Return the checked conditions of all variables, with a switch's own conditions first."""
    names = [slot.name for slot in slots]
    by_variable: dict[int, list[Condition]] = {}
    for number, slot in enumerate(slots):
        for switch_name, values in dict(slot.variable.when or ()).items():
            if switch_name not in names:
                raise ValueError(
                    f"the when of {slot.name!r} names {switch_name!r}, which is not a variable"
                    f"{suggestion(switch_name, names)}"
                )
            switch = names.index(switch_name)
            condition = Condition(
                variable=number,
                switch=switch,
                columns=slot.columns,
                switch_column=slots[switch].columns.start,
                held=_held_values(slot.name, slots[switch], values),
            )
            by_variable.setdefault(number, []).append(condition)
    return _switches_first(by_variable, names)


def _held_values(name: str, switch: Slot, values: Sequence[Value]) -> Floats:
    """Return what X holds for each value that the variable `name` lists for its switch."""
    variable = switch.variable
    if not variable._can_switch:
        what = "continuous" if variable._is_continuous else f"a {variable._kind}"
        raise ValueError(
            f"the when of {name!r} names {switch.name!r}, which is {what}; expected a Choice, an "
            "Ordinal, an Integer or a Real with a step"
        )
    held = []
    for value in values:
        number = variable._held_for(value)
        if number is None:
            hint = suggestion(value, variable.labels or ())
            raise ValueError(
                f"the when of {name!r} has {value!r}, which {switch.name!r} never is{hint}"
            )
        held.append(number)
    return np.array(held, float)


def _switches_first(
    by_variable: dict[int, list[Condition]], names: Sequence[str]
) -> list[Condition]:
    """Return the conditions in an order in which one pass finds every idle variable."""
    switches = {}
    for number, conditions in by_variable.items():
        switches[number] = [condition.switch for condition in conditions]
    try:
        order = list(graphlib.TopologicalSorter(switches).static_order())
    except graphlib.CycleError as error:
        # The cycle starts and ends with the same variable.
        cycle = error.args[1][1:]
        circle = " and ".join(repr(names[number]) for number in cycle)
        raise ValueError(f"when goes round in a circle, through {circle}") from None
    return [condition for number in order for condition in by_variable.get(number, ())]


def idle_in(X: Floats, conditions: Sequence[Condition]) -> Flags:
    """Return which values of X are idle, in its shape."""
    idle = np.zeros(X.shape, bool)
    for condition in conditions:
        switch = condition.switch_column
        is_off = idle[:, switch] | (X[:, switch, None] != condition.held).all(axis=1)
        idle[:, condition.columns] |= is_off[:, None]
    return idle
