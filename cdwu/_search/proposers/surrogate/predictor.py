"""The fit: a stand-in for the user's model, made of one regression for each of its outputs."""

import numbers
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._core import kernels
from ...._util.types import Columns, Floats, Indices
from ...measures.penalties import penalty_flags
from ...methods import Metric
from ...record.evaluations import Evaluations, has_failed, measured_objectives
from ...record.goals import with_limits
from ...space import Space
from .features import FeatureEncoder
from .regression import BoostedTrees, GaussianProcess, Regression, TrainingSet, fit_regression

# A fit reads only so many evaluations, those nearest the best designs. That bounds its cost.
_MOST_TRAINING_ROWS = 256
# So many of the latest are always among them, or a design that proved poor would be expected again.
N_LATEST_ROWS = 48
# A design counts as infeasible if its predicted risk of failure is above this.
_MOST_RISK = 0.4


class Predictor:
    """Predicts objectives, constraints, the risk of failure, and the outputs that `metric` reads.

    It is fitted to the latest rows of the `history`, and to those nearest the `best` designs.
    """

    def __init__(
        self,
        space: Space,
        history: Evaluations,
        best: Floats,
        limits: Floats | None,
        metric: Metric,
        *,
        is_noisy: bool = False,
    ) -> None:
        self._limits = limits
        self._encoder = FeatureEncoder(space, history.X)
        points = self._encoder.encode(history.X)
        distance_to_best = kernels.nearest_distances(self._encoder.encode(best), points, 1)
        rows = training_rows(distance_to_best)
        # The evaluations that it has learned from.
        self.trained_on = history.take(rows)

        values = _objectives_and_constraints(self.trained_on)
        is_failure = has_failed(self.trained_on)
        values[is_failure] = np.nan
        # A penalty would swamp the other values, so it is learned as a failure.
        is_penalty = np.column_stack([penalty_flags(column) for column in values.T])
        values[is_penalty] = np.nan
        is_lost = is_failure | is_penalty.any(axis=1)

        training = TrainingSet(
            points=points[rows],
            values=is_lost.astype(float),
            generation=self.trained_on.generation,
            distance_to_best=distance_to_best[rows],
            is_noisy=is_noisy,
        )
        self._risk = None
        if is_lost.any() and not is_lost.all():
            self._risk = GaussianProcess(training)

        regressions = [fit_regression(training._replace(values=column)) for column in values.T]
        n_obj = history.F.shape[1]
        self._objectives = regressions[:n_obj]
        self._constraints = regressions[n_obj:]
        self._forecast = np.full(values.shape, np.inf)
        for j, regression in enumerate(regressions):
            self._forecast[np.isfinite(values[:, j]), j] = regression.forecast

        worked = self.trained_on.take(np.flatnonzero(~is_failure))
        self._outputs = _OutputPredictor(training.where(~is_failure), worked.extra, metric)

    @property
    def has_steps(self) -> bool:
        """Whether some objective or constraint has plateaus, and so is fitted by trees."""
        return any(isinstance(each, BoostedTrees) for each in self._objectives + self._constraints)

    def predict(self, X: Floats, caution: float, margin: float) -> Evaluations:
        """Return the predicted evaluations of these designs.

        Objectives are made worse by `caution` standard deviations, and constraints by `margin`.
        Either is negative for optimism. A design that is likely to fail counts as infeasible.
        """
        points = self._encoder.encode(X)
        F = np.column_stack([each.predict(points, caution) for each in self._objectives])
        violation = np.zeros(len(X))
        if self._risk is not None:
            # The risk gets half of the margin, and no optimism.
            risk = self._risk.predict(points, max(margin, 0) / 2)
            violation += np.maximum(risk - _MOST_RISK, 0)
        for constraint in self._constraints:
            violation += np.maximum(constraint.predict(points, margin), 0)
        table = Evaluations.of(X, F, violation)._replace(extra=self._outputs.predict(points))
        return with_limits(table, self._limits)

    def forecast(self) -> Evaluations:
        """Return the rows of `trained_on`, each as predicted from the earlier generations alone.

        A value that was not learned from, such as a failure's, is infinite.
        """
        n_obj = len(self._objectives)
        F = self._forecast[:, :n_obj].copy()
        violation = np.maximum(self._forecast[:, n_obj:], 0).sum(axis=1)
        return with_limits(Evaluations.of(self.trained_on.X, F, violation), self._limits)


class _FittedOutput(NamedTuple):
    """The regression of a numeric output that designs should differ in."""

    # Its column in `Evaluations.extra`, and its place there if that is a matrix.
    name: str
    place: int | None
    regression: Regression


class _OutputPredictor:
    """Predicts the outputs that designs should differ in, from the evaluations that worked.

    Numbers are fitted, and text is that of the nearest measured design.
    """

    def __init__(self, training: TrainingSet, measured: Columns, metric: Metric) -> None:
        self._points = training.points
        self._measured: Columns = {}
        self._fitted: list[_FittedOutput] = []
        if len(training.points) == 0:
            return
        for output in metric.outputs:
            name = output.column
            place = output.place
            if name not in measured:
                continue
            self._measured[name] = measured[name]
            cells = _cells(measured[name], place).tolist()
            if all(cell is None or isinstance(cell, numbers.Real) for cell in cells):
                regression = fit_regression(training._replace(values=np.array(cells, float)))
                self._fitted.append(_FittedOutput(name, place, regression))

    def predict(self, points: Floats) -> Columns:
        """Return the outputs' columns, with a row for each point."""
        if not self._measured:
            return {}
        # |p - q|^2 = |p|^2 + |q|^2 - 2 p q, where |p|^2 does not affect which q is the nearest.
        squared_norms = np.square(self._points).sum(axis=1)
        nearest = (squared_norms - 2 * points @ self._points.T).argmin(axis=1)
        columns = {name: column[nearest] for name, column in self._measured.items()}
        for output in self._fitted:
            cells = _cells(columns[output.name], output.place)
            cells[:] = output.regression.predict(points)
        return columns


def _cells(column: NDArray[Any], place: int | None) -> NDArray[Any]:
    """Return a view of one output: the column, or one place of it if it is a matrix."""
    return column if place is None else column[:, place]


def training_rows(distance_to_best: Floats) -> Indices:
    """Return the rows to learn from, in order: the latest, and those nearest the best designs."""
    priority = distance_to_best.copy()
    priority[-N_LATEST_ROWS:] = -1
    return np.sort(np.argsort(priority, kind="stable")[:_MOST_TRAINING_ROWS])


def _objectives_and_constraints(table: Evaluations) -> Floats:
    """Return a new (n, n_obj + n_constraints) array."""
    G = table.extra.get("G", np.empty((table.size, 0)))
    return np.hstack([measured_objectives(table), G])
