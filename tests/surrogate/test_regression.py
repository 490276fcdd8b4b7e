import numpy as np
import pytest

pytest.importorskip("sklearn")

from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from cdwu._search.methods import Metric
from cdwu._search.proposers.surrogate.accuracy import accuracy_of
from cdwu._search.proposers.surrogate.hyperparameters import loss_and_gradient
from cdwu._search.proposers.surrogate.predictor import Predictor
from cdwu._search.proposers.surrogate.regression import (
    BoostedTrees,
    GaussianProcess,
    TrainingSet,
    fit_regression,
)
from cdwu._search.record.evaluations import Evaluations
from cdwu._search.space import Space

POINTS, OTHERS = np.random.default_rng(0).random((2, 64, 3))
GENERATION = np.arange(64) // 8


def fitted(function):
    return fit_regression(TrainingSet(POINTS, function(POINTS), GENERATION, np.zeros(64)))


def test_the_loss_is_scikit_learns_likelihood_and_the_gradient_is_its_own():
    theta, shares = np.array([-0.5, 0.2, 1, -4, -1]), np.sin(3 * POINTS).sum(axis=1)
    loss, gradient = loss_and_gradient(theta, POINTS, shares)
    z = np.log(shares + np.exp(theta[-1]))
    kernel = Matern(np.exp(theta[:3]), "fixed", nu=2.5) + WhiteKernel(np.exp(theta[3]), "fixed")
    process = GaussianProcessRegressor(ConstantKernel() * kernel).fit(POINTS, z - z.mean())
    expected = z.sum() - process.log_marginal_likelihood_value_ - 32 * np.log(2 * np.pi * np.e)
    assert loss == pytest.approx(expected, abs=1e-4)
    slopes = approx_fprime(theta, lambda t: loss_and_gradient(t, POINTS, shares)[0], 1e-6)
    np.testing.assert_allclose(gradient, slopes, rtol=1e-3, atol=1e-3)


def test_predictions_and_forecasts_are_scikit_learns():
    ours = fitted(lambda X: np.exp(2 * X).sum(axis=1) ** 2)
    process = ours._regressor
    scaled = OTHERS / ours._hyperparameters.length_scales
    mean, deviation = process.predict(scaled, return_std=True)
    expected = ours._unwarped(ours._mean + mean + 2 * deviation * ours._variance**0.5)
    np.testing.assert_allclose(ours.predict(OTHERS, 2), expected, rtol=1e-5)
    earlier = GaussianProcessRegressor(**process.get_params(deep=False))
    earlier.fit(process.X_train_[:56], process.y_train_[:56])
    expected = ours._unwarped(ours._mean + earlier.predict(process.X_train_[56:]))
    np.testing.assert_allclose(ours.forecast[56:], expected, rtol=1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_small_values_of_an_output_that_spans_decades_are_resolved(sign):
    def output(X):
        return sign * 10 ** (2 * X.sum(axis=1))

    errors = fitted(output).predict(OTHERS) / output(OTHERS) - 1
    assert np.median(np.abs(errors)) < 0.02


def test_a_sum_of_violations_keeps_its_kink():
    def output(X):
        return np.maximum(X[:, 0] + X[:, 1] - 1, 0)

    np.testing.assert_allclose(fitted(output).predict(OTHERS), output(OTHERS), atol=0.005)


def test_steps_get_trees_and_noise_is_smoothed():
    assert isinstance(fitted(lambda X: np.round(2 * X) @ [1, 2, 4]), BoostedTrees)
    noise = np.random.default_rng(1).normal(0, 0.1, 64)
    noisy = fitted(lambda X: X[:, 0] + noise)
    assert isinstance(noisy, GaussianProcess)
    assert np.std(noisy.predict(POINTS) - POINTS[:, 0]) < 0.05


def test_a_fit_is_judged_by_the_distance_behind_the_front_and_reads_a_bounded_sample():
    def accuracy(behind):
        X = np.random.default_rng(2).random((300, 3))
        F = np.column_stack([X[:, 0], 1 - X[:, 0]]) + behind(X)[:, None] / 10
        history = Evaluations.of(X, F)._replace(generation=np.arange(300) // 8)
        space = Space.of([(0, 1)] * 3)
        predictor = Predictor(space, history, X[:3], None, Metric.of(space))
        assert predictor.trained_on.size == 256
        return accuracy_of(predictor, history, None, np.ones(2))

    assert accuracy(lambda X: X[:, 1]).relative_error < 0.03
    assert accuracy(lambda X: np.sin(1e4 * X[:, 1])).relative_error > 0.2
