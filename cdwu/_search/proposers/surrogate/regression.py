"""One output as a function of the design, by scikit-learn's Gaussian process or boosted trees.

Notation, with n training rows, m query points and d features:

    points  (n, d) or (m, d)  designs as features, each from 0 to 1
    y       (n,)    the output's measured values
    shares  (n,)    (y - end) / span >= 0, the distances from one end of the values
    z       (n,)    log(shares + offset), the warped values that the process is fitted to
    k(a, b)         the Matern 5/2 kernel, with a length scale for each feature; k(a, a) = 1
    K       (n, n)  k(points, points) + noise * I
    L       (n, n)  the lower Cholesky factor: K = L L'
    alpha   (n,)    K^-1 (z - mean), where `mean` is that of z
    variance        (z - mean)' alpha / n, the most likely signal variance
    K_query (m, n)  k(query points, points)

At a query point whose row of K_query is q, z is normally distributed, with the mean
`mean + q alpha` and the variance `variance * (1 - |L^-1 q'|^2)`. `hyperparameters.py` chooses the
length scales, the noise and the offset.

Every regression has `predict`, and a `forecast` of shape (n,): each training row's value as it is
predicted from the earlier generations alone.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._util.extras import needs_extra
from ...._util.types import Flags, Floats, Indices
from ...scatter.noise import Estimates
from .hyperparameters import FEWEST_DISTINCT_VALUES, tune

with needs_extra("surrogate"):
    from scipy.linalg import lapack
    from sklearn.ensemble import GradientBoostingRegressor
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern

# The points are divided by the length scales before the kernel sees them.
_KERNEL = Matern(1.0, "fixed", nu=2.5)
# The span is this quantile of the distances from the end.
_SPAN_QUANTILE = 0.75
# A predicted z may pass the greatest measured one by this share of their range, and the least by
# all of it. The exponential would blow up anything more.
_MOST_OVERSHOOT = 1 / 4
# An output is continuous if at least this share of its values differ.
_DISTINCT_SHARE = 0.85
# An output that is not has steps, if the process misses so many of the latest values by more than
# this share of their scatter.
_N_LATEST = 24
_POOR_FORECAST = 0.1
# An output has a floor if so many rows share its least value.
_FEWEST_ON_FLOOR = 3


class TrainingSet(NamedTuple):
    """The n rows that a regression learns from, the oldest first."""

    points: Floats
    values: Floats
    generation: Indices
    # The distance to the nearest of the best designs. The fit matters most where it is low.
    distance_to_best: Floats
    # Whether the model is said to be noisy. Rows may then share a point.
    is_noisy: bool = False

    def where(self, is_kept: Flags) -> "TrainingSet":
        """Return the rows that are flagged."""
        return TrainingSet(
            points=self.points[is_kept],
            values=self.values[is_kept],
            generation=self.generation[is_kept],
            distance_to_best=self.distance_to_best[is_kept],
            is_noisy=self.is_noisy,
        )


class Constant(NamedTuple):
    """The regression of an output that has had one value, or none."""

    value: float
    forecast: Floats

    def predict(self, points: Floats, deviations: float = 0.0) -> Floats:
        """Return the value at each point. It has no uncertainty, so `deviations` adds nothing."""
        return np.full(len(points), self.value)


class BoostedTrees:
    """The regression of an output that rounds or thresholds its variables.

    A smooth fit would blur its steps. Trees make no forecast, so they are given the process's.
    """

    def __init__(self, training: TrainingSet, forecast: Floats) -> None:
        self.forecast = forecast
        self._unit = np.ptp(training.values)
        self._trees = GradientBoostingRegressor(
            n_estimators=40, learning_rate=0.4, max_depth=2, random_state=0
        )
        self._trees.fit(training.points, training.values / self._unit)

    def predict(self, points: Floats, deviations: float = 0.0) -> Floats:
        """Return the value at each point. Trees know no uncertainty: `deviations` adds nothing."""
        if len(points) == 0:
            return np.empty(0)
        values: Floats = self._trees.predict(points) * self._unit
        return values


class GaussianProcess:
    """A Gaussian process on the warped values z = log(offset + (y - end) / span).

    The offset is learned with the kernel. A large one makes the scale linear, and a small one
    suits an output that spans decades. The values must not all be equal.
    """

    def __init__(self, training: TrainingSet) -> None:
        y = training.values
        self._end, self._span = _end_and_span(y)
        # A sum of violations rests on 0. Fitting what lies above it keeps the kink sharp.
        self._floor = -math.inf
        if _has_floor(y) and not training.is_noisy:
            # Adding 0 turns a maximised output's -0.0 into 0.0.
            self._floor = y.min() + 0.0
        is_used = y > self._floor
        used = training.where(is_used)
        self._hyperparameters = tune(
            used.points, self._shares(used.values), used.distance_to_best, is_noisy=used.is_noisy
        )
        self.forecast = y.copy()
        self.forecast[is_used] = self._fit(used)
        if not is_used.all():
            # A row on the floor is needed after all where the fit passes above it.
            is_used |= self.predict(training.points) > self._floor
            self.forecast[is_used] = self._fit(training.where(is_used))

    def predict(self, points: Floats, deviations: float = 0.0) -> Floats:
        """Return the value at each point, raised by so many standard deviations of z.

        `GaussianProcessRegressor.predict` gives the same, but on a few points its checks take most
        of the time.
        """
        K_query = self._covariances(points)
        z = K_query @ self._regressor.alpha_ + self._mean
        if deviations:
            # With a negative span, y rises as z falls.
            z += deviations * np.sign(self._span) * self._deviation_of_z(K_query)
        return self._unwarped(z)

    def estimates(self, points: Floats) -> Estimates:
        """Return the mean of a noisy output at each point, its error, and the noise; each (m,)."""
        K_query = self._covariances(points)
        noise = self._variance * self._hyperparameters.noise
        # The mean of exp(z) lies above exp of the mean of z.
        z = K_query @ self._regressor.alpha_ + self._mean + noise / 2
        slope = np.exp(np.clip(z, self._least_z, self._most_z)) * abs(self._span)
        return Estimates(
            mean=self._unwarped(z),
            error=slope * self._deviation_of_z(K_query),
            deviation=slope * math.sqrt(noise),
        )

    def _covariances(self, points: Floats) -> Floats:
        """Return K_query."""
        scaled = points / self._hyperparameters.length_scales
        K_query: Floats = _KERNEL(scaled, self._regressor.X_train_)
        return K_query

    def _deviation_of_z(self, K_query: Floats) -> Floats:
        explained = np.square(K_query @ self._L_inverse.T).sum(axis=1)
        deviation: Floats = np.sqrt(self._variance * np.maximum(1 - explained, 0))
        return deviation

    def _fit(self, training: TrainingSet) -> Floats:
        """Condition the process on these rows, and return their forecast."""
        tuned = self._hyperparameters
        z = np.log(self._shares(training.values) + tuned.offset)
        self._mean = z.mean()
        self._least_z = z.min() - np.ptp(z)
        self._most_z = z.max() + np.ptp(z) * _MOST_OVERSHOOT
        self._regressor = GaussianProcessRegressor(_KERNEL, alpha=tuned.noise, optimizer=None)
        self._regressor.fit(training.points / tuned.length_scales, z - self._mean)
        L = self._regressor.L_
        alpha = self._regressor.alpha_
        self._L_inverse, _ = lapack.dtrtri(L, lower=True)
        self._variance = (z - self._mean) @ alpha / len(z)

        # z - mean = L w, where w = L' alpha. The first columns of a Cholesky factor are the fit to
        # the first rows alone, so row i's forecast sums L[i, j] w[j] over the earlier rows j.
        is_earlier = training.generation[:, None] > training.generation
        return self._unwarped((L * is_earlier) @ (L.T @ alpha) + self._mean)

    def _shares(self, y: Floats) -> Floats:
        return (y - self._end) / self._span

    def _unwarped(self, z: Floats) -> Floats:
        """Return y = end + (exp(z) - offset) * span, but nothing below the floor."""
        shares = np.exp(np.clip(z, self._least_z, self._most_z)) - self._hyperparameters.offset
        y: Floats = np.maximum(self._end + shares * self._span, self._floor)
        return y


Regression = Constant | BoostedTrees | GaussianProcess


def fit_regression(training: TrainingSet) -> Regression:
    """Return the kind of regression that suits the values, fitted to those that are finite."""
    training = training.where(np.isfinite(training.values))
    y = training.values
    if len(y) == 0:
        return Constant(0.0, forecast=y)
    if y.min() == y.max():
        return Constant(y[0], forecast=y)
    process = GaussianProcess(training)
    if training.is_noisy or _is_continuous(y[y > y.min()]):
        return process
    error = np.abs(y - process.forecast)[-_N_LATEST:].sum()
    scatter = np.abs(y - np.median(y))[-_N_LATEST:].sum()
    if error > _POOR_FORECAST * scatter:
        return BoostedTrees(training, process.forecast)
    return process


def _end_and_span(y: Floats) -> tuple[float, float]:
    """Return the end of the values that distances are measured from, and their signed unit.

    The logarithm shortens the longer tail. So the end is the other one, and the span is negative
    if the tail is the lower.
    """
    low, median, high = np.quantile(y, [0, 0.5, 1])
    has_upper_tail = median - low <= high - median
    end = low if has_upper_tail else high
    sign = 1 if has_upper_tail else -1
    distances = np.abs(y - end)[y != end]
    return end, sign * np.quantile(distances, _SPAN_QUANTILE)


def _is_continuous(y: Floats) -> bool:
    """Return whether few of the values are repeated."""
    return len(np.unique(y)) >= _DISTINCT_SHARE * len(y)


def _has_floor(y: Floats) -> bool:
    """Return whether several rows share the least value, and the output is continuous above it."""
    above = y[y > y.min()]
    n_on_floor = len(y) - len(above)
    has_enough_above = len(np.unique(above)) >= FEWEST_DISTINCT_VALUES
    return n_on_floor >= _FEWEST_ON_FLOOR and has_enough_above and _is_continuous(above)
