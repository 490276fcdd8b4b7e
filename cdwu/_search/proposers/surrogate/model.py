"""A stand-in for the user's function, fitted to a run's evaluations."""

import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._core import kernels
from ...._util.types import Columns, Floats, Geometry, Indices
from ...measures.penalties import penalty_flags
from ...methods import Metric
from ...record.evaluations import FAILED, FEASIBLE, Evaluations
from ...record.goals import with_limits
from ...space import Space
from ...space.variables import LISTED, UNORDERED
from .regression import Process, Regression, Sample, Trees, regression_of
from .search import front_of, in_cone, lead_over

# A fit reads only so many evaluations, those nearest the best designs. That bounds its cost.
_MOST_ROWS = 256
# A choice has a column for each of its most tried values.
_MOST_CHOICES = 16
_MOST_RISK = 0.4
# A variable whose bounds are this many times apart gets a logarithmic column too.
_WIDE_RANGE = 1000
# The fit is judged on so many of the latest evaluations.
_JUDGED_ROWS = 48
# In spans of the front: errors below the first matter little, and no gain counts for more than
# the second.
_SMALL_LEAD, _LARGE_LEAD = 0.01, 0.2


class Accuracy(NamedTuple):
    # The error of the expected leads over the front, as a share of the leads.
    error: float
    # The share of the progress that came from designs that were expected to bring none.
    luck: float


