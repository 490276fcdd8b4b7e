"""A variable that is a recipe: amounts that add up to a total."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...._util.checks import as_count, is_missing
from ...._util.delimited import cell_text
from ...._util.legend import Entry
from ...._util.stored import Plain
from ...._util.types import Flags, Floats
from ...._util.wording import counted
from ..cells import expected_among, read_rows_of_numbers, says_no_value
from ..layout import CONTINUOUS, STEPPED, Layout
from ..variables import When, as_conditions, when_in_repr
from .items import as_items
from .operators import MixtureOperators
from .plan import Plan
from .recipe import Recipe, count_mixtures, list_mixtures, recipe_of

# What was weighed out may miss the total by this share of it, and still be in an answer.
_WEIGHING = 0.005
_MOST_PARTS_PER_USED = 4


@dataclass(frozen=True, init=False, repr=False)
class Mixture(Plan, stored_as="Mixture"):
    """Amounts that add up to a total, such as a recipe or a portfolio.

    The model gets the amounts in the order of the parts: an array of shape (n, parts) if it is
    vectorised, and else a list. `X` and a table have a column for each part, such as `blend.a`.
    Two mixtures differ by the share of the total that must be moved to turn one into the other.

    Parameters
    ----------
    parts : dict of str to (float, float); or iterable of str; or int
        Each part's least and most amount, in the unit of `total`. A part whose least is above 0 is
        always used. Names alone, or a count of numbered parts, may have any amounts. At most
        10,000.
    total : float, default 1
        What the amounts add up to, but for rounding.
    step : float, optional
        Each amount is then a multiple of this, as it would be typed.
    at_most : int, optional
        The most parts that may have an amount above 0.
    when : dict, optional
        The variable is idle unless each variable named here has the value, or one of the listed
        values.

    Attributes
    ----------
    parts : tuple of str
        The names.
    bounds : tuple of (float, float)
        Each part's least and most amount.

    Raises
    ------
    ValueError
        If no mixture keeps all these rules, with the reason; if a bound is negative, reversed or
        not a finite number; or if another argument is out of its range.

    See Also
    --------
    Subset : Some of the items, with no amounts.

    Examples
    --------
    >>> Mixture({"resin": (40, 80), "filler": (0, 50), "dye": (0, 5)}, total=100, step=1).parts
    ('resin', 'filler', 'dye')
    >>> Mixture({"a": (0.7, 1), "b": (0.4, 1)})
    Traceback (most recent call last):
    ValueError: Mixture is impossible: its lower bounds add up to 1.1, which is more than its total of 1
    """  # noqa: E501 (the message is one line)

    parts: tuple[str, ...]
    bounds: tuple[tuple[float, float], ...]
    total: float = 1.0
    step: float | None = None
    at_most: int | None = None
    when: When = None

    def __init__(
        self,
        parts: Mapping[str, Sequence[float]] | Iterable[str] | int,
        total: float = 1,
        step: float | None = None,
        at_most: int | None = None,
        *,
        when: When = None,
    ) -> None:
        total = _as_amount("total", total)
        names = tuple(map(cell_text, as_items("Mixture", parts)))
        if len(set(names)) < len(names):
            raise ValueError("Mixture has two parts that are written alike; rename one")
        bounds = ((0.0, total),) * len(names)
        if isinstance(parts, Mapping):
            bounds = tuple(_as_bounds(name, ends) for name, ends in parts.items())
        if step is not None:
            step = _as_amount("step", step)
        if at_most is not None:
            at_most = as_count("Mixture's at_most", at_most, 1)
        object.__setattr__(self, "parts", names)
        object.__setattr__(self, "bounds", bounds)
        object.__setattr__(self, "total", total)
        object.__setattr__(self, "step", step)
        object.__setattr__(self, "at_most", at_most)
        object.__setattr__(self, "when", as_conditions(when))
        self._recipe  # noqa: B018 (reading it checks it)

    def __repr__(self) -> str:
        arguments = repr(self._bounds_by_name)
        if set(self.bounds) == {(0, self.total)}:
            arguments = repr(list(self.parts))
        for name, default in (("total", 1), ("step", None), ("at_most", None)):
            if getattr(self, name) != default:
                arguments += f", {name}={getattr(self, name)!r}"
        return f"Mixture({arguments}{when_in_repr(self.when)})"

    @property
    def _bounds_by_name(self) -> dict[str, tuple[float, float]]:
        return dict(zip(self.parts, self.bounds, strict=True))

    @cached_property
    def _recipe(self) -> Recipe:
        return recipe_of(self._bounds_by_name, self.total, self.step, self.at_most)

    def _plain(self) -> Plain:
        state = super()._plain()
        del state["bounds"]
        return state | {"parts": self._bounds_by_name}

    # Its columns, and its values.

    def _layouts(self) -> list[Layout]:
        recipe = self._recipe
        layouts = []
        for low, high in zip(recipe.low.tolist(), recipe.high.tolist(), strict=True):
            layout = Layout(CONTINUOUS, False, recipe.amount_of(low), recipe.amount_of(high))
            if recipe.is_stepped:
                layout = layout._replace(
                    kind=STEPPED,
                    n_values=int(high - low) + 1,
                    first=low * recipe.stride,
                    stride=recipe.stride,
                    denominator=recipe.denominator,
                )
            layouts.append(layout)
        return layouts

    @property
    def _shape(self) -> tuple[int, ...]:
        return (len(self.parts),)

    def _headers(self, name: str) -> tuple[str, ...]:
        return tuple(f"{name}.{part}" for part in self.parts)

    def _operators(self) -> MixtureOperators:
        return MixtureOperators(self._recipe)

    @property
    def _has_axes(self) -> bool:
        # Where few of many parts may be used, a step along most axes would only be undone.
        return _MOST_PARTS_PER_USED * self._recipe.at_most >= len(self.parts)

    def _n_values(self) -> int | float:
        return count_mixtures(self._recipe)

    def _all_values(self) -> Floats:
        return list_mixtures(self._recipe)

    # What was really made.

    def _may_stray(self, held: Floats) -> Flags:
        are_amounts = (np.isfinite(held) & (held >= 0)).all(axis=1, keepdims=True)
        return np.broadcast_to(are_amounts & (held > 0).any(axis=1, keepdims=True), held.shape)

    def _excess(self, held: Floats) -> Floats:
        missed_total = np.maximum(np.abs(held.sum(axis=1) / self.total - 1) - _WEIGHING, 0)
        surplus_parts = np.maximum(np.count_nonzero(held, axis=1) - self._recipe.at_most, 0)
        excess: Floats = missed_total + surplus_parts / len(self.parts)
        return excess

    # Tables, and what a user gives.

    def _legend_entries(self, headers: Sequence[str]) -> list[Entry]:
        name = headers[0].removesuffix(f".{self.parts[0]}")
        return [Entry("part", header, order=[name]) for header in headers]

    def _read(self, argument: str, name: str, given: Any) -> Floats:
        if isinstance(given, Mapping):
            given = self._in_order(argument, name, given)
        elif hasattr(given, "__iter__") and any(isinstance(cell, Mapping) for cell in given):
            given = [self._in_order(argument, name, cell) for cell in given]
        cells = np.asarray(given, object)
        if cells.shape[-1:] == self._shape and cells.ndim <= 2:
            # People leave the cell of a part that is not used empty.
            is_empty = np.vectorize(_is_empty, otypes=[bool])(cells)
            filling = np.where(is_empty.all(axis=-1, keepdims=True), np.nan, 0.0)
            given = np.where(is_empty, filling, cells)
        return read_rows_of_numbers(argument, name, given, len(self.parts), bool(self.when))

    def _in_order(self, argument: str, name: str, amounts: Any) -> Any:
        """Return a dictionary's amounts in the order of the parts. Those that it lacks are 0."""
        if not isinstance(amounts, Mapping):
            return amounts
        by_name = {cell_text(part): amount for part, amount in amounts.items()}
        for part in by_name.keys() - self.parts:
            hint = expected_among(part, self.parts)
            raise ValueError(f"{argument} has the part {part!r} for {name!r}; {hint}")
        columns = [np.asarray(by_name.get(part, 0), object) for part in self.parts]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def _described(self, held: Floats) -> str:
        """Return the rule that some amounts break."""
        if not np.isfinite(held).all():
            return super()._described(held)
        nearest_steps = np.rint(held / (self.step or 1))
        for k, (part, (low, high)) in enumerate(self._bounds_by_name.items()):
            is_off_step = self.step and not math.isclose(held[k] / self.step, nearest_steps[k])
            if is_off_step or not low <= held[k] <= high:
                return f"{cell_text(held[k])} of {part!r}, whose bounds are ({low:g}, {high:g}),"
        used = counted(int(np.count_nonzero(held)), "part")
        return f"{used} with a sum of {held.sum():.12g}"

    def _expected(self) -> str:
        words = f"amounts within their bounds that add up to {self.total:g}"
        if self.step is not None:
            words += f", in steps of {self.step:g}"
        if self.at_most is not None:
            words += f", in at most {counted(self.at_most, 'part')}"
        return words


def _is_empty(cell: Any) -> bool:
    return says_no_value(cell) or (np.ndim(cell) == 0 and is_missing(cell))


def _is_a_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _as_amount(name: str, value: Any) -> float:
    if not _is_a_number(value) or not 0 < value < np.finfo(float).max:
        raise ValueError(f"Mixture's {name} must be one finite number above 0, got {value!r}")
    return float(value)


def _as_bounds(part: object, given: Any) -> tuple[float, float]:
    """Return a part's checked least and most amount."""
    ends = list(given) if isinstance(given, list | tuple | np.ndarray) else []
    if len(ends) != 2 or not all(map(_is_a_number, ends)):
        raise ValueError(f"Mixture's part {part!r} is {given!r}; expected a (least, most) pair")
    if not 0 <= ends[0] <= ends[1] < np.finfo(float).max:
        raise ValueError(
            f"Mixture's part {part!r} has the bounds {given!r}; expected finite amounts of at "
            "least 0, with the least first"
        )
    return float(ends[0]) + 0.0, float(ends[1]) + 0.0
