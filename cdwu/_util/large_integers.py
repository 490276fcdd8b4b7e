"""Whole numbers above 2**53, such as times in nanoseconds, which floats round into ties.

Each function takes a table as the user gave it, and its `floats`, which it never alters.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .types import Floats, Indices

_EXACT_UP_TO = 2.0**53


def _column(table: Any, j: int) -> NDArray[Any]:
    """Taken alone, since NumPy converts a whole table to floats if one of its columns is."""
    if hasattr(table, "iloc"):
        return np.asarray(table.iloc[:, j])
    for method in ("to_series", "column"):  # polars and Arrow
        if hasattr(table, method):
            return np.asarray(getattr(table, method)(j))
    if isinstance(table, list | tuple):
        cells = (row[j] for row in table)
        return np.array([c.item() if isinstance(c, np.generic) else c for c in cells], object)
    return np.asarray(table)[:, j]


def _large_columns(table: Any, floats: Floats) -> Iterator[tuple[int, Indices, NDArray[Any]]]:
    """Each column that may have been rounded: its number, its finite rows and their true values."""
    if isinstance(table, np.ndarray) and table.dtype.kind == "f":
        return
    if floats.size == 0 or (floats.min() > -_EXACT_UP_TO and floats.max() < _EXACT_UP_TO):
        return
    finite = np.isfinite(floats)
    for j in np.flatnonzero((finite & (np.abs(floats) >= _EXACT_UP_TO)).any(axis=0)).tolist():
        if (column := _column(table, j)).dtype.kind != "f":
            rows = np.flatnonzero(finite[:, j])
            yield j, rows, column[rows]


def first_rounded_column(table: Any, floats: Floats) -> int | None:
    for j, rows, exact in _large_columns(table, floats):
        if exact.tolist() != floats[rows, j].tolist():
            return j
    return None


def in_exact_order(table: Any, floats: Floats) -> Floats:
    """Values that were rounded together move apart, each to the next float up."""
    ordered = floats
    for j, rows, exact in _large_columns(table, floats):
        _, first, places = np.unique(exact, return_index=True, return_inverse=True)
        values = floats[rows[first], j]
        # Neighbouring floats have neighbouring bit patterns.
        steps = np.abs(values).view(np.int64) * np.sign(values).astype(np.int64)
        counting = np.arange(len(steps))
        steps = np.maximum.accumulate(steps - counting) + counting
        ordered = floats.copy() if ordered is floats else ordered
        ordered[rows, j] = (np.abs(steps).view(np.float64) * np.sign(steps))[places]
    return ordered


def with_exact_gaps(table: Any, floats: Floats) -> Floats:
    """Such columns are counted from their least value, for measures that read only differences."""
    shifted = floats
    for j, rows, exact in _large_columns(table, floats):
        if (values := exact.tolist()) != floats[rows, j].tolist():
            least = int(min(values))
            shifted = floats.copy() if shifted is floats else shifted
            shifted[rows, j] = [(int(v) if v == int(v) else v) - least for v in values]
    return shifted
