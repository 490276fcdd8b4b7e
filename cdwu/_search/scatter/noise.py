"""Estimates of designs' mean values, from their own readings and their neighbours'.

A run has few readings of most designs, but many of designs nearby. So the best designs are grouped
in *patches*, and each is drawn toward a regression on its patch, as far as that has proved right.
`_core/scatter/patch.pxi` has the formulas. The noise is measured by repeats alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Indices
from ..record.metric import Metric
from . import constants
from .readings import Moments, Readings

# The designs that a regression has for each of its coefficients.
_LEAST_PER_COEFFICIENT = 3
_MOST_PER_COEFFICIENT = 10
_MOST_PATCHES = 16
# There are fewer patches if a design would be in more than so many,
_MOST_OVERLAP = 4
# or if their regressions would take more multiplications than this.
_MOST_WORK = 2e7
# A patch's noise counts for a design as much as so many repeats of its own.
_DEGREES_OF_A_PATCH = 8


class Estimates(NamedTuple):
    """Three arrays (n, K). The last two are NaN while no design has had a repeat."""

    mean: Floats
    # The standard error of that.
    error: Floats
    # The standard deviation of one reading.
    deviation: Floats

    @classmethod
    def exact(cls, values: Floats) -> "Estimates":
        return cls(mean=values, error=np.zeros(values.shape), deviation=np.zeros(values.shape))


@np.errstate(all="ignore")
def estimates_of(readings: Readings, rows: Indices, best: Indices, metric: Metric) -> Estimates:
    """Return the estimates of some rising `rows`. The patches are laid around the `best` rows."""
    moments = readings.moments
    own = moments.take(rows)
    usual_noise = pooled_variance(moments)
    mean = own.mean.copy()
    noise = moderated_variance(own, usual_noise)
    variance = noise / np.maximum(own.counts, 1)

    points, divisor = metric.place(readings.designs)
    is_complete = moments.counts.min(axis=1) > 0
    complete = np.flatnonzero(is_complete)
    best = best[is_complete[best]]
    n_coefficients = 2 * points.shape[1] + 1
    has_enough = len(best) > 0 and len(complete) >= _LEAST_PER_COEFFICIENT * n_coefficients
    if divisor is None or not has_enough or not (usual_noise > 0).any():
        return Estimates(mean=mean, error=np.sqrt(variance), deviation=np.sqrt(noise))

    size = min(_MOST_PER_COEFFICIENT * n_coefficients, len(complete))
    n_affordable = math.ceil(_MOST_WORK / (size * n_coefficients**2))
    n_patches = min(_MOST_PATCHES, _MOST_OVERLAP * len(complete) // size, n_affordable, len(best))
    no_start = np.empty(0, np.intp)
    centres = best[kernels.maxmin_select(points[best], n_patches, divisor, None, None, no_start, 1)]
    patch_of_row = kernels.nearest_rows(points[centres], points[rows], divisor, 1)
    complete_points = points[complete]
    for number, centre in enumerate(centres.tolist()):
        places = np.flatnonzero((patch_of_row == number) & is_complete[rows])
        distances = kernels.distances_from(complete_points, points[centre], divisor)
        fitted = complete[_nearest(distances, size)]
        patch_noise = pooled_variance(moments.take(fitted), usual_noise)
        noise[places] = moderated_variance(own.take(places), patch_noise)
        variance[places] = noise[places] / own.counts[places]
        if constants.USES_NEIGHBOURS:
            mean[places], variance[places] = kernels.estimate_in_patch(
                points,
                divisor,
                moments.counts,
                moments.mean,
                patch_noise,
                fitted,
                rows[places],
                variance[places],
                centre,
            )
    return Estimates(mean=mean, error=np.sqrt(variance), deviation=np.sqrt(noise))


def pooled_variance(moments: Moments, usual: Floats | None = None) -> Floats:
    """Return the variance (K,) of one reading, from all these designs' repeats; NaN without any.

    Where they have no scatter, that may be chance. One repeat of the `usual` variance then counts.
    """
    squares = moments.squares.sum(axis=0)
    degrees = moments.degrees.sum(axis=0)
    with np.errstate(invalid="ignore"):
        variance: Floats = squares / degrees
    if usual is None:
        return variance
    return np.where(squares > 0, variance, usual / (degrees + 1))


def moderated_variance(moments: Moments, usual: Floats) -> Floats:
    """Return each design's variance of one reading (n, K): the `usual` one, until its own shows."""
    total = _DEGREES_OF_A_PATCH * usual + moments.squares
    variance: Floats = total / (_DEGREES_OF_A_PATCH + moments.degrees)
    return variance


def _nearest(distances: Floats, n: int) -> Indices:
    """Return the places of the `n` least distances, in rising order. Ties go to the later."""
    reach = np.partition(distances, n - 1)[n - 1]
    is_near = distances < reach
    tied = np.flatnonzero(distances == reach)
    is_near[tied[np.count_nonzero(is_near) - n :]] = True
    return np.flatnonzero(is_near)
