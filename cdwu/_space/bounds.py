"""Read the argument `bounds`, in each of its forms."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import as_flags, as_floats, require_finite
from .._util.types import Floats
from .variables import Real, Variable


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
