"""Variables that are a number in a range: `Real` and `Integer`."""

import math
import numbers
import sys
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import as_flag
from ..._util.legend import Entry
from ..._util.types import Flags, Floats
from .cells import Value
from .layout import CONTINUOUS, STEPPED, Layout
from .operators import ROUNDING
from .variables import Scalar, When, as_conditions, when_in_repr

# Up to here a float holds every whole number.
LARGEST_EXACT = 2**53
# Half of that, so that the difference of two values is exact too.
LARGEST_INTEGER = 2**52
# A bound such as 3 * 0.7 may fall a rounding error short of its step: up to this share of a step.
_SHORTFALL = Fraction(1, 10**9)
# The least step of a Real, in gaps between the floats at its larger bound.
_LEAST_STEP_IN_ULPS = 8
# The largest denominator of a fraction that a user may have typed, such as 1 / 3.
_LARGEST_TYPED_DENOMINATOR = 10_000


@dataclass(frozen=True, repr=False)
class _Range(Scalar):
    """What `Real` and `Integer` share."""

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    when: When = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "when", as_conditions(self.when))
        object.__setattr__(self, "log", as_flag("log", self.log))
        object.__setattr__(self, "low", self._as_number("low", self.low))
        object.__setattr__(self, "high", self._as_number("high", self.high))
        if self.step is not None:
            object.__setattr__(self, "step", self._as_number("step", self.step))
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

    def _as_number(self, name: str, value: Any) -> float:
        """Return the constructor's argument `name`, checked, in the type that is kept."""
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        # Unlike math.isfinite, a comparison takes an int that is too large for a float.
        if not is_number or not abs(value) <= sys.float_info.max:
            raise ValueError(
                f"{type(self).__name__}'s {name} must be a finite number, got {value!r}"
            )
        # Adding 0.0 turns -0.0 into 0.0.
        return float(value) + 0.0

    def __repr__(self) -> str:
        arguments = f"{self.low!r}, {self.high!r}"
        if self.log:
            arguments += ", log=True"
        if not self._has_default_step:
            arguments += f", step={self.step!r}"
        return f"{type(self).__name__}({arguments}{when_in_repr(self.when)})"

    @property
    def _has_default_step(self) -> bool:
        return self.step == type(self).step

    @property
    def _is_plain(self) -> bool:
        return not self.log and self._has_default_step

    def _layout(self) -> Layout:
        if self.step is None:
            return Layout(kind=CONTINUOUS, log=self.log, low=self.low, high=self.high)
        return self._stepped_layout

    @cached_property
    def _stepped_layout(self) -> Layout:
        """The layout of a range that has a step. It is kept, as exact fractions are slow."""
        assert self.step is not None
        low = as_typed(self.low)
        high = as_typed(self.high)
        step = as_typed(self.step)
        n_steps = math.floor((high - low) / step + _SHORTFALL)
        layout = Layout(
            kind=STEPPED,
            log=self.log,
            low=self.low,
            high=min(float(low + n_steps * step), self.high),
            n_values=n_steps + 1,
            first=self.low,
            stride=self.step,
        )
        scale = math.lcm(low.denominator, step.denominator)
        if scale > LARGEST_EXACT or max(-low, high, high - low) * scale > LARGEST_EXACT:
            return layout
        # One division of whole numbers gives the float that is nearest to the decimal.
        return layout._replace(
            first=float(low * scale), stride=float(step * scale), denominator=scale
        )

    def _n_values(self) -> int | float:
        if self.step is not None:
            return self._layout().n_values
        return math.inf if self.low < self.high else 1

    def _all_values(self) -> Floats:
        if self.step is None:
            return np.array([self.low])
        layout = self._layout()
        values = (layout.first + np.arange(layout.n_values) * layout.stride) / layout.denominator
        return np.clip(values, layout.low, layout.high)

    def _held_for(self, value: Value) -> float | None:
        if not isinstance(value, int | float):
            return None
        layout = self._layout()
        n_steps = round((value * layout.denominator - layout.first) / layout.stride)
        on_step = (layout.first + n_steps * layout.stride) / layout.denominator
        if 0 <= n_steps < layout.n_values and np.isclose(on_step, value, rtol=ROUNDING, atol=0):
            return min(on_step, layout.high)
        return None

    def _legend_entries(self, headers: Sequence[str]) -> list[Entry]:
        return [Entry("log" if self.log else "in", headers[0])]

    def _may_stray(self, held: Floats) -> Flags:
        """Return the finite numbers that are whole, and above 0, where that is due."""
        is_number = np.isfinite(held) & ((held > 0) | (not self.log))
        is_whole_enough = (held == np.rint(held)) | (not self._is_integral)
        return np.asarray(is_number & is_whole_enough)

    def _expected(self) -> str:
        if self._is_plain:
            return within_bounds(self.low, self.high, self._is_integral)
        return f"a value of {self}"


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

    Raises
    ------
    ValueError
        If a bound is not a finite number, or the bounds are reversed or too far apart for a
        float; if `log` is set and `low` is not above 0; if `step` is not above 0, or too small
        for a float to tell the values apart; or if `when` does not map names to values.

    See Also
    --------
    Integer : A whole number in a range.
    Ordinal : One of a list of sizes that are not evenly spaced.

    Examples
    --------
    >>> Real(1e-3, 10, log=True)
    Real(0.001, 10.0, log=True)
    >>> Real(0, 2, step=0.05, when={"cooling": "fan"})
    Real(0.0, 2.0, step=0.05, when={'cooling': ['fan']})
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.step is None:
            return
        if self.step < _LEAST_STEP_IN_ULPS * math.ulp(max(-self.low, self.high)):
            raise ValueError(f"{self} has a step too small for a float to tell its values apart")


@dataclass(frozen=True, repr=False)
class Integer(_Range, stored_as="Integer"):
    """A whole number in a range.

    In a named space the model gets an `int`, or an array of `int64` if it is vectorised.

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

    Raises
    ------
    ValueError
        If a bound or `step` is not a whole number from -2**52 to 2**52; if the bounds are
        reversed; if `log` is set and `low` is not above 0; if `step` is not above 0; or if `when`
        does not map names to values.

    See Also
    --------
    Real : A number in a range, with any step or none.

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
        # A range may have None for its step, but an Integer may not.
        self._as_number("step", self.step)
        super().__post_init__()

    def _as_number(self, name: str, value: Any) -> int:
        if not super()._as_number(name, value).is_integer() or abs(value) > LARGEST_INTEGER:
            raise ValueError(
                f"Integer's {name} must be a whole number from -2**52 to 2**52, got {value!r}; "
                "Real takes any step"
            )
        return int(value)

    @property
    def _is_integral(self) -> bool:
        return True

    def _batch(self, held: Floats) -> NDArray[Any]:
        return held.astype(np.int64)

    def _single(self, held: float) -> int:
        return int(held)


def within_bounds(low: float, high: float, is_integral: bool) -> str:
    """Return the words for what a (low, high) pair allows."""
    kind = "a whole number" if is_integral else "a value"
    return f"{kind} within the bounds ({low:g}, {high:g})"


def as_typed(number: float) -> Fraction:
    """Return the fraction that was probably meant: 1/10 for 0.1, and 1/3 for 1 / 3."""
    decimal = Fraction(repr(number))
    simple = decimal.limit_denominator(_LARGEST_TYPED_DENOMINATOR)
    return simple if float(simple) == number else decimal
