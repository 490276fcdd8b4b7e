"""One variable or objective as a picture shows it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._record.result import Population
from .._space import Ordinal, Space
from .._util.checks import as_matrix
from .._util.names import numbered
from .._util.types import Floats, Indices
from . import _style as style

MOST_WORDS = 3


class Scale(NamedTuple):
    name: str
    low: float
    high: float
    log: bool = False
    # If there are any, a value is a position among them.
    categories: Sequence[str] = ()
    # What some designs have in place of a number, such as "auto"; these sit below the scale.
    words: Sequence[str] = ()
    # For an objective: whether it is maximised, if that is known.
    maximized: bool | None = None
    limit: float = np.nan
    target: float = np.nan

    def heights(self, values: Floats, words: Indices | None = None) -> Floats:
        """From 0 at `low` to 1 at `high`. `words` has a position in `self.words`, or -1."""
        ends = np.array([self.low, self.high])
        if self.log:
            values, ends = np.log(values), np.log(ends)
        heights = style.on_unit_scale(values, ends[0], ends[1])
        if words is None:
            return heights
        return np.where(words < 0, heights, word_height(np.minimum(words, MOST_WORDS - 1)))

    def title(self, width: int) -> str:
        """The name and its remarks, in lines of about that many characters."""
        remarks = ["log"] * self.log
        if self.maximized is not None:
            remarks.append("maximised" if self.maximized else "minimised")
        title = style.wrapped(self.name, width)
        for remark in remarks:
            fits = len(title.rpartition("\n")[2]) + len(remark) + 3 <= width
            title += f"{' ' if fits else chr(10)}({remark})"
        return title


def word_height(position: Any) -> Any:
    return -0.13 - 0.06 * position


def heights_on(scales: Sequence[Scale], rows: Floats) -> Floats:
    return np.column_stack([scale.heights(rows[:, j]) for j, scale in enumerate(scales)])


def rows_of(data: Population | ArrayLike, field: str) -> Floats:
    """`field` is "X" or "F". Failed evaluations are left out."""
    if isinstance(data, Population):
        rows: Floats = getattr(data, field)[data.violation < np.inf]
        return rows
    return as_matrix(field, data)


def names_of(data: object, field: str, names: Sequence[str] | None, count: int) -> list[str]:
    """By default a result's or a DataFrame's own, or else x1, x2 or f1, f2."""
    if names is None:
        if not isinstance(data, Population):
            own = getattr(data, "columns", None)
        elif field == "F":
            own = data.objectives
        else:
            own = data.space and data.space.names
        names = numbered(field.lower(), count) if own is None else list(own)
    if isinstance(names, str) or len(names) != count:
        raise ValueError(f"names must have one name for each column ({count}), got {names!r}")
    return list(map(str, names))


def variable_scales(
    data: Population | ArrayLike, names: Sequence[str] | None, bounds: ArrayLike | None
) -> tuple[Floats, list[Scale]]:
    """The designs, and scales that span `bounds`, or a result's own, or else the designs."""
    rows, space = rows_of(data, "X"), space_of(data)
    own_bounds = bounds is None
    if space is not None and own_bounds:
        bounds = space.box[:2].T
    scales = list(
        map(Scale, names_of(data, "X", names, rows.shape[1]), *style.limits(rows, bounds))
    )
    for j, variable in enumerate(() if space is None else space.variables):
        labels, scale = variable.labels, scales[j]
        if isinstance(variable, Ordinal) and labels is None and own_bounds:
            # Sizes from a catalogue are equally far apart.
            labels = variable.values
            rows[:, j] = [labels.index(size) for size in rows[:, j].tolist()]
            scale = scale._replace(low=0, high=len(labels) - 1)
        categories = list(map(str, labels or ()))
        scales[j] = scale._replace(log=bool(variable.log and scale.low > 0), categories=categories)
    return rows, scales


def space_of(data: object) -> Space | None:
    return data.space if isinstance(data, Population) else None
