"""The items of an order or a subset: as they are declared, and as users and tables list them."""

import itertools
import math
import numbers
import re
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._util.checks import is_missing
from ...._util.delimited import cell_text, literal_list, split_list, without_brackets
from ...._util.names import plain_name
from ...._util.types import Floats
from ..cells import TypedColumn, Value, expected_among, says_no_value
from ..lists import as_array, as_values
from .plan import Plan

# A design takes 8 bytes for each item, and a run holds some thousands of designs.
MOST_ITEMS = 10_000
# What X holds for a list that names an item which there is not, or not any more.
GONE = -1.0
# What may stand between the items of a text. The first of these that gives only items is taken.
_SEPARATORS = (
    r"\s*[,;|\n]\s*",
    r"\s*[;|\n]\s*",
    r"\s*(?:->|>|→)\s*",
    r"[\s,;]+",
    r"\s+[-+/]\s+",
    r"\s*[-+/]\s*",
)


def as_items(kind: str, given: Any) -> tuple[Value, ...]:
    """Return the checked items of a variable of this `kind`. A count n stands for 0 to n - 1."""
    if isinstance(given, numbers.Integral) and not isinstance(given, bool):
        given = range(int(given))
    items = as_values(kind, given, most=MOST_ITEMS)
    for item in items:
        if item is None or isinstance(item, bool) or (isinstance(item, str) and not item.strip()):
            raise ValueError(f"{kind} has the item {item!r}; expected a name or a number")
    return items


def items_in_repr(items: Sequence[Value]) -> str:
    """Return the items as a constructor takes them."""
    if all(type(item) is int and item == number for number, item in enumerate(items)):
        return f"range({len(items)})"
    return repr(list(items))


