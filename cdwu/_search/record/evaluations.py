"""The one table of evaluations: for a population, an archive, the history and a checkpoint.

Notation: a table has n rows, for designs of D variables with M objectives and C constraints.
"""

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core import kernels
from ..._util.types import Columns, Flags, Floats, Indices

# An evaluation's state, best first. One that is off limits meets every constraint.
FEASIBLE = 0
OFF_LIMITS = 1
INFEASIBLE = 2
FAILED = 3
# Goes before the name of an output that is neither an objective nor a constraint.
OUTPUT = "output."
# Columns of a row that stands for all the evaluations of its design; see `scatter/`. The first
# three are (n, M + C), for the objectives and the constraints as measured: the values to report,
# their standard errors, and the standard deviation of one reading.
ESTIMATE = "estimate"
STANDARD_ERROR = "standard_error"
DEVIATION = "deviation"
# (n, M) The error of the estimates that the row was chosen by.
SEARCH_ERROR = "search_error"
# (n,) The measured share of its builds that met everything; NaN if that was not measured.
RELIABILITY = "reliability"

# A *partial* evaluation lacks only some of its values. It has the state FAILED, as no method can
# rank it, but is no failure. The first column is 1 for such a row, and the second (n, M) has its F.
IS_PARTIAL = "is_partial"
PARTIAL_F = "partial_F"


class Evaluations(NamedTuple):
    """A table that is never changed, with a row for each evaluation.

    Several rows may be of one design; see `designs.py`. Whatever keeps an evaluation copies its
    whole row, so a run holds only those that it may need.
    """

    # (n,) The evaluation's place in the run's history.
    id: Indices
    # (n, D) Its design.
    X: Floats
    # (n, M) Its objectives, all minimised. A failed evaluation has zeros, or no columns before any
    # has worked. An infeasible one may have NaN.
    F: Floats
    # (n,) The sum of unmet constraints; else the excess over the limits; infinite if it failed.
    violation: Floats
    # (n,) FEASIBLE, OFF_LIMITS, INFEASIBLE or FAILED.
    state: Indices
    # (n,) The generation that made it, or -1 for a result that was known from the start.
    generation: Indices
    # The columns that only some runs have: "G" (n, C), which is met at 0 or below; if constraints
    # have ranges, their "measured" values; and as Python objects "error" and the other outputs.
    extra: Columns

    @classmethod
    def of(cls, X: Floats, F: Floats, violation: Floats | None = None) -> "Evaluations":
        """Return a table of rows that are from no run, numbered in order."""
        zeros = np.zeros(len(X), np.intp)
        state = zeros if violation is None else states_of(violation)
        if violation is None:
            violation = np.zeros(len(X))
        ids = np.arange(len(X))
        return cls(id=ids, X=X, F=F, violation=violation, state=state, generation=zeros, extra={})

    @classmethod
    def from_columns(cls, columns: Columns) -> "Evaluations":
        """Undo `columns`."""
        extra: Columns = {"F": np.empty((size_of(columns), 0))} | columns
        arrays = {name: extra.pop(name) for name in _ARRAY_NAMES}
        return cls(**arrays, extra=extra)

    def arrays(self) -> tuple[NDArray[Any], ...]:
        """Return the fields before `extra`, which the core takes or joins in one call."""
        return self[:-1]

    def columns(self) -> Columns:
        """Return all the columns by name, but no F while the objectives' number is unknown."""
        columns = dict(zip(_ARRAY_NAMES, self.arrays(), strict=True)) | self.extra
        if self.F.shape[1] == 0:
            del columns["F"]
        return columns

    @property
    def size(self) -> int:
        return len(self.id)

    def take(self, rows: Indices) -> "Evaluations":
        """Return these rows, in this order."""
        fields = kernels.take_columns(self.arrays(), rows)
        fields.append(take(self.extra, rows) if self.extra else {})
        return Evaluations(*fields)

    def plus(self, other: "Evaluations") -> "Evaluations":
        """Return these rows, and then the other's."""
        fields = kernels.join_columns(self.arrays(), other.arrays())
        extra = {}
        if self.extra or other.extra:
            extra = _stack([self.extra, other.extra], [self.size, other.size])
        fields.append(extra)
        return Evaluations(*fields)

    def with_ids(self, ids: Indices) -> "Evaluations":
        """Return the rows that have these ids, in their order."""
        order = np.argsort(self.id, kind="stable")
        found = self.take(order[np.searchsorted(self.id[order], ids)])
        if (found.id != ids).any():
            raise ValueError("an evaluation is missing")
        return found

    def feasible(self) -> "Evaluations":
        """Return the rows that meet every constraint and limit."""
        return self.take(np.flatnonzero(self.state == FEASIBLE))


_ARRAY_NAMES = [name for name in Evaluations._fields if name != "extra"]


