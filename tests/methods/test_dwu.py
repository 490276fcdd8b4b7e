"""`DWU()` reaches the front and covers it, also on problems that mislead the published method."""

import numpy as np
import pytest
import reference.mixed
from numpy.testing import assert_allclose

import cdwu


def two_bowls(X):
    return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])


def even_cone(n_obj, angle):
    """Return the cone about the diagonal, or no cone if there is no angle."""
    if angle is None:
        return None
    return cdwu.Cone(np.ones(n_obj), angle)


@pytest.mark.parametrize(("bound", "pop_size"), [(2, 30), (1e4, 100), (1e6, 30), (1e6, 100)])
def test_generous_bounds(bound, pop_size):
    cone = cdwu.Cone([1, 1], 0.3)
    bounds = [(-bound, bound)] * 4
    result = cdwu.minimize(two_bowls, bounds, cone=cone, pop_size=pop_size, seed=1)
    # On the front, the distances to the two bowls' centres add up to 2.
    near = np.sqrt(result.F).sum(axis=1) ** 2 <= 1.03 * 4
    assert near.sum() >= 0.8 * pop_size


def test_select_leaves_a_far_and_bad_row():
    X = [[0], [1], [2], [1000]]
    F = [[1, 3], [2, 2], [3, 1], [90, 90]]
    assert sorted(cdwu.select(X, F, 3)) == [0, 1, 2]


def test_copies_do_not_use_up_the_shortlist():
    X = [[0]] * 5 + [[1], [2]]
    F = [[0, 0]] * 5 + [[1, 1], [2, 2]]
    assert sorted(cdwu.select(X, F, 3)) == [0, 5, 6]


@pytest.mark.parametrize("n_obj", [5, 8])
@pytest.mark.parametrize("angle", [0.3, None])
def test_many_objectives(n_obj, angle):
    problem = cdwu.problems.DTLZ2(n_obj + 9, n_obj)
    cone = even_cone(n_obj, angle)
    result = cdwu.minimize(problem, cone=cone, max_evals=50_000, seed=1)
    assert len(result.F) == 100
    assert np.linalg.norm(result.F, axis=1).mean() < 1.05
    if cone is None:
        assert result.F.max(axis=0).min() > 0.9


def test_a_front_with_a_sharp_knee_keeps_its_arms():
    sphere = cdwu.problems.DTLZ2(13, 4)
    result = cdwu.minimize(lambda X: sphere(X) ** 4, sphere.bounds, max_evals=30_000, seed=1)
    assert result.F.max(axis=0).min() > 0.5


def test_a_narrow_slanted_constraint():
    def model(X):
        return np.column_stack([two_bowls(X), np.abs(X[:, 0] - X[:, 1]) - 1e-3])

    result = cdwu.minimize(model, [(-100, 100)] * 4, n_constraints=1, max_evals=30_000, seed=1)
    assert (np.sqrt(result.F).sum(axis=1) ** 2).mean() < 1.03 * 4


@pytest.mark.parametrize("seed", range(3))
def test_a_frame_is_found_inside_generous_bounds(seed):
    cone = cdwu.Cone.normalized([1, 1], 0.3)
    result = cdwu.minimize(two_bowls, [(-1e6, 1e6)] * 4, cone=cone, max_evals=40_000, seed=seed)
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


def amplifier(X):
    """At x0 = 0 a design does nothing, is on the front, and has every other variable free."""
    gain = np.exp(-4 * ((X[:, 1:] - 0.5) ** 2).sum(axis=1))
    return np.column_stack([300 * X[:, 0], -50 * X[:, 0] * gain])


