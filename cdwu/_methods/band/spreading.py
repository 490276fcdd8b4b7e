"""Choose designs that lie far apart."""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._measures.dispersion import first_copies
from ..._util.types import Flags, Floats, Indices

# Swaps take time in proportion to the square of the members.
MOST_SWAPPED = 500
# How much a design's squared distance gains if it also fills a gap in a front of two objectives.
# With more, a few designs cannot cover the front anyway.
_GAP_BONUS = 0.6
NOBODY = np.empty(0, np.intp)


class Spreader(NamedTuple):
    """A table of designs, with what to divide their positions and objectives by."""

    positions: Floats
    divisor: Floats | None
    F: Floats
    span: Floats
    # What each design's squared distance is multiplied by, in a swap.
    worth: Floats
    threads: int

    def extended(self, chosen: Indices, allowed: Flags, k: int) -> Indices:
        """`chosen`, and greedy picks of allowed rows up to `k` in all. Some may be copies."""
        rows = np.concatenate([chosen, _others(chosen, allowed)])
        if len(rows) <= k:
            return rows
        points, start = kernels.take_rows(self.positions, rows), np.arange(max(len(chosen), 1))
        return rows[kernels.maxmin_select(points, k, self.divisor, None, None, start, self.threads)]

    def spread(self, chosen: Indices, allowed: Flags, k: int) -> tuple[Indices, Floats]:
        """Up to `k` distinct allowed rows, improving on `chosen`; and each one's squared distance
        to the nearest other, or zeros if that is not known."""
        if k > MOST_SWAPPED:
            chosen = NOBODY
        if len(chosen) < k:
            chosen = self.extended(chosen, allowed, k)
            chosen = chosen[first_copies(kernels.take_rows(self.positions, chosen))]
        if not 2 <= len(chosen) == k <= MOST_SWAPPED:
            return chosen, np.zeros(len(chosen))
        n_obj = self.F.shape[1]
        bonus = _GAP_BONUS / (n_obj - 1) ** 3 if n_obj > 1 else 0
        return kernels.swap_members(*self[:5], chosen, _others(chosen, allowed), bonus)


def _others(chosen: Indices, allowed: Flags) -> Indices:
    others = allowed.copy()
    others[chosen] = False
    return others.nonzero()[0]
