"""What pymoo should see of each design that the engine holds, which knows only its X and F."""

from collections.abc import Callable

import numpy as np

from .._core import kernels
from .._record.evaluations import Evaluations
from .._util.types import Floats, Indices
from .batch import Batch, join

# Designs that the engine has dropped are cleared out when this many batches or numbers wait.
_MOST_BATCHES = 32
_MOST_NUMBERS = 2_000_000


class Ledger:
    """`held` gives the designs that the engine may yet report."""

    def __init__(self) -> None:
        self._batches: list[Batch] = []
        self._n_latest = 0

    def add(self, batch: Batch, held: Callable[[], list[Evaluations]]) -> None:
        batches = self._batches
        if batches and batch.layout != batches[0].layout:
            batches[:] = [_still_held(join(batches), held(), 0).in_layout_of(batch)]
        batches.append(batch)
        self._n_latest = len(batch.X)
        if len(batches) > _MOST_BATCHES or len(batches) * batch.X.size > _MOST_NUMBERS:
            self.whole(held)

    def whole(self, held: Callable[[], list[Evaluations]]) -> Batch:
        """The designs still held, and then the latest batch. It is one object until `add`."""
        if len(self._batches) > 1:
            self._batches = [_still_held(join(self._batches), held(), self._n_latest)]
        return self._batches[0]

    def latest_rows(self, whole: Batch) -> Indices:
        return np.arange(len(whole.X) - self._n_latest, len(whole.X))


def _still_held(batch: Batch, held: list[Evaluations], n_latest: int) -> Batch:
    kept = np.arange(len(batch.X)) >= len(batch.X) - n_latest
    for rows in held:
        found = find(batch, rows)
        kept[found[found >= 0]] = True
    return batch.take(np.flatnonzero(kept))


def find(batch: Batch, wanted: Evaluations) -> Indices:
    """Where each design is in the batch, or -1. Copies go to different rows while those last."""
    n = len(batch.X)
    keys = np.concatenate([_keys(batch.X, batch.F, batch.violation), _keys(*wanted[1:4])])
    twins = kernels.earlier_twins(keys, 0.0, 1)
    found = np.where(twins[n:] < n, twins[n:], -1)
    if twins[:n].max() < 0:
        return found
    first = np.where(twins[:n] < 0, np.arange(n), twins[:n])
    copies, order = np.argsort(first, kind="stable"), np.argsort(found, kind="stable")
    first, sought = first[copies], found[order]
    turn = np.arange(len(sought)) - np.searchsorted(sought, sought)
    last = np.searchsorted(first, sought, side="right") - 1
    found[order] = np.where(
        sought < 0, -1, copies[np.minimum(np.searchsorted(first, sought) + turn, last)]
    )
    return found


def _keys(X: Floats, F: Floats, violation: Floats) -> Floats:
    """The objectives of a failed evaluation may be anything, so they count as zeros."""
    keys = np.concatenate([X, F], axis=1)
    if not (np.isfinite(F).all() and np.isfinite(violation).all()):
        keys[~np.isfinite(np.column_stack([F, violation])).all(axis=1), X.shape[1] :] = 0
    return keys
