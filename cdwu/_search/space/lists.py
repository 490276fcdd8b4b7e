"""Variables that are one of a list of values: `Ordinal` and `Choice`."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence, Set, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util.delimited import cell_text
from ..._util.legend import Entry
from ..._util.types import Floats
from .cells import Value
from .layout import LISTED, STEPPED, UNORDERED, Layout
from .ranges import LARGEST_EXACT
from .variables import Scalar, When, as_conditions, as_value, when_in_repr

_MOST_VALUES = 5_000_000
# A set that does keep its order.
_DICTIONARY_KEYS: type = type({}.keys())


@dataclass(frozen=True, init=False, repr=False)
class _List(Scalar):
    """What `Ordinal` and `Choice` share."""

    values: tuple[Value, ...]
    when: When = None

    def __init__(self, values: Iterable[Value], *, when: When = None) -> None:
        object.__setattr__(self, "when", as_conditions(when))
        object.__setattr__(self, "values", as_values(type(self).__name__, values))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.values)!r}{when_in_repr(self.when)})"

    @property
    def labels(self) -> tuple[Value, ...] | None:
        """The values if `X` holds their positions, and None if it holds the values themselves."""
        return self.values

    @cached_property
    def _array(self) -> NDArray[Any]:
        """The values, as flags or numbers if they all are, and otherwise as objects."""
        return as_array(self.values)

    @property
    def _is_integral(self) -> bool:
        return self.labels is not None

    def _n_values(self) -> int:
        return len(self.values)

    def _all_values(self) -> Floats:
        if self.labels is None:
            return np.array(self.values, float)
        return np.arange(len(self.values), dtype=float)

    def _held_for(self, value: Value) -> float | None:
        if value not in self.values:
            return None
        if self.labels is None:
            return float(value)  # type: ignore[arg-type]
        return self.values.index(value)

    def _batch(self, held: Floats) -> NDArray[Any]:
        if self.labels is None:
            return held.astype(self._array.dtype)
        return self._array[held.astype(np.intp)]

    def _single(self, held: float) -> Value:
        if self.labels is None:
            # The listed value has the type that the user gave it.
            return self.values[self.values.index(held)]
        return self.values[int(held)]

    def _expected(self) -> str:
        if self.labels is None:
            return f"a value of {self}"
        return f"the position, from 0 to {len(self.values) - 1:g}, of a value in {self}"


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

    Attributes
    ----------
    values : tuple
        The values, in Python's own types.
    labels : tuple or None
        The values if `X` holds their positions, and None if it holds the values themselves.

    Raises
    ------
    ValueError
        If `values` is a set or a single text, is empty or too long, or has a value twice, a number
        that is not finite or an object of another type; or if `when` does not map names to values.

    See Also
    --------
    Choice : One of a list that has no order.

    Examples
    --------
    >>> Ordinal([6, 8, 10, 16]).values
    (6, 8, 10, 16)
    >>> Ordinal(["rough", "fine", "mirror"]).labels
    ('rough', 'fine', 'mirror')
    """

    @property
    def labels(self) -> tuple[Value, ...] | None:
        """The values if `X` holds their positions, and None if it holds the values themselves."""
        return None if self._array.dtype.kind in "if" else self.values

    def _layout(self) -> Layout:
        count = len(self.values)
        if self.labels is None:
            sizes = self._array
            return Layout(kind=LISTED, log=False, low=sizes.min(), high=sizes.max(), n_values=count)
        return Layout(kind=STEPPED, log=False, low=0, high=count - 1, n_values=count)

    def _listed_values(self) -> Sequence[Value]:
        return self.values if self.labels is None else ()

    def _legend_entries(self, headers: Sequence[str]) -> list[Entry]:
        return [Entry("ordinal", headers[0], order=[cell_text(value) for value in self.values])]


class Choice(_List, stored_as="Choice"):
    """One of a list that has no order: any two values are 1 apart, like the ends of a range.

    `X` holds the value's position in the list.

    Parameters
    ----------
    values : iterable of str, int, float, bool or None
        With no duplicates; at most five million. A set is refused, since its order changes from
        run to run.
    when : dict, optional
        The variable is idle unless each variable named here has the value, or one of the listed
        values.

    Attributes
    ----------
    values, labels : tuple
        The values, in Python's own types.

    Raises
    ------
    ValueError
        If `values` is a set or a single text, is empty or too long, or has a value twice, a number
        that is not finite or an object of another type; or if `when` does not map names to values.

    See Also
    --------
    Ordinal : One of a list whose neighbours are alike.

    Examples
    --------
    >>> Choice(["steel", "brass"]).values
    ('steel', 'brass')
    >>> Choice(["axial", "radial"], when={"cooling": "fan"})
    Choice(['axial', 'radial'], when={'cooling': ['fan']})
    """

    def _layout(self) -> Layout:
        count = len(self.values)
        return Layout(kind=UNORDERED, log=False, low=0, high=count - 1, n_values=count)

    def _legend_entries(self, headers: Sequence[str]) -> list[Entry]:
        return [Entry("choice", headers[0])]


def as_values(kind: str, given: Any, most: int = _MOST_VALUES) -> tuple[Value, ...]:
    """Return the checked values of a variable of this `kind`."""
    if isinstance(given, Set) and not isinstance(given, _DICTIONARY_KEYS):
        raise ValueError(f"{kind} needs a list, since a set's order changes from run to run")
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise ValueError(f"{kind} needs a list of values, got {given!r}")
    # An iterator may never end, and a range may be too long for `len`.
    if not isinstance(given, Sized):
        given = list(itertools.islice(given, most + 1))
    elif isinstance(given, range):
        given = given[: most + 1]
    if len(given) > most:
        advice = ""
        if most == _MOST_VALUES:
            advice = "; for evenly spaced numbers, use Integer or Real with a step"
        raise ValueError(f"{kind} has more than {most:,} values{advice}")
    values = tuple(as_value(kind, value) for value in given)
    if not values:
        raise ValueError(f"{kind} is empty; expected at least one value")
    commonest, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{kind} has the value {commonest!r} more than once")
    return values


def as_array(values: Sequence[Value]) -> NDArray[Any]:
    """Return the values as flags or numbers if they all are, and otherwise as objects."""
    types = {type(value) for value in values}
    if types == {bool}:
        return np.array(values, bool)
    if all(map(_fits_a_float, values)):
        return np.array(values, np.int64 if types == {int} else float)
    return np.array(values, object)


def _fits_a_float(value: Value) -> bool:
    return type(value) is float or (type(value) is int and abs(value) <= LARGEST_EXACT)
