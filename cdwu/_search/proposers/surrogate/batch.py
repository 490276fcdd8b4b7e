"""Fill a batch from several acquisition rules, which take turns by their quotas."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ...._core import kernels
from ...._util.types import Floats
from ...methods import Metric
from ...record.evaluations import Evaluations

# What an acquisition rule yields: tables of one predicted row each, its favourite first. A rule
# is a generator, so it works out each suggestion in view of all that was chosen before.
Suggestions: TypeAlias = Iterator[Evaluations]


class Quota(NamedTuple):
    """An acquisition rule, and how many turns it has in each cycle through the rules."""

    suggestions: Suggestions
    turns: int = 1


class BatchBuilder:
    """Collects the designs of the next batch, none of which is measured or pending already."""

    def __init__(self, history: Evaluations, pending: Evaluations, metric: Metric) -> None:
        self.history = history
        # Predictions for the designs that wait for their results, and then for those chosen here.
        # The rules take them as true, so that a batch does not make the same gain twice.
        self.planned = pending
        self._n_pending = pending.size
        self._metric = metric
        self._taken_keys = set(kernels.row_keys(np.vstack([history.X, pending.X])).tolist())

    @property
    def X(self) -> Floats:
        """The designs that have been chosen so far."""
        return self.planned.X[self._n_pending :]

    def fill(self, size: int, quotas: Sequence[Quota]) -> None:
        """Take from the rules in turn, until the batch has `size` designs or they have no more."""
        queue = deque(_cycle_of(quotas))
        while queue and len(self.X) < size:
            suggestions = queue.popleft()
            if self._take_first_new(suggestions):
                queue.append(suggestions)

    def distances(self, table: Evaluations, others: Evaluations) -> Floats:
        """Return each row's distance to the nearest of the `others`, by the run's metric."""
        if others.size == 0:
            return np.full(table.size, np.inf)
        points, divisor = self._metric.place(table.plus(others))
        own_points = points[: table.size]
        other_points = points[table.size :]
        return kernels.nearest_distances(other_points, own_points, 1, divisor=divisor)

    def _take_first_new(self, suggestions: Suggestions) -> bool:
        """Add the next suggested design that is new, and return whether there was one."""
        for row in suggestions:
            key = int(kernels.row_keys(row.X)[0])
            if key not in self._taken_keys:
                self._taken_keys.add(key)
                self.planned = self.planned.plus(row)
                return True
        return False


def _cycle_of(quotas: Sequence[Quota]) -> list[Suggestions]:
    """Return the turns of one cycle. Each rule has its first before any has a second.

    So rules A, B and C, with 2, 3 and 1 turns, go in the order A B C A B B.
    """
    cycle = []
    for turn in range(max(quota.turns for quota in quotas)):
        cycle += [quota.suggestions for quota in quotas if turn < quota.turns]
    return cycle
