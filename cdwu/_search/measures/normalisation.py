"""Estimate the ideal and nadir points that a normalised cone is measured in.

Notation
--------
M : the number of objectives.
F : (n, M) objectives of feasible designs, all minimised.
front : the rows of F that none dominates.
ideal, nadir : (M,) the front's best and worst value in each objective. The nadir leaves outliers
    out: rows that stay on the front by a negligible gain, and would stretch the scale.
scaled : (n, M) offsets from the ideal, in units of the span of the front's best three quarters.
"""

import numpy as np

from ..._core import kernels
from ..._util.types import Flags, Floats
from .dominance import first_front

_TYPICAL_QUANTILE = 0.75
# A row is far if a scaled objective is above this, and else ordinary.
_FAR = 3.0
# A far row is an outlier if it gains, over some ordinary row, less than this share of its loss.
_NEGLIGIBLE_GAIN = 0.01
_COMPARED_ROWS = 256


def estimate_ideal_and_nadir(F: Floats, threads: int) -> tuple[Floats, Floats]:
    """Return the ideal and the nadir of one or more rows.

    They are equal only in an objective that is constant over all the rows: where the front has no
    extent, the nadir is the worst value of any row.
    """
    front = F[first_front(F, threads)]
    ideal = front.min(axis=0)
    nadir = front[~_outliers(front, ideal, threads)].max(axis=0)
    return ideal, np.where(nadir > ideal, nadir, F.max(axis=0))


def _outliers(front: Floats, ideal: Floats, threads: int) -> Flags:
    """Return whether each row is both far from the ideal, and a pointless trade-off."""
    scaled = _scaled(front - ideal)
    is_far = np.asarray(scaled.max(axis=1) > _FAR)
    ordinary = scaled[~is_far]
    is_outlier = np.zeros(len(front), dtype=bool)
    if is_far.any() and len(ordinary) >= 2:
        is_outlier[is_far] = _is_pointless(scaled[is_far], _spread_sample(ordinary, threads))
    return is_outlier


def _scaled(offsets: Floats) -> Floats:
    """Return each column divided by its upper quartile, or by its largest value if that is 0."""
    typical = np.quantile(offsets, _TYPICAL_QUANTILE, axis=0, method="lower")
    typical = np.where(typical > 0, typical, offsets.max(axis=0))
    return offsets / np.where(typical > 0, typical, 1)


def _spread_sample(rows: Floats, threads: int) -> Floats:
    """Return a bounded number of rows that are far apart, with each objective's best among them."""
    ends = np.unique(rows.argmin(axis=0))
    count = min(len(rows), max(_COMPARED_ROWS, len(ends)))
    picks = kernels.maxmin_select(
        rows, count, divisor=None, weight=None, penalty=None, start=ends, threads=threads
    )
    return rows[picks]


def _is_pointless(far: Floats, ordinary: Floats) -> Flags:
    """Return whether each far row's summed gains over some ordinary row are negligible, beside its
    largest loss to that row."""
    is_pointless = np.zeros(len(far), dtype=bool)
    for row in ordinary:
        gain = np.maximum(row - far, 0).sum(axis=1)
        loss = (far - row).max(axis=1)
        is_pointless |= gain < _NEGLIGIBLE_GAIN * loss
    return is_pointless
