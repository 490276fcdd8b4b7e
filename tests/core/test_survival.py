import numpy as np
import pytest
import reference.survival
from code_paths import on_every_path
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import SHAPES, rngs, tables

import cdwu

sizes = st.integers(1, 60) | st.sampled_from([200, 600])
shapes = st.sampled_from(sorted(SHAPES))
rates = st.sampled_from([0.0, 0.3, 1.0, 5.0, 200.0])
angles = st.sampled_from([None, 0.01, 0.3, 0.7, 2.0])


def check_selection(plain_select, method, X, rng, shape, angle, constrained):
    n, n_obj = len(X), rng.choice([1, 2, 2, 3, 5])
    F, k = SHAPES[shape](rng, n, n_obj), rng.integers(1, n + 1)
    cone = None if angle is None else cdwu.Cone(1 + rng.random(n_obj), angle)
    excess = np.zeros(n) if cone is None else cone.angles(F) - angle
    violation = rng.choice([0, 0, -1, 0.5, 2, np.nan], n) if constrained else np.zeros(n)
    picks = on_every_path(
        lambda t: cdwu.select(X, F, k, cone=cone, method=method, violation=violation, n_threads=t)
    )
    expected = reference.survival.feasible_first(plain_select, X, F, k, excess, method, violation)
    # A single pick of DWU() is the compromise, which has its own tests.
    if k > 1 or not getattr(method, "strict", False):
        assert_array_equal(picks, expected)


@pytest.mark.filterwarnings("ignore:No row is feasible")
class TestSelection:
    @pytest.mark.parametrize("strict", [False, True])
    @given(tables(sizes, st.integers(1, 9)), rngs, shapes, angles, st.booleans(), rates, rates)
    def test_dwu(self, strict, X, rng, shape, angle, constrained, alpha, beta):
        method = cdwu.DWU(min(alpha, 5), beta, strict, bool(rng.integers(2)))
        check_selection(reference.survival.select_dwu, method, X, rng, shape, angle, constrained)

    @given(tables(sizes, st.just(2)), rngs, shapes, angles, st.booleans(), rates)
    def test_nsga2(self, X, rng, shape, angle, constrained, alpha):
        method = cdwu.NSGA2(min(alpha, 5))
        check_selection(reference.survival.select_nsga2, method, X, rng, shape, angle, constrained)


@pytest.mark.parametrize("method", [cdwu.DWU(), cdwu.DWU.published()])
def test_a_few_from_a_large_table(method):
    rng, cone = np.random.default_rng(1), cdwu.Cone([1, 1], 0.7)
    X, F = rng.random((3500, 4)), rng.random((3500, 2))
    picks = on_every_path(lambda t: cdwu.select(X, F, 20, cone=cone, method=method, n_threads=t))
    assert_array_equal(picks, reference.survival.select_dwu(X, F, 20, cone.angles(F) - 0.7, method))


@given(tables(sizes, st.integers(1, 6)), rngs)
def test_cone_angles(F, rng):
    axis, apex = rng.normal(size=(2, F.shape[1]))
    found = on_every_path(lambda threads: cdwu.Cone(axis, 0.3, apex).angles(F, n_threads=threads))
    # The reference's arc cosine is good to about 1e-8 near the axis.
    assert_allclose(found, reference.angles(F - apex, axis), atol=1e-7)
