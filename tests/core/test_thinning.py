"""What `DWU()` keeps in a run, and the cells and outcomes that it shares with `select`."""

from typing import NamedTuple

import numpy as np
import pytest
import reference.survival
import reference.thinning
from code_paths import on_every_path
from numpy.testing import assert_allclose, assert_array_equal

import cdwu
from cdwu import _kernels
from cdwu._search.measures.cone import geometry_of
from cdwu._search.methods.dwu import TUNING, reference_directions
from cdwu._search.record.evaluations import FAILED, INFEASIBLE, OFF_LIMITS, Evaluations


class Survivors(NamedTuple):
    rows: np.ndarray
    fitness: np.ndarray
    isolation: np.ndarray


def survive(X, F, k, divisor=None, *, is_finite=False, rate=0, isolation=None, threads=1):
    """Return what the core keeps of feasible rows, with no cone."""
    found = _kernels.survive_by_thinning(
        points=X,
        divisor=divisor,
        table=Evaluations.of(X, F),
        k=k,
        geometry=None,
        tuning=TUNING,
        is_finite=is_finite,
        lag_rate=rate,
        directions=reference_directions(F.shape[1]),
        isolation=isolation,
        threads=threads,
    )
    return Survivors(*found)


def squares_of(X):
    """Return the squared distance between each two rows."""
    return ((X[:, None] - X) ** 2).sum(axis=2)


def near_a_front(rng, n, n_obj, depth=0.02):
    """Return points on the simplex, each set back by up to `depth`."""
    return rng.dirichlet(np.ones(n_obj), n) + depth * rng.random((n, 1))


def on_a_line(t):
    """Return points of which none dominates another."""
    return np.column_stack([t, 1 - t])


