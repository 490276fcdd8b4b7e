"""The function can learn the id of its evaluation, which is its row in the history."""

import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cdwu

BOUNDS = [(0, 1)] * 2
OPTIONS = {"objectives": ["a", "b"], "pop_size": 6, "max_evals": 30, "history": True, "seed": 1}


def is_outside_a_model():
    """A closure, so that it travels by value."""

    def check():
        with pytest.raises(RuntimeError, match="only inside a model"):
            cdwu.evaluation()
        return True

    return check


def reporting_model():
    """A closure, so that it travels by value."""

    def model(X):
        ids = cdwu.evaluation().id
        assert type(ids) is int if X.ndim == 1 else ids.shape == (len(X),)
        return {"a": X[..., 0], "b": 1 - X[..., 0] + X[..., 1], "id": ids}

    return model


@pytest.mark.parametrize("options", [{}, {"lookahead": 4}, {"workers": 2, "lookahead": 4}], ids=str)
def test_known_results_take_the_first_ids(options):
    known = {"x0": [[0, 0], [1, 0]], "f0": {"a": [0, 1], "b": [1, 0], "id": [0, 1]}}
    result = cdwu.minimize(reporting_model(), BOUNDS, **known, **OPTIONS, **options)
    assert_array_equal(result.history.columns()["id"], np.arange(32))


def assert_ids_are_rows(result):
    assert result.n_failed == 0
    assert_array_equal(result.history.columns()["id"], np.arange(30))


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(
    "options",
    [{}, {"lookahead": 4}, {"workers": 2}, {"timeout": 60}, {"workers": 2, "lookahead": 4}],
    ids=str,
)
def test_here_and_in_own_workers(options, vectorized):
    model = reporting_model()
    assert_ids_are_rows(cdwu.minimize(model, BOUNDS, vectorized=vectorized, **options, **OPTIONS))
    assert is_outside_a_model()()


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


class Pickled:
    """A function that a plain pickle can carry to a process which cannot import this file."""

    def __init__(self, function):
        self.function = function

    def __call__(self, *arguments):
        return self.function(*arguments)

    def __reduce__(self):
        return cloudpickle.loads, (cloudpickle.dumps(self.function),)


@pytest.mark.parametrize("kind", ["threads", "processes", "dask_client"])
@pytest.mark.parametrize(
    "options", [{}, {"vectorized": False}, {"timeout": 60}, {"lookahead": 4}], ids=str
)
def test_on_an_executor(request, kind, options):
    executor = request.getfixturevalue(kind)
    model = Pickled(reporting_model())
    assert_ids_are_rows(cdwu.minimize(model, BOUNDS, executor=executor, **options, **OPTIONS))
    assert executor.submit(Pickled(is_outside_a_model())).result()


@pytest.mark.parametrize("options", [{}, {"workers": 1}], ids=str)
def test_the_designs_of_a_failed_batch_keep_their_ids_when_tried_alone(options):
    model = reporting_model()

    def fails_on_the_eighth(X):
        if 7 in cdwu.evaluation().id:
            raise ValueError("no mesh")
        return model(X)

    result = cdwu.minimize(fails_on_the_eighth, BOUNDS, on_error="skip", **options, **OPTIONS)
    worked = np.arange(30) != 7
    assert_array_equal([error is None for error in result.history.error], worked)
    assert_array_equal(result.history.columns()["id"][worked], np.flatnonzero(worked))


def test_ids_go_on_after_a_resume(tmp_path):
    options = OPTIONS | {"checkpoint": tmp_path / "run.npz"}
    cdwu.minimize(reporting_model(), BOUNDS, callback=lambda _: True, **options)
    assert_ids_are_rows(cdwu.minimize(reporting_model(), BOUNDS, **options))


def test_a_nested_run_restores_the_outer_evaluation():
    model = reporting_model()

    def outer(x):
        assert_ids_are_rows(cdwu.minimize(model, BOUNDS, **OPTIONS))
        with pytest.raises(cdwu.EvaluationError):
            cdwu.minimize(lambda X: 1 / 0, BOUNDS)
        return model(x)

    assert_ids_are_rows(cdwu.minimize(outer, BOUNDS, vectorized=False, **OPTIONS))


def test_calls_at_the_same_time_each_see_their_own(threads):
    model = reporting_model()
    together = threading.Barrier(3, timeout=60)

    def waits(x):
        together.wait()
        return model(x)

    assert_ids_are_rows(cdwu.minimize(waits, BOUNDS, vectorized=False, executor=threads, **OPTIONS))


def test_the_function_may_write_to_its_ids(threads):
    model = reporting_model()

    def scribbles(X):
        cdwu.evaluation().id[:] = -1
        return model(X)

    assert_ids_are_rows(cdwu.minimize(scribbles, BOUNDS, executor=threads, **OPTIONS))


def test_there_is_no_evaluation_outside_the_function():
    seen = []

    def interrupted(X):
        if cdwu.evaluation().id[0] > 0:
            raise KeyboardInterrupt
        return X

    with pytest.warns(UserWarning, match="Interrupted"):
        cdwu.minimize(interrupted, BOUNDS, callback=lambda _: seen.append(is_outside_a_model()()))
    assert seen == [True]
    assert is_outside_a_model()()
