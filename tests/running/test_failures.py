import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import assert_same_result, every_method

import cdwu

DTLZ2 = cdwu.problems.DTLZ2(3)
OPTIONS = {"bounds": DTLZ2.bounds, "pop_size": 10, "max_evals": 600, "seed": 1}


def fragile(X):
    """Raises where x2 is high, and gives NaN where x3 is."""
    if (X[..., 1] > 0.8).any():
        raise RuntimeError("mesh failed")
    return np.where(X[..., 2:] > 0.8, np.nan, DTLZ2(X))


def failing_after(n_calls, failure):
    calls = iter(range(n_calls))
    return lambda X: DTLZ2(X) if next(calls, None) is not None else failure(X)


def interrupt(X):
    raise KeyboardInterrupt


@every_method
def test_skip_counts_failures_however_designs_are_grouped(method):
    options = {"on_error": "skip", "method": method, **OPTIONS}
    result = cdwu.minimize(fragile, **options)
    assert result.n_evals == 600
    assert f"{result.n_failed} failed" in result.message
    assert (result.X[:, 1:] <= 0.8).all()
    assert_same_result(result, cdwu.minimize(fragile, vectorized=False, **options))
    with ThreadPoolExecutor(2) as executor:
        assert_same_result(result, cdwu.minimize(fragile, executor=executor, **options))


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("failure", [lambda X: 1 / 0, lambda X: DTLZ2(X) * np.inf])
def test_raise_names_the_design_and_keeps_the_work(failure, vectorized):
    function = failing_after(5 if vectorized else 53, failure)
    with pytest.raises(cdwu.EvaluationError, match='on_error="skip"') as caught:
        cdwu.minimize(function, vectorized=vectorized, **OPTIONS)
    error = caught.value
    assert str(error.design.tolist()) in str(error)
    assert error.result.n_evals == (50 if vectorized else 53)
    while len(X := error.optimizer.ask()):
        error.optimizer.tell(DTLZ2(X))
    assert_same_result(error.optimizer.result(), cdwu.minimize(DTLZ2, **OPTIONS))


def test_the_functions_own_exception_is_the_cause():
    with pytest.raises(cdwu.EvaluationError) as caught:
        cdwu.minimize(fragile, x0=[[0, 0.9, 0]], **OPTIONS)
    assert str(caught.value.__cause__) == "mesh failed"


@every_method
def test_when_everything_fails_the_result_is_empty_and_says_so(method):
    result = cdwu.minimize(lambda X: 1 / 0, on_error="skip", method=method, **OPTIONS)
    assert (len(result.X), result.n_failed) == (0, 600)
    assert "No evaluation has succeeded" in result.message
    assert "ZeroDivisionError" in result.message


def test_none_for_one_design_is_a_failure():
    options = {"vectorized": False, "on_error": "skip", **OPTIONS}
    assert cdwu.minimize(failing_after(590, lambda x: None), **options).n_failed == 10


def test_failing_from_the_first_design_suggests_one_design_at_a_time():
    with pytest.raises(cdwu.EvaluationError, match="pass vectorized=False"):
        cdwu.minimize(lambda x: [x @ x, x[0]], **OPTIONS)


def test_sys_exit_goes_through_with_the_work_saved(tmp_path):
    options = {"vectorized": False, "on_error": "skip", "checkpoint": tmp_path / "run", **OPTIONS}
    with pytest.raises(SystemExit):
        cdwu.minimize(failing_after(13, sys.exit), **options)
    assert cdwu.Optimizer.load(tmp_path / "run").n_evals == 13


def test_ctrl_c_keeps_the_work():
    with pytest.warns(UserWarning, match="Interrupted: 70 evaluations"):
        result = cdwu.minimize(failing_after(7, interrupt), **OPTIONS)
    assert result.stopped_by == "interrupt"
    assert_same_result(result, cdwu.minimize(DTLZ2, **OPTIONS | {"max_evals": 70}))


def test_a_result_that_changes_shape_is_refused_and_the_work_kept():
    with pytest.raises(ValueError, match="2 columns, as before") as caught:
        cdwu.minimize(failing_after(3, lambda X: X), **OPTIONS)
    assert caught.value.result.n_evals == 30


@pytest.mark.parametrize("failure", [RuntimeError("licence expired"), None])
def test_a_simulator_that_dies_stops_the_run(failure):
    calls = []

    def model(x):
        calls.append(x)
        if len(calls) <= 95:
            return x
        if failure:
            raise failure
        return [np.nan, 1]

    options = {"pop_size": 20, "vectorized": False, "on_error": "skip", "seed": 1}
    with pytest.warns(UserWarning, match="last 40 .* last error was .*(licence expired|nan)"):
        result = cdwu.minimize(model, [(0, 1)] * 2, **options)
    assert (result.n_evals, result.stopped_by, result.success) == (140, "error", False)
    assert len(result.X) > 0
