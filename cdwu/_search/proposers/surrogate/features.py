"""Designs as the regressions see them: points in the unit cube."""

import numpy as np

from ...._util.types import Floats, Indices
from ...space import Permutation, Space
from ...space.layout import LISTED, UNORDERED

# A choice has a feature for each of its most tried values.
_MOST_CHOICES = 16
# A variable whose bounds are this many times apart gets a logarithmic feature too.
_WIDE_RANGE = 1000


class FeatureEncoder:
    """Maps designs to features from 0 to 1.

    Each variable is on its own scale, whatever the user wants the designs to differ in. A choice
    of more than two values is one-hot encoded, by the values that the designs `tried` hold.
    """

    def __init__(self, space: Space, tried: Floats) -> None:
        self._space = space
        self._choices: dict[int, Floats] = {}
        for j, layout in enumerate(space.layouts):
            if layout.kind == UNORDERED and layout.n_values > 2:
                self._choices[j] = _most_tried(tried[:, j])

    def encode(self, X: Floats) -> Floats:
        """Return the (n, n_features) points of these n designs."""
        X = self._with_places_of_items(X)
        features = []
        for j, x in enumerate(X.T):
            features += self._features_of_column(j, x)
        return np.column_stack(features)

    def _with_places_of_items(self, X: Floats) -> Floats:
        """Return X with each order as the place of each item, since items' numbers mean nothing."""
        for slot in self._space.plans:
            if isinstance(slot.variable, Permutation):
                X = X.copy()
                X[:, slot.columns] = np.argsort(X[:, slot.columns], axis=1, kind="stable")
        return X

    def _features_of_column(self, j: int, x: Floats) -> list[Floats]:
        """Return the features that stand for column `j` of the designs, whose values are `x`."""
        layout = self._space.layouts[j]
        if j in self._choices:
            return [(x == value).astype(float) for value in self._choices[j]]
        if layout.kind == LISTED and self._space.kinds is not None:
            # A listed number counts by its place in the list.
            table, listed = self._space.kinds
            start = int(table[j, layout._fields.index("offset")])
            places = np.searchsorted(listed[start : start + layout.n_values], x)
            return [_unit_scaled(places, 0, layout.n_values - 1)]
        if layout.log:
            return [_unit_scaled(np.log(x), np.log(layout.low), np.log(layout.high))]
        linear = _unit_scaled(x, layout.low, layout.high)
        if 0 < _WIDE_RANGE * layout.low <= layout.high:
            # What was really made may lie below the bounds.
            ratios = np.maximum(x / layout.low, 1 / _WIDE_RANGE)
            logarithmic = np.log(ratios) / np.log(layout.high / layout.low)
            return [logarithmic, linear]
        return [linear]


def _unit_scaled(x: Floats | Indices, low: float, high: float) -> Floats:
    """Return `x` with `low` at 0 and `high` at 1. A fixed variable is 0."""
    width = high - low
    return (x - low) / (width if width else 1)


def _most_tried(x: Floats) -> Floats:
    """Return the most frequent values of `x`, the commonest first."""
    values, counts = np.unique(x, return_counts=True)
    order: Indices = np.argsort(-counts, kind="stable")
    return values[order[:_MOST_CHOICES]]
