"""Count and list the designs of a finite space. Those that differ only in idle values are one."""

import math
from collections.abc import Sequence

import numpy as np

from ..._util.types import Floats
from .columns import Slot
from .conditions import Condition, idle_in

# The most combinations of switches that are gone through to count the designs.
_MOST_COUNTED = 1 << 16


def count_designs(
    slots: Sequence[Slot], conditions: Sequence[Condition], idle_design: Floats
) -> int | float:
    """Return how many different designs there are, or `math.inf`.

    For each combination of the switches, the other variables that are active multiply their
    numbers of values. The count is the sum of those products.
    """
    counts = [slot.variable._n_values() for slot in slots]
    if math.inf in counts:
        return math.inf
    switches = {condition.switch for condition in conditions}
    if not switches or math.prod(counts[number] for number in switches) > _MOST_COUNTED:
        # Too many is safe: a run then ends when it finds no new design.
        return math.prod(counts)
    # As Python's ints, which cannot overflow.
    factors = np.array(counts, object)
    factors[list(switches)] = 1
    combinations = list_designs(slots, conditions, idle_design, varied=switches)
    first_columns = [slot.columns.start for slot in slots]
    is_idle = idle_in(combinations, conditions)[:, first_columns]
    return int(np.where(is_idle, 1, factors).prod(axis=1).sum())


def list_designs(
    slots: Sequence[Slot], conditions: Sequence[Condition], idle_design: Floats, varied: set[int]
) -> Floats:
    """Return every combination of the values of the variables whose numbers are in `varied`.

    The other variables, and those that are idle, are as in `idle_design`.
    """
    # A variable comes after its switches, which decide where it is active.
    conditional = dict.fromkeys(condition.variable for condition in conditions)
    order = sorted(varied.difference(conditional))
    order += [number for number in conditional if number in varied]
    designs = idle_design[None]
    for number in order:
        slot = slots[number]
        values = slot.variable._all_values()
        values = values.reshape(len(values), -1)
        is_idle = idle_in(designs, conditions)[:, slot.columns.start]
        active = designs[~is_idle]
        combined = np.repeat(active, len(values), axis=0)
        combined[:, slot.columns] = np.tile(values, (len(active), 1))
        designs = np.concatenate([designs[is_idle], combined])
    return designs
