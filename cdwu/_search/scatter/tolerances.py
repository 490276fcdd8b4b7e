"""The argument `uncertainty`: which variables are not made to size, and builds of a design.

There are U uncertain variables. A build's *offsets* (U,) are each from -1 to 1, and its value of
an uncertain variable is x + offset * (amount + share * |x|).
"""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._core import kernels
from ..._util.names import suggestion
from ..._util.types import Floats, Indices
from ..._util.wording import argument
from ..space import Real, Space
from ..space.columns import Slot

_MOST_LISTED = 20

# For each name, an amount in the variable's unit or a text such as "5%".
Uncertainty: TypeAlias = Mapping[str, float | str]


def as_uncertainty(name: str, given: Any) -> dict[str, float | str] | None:
    """Return the checked argument in JSON's types, or None if no variable is uncertain."""
    if given is None:
        return None
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise ValueError(
            f'{argument(name)} must map variables\' names to tolerances, as in {{"r1": "5%", '
            f'"wall": 0.1}}, got {given!r}'
        )
    return {key: _as_tolerance(key, value) for key, value in given.items()} or None


def _as_tolerance(variable: str, given: object) -> float | str:
    """Return an amount as a float, or a percentage in one spelling."""
    number = math.nan
    is_share = isinstance(given, str) and given.strip().endswith("%")
    if isinstance(given, str):
        try:
            number = float(given.strip().removeprefix("±").removesuffix("%"))
        except ValueError:
            number = math.nan
    elif isinstance(given, numbers.Real) and not isinstance(given, bool):
        number = float(given)
    if not 0 <= number < (100 if is_share else math.inf):
        raise ValueError(
            f"{argument('uncertainty')} gives {variable!r} {given!r}; expected an amount of at "
            'least 0 in its own unit, or a share of its value under 100%, such as "5%"'
        )
    return f"{number!r}".removesuffix(".0") + "%" if is_share else number


class Tolerances(NamedTuple):
    """The uncertain variables of a space."""

    space: Space
    # These three have a value for each uncertain variable.
    columns: Indices
    amount: Floats
    share: Floats

    @classmethod
    def of(cls, uncertainty: Uncertainty, space: Space) -> "Tolerances":
        """Return the tolerances that `as_uncertainty` gave. Raises ValueError if they fit none."""
        slots = sorted(
            (_uncertain_slot(name, space) for name in uncertainty),
            key=lambda slot: slot.columns.start,
        )
        amount = np.zeros(len(slots))
        share = np.zeros(len(slots))
        for number, slot in enumerate(slots):
            given = uncertainty[slot.name]
            if isinstance(given, str):
                share[number] = float(given.removesuffix("%")) / 100
            else:
                amount[number] = given
        columns = np.array([slot.columns.start for slot in slots], np.intp)
        return cls(space=space, columns=columns, amount=amount, share=share)

    @property
    def size(self) -> int:
        return len(self.columns)

    def widths(self, X: Floats) -> Floats:
        """Return how far each uncertain variable of these designs may be off, (n, U)."""
        widths: Floats = self.amount + self.share * np.abs(X[:, self.columns])
        if self.space.conditions:
            widths[self.space.idle(X)[:, self.columns]] = 0
        return widths

    def builds(self, X: Floats, offsets: Floats) -> Floats:
        """Return the build of each design that has these offsets, (n, U)."""
        built = X.copy()
        built[:, self.columns] += offsets * self.widths(X)
        return built

    def offsets_of(self, built: Floats, X: Floats) -> Floats:
        """Undo `builds`. A variable that cannot be off has the offset 0."""
        widths = self.widths(X)
        moves = (built - X)[:, self.columns]
        return np.ascontiguousarray(moves / np.where(widths > 0, widths, np.inf))

    def random_offsets(self, stream: int, n: int) -> Floats:
        """Return the offsets (n, U) of independent builds."""
        box = np.repeat([[-1.0], [1.0], [0.0]], self.size, axis=1)
        return kernels.sample(box, stream, n)

    def even_offsets(self, stream: int, n: int) -> Floats:
        """Return a Latin hypercube (n, U): each variable has the middles of n equal stretches."""
        places = np.argsort(self.random_offsets(stream, n), axis=0, kind="stable")
        offsets: Floats = np.ascontiguousarray((2 * places + 1) / n - 1)
        return offsets

    def built_space(self) -> Space:
        """Return the space of the builds, in which each uncertain variable is a wider `Real`.

        It translates builds for the model and for tables, and makes no designs.
        """
        space = self.space
        variables = list(space.variables)
        for column, amount, share in zip(self.columns, self.amount, self.share, strict=True):
            low, high, _ = space.box[:, column]
            number = space.owners[column]
            variables[number] = Real(
                low - amount - share * abs(low),
                high + amount + share * abs(high),
                when=variables[number].when,
            )
        widened = Space.of(
            variables if space.names is None else dict(zip(space.names, variables, strict=True))
        )
        if space.declared is None:
            return dataclasses.replace(widened, declared=None)
        return widened


def _uncertain_slot(name: str, space: Space) -> Slot:
    """Return the variable of this name, if it can be made off size."""
    where = f"{argument('uncertainty')} names {name!r}"
    if name not in space.headers:
        listed = ", ".join(space.headers[:_MOST_LISTED])
        raise ValueError(
            f"{where}, which is not among the variables ({listed}){suggestion(name, space.headers)}"
        )
    number = space.headers.index(name)
    variable = space.variables[number]
    if variable.labels is not None or variable._shape:
        raise ValueError(
            f"{where}, which is {variable}; expected a Real, an Integer, or an Ordinal of numbers"
        )
    if any(condition.switch == number for condition in space.conditions):
        raise ValueError(f"{where}, but a when depends on its exact value")
    return space.slots[number]
