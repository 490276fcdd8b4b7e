"""Which of the designs that the model suggests are worth an evaluation."""

from collections.abc import Iterator

import numpy as np

from ...._core import kernels
from ...._util.types import Floats, Geometry
from ...measures.cone import inside
from ...methods import Metric
from ...record.evaluations import Evaluations
from .search import lead_over

# A design this near a measured one, with each variable spanning 1, is the same for our purposes.
_SAME = 1e-6
# Any measured design, however poor, counts as this much farther off than a good one. So a design
# that just missed has a neighbour tried, but only once the wider gaps are filled.
_POOR_DISTANCE = 4.0
# Gains below this share of the front's span are not worth an evaluation.
_LEAST_GAIN = 0.005
_MOST_COMPARED = 256

Suggestions = Iterator[Evaluations]


class Batch:
    """The designs chosen so far, with those that are still being evaluated.

    Each of its generators suggests one row at a time, in view of all that was chosen before.
    """

    def __init__(self, history: Evaluations, unmeasured: Evaluations, metric: Metric) -> None:
        self._history, self._metric, self._n_unmeasured = history, metric, unmeasured.size
        self._chosen = unmeasured
        self._keys = set(kernels.row_keys(np.vstack([history.X, unmeasured.X])).tolist())

    @property
    def X(self) -> Floats:
        return self._chosen.X[self._n_unmeasured :]

    def fill(self, size: int, *sources: Suggestions) -> None:
        """Take from the sources in turn, until there are `size` designs or no more suggestions."""
        turns = list(sources)
        while turns and len(self.X) < size:
            source = turns.pop(0)
            if (row := next(filter(self._is_new, source), None)) is not None:
                self._chosen = self._chosen.plus(row)
                self._keys.add(int(kernels.row_keys(row.X)[0]))
                turns.append(source)

    def _is_new(self, row: Evaluations) -> bool:
        return int(kernels.row_keys(row.X)[0]) not in self._keys

    def _distances(self, table: Evaluations, others: Evaluations) -> Floats:
        if others.size == 0:
            return np.full(table.size, np.inf)
        points, divisor = self._metric.place(table.plus(others))
        own, theirs = points[: table.size], points[table.size :]
        return kernels.nearest_distances(theirs, own, 1, divisor=divisor)

    def farthest(self, table: Evaluations, good: Evaluations) -> Suggestions:
        """Max-min, from the `good` measured designs on."""
        if table.size == 0:
            return
        room = _POOR_DISTANCE * self._distances(table, self._history)
        room = np.minimum(room, self._distances(table, good))
        while (room := np.minimum(room, self._distances(table, self._chosen))).max() > _SAME:
            yield _row(table, best := room.argmax())
            room[best] = 0

    def advancing(self, front: Evaluations, measured: Floats, span: Floats) -> Suggestions:
        """The rows of a predicted front that the `measured` objectives fall shortest of."""
        front = front.take(np.arange(0, front.size, front.size // _MOST_COMPARED + 1))
        leads = lead_over(front.F, measured, span)
        while front.size:
            leads = np.minimum(leads, lead_over(front.F, self._chosen.feasible().F, span))
            if leads.max() < _LEAST_GAIN:
                return
            yield _row(front, best := leads.argmax())
            leads[best] = 0

    def extremes(self, front: Evaluations, measured: Floats, span: Floats) -> Suggestions:
        """The best of a predicted front in each objective, where that moves the ideal."""
        if front.size == 0:
            return
        scaled = front.F / span
        for m in range(scaled.shape[1]):
            best = (scaled[:, m] + _LEAST_GAIN * scaled.sum(axis=1)).argmin()
            known = np.append(measured[:, m], self._chosen.feasible().F[:, m])
            if known.min(initial=np.inf) - front.F[best, m] > _LEAST_GAIN * span[m]:
                yield _row(front, best)

    def challenging(
        self, front: Evaluations, bars: Floats, doubted: Floats, geometry: Geometry | None
    ) -> Suggestions:
        """Rows that should push the `doubted` objectives out of the answer, the earliest first.

        The answer holds what no measured design beats. Among few evaluations, that includes poor
        designs that nothing has been tried against, and a shortlist is drawn to those. `bars` has
        what each row of `front` must beat.
        """
        beats = np.asarray((bars[:, None] <= doubted).all(axis=2))
        worth = 1 / (np.arange(len(doubted)) + 5)
        # One outside the cone leaves the answer as it is, but may show that the cone misses.
        counts = np.where(inside(front.F, geometry, 1), 1, 0.1)
        while beats.any():
            best = (beats @ worth * counts).argmax()
            yield _row(front, best)
            beats[:, beats[best].copy()] = False


def in_order(table: Evaluations) -> Suggestions:
    return (_row(table, i) for i in range(table.size))


def _row(table: Evaluations, i: int | np.intp) -> Evaluations:
    return table.take(np.array([i], np.intp))
