"""Read the argument `bounds`, in each of its forms."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import as_flags, as_floats, require_finite
from ..._util.types import Floats
from .ranges import Real
from .variables import Variable


class _SciPyBounds(Protocol):
    lb: Any
    ub: Any


_Entry: TypeAlias = Variable | Sequence[float]
Bounds: TypeAlias = ArrayLike | _SciPyBounds | Mapping[str, _Entry] | Sequence[_Entry]


def declares_variables(bounds: object) -> bool:
    """Return whether `bounds` has names or variables in it, and not only (low, high) pairs."""
    if isinstance(bounds, Mapping):
        return True
    return isinstance(bounds, list | tuple) and any(isinstance(each, Variable) for each in bounds)


def as_variables(bounds: Any) -> tuple[tuple[str, ...] | None, tuple[Variable, ...]]:
    """Return the names, or None if there are none, and the variables."""
    if not isinstance(bounds, Mapping):
        return None, tuple(_as_variable(number, entry) for number, entry in enumerate(bounds))
    if not bounds:
        raise ValueError("bounds is empty; expected at least one variable")
    for name in bounds:
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"bounds has the name {name!r}; expected text that is not blank")
    variables = tuple(_as_variable(name, entry) for name, entry in bounds.items())
    return tuple(map(str, bounds)), variables


def _as_variable(name: str | int, entry: Any) -> Variable:
    """Return a variable as it is, and a (low, high) pair as a `Real`."""
    if isinstance(entry, Variable):
        return entry
    pair = entry
    if isinstance(entry, np.ndarray):
        pair = entry.tolist()
    is_pair = isinstance(pair, list | tuple) and len(pair) == 2
    if not is_pair or any(isinstance(end, str | bool) for end in pair):
        raise ValueError(
            f"variable {name!r} is {entry!r}; expected a (low, high) pair or cdwu's Real or "
            "Integer, or for a list of values, cdwu's Ordinal or Choice"
        )
    try:
        return Real(*pair)
    except ValueError as error:
        raise ValueError(f"variable {name!r}: {error}") from None


def as_box(bounds: Any, integrality: ArrayLike | None) -> Floats:
    """Return plain bounds as the rows low, high and integral (1 or 0), shape (3, n_var).

    The bounds of a whole number are moved inward to whole numbers.
    """
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = as_floats("bounds", bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise ValueError(
            f"bounds must be one (low, high) pair for each variable, got shape {pairs.shape}"
        )
    require_finite("bounds", pairs)
    if integrality is None:
        integrality = False
    is_integral = as_flags("integrality", integrality, len(pairs), "variable")
    given_low, given_high = pairs.T
    # Adding 0.0 turns -0.0 into 0.0.
    low = np.where(is_integral, np.ceil(given_low), given_low) + 0.0
    high = np.where(is_integral, np.floor(given_high), given_high) + 0.0
    with np.errstate(over="ignore"):
        faults = {
            "are reversed; expected (low, high)": given_low > given_high,
            "hold no whole number, which integrality asks for": low > high,
            "are too far apart; expected a finite range": np.isinf(high - low),
        }
    for fault, has_fault in faults.items():
        if has_fault.any():
            j = has_fault.argmax()
            raise ValueError(
                f"bounds ({given_low[j]:g}, {given_high[j]:g}) of variable {j} {fault}"
            )
    return np.array([low, high, is_integral], dtype=float)