class Model:
    """Objectives, constraints, the risk of failure, and any outputs that the `metric` reads."""

    def __init__(
        self,
        space: Space,
        history: Evaluations,
        best: Floats,
        limits: Floats | None,
        metric: Metric,
    ) -> None:
        self._space, self._history, self._limits = space, history, limits
        self._choices = {
            j: _most_tried(history.X[:, j])
            for j, layout in enumerate(space.layouts)
            if layout.kind == UNORDERED and layout.n_values > 2
        }
        points = self._points(history.X)
        remoteness = kernels.nearest_distances(self._points(best), points, 1)
        # The latest rows are among them, or a design that proved poor would be expected again.
        order = np.where(np.arange(history.size) < history.size - _JUDGED_ROWS, remoteness, -1)
        rows = np.sort(np.argsort(order, kind="stable")[:_MOST_ROWS])
        self.known = known = history.take(rows)
        self._n_obj, has_failed = known.F.shape[1], known.state == FAILED
        values = np.hstack([known.F, known.extra.get("G", known.F[:, :0])])
        values[has_failed] = np.nan
        is_penalty = np.column_stack([penalty_flags(column) for column in values.T])
        values[is_penalty] = np.nan
        is_lost = has_failed | is_penalty.any(axis=1)
        sample = Sample(points[rows], is_lost * 1.0, known.generation, remoteness[rows])
        self._risk = Process(sample) if np.ptp(sample.values) else None
        self._regressions = [_fitted(sample, column) for column in values.T]
        self._forecast = np.full(values.shape, np.inf)
        for j, regression in enumerate(self._regressions):
            self._forecast[np.isfinite(values[:, j]), j] = regression.forecast
        working = np.flatnonzero(~has_failed)
        self._working = sample.points[working], known.take(working).extra
        self._outputs = [
            (name, place, _fitted_output(sample.where(~has_failed), column, place))
            for name, place, _ in metric.outputs
            if len(working) and (column := self._working[1].get(name)) is not None
        ]

    @property
    def has_steps(self) -> bool:
        return any(isinstance(each, Trees) for each in self._regressions)

    def _points(self, X: Floats) -> Floats:
        """Each variable from 0 to 1 on its own scale, whatever the user wants the designs to
        differ in."""
        columns = []
        for j, (x, layout) in enumerate(zip(X.T, self._space.layouts, strict=True)):
            low, high = layout.low, layout.high
            if j in self._choices:
                columns += [x == value for value in self._choices[j]]
                continue
            if layout.kind == LISTED and self._space.kinds is not None:
                start = int(self._space.kinds[0][j, -1])
                x = np.searchsorted(self._space.kinds[1][start : start + layout.n_values], x)
                low, high = 0, layout.n_values - 1
            elif layout.log:
                x, low, high = np.log(x), np.log(low), np.log(high)
            elif 0 < _WIDE_RANGE * low <= high:
                columns.append(np.log(x / low) / np.log(high / low))
            columns.append((x - low) / (high - low or 1))
        return np.column_stack(columns).astype(float, copy=False)

    def predict(self, X: Floats, caution: float, margin: float) -> Evaluations:
        """Objectives are made worse by `caution` standard deviations, and constraints by `margin`.
        A design that is likely to fail counts as infeasible."""
        points, n_obj = self._points(X), self._n_obj
        F = np.column_stack([each.predict(points, caution) for each in self._regressions[:n_obj]])
        violation = np.zeros(len(X))
        if self._risk is not None:
            violation += np.maximum(self._risk.predict(points, max(margin, 0) / 2) - _MOST_RISK, 0)
        for each in self._regressions[n_obj:]:
            violation += np.maximum(each.predict(points, margin), 0)
        table = Evaluations.of(X, F, violation)._replace(extra=self._outputs_at(points))
        return with_limits(table, self._limits)

    def _outputs_at(self, points: Floats) -> Columns:
        """Numbers are fitted, and text is that of the nearest measured design."""
        if not self._outputs:
            return {}
        known, columns = self._working
        nearest = (np.square(known).sum(axis=1) - 2 * points @ known.T).argmin(axis=1)
        outputs = {name: columns[name][nearest] for name, _, _ in self._outputs}
        for name, place, regression in self._outputs:
            if regression is not None:
                column = outputs[name] if place is None else outputs[name][:, place]
                column[:] = regression.predict(points)
        return outputs

    def accuracy(self, geometry: Geometry | None, span: Floats) -> Accuracy:
        """How well the latest evaluations were foreseen. It is their lead over the front that
        counts: the objectives' errors would flatter a fit that knows only where along the front a
        design lies, and not how far behind it."""
        history, known, n_obj = self._history, self.known, self._n_obj
        first = history.generation[history.state != FAILED][0]
        judged = np.flatnonzero(known.generation > max(first, 0))[-_JUDGED_ROWS:]
        if len(judged) == 0:
            return Accuracy(1.0, 0.0)
        violation = np.maximum(self._forecast[:, n_obj:], 0).sum(axis=1)
        expected = Evaluations.of(known.X, self._forecast[:, :n_obj].copy(), violation)
        tables, leads = (with_limits(expected, self._limits), known), []
        for generation in np.unique(known.generation[judged]):
            rows = judged[known.generation[judged] == generation]
            earlier = history.take(np.flatnonzero(history.generation < generation))
            leads.append([_leads(table.take(rows), earlier, geometry, span) for table in tables])
        promised, found = np.hstack(leads)
        gains = np.clip(found, 0, _LARGE_LEAD)
        # With next to no progress there is no telling, and the share tends to a third.
        luck = (gains[promised <= 0].sum() + _SMALL_LEAD / 3) / (gains.sum() + _SMALL_LEAD)
        is_finite = np.isfinite(promised) & np.isfinite(found)
        errors, sizes = np.abs(promised[is_finite] - found[is_finite]), np.abs(found[is_finite])
        return Accuracy(errors.sum() / (sizes + _SMALL_LEAD).sum() if len(sizes) else 1, luck)


def _fitted(sample: Sample, values: Floats) -> Regression:
    return regression_of(sample._replace(values=values).where(np.isfinite(values)))


def _fitted_output(sample: Sample, column: NDArray[Any], place: int | None) -> Regression | None:
    cells = (column if place is None else column[:, place]).tolist()
    if all(cell is None or isinstance(cell, numbers.Real) for cell in cells):
        return _fitted(sample, np.array(cells, float))
    return None


def _leads(
    table: Evaluations, earlier: Evaluations, geometry: Geometry | None, span: Floats
) -> Floats:
    """How far each row is ahead of the earlier front, in spans, or of the least violation."""
    if (state := earlier.state.min()) != FEASIBLE:
        least = earlier.violation[earlier.state == state].min()
        leads: Floats = np.where(
            table.state == state, 1 - table.violation / least, state - table.state
        )
        return leads
    front = front_of(
        earlier if in_cone(earlier, geometry).size == 0 else in_cone(earlier, geometry)
    )
    return np.where(table.state == FEASIBLE, lead_over(table.F, front.F, span), -np.inf)


def _most_tried(x: Floats) -> Floats:
    values, counts = np.unique(x, return_counts=True)
    order: Indices = np.argsort(-counts, kind="stable")
    return values[order[:_MOST_CHOICES]]
