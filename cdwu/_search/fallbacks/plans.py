"""Conditions on orders and subsets, and what such a plan could lose.

sites=74      the subset holds 74
route=A-B     A and B are neighbours, either way round
order=A<B     A comes before B; also written B>A
order.1=A     A is in the first place

With != each means the opposite, which an idle plan meets.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._util.conditions import Clause
from ..._util.delimited import cell_text
from ..._util.types import Flags, Floats
from ..._util.wording import setting
from ..space import Permutation, Subset
from ..space.cells import expected_among
from ..space.columns import Slot
from ..space.plans.items import OfItems

# A subset of more items has a loss only for each member of its best design.
_MOST_LOST_ITEMS = 1000


class Feature(NamedTuple):
    """Something that a plan has or lacks."""

    # The column or columns of X that show it, and whether each design's values there do.
    columns: int | slice
    is_in: Callable[[Floats], Flags]


class PlanLoss(NamedTuple):
    """A feature that could be lost: in words or as the item, and as a condition spells it."""

    without: object
    spelling: str
    feature: Feature


def feature_in(text: str, clause: Clause, slot: Slot, column: int | None = None) -> Feature:
    """Return what a condition asks about. `column` is that of a place, if it names one."""
    variable = slot.variable
    assert isinstance(variable, OfItems)
    if clause.sign[0] in "<>":
        raise _error(text, slot, f"{clause.name} has no size; use = or !=")
    if isinstance(variable, Permutation) and column is None:
        return _relation_in(text, clause.value, slot, variable)
    number = variable._number_of(clause.value)
    if number is None:
        hint = expected_among(clause.value, variable.items)
        raise _error(text, slot, f"{slot.name} has no item {clause.value!r}; {hint}")
    if column is None:
        return _member(slot, number)
    return Feature(column, lambda held: np.asarray(held == number))


def _relation_in(text: str, value: str, slot: Slot, variable: Permutation) -> Feature:
    """Return the leg, or the order of two items, that a value spells. Items may hold such signs."""
    for sign in re.finditer("-" if variable.cyclic else "[-<>]", value):
        first = variable._number_of(value[: sign.start()])
        second = variable._number_of(value[sign.end() :])
        if first is None or second is None or first == second:
            continue
        if sign[0] == "-":
            return _leg(slot, first, second, is_cyclic=variable.cyclic)
        return _before(slot, first, second) if sign[0] == "<" else _before(slot, second, first)
    raise _error(text, slot, f"{value!r} is not two of the items of {slot.name}")


def _error(text: str, slot: Slot, fault: str) -> ValueError:
    variable = slot.variable
    assert isinstance(variable, OfItems)
    first = cell_text(variable.items[0])
    last = cell_text(variable.items[-1])
    example = f"{slot.name}!={first} for designs without that member"
    if isinstance(variable, Permutation):
        example = f"{slot.name}!={first}-{last} for designs in which those are not neighbours"
        if not variable.cyclic:
            example += f", {slot.name}={first}<{last} for that order, or {slot.name}.1={first}"
    return ValueError(f"{setting('where', text)}: {fault.rstrip('?')}. Write {example}.")


def _member(slot: Slot, number: int) -> Feature:
    return Feature(slot.columns.start + number, lambda held: np.asarray(held == 1))


def _offsets(held: Floats, first: int, second: int) -> Floats:
    """Return how many places after one item another comes; 0 in an idle order, which is NaN."""
    offsets: Floats = (held == second).argmax(axis=1) - (held == first).argmax(axis=1)
    return offsets


def _leg(slot: Slot, first: int, second: int, *, is_cyclic: bool) -> Feature:
    def is_in(held: Floats) -> Flags:
        around = held.shape[1] - 1 if is_cyclic else 1
        return np.isin(np.abs(_offsets(held, first, second)), (1, around))

    return Feature(slot.columns, is_in)


def _before(slot: Slot, first: int, second: int) -> Feature:
    return Feature(slot.columns, lambda held: _offsets(held, first, second) > 0)


def losses_of(slot: Slot, best: Floats | None) -> Iterator[PlanLoss]:
    """Yield a subset's items; or the `best` order's legs, or its neighbours in their order."""
    variable = slot.variable
    assert isinstance(variable, OfItems)
    items = variable.items
    if isinstance(variable, Subset):
        for number, item in enumerate(items):
            if len(items) <= _MOST_LOST_ITEMS or (best is not None and best[number] == 1):
                yield PlanLoss(item, cell_text(item), _member(slot, number))
        return
    assert isinstance(variable, Permutation)
    if best is None or variable._n_values() == 1:
        return
    order = best.astype(int).tolist()
    following = order[1:] + order[:1] if variable.cyclic else order[1:]
    for first, second in zip(order, following, strict=False):
        one = cell_text(items[first])
        other = cell_text(items[second])
        if variable.cyclic:
            leg = f"{one}-{other}"
            yield PlanLoss(leg, leg, _leg(slot, first, second, is_cyclic=True))
        else:
            yield PlanLoss(f"{one} before {other}", f"{one}<{other}", _before(slot, first, second))
