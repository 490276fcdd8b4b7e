"""Read designs that a user gives with names or text: a dictionary, a table, or rows."""

import difflib
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from ..._util.types import Floats
from .cells import TypedColumn, expected_among, first_few
from .columns import Slot


def named_columns(argument: str, given: Any, optional: Container[str]) -> Mapping[Any, Any] | None:
    """Return the columns of a dictionary, a table or a list of dictionaries; else None.

    In a list of dictionaries, only the `optional` keys may be missing from some rows.
    """
    if isinstance(given, Mapping):
        return given
    if isinstance(given, list | tuple) and given and all(hasattr(row, "keys") for row in given):
        return _columns_of_records(argument, given, optional)
    return {key: given[key] for key in _headers_of(given) if isinstance(key, str)} or None


def _columns_of_records(
    argument: str, rows: Sequence[Any], optional: Container[str]
) -> dict[Any, list[Any]]:
    # A row may be a pandas Series, which iterates over its values.
    keys = dict.fromkeys(key for row in rows for key in row.keys())  # noqa: SIM118
    for number, row in enumerate(rows):
        for key in keys:
            if key not in row and key not in optional:
                raise ValueError(f"{argument} has no {key!r} in row {number}, as others do")
    return {key: [row.get(key, np.nan) for row in rows] for key in keys}


def _headers_of(table: Any) -> Any:
    """Return the headers of an Arrow table, a data frame, a Series or a structured array."""
    if hasattr(table, "column_names"):
        return table.column_names
    if hasattr(table, "columns") and not callable(table.columns):
        return table.columns
    if hasattr(table, "keys"):
        return table.keys()
    dtype = getattr(table, "dtype", None)
    return getattr(dtype, "names", None) or ()


def by_variable(argument: str, columns: Mapping[Any, Any], slots: Sequence[Slot]) -> dict[Any, Any]:
    """Return the columns, with those that a table has for one variable joined under its name."""
    joined = dict(columns)
    for slot in slots:
        if slot.name in columns:
            continue
        headers = slot.variable._table_headers(slot.name)
        if not any(header in columns for header in headers):
            continue
        own = in_order(argument, columns, headers, exact=False)
        own = [each.cells() if isinstance(each, TypedColumn) else each for each in own]
        cells = [np.asarray(column, object) for column in own]
        shapes = [column.shape for column in cells]
        _shared_length(argument, dict(zip(headers, shapes, strict=True)))
        joined[slot.name] = np.stack(np.broadcast_arrays(*cells), axis=-1)
        for header in headers:
            del joined[header]
    return joined


def in_order(
    argument: str, columns: Mapping[Any, Any], names: Sequence[str], exact: bool
) -> list[Any]:
    """Return the column of each name. With `exact`, there may be no others."""
    others = [str(key) for key in columns if key not in names]
    for name in names:
        if name in columns:
            continue
        alike = difflib.get_close_matches(name, others, 1)
        hint = f"it has {first_few(list(columns))}"
        if alike:
            hint = f"is {alike[0]!r} a misspelling?"
        raise ValueError(f"{argument} lacks the variable {name!r}; {hint}")
    if exact and others:
        hint = expected_among(others[0], names)
        raise ValueError(f"{argument} has {others[0]!r}, which is not a variable; {hint}")
    return [columns[name] for name in names]


def columns_of_rows_with_text(given: Any, n_variables: int) -> list[Any] | None:
    """Return the columns of rows such as [[0.5, "steel"]], which have a cell for each variable.

    For numbers alone, or another shape, return None.
    """
    if isinstance(given, np.ndarray) and given.dtype.kind not in "OU":
        return None
    try:
        rows = np.atleast_2d(np.asarray(given, object))
    except ValueError:
        return None
    has_text = any(cell is None or isinstance(cell, str) for cell in rows.flat)
    if has_text and rows.shape[1:] == (n_variables,):
        return list(rows.T)
    return None


def from_columns(
    argument: str, columns: Sequence[Any], slots: Sequence[Slot], *, may_be_gone: bool = False
) -> Floats:
    """Return designs as X holds them, from a column for each variable.

    A single value stands for a whole column. With `may_be_gone`, an unknown label is no error.
    """
    held = []
    shapes = {}
    for column, slot in zip(columns, slots, strict=True):
        variable = slot.variable
        read = variable._read_known if may_be_gone else variable._read
        values = read(argument, slot.name, column)
        held.append(values)
        # Without the axis of a wide value: (n,) for a column, and () for a single value.
        shapes[slot.name] = values.shape[: values.ndim - len(slot.variable._shape)]
    n_designs = _shared_length(argument, shapes)
    X = np.empty((n_designs, slots[-1].columns.stop))
    for values, slot in zip(held, slots, strict=True):
        X[:, slot.selector] = values
    return X


def _shared_length(argument: str, shapes: Mapping[str, tuple[int, ...]]) -> int:
    """Return the length that the named columns must share, or 1 if all are single values."""
    lengths = {shape[0]: name for name, shape in shapes.items() if shape}
    if len(lengths) > 1:
        counts = " and ".join(f"{count} for {name!r}" for count, name in lengths.items())
        raise ValueError(f"{argument} must have as many values for each variable, got {counts}")
    return next(iter(lengths), 1)
