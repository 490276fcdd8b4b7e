"""How columns of X are sampled, varied, snapped to allowed values, and measured.

Notation
--------
X : (n, width)
    The columns that the operators own, with a design in each row.
coordinates : (n, n_axes)
    The points between which distance is taken. Two designs a and b are
    sqrt(sum(((a - b) / spans) ** 2)) apart.
stream
    The key of the counter-based generator. The same stream gives the same designs.

The core has operators for independent columns: `BoxOperators` if bounds say everything, and
`LayoutOperators` otherwise. A variable whose columns depend on each other brings its own, and
`CombinedOperators` gives each its columns.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core import kernels
from ..._util.types import Flags, Floats, Indices
from ..measures.dispersion import LABEL_STEP, MOST_ONE_HOT
from .layout import LISTED, STEPPED, UNORDERED, Layout

# Arithmetic such as 3 * 0.1 misses a step or a bound by a rounding error. This is how far a given
# value may be off, as a share of its magnitude or its step.
ROUNDING = 1e-12
# The span of an axis of labels, on which any two different values are 1 apart.
_SPAN_OF_LABELS = -1.0
# Substreams that the core's sampling and breeding do not use.
_FOR_OWN_OPERATORS = 98
_FOR_TURNS = 96


class Axes(NamedTuple):
    """What each column of the coordinates is. Every field has the shape (n_axes,)."""

    # What to divide by, so that a variable's farthest values are 1 apart. A negative span marks
    # labels: multiples of `LABEL_STEP`, any two of which are 1 / |span| apart.
    spans: Floats
    # Where a design lies on the axis while the variable is idle.
    idle_point: Floats
    # A column of X that belongs to the axis's variable.
    columns: Indices


class Operators(ABC):
    """Sampling, variation and distance for some columns of X.

    Each method is a function of its arguments alone, which it leaves unchanged, so that a run can
    be repeated and resumed. Every row that is returned is allowed. If several rows mean the same
    value, as the rotations of a tour do, only one of them is ever returned: the search tells
    designs apart by their bits.
    """

    # Whether most of its moves are for the worse. A child changes only one such variable, as two
    # gains at once would be rare.
    takes_turns = False

    @abstractmethod
    def sample(self, stream: int, n: int) -> Floats:
        """Return `n` random rows."""

    @abstractmethod
    def children(
        self, X: Floats, parents: Indices, stream: int, threads: int, fine_share: float
    ) -> Floats:
        """Return two children for each two consecutive rows of `X` that `parents` names.

        With the chance `fine_share`, a child is instead a small move from its own parent.
        """

    @abstractmethod
    def nearest(self, X: Floats) -> Floats:
        """Return the allowed row that is nearest to each row of any finite numbers.

        A row that these operators made keeps its bits, since a design that is told must be known
        for the one that was asked.
        """

    def is_allowed(self, X: Floats, nearest: Floats) -> Flags:
        """Return for each value that a user gave whether `nearest` may stand for it.

        By default the two may differ by a rounding error. `X` may hold NaN, which is not allowed.
        """
        return np.abs(X - nearest) <= ROUNDING * np.maximum(np.abs(nearest), 1)

    @abstractmethod
    def coordinates(self, X: Floats) -> Floats:
        """Return the points between which distance is taken, shape (n, n_axes)."""

    @abstractmethod
    def axes(self) -> Axes:
        """Return what each column of `coordinates` is."""


class BoxOperators(Operators):
    """The core's operators for reals and whole numbers between bounds.

    `box` has the rows low, high and integral (1 or 0). A real value that a user gives may be
    outside its bounds by the share `rounding`.
    """

    def __init__(self, box: Floats, rounding: float) -> None:
        self._box = box
        self._rounding = rounding

    def sample(self, stream: int, n: int) -> Floats:
        return kernels.sample(self._box, stream, n)

    def children(
        self, X: Floats, parents: Indices, stream: int, threads: int, fine_share: float
    ) -> Floats:
        return kernels.breed(self._box, X, parents, stream, threads, fine_share)

    def nearest(self, X: Floats) -> Floats:
        rounded = np.where(self._box[2], np.rint(X), X)
        return np.ascontiguousarray(np.clip(rounded, self._box[0], self._box[1]))

    def is_allowed(self, X: Floats, nearest: Floats) -> Flags:
        slack: Floats | float = 0.0
        if self._rounding:
            slack = np.where(self._box[2], 0, self._rounding * np.abs(nearest))
        return np.abs(X - nearest) <= slack

    def coordinates(self, X: Floats) -> Floats:
        return X

    def axes(self) -> Axes:
        low = self._box[0]
        high = self._box[1]
        return Axes(spans=high - low, idle_point=low / 2 + high / 2, columns=np.arange(len(low)))


class Kinds(NamedTuple):
    """Columns as the kernels of `_core/evolution/kinds.pxi` read them."""

    # A row for each column, with the fields of its `Layout`.
    table: Floats
    # The values of all listed columns, end to end.
    listed: Floats


class LayoutOperators(Operators):
    """The core's operators for columns with logarithms, steps, lists or choices among them."""

    def __init__(self, layouts: Sequence[Layout], kinds: Kinds, is_integral: Flags) -> None:
        self._layouts = layouts
        self._table = kinds.table
        self._listed = kinds.listed
        self._is_integral = is_integral
        self._steps = np.array([_step_of(layout) for layout in layouts])

    def sample(self, stream: int, n: int) -> Floats:
        return kernels.sample_kinds(self._table, self._listed, stream, n)

    def children(
        self, X: Floats, parents: Indices, stream: int, threads: int, fine_share: float
    ) -> Floats:
        return kernels.breed_kinds(self._table, self._listed, X, parents, stream, fine_share)

    def nearest(self, X: Floats) -> Floats:
        return kernels.nearest_designs(self._table, self._listed, np.ascontiguousarray(X))

    def is_allowed(self, X: Floats, nearest: Floats) -> Flags:
        slack = ROUNDING * np.maximum(np.abs(nearest), self._steps)
        return np.abs(X - nearest) <= np.where(self._is_integral, 0, slack)

    def coordinates(self, X: Floats) -> Floats:
        return kernels.positions_of(self._table, self._listed, X)

    def axes(self) -> Axes:
        spans = []
        idle_point = []
        columns = []
        for column, layout in enumerate(self._layouts):
            for axis in _axes_of(layout):
                spans.append(axis.span)
                idle_point.append(axis.idle_point)
                columns.append(column)
        return Axes(
            spans=np.array(spans), idle_point=np.array(idle_point), columns=np.array(columns)
        )


