import numpy as np
import pytest
import reference.niching
from code_paths import on_every_path
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.algorithms.moo.nsga3 import HyperplaneNormalization
from support import rngs

import cdwu
from cdwu import _kernels


def no_normalisation(n_obj):
    points = np.full((3 + n_obj, n_obj), np.nan)
    points[0], points[1] = np.inf, -np.inf
    return points


def survive(F, k, directions, stream=1, threads=1):
    points = no_normalisation(F.shape[1])
    return _kernels.survive_by_niching(F, k, directions, points, stream, threads)


@given(rngs, st.integers(1, 200), st.integers(1, 5), st.integers(1, 20), st.booleans())
def test_fronts_niches_and_the_optimum(rng, n, n_obj, n_directions, has_ties):
    F = rng.integers(0, 4, (n, n_obj)).astype(float) if has_ties else rng.random((n, n_obj))
    directions, k = rng.random((n_directions, n_obj)), int(rng.integers(1, n + 1))
    on_every_path(lambda t: np.concatenate(survive(F, k, directions, threads=t), axis=None))
    picks, marks, optimum, (ideal, _, nadir, *_) = survive(F, k, directions)

    rank = cdwu.pareto_rank(F)
    last = np.sort(rank)[k - 1]
    assert len(set(picks)) == k
    assert_array_equal(np.sort(rank[picks]), np.sort(rank)[:k])
    assert_array_equal(marks[0], np.where(rank <= last, rank, np.nan))
    rows = np.flatnonzero(rank <= last)
    gaps, niche = reference.niching.distances(F[rows], directions, ideal, nadir), marks[1, rows]
    close = {"rtol": 1e-9, "atol": 1e-12 * max(1, gaps.max())}
    assert_allclose(marks[2, rows], gaps.min(axis=1), **close)
    assert_allclose(marks[2, rows], gaps[np.arange(len(rows)), niche.astype(int)], **close)
    if not has_ties and n_obj > 1 and np.sum(rank == 0) > 1:
        closest = rows[gaps.argmin(axis=0)[np.unique(niche).astype(int)]]
        assert set(optimum) == (set(closest[rank[closest] == 0]) or set(np.flatnonzero(rank == 0)))


@pytest.mark.parametrize(("seed", "k"), [(1, 3), (2, 9), (3, 14)])
def test_each_row_is_picked_as_often_as_by_the_papers_loop(seed, k):
    rng, n_draws = np.random.default_rng(seed), 400
    F = rng.dirichlet([0.6, 1, 2], 24) * np.where(np.arange(24) < 5, 0.5, 1)[:, None]
    directions = rng.dirichlet([1, 1, 1], 6)
    rank, (_, niche, distance) = cdwu.pareto_rank(F), survive(F, k, directions)[1]
    ours = [survive(F, k, directions, stream)[0] for stream in range(10 * n_draws)]
    plain = [reference.niching.fill_niches(rank, niche, distance, k, rng) for _ in range(n_draws)]
    ours, plain = (np.bincount(np.ravel(each), minlength=24) / len(each) for each in (ours, plain))
    assert ((ours > 0) & (ours < 1)).any()
    assert (np.abs(ours - plain) <= 4 * np.sqrt(ours * (1 - ours) / n_draws)).all()


@pytest.mark.filterwarnings("ignore")
@given(rngs, st.integers(1, 5), st.sampled_from([1, 3, 40]), st.sampled_from([0, 1e-7, 1, 1e4]))
def test_the_normalisation_is_pymoos(rng, n_obj, n, first_unit):
    theirs, points = HyperplaneNormalization(n_obj), no_normalisation(n_obj)
    for _ in range(4):
        F = rng.dirichlet(np.full(n_obj, 0.3), n) + 0.1 * rng.random((n, n_obj))
        F[:, 0] *= first_unit
        front = np.flatnonzero(cdwu.pareto_rank(F) == 0)
        theirs.update(F, front)
        points = _kernels.survive_by_niching(F, n, np.eye(n_obj), points, 1, 1)[3]
        assert_array_equal(points[:2], [theirs.ideal_point, theirs.worst_point])
        assert_array_equal(points[3:], theirs.extreme_points)
        # Through a repeated point go many planes, and round-off decides if pymoo takes one.
        if len(np.unique(points[3:], axis=0)) == n_obj:
            assert_allclose(points[2], theirs.nadir_point, rtol=1e-7)
        else:
            worst = F[front].max(axis=0)
            assert_array_equal(points[2], np.where(worst - points[0] > 1e-6, worst, F.max(axis=0)))


def test_huge_values_and_a_zero_direction():
    F = np.array([[1.7e308, -1.7e308], [-1.7e308, 1.7e308], [0, 0], [1, -1]])
    assert len(set(survive(F, 3, np.array([[0.0, 0], [1, 1]]))[0])) == 3
    with pytest.raises(ValueError, match="needs a direction"):
        survive(F, 3, np.empty((0, 2)))
