"""A variable that is a set of items."""

import itertools
import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...._util.delimited import cell_text
from ...._util.legend import Entry
from ...._util.types import Floats
from ...._util.wording import counted
from ..cells import Value
from ..layout import UNORDERED, Layout
from ..variables import When, as_conditions, when_in_repr
from .items import OfItems, as_items, items_in_repr
from .operators import SubsetOperators

Size: TypeAlias = int | Sequence[int] | None


@dataclass(frozen=True, init=False, repr=False)
class Subset(OfItems, stored_as="Subset"):
    """Some of the items, such as the sites to build on.

    The model gets a boolean for each item: an array of shape (n, len) if it is vectorised, and else
    a list. A table has a list of the members. `X` has a column of 0 and 1 for each item. Two sets
    differ by the share of the larger one's members that the other lacks.

    Parameters
    ----------
    items : iterable of str, int or float; or int
        With no duplicates; at most 10,000. A count n stands for `range(n)`.
    size : int or (int, int), optional
        How many members there are; or the least and the most. By default any number, also none.
    when : dict, optional
        The variable is idle unless each variable named here has the value, or one of the listed
        values.

    Attributes
    ----------
    size : (int, int)
        The least and the most members.

    Raises
    ------
    ValueError
        If `items` is a set or a single text, is empty or too long, or has an item twice or one of
        another type; if no set has such a `size`; or if `when` does not map names to values.

    See Also
    --------
    Choice : Exactly one of a list.
    Mixture : Some parts, each with an amount.

    Examples
    --------
    >>> Subset(["Bern", "Lyon", "Turin", "Ulm"], size=2)
    Subset(['Bern', 'Lyon', 'Turin', 'Ulm'], size=2)
    >>> Subset(500).size
    (0, 500)
    """

    size: tuple[int, int]
    when: When = None

    def __init__(
        self, items: Iterable[Value] | int, size: Size = None, *, when: When = None
    ) -> None:
        object.__setattr__(self, "items", as_items("Subset", items))
        object.__setattr__(self, "size", _as_sizes(size, len(self.items)))
        object.__setattr__(self, "when", as_conditions(when))

    def __repr__(self) -> str:
        least, most = self.size
        size = f", size={least if least == most else self.size}"
        if self.size == (0, len(self.items)):
            size = ""
        return f"Subset({items_in_repr(self.items)}{size}{when_in_repr(self.when)})"

    def _layouts(self) -> list[Layout]:
        return [Layout(kind=UNORDERED, log=False, low=0, high=1, n_values=2)] * len(self.items)

    def _headers(self, name: str) -> tuple[str, ...]:
        return tuple(f"{name}.{cell_text(item)}" for item in self.items)

    def _operators(self) -> SubsetOperators:
        return SubsetOperators(len(self.items), *self.size)

    def _n_values(self) -> int:
        least, most = self.size
        count = 0
        of_this_size = math.comb(len(self.items), least)
        for size in range(least, most + 1):
            count += of_this_size
            of_this_size = of_this_size * (len(self.items) - size) // (size + 1)
        return count

    def _all_values(self) -> Floats:
        least, most = self.size
        held = np.zeros((self._n_values(), len(self.items)))
        places = range(len(self.items))
        by_size = (itertools.combinations(places, size) for size in range(least, most + 1))
        for row, members in enumerate(itertools.chain.from_iterable(by_size)):
            held[row, list(members)] = 1
        return held

    def _batch(self, held: Floats) -> NDArray[Any]:
        return held > 0

    def _single(self, held: list[float]) -> list[bool]:
        return [number > 0 for number in held]

    def _listed(self, held: Floats) -> list[Value]:
        return [self.items[number] for number in np.flatnonzero(held > 0).tolist()]

    def _read_cell(self, cell: Any, may_be_gone: bool) -> Floats | float:
        if self._is_a_mask(cell):
            return np.array(cell, float)
        if isinstance(cell, float) and math.isnan(cell) and self.size[0] == 0:
            # That is how pandas reads the empty cell that people leave for no members.
            cell = []
        return super()._read_cell(cell, may_be_gone)

    def _is_a_mask(self, cell: Any) -> bool:
        """Return whether a value is as the model gets it, or has 0 and 1 that cannot be items."""
        if not isinstance(cell, list | tuple | np.ndarray) or len(cell) != len(self.items):
            return False
        if all(isinstance(each, bool | np.bool_) for each in cell):
            return True
        if not all(isinstance(each, numbers.Real) and each in (0, 1) for each in cell):
            return False
        return set(cell) != set(self.items)

    def _held_of(self, listed: Sequence[int]) -> Floats:
        self._require_once_each(listed)
        held = np.zeros(len(self.items))
        held[list(listed)] = 1
        return held

    def _legend_entries(self, headers: Sequence[str]) -> list[Entry]:
        return [Entry("subset", headers[0])]

    def _described(self, held: Floats) -> str:
        if not np.isin(held, (0, 1)).all():
            return super()._described(held)
        return counted(int(held.sum()), "member")

    def _expected(self) -> str:
        least, most = self.size
        size = f"{least}" if least == most else f"{least} to {most}"
        return f"a set of {size} of its {counted(len(self.items), 'item')}"


def _as_sizes(size: Any, n_items: int) -> tuple[int, int]:
    """Return the least and the most members. A most that exceeds the items is no limit."""
    if size is None:
        return 0, n_items
    ends = list(size) if isinstance(size, list | tuple | np.ndarray) else [size, size]
    if len(ends) != 2 or not all(map(_is_a_count, ends)):
        raise ValueError(
            f"Subset's size must be a whole number of at least 0, or a (least, most) pair of them; "
            f"got {size!r}"
        )
    least, most = map(int, ends)
    if least > most:
        raise ValueError(f"Subset's size {size!r} is reversed; expected (least, most)")
    if least > n_items:
        raise ValueError(
            f"Subset cannot have {counted(least, 'member')}, as it has only "
            f"{counted(n_items, 'item')}"
        )
    return least, min(most, n_items)


def _is_a_count(number: Any) -> bool:
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        return False
    return float(number) >= 0 and float(number).is_integer()