def states_of(violation: Floats) -> Indices:
    """Return the state that each total violation of the constraints means, limits aside."""
    unless_failed = np.where(violation > 0, INFEASIBLE, FEASIBLE)
    return np.where(violation == np.inf, FAILED, unless_failed).astype(np.intp, copy=False)


def has_failed(table: Evaluations) -> Flags:
    """Return which rows have no results at all."""
    return np.asarray((table.state == FAILED) & (table.extra.get(IS_PARTIAL, 0) == 0))


def measured_objectives(table: Evaluations) -> Floats:
    """Return a new F, which has NaN for each value that was not measured."""
    F = np.where(table.state[:, None] == FAILED, np.nan, table.F)
    if IS_PARTIAL in table.extra:
        return np.where(table.extra[IS_PARTIAL][:, None] > 0, table.extra[PARTIAL_F], F)
    return F


def total_violation(G: Floats) -> Floats:
    """Return each row's sum of max(G, 0). It stays finite, since infinity marks a failure."""
    if G.shape[1] == 1:
        # Adding 0.0 turns -0.0 into 0.0.
        return np.maximum(G[:, 0], 0) + 0.0
    with np.errstate(over="ignore"):
        total: Floats = np.minimum(np.maximum(G, 0).sum(axis=1), sys.float_info.max)
    return total


def concatenated(tables: Sequence[Evaluations]) -> Evaluations:
    """Return the rows of all the tables, in order."""
    return Evaluations.from_columns(stack([table.columns() for table in tables]))


def evenly_sampled(table: Evaluations, n: int) -> Evaluations:
    """Return at most `n` rows, at equal steps."""
    if table.size <= n:
        return table
    return table.take(np.arange(n) * table.size // n)


def size_of(columns: Columns) -> int:
    """Return the number of rows, which is 0 if there are no columns."""
    for array in columns.values():
        return len(array)
    return 0


def take(columns: Columns, rows: Indices) -> Columns:
    """Return these rows of each column."""
    return {name: array.take(rows, 0) for name, array in columns.items()}


def stack(parts: Sequence[Columns]) -> Columns:
    """Join the parts' rows. A failed evaluation lacks some columns, and those are filled in."""
    if len(parts) == 1:
        return parts[0]
    return _stack(parts, [size_of(part) for part in parts])


def stack_extras(tables: Sequence[Evaluations]) -> Columns:
    """Join the rows of the tables' `extra` columns."""
    return _stack([table.extra for table in tables], [table.size for table in tables])


def _stack(parts: Sequence[Columns], sizes: list[int]) -> Columns:
    """Join parts of these sizes, which a part without columns cannot tell."""
    examples: Columns = {}
    for part in parts:
        examples.update(part)
    stacked = {}
    for name, example in examples.items():
        pieces = [
            part[name] if name in part else blank(name, example, size)
            for part, size in zip(parts, sizes, strict=True)
        ]
        stacked[name] = np.concatenate(pieces)
    return stacked


def blank(name: str, example: NDArray[Any], n: int) -> NDArray[Any]:
    """Return `n` rows that stand for missing values in the column `name`, which is as `example`."""
    filler: float | None = 0
    if example.dtype == object:
        filler = None
    elif name in ("G", "measured", ESTIMATE, STANDARD_ERROR, DEVIATION, RELIABILITY):
        filler = np.nan
    return np.full((n, *example.shape[1:]), filler, example.dtype)


class Log(NamedTuple):
    """Columns that only grow, as the first `n_batches` of a list.

    Longer logs share the list, so growing one takes constant time and still leaves this one as it
    was.
    """

    shared: list[Columns] | None = None
    n_batches: int = 0
    n_rows: int = 0

    @classmethod
    def of(cls, *batches: Columns) -> "Log":
        """Return a log of those batches that have rows."""
        filled = [batch for batch in batches if size_of(batch)]
        return cls(filled, len(filled), sum(map(size_of, filled)))

    def plus(self, batch: Columns) -> "Log":
        """Return a log that ends with this batch."""
        size = size_of(batch)
        if size == 0:
            return self
        shared = self.shared
        if shared is None or len(shared) != self.n_batches:
            # Another log has grown from this one, and owns the rest of the list.
            shared = self.batches()
        shared.append(batch)
        return Log(shared, self.n_batches + 1, self.n_rows + size)

    def batches(self, start: int = 0) -> list[Columns]:
        """Return the batches from number `start` on."""
        if self.shared is None:
            return []
        return self.shared[start : self.n_batches]

    def whole(self) -> Columns:
        """Return all the batches as one."""
        return stack(self.batches())

    def evaluations(self) -> Evaluations:
        """Return a log of evaluations as one table."""
        return Evaluations.from_columns(self.whole())

    def extends(self, earlier: "Log") -> bool:
        """Return whether this log has grown from the earlier one, or is the same."""
        if earlier.n_batches == 0:
            return True
        if self.shared is None or earlier.shared is None or self.n_batches < earlier.n_batches:
            return False
        last = earlier.n_batches - 1
        return self.shared[last] is earlier.shared[last]
