"""How far apart two designs are."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core import kernels
from ..._util.types import Floats, Indices
from ..measures.dispersion import LABEL_STEP, MOST_ONE_HOT, choice_points, spans_of
from ..space import Space
from ..space.variables import LISTED, UNORDERED, Layout
from .evaluations import FEASIBLE, Evaluations
from .legend import Legend

# What `spread` leaves out still counts this little, so that it decides where the rest ties.
_UNNAMED_WEIGHT = 1e-3


class Metric(NamedTuple):
    """Distance is Euclidean, between points whose columns have been divided by a divisor.

    A negative divisor marks a column of labels, which only the kernels can measure. So pass them
    both, and never the quotient.
    """

    # Without a space, a table's columns are the points, and its feasible rows give the ranges
    # unless they are given.
    space: Space | None = None
    # These have a value for each column of the points.
    ranges: Floats | None = None
    weights: Floats | None = None
    # The variable that the column belongs to, and where it lies when that is idle.
    owners: Indices | None = None
    idle_point: Floats | None = None
    # Each output to differ in: its column, as `Evaluations.columns` names it; its place there, if
    # that is a matrix; and its weight.
    outputs: tuple[tuple[str, int | None, float], ...] = ()

    @classmethod
    def of(cls, space: Space | None, legend: Legend | None = None) -> "Metric":
        """The `legend` says what to spread in."""
        if space is None:
            return cls()
        spans, owners, middle = space.box[1] - space.box[0], np.arange(space.n_var), None
        if space.kinds is not None or space.conditions:
            axes = [(j, *axis) for j, each in enumerate(space.layouts) for axis in _axes(each)]
            owners, spans, middle = map(np.array, zip(*axes, strict=True))
        metric = cls(space, np.where(spans == 0, np.inf, spans), None, owners, middle)
        if legend is None or legend.spread is None:
            return metric
        shares = {name: w / max(legend.spread.values()) for name, w in legend.spread.items() if w}
        weights = np.array([shares.pop(name, _UNNAMED_WEIGHT) for name in space.headers])
        outputs = tuple((*legend.column_of(name), weight) for name, weight in shares.items())
        return metric._replace(weights=weights[owners], outputs=outputs)

    def place(self, table: Evaluations, scaled: bool = True) -> tuple[Floats, Floats | None]:
        """The points and their divisor, by which each variable spans 1 if `scaled`. A choice may
        take several columns."""
        space, points = self.space, table.X
        if space is None and self.ranges is not None:
            return points, self.ranges
        if space is None:
            return points, _feasible_spans(points, table) if scaled else None
        if space.kinds is not None:
            points = kernels.positions_of(*space.kinds, points)
        if space.conditions and self.idle_point is not None:
            points = np.where(space.idle(table.X)[:, self.owners], self.idle_point, points)
            points = np.ascontiguousarray(points)
        divisor = self.ranges
        if not scaled and divisor is not None:
            divisor = np.sign(divisor) if divisor.min() < 0 else None
        if self.weights is None:
            return points, divisor
        parts, divisors = [points], [(1 if divisor is None else divisor) / self.weights]
        columns = table.columns()
        for name, place, weight in self.outputs:
            values = columns.get(name, np.zeros((table.size, 1 + (place or 0))))
            part, spans = _as_points(values if place is None else values[:, place], table)
            parts.append(part)
            divisors.append((spans if scaled else np.sign(spans)) / weight)
        return np.hstack(parts), np.concatenate(divisors)

    def uniformity(self, X: Floats) -> float:
        """The least distance between two of these designs."""
        points, divisor = self.place(Evaluations.of(X, X))
        return float(kernels.nearest_distances(points, None, 0, True, divisor).min())


def _axes(layout: Layout) -> list[tuple[float, float]]:
    """The span and the middle of each column that the variable has in the points."""
    if layout.kind == UNORDERED and layout.n_values > MOST_ONE_HOT:
        return [(-1.0, -LABEL_STEP)]
    if layout.kind == UNORDERED and layout.n_values > 2:
        return [(1.0, 0.0)] * layout.n_values
    low, high = (0, layout.n_values - 1) if layout.kind == LISTED else (layout.low, layout.high)
    if layout.log:
        low, high = math.log10(low), math.log10(high)
    return [(float(high - low), low / 2 + high / 2)]


def _feasible_spans(points: Floats, table: Evaluations) -> Floats:
    is_feasible = table.state == FEASIBLE
    is_mixed = is_feasible.any() and not is_feasible.all()
    return spans_of(points[is_feasible] if is_mixed else points)


def _as_points(output: NDArray[Any], table: Evaluations) -> tuple[Floats, Floats]:
    """An output has no bounds, so it spans what the table's designs do. Text is like a choice."""
    cells = output.reshape(-1).tolist() if output.dtype == object else ()
    if any(isinstance(cell, str | list | dict) for cell in cells):
        values, codes = np.unique([repr(cell) for cell in cells], return_inverse=True)
        return choice_points(codes, len(values))
    points = output.astype(float).reshape(-1, 1)
    if not (is_known := np.isfinite(points)).all():
        points[~is_known] = np.median(points[is_known]) if is_known.any() else 0
    return points, _feasible_spans(points, table) if table.size else np.ones(1)
