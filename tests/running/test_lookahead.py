import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import assert_same_result, every_method, recorded

import cdwu
from cdwu._search.running.driver import idling
from cdwu._search.running.evaluation import Usage

DTLZ2 = cdwu.problems.DTLZ2(4)
OPTIONS = {
    "cone": cdwu.Cone.normalized([1, 1], 0.4),
    "pop_size": 6,
    "max_evals": 101,
    "history": True,
    "on_error": "skip",
    "seed": 1,
}


def fragile(X):
    return np.where(X[:, 3:] > 0.9, np.nan, DTLZ2(X))


def uneven(X):
    time.sleep(0.01 * (np.random.default_rng().random() < 0.1))
    return fragile(X)


def assert_same_run(a, b):
    assert_same_result(a, b)
    assert_array_equal(a.history.X, b.history.X)
    assert_array_equal(a.history.generation, b.history.generation)


@every_method
@pytest.mark.parametrize("lookahead", [1, 6, 20])
def test_the_result_depends_on_neither_timing_nor_workers(method, lookahead):
    options = {"method": method, "lookahead": lookahead, **OPTIONS}
    serial = cdwu.minimize(fragile, DTLZ2.bounds, **options)
    assert serial.n_evals == 101
    for count in (3, 8):
        with ThreadPoolExecutor(count) as pool:
            assert_same_run(cdwu.minimize(uneven, DTLZ2.bounds, executor=pool, **options), serial)


def test_workers_dask_and_a_timeout_give_the_same(dask_client):
    problem, options = DTLZ2, {"lookahead": 9, **OPTIONS, "max_evals": 40}
    serial = cdwu.minimize(problem, **options)
    assert_same_run(cdwu.minimize(problem, executor=dask_client, **options), serial)
    assert_same_run(cdwu.minimize(problem, workers=2, timeout=60, **options), serial)


@pytest.mark.parametrize("lookahead", [0, 4, 15])
def test_a_design_knows_all_results_but_the_last_few(lookahead):
    def designs(boosted):
        function, calls = recorded(lambda x: DTLZ2(x) - len(calls) * (len(calls) in boosted))
        options = {"pop_size": 6, "max_evals": 60, "seed": 1, "lookahead": lookahead}
        cdwu.minimize(function, DTLZ2.bounds, vectorized=False, **options)
        return np.array([x for x, _ in calls])

    # Designs 12 to 17 are a generation.
    first_changed = (designs(range(12, 18)) != designs(())).any(axis=1).argmax()
    assert 18 + lookahead <= first_changed < 24 + lookahead


@pytest.mark.parametrize(
    "more", [{}, {"repeats": False}, {"x0": np.eye(4), "f0": DTLZ2(np.eye(4))}, {"tol": 0.5}]
)
def test_results_in_any_order_with_saves_between(more, tmp_path):
    options, rng = {"lookahead": 14, **OPTIONS, **more}, np.random.default_rng(1)
    optimizer = cdwu.Optimizer(DTLZ2.bounds, **options)
    assert len(optimizer.ask()) == 20 - len(more.get("f0", ()))
    while len(X := optimizer.ask()):
        done = X[rng.permutation(len(X))[:3]]
        optimizer.tell(fragile(done), X=done)
        if rng.random() < 0.4:
            optimizer.save(tmp_path / "run.npz")
            optimizer = cdwu.Optimizer.load(tmp_path / "run.npz")
    assert_same_run(optimizer.result(), cdwu.minimize(fragile, DTLZ2.bounds, **options))


def test_a_stopped_run_repeats_nothing_that_it_saved(tmp_path):
    options = {"lookahead": 12, "checkpoint": tmp_path / "run.npz", **OPTIONS}
    with ThreadPoolExecutor(4) as pool:
        first = cdwu.minimize(
            uneven, DTLZ2.bounds, executor=pool, callback=lambda r: r.n_evals > 40, **options
        )
    function, calls = recorded(fragile)
    resumed = cdwu.minimize(function, DTLZ2.bounds, **options)
    assert first.n_evals + sum(len(X) for X, _ in calls) == 101
    assert_same_run(resumed, cdwu.minimize(fragile, DTLZ2.bounds, lookahead=12, **OPTIONS))
    with pytest.raises(ValueError, match="lookahead is 12 there and 0 here"):
        cdwu.minimize(fragile, DTLZ2.bounds, **options | {"lookahead": 0})


def test_a_small_space_is_gone_through_once():
    space, options = [(0, 4)] * 2, {"integrality": True, "repeats": False, "history": True}
    with ThreadPoolExecutor(3) as pool:
        result = cdwu.minimize(abs, space, pop_size=4, lookahead=7, executor=pool, **options)
    assert (result.stopped_by, result.n_evals) == ("exhausted", 25)
    assert len(np.unique(result.history.X, axis=0)) == 25


def test_idle_workers_bring_a_suggestion():
    # 400 calls of 1 s, of which one in twenty takes 30, on 8 workers.
    usage = Usage(n_slots=8, n_calls=400, work=980, longest=30, began=0, ended=420)
    assert "29% of the time; with lookahead=100" in idling(usage, 0)[0]
    assert idling(usage, 120) == []
    usage.ended = 140
    assert idling(usage, 0) == []
