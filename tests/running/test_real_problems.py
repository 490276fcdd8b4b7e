"""Signs, units, constraints, integers and the other things that tidy benchmarks lack."""

import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pymoo.problems import get_problem
from support import assert_same_result, every_method, recorded

import cdwu

DTLZ2 = cdwu.problems.DTLZ2(4)
BOUNDS, EVEN = DTLZ2.bounds, cdwu.Cone.normalized([1, 1], 0.3)


def run(function=DTLZ2, bounds=BOUNDS, **options):
    return cdwu.minimize(
        function, bounds, **{"pop_size": 20, "max_evals": 3000, "seed": 1, **options}
    )


@every_method
def test_maximised_objectives_come_back_in_the_users_signs(method):
    plain = run(cone=EVEN, method=method)
    flipped = run(lambda X: DTLZ2(X) * [1, -1], cone=EVEN, method=method, maximize=[False, True])
    assert_array_equal(flipped.X, plain.X)
    assert_array_equal(flipped.F, plain.F * [1, -1])
    assert_array_equal(flipped.cone.ideal, plain.cone.ideal * [1, -1])
    assert_array_equal(flipped.cone.contains(flipped.F), flipped.in_cone)


@pytest.mark.filterwarnings("ignore:Only")
@every_method
def test_units_and_offsets_do_not_move_a_normalised_cone(method):
    X = np.random.default_rng(1).random((400, 4))
    picks = [
        cdwu.select(X, F, 12, cone=EVEN, method=method)
        for F in (DTLZ2(X), DTLZ2(X) * [1000, 1] - [5e4, 3])
    ]
    assert_array_equal(*picks)
    scaled = run(lambda X: DTLZ2(X) * [1024, 1], cone=EVEN, method=method)
    assert_array_equal(scaled.X, run(cone=EVEN, method=method).X)


@every_method
def test_the_frame_is_that_of_the_whole_front(method):
    result = run(
        lambda X: DTLZ2(X) * [1000, 1] - [200, 5], cone=EVEN, method=method, max_evals=8000
    )
    assert_allclose((result.cone.ideal + np.array([200, 5])) / [1000, 1], 0, atol=0.02)
    assert_allclose((result.cone.nadir + np.array([200, 5])) / [1000, 1], 1, atol=0.05)
    assert result.in_cone.all()


def test_a_barely_non_dominated_outlier_does_not_stretch_the_frame():
    front = DTLZ2.pareto_front(50)
    with_outlier = np.concatenate([front, [[-1e-6, 1000]]])
    assert_allclose(EVEN.angles(with_outlier)[:-1], EVEN.angles(front), atol=1e-4)


@every_method
def test_a_constant_objective(method):
    cone = cdwu.Cone.normalized([1, 1, 1], 0.3)
    result = run(lambda X: np.insert(DTLZ2(X), 1, 7, axis=1), cone=cone, method=method)
    assert result.in_cone.all()
    assert len(result.X) > 5
    assert np.abs(np.arctan2(result.F[:, 2], result.F[:, 0]) - np.pi / 4).max() < 0.4


@every_method
def test_a_cone_that_holds_no_design_says_what_to_change(method):
    result = run(
        lambda X: DTLZ2(X) + np.array([100, 0]), cone=cdwu.Cone([1, 1], 0.1), method=method
    )
    assert len(result.X) > 0
    assert not result.in_cone.any()
    assert "No design is inside the cone: widen the angle" in result.message
    assert "Cone.normalized" in result.message


def test_a_cone_that_misses_the_front_says_so():
    result = run(lambda X: X + np.array([1, 0.1]), [(0, 5)] * 2, cone=cdwu.Cone([1, 2], 0.1))
    assert "misses the front" in result.message
    assert "cone" not in run(cone=EVEN).message


@every_method
def test_constraints(method):
    result = run(
        lambda X: np.column_stack([DTLZ2(X), 0.9 - X[:, 1], X[:, 2] - 0.1]),
        n_constraints=2,
        cone=EVEN,
        method=method,
    )
    assert (result.X[:, 1] >= 0.9).all()
    assert (result.X[:, 2] <= 0.1).all()
    assert (result.violation == 0).all()
    assert result.F.shape[1] == 2


