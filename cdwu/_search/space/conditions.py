"""Variables that are idle unless others have certain values."""

import graphlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._util.names import suggestion
from ..._util.types import Flags, Floats
from .variables import Ordinal, Real, Value, Variable


class Condition(NamedTuple):
    """Variable number `variable` is idle unless number `switch` is active and one of `held`."""

    variable: int
    switch: int
    held: Floats


def conditions_of(names: Sequence[str], variables: Sequence[Variable]) -> list[Condition]:
    """In an order in which a switch's own conditions come first."""
    conditions: dict[int, list[Condition]] = {}
    for j, (name, variable) in enumerate(zip(names, variables, strict=True)):
        for other, values in dict(variable.when or ()).items():
            if other not in names:
                raise ValueError(
                    f"the when of {name!r} names {other!r}, which is not a variable"
                    f"{suggestion(other, names)}"
                )
            switch = names.index(other)
            held = [_as_held(name, other, variables[switch], value) for value in values]
            conditions.setdefault(j, []).append(Condition(j, switch, np.array(held, float)))
    switches = {j: [each.switch for each in own] for j, own in conditions.items()}
    try:
        order = list(graphlib.TopologicalSorter(switches).static_order())
    except graphlib.CycleError as error:
        circle = " and ".join(repr(names[j]) for j in error.args[1][1:])
        raise ValueError(f"when goes round in a circle, through {circle}") from None
    return [each for j in order for each in conditions.get(j, ())]


def _as_held(name: str, other: str, switch: Variable, value: Value) -> float:
    if isinstance(switch, Real) and switch.step is None:
        raise ValueError(
            f"the when of {name!r} names {other!r}, which is continuous; expected a Choice, an "
            "Ordinal, an Integer or a Real with a step"
        )
    if switch.labels is not None:
        if value in switch.labels:
            return switch.labels.index(value)
    elif isinstance(value, int | float):
        each = switch._layout()
        place = round((value * each.denominator - each.first) / each.stride)
        on_step = (each.first + place * each.stride) / each.denominator
        if isinstance(switch, Ordinal):
            if value in switch.values:
                return value
        elif 0 <= place < each.n_values and np.isclose(on_step, value, rtol=1e-12, atol=0):
            return min(on_step, each.high)
    hint = suggestion(value, switch.labels or ())
    raise ValueError(f"the when of {name!r} has {value!r}, which {other!r} never is{hint}")


def idle_in(X: Floats, conditions: Sequence[Condition]) -> Flags:
    idle = np.zeros(X.shape, bool)
    for j, switch, held in conditions:
        idle[:, j] |= idle[:, switch] | (X[:, switch, None] != held).all(axis=1)
    return idle
