"""The axes along which differential moves and scouts work.

A design's place on its axes has a number for each column of X, in which its values are evenly
spread: a real as it is, or its logarithm; and for a discrete variable the number of its value.

T : (n, n_var)
    Designs on their axes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from .columns import Slot
from .layout import CONTINUOUS, UNORDERED, Layout
from .operators import Kinds

# The kinds of axis, numbered as in `_core/evolution/differential.pxi`.
REAL_AXIS = 0
WHOLE_AXIS = 1
# Its numbers are names, with no order.
CHOICE_AXIS = 2
# It belongs to a variable with operators of its own, which alone can change it.
FIXED_AXIS = 3


class SearchAxes(NamedTuple):
    """A space's axes, and the way onto them and back."""

    # (3, n_var) Each axis's lowest value, highest value and kind.
    table: Floats
    # None if designs are on their axes as they are.
    kinds: Kinds | None

    @classmethod
    def of(cls, box: Floats, slots: Sequence[Slot], kinds: Kinds | None) -> "SearchAxes":
        """Return the axes of declared variables."""
        table = box.copy()
        for slot in slots:
            if kinds is not None:
                axes = [_axis_of(layout) for layout in slot.variable._layouts()]
                table[:, slot.columns] = np.transpose(axes)
            if not slot.variable._has_axes:
                table[2, slot.columns] = FIXED_AXIS
        return cls(table, kinds)

    def onto(self, X: Floats) -> Floats:
        """Return designs on their axes. It may be the same array."""
        if self.kinds is None:
            return X
        return kernels.onto_axes(self.kinds.table, self.kinds.listed, X)

    def off(self, T: Floats) -> Floats:
        """Undo `onto`, but for the rounding of logarithms."""
        if self.kinds is None:
            return T
        return kernels.off_axes(self.kinds.table, self.kinds.listed, T)

    def n_ordered(self) -> int:
        """Return how many axes have an order, and more than one value."""
        low, high, kind = self.table
        return int(np.count_nonzero((low < high) & (kind <= WHOLE_AXIS)))


def _axis_of(layout: Layout) -> list[float]:
    """Return a column's lowest value, highest value and kind."""
    if layout.kind == UNORDERED:
        return [0, layout.n_values - 1, CHOICE_AXIS]
    if layout.kind != CONTINUOUS:
        return [0, layout.n_values - 1, WHOLE_AXIS]
    if layout.log:
        return [math.log10(layout.low), math.log10(layout.high), REAL_AXIS]
    return [layout.low, layout.high, REAL_AXIS]
