"""How the core sees one column of X."""

from typing import NamedTuple

# The kinds of column, numbered as in `_core/evolution/kinds.pxi`.
# Any number from low to high.
CONTINUOUS = 0
# Evenly spaced numbers.
STEPPED = 1
# The numbers of a list, in the list's order.
LISTED = 2
# The positions in a list that has no order.
UNORDERED = 3


class Layout(NamedTuple):
    """A column in the units of X. The fields are those of the core's struct, in its order."""

    kind: int
    log: bool
    low: float
    high: float
    # 0 for a continuous column.
    n_values: int = 0
    # Value k of a stepped column is (first + k * stride) / denominator.
    first: float = 0
    stride: float = 1
    denominator: float = 1
    # Value k of a listed column is at offset + k in the list of all columns' listed values.
    offset: int = 0
