import numpy as np
import pytest
import reference.operators
from code_paths import on_every_path
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import rngs, tables

from cdwu import _kernels
from cdwu._search.record.evaluations import Evaluations
from cdwu._tools.pymoo.operators import Pm, Sbx

chances, indices = st.sampled_from([0, 0.3, 0.9, 1]), st.sampled_from([0, 1, 3.5, 20, 400])
sbxs = st.builds(Sbx, chances, chances, indices, chances, chances, st.booleans(), st.booleans())
pms = st.builds(Pm, chances, chances, indices, st.booleans(), st.booleans())


def check_children(rng, n_var, n_pairs, sbx, pm):
    low = rng.normal(size=n_var)
    high = low + rng.choice([0, 1e-3, 1, 100], n_var)
    X = low + (high - low) * np.clip(rng.uniform(-0.3, 1.3, (11, n_var)), -0.1, 1)
    parents, stream = rng.integers(0, 11, 2 * n_pairs), int(rng.integers(2**63))
    arguments = np.array([low, high]), X, parents, sbx, pm, stream
    children = on_every_path(lambda threads: _kernels.breed_by_sbx_and_pm(*arguments, threads))
    crossed = reference.operators.cross(low, high, X, parents, sbx, stream)
    assert_allclose(children, reference.operators.mutate(low, high, crossed, pm, stream), 0, 1e-9)
    assert sbx.rounds or pm.rounds or ((low <= children) & (children <= high)).all()


@given(rngs, st.sampled_from([1, 2, 9, 70]), st.integers(1, 12), sbxs, pms)
def test_sbx_and_mutation_at_any_settings(rng, n_var, n_pairs, sbx, pm):
    check_children(rng, n_var, n_pairs, sbx, pm)


@pytest.mark.parametrize("one_child", [False, True])
def test_children_in_several_pieces(one_child):
    sbx, pm = Sbx(0.9, 0.5, 15, 0.8, 0.5, one_child, False), Pm(0.9, 0.1, 20, False, False)
    check_children(np.random.default_rng(1), 300, 16, sbx, pm)


@given(rngs, st.integers(1, 30), st.integers(1, 40), st.booleans())
def test_tournaments(rng, n_rows, n_children, by_dominance):
    F = rng.integers(0, 4, (n_rows, 2)).astype(float)
    violation, stream = rng.choice([0.0, 0, 0, 1, 2], n_rows), int(rng.integers(2**63))
    picks, standing = _kernels.survive_by_crowding(
        Evaluations.of(F, F, violation), n_rows, None, 0.3, None, 1
    )
    rows = F[picks], violation[picks], standing[:, 0], -standing[:, 1]
    assert_array_equal(
        _kernels.hold_shuffled_tournaments(F[picks], standing, by_dominance, stream, n_children),
        reference.operators.tournaments(*rows, by_dominance, stream, n_children),
    )
    shuffled = _kernels.shuffled_rows(n_rows, stream)
    assert_array_equal(shuffled, reference.operators.deal(n_rows, stream, n_rows))


@given(tables(st.integers(1, 70), st.integers(1, 4)), st.sampled_from([0, 1e-16, 2e-9, 0.15, 1]))
def test_twins(X, distance):
    twins = on_every_path(lambda threads: _kernels.earlier_twins(X, distance, threads))
    for twin, expected in zip(twins, reference.operators.earlier_twins(X, distance), strict=True):
        assert twin in (expected[: 1 if distance == 0 else None] or [-1])


def test_twins_at_the_ends_of_the_floats():
    big = np.finfo(float).max
    rows = [[big, big], [0, 1e-300], [np.nan, 0], [-0.0, 0], [np.inf, -np.inf]]
    twins = _kernels.earlier_twins(np.array([*rows, *rows, [0, 0]]), 0, 1)
    assert twins.tolist() == [-1] * 5 + [0, 1, -1, 3, -1, 3]
