import multiprocessing
import os
import threading
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from support import assert_same_result

import cdwu
from cdwu._search.methods import BY_NAME

DTLZ2 = cdwu.problems.DTLZ2(4)
OPTIONS = {"cone": cdwu.Cone([1, 1], 0.3), "pop_size": 9, "max_evals": 60, "seed": 1}


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.mark.parametrize("kind", ["threads", "processes", "dask_client"])
@pytest.mark.parametrize("vectorized", [True, False])
def test_results_are_those_of_a_serial_run(request, kind, vectorized):
    for method in (BY_NAME["dwu"], BY_NAME["band"]):
        options = {"method": method, **OPTIONS}
        executor = request.getfixturevalue(kind)
        shared = cdwu.minimize(DTLZ2, executor=executor, vectorized=vectorized, **options)
        assert_same_result(shared, cdwu.minimize(DTLZ2, **options))


def test_a_dask_worker_is_killed_during_the_run(dask_client, tmp_path):
    problem, fuse = DTLZ2, tmp_path / "fuse"

    def function(X):
        try:
            os.remove(fuse)
        except FileNotFoundError:
            return problem(X)
        os._exit(1)

    def light_fuse(result):
        if result.n_evals == 27:
            fuse.touch()

    before = set(dask_client.run(os.getpid).values())
    result = cdwu.minimize(
        function, DTLZ2.bounds, executor=dask_client, callback=light_fuse, **OPTIONS
    )
    assert_same_result(result, cdwu.minimize(DTLZ2, **OPTIONS))
    assert before - set(dask_client.run(os.getpid).values())


def test_the_function_goes_to_each_dask_worker_once(dask_client, tmp_path):
    problem = DTLZ2

    class Mesh:
        def __reduce__(self):
            return arrive, ()

    def arrive():
        with open(tmp_path / str(os.getpid()), "ab") as arrivals:
            arrivals.write(b".")
        return problem

    mesh = Mesh()
    cdwu.minimize(lambda X: mesh(X), DTLZ2.bounds, executor=dask_client, **OPTIONS)
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {b"."}


def test_designs_that_ran_beside_a_culprit_are_not_blamed():
    from distributed import KilledWorker

    class Worker:
        """Like Dask's with many threads, it dies with all the tasks that it holds."""

        def __init__(self):
            self.held = []

        def submit(self, task, x):
            self.held.append((future := Future(), task, x))
            # The first generation comes all at once, and then each suspect alone.
            if len(self.held) >= 4:
                beside = [entry for entry in self.held if not entry[0].done()]
                for each, task, x in beside:
                    if any(design[0] == 0.95 for *_, design in beside):
                        each.set_exception(KilledWorker("task", None, 3))
                    else:
                        each.set_result(task(x))
            return future

    options = {"pop_size": 4, "max_evals": 4, "x0": [[0.95] * 4], "on_error": "skip"}
    assert cdwu.minimize(DTLZ2, executor=Worker(), vectorized=False, **options).n_failed == 1


def test_a_restart_is_named_as_a_cause_of_cancelled_work():
    class Restarted:
        def submit(self, *_):
            (future := Future()).cancel()
            return future

    with pytest.raises(cdwu.EvaluationError, match="restarted") as caught:
        cdwu.minimize(DTLZ2, executor=Restarted(), **OPTIONS)
    assert "pickle" not in str(caught.value)


def test_a_function_may_fill_one_output_array_again_and_again():
    output = np.empty(2)

    def function(x):
        output[:] = DTLZ2(x)
        return output

    class Eager(ThreadPoolExecutor):
        """Every call has ended before the first result is read."""

        def submit(self, *call):
            (future := super().submit(*call)).result()
            return future

    with Eager(1) as pool:
        result = cdwu.minimize(function, DTLZ2.bounds, vectorized=False, executor=pool, **OPTIONS)
    assert_same_result(result, cdwu.minimize(DTLZ2, **OPTIONS))


@pytest.mark.parametrize("by_name", [False, True])
def test_threads_that_fill_one_array_at_once_are_warned_of(by_name):
    output, together = np.empty(2), threading.Barrier(2, timeout=20)

    def function(x):
        together.wait()
        output[:] = DTLZ2(x)
        return {"a": output[:1], "b": output[1:]} if by_name else output

    options = {"objectives": ["a", "b"], "vectorized": False, "max_evals": 40}
    with ThreadPoolExecutor(2) as pool, pytest.warns(UserWarning, match="one output array"):
        cdwu.minimize(function, DTLZ2.bounds, executor=pool, **options)


def test_an_overrun_on_an_executor_is_abandoned():
    released = threading.Event()

    def function(X):
        if X[0, 0] == 0.95:
            released.wait(60)
        return DTLZ2(X)

    with ThreadPoolExecutor(1) as pool:
        options = {"x0": [[0.95] * 4], "timeout": 0.5, **OPTIONS}
        result = cdwu.minimize(function, DTLZ2.bounds, executor=pool, **options)
    released.set()
    assert (result.n_evals, result.n_failed) == (60, 1)


def test_a_function_that_cannot_be_pickled_says_so(processes):
    with pytest.raises(cdwu.EvaluationError, match="must be able to pickle fun"):
        cdwu.minimize(lambda X: X, [(0, 1)] * 2, executor=processes, **OPTIONS)


def test_a_workers_exception_names_the_design(processes):
    with pytest.raises(cdwu.EvaluationError, match=r"within the bounds.* on the design \["):
        cdwu.minimize(cdwu.problems.WFG4(2), [(-1, 1)] * 2, executor=processes, **OPTIONS)


def test_something_else_is_refused():
    with pytest.raises(ValueError, match="executor must be"):
        cdwu.minimize(DTLZ2, executor=4)
