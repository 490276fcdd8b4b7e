"""Designs whose results arrive in pieces."""

from typing import NamedTuple

import numpy as np

from ..._util.types import Flags, Floats, Indices
from .evaluations import Evaluations, Log, take
from .proposal import Proposal, unknown_origins

# In place of a row of the generation: a design that was never asked for, and one whose result was
# known from the start.
UNASKED = -1
KNOWN = -2


class Pending(NamedTuple):
    """A generation that has been asked for, and with a lookahead the designs queued behind it.

    Until a generation's last result is in, none of them counts toward the search. So neither their
    order nor stopping and resuming changes anything.
    """

    X: Floats
    # How many of the first rows are the generation; None for all.
    size: int | None = None
    # Whether a generation has left the queue, and no designs have been proposed in its place.
    needs_refill: bool = False
    # The evaluations that are in. Until the generation ends, each one's id is its row in `X`, or
    # UNASKED or KNOWN.
    told: Log = Log()
    # Whether each row still lacks its result; None until the first result is in.
    waits: Flags | None = None
    # How many of the told count toward the budget, and how many have no row in `X`.
    n_evals: int = 0
    n_without_row: int = 0
    # Those of the rows of `X`, as in `Proposal`.
    origins: Floats | None = None

    @property
    def is_whole(self) -> bool:
        """Whether the generation has all its results."""
        if self.waits is None or self.needs_refill:
            return False
        return not self.waits[: self.size].any()

    @property
    def n_designs(self) -> int:
        """How many designs it has, whether or not they were asked for."""
        return len(self.X) + self.n_without_row

    def waiting(self) -> Indices:
        """Return the rows that lack their results."""
        if self.waits is None:
            return np.arange(len(self.X))
        return np.flatnonzero(self.waits)

    def every_origin(self) -> Floats:
        """Return the origin of each row of `X`."""
        return Proposal(self.X, self.origins).every_origin()

    def with_results(self, results: Evaluations) -> "Pending":
        """Return this with more evaluations told, whose ids are as in `told`."""
        rows = results.id[results.id >= 0]
        waits = np.ones(len(self.X), bool) if self.waits is None else self.waits.copy()
        waits[rows] = False
        return self._replace(
            told=self.told.plus(results.columns()),
            waits=waits,
            n_evals=self.n_evals + int(np.count_nonzero(results.id != KNOWN)),
            n_without_row=self.n_without_row + results.size - len(rows),
        )

    def with_designs(self, proposal: Proposal, size: int | None) -> "Pending":
        """Return this with more designs at the end, and a generation of `size`."""
        waits = self.waits
        if waits is not None:
            waits = np.append(waits, np.ones(len(proposal.X), bool))
        X, origins = Proposal(self.X, self.origins).plus(proposal)
        return self._replace(X=X, origins=origins, size=size, needs_refill=False, waits=waits)

    def without(self, rows: Indices) -> "Pending":
        """Return this without some rows that wait. It must have no lookahead's queue."""
        left = np.delete(np.arange(len(self.X)), rows)
        pending = Pending(self.X[left], origins=self.every_origin()[left])
        if self.told.n_rows == 0:
            return pending
        told = self.told.evaluations()
        ids = np.where(told.id < 0, told.id, np.searchsorted(left, told.id))
        return pending.with_results(told._replace(id=ids))

    def split(self) -> tuple["Pending", "Pending | None"]:
        """Return the generation, and the queue behind it if there is one."""
        size = self.size
        if size is None or size >= len(self.X):
            return self, None
        origins = self.every_origin()
        generation = Pending(self.X[:size], origins=origins[:size])
        queue = Pending(self.X[size:], needs_refill=True, origins=origins[size:])
        if self.told.n_rows == 0:
            return generation, queue
        told = self.told.whole()
        is_queued = told["id"] >= size
        if not is_queued.all():
            own = Evaluations.from_columns(take(told, np.flatnonzero(~is_queued)))
            generation = generation.with_results(own)
        if is_queued.any():
            queued = Evaluations.from_columns(take(told, np.flatnonzero(is_queued)))
            queue = queue.with_results(queued._replace(id=queued.id - size))
        return generation, queue

    def finished(self, first_id: int, generation: int) -> Evaluations:
        """Return the evaluations that are in, with their final ids from `first_id` on.

        Their order does not depend on that of telling: the known come first, then the unasked by
        value, and then the asked by row.
        """
        told = self.told.evaluations()
        order = np.argsort(told.id, kind="stable")
        is_unasked = told.id[order] == UNASKED
        if is_unasked.any():
            rows = order[is_unasked]
            values = np.column_stack([told.X[rows], told.F[rows], told.violation[rows]])
            order[is_unasked] = rows[np.lexsort(values.T[::-1])]
        told = Evaluations.from_columns(take(told.columns(), order))
        return told._replace(
            id=first_id + np.arange(told.size),
            generation=np.where(told.id == KNOWN, -1, generation),
        )

    def finished_origins(self) -> Floats:
        """Return the origins of the evaluations in `finished`, in their order."""
        asked = self.every_origin()[:0]
        if self.waits is not None:
            asked = self.every_origin()[~self.waits]
        return np.concatenate([unknown_origins(self.n_without_row), asked])
