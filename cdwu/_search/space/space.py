"""The set of all possible designs.

X is a float matrix with a design in each row. A variable owns one or more adjacent columns of it,
so a space has two kinds of attribute:

for each column
    `box`, `layouts`, `kinds`, `column_headers`, `owners` and `is_continuous`; `n_var` counts them.
for each variable
    `names`, `headers`, `variables`, `slots`, `plans` and `table_headers`.
"""

import dataclasses
import math
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core import kernels
from ..._util.checks import as_floats, as_matrix, as_table
from ..._util.names import numbered
from ..._util.stored import Plain, Stored
from ..._util.types import Columns, Flags, Floats, Indices
from .axes import SearchAxes
from .bounds import Bounds, as_box, as_variables, declares_variables
from .columns import (
    Slot,
    box_of,
    combined_operators,
    core_operators,
    kinds_of,
    layouts_of,
    slots_of,
)
from .conditions import Condition, conditions_of, idle_in
from .counting import count_designs, list_designs
from .layout import CONTINUOUS, Layout
from .operators import BoxOperators, CombinedOperators, Kinds, Operators
from .plans.plan import Plan
from .ranges import LARGEST_INTEGER, Integer, Real, within_bounds
from .reading import by_variable, columns_of_rows_with_text, from_columns, in_order, named_columns
from .variables import KINDS, Variable

