"""Check users' arguments and convert them to what the core reads. Nothing here alters its input."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import kernels
from .large_integers import in_exact_order
from .types import Flags, Floats, Indices
from .wording import argument

MOST_ROWS = 2_000_000_000
_FLOAT = np.dtype(np.float64)


def as_floats(name: str, value: ArrayLike) -> Floats:
    """A C-ordered float64 array, which may be the argument itself."""
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.flags.carray:
        return value
    try:
        array: Any = np.asarray(value)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.ndim and len(array) > MOST_ROWS:
        raise ValueError(f"{name} has {len(array):,} rows; at most {MOST_ROWS:,} are supported")
    if array.dtype.kind not in "fiubO" or value is None:
        raise ValueError(f"{name} must hold real numbers, got {_describe(value, array)}")
    if array.dtype == object:
        array = np.where(np.vectorize(_is_pandas_na, [bool])(array), np.nan, array)
    if array.dtype is not _FLOAT or not (array.flags.c_contiguous and array.flags.aligned):
        try:
            array = np.require(array, _FLOAT, ["C", "A"])
        except (ValueError, TypeError, OverflowError) as error:
            raise ValueError(f"{name} must hold real numbers: {error}") from error
    if array is not value and isinstance(value, np.ndarray) and np.ma.is_masked(value):
        array = np.ascontiguousarray(np.where(np.ma.getmaskarray(value), np.nan, array))
    checked: Floats = array
    return checked


def is_missing(value: object) -> bool:
    """None, NaN, an empty cell, or pandas' NA."""
    if isinstance(value, float | str):
        return value != value or value == ""
    return value is None or _is_pandas_na(value)


def _is_pandas_na(value: object) -> bool:
    return type(value).__name__ == "NAType"


def _describe(value: object, array: Any) -> str:
    return "None" if value is None else "text" if array.dtype.kind in "US" else str(array.dtype)


def require_finite(name: str, array: Floats, *, allow_infinite: bool = False) -> None:
    position = kernels.first_non_finite(array, allow_infinite)
    if position < 0:
        return
    value = array.flat[position]
    place = f"position {position}"
    if array.ndim == 2:
        place = "row {}, column {}".format(*divmod(position, array.shape[1]))
    expected = "numbers" if allow_infinite else "finite numbers"
    raise ValueError(
        f"{name} has {'NaN' if math.isnan(value) else value} at {place}; expected {expected}"
    )


def as_table(name: str, value: ArrayLike) -> Floats:
    """Two-dimensional with at least one column; the values are not checked."""
    array = as_floats(name, value)
    if array.ndim != 2 or array.shape[1] == 0:
        raise ValueError(
            f"{name} must be two-dimensional, one row for each design and at least one column; "
            f"got shape {array.shape}"
        )
    return array


def as_matrix(name: str, value: ArrayLike, *, allow_infinite: bool = False) -> Floats:
    array = as_table(name, value)
    require_finite(name, array, allow_infinite=allow_infinite)
    return array


def as_objectives(name: str, value: ArrayLike) -> Floats:
    """As `as_table`, but whole numbers that would be rounded into ties keep their order."""
    return in_exact_order(value, as_table(name, value))


def as_vector(
    name: str, value: ArrayLike, size: int | None, each: str, *, finite: bool = True
) -> Floats:
    array = as_floats(name, value)
    if array.ndim != 1 or size not in (None, len(array)):
        count = "" if size is None else f" ({size})"
        raise ValueError(
            f"{name} must have one value for each {each}{count}, got shape {array.shape}"
        )
    if finite:
        require_finite(name, array)
    return array


def as_count(name: str, value: object, least: int, most: int | None = None) -> int:
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or (count := int(value)) < least:  # type: ignore[call-overload]
        raise ValueError(
            f"{argument(name)} must be a whole number of at least {least}, got {value!r}"
        )
    if most is not None and count > most:
        raise ValueError(f"{argument(name)} must be at most {most:,}, got {count:,}")
    return int(count)


def as_pick_count(k: object, n_rows: int) -> int:
    count = as_count("k", k, 0)
    if count > n_rows:
        raise ValueError(f"k must be at most the number of rows ({n_rows}), got {count}")
    return count


def as_number(name: str, value: object, least: float, most: float = math.inf) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not least <= float(value) <= most
    ):
        expected = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise ValueError(f"{argument(name)} must be a number {expected}, got {value!r}")
    return float(value)


def as_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def as_flags(name: str, value: ArrayLike, size: int | None, each: str) -> Flags:
    """One flag or one for each of `size` things. With no size, a single flag stays 0-d."""
    array = as_floats(name, value)
    if array.ndim > 1 or (array.ndim == 1 and size not in (None, len(array))):
        count = "" if size is None else f" ({size})"
        raise ValueError(
            f"{name} must be one flag, or one for each {each}{count}; got shape {array.shape}"
        )
    if not ((array == 0) | (array == 1)).all():
        raise ValueError(f"{name} must hold True or False, got {value!r}")
    return np.array(array if size is None else np.broadcast_to(array, size), dtype=bool)


def objective_signs(maximize: ArrayLike, n_obj: int) -> Floats | None:
    """-1 for each maximised objective and 1 for the others; None if all are minimised."""
    if maximize is False:
        return None
    flags = as_flags("maximize", maximize, n_obj, "objective")
    return np.where(flags, -1.0, 1.0) if flags.any() else None


def with_signs(F: Floats, signs: Floats | None) -> Floats:
    return F if signs is None else F * signs


def as_first_picks(name: str, value: ArrayLike | None, n_rows: int, k: int) -> Indices:
    rows = np.atleast_1d(np.asarray([] if value is None else value))
    if rows.size == 0:
        return np.empty(0, np.intp)
    if rows.ndim != 1 or rows.dtype.kind not in "iu":
        raise ValueError(f"{name} must be a list of row numbers, got {value!r}")
    if (stray := rows[(rows < 0) | (rows >= n_rows)]).size:
        raise ValueError(f"{name} has row {stray[0]}; expected rows from 0 to {n_rows - 1}")
    if len(np.unique(rows)) < len(rows):
        raise ValueError(f"{name} names a row twice; expected different rows")
    if len(rows) > k:
        raise ValueError(f"{name} has {len(rows)} rows; expected at most k ({k})")
    return np.array(rows, dtype=np.intp)


def as_threads(n_threads: object) -> int:
    """The core's thread request, in which 0 asks for the default."""
    return 0 if n_threads is None else min(as_count("n_threads", n_threads, 1), 1 << 16)