@every_method
@pytest.mark.parametrize("cone", [None, EVEN, cdwu.Cone([1, 1], 0.3)])
def test_nothing_feasible_gives_the_least_violating(method, cone):
    result = run(
        lambda X: np.column_stack([DTLZ2(X), 1 + X[:, 1]]),
        n_constraints=1,
        cone=cone,
        method=method,
    )
    assert "No design is feasible" in result.message
    assert len(result.X) > 0
    assert_allclose(result.violation, 1, atol=1e-3)


@every_method
def test_a_nan_constraint_is_worse_than_any_violation(method):
    optimizer = cdwu.Optimizer(BOUNDS, method=method, pop_size=2, seed=1, on_error="skip")
    X = optimizer.ask()
    optimizer.tell(DTLZ2(X), [[np.nan], [1e300]])
    result = optimizer.result()
    assert_array_equal(result.X, X[1:])
    assert result.n_failed == 1


@every_method
def test_integer_and_fixed_variables(method):
    function, calls = recorded(lambda X: DTLZ2(X / [1, 7, 4, 1]))
    bounds = [(0, 1), (-0.5, 7.2), (4, 4), (0, 1)]
    run(function, bounds, integrality=[0, 1, 0, 0], method=method)
    X = np.concatenate([X for X, _ in calls])
    assert set(X[:, 1]) == set(range(8))
    assert set(X[:, 2]) == {4}


@every_method
@pytest.mark.parametrize("pop_size", [2, 7])
def test_a_space_of_four_designs(method, pop_size):
    result = run(
        lambda X: np.column_stack([X @ [1, 2], 3 - X @ [1, 2]]),
        [(0, 1)] * 2,
        integrality=True,
        pop_size=pop_size,
        max_evals=1000,
        method=method,
    )
    assert result.n_evals == 1000
    assert len(np.unique(result.X, axis=0)) == len(result.X) >= min(pop_size, 3)


@pytest.mark.parametrize("n_given", [1, 25])
def test_starting_designs_are_evaluated_first(n_given):
    function, calls = recorded(DTLZ2)
    x0 = np.random.default_rng(1).random((n_given, 4))
    run(function, x0=x0)
    assert_array_equal(calls[0][0][:n_given], x0)


def test_a_starting_design_outside_the_bounds_is_named():
    with pytest.raises(ValueError, match="x0 has 2 at row 1, column 3"):
        run(x0=[[0, 0, 0, 0], [0, 0, 0, 2]])


@every_method
def test_a_function_of_one_design(method):
    options = {"method": method, "max_evals": 300}
    assert_same_result(run(lambda x: list(DTLZ2(x)), vectorized=False, **options), run(**options))


@every_method
@pytest.mark.parametrize("max_evals", [1, 19, 20, 21, 1234])
def test_the_budget_is_spent_and_never_exceeded(method, max_evals):
    function, calls = recorded(DTLZ2)
    result = run(function, max_evals=max_evals, method=method, cone=EVEN)
    assert sum(len(X) for X, _ in calls) == result.n_evals == max_evals
    assert len(result.X) > 0


def test_a_callback_can_end_the_run():
    result = run(callback=lambda so_far: so_far.n_evals >= 100)
    assert (result.n_evals, result.stopped_by) == (100, "callback")


@pytest.mark.parametrize("vectorized", [True, False])
def test_max_time_ends_the_run(vectorized):
    def slow(X):
        time.sleep(0.002)
        return DTLZ2(X)

    result = run(slow, max_time=0.02, max_evals=10**9, vectorized=vectorized)
    assert result.stopped_by == "max_time"
    assert len(result.X) > 0


@pytest.mark.parametrize("name", ["welded_beam", "truss2d", "osy", "g5"])
def test_a_pymoo_problem_works_as_it_is(name):
    problem = get_problem(name)
    result = run(problem, None)
    F, G, H = problem.evaluate(result.X, return_values_of=["F", "G", "H"])
    assert_allclose(result.F, F)
    unmet = np.maximum(np.hstack([G, np.abs(H) - 1e-4]), 0).sum(axis=1)
    assert_allclose(result.violation, unmet)


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_a_pymoo_design_with_infinite_stress_is_infeasible_and_no_failure():
    result = run(get_problem("truss2d"), None, x0=[[0, 0.01, 2]], cone=EVEN)
    assert result.n_failed == 0
    assert (result.F[:, 1] <= 1e5).all()
