"""Choose a Gaussian process's hyperparameters: those of the greatest posterior density.

The notation is that of `regression.py`, and:

    theta   (d + 2,)  the logarithms of the d length scales, of the noise and of the offset
    scaled  (n, d)    points / length scales
    r       (n, n)    sqrt(5) times the distances between the rows of `scaled`
    k       (n, n)    (1 + r + r^2 / 3) exp(-r), the Matern 5/2 kernel
"""

import math
from typing import NamedTuple

import numpy as np

from ...._util.extras import needs_extra
from ...._util.types import Floats

with needs_extra("surrogate"):
    from scipy.linalg import lapack
    from scipy.optimize import minimize

# With fewer different values than this, the shape of an output cannot be told.
FEWEST_DISTINCT_VALUES = 8

# The parts of theta.
_LENGTH_SCALES = slice(None, -2)
_NOISE_AND_OFFSET = slice(-2, None)

_LOG_LENGTH_BOUNDS = (-3.5, 5.5)
_LOG_NOISE_BOUNDS = (-23.0, 0.0)
_LEAST_LOG_OFFSET = -9.0
_MOST_LOG_OFFSET = 4.0
_FIRST_LOG_NOISE = -9.0
_FIRST_LOG_OFFSET = 0.0
# From a start with next to no noise, the search would take the noise for a rugged function.
_FIRST_LOG_NOISE_IF_NOISY = -3.0
# A strong warp would magnify the noise of the least values.
_LEAST_LOG_OFFSET_IF_NOISY = -2.0
# Each log length scale has a normal prior. Its mean lies this far above log(sqrt(d)), where the
# search starts.
_PRIOR_SHIFT = 0.5
_PRIOR_DEVIATION = 1.5

# These bound the cost of tuning.
_MOST_ROWS = 80
_MOST_LOSS_CALLS = 25
_LOSS_TOLERANCE = 1e-4
# The loss where it cannot be computed, which turns the search back.
_FAILED_LOSS = 1e10


class Hyperparameters(NamedTuple):
    """What is learned about an output before the process is conditioned on its values."""

    # One for each feature.
    length_scales: Floats
    # As a share of the signal's variance.
    noise: float
    # Added to the shares before their logarithm is taken.
    offset: float


def tune(
    points: Floats, shares: Floats, distance_to_best: Floats, *, is_noisy: bool = False
) -> Hyperparameters:
    """Return the most probable hyperparameters, given the rows nearest the best designs."""
    rows = np.argsort(distance_to_best, kind="stable")[:_MOST_ROWS]
    if np.ptp(shares[rows]) == 0:
        # Equal values have no likelihood.
        rows = np.append(rows, [shares.argmin(), shares.argmax()])
    centred = points[rows] - 0.5
    shares = shares[rows]
    n, d = centred.shape
    # Distances grow as the root of the number of features.
    prior_mean = math.log(d) / 2 + _PRIOR_SHIFT

    def posterior_loss(theta: Floats) -> tuple[float, Floats]:
        """Return minus the log posterior density for each row, and its gradient."""
        loss, gradient = loss_and_gradient(theta, centred, shares)
        scores = (theta[_LENGTH_SCALES] - prior_mean) / _PRIOR_DEVIATION
        gradient[_LENGTH_SCALES] += scores / _PRIOR_DEVIATION
        return (loss + scores @ scores / 2) / n, gradient / n

    least_log_offset = _LEAST_LOG_OFFSET_IF_NOISY if is_noisy else _LEAST_LOG_OFFSET
    first_log_noise = _FIRST_LOG_NOISE_IF_NOISY if is_noisy else _FIRST_LOG_NOISE
    if len(np.unique(shares)) < FEWEST_DISTINCT_VALUES:
        # The likelihood would grow without end as the offset shrinks onto the least value.
        least_log_offset = _MOST_LOG_OFFSET
    first_log_lengths = np.full(d, prior_mean - _PRIOR_SHIFT)
    theta = minimize(
        posterior_loss,
        np.append(first_log_lengths, [first_log_noise, _FIRST_LOG_OFFSET]),
        jac=True,
        bounds=[_LOG_LENGTH_BOUNDS] * d + [_LOG_NOISE_BOUNDS, (least_log_offset, _MOST_LOG_OFFSET)],
        options={"maxfun": _MOST_LOSS_CALLS, "ftol": _LOSS_TOLERANCE},
    ).x
    noise, offset = np.exp(theta[_NOISE_AND_OFFSET])
    return Hyperparameters(length_scales=np.exp(theta[_LENGTH_SCALES]), noise=noise, offset=offset)


def loss_and_gradient(theta: Floats, points: Floats, shares: Floats) -> tuple[float, Floats]:
    """Return minus the log marginal likelihood of `shares`, and its gradient in `theta`.

    Up to a constant, and at the most likely variance,

        loss = n / 2 * log(variance) + sum(log(diag(L))) + sum(z).

    The last term is the logarithm's Jacobian, which makes different offsets comparable.
    scikit-learn's own gradient knows no offset, and builds an (n, n, d) array where one product
    will do.
    """
    n = len(points)
    scaled = points * np.exp(-theta[_LENGTH_SCALES])
    noise, offset = np.exp(theta[_NOISE_AND_OFFSET])

    squared_norms = np.square(scaled).sum(axis=1)
    squared_distances = squared_norms[:, None] + squared_norms - 2 * scaled @ scaled.T
    r = np.sqrt(5 * np.maximum(squared_distances, 0))
    decay = np.exp(-r)
    slope = (1 + r) * decay
    K = slope + r * r / 3 * decay
    np.fill_diagonal(K, 1 + noise)
    L, has_failed = lapack.dpotrf(K, lower=True)
    z = np.log(shares + offset)
    if has_failed or np.ptp(z) == 0:
        return _FAILED_LOSS, np.zeros(len(theta))
    alpha, _ = lapack.dpotrs(L, z - z.mean(), lower=True)
    variance = (z - z.mean()) @ alpha / n
    loss = n / 2 * math.log(variance) + np.log(L.diagonal()).sum() + z.sum()

    # For a parameter of K, d loss = sum(W * dK) / 2, where W = K^-1 - alpha alpha' / variance.
    lower_inverse, _ = lapack.dpotri(L, lower=True)
    W = lower_inverse + np.tril(lower_inverse, -1).T - np.outer(alpha, alpha / variance)
    # dK[i, j] / d log(length c) = 5 / 3 * slope[i, j] * (scaled[i, c] - scaled[j, c])^2. With the
    # square multiplied out, the sum over i and j is two matrix products.
    weights = W * slope
    square_terms = weights.sum(axis=1) @ np.square(scaled)
    cross_terms = (scaled * (weights @ scaled)).sum(axis=0)
    by_lengths = 5 / 3 * (square_terms - cross_terms)
    # dK / d log(noise) = noise * I.
    by_noise = noise * W.trace() / 2
    # The offset acts through z alone.
    dz = offset / (shares + offset)
    by_offset = alpha @ (dz - dz.mean()) / variance + dz.sum()
    return loss, np.append(by_lengths, [by_noise, by_offset])
