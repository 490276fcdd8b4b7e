"""How far apart two designs are.

Notation
--------
points : (n, n_axes)
    The designs' coordinates: those of the variables, and then those of any outputs to differ in.
    A variable may have more axes than it has columns of X, as a choice does.
divisor : (n_axes,)
    Each axis's span over its weight.

Designs a and b are sqrt(sum(((points[a] - points[b]) / divisor) ** 2)) apart. A negative divisor
marks an axis of labels, which only the kernels can measure. So pass them both, and never the
quotient.

An order, a subset or a mixture adds the share by which its values differ to the squared distance.
A search estimates that from sketches, and an answer is measured by exact points; see
`_core/plans/distances.pxi`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core import kernels
from ..._util.types import Floats, Indices
from ..measures.dispersion import choice_points, spans_of
from ..space import Space
from ..space.plans.plan import Plan
from .evaluations import FEASIBLE, Evaluations
from .legend import Legend

# What `spread` leaves out still counts this little, so that it decides where the rest ties.
_UNNAMED_WEIGHT = 1e-3
# Exact points take time in proportion to the cube of the rows, so more than these keep sketches.
MOST_EXACT = 1000


class SpreadOutput(NamedTuple):
    """An output that the designs are to differ in."""

    # Its column, as `Evaluations.columns` names it.
    column: str
    # Its place in that column if that is a matrix, such as F.
    place: int | None
    weight: float


class Metric(NamedTuple):
    """The distance between designs."""

    # Without a space, a table's X is the points, and its feasible rows give the ranges unless they
    # are given.
    space: Space | None = None
    # The next four have a value for each axis of the variables. A constant axis has an infinite
    # range.
    ranges: Floats | None = None
    # None if all variables count the same.
    weights: Floats | None = None
    # A column of X that tells whether the axis's variable is idle, and where designs then lie.
    columns: Indices | None = None
    idle_point: Floats | None = None
    outputs: tuple[SpreadOutput, ...] = ()
    # Whether plans have exact points, which cannot be compared with those of another table.
    is_exact: bool = False
    has_plans: bool = False

    @classmethod
    def of(cls, space: Space | None, legend: Legend | None = None) -> "Metric":
        """Return the metric of a space, weighted by what the `legend` says to spread in."""
        if space is None:
            return cls()
        axes = space.operators.axes()
        metric = cls(
            space=space,
            ranges=np.where(axes.spans == 0, np.inf, axes.spans),
            columns=axes.columns,
            idle_point=axes.idle_point,
            has_plans=bool(space.plans),
        )
        if legend is None or legend.spread is None:
            return metric
        heaviest = max(legend.spread.values())
        shares = {name: weight / heaviest for name, weight in legend.spread.items() if weight}
        variable_weights = np.array([shares.pop(name, _UNNAMED_WEIGHT) for name in space.headers])
        # The names that are left are outputs.
        outputs = []
        for name, share in shares.items():
            column, place = legend.column_of(name)
            outputs.append(SpreadOutput(column=column, place=place, weight=share))
        return metric._replace(
            weights=variable_weights[space.owners[axes.columns]], outputs=tuple(outputs)
        )

    def place(self, table: Evaluations, scaled: bool = True) -> tuple[Floats, Floats | None]:
        """Return the points of a table's designs, and their divisor; None stands for all ones.

        If `scaled`, each variable spans 1 before it is weighted. Otherwise it keeps its units.
        """
        space = self.space
        points = table.X
        if space is None:
            if self.ranges is None and scaled:
                return points, _feasible_spans(points, table)
            return points, self.ranges
        if space.kinds is not None:
            points = space.operators.coordinates(points)
        if space.conditions and self.idle_point is not None:
            is_idle = space.idle(table.X)[:, self.columns]
            points = np.ascontiguousarray(np.where(is_idle, self.idle_point, points))
        divisor = self.ranges
        if not scaled and divisor is not None:
            # Only the marks of labels are kept.
            has_labels = divisor.min() < 0
            divisor = np.sign(divisor) if has_labels else None
        has_exact_points = self.is_exact and self.has_plans and 0 < table.size <= MOST_EXACT
        if self.weights is None and not has_exact_points:
            return points, divisor
        if divisor is None:
            divisor = np.ones(points.shape[1])
        if self.weights is not None:
            divisor = divisor / self.weights
        if has_exact_points:
            points, divisor = self._with_exact_points(space, points, divisor, table.X)
        return self._with_outputs(points, divisor, table, scaled)

    def exact(self) -> "Metric":
        """Return the metric by which an answer is measured."""
        return self._replace(is_exact=True)

    def _with_exact_points(
        self, space: Space, points: Floats, divisor: Floats, X: Floats
    ) -> tuple[Floats, Floats]:
        """Return the variables' points and divisor, with exact points in place of the sketches."""
        is_kept = np.ones(len(divisor), bool)
        blocks = []
        divisors = []
        idle = space.idle(X)
        for slot in space.plans:
            assert isinstance(slot.variable, Plan)
            is_own = np.asarray(self.columns == slot.columns.start)
            is_kept &= ~is_own
            block = kernels.exact_points(slot.variable._differences(X[:, slot.columns]))
            block[idle[:, slot.columns.start]] = 0
            blocks.append(block)
            divisors.append(np.full(block.shape[1], divisor[is_own][0]))
        points = np.ascontiguousarray(np.hstack([points[:, is_kept], *blocks]))
        return points, np.concatenate([divisor[is_kept], *divisors])

    def _with_outputs(
        self, points: Floats, divisor: Floats, table: Evaluations, scaled: bool
    ) -> tuple[Floats, Floats]:
        """Return the variables' points and divisor, followed by those of the outputs."""
        all_points = [points]
        divisors = [divisor]
        columns = table.columns()
        for output in self.outputs:
            if output.column not in columns:
                # No evaluation in the table has it, so it tells none apart.
                values = np.zeros(table.size)
            elif output.place is None:
                values = columns[output.column]
            else:
                values = columns[output.column][:, output.place]
            own_points, spans = _output_points(values, table)
            if not scaled:
                spans = np.sign(spans)
            all_points.append(own_points)
            divisors.append(spans / output.weight)
        return np.hstack(all_points), np.concatenate(divisors)

    def uniformity(self, X: Floats) -> float:
        """Return the least distance between two of these designs."""
        points, divisor = self.exact().place(Evaluations.of(X, X))
        return float(kernels.nearest_distances(points, None, 0, True, divisor).min())


def _feasible_spans(points: Floats, table: Evaluations) -> Floats:
    """Return each axis's span over the feasible rows, or over all rows if none is feasible."""
    is_feasible = table.state == FEASIBLE
    if is_feasible.any() and not is_feasible.all():
        points = points[is_feasible]
    return spans_of(points)


def _output_points(values: NDArray[Any], table: Evaluations) -> tuple[Floats, Floats]:
    """Return the points and the spans of one output.

    An output has no bounds, so it spans what the table's designs do. Text is like a choice, and a
    missing number counts as the median.
    """
    if values.dtype == object:
        cells = values.reshape(-1).tolist()
        if any(isinstance(cell, str | list | dict) for cell in cells):
            distinct, codes = np.unique([repr(cell) for cell in cells], return_inverse=True)
            return choice_points(codes, len(distinct))
    points = values.astype(float).reshape(-1, 1)
    if table.size == 0:
        return points, np.ones(1)
    is_known = np.isfinite(points)
    if not is_known.any():
        points[:] = 0
    elif not is_known.all():
        points[~is_known] = np.median(points[is_known])
    return points, _feasible_spans(points, table)
