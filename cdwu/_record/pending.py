"""A generation whose results arrive in pieces."""

from typing import NamedTuple

import numpy as np

from .._util.types import Flags, Floats, Indices
from .log import Batch, Log, take

# In place of a row of the generation: a design never asked for, and one known from the start.
UNASKED, KNOWN = -1, -2


class Pending(NamedTuple):
    """A generation that has been asked for. Until its last result is in, none of them counts
    toward the search, so neither their order nor stopping and resuming changes anything."""

    X: Floats
    # Each batch also has "row". `waits` is None until the first one is in.
    results: Log = Log()
    waits: Flags | None = None
    n_evals: int = 0

    def waiting(self) -> Indices:
        return np.arange(len(self.X)) if self.waits is None else np.flatnonzero(self.waits)

    def with_results(self, batch: Batch) -> "Pending":
        rows = batch["row"]
        waits = np.ones(len(self.X), dtype=bool) if self.waits is None else self.waits.copy()
        waits[rows[rows >= 0]] = False
        n_evals = self.n_evals + int((rows != KNOWN).sum())
        return Pending(self.X, self.results.plus(batch), waits, n_evals)

    def with_designs(self, X: Floats) -> "Pending":
        """For a generation that so far has only designs that were not asked for."""
        return self._replace(X=X, waits=np.ones(len(X), dtype=bool))

    def finished(self) -> Batch:
        """The results so far: the known, then the unasked by value, then the asked by row."""
        batch = self.results.whole()
        order = np.argsort(batch["row"], kind="stable")
        if (unasked := batch["row"][order] == UNASKED).any():
            rows = order[unasked]
            values = np.column_stack(
                [batch[n][rows] for n in ("X", "F", "violation") if n in batch]
            )
            order[unasked] = rows[np.lexsort(values.T[::-1])]
        return take(batch, order)