@dataclass(frozen=True, init=False, repr=False)
class OfItems(Plan):
    """What `Permutation` and `Subset` share. A table has a list of items for each value."""

    items: tuple[Value, ...]

    @property
    def _shape(self) -> tuple[int, ...]:
        return (len(self.items),)

    @property
    def _is_integral(self) -> bool:
        return True

    @property
    def _is_continuous(self) -> bool:
        return False

    @cached_property
    def _array(self) -> NDArray[Any]:
        """The items, as numbers if they all are, and otherwise as objects."""
        return as_array(self.items)

    @abstractmethod
    def _listed(self, held: Floats) -> list[Value]:
        """Return the items that a table lists for one held value."""

    @abstractmethod
    def _held_of(self, listed: Sequence[int]) -> Floats:
        """Undo `_listed`, for the items' numbers. Raises ValueError with the reason if not."""

    def _table_headers(self, name: str) -> tuple[str, ...]:
        return (name,)

    def _table_columns(self, held: Floats) -> list[NDArray[Any]]:
        column = np.empty(len(held), object)
        for row, value in enumerate(held):
            column[row] = self._listed(value)
        return [column]

    # Reading.

    @cached_property
    def _numbers(self) -> dict[Any, int]:
        """Each item's number: by itself, by its text, and by its text in any letter case."""
        found: dict[Any, int] = {}
        for spelling in (lambda item: plain_name(cell_text(item)), cell_text, lambda item: item):
            found.update({spelling(item): number for number, item in enumerate(self.items)})
        return found

    def _number_of(self, item: Any) -> int | None:
        """Return the number of the item that something stands for, if there is one."""
        if type(item) in (str, int) and item in self._numbers:
            return self._numbers[item]
        if isinstance(item, bool | np.bool_) or not isinstance(item, str | numbers.Real):
            return None
        number = self._numbers.get(item)
        if number is None:
            return self._numbers.get(plain_name(cell_text(item)))
        return number

    def _read(self, argument: str, name: str, given: Any) -> Floats:
        return self._read_lists(argument, name, given, may_be_gone=False)

    def _read_known(self, argument: str, name: str, given: Any) -> Floats:
        return self._read_lists(argument, name, given, may_be_gone=True)

    def _read_lists(self, argument: str, name: str, given: Any, *, may_be_gone: bool) -> Floats:
        is_column = self._is_column(given)
        cells = _cells_of(given) if is_column else [given]
        held = np.full((len(cells), len(self.items)), np.nan)
        for row, cell in enumerate(cells):
            if self.when and _is_no_value(cell):
                continue
            try:
                held[row] = self._read_cell(cell, may_be_gone)
            except ValueError as error:
                raise ValueError(f"{argument} has {error} for {name!r} in row {row}") from None
        return held if is_column else held[0]

    def _is_column(self, given: Any) -> bool:
        """Return whether a user gave a value for each design, and not a single one."""
        if isinstance(given, TypedColumn):
            return True
        if isinstance(given, str) or not isinstance(given, Iterable):
            return False
        if isinstance(given, np.ndarray) and given.ndim != 1:
            return given.ndim > 1
        is_of_a_table = hasattr(given, "to_numpy")
        for cell in _cells_of(given):
            if isinstance(cell, str):
                if is_of_a_table or (self._number_of(cell) is None and self._is_a_list(cell)):
                    return True
            elif isinstance(cell, Iterable) or is_missing(cell):
                return True
        return False

    def _is_a_list(self, text: str) -> bool:
        """Return whether a text lists items, and is not one item that is misspelt."""
        parts = self._split(text)
        return parts != [text.strip()] and all(self._number_of(p) is not None for p in parts[:1])

    def _read_cell(self, cell: Any, may_be_gone: bool) -> Floats | float:
        """Return one value as held. A ValueError has the words for what is wrong with it."""
        if isinstance(cell, str):
            listed = self._split(cell)
        elif isinstance(cell, Iterable):
            listed = _cells_of(cell)
        elif is_missing(cell):
            raise ValueError("no list of items")
        else:
            listed = [cell]
        found = [self._number_of(item) for item in listed]
        known = [number for number in found if number is not None]
        if len(known) < len(found):
            stranger = listed[found.index(None)]
            if may_be_gone and known:
                return GONE
            raise ValueError(f"the item {stranger!r} ({expected_among(stranger, self.items)})")
        return self._held_of(known)

    def _split(self, text: str) -> list[Any]:
        """Return the items of a text: a list as JSON or Python write it, or as people do."""
        text = text.strip()
        if self._number_of(text) is not None:
            return [text]
        if (literal := literal_list(text)) is not None:
            return literal
        # The brackets may be those of the first and the last item.
        texts = dict.fromkeys([without_brackets(text), text])
        if "" in texts:
            return []
        splits = [re.split(separator, each) for each in texts for separator in _SEPARATORS]
        splits.append(split_list(without_brackets(text)))
        lists = [[self._unquoted(part) for part in parts if part] for parts in splits]
        return max(lists, key=lambda parts: _share_known(map(self._number_of, parts)))

    def _unquoted(self, part: str) -> str:
        """Return a part of a text without its quotes, unless they belong to an item's name."""
        return part if self._number_of(part) is not None else part.strip("'\"")

    def _require_once_each(self, listed: Sequence[int]) -> None:
        for first, second in itertools.pairwise(sorted(listed)):
            if first == second:
                raise ValueError(f"the item {self.items[first]!r} twice")


def _share_known(found: Iterable[int | None]) -> float:
    is_known = [number is not None for number in found]
    return sum(is_known) / max(1, len(is_known))


def _cells_of(given: Any) -> list[Any]:
    """Return the cells of a column or the items of a list, in Python's own types if it has them."""
    if isinstance(given, TypedColumn):
        return given.texts
    if hasattr(given, "to_pylist"):
        return list(given.to_pylist())
    if hasattr(given, "tolist"):
        return list(given.tolist())
    return list(given)


def _is_no_value(cell: Any) -> bool:
    return cell is None or says_no_value(cell) or (isinstance(cell, float) and math.isnan(cell))
