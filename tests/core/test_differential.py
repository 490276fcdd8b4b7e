import numpy as np
import reference.differential
from code_paths import on_every_path
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import rngs

import cdwu
from cdwu import _kernels
from cdwu._search.space import Space

LEAST_SHARES = np.array([0.2, 0.03, 0.1])


def some_axes(rng, n_var, kinds):
    """Return axes whose first is real, so that no two designs are equally far from a third."""
    low = rng.integers(-3, 3, n_var)
    axes = np.array([low, low + rng.integers(0, 9, n_var), rng.choice(kinds, n_var)], float)
    axes[:, 0] = [-1, 2, 0]
    return axes


def some_designs(rng, axes, n):
    T = rng.uniform(axes[0], axes[1], (n, axes.shape[1]))
    return np.where(axes[2] > 0, np.rint(T), T)


@given(rngs, st.integers(1, 40), st.integers(1, 11), st.sampled_from([[0], [0, 1, 2, 3]]))
def test_differential_children_are_the_references(rng, n_rows, n_var, kinds):
    axes = some_axes(rng, n_var, kinds)
    T = some_designs(rng, axes, n_rows)
    children = some_designs(rng, axes, 36)
    parents = rng.integers(n_rows, size=36)
    isolation = rng.random(n_rows) if n_rows % 2 else None
    tally = rng.random((2, 3)) * [[n_rows % 3], [4]]
    expected = reference.differential.mixed(
        axes, T, isolation, parents, children, tally, LEAST_SHARES, 7
    )
    origins = _kernels.mix_in_differentials(
        axes, T, isolation, parents, children, tally, LEAST_SHARES, 7, 1
    )
    assert_allclose(children, expected[0], atol=1e-12)
    assert_allclose(origins, expected[1], atol=1e-12)


def test_differential_children_are_the_same_on_every_path():
    rng = np.random.default_rng(1)
    axes = some_axes(rng, 70, [0])
    T = some_designs(rng, axes, 600)

    def mixed(threads):
        children = T[::-1].copy()
        origins = _kernels.mix_in_differentials(
            axes, T, None, np.arange(600), children, np.zeros((2, 3)), LEAST_SHARES, 3, threads
        )
        return np.hstack([origins, children])

    assert set(on_every_path(mixed)[:, 0]) == {0, 1, 2}


@given(rngs, st.integers(1, 30))
def test_an_operator_earns_the_steps_of_its_survivors(rng, n):
    # Sources below 0 are unknown, and those above 2 are scouts.
    origins = np.column_stack([rng.integers(-1, 5, n), rng.random(n)])
    survivors = rng.permutation(100 + n)[:60]
    tally = rng.random((2, 3))
    worth = rng.random(3)
    has_survived = np.isin(100 + np.arange(n), survivors)
    assert_allclose(
        _kernels.tally_survivors(tally, origins, 100, survivors, worth, 0.9),
        reference.differential.tallied(tally, origins, has_survived, worth, 0.9),
    )


def test_every_kind_of_variable_goes_onto_its_axis_and_back():
    space = Space.of(
        {
            "real": (2, 5),
            "log": cdwu.Real(0.01, 100, log=True),
            "step": cdwu.Real(1, 2, step=0.25),
            "count": cdwu.Integer(1, 1000, log=True),
            "size": cdwu.Ordinal([16, 6, 10]),
            "metal": cdwu.Choice(["tin", "lead", "zinc"]),
        }
    )
    axes = space.search_axes
    assert_array_equal(
        axes.table.T, [[2, 5, 0], [-2, 2, 0], [0, 4, 1], [0, 999, 1], [0, 2, 1], [0, 2, 2]]
    )
    assert_array_equal(axes.onto(np.array([[3, 10, 1.5, 7, 6, 2.0]])), [[3, 1, 2, 6, 1, 2]])
    X = space.sample(1, 50)
    assert_allclose(axes.off(axes.onto(X)), X, rtol=1e-14)
