"""The one shape of evaluated designs: in a population, an archive, the history and a checkpoint."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core import kernels
from ..._util.types import Columns, Floats, Indices, packed

# An evaluation's state, best first. One that is off limits meets every constraint.
FEASIBLE, OFF_LIMITS, INFEASIBLE, FAILED = range(4)
# Goes before the name of an output that is neither an objective nor a constraint.
OUTPUT = "output."


class Evaluations(NamedTuple):
    """A table that is never changed, with a row for each evaluation.

    Whatever keeps an evaluation copies its whole row, so a run holds only those that it may need.
    """

    # Its place in the run's history.
    id: Indices
    X: Floats
    # All minimised. A failed evaluation has zeros, or no columns before any has worked. An
    # infeasible one may have NaN.
    F: Floats
    # The sum of unmet constraints; else the excess over the limits; infinite if it failed.
    violation: Floats
    state: Indices
    # -1 for a result that was known from the start.
    generation: Indices
    # The columns that only some runs have: "G", which is met at 0 or below; if constraints have
    # ranges, their "measured" values; and as Python objects "error" and the other outputs.
    extra: Columns

    @classmethod
    def of(cls, X: Floats, F: Floats, violation: Floats | None = None) -> "Evaluations":
        """Rows that are from no run, numbered in order."""
        zeros = np.zeros(len(X), np.intp)
        if violation is None:
            return cls(np.arange(len(X)), X, F, np.zeros(len(X)), zeros, zeros, {})
        return cls(np.arange(len(X)), X, F, violation, states_of(violation), zeros, {})

    @classmethod
    def from_columns(cls, columns: Columns) -> "Evaluations":
        extra = {"F": np.empty((size_of(columns), 0))} | columns
        return cls._make([*map(extra.pop, _FIXED), extra])

    def columns(self) -> Columns:
        columns = dict(zip(_FIXED, self[:-1], strict=True)) | self.extra
        if self.F.shape[1] == 0:
            del columns["F"]
        return columns

    @property
    def size(self) -> int:
        return len(self.id)

    def take(self, rows: Indices) -> "Evaluations":
        columns = kernels.take_columns(self[:-1], rows)
        columns.append(self.extra and take(self.extra, rows))
        return packed(Evaluations, columns)

    def plus(self, other: "Evaluations") -> "Evaluations":
        """These rows, then the other's."""
        columns = kernels.join_columns(self[:-1], other[:-1])
        extra = self.extra or other.extra
        columns.append(extra and _stack([self.extra, other.extra], [self.size, other.size]))
        return packed(Evaluations, columns)

    def with_ids(self, ids: Indices) -> "Evaluations":
        order = np.argsort(self.id, kind="stable")
        found = self.take(order[np.searchsorted(self.id[order], ids)])
        if (found.id != ids).any():
            raise ValueError("an evaluation is missing")
        return found

    def feasible(self) -> "Evaluations":
        return self.take(np.flatnonzero(self.state == FEASIBLE))


_FIXED = Evaluations._fields[:-1]


def states_of(violation: Floats) -> Indices:
    """Limits aside."""
    return np.where(violation == np.inf, FAILED, (violation > 0) * INFEASIBLE)


def concatenated(tables: Sequence[Evaluations]) -> Evaluations:
    return Evaluations.from_columns(stack([table.columns() for table in tables]))


def size_of(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))


def take(columns: Columns, rows: Indices) -> Columns:
    return {name: array.take(rows, 0) for name, array in columns.items()}


def stack(parts: Sequence[Columns]) -> Columns:
    """A failed evaluation lacks some columns, and those are filled in."""
    return parts[0] if len(parts) == 1 else _stack(parts, [size_of(part) for part in parts])


def _stack(parts: Sequence[Columns], sizes: list[int]) -> Columns:
    models = {name: array for part in parts for name, array in part.items()}
    sized = list(zip(parts, sizes, strict=True))
    return {
        name: np.concatenate([p[name] if name in p else blank(name, model, n) for p, n in sized])
        for name, model in models.items()
    }


def blank(name: str, model: NDArray[Any], n: int) -> NDArray[Any]:
    filler = None if model.dtype == object else np.nan if name in ("G", "measured") else 0
    return np.full((n, *model.shape[1:]), filler, model.dtype)


class Log(NamedTuple):
    """Columns that only grow, as the first `n_batches` of a list. Longer logs share the list, so
    growing one takes constant time and still leaves this one as it was."""

    shared: list[Columns] | None = None
    n_batches: int = 0
    n_rows: int = 0

    @classmethod
    def of(cls, *batches: Columns) -> "Log":
        filled = [batch for batch in batches if size_of(batch)]
        return cls(filled, len(filled), sum(map(size_of, filled)))

    def plus(self, batch: Columns) -> "Log":
        if (size := size_of(batch)) == 0:
            return self
        shared = self.shared
        if shared is None or len(shared) != self.n_batches:
            shared = self.batches()
        shared.append(batch)
        return Log(shared, self.n_batches + 1, self.n_rows + size)

    def batches(self, start: int = 0) -> list[Columns]:
        return (self.shared or [])[start : self.n_batches]

    def whole(self) -> Columns:
        return stack(self.batches())

    def evaluations(self) -> Evaluations:
        return Evaluations.from_columns(self.whole())

    def extends(self, earlier: "Log") -> bool:
        last = earlier.n_batches - 1
        if last < 0 or self.shared is None or earlier.shared is None:
            return last < 0
        return last < self.n_batches and self.shared[last] is earlier.shared[last]
