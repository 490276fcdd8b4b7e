"""The kernels for noise and tolerances."""

import numpy as np
import pytest
import reference
import reference.scatter
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import rngs

from cdwu import _kernels


def pooled(n, rows, values, n_batches=1):
    shape = (n, values.shape[1])
    moments = (np.zeros(shape), np.full(shape, np.nan), np.zeros(shape))
    for part in np.array_split(np.arange(len(rows)), n_batches):
        moments = _kernels.pool_readings(*moments, rows[part], values[part])
    return moments


@given(rngs, st.integers(1, 9), st.integers(0, 60), st.sampled_from([0, 1e9]))
def test_pooled_readings_are_the_references_in_any_batches(rng, n, n_readings, offset):
    rows = rng.integers(n, size=n_readings)
    values = offset + rng.normal(size=(n_readings, 3))
    values[rng.random(values.shape) < 0.2] = rng.choice([np.nan, np.inf])
    found = pooled(n, rows, values)
    for own, expected in zip(found, reference.scatter.pooled(n, rows, values), strict=True):
        assert_allclose(own, expected, rtol=1e-12, atol=1e-12 + 1e-14 * offset)
    assert_array_equal(found, pooled(n, rows, values, n_batches=4))


def test_equal_readings_have_no_scatter_at_all():
    _, mean, squares = pooled(1, np.zeros(7, np.intp), np.full((7, 1), 0.1))
    assert (mean.item(), squares.item()) == (0.1, 0)


@given(rngs, st.integers(1, 20), st.integers(1, 8), st.integers(1, 4))
def test_least_squares_and_products_are_numpys(rng, n, n_features, n_values):
    features = rng.uniform(-1, 1, (n + 2 * n_features, n_features))
    values = rng.normal(size=(len(features), n_values))
    coefficients = _kernels.least_squares(features, values)
    assert_allclose(coefficients, np.linalg.pinv(features) @ values, rtol=1e-5, atol=1e-6)
    assert_allclose(_kernels.product(features, coefficients), features @ coefficients, atol=1e-12)


def test_least_squares_gives_a_feature_that_never_moves_no_slope():
    features = np.array([[1.0, 0], [-1, 0], [0.5, 0]])
    assert_allclose(_kernels.least_squares(features, 3 * features[:, :1]), [[3], [0]])


@given(rngs, st.integers(1, 4), st.sampled_from([0, 0.3, 5]))
def test_estimates_in_a_patch_are_those_of_fits_without_each_design(rng, n_var, roughness):
    points = rng.random((60, n_var))
    divisor = rng.uniform(1, 3, n_var)
    counts = np.repeat(rng.integers(1, 6, (60, 1)), 2, axis=1).astype(float)
    noise = np.array([0.01, 0.25])
    means = np.square(points).sum(axis=1, keepdims=True) + roughness * rng.normal(size=(60, 2))
    means += np.sqrt(noise / counts) * rng.normal(size=(60, 2))
    fitted, targets = (np.sort(rng.permutation(60)[:n]) for n in (45, 20))
    estimates, variances = _kernels.estimate_in_patch(
        points, divisor, counts, means, noise, fitted, targets, noise / counts[targets], 7
    )
    offsets = (points - points[7]) / divisor
    for k in range(2):
        expected = reference.scatter.estimates_in_patch(
            offsets, counts[:, k], means[:, k] - means[7, k], noise[k], fitted, targets
        )
        assert_allclose(estimates[:, k] - means[7, k], expected[0], atol=1e-7)
        assert_allclose(variances[:, k], expected[1], rtol=1e-6)


@given(rngs, st.integers(1, 5), st.integers(0, 12), st.sampled_from([0, 3]))
def test_joint_margins_allow_just_so_many_builds_to_fail(rng, n_checks, n_allowed, correlation):
    changes = rng.normal(size=(2, 200, n_checks)) + correlation * rng.normal(size=(2, 200, 1))
    which = np.argsort(-changes, axis=1)[:, :13]
    worst = np.take_along_axis(changes, which, axis=1)
    scale = np.sqrt(np.square(changes).mean(axis=1))
    trials = rng.integers(2, size=20)
    excess = -scale[trials] * rng.uniform(1, 4, (20, n_checks))
    tails = [each.transpose(0, 2, 1).reshape(2, -1).astype(float) for each in (worst, which)]
    margins = _kernels.joint_margins(excess, trials, *tails, scale, np.full(2, n_allowed))
    for own, trial, margin in zip(excess, trials, margins, strict=True):
        expected = reference.scatter.joint_margins(own, changes[trial], n_allowed)
        assert_allclose(margin, expected, atol=1e-12)
        n_failing = (own + changes[trial] > 0).any(axis=1).sum()
        assert (own + margin <= 0).all() == (n_failing <= n_allowed)


@given(rngs, st.integers(1, 5))
def test_each_close_pair_is_a_real_one_in_the_block_of_its_distance(rng, n_var):
    old = rng.uniform(0.1, 0.9, (12, n_var))
    old[0, 0] = 1e-5
    sizes = np.append(0, 10.0 ** -rng.integers(6, 9, 11))[:, None]
    T = np.vstack([old, old + sizes * rng.random(old.shape)])
    # The difference tells which two rows a pair is of.
    F = np.sqrt(rng.permutation(1000)[:24, None] + 0.5)
    axes = np.array([[0.0] * n_var, [1.0] * n_var, [0.0] * n_var])
    pairs, counts = _kernels.with_close_pairs(
        np.full((9 * 12, 2), np.nan), axes, T, F, None, np.zeros(24), 12
    )
    assert counts[0] == 1
    assert sum(counts[:4]) == 12
    for row in np.flatnonzero(pairs[:, 0] >= 0):
        distance, difference = pairs[row]
        ((first, second),) = np.argwhere(difference == F - F.T)
        assert max(first, second) >= 12
        assert distance == pytest.approx(reference.scatter.move_between(T[first], T[second]))
        assert row // 12 == (max(1, 9 + np.floor(np.log10(distance))) if distance else 0)


@given(rngs, st.integers(0, 30), st.integers(1, 6))
def test_distances_from_a_point(rng, n, n_var):
    points = rng.random((n, n_var))
    x, divisor = 0.5 + rng.random((2, n_var))
    assert_allclose(_kernels.distances_from(points, x, None), reference.distances(points, x))
    expected = reference.distances(points / divisor, x / divisor)
    assert_allclose(_kernels.distances_from(points, x, divisor), expected)
