"""A generation whose results arrive in pieces."""

from typing import NamedTuple

import numpy as np

from .._util.types import Flags, Floats, Indices
from .evaluations import Evaluations, Log, take

# In place of a row of the generation: a design never asked for, and one known from the start.
UNASKED, KNOWN = -1, -2


class Pending(NamedTuple):
    """A generation that has been asked for. Until its last result is in, none of them counts
    toward the search, so neither their order nor stopping and resuming changes anything."""

    X: Floats
    # Until the generation ends, an evaluation's id is its row in `X`.
    told: Log = Log()
    # None until the first result is in.
    waits: Flags | None = None
    n_evals: int = 0

    def waiting(self) -> Indices:
        return np.arange(len(self.X)) if self.waits is None else np.flatnonzero(self.waits)

    def with_results(self, results: Evaluations) -> "Pending":
        rows = results.id
        waits = np.ones(len(self.X), dtype=bool) if self.waits is None else self.waits.copy()
        waits[rows[rows >= 0]] = False
        n_evals = self.n_evals + int((rows != KNOWN).sum())
        return Pending(self.X, self.told.plus(results.columns()), waits, n_evals)

    def with_designs(self, X: Floats) -> "Pending":
        """For a generation that so far has only designs that were not asked for."""
        return self._replace(X=X, waits=np.ones(len(X), dtype=bool))

    def finished(self, first_id: int) -> Evaluations:
        """The results so far: the known, then the unasked by value, then the asked by row."""
        told = self.told.evaluations()
        order = np.argsort(told.id, kind="stable")
        if (unasked := told.id[order] == UNASKED).any():
            rows = order[unasked]
            values = np.column_stack([told.X[rows], told.F[rows], told.violation[rows]])
            order[unasked] = rows[np.lexsort(values.T[::-1])]
        told = Evaluations.from_columns(take(told.columns(), order))
        generation = np.where(told.id == KNOWN, -1, told.generation)
        return told._replace(id=first_id + np.arange(told.size), generation=generation)
