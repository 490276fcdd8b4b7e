"""Designs, as distinct from their evaluations.

A *design* is a point of the space, and is known by its key: a 64-bit hash of its values. An
*evaluation* is one call of the model on a design, and is known by its id. So a design may have many
evaluations, each with its own results.
"""

from collections.abc import Iterable

import numpy as np

from ..._core import kernels
from ..._util.types import Flags, Floats, Indices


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
    """A set of designs. Each counts once, however many evaluations it has."""

    def __init__(self, keys: Iterable[int] = ()) -> None:
        self._keys = set(keys)

    def __len__(self) -> int:
        return len(self._keys)

    def copy(self) -> "DesignSet":
        return DesignSet(self._keys)

    def size_with(self, other: "DesignSet") -> int:
        """Return the size of the union with a smaller set."""
        return len(self._keys) + len(other._keys - self._keys)

    def has(self, X: Floats) -> Flags:
        return np.array([key in self._keys for key in design_keys(X)], bool)

    def add(self, X: Floats) -> None:
        self._keys.update(design_keys(X))

    def add_new(self, X: Floats, most: int, *, unless_in: "DesignSet") -> Indices:
        """Add the first `most` different designs that are in neither set, and return their rows."""
        own = self._keys
        others = unless_in._keys
        rows: list[int] = []
        for row, key in enumerate(design_keys(X)):
            if len(rows) == most:
                break
            if key not in others and key not in own:
                own.add(key)
                rows.append(row)
        return np.array(rows, np.intp)
