"""What `DWU()` adds to its generation in a space that has an order, a subset or a mixture.

Among reals, designs that are far apart also cover the front. Plans are all about equally far apart,
so thinning by their distance alone leaves the front in clumps, and short at its ends.
`asv_bench/measure_plans.py parts` shows what each of the two remedies is worth.
"""

import numpy as np

from ..._util.types import Floats, Indices
from ..record.evaluations import Evaluations

# Neighbours on an evenly covered front count as about this far apart. Two plans with nothing in
# common are 1 apart, so a second family still keeps its place beside the first.
NEIGHBOURS_APART = 0.3
# The share of the parents that are the front's ends, once the whole population is on the front.
SHARE_OF_ENDS = 0.12


def with_objectives(
    points: Floats, divisor: Floats | None, table: Evaluations, k: int
) -> tuple[Floats, Floats | None]:
    """Return the points and the divisor with an axis more for each objective.

    The objectives are scaled by the table's first `k` rows, which are the last survivors.
    """
    n_obj = table.F.shape[1]
    # A row for each objective, as NumPy is slow to reduce short rows.
    surviving = table.F[:k].T.compress(table.violation[:k] == 0, axis=1)
    if n_obj == 1 or surviving.size == 0 or NEIGHBOURS_APART == 0:
        return points, divisor
    if divisor is None:
        divisor = np.ones(points.shape[1])
    n_across = k ** (1 / (n_obj - 1))
    # Halved first, as the difference may overflow.
    spans = surviving.max(axis=1) / 2 - surviving.min(axis=1) / 2
    spans /= max(NEIGHBOURS_APART * n_across / 2, 1)
    spans[spans == 0] = np.inf
    return np.concatenate([points, table.F], axis=1), np.concatenate([divisor, spans])


def with_ends(parents: Indices, F: Floats, on_front: Indices) -> Indices:
    """Return the parents with the first few replaced by the best rows in each objective.

    While the front is small, tournaments favour its ends enough.
    """
    n_replaced = int(SHARE_OF_ENDS * len(parents) * (len(on_front) / len(F)) ** 2)
    if n_replaced:
        ends = on_front[F.take(on_front, axis=0).argmin(axis=0)]
        parents[:n_replaced] = ends[parents[:n_replaced] % len(ends)]
    return parents
