"""Designs, as distinct from their evaluations.

A *design* is a point of the space, and is known by its key: a 64-bit hash of its values. An
*evaluation* is one call of the model on a design, and is known by its id. So a design may have many
evaluations, each with its own results.
"""

import numpy as np
from numpy.typing import NDArray

from ..._core import kernels
from ..._util.types import Flags, Floats, Indices

# A set's table has at least so many slots, and twice as many as keys.
_LEAST_SLOTS = 512


def design_keys(X: Floats) -> list[int]:
    """Return each row's key. Checkpoints store keys, so equal designs always get the same one."""
    keys: list[int] = kernels.row_keys(X).tolist()
    return keys


def rows_by_design(X: Floats) -> dict[int, list[int]]:
    """Group evaluations by design: for each key, return the rows of `X` that have it, in order."""
    rows: dict[int, list[int]] = {}
    for row, key in enumerate(design_keys(X)):
        rows.setdefault(key, []).append(row)
    return rows


class DesignSet:
    """A set of designs. Each counts once, however many evaluations it has.

    `_core/record/keys.pxi` has the layout of its table.
    """

    def __init__(self) -> None:
        self._slots = np.zeros(_LEAST_SLOTS, np.uint64)
        self._size = 0

    def __len__(self) -> int:
        return self._size

    def copy(self) -> "DesignSet":
        twin = DesignSet()
        twin._slots = self._slots.copy()
        twin._size = self._size
        return twin

    def size_with(self, other: "DesignSet") -> int:
        """Return the size of the union with a smaller set."""
        if len(other) == 0:
            return self._size
        n_shared = np.count_nonzero(kernels.has_keys(self._slots, other._keys()))
        return self._size + len(other) - int(n_shared)

    def has(self, X: Floats) -> Flags:
        return kernels.has_keys(self._slots, kernels.row_keys(X))

    def add(self, X: Floats) -> None:
        self.add_keys(kernels.row_keys(X))

    def add_keys(self, keys: NDArray[np.uint64]) -> None:
        self._add(keys, len(keys), None)

    def add_new(self, X: Floats, most: int, *, unless_in: "DesignSet") -> Indices:
        """Add the first `most` different designs that are in neither set, and return their rows."""
        return self._add(kernels.row_keys(X), min(most, len(X)), unless_in._slots)

    def _keys(self) -> NDArray[np.uint64]:
        return self._slots.compress(self._slots != 0)

    def _add(
        self, keys: NDArray[np.uint64], most: int, unless: NDArray[np.uint64] | None
    ) -> Indices:
        n_slots = 2 * (self._size + most)
        if n_slots > len(self._slots):
            slots = np.zeros(1 << n_slots.bit_length(), np.uint64)
            kernels.add_keys(slots, self._keys(), self._size, None)
            self._slots = slots
        rows = kernels.add_keys(self._slots, keys, most, unless)
        self._size += len(rows)
        return rows
