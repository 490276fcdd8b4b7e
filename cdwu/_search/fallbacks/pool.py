"""All the feasible designs that a result knows of, from the best stand-in to the worst."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core import kernels
from ..._util.types import Columns, Flags, Floats, Geometry, Indices
from ..measures.cone import Cone, inside
from ..record.evaluations import Evaluations, concatenated
from ..record.legend import Legend, named_columns
from .conditions import Condition, condition_of
from .kept import Tally
from .pricing import Yardstick, yardstick_of

# With fewer evaluations than this for each variable, little was tried. A surrogate needs fewer.
_LEAST_PER_VARIABLE = 100
_LEAST_PLANNED_PER_VARIABLE = 5


@dataclass(frozen=True)
class Pool:
    """Distinct feasible designs. The first that meets some conditions is the best that is left."""

    legend: Legend
    table: Evaluations
    # Each one's row in the answer, or -1.
    answer_rows: Indices
    geometry: Geometry | None
    # The user's cone, if the run had to estimate its ideal or its nadir.
    unplaced_cone: Cone | None
    # None if there are no designs.
    yardstick: Yardstick | None
    # Returns a tally for each column of X, of `n_tried` evaluations in all.
    tally: Callable[[], list[Tally]]
    n_tried: int
    # With fewer evaluations than this, little was tried.
    least_tried: int

    @cached_property
    def in_cone(self) -> Flags:
        """Whether each design is inside the cone."""
        if self.table.size == 0:
            return np.empty(0, bool)
        return inside(self.table.F, self.geometry, 0)

    @cached_property
    def tallies(self) -> list[Tally]:
        return self.tally()

    @cached_property
    def held(self) -> Floats:
        """X, with NaN for an idle value."""
        return without_idle_values(self.legend, self.table.X)

    @cached_property
    def columns(self) -> Columns:
        """The designs as `Result.columns` has them."""
        shown = self.legend.shown(self.table)
        ours = {"violation": shown.violation, "in_cone": self.in_cone}
        return named_columns(self.legend, shown.X, shown.F, shown.G, shown.outputs, ours)

    def conditions(self, texts: Sequence[str]) -> list[Condition]:
        """Parse conditions on these designs. Raises ValueError for one that is wrong."""
        return [condition_of(text, self.columns, self.legend.space) for text in texts]

    def meeting(self, conditions: Sequence[Condition]) -> Flags:
        """Return whether each design meets all the conditions."""
        is_left = np.ones(self.table.size, bool)
        for condition in conditions:
            if condition.column is None:
                is_left &= condition.meets(self.columns[condition.name])
            else:
                is_left &= condition.meets(self.held[:, condition.column])
        return is_left

    def tallies_under(self, conditions: Sequence[Condition]) -> list[Tally]:
        """Return for each column about how the evaluations lay that met the conditions."""
        if not conditions:
            return self.tallies
        n_tried = self.n_tried_under(conditions)
        tallies = []
        for column, tally in enumerate(self.tallies):
            counts = tally.counts
            for condition in conditions:
                if condition.column == column:
                    counts = counts * condition.meets(tally.values)
            tallies.append(Tally(tally.values, counts * (n_tried / max(1, counts.sum()))))
        return tallies

    def n_tried_under(self, conditions: Sequence[Condition]) -> int:
        """Return about how many evaluations met all the conditions.

        Without a history, only each variable's own tally is known, and their shares are
        multiplied. The share that meets those on outputs and orders is taken from the pool.
        """
        on_outputs = [each for each in conditions if not isinstance(each.column, int)]
        estimate = float(self.n_tried)
        if on_outputs:
            estimate *= self.meeting(on_outputs).sum() / max(1, self.table.size)
        # Tallies of single evaluations share their rows, and so can be read together.
        groups: dict[int, tuple[Floats, Flags]] = {}
        for condition in conditions:
            if isinstance(condition.column, int):
                tally = self.tallies[condition.column]
                group = -1 if tally.is_of_rows else condition.column
                is_met = condition.meets(tally.values)
                if group in groups:
                    is_met = is_met & groups[group][1]
                groups[group] = (tally.counts, is_met)
        for counts, is_met in groups.values():
            estimate *= counts[is_met].sum() / max(1, self.n_tried)
        return max(round(estimate), int(self.meeting(conditions).sum()))


def least_to_trust(n_var: int, *, surrogate: bool) -> int:
    """Return the fewest evaluations in a part of the space from which its best can be trusted."""
    return n_var * (_LEAST_PLANNED_PER_VARIABLE if surrogate else _LEAST_PER_VARIABLE)


def tallies_of(legend: Legend, X: Floats) -> list[Tally]:
    """Return the exact tally of each column of some designs."""
    return [Tally.of(values) for values in without_idle_values(legend, X).T]


def without_idle_values(legend: Legend, X: Floats) -> Floats:
    """Return X with NaN for each idle value."""
    if legend.space is None or not legend.space.conditions:
        return X
    return np.where(legend.space.idle(X), np.nan, X)


def ranked(
    answer: Evaluations, others: Sequence[Evaluations], geometry: Geometry | None, normalized: bool
) -> tuple[Evaluations, Indices, Yardstick | None]:
    """Return a pool's `table`, `answer_rows` and `yardstick`."""
    if answer.F.shape[1] == 0:
        # No evaluation has worked.
        return answer, np.empty(0, np.intp), None
    tables = [answer, *(table for table in others if table.size)]
    table = concatenated([each._replace(extra=_without_errors(each.extra)) for each in tables])
    rows = np.flatnonzero(table.violation == 0)
    if len(rows) == 0:
        return table.take(rows), rows, None
    _, first_copies = np.unique(kernels.row_keys(table.X[rows]), return_index=True)
    rows = rows[np.sort(first_copies)]

    good = rows[rows < answer.size]
    if len(good) == 0:
        good = rows
    is_inside = inside(table.F[good], geometry, 0)
    if is_inside.any():
        good = good[is_inside]
    yardstick = yardstick_of(table.F[good], geometry, normalized)
    rows = rows[yardstick.best_first(table.F[rows])]
    return table.take(rows), np.where(rows < answer.size, rows, -1), yardstick


def _without_errors(extra: Columns) -> Columns:
    return {name: column for name, column in extra.items() if name != "error"}
