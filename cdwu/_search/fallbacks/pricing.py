"""What it costs to take another design in place of the first choice.

Notation, for M minimised objectives:

    first   (M,)  the objectives of the first choice, which is the answer's compromise
    span    (M,)  the size of the front: from a normalised cone's ideal to its nadir, or else the
                  range of the answer's front. Where that is 0, it is |first|, or 1.
    price         max over m of (f[m] - first[m]) / span[m], or 0 if that is less

The stand-in among some designs is the one that falls least short of the first choice in its worst
objective. With a cone, shortfalls are measured along its axis, and otherwise in spans.
"""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Geometry, Indices
from ..measures.compromise import compromise
from ..measures.dominance import first_front
from ..measures.normalisation import estimate_ideal_and_nadir
from .sectors import positive_axis


class Yardstick(NamedTuple):
    """The first choice, and the units in which other designs are set against it."""

    # Its row among the good designs.
    row: int
    first: Floats
    span: Floats
    # The same shortfall in each objective, by the user's preference.
    unit: Floats

    def prices(self, F: Floats) -> Floats:
        """Return the price of each row."""
        with np.errstate(over="ignore"):
            prices: Floats = np.maximum(((F - self.first) / self.span).max(axis=1), 0)
        return prices

    def best_first(self, F: Floats) -> Indices:
        """Return the rows from the best stand-in to the worst. Ties go to the least sum."""
        with np.errstate(over="ignore", invalid="ignore"):
            shortfalls = (F - self.first) / self.unit
            return np.lexsort((shortfalls.sum(axis=1), shortfalls.max(axis=1)))


def yardstick_of(good_F: Floats, geometry: Geometry | None, normalized: bool) -> Yardstick:
    """Return the yardstick of an answer whose good designs have these objectives."""
    good_F = np.ascontiguousarray(good_F)
    row = int(compromise(good_F, geometry, 0)[0])
    first = good_F[row]
    merged = kernels.merge_round_off(good_F)
    ideal, nadir = estimate_ideal_and_nadir(merged[first_front(merged, 0)], 0)
    span = nadir - ideal
    has_trade_off = len(first) > 1
    if geometry is not None and normalized and has_trade_off:
        span = np.where(np.isfinite(geometry.span), geometry.span, span)
    span = np.where(span > 0, span, np.abs(first))
    span = np.where(span > 0, span, 1)

    unit = span
    axis = positive_axis(geometry)
    if geometry is not None and axis is not None:
        unit = axis * np.where(np.isfinite(geometry.span), geometry.span, span)
    return Yardstick(row=row, first=first, span=span, unit=unit)
