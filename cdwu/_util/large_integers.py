"""Whole numbers above 2**53, such as times in nanoseconds, which floats round into ties.

Each function takes a `table` as the user gave it, and its `floats` (n, m), which it never alters.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .types import Floats, Indices

_EXACT_UP_TO = 2.0**53


class _LargeColumn(NamedTuple):
    """A column whose values may have been rounded."""

    position: int
    # The rows with finite values, and those values as they were given and as floats.
    rows: Indices
    exact: NDArray[Any]
    floats: Floats

    def is_rounded(self) -> bool:
        # Python compares an integer with a float exactly, where NumPy would round it first.
        return bool(self.exact.tolist() != self.floats.tolist())


def _exact_column(table: Any, j: int) -> NDArray[Any]:
    """Return column `j` in its own type.

    It is taken alone, since NumPy converts a whole table to floats if one of its columns is.
    """
    if hasattr(table, "iloc"):  # pandas
        return np.asarray(table.iloc[:, j])
    if hasattr(table, "to_series"):  # polars
        return np.asarray(table.to_series(j))
    if hasattr(table, "column"):  # Arrow
        return np.asarray(table.column(j))
    if isinstance(table, list | tuple):
        return np.array([_as_python(row[j]) for row in table], object)
    return np.asarray(table)[:, j]


def _as_python(cell: object) -> object:
    return cell.item() if isinstance(cell, np.generic) else cell


def _large_columns(table: Any, floats: Floats) -> Iterator[_LargeColumn]:
    """Yield each column that was not given as floats, and has a finite value of 2**53 or more."""
    if isinstance(table, np.ndarray) and table.dtype.kind == "f":
        return
    if floats.size == 0 or (floats.min() > -_EXACT_UP_TO and floats.max() < _EXACT_UP_TO):
        return
    is_finite = np.isfinite(floats)
    is_large = is_finite & (np.abs(floats) >= _EXACT_UP_TO)
    for j in np.flatnonzero(is_large.any(axis=0)).tolist():
        column = _exact_column(table, j)
        if column.dtype.kind != "f":
            rows = np.flatnonzero(is_finite[:, j])
            yield _LargeColumn(position=j, rows=rows, exact=column[rows], floats=floats[rows, j])


def first_rounded_column(table: Any, floats: Floats) -> int | None:
    """Return the first column in which a value was rounded, or None if there is none."""
    for column in _large_columns(table, floats):
        if column.is_rounded():
            return column.position
    return None


def in_exact_order(table: Any, floats: Floats) -> Floats:
    """Return the floats with each column in its true order, for measures that only compare.

    Values that were rounded together move apart, each to the next float up.
    """
    ordered = floats
    for column in _large_columns(table, floats):
        _, first_rows, ranks = np.unique(column.exact, return_index=True, return_inverse=True)
        if ordered is floats:
            ordered = floats.copy()
        ordered[column.rows, column.position] = _strictly_rising(column.floats[first_rows])[ranks]
    return ordered


def _strictly_rising(values: Floats) -> Floats:
    """Return sorted values, each raised by as few floats as puts it above the one before."""
    # Neighbouring floats have neighbouring bit patterns, so these count the floats from zero.
    steps = np.abs(values).view(np.int64) * np.sign(values).astype(np.int64)
    # steps[i] = max(steps[i], steps[i - 1] + 1), for each i in turn.
    positions = np.arange(len(steps))
    steps = np.maximum.accumulate(steps - positions) + positions
    rising: Floats = np.abs(steps).view(np.float64) * np.sign(steps)
    return rising


def with_exact_gaps(table: Any, floats: Floats) -> Floats:
    """Return the floats with each rounded column counted from its least value.

    That keeps its differences, for measures that read nothing else.
    """
    shifted = floats
    for column in _large_columns(table, floats):
        if not column.is_rounded():
            continue
        values = column.exact.tolist()
        least = int(min(values))
        if shifted is floats:
            shifted = floats.copy()
        shifted[column.rows, column.position] = [_int_if_whole(value) - least for value in values]
    return shifted


def _int_if_whole(value: Any) -> Any:
    """Return a whole number as an integer, so that subtracting from it rounds nothing."""
    return int(value) if value == int(value) else value
