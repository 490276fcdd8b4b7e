"""Read what a user gives for the variables: `bounds`, and designs, in each of their forms."""

import difflib
import math
from collections.abc import Container, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import as_flags, as_floats, is_missing, require_finite
from ..._util.types import Floats
from .variables import Real, Value, Variable


class _SciPyBounds(Protocol):
    lb: Any
    ub: Any


_Entry: TypeAlias = Variable | Sequence[float]
Bounds: TypeAlias = ArrayLike | _SciPyBounds | Mapping[str, _Entry] | Sequence[_Entry]


def has_kinds(bounds: object) -> bool:
    return isinstance(bounds, Mapping) or (
        isinstance(bounds, list | tuple) and any(isinstance(entry, Variable) for entry in bounds)
    )


def as_variables(bounds: Any) -> tuple[tuple[str, ...] | None, tuple[Variable, ...]]:
    """The names, if there are any, and the variables."""
    if not isinstance(bounds, Mapping):
        return None, tuple(_as_variable(j, entry) for j, entry in enumerate(bounds))
    if not bounds:
        raise ValueError("bounds is empty; expected at least one variable")
    for name in bounds:
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"bounds has the name {name!r}; expected text that is not blank")
    return tuple(map(str, bounds)), tuple(_as_variable(*item) for item in bounds.items())


def _as_variable(name: str | int, entry: Any) -> Variable:
    if isinstance(entry, Variable):
        return entry
    pair = entry.tolist() if isinstance(entry, np.ndarray) else entry
    if (
        not isinstance(pair, list | tuple)
        or len(pair) != 2
        or any(isinstance(end, str | bool) for end in pair)
    ):
        raise ValueError(
            f"variable {name!r} is {entry!r}; expected a (low, high) pair or cdwu's Real or "
            "Integer, or for a list of values, cdwu's Ordinal or Choice"
        )
    try:
        return Real(*pair)
    except ValueError as error:
        raise ValueError(f"variable {name!r}: {error}") from None


def as_box(bounds: Any, integrality: ArrayLike | None) -> Floats:
    """The rows low, high and integral (1 or 0), with a column for each variable."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = as_floats("bounds", bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise ValueError(
            f"bounds must be one (low, high) pair for each variable, got shape {pairs.shape}"
        )
    require_finite("bounds", pairs)
    flags = False if integrality is None else integrality
    integral = as_flags("integrality", flags, len(pairs), "variable")
    low = np.where(integral, np.ceil(pairs[:, 0]), pairs[:, 0]) + 0.0
    high = np.where(integral, np.floor(pairs[:, 1]), pairs[:, 1]) + 0.0
    with np.errstate(over="ignore"):
        faults = {
            "are reversed; expected (low, high)": pairs[:, 0] > pairs[:, 1],
            "hold no whole number, which integrality asks for": low > high,
            "are too far apart; expected a finite range": np.isinf(high - low),
        }
    for fault, where in faults.items():
        if where.any():
            j = where.argmax()
            raise ValueError(f"bounds ({pairs[j, 0]:g}, {pairs[j, 1]:g}) of variable {j} {fault}")
    return np.array([low, high, integral], dtype=float)


def named_columns(
    argument: str, value: Any, optional: Container[str] = ()
) -> Mapping[Any, Any] | None:
    """The columns of a dictionary, a table or a list of dictionaries; None for anything else."""
    if isinstance(value, Mapping):
        return value
    if isinstance(value, list | tuple) and value and all(hasattr(row, "keys") for row in value):
        keys = dict.fromkeys(key for row in value for key in row.keys())  # noqa: SIM118
        for number, row in enumerate(value):
            if missing := [key for key in keys if key not in row and key not in optional]:
                raise ValueError(f"{argument} has no {missing[0]!r} in row {number}, as others do")
        return {key: [row.get(key, np.nan) for row in value] for key in keys}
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
            if variable.when and is_missing(cell):
                held[row] = np.nan
                continue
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
