"""The orders, subsets and mixtures of a table that cdwu wrote.

The legend gives each one's kind, and the cells give its items.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from ..._search import Evaluations, Metric, Mixture, Permutation, Space, Subset, condition_of
from ..._util.delimited import cell_text, items_in
from ..._util.legend import LISTS, Entry
from ..._util.types import Flags, Floats, Indices
from .numbers import NumberReader
from .rows import Condition
from .table import Table

# Where a mixture's amounts make less than this share of its total, an empty cell has lost one.
_LEAST_OF_TOTAL = 0.95


class TablePlan(NamedTuple):
    """An order, a subset or a mixture, and its value in each of the table's rows."""

    name: str
    variable: Permutation | Subset | Mixture
    columns: list[int]
    # (n_values, width) Its different values, as a run's X holds them.
    values: Floats
    # Each row's position among those; -1 if it is idle or cannot be read.
    codes: Indices
    # The rows that cannot be read, by cause.
    faults: dict[str, Indices]

    @property
    def measure(self) -> str:
        """The words for how two of its values differ."""
        if isinstance(self.variable, Mixture):
            return "as a mixture, by the share that must be moved"
        if isinstance(self.variable, Subset):
            return "as a subset, by the members not shared"
        if self.variable.cyclic:
            return "as a round trip, by the legs not shared"
        return "as an order, by the pairs in opposite order"

    def held(self, cells: Floats) -> Floats:
        """Return its values, or NaN if idle, from its `columns` of a `DesignTable`'s X."""
        if isinstance(self.variable, Mixture):
            return cells
        return _with_idle(self.values)[np.nan_to_num(cells[:, 0], nan=-1).astype(np.intp)]

    def points(self, cells: Floats) -> Floats:
        """Return points whose squared distances are the shares by which those values differ."""
        is_active = ~np.isnan(cells[:, 0])
        if not is_active.any():
            return np.zeros((len(cells), 1))
        distinct, owners = np.unique(cells[is_active], axis=0, return_inverse=True)
        X = self.held(distinct)
        own, _ = Metric.of(Space.of([self.variable])).exact().place(Evaluations.of(X, X))
        points = np.zeros((len(cells), own.shape[1]))
        points[is_active] = own[owners.ravel()]
        return points

    def rows_that_meet(self, given: Condition) -> Flags:
        """Return which rows meet a condition on one of its columns, as a result has them."""
        variable = self.variable
        values = self.values
        if isinstance(variable, Subset) and self.lacks(given.value):
            # The run may have had an item that no row holds.
            variable = Subset([*variable.items, given.value])
            values = np.pad(values, ((0, 0), (0, 1)))
        space = Space.of({self.name: variable})
        condition = condition_of(given.text, space.shown(values[:0]), space)
        return condition.meets(_with_idle(values)[:, condition.column])[self.codes]

    def lacks(self, item: str) -> bool:
        """Return whether this is a subset of which no row holds the item."""
        variable = self.variable
        return isinstance(variable, Subset) and bool(item) and variable._number_of(item) is None


def _with_idle(values: Floats) -> Floats:
    return np.vstack([values, np.full(values.shape[1], np.nan)])


def read_plans(
    table: Table, reader: NumberReader, inputs: Mapping[int, Entry], may_be_idle: Sequence[int]
) -> dict[int, TablePlan]:
    """Return the plans among a legend's inputs, each under all of its columns."""
    plans = []
    mixtures: dict[str, dict[str, int]] = {}
    for j, entry in inputs.items():
        if entry.role in LISTS:
            plans.append(_read_lists(table, j, entry.role, may_be_idle=j in may_be_idle))
        elif entry.role == "part" and entry.order:
            name = entry.order[0]
            mixtures.setdefault(name, {})[entry.column.removeprefix(f"{name}.")] = j
    for name, parts in mixtures.items():
        plans.append(_read_mixture(reader, name, parts, may_be_idle))
    return {j: plan for plan in plans for j in plan.columns}


def _read_lists(table: Table, column: int, role: str, *, may_be_idle: bool) -> TablePlan:
    name = table.label(column)
    encoded = pc.dictionary_encode(pc.utf8_trim_whitespace(table.columns[column].text()))
    texts = encoded.dictionary.to_pylist()
    owners = encoded.indices.to_numpy()
    lists = list(map(items_in, texts))
    variable = _variable_of(role, lists)
    held = {}
    causes: dict[int, str] = {}
    for at, (text, listed) in enumerate(zip(texts, lists, strict=True)):
        if not text and may_be_idle:
            continue
        try:
            held[at] = variable._read_cell(listed if text else None, False)
        except ValueError as error:
            causes[at] = f"{name} has {error}"
    read = np.array(list(held.values())).reshape(len(held), len(variable.items))
    values, positions = np.unique(read, axis=0, return_inverse=True)
    codes = np.full(len(texts), -1)
    codes[list(held)] = positions.ravel()
    faults = {}
    if causes:
        first, *others = dict.fromkeys(causes.values())
        cause = f"{first}, or the like" if others else first
        faults[cause] = np.flatnonzero(np.isin(owners, list(causes)))
    return TablePlan(name, variable, [column], values, codes[owners], faults)


def _variable_of(role: str, lists: Sequence[list[Any]]) -> Permutation | Subset:
    """Return a subset of all the items that are listed, or an order of those in most rows."""
    if role == "subset":
        items = list(dict.fromkeys(item for listed in lists for item in listed))
        items.sort(key=lambda item: (isinstance(item, str), item))
    else:
        counts = Counter(frozenset(listed) for listed in lists if listed)
        usual = max(counts, key=counts.__getitem__, default=frozenset())
        items = next(listed for listed in [*lists, []] if frozenset(listed) == usual)
    # Someone may have typed 3 as "3". With no items at all, any will do.
    items = list({cell_text(item): item for item in items}.values()) or [0]
    return Subset(items) if role == "subset" else Permutation(items, cyclic=role == "tour")


def _read_mixture(
    reader: NumberReader, name: str, parts: Mapping[str, int], may_be_idle: Sequence[int]
) -> TablePlan:
    """Return a mixture. An empty cell is a part that is not used, if the others make the total."""
    columns = list(parts.values())
    amounts = np.column_stack([reader.values(j) for j in columns])
    is_empty = np.isnan(amounts)
    for at, j in enumerate(columns):
        rows = np.flatnonzero(is_empty[:, at])
        is_empty[rows, at] = reader.missing(j, rows)
    amounts[is_empty] = 0
    is_valid = (np.isfinite(amounts) & (amounts >= 0)).all(axis=1) & amounts.any(axis=1)
    is_idle = is_empty.all(axis=1) & (columns[0] in may_be_idle)
    sums = amounts.sum(axis=1)
    total = float(f"{np.median(sums[is_valid]):.9g}") if is_valid.any() else 1
    is_valid &= ~is_empty.any(axis=1) | (sums >= _LEAST_OF_TOTAL * total)
    values = amounts[is_valid]
    codes = np.where(is_valid, np.cumsum(is_valid) - 1, -1)
    cause = f"{name} needs amounts from 0 up that make its total"
    faults = {cause: np.flatnonzero(~is_valid & ~is_idle)}
    return TablePlan(name, Mixture(list(parts), total), columns, values, codes, faults)
