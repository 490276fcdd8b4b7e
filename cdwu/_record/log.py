"""Evaluations as named arrays with one row each, and a list of such batches that only grows."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._util.types import Indices, Rows

# "X", "F" and "violation" are as in `Rows`. There may also be "G", "generation", "error", and
# each other output under OUTPUT + its name. The last two kinds hold Python objects.
Batch: TypeAlias = dict[str, NDArray[Any]]
OUTPUT = "output."


def rows_of(batch: Batch) -> Rows:
    return Rows(batch["X"], batch["F"], batch["violation"])


def size_of(batch: Batch) -> int:
    return len(next(iter(batch.values()), ()))


def take(batch: Batch, rows: Indices) -> Batch:
    return {name: array[rows] for name, array in batch.items()}


def stack(batches: Sequence[Batch]) -> Batch:
    """A failed evaluation lacks some arrays, and those are filled in."""
    if len(batches) == 1:
        return batches[0]
    models = {name: array for batch in batches for name, array in batch.items()}
    return {
        name: np.concatenate(
            [each[name] if name in each else blank(name, model, size_of(each)) for each in batches]
        )
        for name, model in models.items()
    }


def blank(name: str, model: NDArray[Any], n: int) -> NDArray[Any]:
    filler = None if model.dtype == object else np.nan if name == "G" else 0
    return np.full((n, *model.shape[1:]), filler, model.dtype)


class Log(NamedTuple):
    """The first `n_batches` of a list. Longer logs share the list, so growing one takes constant
    time and still leaves this one as it was."""

    shared: list[Batch] | None = None
    n_batches: int = 0
    n_rows: int = 0

    @classmethod
    def of(cls, *batches: Batch) -> "Log":
        filled = [batch for batch in batches if size_of(batch)]
        return cls(filled, len(filled), sum(map(size_of, filled)))

    def plus(self, batch: Batch) -> "Log":
        if (size := size_of(batch)) == 0:
            return self
        shared = self.shared
        if shared is None or len(shared) != self.n_batches:
            shared = self.batches()
        shared.append(batch)
        return Log(shared, self.n_batches + 1, self.n_rows + size)

    def batches(self, start: int = 0) -> list[Batch]:
        return (self.shared or [])[start : self.n_batches]

    def whole(self) -> Batch:
        return stack(self.batches())

    def extends(self, earlier: "Log") -> bool:
        last = earlier.n_batches - 1
        if last < 0 or self.shared is None or earlier.shared is None:
            return last < 0
        return last < self.n_batches and self.shared[last] is earlier.shared[last]
