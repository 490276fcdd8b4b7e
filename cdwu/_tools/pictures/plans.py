"""An order, a subset or a mixture as a reader sees it. Many plain switches read as a subset.

n values of a plan are *held* as a matrix (n, items): the items' positions in order, 0 and 1, or
amounts. The row of an idle plan is NaN. A plan's *elements* are its members, its used parts, its
legs, or its neighbours in their order. Each has a code: the item's position, or for two items
first * items + second.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..._search import MOST_ITEMS, Integer, Mixture, Permutation, Space, Subset
from ..._util.delimited import cell_text
from ..._util.types import Flags, Floats, Indices
from .formats import as_texts
from .scales import Scale, TableVariable

Kind: TypeAlias = Literal["subset", "mixture", "tour", "order"]

# Fewer switches than this are read one by one, and so are more than a `Subset` can have.
_FEWEST_SWITCHES = 5
_OFF_AND_ON = (("0", "1"), ("false", "true"), ("no", "yes"), ("off", "on"))
_NOUNS = {"subset": "member", "mixture": "part", "tour": "leg", "order": "pair"}
# Differences come for each two rows, so those from one row are taken in batches of this size.
_BATCH = 16


class PlanScale(NamedTuple):
    """One plan, where it lies in X, and how its elements are written."""

    name: str
    variable: Permutation | Subset | Mixture
    items: Sequence[str]
    columns: Indices
    # Only of plain switches: the value in each column that means "on".
    on: Floats | None = None
    # Only of a table's plan: what turns the cells of its columns into held values.
    read: Callable[[Floats], Floats] | None = None

    @property
    def kind(self) -> Kind:
        if isinstance(self.variable, Permutation):
            return "tour" if self.variable.cyclic else "order"
        return "subset" if isinstance(self.variable, Subset) else "mixture"

    @property
    def is_a_sequence(self) -> bool:
        return isinstance(self.variable, Permutation)

    @property
    def is_of_switches(self) -> bool:
        return self.on is not None

    @property
    def noun(self) -> str:
        """What one element is called."""
        return _NOUNS[self.kind]

    def held(self, X: Floats) -> Floats:
        """Return the plan's values in designs that are on their scales."""
        cells = X[:, self.columns]
        if self.on is not None:
            return np.asarray(cells == self.on, float)
        return cells if self.read is None else self.read(cells)

    def elements(self, value: Floats) -> Indices:
        """Return the codes of one value's elements, in its own order; the greatest amount first."""
        if np.isnan(value[0]):
            return np.empty(0, np.intp)
        if not self.is_a_sequence:
            return np.argsort(-value, kind="stable")[: np.count_nonzero(value)]
        first = value.astype(np.intp)
        second = np.roll(first, -1)
        # A round trip of two items has only one leg.
        n_legs = len(first) if self.kind == "tour" and len(first) > 2 else len(first) - 1
        if self.kind == "order":
            return np.asarray(first * len(first) + second)[:n_legs]
        legs: Indices = np.minimum(first, second) * len(first) + np.maximum(first, second)
        return legs[:n_legs]

    def has(self, held: Floats, codes: Indices) -> Flags:
        """Return whether each value has each element, (n, len(codes)). An idle one has none.

        An order has a pair if it has the two in that order, however far apart.
        """
        if not self.is_a_sequence:
            return np.asarray(held[:, codes] > 0)
        count = len(self.items)
        places = places_in(held)
        offsets = places[:, codes % count] - places[:, codes // count]
        if self.kind == "order":
            return np.asarray(offsets > 0)
        return is_active(held)[:, None] & np.isin(np.abs(offsets), (1, count - 1))

    def texts(self, codes: Indices) -> list[str]:
        """Return the elements in words."""
        if not self.is_a_sequence:
            return [self.items[code] for code in codes.tolist()]
        joint = "\N{EN DASH}" if self.kind == "tour" else " before "
        pairs = [divmod(code, len(self.items)) for code in codes.tolist()]
        return [self.items[first] + joint + self.items[second] for first, second in pairs]

    def amount_text(self, part: int, amount: float) -> str:
        """Return an amount of a mixture's part: whole steps exactly, and others in three digits."""
        assert isinstance(self.variable, Mixture)
        if self.variable.step is not None:
            return f"{amount:,.10g}"
        least, most = self.variable.bounds[part]
        text = as_texts([amount], most - least)[0]
        return text if "." not in text or "e" in text else text.rstrip("0").rstrip(".")

    def differences(self, held: Floats) -> Floats:
        """Return the share by which each two values differ, (n, n); NaN if one is idle."""
        rows = np.flatnonzero(is_active(held))
        shares = np.full((len(held), len(held)), np.nan)
        if len(rows):
            shares[np.ix_(rows, rows)] = self.variable._differences(held[rows])
        return shares

    def differences_from(self, value: Floats, held: Floats) -> Floats:
        """Return the share by which each of the held values differs from one."""
        shares = np.empty(len(held))
        for start in range(0, len(held), _BATCH):
            batch = slice(start, start + _BATCH)
            shares[batch] = self.differences(np.vstack([value, held[batch]]))[0, 1:]
        return shares


def is_active(held: Floats) -> Flags:
    """Return which values are not idle."""
    return ~np.isnan(held[:, 0])


def places_in(orders: Floats) -> Indices:
    """Return each item's place in each order, from 0. In an idle order they are all 0."""
    rows = np.flatnonzero(is_active(orders))
    places = np.zeros(orders.shape, np.intp)
    places[rows[:, None], orders[rows].astype(np.intp)] = np.arange(orders.shape[1])
    return places


def plan_scale(name: str, variable: object, columns: Indices) -> PlanScale:
    """Return the scale of an order, a subset or a mixture that has these columns."""
    assert isinstance(variable, Permutation | Subset | Mixture)
    items = variable.parts if isinstance(variable, Mixture) else variable.items
    return PlanScale(name, variable, [cell_text(item) for item in items], columns)


def declared_plans(space: Space | None) -> list[PlanScale]:
    """Return a space's orders, subsets and mixtures."""
    if space is None:
        return []
    columns = np.arange(space.n_var)
    return [plan_scale(slot.name, slot.variable, columns[slot.columns]) for slot in space.plans]


def space_plans(space: Space | None, scales: Sequence[Scale]) -> list[PlanScale]:
    """Return a space's plans, and its switches if it has many. There is a scale for each column."""
    if space is None:
        return []
    on = {}
    for column, scale in enumerate(scales):
        variable = space.variables[space.owners[column]]
        if variable.when:
            continue
        if isinstance(variable, Integer) and (scale.low, scale.high) == (0, 1):
            on[column] = 1.0
        elif len(scale.categories) == 2 and (value := _value_for_on(scale)) is not None:
            on[column] = value
    return _with_switches(declared_plans(space), scales, on)


def table_plans(
    variables: Sequence[TableVariable], scales: Sequence[Scale], X: Floats
) -> list[PlanScale]:
    """Return a table's plans whose columns are all variables, and its switches if it has many."""
    places = {variable.column: at for at, variable in enumerate(variables)}
    declared = {each.plan.name: each.plan for each in variables if each.plan is not None}
    plans = []
    for plan in declared.values():
        if places.keys() >= set(plan.columns):
            columns = np.array([places[column] for column in plan.columns])
            plans.append(plan_scale(plan.name, plan.variable, columns)._replace(read=plan.held))
    plain = [at for at, variable in enumerate(variables) if variable.plan is None]
    return _with_switches(plans, scales, _table_switches(scales, X, plain))


def _table_switches(scales: Sequence[Scale], X: Floats, among: list[int]) -> dict[int, float]:
    """Return the value for on in each of the columns `among` that holds only off and on."""
    on = {}
    for column in among:
        scale = scales[column]
        if np.isnan(X[:, column]).any():
            continue
        if not scale.categories and np.isin(X[:, column], (0, 1)).all():
            on[column] = 1.0
        elif (value := _value_for_on(scale)) is not None:
            on[column] = value
    # A column that never changes may be any number.
    if sum(scales[column].high > scales[column].low for column in on) < _FEWEST_SWITCHES:
        return {}
    return on


def _value_for_on(scale: Scale) -> float | None:
    """Return the position of the category that means on, or -1; None if it is no switch."""
    words = [category.lower() for category in scale.categories]
    for off, on in _OFF_AND_ON:
        if words and len(set(words)) == len(words) and set(words) <= {off, on}:
            return float(words.index(on)) if on in words else -1.0
    return None


def _with_switches(
    plans: list[PlanScale], scales: Sequence[Scale], on: Mapping[int, float]
) -> list[PlanScale]:
    """Return the plans, and as one more the switches in the columns of `on`, if they are many."""
    if not _FEWEST_SWITCHES <= len(on) <= MOST_ITEMS:
        return plans
    name = "switches"
    while name in [plan.name for plan in plans]:
        name += "_"
    switches = PlanScale(
        name=name,
        variable=Subset(len(on)),
        items=[scales[column].name for column in on],
        columns=np.array(list(on)),
        on=np.array(list(on.values())),
    )
    return [*plans, switches]


def plain_columns(plans: Sequence[PlanScale], n_columns: int) -> Indices:
    """Return the columns that belong to no plan."""
    is_plain = np.ones(n_columns, bool)
    for plan in plans:
        is_plain[plan.columns] = False
    return np.flatnonzero(is_plain)
