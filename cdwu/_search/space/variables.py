"""What every kind of variable provides.

A variable owns one or more adjacent columns of X, the float matrix with a design in each row. Its
value has three forms:

held
    Its columns of X. For n designs the shape is (n, *variable._shape): (n,) for a `Scalar`, and
    (n, width) for any other variable.
the model's
    What the user's function gets, such as "steel" where X holds 0.
the table's
    One or more columns of a data frame or a file, each with a header.

To add a kind, derive a frozen dataclass from `Variable`, with a `stored_as` name and a `when`
field. `tests/space/test_wide_variable.py` has a whole example.
"""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._util.legend import Entry
from ..._util.stored import Plain, Stored
from ..._util.types import Flags, Floats
from .cells import Value, read_rows_of_numbers, read_single_values
from .layout import CONTINUOUS, Layout
from .operators import Operators

# A user gives a mapping. A variable keeps it as pairs of a name and values, which can be hashed.
When: TypeAlias = Mapping[str, Any] | tuple[tuple[str, tuple[Value, ...]], ...] | None

# The most numbers of a value that an error shows.
_MOST_SHOWN = 12

# Each kind of variable, by the name that files know it by.
KINDS: dict[str, type["Variable"]] = {}


class Variable(Stored, ABC):
    """A part of a design, which owns its columns, sampling, variation, distance and wording.

    The methods are private because users do not derive from this class. They are the interface
    between a variable and its `Space`. The defaults suit a row of numbers that the model gets as
    X holds it.
    """

    # The conditions under which it is active, as `as_conditions` returns them.
    when: When = None
    # Whether it is on a logarithmic scale.
    log: bool = False

    def __init_subclass__(cls, stored_as: str | None = None) -> None:
        super().__init_subclass__(stored_as)
        if stored_as is not None:
            KINDS[stored_as] = cls

    # Its columns of X.

    @abstractmethod
    def _layouts(self) -> list[Layout]:
        """Return the kind and the bounds of each of its columns."""

    @property
    def _shape(self) -> tuple[int, ...]:
        """The shape of one held value."""
        return (len(self._layouts()),)

    def _headers(self, name: str) -> tuple[str, ...]:
        """Return a header for each of its columns, given the variable's name."""
        return tuple(f"{name}.{number + 1}" for number in range(len(self._layouts())))

    @property
    def _is_integral(self) -> bool:
        """Whether its columns hold whole numbers by their nature, such as counts or positions."""
        return False

    @property
    def _is_continuous(self) -> bool:
        """Whether any of its columns takes every number in a range."""
        return any(layout.kind == CONTINUOUS for layout in self._layouts())

    @property
    def _is_plain(self) -> bool:
        """Whether its bounds and `_is_integral` say all about it, as for a (low, high) pair."""
        return False

    # Sampling, variation and distance.

    @abstractmethod
    def _operators(self) -> Operators | None:
        """Return what samples, varies, snaps and measures its columns.

        None leaves that to the core, which treats each column alone, as its layout says. All such
        columns of a space then take one call of a kernel.
        """

    @property
    def _has_axes(self) -> bool:
        """Whether differential moves and scouts may change its columns, which are then snapped."""
        return self._operators() is None

    def _listed_values(self) -> Sequence[Value]:
        """Return the values of its column of the kind `LISTED`, if it has one."""
        return ()

    # Its values.

    @abstractmethod
    def _n_values(self) -> int | float:
        """Return how many different values it has; `math.inf` if there is no end to them."""

    def _all_values(self) -> Floats:
        """Return every value once, as held. Only a variable with few values is asked."""
        raise NotImplementedError(f"{self} has no list of its values")

    @property
    def labels(self) -> tuple[Value, ...] | None:
        """The values if `X` holds their positions, and None if it holds the values themselves."""
        return None

    @property
    def _can_switch(self) -> bool:
        """Whether another variable's `when` may name it. Only one of a single column can be."""
        return False

    def _held_for(self, value: Value) -> float | None:
        """Return what a switch holds when it has this value, or None if it never has."""
        return None

    # What the model gets.

    def _batch(self, held: Floats) -> NDArray[Any]:
        """Return a new array of the values that a vectorised model gets for these designs."""
        return held.copy()

    def _single(self, held: Any) -> Any:
        """Return one design's value in Python's own types. `held` is a float or a list of them."""
        return held

    # Tables, and what a user gives.

    def _table_headers(self, name: str) -> tuple[str, ...]:
        """Return the header of each column that it has in a table."""
        return self._headers(name)

    def _table_columns(self, held: Floats) -> list[NDArray[Any]]:
        """Return a new array of shape (n,) for each of `_table_headers`."""
        return list(held.T.copy())

    def _legend_entries(self, headers: Sequence[str]) -> list[Entry]:
        """Return what a table's legend says of each of its columns, which have these headers."""
        return [Entry("in", header) for header in headers]

    def _read(self, argument: str, name: str, given: Any) -> Floats:
        """Return as held one value, or a value for each design, that a user gave.

        `given` is in the model's form, or else has the table's columns side by side. A missing
        value becomes NaN if the variable may be idle. What cannot be read raises a ValueError that
        names the `argument` and the variable's `name`. Bounds and steps are checked later.
        """
        return read_rows_of_numbers(argument, name, given, self._shape[0], bool(self.when))

    def _read_known(self, argument: str, name: str, given: Any) -> Floats:
        """Do as `_read`, but hold a label that it lacks as some number that is not allowed."""
        return self._read(argument, name, given)

    def _described(self, held: Floats) -> str:
        """Return the words for one value, (width,), in the error that it is not allowed."""
        numbers = ", ".join(repr(x).removesuffix(".0") for x in held[:_MOST_SHOWN].tolist())
        if len(held) > _MOST_SHOWN:
            numbers += ", ..."
        return f"[{numbers}]" if self._shape else numbers

    @abstractmethod
    def _expected(self) -> str:
        """Return the words after "expected" in the error for a value that it cannot take."""

    # What was really made. `held` is (n, width) here.

    def _may_stray(self, held: Floats) -> Flags:
        """Return which numbers could have been made, whether or not it has them."""
        return np.zeros(held.shape, bool)

    def _excess(self, held: Floats) -> Floats | float:
        """Return how far each such value breaks its rules, other than its columns' bounds."""
        return 0.0

    # Storage.

    @property
    def _kind(self) -> str:
        """The name of its kind in a file."""
        return self._stored_as or type(self).__name__

    def _plain(self) -> Plain:
        """Return the constructor's arguments, in types that JSON can hold."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}


class Scalar(Variable):
    """A variable of one column, which the core samples, varies and measures by its layout."""

    @abstractmethod
    def _layout(self) -> Layout:
        """Return the kind and the bounds of its column."""

    def _layouts(self) -> list[Layout]:
        return [self._layout()]

    @property
    def _shape(self) -> tuple[int, ...]:
        return ()

    def _headers(self, name: str) -> tuple[str, ...]:
        return (name,)

    def _operators(self) -> None:
        return None

    @property
    def _can_switch(self) -> bool:
        return not self._is_continuous

    def _table_columns(self, held: Floats) -> list[NDArray[Any]]:
        return [self._batch(held)]

    def _read(self, argument: str, name: str, given: Any) -> Floats:
        return read_single_values(argument, name, given, self.labels, bool(self.when))

    def _read_known(self, argument: str, name: str, given: Any) -> Floats:
        labels = self.labels
        may_be_gone = labels is not None
        return read_single_values(
            argument, name, given, labels, bool(self.when), may_be_gone=may_be_gone
        )


def as_value(owner: str, value: object) -> Value:
    """Return a listed value in a type that a checkpoint and a table can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        # The text itself, whatever a subclass such as an enum would print.
        return str.__str__(value)
    if isinstance(value, int):
        return int(value)
    if isinstance(value, float) and math.isfinite(value):
        # Adding 0.0 turns -0.0 into 0.0.
        return value + 0.0
    raise ValueError(
        f"{owner} has the value {value!r}; expected text, a finite number, True, False or None. "
        "List names instead, and look the objects up in your function."
    )


def as_conditions(when: Any) -> When:
    """Return a checked `when` as pairs of a name and its sorted values; None if there are none."""
    if when is None:
        return None
    pairs = when
    if isinstance(when, Mapping):
        pairs = list(when.items())
    if not isinstance(pairs, list | tuple) or not all(map(_is_named_pair, pairs)):
        raise ValueError(f'when must be like {{"cooling": "fan"}}, got {when!r}')
    conditions = []
    for name, given in pairs:
        if isinstance(given, str | bytes) or not isinstance(given, Iterable):
            given = [given]
        values = [as_value("when", value) for value in given]
        if not values:
            raise ValueError(f"when lists no value of {name!r}, so the variable is always idle")
        conditions.append((name, tuple(sorted(values, key=repr))))
    return tuple(conditions) or None


def _is_named_pair(pair: object) -> bool:
    return isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], str)


def when_in_repr(when: Any) -> str:
    """Return the `when` argument as it ends a variable's repr, or "" if there is none."""
    if not when:
        return ""
    conditions = {name: list(values) for name, values in when}
    return f", when={conditions}"
