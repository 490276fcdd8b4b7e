"""A noisy model's mean values, as the fit has them."""

import numpy as np

from ...._core import kernels
from ...._util.extras import needs_extra
from ...._util.types import Indices
from ...measures.penalties import penalty_flags
from ...record.evaluations import Evaluations
from ...scatter.noise import Estimates, moderated_variance, pooled_variance
from ...scatter.readings import Moments, Readings, rows_of
from ...scatter.requirements import values_of
from ...space import Space
from .features import FeatureEncoder
from .predictor import training_rows
from .regression import GaussianProcess, TrainingSet

with needs_extra("surrogate"):
    from threadpoolctl import threadpool_limits

# With fewer designs than this, each has the mean of its own readings.
_LEAST_DESIGNS = 8


def fitted_means(
    space: Space, history: Evaluations, readings: Readings, best: Indices
) -> Estimates:
    """Return estimates for all the designs of `readings`. The fit is tuned near the `best` rows.

    A value stands as it was read if it is a penalty, or if repeats show it to be exact.
    """
    moments = readings.moments
    usual_noise = pooled_variance(moments)
    noise = moderated_variance(moments, usual_noise)
    estimates = Estimates(
        mean=moments.mean.copy(),
        error=np.sqrt(noise / np.maximum(moments.counts, 1)),
        deviation=np.sqrt(noise),
    )

    encoder = FeatureEncoder(space, readings.designs.X)
    points = encoder.encode(readings.designs.X)
    owners = rows_of(history.X, readings.designs.X)
    # The others are builds.
    evaluations = history.take(np.flatnonzero(owners >= 0))
    owners = owners[owners >= 0]
    distance_to_best = kernels.nearest_distances(points[best], points[owners], 1)
    rows = training_rows(distance_to_best)
    n_constraints = moments.mean.shape[1] - history.F.shape[1]
    all_values = values_of(evaluations, n_constraints)[rows]

    for k, values in enumerate(all_values.T):
        is_used = np.isfinite(values) & ~penalty_flags(values)
        designs = np.unique(owners[rows][is_used])
        if usual_noise[k] == 0 or len(designs) < _LEAST_DESIGNS or np.ptp(values[is_used]) == 0:
            continue
        training = TrainingSet(
            points=points[owners[rows]],
            values=values,
            generation=evaluations.generation[rows],
            distance_to_best=distance_to_best[rows],
            is_noisy=True,
        )
        with threadpool_limits(1), np.errstate(under="ignore"):
            fitted = GaussianProcess(training.where(is_used)).estimates(points[designs])
        own = Moments(*(array[designs, k] for array in moments))
        fitted = _with_misfit(fitted, own)
        estimates.mean[designs, k] = fitted.mean
        estimates.error[designs, k] = fitted.error
        estimates.deviation[designs, k] = fitted.deviation
    return estimates


def _with_misfit(fitted: Estimates, own: Moments) -> Estimates:
    """Return one value's estimates, allowing for what the fit takes for noise and repeats do not.

    That is detail too fine for the fit. A design's own readings show it, and the fit cannot.
    """
    unexplained = np.square(fitted.deviation)
    # The share of it that repeats have shown to be noise. One more repeat is taken to show all.
    share = ((own.squares / unexplained).sum() + 1) / (own.degrees.sum() + 1)
    if not share < 1:
        return fitted
    misfit = (1 - share) * unexplained
    own_weight = misfit / (misfit + share * unexplained / own.counts)
    variance = np.square((1 - own_weight) * fitted.error) + (1 - own_weight) * misfit
    return Estimates(
        mean=fitted.mean + own_weight * (own.mean - fitted.mean),
        error=np.sqrt(variance),
        deviation=np.sqrt(share * unexplained),
    )
