"""The table of `Result.fallbacks`: what could be lost, and the best design without it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._util.conditions import COMPARISONS
from ..._util.delimited import cell_text
from ..._util.types import Columns, Flags, Floats, Indices
from ..space import Choice, Mixture, Permutation, Space, Subset, Variable
from ..space.columns import Slot
from ..space.layout import CONTINUOUS, Layout
from .conditions import Condition, condition_on
from .plans import losses_of
from .pool import Pool

# A range can be lost above or below each of the places that cut it into so many stretches.
_N_STRETCHES = 8
# The table grows with the square of the number of variables, so with more a range has two.
_MOST_FINELY_CUT = 200
# Such a place is rounded to this many digits of a stretch's length.
_DIGITS = 2
# An ordered variable of up to so many values has a row for each.
_MOST_SINGLE_SIZES = 16
# A choice of more values has rows for those of this many best designs. Others cost nothing to lose.
_MOST_SINGLE_VALUES = 1000
# A plan that is idle in so many of the best designs has nothing to lose.
_MOST_SEARCHED = 1000
_OURS = ("variable", "without", "price", "n_tried", "little_tried", "where")


class Loss(NamedTuple):
    """A value or a part of a range that could be lost."""

    # The value itself, or words such as "above 2.5".
    without: Any
    # What a design must then meet, as the user would write it and as a test.
    where: str
    condition: Condition


def fallback_columns(pool: Pool, space: Space, given: Sequence[Condition]) -> Columns:
    """Return a row for each loss that could come on top of the `given` conditions."""
    is_left = pool.meeting(given)
    losses = list(_losses(pool, space, is_left))
    rows = np.full(len(losses), -1, np.intp)
    n_tried = np.zeros(len(losses), np.intp)
    for number, loss in enumerate(losses):
        remains = is_left & pool.meeting([loss.condition])
        if remains.any():
            rows[number] = remains.argmax()
        n_tried[number] = pool.n_tried_under([*given, loss.condition])

    prices = np.full(len(losses), np.nan)
    if pool.yardstick is not None and is_left.any():
        # Under conditions, the first choice is the best that they leave.
        yardstick = pool.yardstick
        if given:
            yardstick = yardstick._replace(first=pool.table.F[is_left.argmax()])
        prices[rows >= 0] = yardstick.prices(pool.table.F[rows[rows >= 0]])

    columns: Columns = {
        "variable": np.array([loss.condition.name for loss in losses], object),
        "without": np.array([loss.without for loss in losses], object),
    }
    # The last two are the violation and in_cone.
    for name, column in list(pool.columns.items())[:-2]:
        is_taken = name in _OURS
        while is_taken:
            name += "_"
            is_taken = name in pool.columns or name in columns
        columns[name] = _cells(column, rows)
    columns["price"] = prices
    columns["n_tried"] = n_tried
    columns["little_tried"] = n_tried < pool.least_tried
    columns["where"] = np.array([loss.where for loss in losses], object)
    return columns


def _cells(column: Any, rows: Indices) -> Any:
    """Return these rows of a column, with a missing value for the row -1."""
    if (rows >= 0).all():
        return column[rows]
    missing = np.array([np.nan]) if column.dtype.kind in "if" else np.array([None])
    return np.concatenate([column, missing])[rows]


def _losses(pool: Pool, space: Space, is_left: Flags) -> Iterator[Loss]:
    """Yield the losses of each variable in turn."""
    n_stretches = _N_STRETCHES if space.n_var <= _MOST_FINELY_CUT else 2
    for slot in space.slots:
        variable = slot.variable
        column = slot.columns.start
        if isinstance(variable, Permutation | Subset):
            yield from _of_a_list(
                slot, pool.held[is_left.nonzero()[0][:_MOST_SEARCHED], slot.columns]
            )
        elif variable._shape:
            if isinstance(variable, Mixture):
                yield from _of_parts(slot, variable)
                if not variable._has_axes:
                    continue
            # Its columns can be named only if a table shows them as X holds them.
            headers = space.column_headers[slot.columns]
            if space.table_headers[slot.name] == headers:
                for own_column, name in enumerate(headers, column):
                    places = _places_in(space.layouts[own_column], n_stretches)
                    yield from _of_stretches(name, own_column, places)
        elif variable._n_values() == 1:
            continue
        elif isinstance(variable, Choice) and variable._n_values() > _MOST_SINGLE_VALUES:
            used = np.unique(pool.held[is_left, column][:_MOST_SINGLE_VALUES])
            yield from _of_values(slot.name, column, variable, used[~np.isnan(used)])
        elif variable.labels is not None or variable._n_values() <= _MOST_SINGLE_SIZES:
            yield from _of_values(slot.name, column, variable, variable._all_values())
        elif variable._listed_values():
            sizes = np.sort(variable._all_values())
            places = sizes[np.arange(1, n_stretches) * len(sizes) // n_stretches].tolist()
            yield from _of_stretches(slot.name, column, places)
        else:
            places = _places_in(space.layouts[column], n_stretches)
            yield from _of_stretches(slot.name, column, places)


def _of_a_list(slot: Slot, best_first: Floats) -> Iterator[Loss]:
    """Yield the losses of an order or a subset, by the best design in which it is not idle."""
    active = best_first[~np.isnan(best_first[:, 0])]
    for loss in losses_of(slot, active[0] if len(active) else None):
        where = f"{slot.name}!={_quoted(loss.spelling)}"
        yield Loss(loss.without, where, condition_on(slot.name, loss.feature, "!="))


def _of_parts(slot: Slot, mixture: Mixture) -> Iterator[Loss]:
    """Yield the loss of each part that a mixture need not use."""
    headers = mixture._headers(slot.name)
    for number, (part, (least, _)) in enumerate(zip(mixture.parts, mixture.bounds, strict=True)):
        if least == 0:
            condition = _comparison(slot.name, slot.columns.start + number, "=", 0)
            yield Loss(part, f"{headers[number]}=0", condition)


def _of_values(name: str, column: int, variable: Variable, held: Floats) -> Iterator[Loss]:
    """Yield the loss of each of these values."""
    for number in held.tolist():
        value = variable._single(number)
        text = "None" if value is None else cell_text(value)
        yield Loss(value, f"{name}!={_quoted(text)}", _comparison(name, column, "!=", number))


def _quoted(text: str) -> str:
    """Return a value as a condition must spell it."""
    if text != text.strip() or text.startswith(("=", "<", ">", "'", '"', "`")):
        return f'"{text}"'
    return text


def _of_stretches(name: str, column: int, places: Sequence[float]) -> Iterator[Loss]:
    """Yield the loss of all that is below each place, and then of all that is above each."""
    for side, sign in (("below", ">="), ("above", "<=")):
        for place in places:
            text = cell_text(place)
            condition = _comparison(name, column, sign, place)
            yield Loss(f"{side} {text}", f"{name}{sign}{text}", condition)


def _comparison(name: str, column: int, sign: str, number: float) -> Condition:
    """Return the condition on a column of X that `condition_of` would make of this text."""
    compare = COMPARISONS[sign]
    return Condition(name, column, lambda held: np.asarray(compare(held, number)))


def _places_in(layout: Layout, n_stretches: int) -> list[float]:
    """Return round numbers that cut a column's axis into about equal stretches."""
    shares = np.arange(n_stretches + 1) / n_stretches
    if layout.log:
        ends = layout.low ** (1 - shares) * layout.high**shares
    else:
        ends = layout.low * (1 - shares) + layout.high * shares
    places = []
    for place, length in zip(ends[1:-1].tolist(), np.diff(ends).tolist(), strict=False):
        if length > 0:
            if layout.kind != CONTINUOUS:
                steps = round((place * layout.denominator - layout.first) / layout.stride)
                places.append((layout.first + steps * layout.stride) / layout.denominator)
            else:
                places.append(round(place, _DIGITS - 1 - math.floor(math.log10(length))))
    return sorted({place + 0.0 for place in places})
