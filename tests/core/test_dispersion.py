import itertools

import numpy as np
import pytest
import reference
from code_paths import on_every_path
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import SHAPES, rngs, tables

import cdwu
from cdwu import _kernels

sizes = st.integers(2, 70) | st.sampled_from([129, 200, 300, 700])
designs = tables(sizes, st.sampled_from([1, 2, 3, 9, 17]))

WEIGHTS = {
    "none": lambda rng, n: None,
    "few": lambda rng, n: rng.integers(0, 3, n).astype(float),
    "mostly zero": lambda rng, n: rng.integers(0, 10**6, n) * (rng.random(n) < 0.7),
    "huge and close": lambda rng, n: 1e15 + rng.integers(0, 50, n),
    "real": lambda rng, n: rng.normal(size=n) * 30,
    "astronomical": lambda rng, n: rng.choice([0, 1e30, -1e300], n),
}
PENALTIES = {
    "none": lambda rng, n: None,
    "cone": lambda rng, n: np.exp(rng.random(n)) * (rng.random(n) < 0.3),
    "signed": lambda rng, n: rng.integers(-2, 3, n) / 8,
    "swamping": lambda rng, n: np.full(n, 1e14),
}
weights, penalties = (st.sampled_from(sorted(kinds)) for kinds in (WEIGHTS, PENALTIES))


def check_picks(X, k, **options):
    picks = on_every_path(lambda threads: cdwu.maxmin_select(X, k, n_threads=threads, **options))
    assert_array_equal(picks, reference.maxmin_select(X, k, **options))


