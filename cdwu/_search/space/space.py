"""The set of all possible designs."""

import dataclasses
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core import kernels
from ..._util.checks import as_floats, as_matrix, as_table
from ..._util.stored import Plain, Stored
from ..._util.types import Flags, Floats, Indices
from .conditions import Condition, conditions_of, idle_in
from .reading import (
    Bounds,
    as_box,
    as_variables,
    columns_of_rows_with_text,
    from_columns,
    has_kinds,
    in_order,
    named_columns,
)
from .variables import (
    CONTINUOUS,
    KINDS,
    LISTED,
    Integer,
    Layout,
    Ordinal,
    Real,
    Value,
    Variable,
)

# How far a given value may be from its step or listed size, as a share of its magnitude or step.
_ROUNDING = 1e-12
# The most combinations of switches that are gone through to count the designs.
_MOST_COUNTED = 1 << 16
# A substream that breeding does not use.
_FOR_IDLE_VALUES = 99


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Space(Stored, stored_as="Space"):
    # The rows low, high and integral (1 or 0), with a column for each variable, in X's units.
    box: Floats
    names: tuple[str, ...] | None = None
    # None for plain bounds, of which the box says everything.
    declared: tuple[Variable, ...] | None = None

    @classmethod
    def of(cls, bounds: "Bounds | Space", integrality: ArrayLike | None = None) -> "Space":
        if not isinstance(bounds, Space) and not has_kinds(bounds):
            return cls(as_box(bounds, integrality))
        if integrality is not None and np.any(integrality):
            raise ValueError(
                "integrality goes with a list of (low, high) pairs; here, use cdwu.Integer"
            )
        if isinstance(bounds, Space):
            return bounds
        names, variables = as_variables(bounds)
        layouts = [variable._layout() for variable in variables]
        integral = [isinstance(v, Integer) or v.labels is not None for v in variables]
        box = [[each.low for each in layouts], [each.high for each in layouts], integral]
        space = cls(np.array(box, float), names, variables)
        space.conditions  # noqa: B018 (it checks them)
        return space

    def fields(self) -> dict[str, Any]:
        """What `from_fields` needs, in JSON's types."""
        if self.declared is None:
            return {"box": self.box.tolist()}
        variables = [{"kind": type(v).__name__, **dataclasses.asdict(v)} for v in self.declared]
        return {"names": self.names and list(self.names), "variables": variables}

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> "Space":
        if "box" in fields:
            low, high, integral = fields["box"]
            return cls.of(np.column_stack([low, high]), integral)
        settings = [dict(each) for each in fields["variables"]]
        variables = [KINDS[each.pop("kind")](**each) for each in settings]
        names = fields["names"]
        return cls.of(variables if names is None else dict(zip(names, variables, strict=True)))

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
        return (self.names, self.variables) == (other.names, other.variables)

    def __hash__(self) -> int:
        return hash((self.names, self.n_var))

    def __repr__(self) -> str:
        return f"Space({dict(zip(self.headers, self.variables, strict=True))})"

    @property
    def n_var(self) -> int:
        return int(self.box.shape[1])

    @cached_property
    def headers(self) -> tuple[str, ...]:
        """The names, or x1, x2 and so on."""
        return self.names or tuple(f"x{j + 1}" for j in range(self.n_var))

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return self.declared or tuple(
            Integer(low, high) if integral and max(-low, high) <= 2**52 else Real(low, high)
            for low, high, integral in self.box.T.tolist()
        )

    @cached_property
    def layouts(self) -> list[Layout]:
        return [variable._layout() for variable in self.variables]

    @cached_property
    def kinds(self) -> tuple[Floats, Floats] | None:
        """The table and the listed values for the core, unless the box says everything."""
        if self.declared is None or all(map(_is_plain, self.declared)):
            return None
        table, listed = [], list[Value]()
        for variable, layout in zip(self.declared, self.layouts, strict=True):
            table.append(layout._replace(offset=len(listed)))
            if isinstance(variable, Ordinal) and layout.kind == LISTED:
                listed += variable.values
        return np.array(table, float), np.array(listed, float)

    @cached_property
    def conditions(self) -> list[Condition]:
        return conditions_of(self.headers, self.declared) if self.declared else []

    def idle(self, X: Floats) -> Flags:
        """Which of the values are idle."""
        return idle_in(X, self.conditions)

    def canonical(self, X: Floats) -> Floats:
        """With each idle value at its variable's lowest, so that it makes no design new."""
        return np.where(self.idle(X), self.box[0], X) if self.conditions else X

    def sample(self, stream: int, n: int) -> Floats:
        return self.canonical(self._drawn(stream, n))

    def _drawn(self, stream: int, n: int) -> Floats:
        if self.kinds is None:
            return kernels.sample(self.box, stream, n)
        return kernels.sample_kinds(*self.kinds, stream, n)

    def children(
        self, X: Floats, parents: Indices, stream: int, threads: int, fine_share: float = 0.0
    ) -> Floats:
        """Two children for each two consecutive rows of `X` that `parents` names. With the chance
        `fine_share`, a child is instead a fine move from its parent: half of the time a small step
        in one variable, and otherwise a shift by part of the difference between two parents."""
        if self.conditions:
            # Otherwise a variable that wakes up would always start from its lowest value.
            X = np.where(
                self.idle(X), self._drawn(kernels.substream(stream, _FOR_IDLE_VALUES), len(X)), X
            )
        if self.kinds is None:
            children = kernels.breed(self.box, X, parents, stream, threads, fine_share)
        else:
            children = kernels.breed_kinds(*self.kinds, X, parents, stream, fine_share)
        return self.canonical(children) if self.conditions else children

    @cached_property
    def n_designs(self) -> int | float:
        """How many different designs there are; infinite if a variable is continuous."""
        low, high, integral = self.box
        if self.kinds is None and ((low < high) & (integral == 0)).any():
            return math.inf
        if any(each.kind == CONTINUOUS and each.low < each.high for each in self.layouts):
            return math.inf
        counts = [max(1, each.n_values) for each in self.layouts]
        switches = {each.switch for each in self.conditions}
        if not switches or math.prod(counts[j] for j in switches) > _MOST_COUNTED:
            # Too many is safe: a run then ends when it finds no new design.
            return math.prod(counts)
        factors = np.array([1 if j in switches else n for j, n in enumerate(counts)], object)
        return int(np.where(self.idle(self._listed(switches)), 1, factors).prod(axis=1).sum())

    def all_designs(self) -> Floats:
        """Every design of a finite space, with the last variable changing fastest."""
        if self.n_designs == math.inf:
            raise ValueError("a space with a continuous variable has no list of designs")
        return self._listed(set(range(self.n_var)))

    def _listed(self, varied: set[int]) -> Floats:
        """Every combination of these variables' values, where they are active."""
        conditional = dict.fromkeys(each.variable for each in self.conditions)
        designs = self.box[:1]
        for j in [
            *sorted(varied.difference(conditional)),
            *filter(varied.__contains__, conditional),
        ]:
            variable, each = self.variables[j], self.layouts[j]
            if isinstance(variable, Ordinal) and each.kind == LISTED:
                values = np.array(variable.values, float)
            else:
                values = (each.first + np.arange(each.n_values) * each.stride) / each.denominator
                values = np.clip(values, each.low, each.high) if len(values) else self.box[:1, j]
            is_idle = self.idle(designs)[:, j]
            active = np.repeat(designs[~is_idle], len(values), axis=0)
            active[:, j] = np.tile(values, len(active) // len(values))
            designs = np.concatenate([designs[is_idle], active])
        return designs

    def shown(self, X: Floats) -> dict[str, NDArray[Any]]:
        """`columns`, in which an idle value is missing: NaN among numbers, and otherwise None."""
        columns, idle = self.columns(X), self.idle(X)
        for j in {each.variable for each in self.conditions}:
            column = columns[self.headers[j]]
            missing: Any = np.nan if column.dtype.kind in "if" else None
            columns[self.headers[j]] = np.where(idle[:, j], missing, column)
        return columns

    def columns(self, X: Floats) -> dict[str, NDArray[Any]]:
        """A new array for each variable, of the values that the function sees."""
        if self.declared is None:
            return dict(zip(self.headers, X.T.copy(), strict=True))
        each = zip(self.headers, self.declared, X.T, strict=True)
        return {name: variable._column(held) for name, variable, held in each}

    def values(self, x: Floats) -> dict[str, Value]:
        """One design, in Python's own types."""
        if self.declared is None:
            return dict(zip(self.headers, x.tolist(), strict=True))
        each = zip(self.headers, self.declared, x.tolist(), strict=True)
        return {name: variable._value(held) for name, variable, held in each}

    def as_designs(self, name: str, value: Any, *, exact: bool = False) -> Floats:
        """A checked copy of the designs that a user gave as the argument `name`.

        An array of numbers is read as `X` holds designs. Anything with names or text is read as
        the function sees them. Columns that are not variables are ignored, unless `exact`.
        An idle value may be missing.
        """
        columns = self._given_columns(name, value, exact)
        if columns is None:
            convert = as_matrix if self.names is None else as_table
            designs = convert(name, np.atleast_2d(as_floats(name, value)))
        else:
            designs = from_columns(name, columns, self.headers, self.variables)
        if designs.shape[1] != self.n_var:
            raise ValueError(
                f"{name} must have one column for each variable ({self.n_var}), "
                f"got shape {np.shape(value)}"
            )
        designs = self.canonical(designs)
        nearest = self.nearest(designs)
        for row, j in np.argwhere(~(np.abs(designs - nearest) <= self._slack(nearest)))[:1]:
            given = repr(float(designs[row, j])).removesuffix(".0")
            place = f"at row {row}, column {j}"
            if self.names is not None:
                place = f"for {self.names[j]!r} in row {row}"
            raise ValueError(f"{name} has {given} {place}; expected {self._expected(j)}")
        return designs.copy() if self.declared is None else nearest

    def _given_columns(self, name: str, value: Any, exact: bool) -> list[Any] | None:
        optional = {self.headers[each.variable] for each in self.conditions}
        columns = named_columns(name, value, optional)
        if self.names is None and not isinstance(value, dict | list | tuple):
            # Without names, a table of the right width is an array, whatever its headers.
            as_array = self.declared is None and np.shape(value)[-1:] == (self.n_var,)
            columns = None if as_array or "x1" not in (columns or ()) else columns
        if columns is not None:
            return in_order(
                name, dict.fromkeys(optional, np.nan) | {**columns}, self.headers, exact
            )
        return None if self.declared is None else columns_of_rows_with_text(value, self.n_var)

    def nearest(self, designs: Floats) -> Floats:
        if self.kinds is not None:
            return kernels.nearest_designs(*self.kinds, np.ascontiguousarray(designs))
        low, high, integral = self.box
        return np.ascontiguousarray(
            np.clip(np.where(integral, np.rint(designs), designs), low, high)
        )

    def _slack(self, nearest: Floats) -> Floats | float:
        """Arithmetic such as 3 * 0.1 misses a step or a bound by a rounding error."""
        if self.declared is None:
            return 0.0
        steps = [getattr(variable, "step", None) or 0.0 for variable in self.declared]
        return np.where(self.box[2], 0, _ROUNDING * np.maximum(np.abs(nearest), steps))

    def _expected(self, j: int) -> str:
        variable, (low, high, integral) = self.variables[j], self.box[:, j]
        if variable.labels is not None:
            return f"the position, from 0 to {high:g}, of a value in {variable}"
        if not _is_plain(variable):
            return f"a value of {variable}"
        kind = "a whole number" if integral else "a value"
        return f"{kind} within the bounds ({low:g}, {high:g})"


def _is_plain(variable: Variable) -> bool:
    ranged = isinstance(variable, Real | Integer)
    return ranged and not variable.log and variable.step == type(variable).step  # type: ignore[union-attr]
