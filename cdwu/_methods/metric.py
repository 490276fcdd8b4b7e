"""How far apart two designs are."""

import math
from typing import NamedTuple

import numpy as np

from .._core import kernels
from .._measures.dispersion import spans_of
from .._record.evaluations import FEASIBLE, Evaluations
from .._space import Space
from .._space.variables import LISTED, UNORDERED, Layout
from .._util.types import Floats


class Metric(NamedTuple):
    """Distance is Euclidean, between points whose columns have been divided by a divisor."""

    # Without a space, a table's columns are the points, and its feasible rows give the ranges.
    space: Space | None = None
    ranges: Floats | None = None

    @classmethod
    def of(cls, space: Space | None) -> "Metric":
        if space is None:
            return cls()
        spans = space.box[1] - space.box[0]
        if space.kinds is not None:
            spans = np.array([span for layout in space.layouts for span in _spans(layout)], float)
        return cls(space, np.where(spans > 0, spans, np.inf))

    def place(self, table: Evaluations, scaled: bool = True) -> tuple[Floats, Floats | None]:
        """The points and their divisor, by which each variable spans 1 if `scaled`. A choice may
        take several columns."""
        space, points = self.space, table.X
        if space is not None and space.kinds is not None:
            points = kernels.positions_of(*space.kinds, points)
        if not scaled or self.ranges is not None:
            return points, self.ranges if scaled else None
        is_feasible = table.state == FEASIBLE
        is_mixed = is_feasible.any() and not is_feasible.all()
        return points, spans_of(points[is_feasible] if is_mixed else points)

    def scaled(self, X: Floats) -> Floats:
        """Points between which the plain distance is this one."""
        points, divisor = self.place(Evaluations.of(X, X))
        return points if divisor is None else points / divisor


def _spans(layout: Layout) -> list[float]:
    """The span of each column that the variable has in `positions`."""
    if layout.kind == UNORDERED and layout.n_values > 2:
        return [1.0] * layout.n_values
    if layout.log:
        return [math.log10(layout.high) - math.log10(layout.low)]
    return [layout.n_values - 1 if layout.kind == LISTED else layout.high - layout.low]
