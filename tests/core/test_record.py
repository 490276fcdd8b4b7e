import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import rngs, tables

from cdwu._core import kernels
from cdwu._search.measures.elites import elites_in, rebinned, with_elites


def plain_key(values):
    key = 0
    for bits in (values + 0.0).view(np.uint64).tolist():
        key = ((key ^ bits) + 0x9E3779B97F4A7C15) % 2**64
        key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        key = (key ^ key >> 27) * 0x94D049BB133111EB % 2**64
        key ^= key >> 31
    return key


@given(tables(st.integers(1, 40), st.integers(2, 6)))
def test_keys_follow_their_formula_and_tell_rows_apart(X):
    keys = kernels.row_keys(X[:, 0].copy(), X[:, 1:].copy())
    assert keys.tolist() == [plain_key(row) for row in X]
    assert len(set(keys.tolist())) == len(np.unique(X + 0.0, axis=0))


@given(rngs, st.integers(2, 6))
def test_the_factor_by_which_elites_beat_a_row(rng, n_obj):
    own, elites = 1.0 + rng.integers(0, 4, (2, 20, n_obj))
    ratios = np.where((own[:, None] <= 1) & (elites <= 1), np.inf, own[:, None] / elites).min(
        axis=2
    )
    expected = np.maximum(np.where(ratios < np.inf, ratios, 1).max(axis=1), 1)
    assert_array_equal(kernels.beaten_by(own, elites, 1.0), expected)


@given(rngs, st.integers(2, 6))
def test_elites_are_the_best_feasible_rows_however_they_are_batched(rng, n_obj):
    F, violation = rng.random((3000, n_obj)), rng.integers(0, 2, 3000).astype(float)
    start = rebinned(None, rng.random((5, n_obj)) + 1)
    whole = with_elites(start, F, violation)
    assert_array_equal(
        with_elites(with_elites(start, F[99:], violation[99:]), F[:99], violation[:99]), whole
    )
    kept, feasible = set(map(tuple, elites_in(whole))), F[violation == 0]
    assert kept <= set(map(tuple, np.vstack([feasible, elites_in(start)])))
    assert tuple(feasible[(feasible @ start[1]).argmin()]) in kept
