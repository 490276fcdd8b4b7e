import numpy as np
import pytest
import reference.problems
from code_paths import on_every_path
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import rngs

from cdwu import problems

every_problem = pytest.mark.parametrize("name", problems.__all__)


@every_problem
@given(rngs, st.integers(2, 8), st.integers(0, 12), st.sampled_from([1, 30, 1000]))
def test_objectives(name, rng, n_obj, extra, n):
    problem = getattr(problems, name)(n_obj + extra, n_obj)
    X = np.clip(rng.uniform(-0.1, 1.1, (n, problem.n_var)), 0, 1) * problem.bounds[:, 1]
    F = on_every_path(lambda threads: problem(X, n_threads=threads))
    assert_allclose(F, getattr(reference.problems, name.lower())(X, n_obj), atol=1e-9)
    assert_allclose(problem(X[0]), F[0])


@every_problem
@pytest.mark.parametrize(("n_obj", "count"), [(2, 500), (3, 496), (8, 330)])
def test_the_front_is_a_scaled_sphere(name, n_obj, count):
    front = getattr(problems, name)(12, n_obj).pareto_front(500)
    scales = 1 if name == "DTLZ2" else 2 * np.arange(1, n_obj + 1)
    assert np.unique(front, axis=0).shape == (count, n_obj)
    assert_allclose(np.linalg.norm(front / scales, axis=1), 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: problems.DTLZ2(2, 3), "n_var must be a whole number of at least 3"),
        (lambda: problems.DTLZ2(5, 1), "n_obj"),
        (lambda: problems.WFG4(5)(np.zeros((3, 4))), r"X must have shape \(n, 5\)"),
        (lambda: problems.WFG9(2)([[1, -1]]), "row 0, column 1"),
        (lambda: problems.DTLZ2(2)([[1, np.nan]]), "NaN"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