@given(designs, rngs, weights, penalties, st.booleans())
def test_maxmin_select(X, rng, weight, penalty, from_start):
    n = len(X)
    k = rng.choice([n, n // 2, rng.integers(1, n + 1)])
    start = rng.permutation(n)[: rng.integers(1, k // 2 + 2)] if from_start else None
    check_picks(
        X, k, weight=WEIGHTS[weight](rng, n), penalty=PENALTIES[penalty](rng, n), start=start
    )


@given(tables(st.just(900), st.sampled_from([2, 3, 12])), rngs, weights, penalties)
def test_the_seed_pair_of_a_large_pool(X, rng, weight, penalty):
    check_picks(X, 2, weight=WEIGHTS[weight](rng, 900), penalty=PENALTIES[penalty](rng, 900))


@given(tables(st.just(3000), st.just(3)), rngs, weights, penalties)
def test_few_picks_from_many_rows(X, rng, weight, penalty):
    n = len(X)
    check_picks(
        X, 25, weight=WEIGHTS[weight](rng, n), penalty=PENALTIES[penalty](rng, n), start=[7]
    )


@pytest.mark.parametrize("weight", sorted(WEIGHTS))
def test_many_picks_in_reach_of_every_leaf(weight):
    rng = np.random.default_rng(4)
    check_picks(rng.random((1000, 12)), 500, weight=WEIGHTS[weight](rng, 1000), start=[0])


@pytest.mark.parametrize("shape", ["cloud", "fine grid", "clusters", "equal"])
def test_more_leaves_than_a_round_refreshes(shape):
    X = SHAPES[shape](np.random.default_rng(1), 9000, 3)
    assert_array_equal(
        cdwu.maxmin_select(X, 2000, start=[0]), reference.maxmin_select(X, 2000, start=[0])
    )


@pytest.mark.parametrize("scale", [1e-320, 1e-170, 1e-160, 1e-90, 1e-30, 1e30, 1e90, 1e154, 1e308])
def test_extreme_magnitudes(scale):
    check_picks(np.random.default_rng(2).uniform(-1, 1, (300, 3)) * scale, 100)


@given(designs)
def test_nearest_distances(X):
    expected = reference.nearest_other(X)
    assert_array_equal(on_every_path(lambda t: _kernels.nearest_distances(X, None, t)), expected)
    assert on_every_path(lambda threads: cdwu.uniformity(X, n_threads=threads)) == expected.min()


@given(designs)
def test_igd(X):
    F, front = X[: len(X) // 2], X[len(X) // 2 :]
    assert on_every_path(lambda t: cdwu.igd(F, front, n_threads=t)) == reference.igd(F, front)


def test_equal_rows_are_still_different_picks():
    assert cdwu.maxmin_select([[0], [0], [1], [1]], 3).tolist() == [0, 2, 1]


def test_start_comes_first():
    assert cdwu.maxmin_select(np.arange(11)[:, None], 3, start=[3, 4]).tolist() == [3, 4, 10]


def test_no_limit_on_columns():
    check_picks(np.random.default_rng(3).random((150, 200)), 40)


def test_the_smallest_inputs():
    assert cdwu.maxmin_select([[1.0]], 1).tolist() == [0]
    assert cdwu.maxmin_select(np.empty((0, 2)), 0).tolist() == []
    assert cdwu.uniformity([[1.0]]) == np.inf


@given(rngs, st.sampled_from([1e-3, 1e-4, 1e-5, 1e-7, 1e-9]), weights, penalties)
def test_ties_too_close_for_single_precision(rng, noise, weight, penalty):
    X = rng.permutation(np.indices((6, 6, 5)).reshape(3, -1).T)
    X = np.concatenate([X + noise * rng.normal(size=X.shape), 6 * rng.random((200, 3))])
    check_picks(X, 60, weight=WEIGHTS[weight](rng, 380), penalty=PENALTIES[penalty](rng, 380))


def on_a_sphere(rng, n, width):
    rows = rng.normal(size=(n, width))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@pytest.mark.parametrize("part", [np.abs, np.positive], ids=["orthant", "whole"])
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_the_seed_pair_on_a_sphere(part, noise):
    rng = np.random.default_rng(5)
    X = 100 + part(on_a_sphere(rng, 3000, 6)) + noise * rng.normal(size=(3000, 6))
    check_picks(X, 2, penalty=noise * rng.random(3000))


HARD_FOR_FLOATS = {
    "specks": lambda rng, X: X[rng.integers(0, 25, len(X))] + 1e-11 * X,
    "nested": lambda rng, X: X[rng.integers(0, 3, len(X))] + X * 0.01 ** (X[:, :1] // 0.2),
    "far away": lambda rng, X: X + 1e12,
    "converged": lambda rng, X: np.where(rng.random(X.shape) < 0.02, X, 0.5 + 1e-9 * X),
    "one huge column": lambda rng, X: np.column_stack([np.full(len(X), 1e308), 1e-60 * X[:, 1:]]),
    "first columns tell all": lambda rng, X: X * 0.7 ** np.arange(X.shape[1]),
    "last columns tell all": lambda rng, X: X * 0.7 ** np.arange(X.shape[1])[::-1],
}


@pytest.mark.parametrize("shape", HARD_FOR_FLOATS)
@pytest.mark.parametrize(("width", "weight"), [(8, "none"), (24, "real"), (139, "mostly zero")])
def test_where_single_precision_is_weak(shape, width, weight):
    rng = np.random.default_rng(6)
    X = HARD_FOR_FLOATS[shape](rng, rng.random((330, width)))
    check_picks(X, 200, weight=WEIGHTS[weight](rng, 330), start=[0])


def opposite_corners(rng, n, width):
    """Rows of one length, as alike or unlike as can be, so that sums reach their ends."""
    return rng.choice([-1.0, 1.0], (n, 1)) * np.sign(rng.random((n, width)) - 0.02)


def at_half_steps(rng, n, width):
    """The first column fixes the grid of bytes, and the rest are rounded as far as can be."""
    X = rng.integers(-9, 9, (n, width)) + rng.choice([0.499, 0.501], (n, width))
    X[:, 0] = 0
    X[1:3, 0] = -90, 90
    return X


FOR_BYTES = {
    "cloud": lambda rng, n, width: rng.random((n, width)),
    "sphere": on_a_sphere,
    "ties": lambda rng, n, width: rng.integers(0, 2, (n, width)).astype(float),
    "two large values": lambda rng, n, width: rng.random((n, width)) ** 200,
    "a stray": lambda rng, n, width: rng.random((n, width)) * np.r_[50, np.ones(n - 1)][:, None],
    "opposite corners": opposite_corners,
    "half steps": at_half_steps,
}


@pytest.mark.parametrize(
    ("shape", "width"),
    [*itertools.product(FOR_BYTES, [25]), ("cloud", 262), ("opposite corners", 256), ("ties", 130)],
)
def test_where_bytes_rule_out_pairs(shape, width):
    check_picks(FOR_BYTES[shape](np.random.default_rng(8), 270, width), 200)


@pytest.mark.parametrize(("weight", "penalty"), [("few", "none"), ("none", "signed")])
def test_bytes_with_weights_and_penalties(weight, penalty):
    rng = np.random.default_rng(9)
    extras = {"weight": WEIGHTS[weight](rng, 300), "penalty": PENALTIES[penalty](rng, 300)}
    check_picks(rng.random((300, 30)), 200, **extras)


def test_divisors_apply_on_every_path():
    rng = np.random.default_rng(7)
    divisor = np.array([1, 3, 1e-7, np.inf, 0.1] * 6)
    X, weight = rng.random((400, 30)) * np.minimum(divisor, 9), np.arange(400.0) ** 2
    picks = on_every_path(
        lambda threads: _kernels.maxmin_select(X, 300, divisor, weight, None, np.arange(1), threads)
    )
    assert_array_equal(picks, reference.maxmin_select(X / divisor, 300, weight, start=[0]))


def test_squares_with_one_root_tie():
    X = np.array([[0, 0], [1.25, 0], [1.25, 1.5e-8]])
    near, far = np.square(X[1:]).sum(axis=1)
    assert near < far
    assert np.sqrt(near) == np.sqrt(far)
    picks = on_every_path(lambda threads: cdwu.maxmin_select(X, 2, start=[0], n_threads=threads))
    assert picks.tolist() == [0, 1]


def with_labels(rng, n, width):
    """Points with columns of labels, their divisor, and the plain points that they stand for."""
    X = SHAPES[rng.choice(["cloud", "fine grid", "clusters", "equal"])](rng, n, width)
    divisor, plain = rng.choice([1, 0.3, 7, 1e3, np.inf], width), []
    is_label = np.arange(width) == rng.integers(0, width)
    is_label[rng.integers(0, width)] = True
    for j in range(width):
        if is_label[j]:
            values = rng.integers(0, rng.choice([3, 40]), n) * (
                rng.random(n) < rng.choice([0.02, 1])
            )
            plain.append((values[:, None] == np.unique(values)) * np.sqrt(0.5) / divisor[j])
            X[:, j], divisor[j] = values * _kernels.label_columns()[1], -divisor[j]
        else:
            plain.append(X[:, j] / divisor[j])
    return X, divisor, np.column_stack(plain)


@given(rngs, st.sampled_from([40, 300]), st.sampled_from([1, 2, 4, 27]), weights, penalties)
def test_labels_give_the_bits_of_a_column_for_each(rng, n, width, weight, penalty):
    X, divisor, plain = with_labels(rng, n, width)
    weight, penalty = WEIGHTS[weight](rng, n), PENALTIES[penalty](rng, n)
    weight = None if weight is None else weight.astype(float)
    picks = on_every_path(
        lambda t: _kernels.maxmin_select(X, n // 2, divisor, weight, penalty, np.arange(0), t)
    )
    assert_array_equal(picks, cdwu.maxmin_select(plain, n // 2, weight=weight, penalty=penalty))
    gaps = _kernels.nearest_distances(X, None, 1, divisor=divisor)
    assert_array_equal(gaps, _kernels.nearest_distances(plain, None, 1))
