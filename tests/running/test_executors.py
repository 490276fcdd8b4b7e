import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from support import assert_same_result

import cdwu
from cdwu._methods import BY_NAME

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


def test_a_function_that_cannot_be_pickled_says_so(processes):
    with pytest.raises(cdwu.EvaluationError, match="must be able to pickle fun"):
        cdwu.minimize(lambda X: X, [(0, 1)] * 2, executor=processes, **OPTIONS)


def test_a_workers_exception_names_the_design(processes):
    with pytest.raises(cdwu.EvaluationError, match=r"within the bounds.* on the design \["):
        cdwu.minimize(cdwu.problems.WFG4(2), [(-1, 1)] * 2, executor=processes, **OPTIONS)


def test_something_else_is_refused():
    with pytest.raises(ValueError, match="executor must be"):
        cdwu.minimize(DTLZ2, executor=4)
