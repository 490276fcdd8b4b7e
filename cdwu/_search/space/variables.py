"""The kinds of variable."""

import itertools
import math
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Set, Sized
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import as_flag
from ..._util.stored import Plain, Stored
from ..._util.types import Floats

Value: TypeAlias = str | int | float | bool | None
# As given; it is kept as pairs of a name and a tuple of values.
When: TypeAlias = Mapping[str, Any] | tuple[tuple[str, tuple[Value, ...]], ...] | None

# Up to here a float holds every whole number.
_EXACT = 2**53
MOST_VALUES = 5_000_000
CONTINUOUS, STEPPED, LISTED, UNORDERED = range(4)


class Layout(NamedTuple):
    """A variable as `_core/evolution/kinds.pxi` reads it, in the units of X."""

    kind: int
    log: bool
    low: float
    high: float
    n_values: int = 0
    # Value k is (first + k * stride) / denominator, or for a listed kind, at offset + k in a list.
    first: float = 0
    stride: float = 1
    denominator: float = 1
    offset: int = 0


@dataclass(frozen=True, repr=False)
class _Range(Stored):
    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    when: When = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "when", _as_conditions(self.when))
        object.__setattr__(self, "log", as_flag("log", self.log))
        for name in ("low", "high") if self.step is None else ("low", "high", "step"):
            object.__setattr__(self, name, self._number(name, getattr(self, name)))
        if self.low > self.high:
            raise ValueError(f"{self} has its bounds reversed; expected (low, high)")
        if math.isinf(self.high - self.low):
            raise ValueError(f"{self} has its bounds too far apart; expected a finite range")
        if self.log and self.low <= 0:
            raise ValueError(
                f"{self} cannot start at {self.low:g}, which has no logarithm; with log=True, "
                "low must be above 0"
            )
        if self.step is not None and self.step <= 0:
            raise ValueError(f"{self} must have a step above 0")

    def _number(self, name: str, value: object) -> float:
        if not _is_number(value) or not abs(value) <= np.finfo(float).max.item():  # type: ignore[arg-type]
            raise ValueError(
                f"{type(self).__name__}'s {name} must be a finite number, got {value!r}"
            )
        return float(value) + 0.0  # type: ignore[arg-type]

    def __repr__(self) -> str:
        parts = [repr(self.low), repr(self.high)]
        parts += ["log=True"] if self.log else []
        parts += [] if self.step == type(self).step else [f"step={self.step!r}"]
        return f"{type(self).__name__}({', '.join(parts)}{_shown(self.when)})"

    @property
    def labels(self) -> None:
        """None, as `X` holds the values themselves."""
        return None

    def _layout(self) -> Layout:
        if self.step is None:
            return Layout(CONTINUOUS, self.log, self.low, self.high)
        low, high, step = (_as_written(x) for x in (self.low, self.high, self.step))
        # A bound such as 3 * 0.7 may fall a rounding error short of its step.
        steps = math.floor((high - low) / step + Fraction(1, 10**9))
        last = min(float(low + steps * step), self.high)
        scale = math.lcm(low.denominator, step.denominator)
        if scale > _EXACT or max(-low, high, high - low) * scale > _EXACT:
            return Layout(STEPPED, self.log, self.low, last, steps + 1, self.low, self.step)
        # One division of whole numbers gives the float that is nearest to the decimal.
        grid = float(low * scale), float(step * scale), scale
        return Layout(STEPPED, self.log, self.low, last, steps + 1, *grid)