# A substream that breeding does not use.
_FOR_IDLE_VALUES = 99


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Space(Stored, stored_as="Space"):
    """Variables side by side: it makes, checks and translates whole designs. See `Space.of`."""

    # The rows low, high and integral (1 or 0), shape (3, n_var), in X's units.
    box: Floats
    names: tuple[str, ...] | None = None
    # None for plain bounds, of which the box says everything. They may have thousands of columns,
    # so designs are sampled and bred without an object for each.
    declared: tuple[Variable, ...] | None = None

    @classmethod
    def of(cls, bounds: "Bounds | Space", integrality: ArrayLike | None = None) -> "Space":
        """Return the checked space that a user's `bounds` and `integrality` describe."""
        if not isinstance(bounds, Space) and not declares_variables(bounds):
            return cls(as_box(bounds, integrality))
        if integrality is not None and np.any(integrality):
            raise ValueError(
                "integrality goes with a list of (low, high) pairs; here, use cdwu.Integer"
            )
        if isinstance(bounds, Space):
            return bounds
        names, variables = as_variables(bounds)
        space = cls(box=box_of(variables), names=names, declared=variables)
        space.conditions  # noqa: B018 (reading them checks them)
        space._require_distinct_headers()
        return space

    def _require_distinct_headers(self) -> None:
        """Refuse a name that another variable gives to a column of a table, such as "blend.a"."""
        counts: Counter[str] = Counter()
        for name, headers in self.table_headers.items():
            counts.update({name, *headers})
        header, count = counts.most_common(1)[0]
        if count > 1:
            raise ValueError(f"two variables would have the column {header!r}; rename one")

    # Storage and comparison.

    def fields(self) -> dict[str, Any]:
        """Return what `from_fields` needs, in JSON's types."""
        if self.declared is None:
            return {"box": self.box.tolist()}
        names = None if self.names is None else list(self.names)
        variables = [{"kind": each._kind, **each._plain()} for each in self.declared]
        return {"names": names, "variables": variables}

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Space":
        """Return the space whose `fields` these are."""
        if "box" in fields:
            low, high, is_integral = fields["box"]
            return cls.of(np.column_stack([low, high]), is_integral)
        variables = []
        for stored in fields["variables"]:
            state = dict(stored)
            kind = KINDS[state.pop("kind")]
            variables.append(kind._from_plain(state))
        if fields["names"] is None:
            return cls.of(variables)
        return cls.of(dict(zip(fields["names"], variables, strict=True)))

    def _plain(self) -> Plain:
        return self.fields()

    @classmethod
    def _from_plain(cls, state: Plain) -> "Space":
        return cls.from_fields(state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Space):
            return NotImplemented
        if self.declared is None and other.declared is None:
            return np.array_equal(self.box, other.box)
        return self.names == other.names and self.variables == other.variables

    def __hash__(self) -> int:
        return hash((self.names, self.n_var))

    def __repr__(self) -> str:
        return f"Space({dict(zip(self.headers, self.variables, strict=True))})"

    # For each variable.

    @cached_property
    def headers(self) -> tuple[str, ...]:
        """The names, or x1, x2 and so on."""
        if self.declared is None:
            return numbered("x", self.n_var)
        return self.names or numbered("x", len(self.declared))

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        """The declared variables, or those that plain bounds stand for."""
        if self.declared is not None:
            return self.declared
        variables: list[Variable] = []
        for low, high, is_integral in self.box.T.tolist():
            if is_integral and max(-low, high) <= LARGEST_INTEGER:
                variables.append(Integer(low, high))
            else:
                variables.append(Real(low, high))
        return tuple(variables)

    @cached_property
    def slots(self) -> list[Slot]:
        """Each variable with its header and its columns of X."""
        return slots_of(self.headers, self.variables)

    @cached_property
    def plans(self) -> list[Slot]:
        """The slots of the orders, subsets and mixtures."""
        if self.declared is None:
            return []
        return [slot for slot in self.slots if isinstance(slot.variable, Plan)]

    @cached_property
    def all_table_headers(self) -> tuple[str, ...]:
        """The headers of the variables' columns in a table, where a mixture has several."""
        return tuple(header for headers in self.table_headers.values() for header in headers)

    @cached_property
    def table_headers(self) -> dict[str, tuple[str, ...]]:
        """The headers of each variable's columns in `shown`, by the variable's own header."""
        return {slot.name: slot.variable._table_headers(slot.name) for slot in self.slots}

    @cached_property
    def conditions(self) -> list[Condition]:
        """What the variables' `when` says, with a switch's own conditions first."""
        return [] if self.declared is None else conditions_of(self.slots)

    # For each column of X.

    @property
    def n_var(self) -> int:
        """The number of columns."""
        return int(self.box.shape[1])

    @cached_property
    def column_headers(self) -> tuple[str, ...]:
        """A header for each column."""
        if self.declared is None:
            return self.headers
        return tuple(header for slot in self.slots for header in slot.variable._headers(slot.name))

    @cached_property
    def owners(self) -> Indices:
        """The number of the variable that each column belongs to."""
        if self.declared is None:
            return np.arange(self.n_var)
        widths = [slot.columns.stop - slot.columns.start for slot in self.slots]
        return np.repeat(np.arange(len(widths)), widths)

    @cached_property
    def layouts(self) -> list[Layout]:
        """The kind and the bounds of each column."""
        return layouts_of(self.variables)

    @cached_property
    def is_continuous(self) -> Flags:
        """Whether each column takes any number in its range, as a `Real` with no step does."""
        return np.array([layout.kind == CONTINUOUS for layout in self.layouts])

    @cached_property
    def kinds(self) -> Kinds | None:
        """The columns as the core reads them, or None if the box says everything."""
        return None if self.declared is None else kinds_of(self.declared)

    # Making designs.

    @cached_property
    def operators(self) -> Operators:
        """What samples, varies, snaps and measures whole designs, with no regard to `when`."""
        if self.declared is None:
            return BoxOperators(self.box, rounding=0.0)
        return combined_operators(self.slots) or core_operators(self.box, self.layouts, self.kinds)

    @cached_property
    def has_own_operators(self) -> bool:
        """Whether some variable has operators of its own, as its columns depend on each other."""
        return isinstance(self.operators, CombinedOperators)

    @cached_property
    def search_axes(self) -> SearchAxes:
        """The axes along which differential moves and scouts work."""
        if self.declared is None:
            return SearchAxes(self.box, kinds=None)
        return SearchAxes.of(self.box, self.slots, self.kinds)

    @cached_property
    def n_ordered_axes(self) -> int:
        """How many of those have an order, and more than one value."""
        return self.search_axes.n_ordered()

    def drawn(self, stream: int, n: int) -> Floats:
        """Return `n` random designs in which the idle variables have random values too."""
        return self.operators.sample(stream, n)

    def sample(self, stream: int, n: int) -> Floats:
        """Return `n` random designs."""
        return self._with_idle_values_reset(self.drawn(stream, n))

    def children(
        self, X: Floats, parents: Indices, stream: int, threads: int, fine_share: float = 0.0
    ) -> Floats:
        """Return two children for each two consecutive rows of `X` that `parents` names.

        With the chance `fine_share`, a child is instead a fine move from its parent: half of the
        time a small step in one variable, and otherwise a shift by part of the difference between
        two parents. A variable with operators of its own decides that for itself.
        """
        if self.conditions:
            # Otherwise a variable that wakes up would always start from its lowest value.
            fresh = self.drawn(kernels.substream(stream, _FOR_IDLE_VALUES), len(X))
            X = np.where(self.idle(X), fresh, X)
            children = self.operators.children(X, parents, stream, threads, fine_share)
            return self._with_idle_values_reset(children)
        if self.kinds is None:
            # What the operators would do, without their call in each generation.
            return kernels.breed(self.box, X, parents, stream, threads, fine_share)
        return self.operators.children(X, parents, stream, threads, fine_share)

    def nearest(self, designs: Floats) -> Floats:
        """Return the designs with each value moved to the nearest that its variable can take."""
        return self.operators.nearest(designs)

    def has(self, X: Floats) -> Flags:
        """Return which of the designs have only values that their variables can take."""
        return np.asarray(self.operators.is_allowed(X, self.nearest(X)).all(axis=1))

    def idle(self, X: Floats) -> Flags:
        """Return which of the values are idle, in the shape of `X`."""
        return idle_in(X, self.conditions)

    def canonical(self, X: Floats) -> Floats:
        """Return the one form of designs in which each column has a value that it may take.

        An idle variable is set to its lowest value, so that it makes no design new. Columns that
        depend on each other are snapped, as they may have been put together one by one.
        """
        if self.has_own_operators:
            X = self.nearest(X)
        return self._with_idle_values_reset(X)

    def _with_idle_values_reset(self, X: Floats) -> Floats:
        if not self.conditions:
            return X
        return np.where(self.idle(X), self._idle_design, X)

    @cached_property
    def _idle_design(self) -> Floats:
        """The values of idle variables, shape (n_var,). The model gets them, so they are valid."""
        lowest = self.box[:1]
        if self.has_own_operators:
            lowest = self.nearest(lowest)
        return lowest.ravel()

    @cached_property
    def n_designs(self) -> int | float:
        """How many different designs there are; infinite if a variable is continuous."""
        has_real_range = (self.box[0] < self.box[1]) & (self.box[2] == 0)
        if self.kinds is None and has_real_range.any():
            return math.inf
        return count_designs(self.slots, self.conditions, self._idle_design)

    def all_designs(self) -> Floats:
        """Return every design of a finite space, with the last variable changing fastest."""
        if self.n_designs == math.inf:
            raise ValueError("a space with a continuous variable has no list of designs")
        every_variable = set(range(len(self.slots)))
        return list_designs(self.slots, self.conditions, self._idle_design, every_variable)

    # From X to the model and to tables.

    def columns(self, X: Floats) -> dict[str, NDArray[Any]]:
        """Return a new array for each variable, of the values that a vectorised model gets."""
        if self.declared is None:
            return dict(zip(self.headers, X.T.copy(), strict=True))
        return {slot.name: slot.variable._batch(X[:, slot.selector]) for slot in self.slots}

    def values(self, x: Floats) -> dict[str, Any]:
        """Return each variable's value in one design, in Python's own types."""
        held = x.tolist()
        if self.declared is None:
            return dict(zip(self.headers, held, strict=True))
        return {slot.name: slot.variable._single(held[slot.selector]) for slot in self.slots}

    def shown(self, X: Floats) -> Columns:
        """Return the variables' columns of a table, each of shape (n,).

        An idle value is missing: NaN among numbers, and otherwise None.
        """
        if self.declared is None:
            return self.columns(X)
        idle = self.idle(X)
        table = {}
        for slot in self.slots:
            columns = slot.variable._table_columns(X[:, slot.selector])
            for header, column in zip(self.table_headers[slot.name], columns, strict=True):
                if slot.variable.when:
                    missing: Any = np.nan if column.dtype.kind in "if" else None
                    column = np.where(idle[:, slot.columns.start], missing, column)
                table[header] = column
        return table

    # From what a user gives to X.

    def as_designs(self, name: str, value: Any, *, exact: bool = False) -> Floats:
        """Return a checked copy of the designs that a user gave as the argument `name`.

        An array of numbers is read as `X` holds designs. Anything with names or text is read as
        the model or a table has them. Columns that are not variables are ignored, unless `exact`.
        An idle value may be missing.
        """
        designs, _ = self.read_designs(name, value, exact=exact)
        return self.checked_designs(name, designs)

    def read_designs(
        self, name: str, value: Any, *, exact: bool, may_be_gone: bool = False
    ) -> tuple[Floats, bool]:
        """Return a user's designs unchecked, and whether they had names or text.

        With `may_be_gone`, a label that its variable lacks gets a position that is not allowed.
        """
        columns = self._given_columns(name, value, exact)
        if columns is not None:
            designs = from_columns(name, columns, self.slots, may_be_gone=may_be_gone)
        elif self.names is None:
            designs = as_matrix(name, np.atleast_2d(as_floats(name, value)))
        else:
            # NaN passes here: it may be idle, or else the error below names its variable.
            designs = as_table(name, np.atleast_2d(as_floats(name, value)))
        if designs.shape[1] != self.n_var:
            each = "variable" if self.n_var == len(self.headers) else "column of X"
            raise ValueError(
                f"{name} must have one column for each {each} ({self.n_var}), "
                f"got shape {np.shape(value)}"
            )
        return self._with_idle_values_reset(designs), columns is not None

    def checked_designs(self, name: str, designs: Floats, unless: Flags | None = None) -> Floats:
        """Return a copy of what `read_designs` gave, if each value is allowed or in `unless`."""
        nearest = self.nearest(designs)
        is_allowed = self.operators.is_allowed(designs, nearest)
        if unless is not None:
            is_allowed = is_allowed | unless
        if not is_allowed.all():
            row, column = np.argwhere(~is_allowed)[0]
            raise ValueError(f"{name} has {self._fault(designs, row, column)}")
        return designs.copy() if self.declared is None else nearest

    def _given_columns(self, name: str, value: Any, exact: bool) -> list[Any] | None:
        """Return what was given for each variable, or None if `value` is to be read as X."""
        may_be_idle = [self.headers[condition.variable] for condition in self.conditions]
        optional = set(may_be_idle)
        for header in may_be_idle:
            optional.update(self.table_headers[header])
        columns = named_columns(name, value, optional)
        if columns is not None and self.declared is not None:
            columns = by_variable(name, columns, self.slots)
        if self.names is None and not isinstance(value, dict | list | tuple):
            # Without names, a table of the right width is an array, whatever its headers.
            is_array = self.declared is None and np.shape(value)[-1:] == (self.n_var,)
            if is_array or "x1" not in (columns or ()):
                columns = None
        if columns is not None:
            all_missing = dict.fromkeys(may_be_idle, np.nan)
            return in_order(name, {**all_missing, **columns}, self.headers, exact)
        if self.declared is None:
            return None
        return columns_of_rows_with_text(value, len(self.declared))

    def _fault(self, designs: Floats, row: int, column: int) -> str:
        """Return the words for a value that is not allowed: what it is, where, and what may be."""
        slot = self.slots[self.owners[column]]
        given = slot.variable._described(designs[row, slot.columns])
        if self.names is None:
            place = f"at row {row}, column {slot.columns.start}"
        else:
            place = f"for {slot.name!r} in row {row}"
        if self.declared is None:
            # The box knows of whole numbers that are too large for an `Integer`.
            expected = within_bounds(*self.box[:, column])
        else:
            expected = slot.variable._expected()
        return f"{given} {place}; expected {expected}"
