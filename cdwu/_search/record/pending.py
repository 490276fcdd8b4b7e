"""Designs whose results arrive in pieces."""

from typing import NamedTuple

import numpy as np

from ..._util.types import Flags, Floats, Indices
from .evaluations import Evaluations, Log, take

# In place of a row of the generation: a design never asked for, and one known from the start.
UNASKED, KNOWN = -1, -2


class Pending(NamedTuple):
    """A generation that has been asked for, and with a lookahead the designs queued behind it.
    Until a generation's last result is in, none of them counts toward the search, so neither their
    order nor stopping and resuming changes anything."""

    X: Floats
    # Until the generation ends, an evaluation's id is its row in `X`.
    told: Log = Log()
    # None until the first result is in.
    waits: Flags | None = None
    n_evals: int = 0
    # How many of the first rows are the generation; None for all.
    size: int | None = None
    # Whether a generation has left the queue, and no designs have been proposed in its place.
    is_short: bool = False

    @property
    def is_whole(self) -> bool:
        """Whether the generation has all its results."""
        return self.waits is not None and not self.is_short and not self.waits[: self.size].any()

    def waiting(self) -> Indices:
        return np.arange(len(self.X)) if self.waits is None else np.flatnonzero(self.waits)

    def with_results(self, results: Evaluations) -> "Pending":
        rows = results.id
        waits = np.ones(len(self.X), dtype=bool) if self.waits is None else self.waits.copy()
        waits[rows[rows >= 0]] = False
        n_evals = self.n_evals + int((rows != KNOWN).sum())
        return Pending(self.X, self.told.plus(results.columns()), waits, n_evals, *self[4:])

    def with_designs(self, X: Floats, size: int | None) -> "Pending":
        waits = self.waits if self.waits is None else np.append(self.waits, np.ones(len(X), bool))
        return Pending(np.concatenate([self.X, X]), self.told, waits, self.n_evals, size)

    def split(self) -> tuple["Pending", "Pending | None"]:
        """The generation, and the queue behind it."""
        if (size := self.size) is None or size >= len(self.X):
            return self, None
        told = self.told.whole()
        first, rest = Pending(self.X[:size]), Pending(self.X[size:], is_short=True)
        if told and len(rows := np.flatnonzero(told["id"] < size)):
            first = first.with_results(Evaluations.from_columns(take(told, rows)))
        if told and len(rows := np.flatnonzero(told["id"] >= size)):
            later = Evaluations.from_columns(take(told, rows))
            rest = rest.with_results(later._replace(id=later.id - size))
        return first, rest

    def finished(self, first_id: int, generation: int) -> Evaluations:
        """The results so far: the known, then the unasked by value, then the asked by row."""
        told = self.told.evaluations()
        order = np.argsort(told.id, kind="stable")
        if (unasked := told.id[order] == UNASKED).any():
            rows = order[unasked]
            values = np.column_stack([told.X[rows], told.F[rows], told.violation[rows]])
            order[unasked] = rows[np.lexsort(values.T[::-1])]
        told = Evaluations.from_columns(take(told.columns(), order))
        born = np.where(told.id == KNOWN, -1, generation)
        return told._replace(id=first_id + np.arange(told.size), generation=born)
