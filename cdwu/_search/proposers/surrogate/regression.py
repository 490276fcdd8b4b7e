"""One output as a function of the design, by scikit-learn's Gaussian process or boosted trees."""

import math
from typing import NamedTuple

import numpy as np

from ...._util.extras import needs_extra
from ...._util.types import Flags, Floats, Indices

with needs_extra("surrogate"):
    from scipy.linalg import lapack
    from scipy.optimize import minimize
    from sklearn.ensemble import GradientBoostingRegressor
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern

_KERNEL = Matern(1.0, "fixed", nu=2.5)
# Bounds on the logarithms of: the length scales, the noise's share of the variance, the offset.
_LENGTHS, _NOISE, _OFFSET = (-3.5, 5.5), (-23.0, 0.0), (-9.0, 4.0)
_LENGTH_PRIOR_WIDTH = 1.5
_TUNING_ROWS, _TUNING_STEPS = 80, 25
# An output has steps if fewer than this share of its values differ, and the process misses the
# latest ones by more than this share of their scatter.
_DISTINCT, _POOR_FORECAST, _LATEST = 0.85, 0.1, 24
_FEWEST_VALUES = 8


class Sample(NamedTuple):
    """What is learned from, oldest row first."""

    points: Floats
    values: Floats
    generation: Indices
    # Low for the rows near the best designs, where the fit matters most.
    remoteness: Floats

    def where(self, flags: Flags) -> "Sample":
        return Sample._make(column[flags] for column in self)


class Constant(NamedTuple):
    value: float
    # As for every regression: each row's value, as predicted before its generation was measured.
    forecast: Floats

    def predict(self, points: Floats, deviations: float = 0.0) -> Floats:
        return np.full(len(points), self.value)


class Trees:
    """For an output that rounds or thresholds its variables. A smooth fit blurs its steps."""

    def __init__(self, sample: Sample, forecast: Floats) -> None:
        self.forecast = forecast
        trees = GradientBoostingRegressor(
            n_estimators=40, learning_rate=0.4, max_depth=2, random_state=0
        )
        self._unit = np.ptp(sample.values)
        self._trees = trees.fit(sample.points, sample.values / self._unit)

    def predict(self, points: Floats, deviations: float = 0.0) -> Floats:
        values: Floats = self._trees.predict(points) if len(points) else np.empty(0)
        return values * self._unit


class Process:
    """A Gaussian process on log(offset + the distance from one end of the values).

    The offset is learned with the kernel. A large one makes the scale linear, and a small one
    suits an output that spans decades.
    """

    def __init__(self, sample: Sample) -> None:
        y = sample.values
        low, middle, high = np.quantile(y, [0, 0.5, 1])
        # The logarithm shortens the longer tail, so the span is negative if that is the lower.
        self._end, sign = (low, 1) if middle - low <= high - middle else (high, -1)
        self._span = sign * np.quantile(np.abs(y - self._end)[y != self._end], 0.75)
        # A sum of violations rests on 0. Fitting what lies above it keeps the kink sharp.
        self._least = low if _rests_on_its_least(y) else -math.inf
        is_used = y > self._least
        theta = _tuned(sample._replace(values=(y - self._end) / self._span).where(is_used))
        self._lengths, (self._noise, self._offset) = np.exp(theta[:-2]), np.exp(theta[-2:])
        self.forecast = y.copy()
        self.forecast[is_used] = self._fit(sample.where(is_used))
        if not is_used.all():
            is_used |= self.predict(sample.points) > low
            self.forecast[is_used] = self._fit(sample.where(is_used))

    def _fit(self, sample: Sample) -> Floats:
        z = np.log((sample.values - self._end) / self._span + self._offset)
        self._mean, self._range = z.mean(), (z.min() - np.ptp(z), z.max() + np.ptp(z) / 4)
        self._process = GaussianProcessRegressor(_KERNEL, alpha=self._noise, optimizer=None)
        self._process.fit(sample.points / self._lengths, z - self._mean)
        factor, alpha = self._process.L_, self._process.alpha_
        self._whitener = lapack.dtrtri(factor, lower=True)[0].T
        self._variance = (z - self._mean) @ alpha / len(z)
        # The first columns of a Cholesky factor are the fit to the first rows alone.
        is_earlier = sample.generation[:, None] > sample.generation
        return self._values((factor * is_earlier) @ (factor.T @ alpha) + self._mean)

    def _values(self, z: Floats) -> Floats:
        shares = np.exp(np.clip(z, *self._range)) - self._offset
        values: Floats = np.maximum(self._end + shares * self._span, self._least)
        return values

    def predict(self, points: Floats, deviations: float = 0.0) -> Floats:
        """The mean plus so many standard deviations. `GaussianProcessRegressor.predict` gives the
        same, but on a few points its checks take most of the time."""
        K = _KERNEL(points / self._lengths, self._process.X_train_)
        z = K @ self._process.alpha_ + self._mean
        if deviations:
            unexplained = np.maximum(1 - np.square(K @ self._whitener).sum(axis=1), 0)
            z += deviations * np.sign(self._span) * np.sqrt(self._variance * unexplained)
        return self._values(z)