@dataclass(frozen=True, repr=False)
class Real(_Range, stored_as="Real"):
    """A number in a range.

    Parameters
    ----------
    low, high : float
        The finite bounds. Equal ones fix the variable.
    log : bool, default False
        Whether every decade counts the same in sampling, variation and distance. Needs `low` > 0.
    step : float, optional
        The values are then `low`, `low + step` and so on up to `high`, each as it would be typed:
        0.3, and not 0.30000000000000004.
    when : dict, optional
        The variable is idle unless each variable named here has the value, or one of the listed
        values.

    Examples
    --------
    >>> Real(1e-3, 10, log=True)
    Real(0.001, 10.0, log=True)
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.step is not None and self.step < 8 * math.ulp(max(-self.low, self.high)):
            raise ValueError(f"{self} has a step too small for a float to tell its values apart")

    def _column(self, held: Floats) -> NDArray[Any]:
        return held.copy()

    def _value(self, held: float) -> Value:
        return held


@dataclass(frozen=True, repr=False)
class Integer(_Range, stored_as="Integer"):
    """A whole number in a range.

    Parameters
    ----------
    low, high : int
        The bounds, both included, from -2**52 to 2**52.
    log : bool, default False
        Whether every decade counts the same in sampling, variation and distance. Needs `low` > 0.
    step : int, default 1
        The gap between values, counted from `low`.
    when : dict, optional
        The variable is idle unless each variable named here has the value, or one of the listed
        values.

    Examples
    --------
    >>> Integer(4, 20, step=2)
    Integer(4, 20, step=2)
    >>> Integer(3, 9, when={"cooling": "fan"})
    Integer(3, 9, when={'cooling': ['fan']})
    """

    low: int
    high: int
    _: KW_ONLY
    step: int = 1

    def __post_init__(self) -> None:
        self._number("step", self.step)
        super().__post_init__()

    def _number(self, name: str, value: Any) -> int:
        if not super()._number(name, value).is_integer() or abs(value) > _EXACT // 2:
            raise ValueError(
                f"Integer's {name} must be a whole number from -2**52 to 2**52, got {value!r}; "
                "Real takes any step"
            )
        return int(value)

    def _column(self, held: Floats) -> NDArray[Any]:
        return held.astype(np.int64)

    def _value(self, held: float) -> Value:
        return int(held)


@dataclass(frozen=True, init=False, repr=False)
class _List(Stored):
    values: tuple[Value, ...]
    when: When = None

    def __init__(self, values: Iterable[Value], *, when: When = None) -> None:
        object.__setattr__(self, "when", _as_conditions(when))
        kind = type(self).__name__
        if isinstance(values, Set) and not isinstance(values, type({}.keys())):
            raise ValueError(f"{kind} needs a list, since a set's order changes from run to run")
        if isinstance(values, str | bytes) or not isinstance(values, Iterable):
            raise ValueError(f"{kind} needs a list of values, got {values!r}")
        given = (
            values if isinstance(values, Sized) else [*itertools.islice(values, MOST_VALUES + 1)]
        )
        if len(given[: MOST_VALUES + 1] if isinstance(given, range) else given) > MOST_VALUES:
            raise ValueError(
                f"{kind} has more than {MOST_VALUES:,} values; for evenly spaced numbers, use "
                "Integer or Real with a step"
            )
        plain = tuple(_as_value(kind, value) for value in given)
        if not plain:
            raise ValueError(f"{kind} is empty; expected at least one value")
        value, count = Counter(plain).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{kind} has the value {value!r} more than once")
        object.__setattr__(self, "values", plain)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.values)!r}{_shown(self.when)})"

    @property
    def log(self) -> bool:
        return False

    @property
    def labels(self) -> tuple[Value, ...] | None:
        """The values if `X` holds their positions, and None if it holds the values themselves."""
        return self.values

    def _plain(self) -> Plain:
        return {"values": self.values, "when": self.when}

    @cached_property
    def _array(self) -> NDArray[Any]:
        kinds = {type(value) for value in self.values}
        if kinds == {bool}:
            return np.array(self.values, bool)
        if all(map(_fits_a_float, self.values)):
            return np.array(self.values, np.int64 if kinds == {int} else float)
        return np.array(self.values, object)

    def _column(self, held: Floats) -> NDArray[Any]:
        array = self._array
        return held.astype(array.dtype) if self.labels is None else array[held.astype(np.intp)]

    def _value(self, held: float) -> Value:
        return self.values[self.values.index(held) if self.labels is None else int(held)]


class Ordinal(_List, stored_as="Ordinal"):
    """One of a list whose neighbours are alike, and equally far apart.

    `X` holds the value itself if all are numbers, and otherwise its position in the list.

    Parameters
    ----------
    values : iterable of str, int, float, bool or None
        In order, with no duplicates; at most five million.
    when : dict, optional
        The variable is idle unless each variable named here has the value, or one of the listed
        values.

    Examples
    --------
    >>> Ordinal([6, 8, 10, 16]).values
    (6, 8, 10, 16)
    """

    @property
    def labels(self) -> tuple[Value, ...] | None:
        """The values if `X` holds their positions, and None if it holds the values themselves."""
        return None if self._array.dtype.kind in "if" else self.values

    def _layout(self) -> Layout:
        count = len(self.values)
        if self.labels is None:
            sizes = self._array
            return Layout(LISTED, False, sizes.min(), sizes.max(), count)
        return Layout(STEPPED, False, 0, count - 1, count)


class Choice(_List, stored_as="Choice"):
    """One of a list that has no order: any two values are 1 apart, like the ends of a range.

    `X` holds the value's position in the list.

    Parameters
    ----------
    values : iterable of str, int, float, bool or None
        With no duplicates. A set is refused, since its order changes from run to run.
    when : dict, optional
        The variable is idle unless each variable named here has the value, or one of the listed
        values.

    Examples
    --------
    >>> Choice(["steel", "brass"]).values
    ('steel', 'brass')
    """

    def _layout(self) -> Layout:
        return Layout(UNORDERED, False, 0, len(self.values) - 1, len(self.values))


Variable: TypeAlias = Real | Integer | Ordinal | Choice
KINDS: Mapping[str, type[Variable]] = {
    kind.__name__: kind for kind in (Real, Integer, Ordinal, Choice)
}


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _fits_a_float(value: Value) -> bool:
    return type(value) is float or (type(value) is int and abs(value) <= _EXACT)


def _as_value(kind: str, value: object) -> Value:
    """A value that a checkpoint and a table can hold."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int):
        return int(value)
    if isinstance(value, float) and math.isfinite(value):
        return value + 0.0
    raise ValueError(
        f"{kind} has the value {value!r}; expected text, a finite number, True, False or None. "
        "List names instead, and look the objects up in your function."
    )


def _as_conditions(when: Any) -> When:
    pairs = list(when.items()) if isinstance(when, Mapping) else when
    if pairs is None:
        return None
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], str)
        for pair in pairs
    ):
        raise ValueError(f'when must be like {{"cooling": "fan"}}, got {when!r}')
    conditions = []
    for name, values in pairs:
        is_listed = isinstance(values, Iterable) and not isinstance(values, str | bytes)
        listed = [_as_value("when", value) for value in (values if is_listed else [values])]
        if not listed:
            raise ValueError(f"when lists no value of {name!r}, so the variable is always idle")
        conditions.append((name, tuple(sorted(listed, key=repr))))
    return tuple(conditions) or None


def _shown(when: Any) -> str:
    return f", when={ {name: list(values) for name, values in when} }" if when else ""


def _as_written(number: float) -> Fraction:
    """The fraction that was probably meant: 1/10 for 0.1, and 1/3 for 1 / 3."""
    decimal = Fraction(repr(number))
    simple = decimal.limit_denominator(10_000)
    return simple if float(simple) == number else decimal
