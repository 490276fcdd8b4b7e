"""A variable that is an order of items."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._util.checks import as_flag
from ...._util.legend import Entry
from ...._util.types import Floats
from ..cells import Value, first_few
from ..layout import STEPPED, Layout
from ..variables import When, as_conditions, when_in_repr
from .items import OfItems, as_items, items_in_repr
from .operators import OrderOperators


@dataclass(frozen=True, init=False, repr=False)
class Permutation(OfItems, stored_as="Permutation"):
    """An order of items, such as a schedule or a route.

    A vectorised model gets the items in order as an array of shape (n, len), and any other a list.
    A table has a list. `X` has a column for each place, which holds the position of its item in
    `items`. Two orders differ by the share of pairs of items that they have in opposite order.

    Parameters
    ----------
    items : iterable of str, int or float; or int
        With no duplicates; at most 10,000. A count n stands for `range(n)`.
    cyclic : bool, default False
        Whether it is a round trip that is the same both ways. Rotations and reversals are then one
        design, which starts with the first item. Two differ by the share of legs that are not in
        both.
    when : dict, optional
        The variable is idle unless each variable named here has the value, or one of the listed
        values.

    Raises
    ------
    ValueError
        If `items` is a set or a single text, is empty or too long, or has an item twice or one of
        another type; or if `when` does not map names to values.

    See Also
    --------
    Subset : Some of the items, in no order.

    Examples
    --------
    >>> Permutation(["Bern", "Lyon", "Turin", "Ulm"], cyclic=True)
    Permutation(['Bern', 'Lyon', 'Turin', 'Ulm'], cyclic=True)
    >>> Permutation(3).items
    (0, 1, 2)
    """

    cyclic: bool = False
    when: When = None

    def __init__(
        self, items: Iterable[Value] | int, *, cyclic: bool = False, when: When = None
    ) -> None:
        object.__setattr__(self, "items", as_items("Permutation", items))
        object.__setattr__(self, "cyclic", as_flag("cyclic", cyclic))
        object.__setattr__(self, "when", as_conditions(when))

    def __repr__(self) -> str:
        cyclic = ", cyclic=True" if self.cyclic else ""
        return f"Permutation({items_in_repr(self.items)}{cyclic}{when_in_repr(self.when)})"

    def _layouts(self) -> list[Layout]:
        count = len(self.items)
        return [Layout(kind=STEPPED, log=False, low=0, high=count - 1, n_values=count)] * count

    def _operators(self) -> OrderOperators:
        return OrderOperators(len(self.items), is_cyclic=self.cyclic)

    def _n_values(self) -> int:
        if self.cyclic:
            return max(1, math.factorial(len(self.items) - 1) // 2)
        return math.factorial(len(self.items))

    def _all_values(self) -> Floats:
        places = range(len(self.items))
        if not self.cyclic:
            return np.array(list(itertools.permutations(places)), float)
        rests = itertools.permutations(places[1:])
        return np.array([(0, *rest) for rest in rests if rest[:1] <= rest[-1:]], float)

    def _batch(self, held: Floats) -> NDArray[Any]:
        return self._array.take(held.astype(np.intp))

    def _single(self, held: list[float]) -> list[Value]:
        return [self.items[int(number)] for number in held]

    def _listed(self, held: Floats) -> list[Value]:
        return self._single(held.tolist())

    def _held_of(self, listed: Sequence[int]) -> Floats:
        if self.cyclic and len(listed) > 1 and listed[0] == listed[-1]:
            # A round trip may be written with its return.
            listed = listed[:-1]
        self._require_once_each(listed)
        if lacking := sorted(set(range(len(self.items))).difference(listed)):
            raise ValueError(f"an order without {first_few([self.items[k] for k in lacking])}")
        return self._operators().nearest(np.array([listed], float)).ravel()

    def _legend_entries(self, headers: Sequence[str]) -> list[Entry]:
        return [Entry("tour" if self.cyclic else "order", headers[0])]

    def _expected(self) -> str:
        return f"each position from 0 to {len(self.items) - 1} once"
