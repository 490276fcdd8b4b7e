"""Estimate the ideal and nadir points that a normalised cone is measured in."""

import numpy as np

from ..._core import kernels
from ..._util.types import Flags, Floats
from .dominance import first_front

# In units of the span of the best three quarters of the front, a row is an outlier if it lies
# this far from the ideal, and gains over some ordinary row less than this share of what it loses.
_FAR = 3.0
_NEGLIGIBLE_GAIN = 0.01
_COMPARED_ROWS = 256


def estimate_ideal_and_nadir(F: Floats, threads: int) -> tuple[Floats, Floats]:
    """The ideal and nadir of one or more feasible rows, all minimised.

    They are equal only in an objective that is constant over all the rows.
    """
    front = F[first_front(F, threads)]
    ideal = front.min(axis=0)
    nadir = front[~_outliers(front, ideal, threads)].max(axis=0)
    return ideal, np.where(nadir > ideal, nadir, F.max(axis=0))


def _outliers(front: Floats, ideal: Floats, threads: int) -> Flags:
    offsets = front - ideal
    typical = np.quantile(offsets, 0.75, axis=0, method="lower")
    typical = np.where(typical > 0, typical, offsets.max(axis=0))
    scaled = offsets / np.where(typical > 0, typical, 1)
    outlier: Flags = np.asarray(scaled.max(axis=1) > _FAR)
    ordinary = scaled[~outlier]
    if not outlier.any() or len(ordinary) < 2:
        return np.zeros(len(front), dtype=bool)
    ends = np.unique(ordinary.argmin(axis=0))
    count = min(len(ordinary), max(_COMPARED_ROWS, len(ends)))
    far = scaled[outlier]
    pointless = np.zeros(len(far), dtype=bool)
    for row in ordinary[kernels.maxmin_select(ordinary, count, None, None, None, ends, threads)]:
        gain, loss = np.maximum(row - far, 0).sum(axis=1), (far - row).max(axis=1)
        pointless |= gain < _NEGLIGIBLE_GAIN * loss
    outlier[outlier] = pointless
    return outlier
