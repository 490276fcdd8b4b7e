"""Cut each column of X into parts: its values if they are few, or else equal stretches of its axis.

Notation: D columns have P parts in all, which are numbered in one sequence.
"""

from typing import NamedTuple

import numpy as np

from ..._util.types import Floats
from ..space import Mixture, Space
from ..space.layout import CONTINUOUS, LISTED, STEPPED, UNORDERED, Layout

# Neighbouring values of a choice cannot stand in for each other, so it may have this many times as
# many parts as a range.
_CHOICE_FACTOR = 16
# Where the amounts of a mixture begin that are not 0.
LEAST_AMOUNT = np.finfo(float).tiny
# So far into its first part lies such an amount of 0, and any that counts is in the next.
_NEARLY_ONE = 1 - 1e-14


class Parts(NamedTuple):
    """The parts of all columns, as `_core/record/fallbacks.pxi` reads them."""

    # (D, 4) For each column: its first part, how many follow that, and `low` and `density`. A value
    # x is in the column's part floor((x - low) * density), or with a density of 0 is looked up.
    cuts: Floats
    # (P,) Each part's least value. It reaches up to the next part of its column.
    starts: Floats

    def of_column(self, column: int) -> slice:
        """Return the numbers of a column's parts."""
        first = int(self.cuts[column, 0])
        return slice(first, first + int(self.cuts[column, 1]) + 1)


def part_counts(space: Space, most: int) -> Floats:
    """Return how many parts each column has, (D,), if a range has at most `most`."""
    low, high, is_integral = space.box
    if space.kinds is None:
        n_values = np.where(is_integral, high - low + 1, most)
        return np.where(low < high, np.minimum(n_values, most), 1)
    counts = []
    for layout in space.layouts:
        if layout.kind == UNORDERED:
            counts.append(min(layout.n_values, _CHOICE_FACTOR * most))
        elif layout.kind != CONTINUOUS:
            counts.append(min(layout.n_values, most))
        else:
            counts.append(most if layout.low < layout.high else 1)
    return np.array(counts, float)


def parts_of(space: Space, most: int) -> Parts:
    """Return the parts of a space in which a range has at most `most`."""
    counts = part_counts(space, most)
    firsts = np.cumsum(counts) - counts
    low, high, steps = space.box
    if space.kinds is not None:
        steps = np.array([_step_of(layout) for layout in space.layouts])

    # A discrete value lies in the middle of its step, so that rounding cannot move it elsewhere.
    low = low - steps / 2
    widths = (high + steps / 2 - low) / counts
    with np.errstate(divide="ignore", over="ignore"):
        density = 1 / widths
    density[np.isinf(density)] = 0
    columns = np.repeat(np.arange(space.n_var), counts.astype(np.intp))
    places = np.arange(len(columns)) - firsts[columns]
    starts = low[columns] + places * widths[columns]
    parts = Parts(cuts=np.column_stack([firsts, counts - 1, low, density]), starts=starts)

    if space.kinds is not None:
        for column, layout in enumerate(space.layouts):
            if layout.kind == LISTED or layout.log:
                values = space.variables[space.owners[column]]._listed_values()
                uneven = _uneven_starts(layout, np.array(values, float), int(counts[column]))
                starts[parts.of_column(column)] = uneven
                parts.cuts[column, 3] = 0
    for column in _columns_of_optional_parts(space):
        # To do without a part of a mixture is to have none of it, and so 0 is a part by itself.
        if counts[column] > 1 and counts[column] != space.layouts[column].n_values:
            width = high[column] / (counts[column] - 1)
            own_starts = starts[parts.of_column(column)]
            own_starts[1:] = width * np.arange(len(own_starts) - 1)
            own_starts[:2] = (0, LEAST_AMOUNT)
            parts.cuts[column, 2:] = (-width * _NEARLY_ONE, 1 / width)
    return parts


def _columns_of_optional_parts(space: Space) -> list[int]:
    """Return the columns of those parts of mixtures that may be left out."""
    columns: list[int] = []
    for slot in space.plans:
        if isinstance(slot.variable, Mixture):
            own = range(slot.columns.start, slot.columns.stop)
            columns += [column for column in own if space.box[0, column] == 0]
    return columns


def _step_of(layout: Layout) -> float:
    """Return the gap between a column's values if they are evenly spaced, and else 0."""
    if layout.kind in (STEPPED, UNORDERED):
        return layout.stride / layout.denominator
    return 0.0


def _uneven_starts(layout: Layout, values: Floats, n_parts: int) -> Floats:
    """Return the starts of a logarithmic column, or of one that lists these `values`."""
    places = np.arange(n_parts)
    if layout.kind == LISTED:
        return np.sort(values)[places * layout.n_values // n_parts]
    if layout.n_values == n_parts:
        return layout.low + (places - 0.5) * _step_of(layout)
    # Python's power, as NumPy's last bit depends on the CPU.
    shares = (places / n_parts).tolist()
    return np.array([layout.low ** (1 - share) * layout.high**share for share in shares])
