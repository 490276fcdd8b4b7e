"""What a run remembers of its evaluations, beyond what its method needs."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core import kernels
from .._util.types import Rows, stack_rows
from .log import OUTPUT, Batch, Log, blank, rows_of, take
from .pending import KNOWN

_SPARE_DETAILS = 4096


class Record(NamedTuple):
    # Every evaluation; and the key of every design, if none may be repeated.
    history: Log | None
    seen: Log | None
    # Constraints and other outputs by key, since a method carries only X, F and the violation.
    details: Log = Log()
    # How many of those were needed when the others were last dropped.
    n_needed: int = 0

    def plus(self, batch: Batch, generation: int, held: Callable[[], list[Rows]]) -> "Record":
        """Add a whole generation. `held` gives the rows that may yet be in a result."""
        history, seen, details, n_needed = self
        if history is not None:
            kept = {name: array for name, array in batch.items() if name != "row"}
            kept["generation"] = np.full(len(batch["X"]), generation, np.int64)
            if "row" in batch:
                kept["generation"][batch["row"] == KNOWN] = -1
            history = history.plus(kept)
        if seen is not None:
            seen = seen.plus({"key": kernels.row_keys(batch["X"])})
        extra = {name: a for name, a in batch.items() if name == "G" or name.startswith(OUTPUT)}
        after = Record(history, seen, details, n_needed)
        return after.with_details(rows_of(batch), extra, held) if extra else after

    def with_details(self, rows: Rows, extra: Batch, held: Callable[[], list[Rows]]) -> "Record":
        details, n_needed = (
            self.details.plus({"key": kernels.row_keys(*rows), **extra}),
            self.n_needed,
        )
        if details.n_rows > 2 * n_needed + _SPARE_DETAILS and (needed := held()):
            whole, keys = details.whole(), np.unique(kernels.row_keys(*stack_rows(*needed)))
            hits = np.flatnonzero(keys[np.searchsorted(keys[:-1], whole["key"])] == whole["key"])
            firsts = hits[np.unique(whole["key"][hits], return_index=True)[1]]
            details, n_needed = Log.of(take(whole, firsts)), len(keys)
        return Record(self.history, self.seen, details, n_needed)


def details_of(rows: Rows, details: Batch) -> Batch:
    """The rows' constraints and other outputs; blank for a row that has none."""
    if not details:
        return {}
    known, firsts = np.unique(details["key"], return_index=True)
    keys = kernels.row_keys(*rows)
    places = np.minimum(np.searchsorted(known, keys), len(known) - 1)
    found = take(details, firsts[places])
    del found["key"]
    missing = known[places] != keys
    for name, array in found.items():
        array[missing] = blank(name, array, 1)
    return found
