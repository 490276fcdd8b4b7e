"""One variable or objective as a reader sees it.

A value's *height* is its place on its scale: 0 at the low end, and 1 at the high end.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._search import Choice, Ordinal, Space
from ..._util.types import Floats, Indices
from .formats import as_texts

# A scale has places for this many words. The last place takes all further ones.
MOST_WORDS = 3
_FIRST_WORD_HEIGHT = -0.13
_WORD_SPACING = 0.06
_MOST_LISTED_VALUES = 4


class Scale(NamedTuple):
    """The range of one column, and how its values are placed and written."""

    name: str
    low: float
    high: float
    log: bool = False
    # If there are any, a value is a position among them.
    categories: Sequence[str] = ()
    ordered: bool = True
    # What some designs have in place of a number, such as "auto"; these sit below the scale.
    words: Sequence[str] = ()
    # For an objective: whether it is maximised, if that is known.
    maximized: bool | None = None
    limit: float = np.nan
    target: float = np.nan

    def heights(self, values: Floats, words: Indices | None = None) -> Floats:
        """Return each value's height. `words` has a position in `self.words` for each, or -1."""
        ends = np.array([self.low, self.high])
        if self.log:
            values = np.log(values)
            ends = np.log(ends)
        heights = np.where(np.isnan(values), np.nan, on_unit_scale(values, ends[0], ends[1]))
        if words is None:
            return heights
        return np.where(words < 0, heights, word_height(np.minimum(words, MOST_WORDS - 1)))

    def texts(self, values: Iterable[float]) -> list[str]:
        """Return the values as text, to be read side by side."""
        if self.categories:
            return as_texts(self.category_of(value) for value in values)
        if self.log:
            return [as_texts([value])[0] for value in values]
        return as_texts(values, self.high - self.low)

    def category_of(self, value: float) -> str | None:
        """Return the category at that position, or None for NaN."""
        if math.isnan(value):
            return None
        return self.categories[int(value)]

    def extent(self, values: Floats) -> str:
        """Return the least and the greatest value as text; for a choice, a list of the values."""
        distinct = np.unique(values)
        if self.ordered:
            return " to ".join(dict.fromkeys(self.texts(distinct[[0, -1]])))
        listed = self.texts(distinct[:_MOST_LISTED_VALUES])
        if len(distinct) > _MOST_LISTED_VALUES:
            listed.append(f"{len(distinct) - _MOST_LISTED_VALUES:,} more")
        return ", ".join(listed)


class TablePlan(Protocol):
    """What a picture needs of a table's order, subset or mixture."""

    @property
    def name(self) -> str: ...
    @property
    def variable(self) -> object: ...
    @property
    def columns(self) -> Sequence[int]: ...
    def held(self, cells: Floats) -> Floats: ...


class TableVariable(Protocol):
    """What a scale needs of a table's variable. `tables` itself needs Arrow, which is optional."""

    @property
    def name(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def labels(self) -> Sequence[str]: ...
    @property
    def words(self) -> Indices | None: ...
    @property
    def may_be_idle(self) -> bool: ...
    @property
    def column(self) -> int: ...
    @property
    def plan(self) -> TablePlan | None: ...


def table_scale(variable: TableVariable, values: Floats) -> Scale:
    """Return a scale that spans a table's column."""
    labels = variable.labels
    if variable.kind in ("choice", "ordinal"):
        ordered = variable.kind == "ordinal"
        return Scale(variable.name, 0, len(labels) - 1, categories=labels, ordered=ordered)
    low, high = ends_of(values)
    return Scale(variable.name, low, high, log=variable.kind == "log", words=labels)


def space_scales(space: Space, X: Floats) -> tuple[Floats, list[Scale]]:
    """Return a copy of the designs (n, D) on their scales, and a scale for each column.

    On its scale, a catalogue's sizes are equally far apart, and an idle value is NaN.
    """
    placed = X.copy()
    scales = []
    for j, name in enumerate(space.column_headers):
        variable = space.variables[space.owners[j]]
        low = space.box[0, j]
        high = space.box[1, j]
        labels = variable.labels
        if isinstance(variable, Ordinal) and labels is None:
            labels = variable.values
            placed[:, j] = [labels.index(size) for size in X[:, j].tolist()]
            low = 0
            high = len(labels) - 1
        scale = Scale(
            name=name,
            low=low,
            high=high,
            log=variable.log,
            categories=[str(label) for label in labels or ()],
            ordered=not isinstance(variable, Choice),
            words=["(idle)"] if variable.when else (),
        )
        scales.append(scale)
    return np.where(space.idle(X), np.nan, placed), scales


def signs_of(objectives: Sequence[Scale]) -> Floats:
    """Return -1 for each maximised objective and 1 for the rest, so that F * signs is minimised."""
    return np.array([-1.0 if scale.maximized else 1.0 for scale in objectives])


def word_height(position: Any) -> Any:
    """Return the height, which is below 0, of the word at that position or of each in an array."""
    return _FIRST_WORD_HEIGHT - _WORD_SPACING * position


def heights_on(scales: Sequence[Scale], rows: Floats) -> Floats:
    """Return the height of each value in `rows`, which has a column for each scale."""
    heights = np.empty(rows.shape)
    for j, scale in enumerate(scales):
        heights[:, j] = scale.heights(rows[:, j])
    return heights


def on_unit_scale(rows: Floats, low: Any, high: Any) -> Floats:
    """Return (rows - low) / (high - low). A column with no range sits in the middle."""
    has_range = high > low
    return np.where(has_range, (rows - low) / np.where(has_range, high - low, 1), 0.5)


def ends_of(rows: Floats) -> Floats:
    """Return the least and the greatest of each column as two rows; NaN if it has no number."""
    least = np.fmin.reduce(rows, axis=0, initial=np.nan)
    greatest = np.fmax.reduce(rows, axis=0, initial=np.nan)
    return np.array([least, greatest])
