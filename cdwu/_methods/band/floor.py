"""The floor: points among the objectives, one of which is nowhere worse than each design evaluated.

It stands for the whole history in bounded memory. It is the exact front until that grows too
large. Then close points merge into their best values, which can only make Band stricter.
"""

import numpy as np

from ..._core import kernels
from ..._measures.dispersion import first_copies
from ..._measures.dominance import first_front
from ..._util.types import Floats

MOST_POINTS = 8192


def tidied(floor: Floats, unit: Floats, threads: int, most: int = MOST_POINTS) -> Floats:
    floor = floor[first_front(floor, threads)]
    if 2 * len(floor) > most:
        floor = floor[first_copies(floor)]
    while 4 * len(floor) > 3 * most:
        floor = _with_close_pairs_merged(floor, unit, threads)
    return floor


def _with_close_pairs_merged(floor: Floats, unit: Floats, threads: int) -> Floats:
    floor = floor[kernels.pair_neighbours(floor * unit, threads)]
    n_pairs = len(floor) // 2
    first, second = floor[: 2 * n_pairs : 2], floor[1::2]
    order = np.argsort((np.abs(first - second) * unit).max(axis=1), kind="stable")
    close, far = order[: (n_pairs + 1) // 2], order[(n_pairs + 1) // 2 :]
    merged = np.minimum(first[close], second[close])
    return np.concatenate([merged, first[far], second[far], floor[2 * n_pairs :]])