def _step_of(layout: Layout) -> float:
    return layout.stride / layout.denominator if layout.kind == STEPPED else 0.0


class _Axis(NamedTuple):
    span: float
    idle_point: float


def _axes_of(layout: Layout) -> list[_Axis]:
    """Return the axes that `kernels.positions_of` gives a column."""
    if layout.kind == UNORDERED and layout.n_values > MOST_ONE_HOT:
        # To be idle is one more label.
        return [_Axis(_SPAN_OF_LABELS, -LABEL_STEP)]
    if layout.kind == UNORDERED and layout.n_values > 2:
        # One-hot: an axis for each value.
        return [_Axis(1.0, 0.0)] * layout.n_values
    low = layout.low
    high = layout.high
    if layout.kind == LISTED:
        low = 0
        high = layout.n_values - 1
    if layout.log:
        low = math.log10(low)
        high = math.log10(high)
    # Halved first, as the sum may overflow.
    return [_Axis(float(high - low), low / 2 + high / 2)]


class Part(NamedTuple):
    """Some columns of X, and the operators that own them."""

    operators: Operators
    columns: Indices
    # The number of the variable, which picks its substream; None for the core's columns.
    variable: int | None

    def of(self, X: Floats) -> Floats:
        """Return the part's columns of whole designs, contiguous as kernels need them."""
        if len(self.columns) == X.shape[1]:
            return np.ascontiguousarray(X)
        return X.take(self.columns, axis=1)

    def stream_from(self, stream: int) -> int:
        """Return the part's own stream, so that no two parts draw the same numbers."""
        if self.variable is None:
            return stream
        return kernels.substream(kernels.substream(stream, _FOR_OWN_OPERATORS), self.variable)


class CombinedOperators(Operators):
    """The operators of a space in which some variables have their own.

    All parts get the same parents, so that a child comes from one pair in all of its columns.
    """

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts
        self._width = sum(len(part.columns) for part in parts)
        self._taking_turns = [k for k, part in enumerate(parts) if part.operators.takes_turns]
        self._box_of_turns = np.array([[0.0], [len(self._taking_turns) - 1], [1.0]])

    def _joined(self, blocks: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """Return whole rows, from a block of columns for each part."""
        if len(blocks) == 1:
            return blocks[0]
        rows = np.empty((len(blocks[0]), self._width), blocks[0].dtype)
        for part, block in zip(self._parts, blocks, strict=True):
            rows[:, part.columns] = block
        return rows

    def sample(self, stream: int, n: int) -> Floats:
        return self._joined([p.operators.sample(p.stream_from(stream), n) for p in self._parts])

    def children(
        self, X: Floats, parents: Indices, stream: int, threads: int, fine_share: float
    ) -> Floats:
        blocks = []
        for part in self._parts:
            own_stream = part.stream_from(stream)
            blocks.append(
                part.operators.children(part.of(X), parents, own_stream, threads, fine_share)
            )
        if len(self._taking_turns) > 1:
            turns_stream = kernels.substream(stream, _FOR_TURNS)
            turns = kernels.sample(self._box_of_turns, turns_stream, len(parents))
            for turn, number in enumerate(self._taking_turns):
                unchanged = self._parts[number].of(X)[parents]
                blocks[number] = np.where(turns == turn, blocks[number], unchanged)
        return self._joined(blocks)

    def nearest(self, X: Floats) -> Floats:
        # A user's designs come here before they are checked, and operators get finite numbers.
        finite = np.where(np.isfinite(X), X, 0.0)
        return self._joined([part.operators.nearest(part.of(finite)) for part in self._parts])

    def is_allowed(self, X: Floats, nearest: Floats) -> Flags:
        return self._joined([p.operators.is_allowed(p.of(X), p.of(nearest)) for p in self._parts])

    def coordinates(self, X: Floats) -> Floats:
        coordinates = [part.operators.coordinates(part.of(X)) for part in self._parts]
        if len(coordinates) == 1:
            return np.ascontiguousarray(coordinates[0])
        return np.ascontiguousarray(np.hstack(coordinates))

    def axes(self) -> Axes:
        spans = []
        idle_point = []
        columns = []
        for part in self._parts:
            axes = part.operators.axes()
            spans.append(axes.spans)
            idle_point.append(axes.idle_point)
            columns.append(part.columns[axes.columns])
        return Axes(
            spans=np.concatenate(spans),
            idle_point=np.concatenate(idle_point),
            columns=np.concatenate(columns),
        )
