"""Read designs that a user gives by name, or with the values that the function sees."""

import difflib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._util.types import Floats
from .variables import Value, Variable


def named_columns(argument: str, value: Any) -> Mapping[Any, Any] | None:
    """The columns of a dictionary, a table or a list of dictionaries; None for anything else."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, list | tuple) and value and all(hasattr(row, "keys") for row in value):
        keys = dict.fromkeys(key for row in value for key in row.keys())  # noqa: SIM118
        for number, row in enumerate(value):
            if missing := [key for key in keys if key not in row]:
                raise ValueError(f"{argument} has no {missing[0]!r} in row {number}, as others do")
        return {key: [row[key] for row in value] for key in keys}
    if hasattr(value, "column_names"):
        headers = value.column_names
    elif hasattr(value, "columns") and not callable(value.columns):
        headers = value.columns
    elif hasattr(value, "keys"):
        headers = value.keys()
    else:
        headers = getattr(getattr(value, "dtype", None), "names", None) or ()
    return {key: value[key] for key in headers if isinstance(key, str)} or None


def in_order(
    argument: str, columns: Mapping[Any, Any], names: Sequence[str], exact: bool
) -> list[Any]:
    """A column for each name. With `exact`, there may be no others."""
    others = [str(key) for key in columns if key not in names]
    for name in names:
        if name not in columns:
            alike = difflib.get_close_matches(name, others, 1)
            hint = f"is {alike[0]!r} a misspelling?" if alike else f"it has {_some(list(columns))}"
            raise ValueError(f"{argument} lacks the variable {name!r}; {hint}")
    if exact and others:
        raise ValueError(
            f"{argument} has {others[0]!r}, which is not a variable; {_expected(others[0], names)}"
        )
    return [columns[name] for name in names]


def columns_of_rows_with_text(value: Any, n_var: int) -> list[Any] | None:
    """The columns of rows such as [[0.5, "steel"]]; None for numbers alone, or another shape."""
    if isinstance(value, np.ndarray) and value.dtype.kind not in "OU":
        return None
    try:
        rows = np.atleast_2d(np.asarray(value, object))
    except ValueError:
        return None
    has_text = any(cell is None or isinstance(cell, str) for cell in rows.flat)
    return list(rows.T) if has_text and rows.shape[1:] == (n_var,) else None


def from_columns(
    argument: str, columns: list[Any], names: Sequence[str], variables: Sequence[Variable]
) -> Floats:
    """Designs as `X` holds them. A single value stands for a whole column."""
    held = [_as_held(argument, *each) for each in zip(columns, names, variables, strict=True)]
    lengths = {len(column): name for column, name in zip(held, names, strict=True) if column.ndim}
    if len(lengths) > 1:
        counts = " and ".join(f"{count} for {name!r}" for count, name in lengths.items())
        raise ValueError(f"{argument} must have as many values for each variable, got {counts}")
    return np.column_stack(np.broadcast_arrays(*held))


def _as_held(argument: str, column: Any, name: str, variable: Variable) -> Floats:
    labels = variable.labels
    try:
        cells = np.asarray(column, float if labels is None else object)
    except (TypeError, ValueError, OverflowError):
        cells = np.asarray(column, object)
    if cells.ndim > 1:
        raise ValueError(
            f"{argument} must have one value of {name!r} for each design, got shape {cells.shape}"
        )
    if cells.dtype == float:
        return cells
    # A text file loses the values' types.
    places: dict[Value, int] = {str(label): k for k, label in enumerate(labels or ())}
    places |= {label: k for k, label in enumerate(labels or ())}
    held = np.empty(cells.size)
    for row, cell in enumerate(cells.flat):
        try:
            held[row] = float(cell) if labels is None else places[_as_label(cell, places)]
        except (KeyError, TypeError, ValueError, OverflowError):
            hint = "expected a number" if labels is None else _expected(cell, labels)
            raise ValueError(f"{argument} has {cell!r} for {name!r} in row {row}; {hint}") from None
    return held.reshape(cells.shape)


def _as_label(cell: Any, places: Mapping[Value, int]) -> Any:
    if cell in places:
        return cell
    # pandas writes None as NaN, and reads a column of text such as "304" as numbers.
    return None if isinstance(cell, float) and math.isnan(cell) else str(cell)


def _expected(given: object, known: Sequence[Value]) -> str:
    alike = difflib.get_close_matches(str(given), [x for x in known if isinstance(x, str)], 1)
    return f"did you mean {alike[0]!r}?" if alike else f"expected one of {_some(known)}"


def _some(values: Sequence[object]) -> str:
    return ", ".join(map(repr, values[:12])) + (", ..." if len(values) > 12 else "") or "none"
