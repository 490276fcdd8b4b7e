import numpy as np
import pytest
import reference.survival
from code_paths import on_every_path
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import SHAPES, rngs, tables

import cdwu
from cdwu import _kernels
from cdwu._measures.cone import geometry_of
from cdwu._methods.dwu import Rules, reference_directions
from cdwu._record.evaluations import Evaluations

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


def survive_in_a_run(X, F, k, whole_front, aims):
    table, rules = (
        Evaluations.of(X, F),
        Rules(0.3, 1, True, -(-6 * k // 5), False, whole_front, aims),
    )
    return on_every_path(
        lambda t: _kernels.survive_by_dwu(X, None, table, k, None, rules, None, t)[0]
    )


@given(rngs, st.integers(4, 9), st.sampled_from([90, 400]), st.sampled_from([0.5, 1, 2]))
def test_rows_that_lag_are_shut_out(rng, n_obj, n, power):
    F = rng.dirichlet(np.ones(n_obj), n) ** power * rng.uniform(1, 1.2, (n, 1))
    F[0, :2] = -0.01, rng.choice([1, 1e6])
    F[:, -1] *= rng.choice([0, 1, 1e9])
    X, front = rng.random((n, 3)), np.flatnonzero(cdwu.pareto_rank(F) == 0)
    k = int(rng.integers(2, len(front)))
    lags, outposts = reference.survival.lags(F[front], reference_directions(n_obj))
    rows = front[lags <= np.sort(lags)[: -(-21 * k // 20)][-1]]
    picks = survive_in_a_run(X, F, k, False, reference_directions(n_obj))
    start = np.searchsorted(rows, front[outposts[: k // 2]])
    assert_array_equal(picks, rows[cdwu.maxmin_select(X[rows], k, start=start)])


@given(rngs, st.integers(1, 3), st.integers(1, 40))
def test_a_small_front_survives_whole(rng, n_obj, k):
    rows = rng.integers(60, size=80)
    X, F = rng.random((60, 2))[rows], rng.random((60, n_obj))[rows]
    front = set(rows[cdwu.pareto_rank(F) == 0])
    picks = survive_in_a_run(X, F, k, True, None)
    assert len(set(picks)) == k
    assert len(front & set(rows[picks])) == min(k, len(front))


@given(rngs, st.integers(1, 60), st.sampled_from([0.05, 0.3, 2]), st.sampled_from([0, 0.2]))
def test_a_run_skips_the_order_of_its_picks_but_not_their_choice(rng, k, angle, infeasible):
    rows = rng.integers(200, size=rng.choice([k, 2 * k]))
    X, F = rng.random((200, 3))[rows], rng.random((200, 2))[rows]
    violation = (rng.random(len(X)) < infeasible) * 1.0
    geometry = geometry_of(cdwu.Cone([1, 1], angle), None)
    table, rules = Evaluations.of(X, F, violation), Rules(0.3, 1, True, -(-6 * k // 5))
    ordered, unordered = (
        _kernels.survive_by_dwu(X, None, table, k, geometry, each, None, 1)[0]
        for each in (rules, rules._replace(any_order=True))
    )
    assert sorted(ordered) == sorted(unordered)


@given(tables(sizes, st.integers(1, 6)), rngs)
def test_cone_angles(F, rng):
    axis, apex = rng.normal(size=(2, F.shape[1]))
    found = on_every_path(lambda threads: cdwu.Cone(axis, 0.3, apex).angles(F, n_threads=threads))
    # The reference's arc cosine is good to about 1e-8 near the axis.
    assert_allclose(found, reference.angles(F - apex, axis), atol=1e-7)