Regression = Constant | Trees | Process


def regression_of(sample: Sample) -> Regression:
    y = sample.values
    if len(y) == 0 or y.min() == y.max():
        return Constant(y[0] if len(y) else 0.0, y)
    process, above = Process(sample), y[y > y.min()]
    if len(np.unique(above)) >= _DISTINCT * len(above):
        return process
    error, scatter = (
        np.abs(y - guess)[-_LATEST:].sum() for guess in (process.forecast, np.median(y))
    )
    return Trees(sample, process.forecast) if error > _POOR_FORECAST * scatter else process


def _rests_on_its_least(y: Floats) -> bool:
    above = y[y > y.min()]
    is_smooth = len(np.unique(above)) >= max(_FEWEST_VALUES, _DISTINCT * len(above))
    return is_smooth and len(y) - len(above) >= 3


def _tuned(sample: Sample) -> Floats:
    """The most probable `theta` of `loss_and_gradient`, for the rows that matter most."""
    rows = np.argsort(sample.remoteness, kind="stable")[:_TUNING_ROWS]
    if np.ptp(sample.values[rows]) == 0:
        rows = np.append(rows, [sample.values.argmin(), sample.values.argmax()])
    points, shares = sample.points[rows] - 0.5, sample.values[rows]
    n, n_columns = points.shape
    # Distances grow as the root of the number of variables.
    usual = math.log(n_columns) / 2 + 0.5

    def with_prior(theta: Floats) -> tuple[float, Floats]:
        loss, gradient = loss_and_gradient(theta, points, shares)
        off = (theta[:-2] - usual) / _LENGTH_PRIOR_WIDTH
        gradient[:-2] += off / _LENGTH_PRIOR_WIDTH
        return (loss + off @ off / 2) / n, gradient / n

    start = np.append(np.full(n_columns, usual - 0.5), [-9.0, 0.0])
    # With few values, the likelihood would grow without end as the offset shrinks onto the least.
    least_offset = _OFFSET[len(np.unique(shares)) < _FEWEST_VALUES]
    bounds = [_LENGTHS] * n_columns + [_NOISE, (least_offset, _OFFSET[1])]
    options = {"maxfun": _TUNING_STEPS, "ftol": 1e-4}
    theta: Floats = minimize(with_prior, start, jac=True, bounds=bounds, options=options).x
    return theta


def loss_and_gradient(theta: Floats, points: Floats, shares: Floats) -> tuple[float, Floats]:
    """Minus the log marginal likelihood of `shares`, up to a constant, at the best variance.

    `theta` holds the logarithms of the length scales, the noise and the offset. scikit-learn's own
    gradient knows no offset, and builds an (n, n, columns) array where one product will do.
    """
    n, scaled, (noise, offset) = len(points), points * np.exp(-theta[:-2]), np.exp(theta[-2:])
    squares = np.square(scaled).sum(axis=1)
    r = np.sqrt(5 * np.maximum(squares[:, None] + squares - 2 * scaled @ scaled.T, 0))
    decay = np.exp(-r)
    slope = (1 + r) * decay
    K = slope + r * r / 3 * decay
    np.fill_diagonal(K, 1 + noise)
    factor, has_failed = lapack.dpotrf(K, lower=True)
    z = np.log(shares + offset)
    if has_failed or np.ptp(z) == 0:
        return 1e10, np.zeros(len(theta))
    alpha = lapack.dpotrs(factor, z - z.mean(), lower=True)[0]
    variance = (z - z.mean()) @ alpha / n
    # The last term is the logarithm's Jacobian, which makes different offsets comparable.
    loss = n / 2 * math.log(variance) + np.log(factor.diagonal()).sum() + z.sum()
    inverse = lapack.dpotri(factor, lower=True)[0]
    residual = inverse + np.tril(inverse, -1).T - np.outer(alpha, alpha / variance)
    weights, dz = residual * slope, offset / (shares + offset)
    by_length = weights.sum(axis=1) @ np.square(scaled) - (scaled * (weights @ scaled)).sum(axis=0)
    by_offset = alpha @ (dz - dz.mean()) / variance + dz.sum()
    return loss, np.append(5 / 3 * by_length, [noise * residual.trace() / 2, by_offset])
