import numpy as np
import pytest
import reference.mixed
from numpy.testing import assert_allclose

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


def test_a_narrow_slanted_constraint():
    def model(X):
        return np.column_stack([two_bowls(X), np.abs(X[:, 0] - X[:, 1]) - 1e-3])

    result = cdwu.minimize(model, [(-100, 100)] * 4, n_constraints=1, max_evals=30_000, seed=1)
    assert (np.sqrt(result.F).sum(axis=1) ** 2).mean() < 1.03 * 4


def test_a_frame_is_found_inside_generous_bounds():
    cone = cdwu.Cone.normalized([1, 1], 0.3)
    result = cdwu.minimize(two_bowls, [(-1e6, 1e6)] * 4, cone=cone, max_evals=40_000, seed=1)
    assert len(result.F) >= 80
    assert (np.sqrt(result.F).sum(axis=1) ** 2).mean() < 1.03 * 4


def test_a_frame_is_found_with_many_objectives():
    def model(X):
        return ((X[:, None] - np.eye(6, 9)) ** 2).sum(axis=2)

    cone = cdwu.Cone.normalized(np.ones(6), 0.3)
    result = cdwu.minimize(model, [(-2, 2)] * 9, cone=cone, max_evals=40_000, seed=1)
    assert result.success
    assert_allclose(result.cone.ideal, 0, atol=0.1)
    assert_allclose(result.cone.nadir, 2, atol=0.5)


@pytest.mark.parametrize("name", reference.mixed.PROBLEMS)
def test_the_front_of_a_mixed_problem(name):
    problem = reference.mixed.PROBLEMS[name]
    result = cdwu.minimize(
        lambda x: np.column_stack(problem.model(x)),
        problem.variables,
        n_constraints=1,
        history=True,
        seed=1,
    )
    assert reference.mixed.share_found(result.F, problem.true_front()[1]) >= 0.95
    assert len(np.unique(result.history.X, axis=0)) == result.n_evals == 100_000
