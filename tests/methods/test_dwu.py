import numpy as np
import pytest

import cdwu


def two_bowls(X):
    return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])


@pytest.mark.parametrize(("bound", "pop_size"), [(2, 30), (1e4, 100), (1e6, 30), (1e6, 100)])
def test_generous_bounds(bound, pop_size):
    cone, bounds = cdwu.Cone([1, 1], 0.3), [(-bound, bound)] * 4
    result = cdwu.minimize(two_bowls, bounds, cone=cone, pop_size=pop_size, seed=1)
    # On the front, the distances to the two bowls' centres add up to 2.
    near = np.sqrt(result.F).sum(axis=1) ** 2 <= 1.03 * 4
    assert near.sum() >= 0.8 * pop_size


def test_select_leaves_a_far_and_bad_row():
    X, F = [[0], [1], [2], [1000]], [[1, 3], [2, 2], [3, 1], [90, 90]]
    assert sorted(cdwu.select(X, F, 3)) == [0, 1, 2]


def test_copies_do_not_use_up_the_shortlist():
    X, F = [[0]] * 5 + [[1], [2]], [[0, 0]] * 5 + [[1, 1], [2, 2]]
    assert sorted(cdwu.select(X, F, 3)) == [0, 5, 6]


@pytest.mark.parametrize("n_obj", [5, 8])
@pytest.mark.parametrize("angle", [0.3, None])
def test_many_objectives(n_obj, angle):
    problem = cdwu.problems.DTLZ2(n_obj + 9, n_obj)
    cone = angle and cdwu.Cone(np.ones(n_obj), angle)
    result = cdwu.minimize(problem, cone=cone, max_evals=50_000, seed=1)
    assert len(result.F) == 100
    assert np.linalg.norm(result.F, axis=1).mean() < 1.05
    assert angle or result.F.max(axis=0).min() > 0.9


def test_a_front_with_a_sharp_knee_keeps_its_arms():
    sphere = cdwu.problems.DTLZ2(13, 4)
    result = cdwu.minimize(lambda X: sphere(X) ** 4, sphere.bounds, max_evals=30_000, seed=1)
    assert result.F.max(axis=0).min() > 0.5