@pytest.mark.parametrize("seed", range(40))
def test_thinning_follows_its_definition(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([5, 33, 64, 120])
    n_obj = rng.choice([1, 2, 2, 3])
    X = rng.random((n, rng.integers(2, 12)))
    F = near_a_front(rng, n, n_obj) ** rng.choice([1, 4])
    has_twins = seed % 2 == 1
    if has_twins:
        F = F[rng.integers(rng.choice([n // 4, n]), size=n)]
    k = rng.integers(2, n)
    divisor = rng.uniform(0.5, 2, X.shape[1])
    is_finite = seed % 3 == 0
    found = on_every_path(lambda t: survive(X, F, k, divisor, is_finite=is_finite, threads=t).rows)
    F = _kernels.merge_round_off(F)
    assert_array_equal(found, reference.thinning.thin(squares_of(X / divisor), F, k, is_finite))


def test_strays_do_not_displace_the_front_however_far_away_they_are():
    t = np.random.default_rng(1).random(21)
    far = np.array([1e3, 2e3, 3e3])
    X = np.concatenate([t, far])[:, None]
    F = np.vstack([on_a_line(t), np.column_stack([far, far])])
    rows = survive(X, F, 20).rows
    assert rows.max() < len(t)
    assert_array_equal(rows, reference.thinning.thin(squares_of(X), F, 20))


def test_the_tree_of_boxes_finds_the_same_neighbours():
    rng = np.random.default_rng(1)
    X = rng.random((1100, 3))
    F = on_a_line(rng.random(1100))
    found = on_every_path(lambda threads: survive(X, F, 1070, threads=threads).rows)
    assert_array_equal(found, reference.thinning.thin(squares_of(X), F, 1070))


@pytest.mark.parametrize(("n", "n_var"), [(3000, 40), (34_000, 4)])
def test_a_large_population_loses_its_near_copies(n, n_var):
    rng = np.random.default_rng(1)
    X = rng.random((n, n_var))
    F = on_a_line(rng.random(n))
    X[-200:] = X[:200] + rng.normal(0, 1e-4, (200, n_var))
    picks = survive(X, F, n - 200).rows
    assert_array_equal(survive(X, F, n - 200, threads=2).rows, picks)
    assert np.isin(np.arange(200), picks).sum() + (picks >= n - 200).sum() == 200


def test_a_label_column_counts_any_two_labels_alike():
    rng = np.random.default_rng(2)
    X = rng.random((500, 3))
    F = on_a_line(rng.random(500))
    labels = rng.integers(20, size=500)
    squares = squares_of(X) + (labels[:, None] != labels) / 8**2
    points = np.column_stack([labels * 2.0**-80, X])
    found = survive(points, F, 450, np.array([-8.0, 1, 1, 1])).rows
    assert_array_equal(found, reference.thinning.thin(squares, F, 450))


@pytest.mark.parametrize("k", [40, 450])
def test_carried_isolation_changes_no_pick(k):
    rng = np.random.default_rng(3)
    X = rng.random((k, 3))
    isolation = None
    for _ in range(8):
        X = np.concatenate([X, rng.random((k // 4, 3))])
        F = on_a_line(X[:, 0]) + 0.3 / k * X[:, 1:]
        survivors = survive(X, F, k, isolation=isolation)
        assert_array_equal(survivors.rows, survive(X, F, k).rows)
        X = X[survivors.rows]
        isolation = survivors.isolation
    assert isolation.all()


@pytest.mark.parametrize("seed", range(6))
def test_lags(seed):
    rng = np.random.default_rng(seed)
    n_obj = 3 + seed
    F = near_a_front(rng, rng.choice([90, 400]), n_obj, 0.1) ** rng.choice([0.5, 1, 2])
    F[:, -1] *= rng.choice([0, 1, 1e9])
    F = F[cdwu.pareto_rank(F) == 0]
    directions = reference_directions(n_obj)
    lags, anchors = reference.thinning.lags(F, directions)
    assert_allclose(on_every_path(lambda _: _kernels.front_lags(F, directions)[0]), lags, atol=1e-6)
    assert_array_equal(_kernels.front_lags(F, directions)[1], anchors)


def test_rows_that_lag_go_first():
    rng = np.random.default_rng(1)
    X = rng.random((200, 30))
    F = near_a_front(rng, 200, 8, 0)
    F[100:] *= 1.15
    behind = [(survive(X, F, 100, rate=rate).rows >= 100).sum() for rate in (0, TUNING.lag_rate)]
    assert behind[1] < 0.7 * behind[0]


def test_a_large_population_with_a_small_front_goes_by_weight_but_for_near_copies():
    rng = np.random.default_rng(1)
    X = rng.random((4000, 5))
    F = rng.random((4000, 2)) + 1
    F[:20] = on_a_line(np.linspace(0, 1, 20))
    X[19] = X[7] + 1e-6
    picks = survive(X, F, 2000).rows
    weight = cdwu.dominance_strength(F).weight
    assert_array_equal(picks[:19], np.delete(np.arange(20), 7))
    assert weight[picks].max() <= np.delete(weight, [7, *picks]).min()


def test_the_order_of_the_rows_that_fill_up_a_population():
    F = np.array([[1, 1], [1, 1], [2, 2], [0, 3], [1, 2], [0, 0], [0, 0], [0, 0], [0, 0.0]])
    X = np.array([[0.0, 0, *range(1, 8)]]).T
    violation = np.array([0, 0, 0, 0, 0, np.inf, 2, 1, 9])
    table = Evaluations.of(X, F, violation)
    table.state[5:] = FAILED, INFEASIBLE, INFEASIBLE, OFF_LIMITS
    settings = {
        "geometry": geometry_of(cdwu.Cone([1, 1], 0.1), None),
        "tuning": TUNING,
        "is_finite": False,
        "lag_rate": 0,
        "directions": None,
        "isolation": None,
        "threads": 1,
    }
    order = [0, 2, 1, 4, 3, 8, 7, 6, 5]
    for k in range(1, 10):
        picks = Survivors(*_kernels.survive_by_thinning(X, None, table, k, **settings)).rows
        assert picks.tolist() == sorted(order[:k])


@pytest.mark.parametrize("seed", range(12))
def test_covering_follows_its_definition(seed):
    rng = np.random.default_rng(seed)
    n = 150
    k = rng.choice([1, 3, 10, 40, 150])
    X = rng.random((n, 4))
    t = rng.random(n) ** rng.choice([1, 6])
    X[t > 0.1, 1:] *= rng.choice([1, 0.01])
    F = on_a_line(t.round(rng.choice([1, 2, 9])))
    keep = rng.permutation(n)[: min(k, seed % 3)]
    found = on_every_path(lambda threads: _kernels.select_covering(X, F, k, None, keep, threads))
    F = _kernels.merge_round_off(F)
    assert_array_equal(found, reference.survival.select_covering(X, F, k, keep))
    cell, most = _kernels.front_cells(F, k)
    assert_array_equal(cell, reference.survival.cells(F, np.ones(n, bool), k))
    assert most == 2 * k // len(set(cell))


def test_round_off_is_merged():
    rng = np.random.default_rng(1)
    level = rng.integers(5, size=500)
    b = rng.random(500)
    F = np.column_stack([(0.1 * level + 3 * b) - 3 * b, (0.1 * (level + 1) + b) - b - 0.1])
    assert [len(set(column)) for column in _kernels.merge_round_off(F).T] == [5, 5]


@pytest.mark.parametrize(
    "values",
    [
        1e12 + np.linspace(0, 1, 100),
        1e-300 * np.linspace(-1, 1, 100),
        1.7e308 * np.linspace(-1, 1, 100),
        np.geomspace(1e-15, 1, 100),
        np.array([*np.linspace(0, 1, 20), *[1e30] * 80]),
        np.zeros(3),
    ],
)
def test_real_differences_are_not_merged(values):
    merged = _kernels.merge_round_off(values[:, None])[:, 0]
    assert_array_equal(np.sign(np.diff(merged)), np.sign(np.diff(values)))