@pytest.mark.parametrize("pop_size", [30, 100, 2000])
def test_designs_that_do_nothing_do_not_crowd_out_the_front(pop_size):
    options = {"pop_size": pop_size, "max_evals": min(200 * pop_size, 120_000), "seed": 1}
    result = cdwu.minimize(amplifier, [(0, 1)] * 8, **options)
    size = np.sort(result.X[:, 0])
    assert (size < 0.01).mean() <= 0.15
    assert np.diff([0, *size, 1]).max() < 0.15
    assert np.median(((result.X[:, 1:] - 0.5) ** 2).sum(axis=1)) < 0.025
    five = result.X[cdwu.select(result.X, result.F, 5), 0]
    assert (five < 0.05).sum() <= 1
    assert np.ptp(five) > 0.75


@pytest.mark.parametrize(("n_obj", "angle"), [(2, None), (2, 0.3), (3, 0.4), (5, None)])
@pytest.mark.parametrize("pop_size", [10, 2000])
def test_the_best_design_for_each_objective_is_kept(n_obj, angle, pop_size):
    problem = cdwu.problems.WFG4(8, n_obj)
    cone = even_cone(n_obj, angle)
    limits = [None] * (n_obj - 1) + [1.8 * n_obj]
    options = {"pop_size": pop_size, "max_evals": 1000 + 4 * pop_size, "history": True, "seed": 1}
    result = cdwu.minimize(problem, cone=cone, limits=limits, **options)
    F = result.history.F[result.history.F[:, -1] <= limits[-1]]
    if cone is not None:
        F = F[cone.contains(F)]
    assert_allclose(result.F.min(axis=0), F.min(axis=0), rtol=1e-11)


def test_idle_variables_do_not_fill_the_answer_with_twins():
    def model(X):
        wall, fan, speed, size, pitch = X.T
        cooling = fan * speed * size * (1 - (pitch - 0.6) ** 2)
        return np.column_stack([wall + fan * (1 + speed**2 + size), 10 / (wall + 8 * cooling)])

    space = [cdwu.Integer(1, 5), cdwu.Integer(0, 1), (0, 1), (0, 1), (0, 1)]
    result = cdwu.minimize(model, space, max_evals=5000, seed=1)
    assert len(np.unique(result.F, axis=0)) >= 95


@pytest.mark.parametrize("pop_size", [31, 100])
def test_a_small_front_is_whole_before_any_outcome_comes_twice(pop_size):
    def model(X):
        return np.column_stack([X.sum(axis=1), (30 - X.sum(axis=1)) ** 2])

    space = [cdwu.Integer(0, 10)] * 3
    result = cdwu.minimize(model, space, pop_size=pop_size, max_evals=5000, seed=1)
    assert len(result.F) == pop_size
    assert set(result.F[:, 0]) == set(range(31))
    assert set(result.F[cdwu.select(result.X, result.F, 31), 0]) == set(range(31))


def test_round_off_is_a_tie():
    def model(X):
        n, b = X.T
        return np.column_stack([(0.1 * n + 3 * b) - 3 * b, 4 - n + b])

    result = cdwu.minimize(model, [cdwu.Integer(0, 4), (0, 1)], max_evals=5000, seed=1)
    assert set(result.X[:, 0]) == set(range(5))
    assert result.X[:, 1].max() < 1e-3


def test_twins_that_are_far_apart_are_welcome():
    def omni_test(X):
        return np.column_stack([np.sin(np.pi * X).sum(axis=1), np.cos(np.pi * X).sum(axis=1)])

    result = cdwu.minimize(omni_test, [(0, 6)] * 2, max_evals=10_000, seed=1)
    assert len(np.unique(result.X // 2, axis=0)) == 9


def test_a_large_population_closes_in_faster_than_nsga2():
    options = {"cone": cdwu.Cone([1, 1], 0.3), "pop_size": 2000, "max_evals": 24_000, "seed": 1}

    def distance_from_front(method):
        result = cdwu.minimize(cdwu.problems.DTLZ2(9), method=method, **options)
        return np.linalg.norm(result.population.F, axis=1).mean() - 1

    assert distance_from_front("dwu") < distance_from_front("nsga2")
