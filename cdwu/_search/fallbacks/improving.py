"""Breed designs that may improve the fallbacks."""

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from .cells import NO_HOLDER, Cells

_FINE_SHARE = 0.5


def improving_children(cells: Cells, stream: int, n: int) -> Floats:
    """Return up to `n` children of designs that hold neighbouring cells of one part."""
    n_pairs = n // 2
    if cells.table is None or n_pairs == 0:
        return np.empty((0, cells.space.n_var))
    holders = cells.holders.T.ravel()
    holders = holders[holders != NO_HOLDER]
    draws = kernels.sample(np.array([[0.0], [len(holders) - 1], [1]]), stream, n_pairs)
    first = draws[:, 0].astype(np.intp)
    second = np.minimum(first + 1, len(holders) - 1)
    parents = holders[np.column_stack([first, second]).ravel()]
    X = kernels.take_rows(cells.table.X, parents)
    return cells.space.children(X, np.arange(len(X)), kernels.substream(stream, 1), 1, _FINE_SHARE)
