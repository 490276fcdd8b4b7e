import numpy as np
import pytest
import reference.variation
from code_paths import on_every_path
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import rngs

from cdwu import _kernels


def check_children(rng, n_var, n_children):
    low = rng.normal(size=n_var)
    high = low + rng.choice([0, 1e-3, 1, 100], n_var)
    box, stream = np.array([low, high, np.zeros(n_var)]), int(rng.integers(2**63))
    X = np.clip(low + (high - low) * rng.uniform(-0.1, 1.1, (11, n_var)), low, high)
    standing = rng.integers(0, 3, (11, 2)).astype(float)
    parents = _kernels.hold_tournaments(standing, stream, n_children)
    children = on_every_path(lambda t: _kernels.breed(box, X, parents, stream, t))[:n_children]
    expected = reference.variation.breed(low, high, X, standing, stream, n_children)
    assert_allclose(children, expected, rtol=0, atol=1e-11)
    assert ((low <= children) & (children <= high)).all()


@given(rngs, st.sampled_from([1, 2, 9, 70]), st.integers(1, 40))
def test_tournaments_sbx_and_mutation(rng, n_var, n_children):
    check_children(rng, n_var, n_children)


@pytest.mark.parametrize(("n_var", "n_children"), [(1, 1500), (300, 121)])
def test_children_in_several_pieces(n_var, n_children):
    check_children(np.random.default_rng(1), n_var, n_children)


@given(rngs, st.sampled_from([1, 2, 9, 3000]), st.sampled_from([0.1, 0.5, 1]))
def test_fine_moves(rng, n_var, share):
    low = rng.normal(size=n_var)
    high = low + rng.choice([1e-3, 1, 100], n_var)
    box, stream = np.array([low, high, np.zeros(n_var)]), int(rng.integers(2**63))
    X = np.clip(low + (high - low) * rng.uniform(-0.1, 1.1, (11, n_var)), low, high)
    parents = rng.integers(11, size=20)
    children = on_every_path(lambda t: _kernels.breed(box, X, parents, stream, t, share))
    coarse = _kernels.breed(box, X, parents, stream, 1)
    expected = reference.variation.make_fine_moves(low, high, X[parents], coarse, stream, share)
    assert_allclose(children, expected, rtol=0, atol=1e-11)


def test_samples_are_uniform():
    X = _kernels.sample(np.array([[2.0, -1, 4], [6, 2, 4], [0, 1, 0]]), 1, 40_000)
    assert_allclose(np.histogram(X[:, 0], 4, (2, 6))[0], 10_000, rtol=0.04)
    values, counts = np.unique(X[:, 1], return_counts=True)
    assert values.tolist() == [-1, 0, 1, 2]
    assert_allclose(counts, 10_000, rtol=0.04)
    assert (X[:, 2] == 4).all()


def test_mutation_moves_a_short_integer_range():
    box = np.array([[0.0], [2], [1]])
    children = _kernels.breed(box, np.ones((2, 1)), np.zeros(200, np.intp), 1, 1)
    assert set(children.ravel()) == {0, 2}
