"""Check users' arguments and convert them to what the core reads. Nothing here alters its input.

`name` is the argument's name for a message. Each check raises a ValueError.
"""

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
# Far more than any machine has, and small enough for the core's integers.
_MOST_THREADS = 1 << 16
_FLOAT = np.dtype(np.float64)
# Floats, integers, booleans, and objects, which may turn out to be numbers.
_NUMERIC_KINDS = "fiubO"


def as_floats(name: str, value: ArrayLike) -> Floats:
    """Return a C-ordered float64 array, which may be the argument itself.

    pandas' NA and a masked array's masked values become NaN.
    """
    if type(value) is np.ndarray and value.dtype is _FLOAT and value.flags.carray:
        return value
    try:
        array: Any = np.asarray(value)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.ndim and len(array) > MOST_ROWS:
        raise ValueError(f"{name} has {len(array):,} rows; at most {MOST_ROWS:,} are supported")
    if array.dtype.kind not in _NUMERIC_KINDS or value is None:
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
    """Return whether a value is None, NaN, an empty cell, or pandas' NA."""
    if isinstance(value, float):
        return math.isnan(value)
    if isinstance(value, str):
        return value == ""
    return value is None or _is_pandas_na(value)


def _is_pandas_na(value: object) -> bool:
    return type(value).__name__ == "NAType"


def _describe(value: object, array: Any) -> str:
    """Return a word for what an argument holds instead of real numbers."""
    if value is None:
        return "None"
    if array.dtype.kind in "US":
        return "text"
    return str(array.dtype)


def require_finite(name: str, array: Floats, *, allow_infinite: bool = False) -> None:
    """Refuse NaN, and infinities unless they are allowed, and say where the first one is."""
    position = kernels.first_non_finite(array, allow_infinite)
    if position < 0:
        return
    value = array.flat[position]
    found = "NaN" if math.isnan(value) else value
    place = f"position {position}"
    if array.ndim == 2:
        row, column = divmod(position, array.shape[1])
        place = f"row {row}, column {column}"
    expected = "numbers" if allow_infinite else "finite numbers"
    raise ValueError(f"{name} has {found} at {place}; expected {expected}")


def as_table(name: str, value: ArrayLike) -> Floats:
    """Return floats (n, m) with at least one column. The values are not checked."""
    array = as_floats(name, value)
    if array.ndim != 2 or array.shape[1] == 0:
        raise ValueError(
            f"{name} must be two-dimensional, one row for each design and at least one column; "
            f"got shape {array.shape}"
        )
    return array


def as_matrix(name: str, value: ArrayLike, *, allow_infinite: bool = False) -> Floats:
    """Return floats (n, m) with no NaN, and no infinity unless that is allowed."""
    array = as_table(name, value)
    require_finite(name, array, allow_infinite=allow_infinite)
    return array


def as_objectives(name: str, value: ArrayLike) -> Floats:
    """Return floats (n, m), in which whole numbers that would round into ties keep their order."""
    return in_exact_order(value, as_table(name, value))


def as_vector(
    name: str, value: ArrayLike, size: int | None, each: str, *, finite: bool = True
) -> Floats:
    """Return floats (size,), one for `each` thing. A `size` of None allows any length."""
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
    """Return a whole number from `least` to `most`. It may be given as a float, such as 1e5."""
    count = _whole_number(value)
    if count is None or count < least:
        raise ValueError(
            f"{argument(name)} must be a whole number of at least {least}, got {value!r}"
        )
    if most is not None and count > most:
        raise ValueError(f"{argument(name)} must be at most {most:,}, got {count:,}")
    return count


def _whole_number(value: object) -> int | None:
    """Return the value as an integer, or None if it is no whole number. A flag is none."""
    if isinstance(value, bool):
        return None
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return None


def as_pick_count(k: object, n_rows: int) -> int:
    """Return `k`, the number of rows to pick out of `n_rows`."""
    count = as_count("k", k, 0)
    if count > n_rows:
        raise ValueError(f"k must be at most the number of rows ({n_rows}), got {count}")
    return count


def as_number(name: str, value: object, least: float, most: float = math.inf) -> float:
    """Return a real number from `least` to `most`. Neither NaN nor a flag is one."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if least <= number <= most:
            return number
    expected = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
    raise ValueError(f"{argument(name)} must be a number {expected}, got {value!r}")


def as_flag(name: str, value: object) -> bool:
    """Return True or False, given as Python's or NumPy's and as nothing else."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def as_flags(name: str, value: ArrayLike, size: int | None, each: str) -> Flags:
    """Return flags (size,), given as one for all or as one for `each` thing.

    With no size, a single flag stays 0-d.
    """
    array = as_floats(name, value)
    if array.ndim > 1 or (array.ndim == 1 and size not in (None, len(array))):
        count = "" if size is None else f" ({size})"
        raise ValueError(
            f"{name} must be one flag, or one for each {each}{count}; got shape {array.shape}"
        )
    if not ((array == 0) | (array == 1)).all():
        raise ValueError(f"{name} must hold True or False, got {value!r}")
    if size is not None:
        array = np.broadcast_to(array, size)
    return np.array(array, dtype=bool)


def objective_signs(maximize: ArrayLike, n_obj: int) -> Floats | None:
    """Return -1 for each maximised objective and 1 for the others; None if all are minimised."""
    if maximize is False:
        return None
    flags = as_flags("maximize", maximize, n_obj, "objective")
    if not flags.any():
        return None
    return np.where(flags, -1.0, 1.0)


def with_signs(F: Floats, signs: Floats | None) -> Floats:
    """Return objectives with the maximised ones negated, which also turns them back."""
    return F if signs is None else F * signs


def as_first_picks(name: str, value: ArrayLike | None, n_rows: int, k: int) -> Indices:
    """Return the rows that a selection must start with: at most `k` different row numbers."""
    rows = np.atleast_1d(np.asarray([] if value is None else value))
    if rows.size == 0:
        return np.empty(0, np.intp)
    if rows.ndim != 1 or rows.dtype.kind not in "iu":
        raise ValueError(f"{name} must be a list of row numbers, got {value!r}")
    stray = rows[(rows < 0) | (rows >= n_rows)]
    if stray.size:
        raise ValueError(f"{name} has row {stray[0]}; expected rows from 0 to {n_rows - 1}")
    if len(np.unique(rows)) < len(rows):
        raise ValueError(f"{name} names a row twice; expected different rows")
    if len(rows) > k:
        raise ValueError(f"{name} has {len(rows)} rows; expected at most k ({k})")
    return np.array(rows, dtype=np.intp)


def as_threads(n_threads: object) -> int:
    """Return the core's thread request, in which 0 asks for the default."""
    if n_threads is None:
        return 0
    return min(as_count("n_threads", n_threads, 1), _MOST_THREADS)
