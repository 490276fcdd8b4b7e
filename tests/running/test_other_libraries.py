"""What pools, pandas and the operating system really do."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from support import python

import cdwu

BOUNDS = [(0, 1)] * 2
SMALL = {"pop_size": 4, "max_evals": 8, "seed": 1}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")


def test_a_second_run_on_a_checkpoint_is_refused(tmp_path):
    code = """if True:
        import os, time, cdwu
        def model(X):
            # A forked helper that outlives the run must not keep the lock.
            if hasattr(os, "fork") and os.fork() == 0:
                os.read(0, 1), os._exit(0)
            print(flush=True), time.sleep(60)
        cdwu.minimize(model, [(0, 1)] * 2, pop_size=4, seed=1, checkpoint="run.npz")"""
    path, pipes = tmp_path / "run.npz", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, **pipes) as first:
        first.stdout.readline()
        with pytest.raises(ValueError, match=r"run\.npz is in use"):
            cdwu.minimize(np.copy, BOUNDS, checkpoint=path, **SMALL)
        with pytest.raises(ValueError, match="in use"):
            cdwu.Optimizer.load(path).save(path)
        first.kill()
        first.wait()
        assert cdwu.minimize(np.copy, BOUNDS, checkpoint=path, **SMALL).n_evals == 8
    assert os.listdir(tmp_path) == ["run.npz"]


def test_a_second_run_in_the_same_process_is_refused(tmp_path):
    def run(callback=None):
        cdwu.minimize(np.copy, BOUNDS, checkpoint=tmp_path / "run.npz", callback=callback, **SMALL)

    with pytest.raises(ValueError, match="in use"):
        run(lambda _: run())
    run()


def test_a_worker_that_holds_400_mb_is_not_replaced():
    def model(x):
        held = vars(np).setdefault("held", [])
        held.append(np.ones(50_000_000 if len(held) == 1 else 1))
        # loky looks at a worker's memory once a second.
        time.sleep(1.1 * (len(held) == 2))
        return {"f": x[0], "calls": len(held)}

    options = {"objectives": ["f"], "vectorized": False, "history": True, **SMALL}
    result = cdwu.minimize(model, BOUNDS, workers=1, **options)
    assert result.history.columns()["calls"].tolist() == list(range(1, 9))


def test_an_output_that_cannot_be_pickled_comes_back_as_text(dask_client):
    def model(x):
        return {"f": x[0], "handle": threading.Lock()}

    result = cdwu.minimize(
        model, BOUNDS, objectives=["f"], vectorized=False, executor=dask_client, **SMALL
    )
    assert "lock object" in result.columns()["handle"][0]


@pytest.mark.parametrize("form", ["named", "listed", "lone", "frame"])
def test_pandas_na_is_a_failure(form):
    pd = pytest.importorskip("pandas")

    def model(x):
        if form == "frame":
            return pd.DataFrame(x, columns=["f", "h"], dtype="Float64").mask(x < [0.5, 0])
        f = x[0] if x[0] >= 0.5 else pd.NA
        if form == "named":
            return {"f": f, "h": x[1], "note": pd.NA}
        return f if form == "lone" and f is pd.NA else [f, x[1]]

    options = {"objectives": ["f", "h"], "vectorized": form == "frame", "history": True, **SMALL}
    result = cdwu.minimize(model, BOUNDS, on_error="skip", **options)
    assert 0 < result.n_failed == (result.history.X[:, 0] < 0.5).sum()
    assert result.columns().get("note", [None])[0] is None


def uses_signals(x):
    signal.signal(signal.SIGALRM, signal.SIG_IGN)
    try:
        time.sleep(60 * (x[0] == 0.95))
    except Exception:
        time.sleep(60)
    return x


@posix
def test_a_timeout_leaves_the_model_on_a_process_pools_main_thread():
    options = {"x0": [0.95, 0], "vectorized": False, "timeout": 1, "history": True, **SMALL}
    with ProcessPoolExecutor(1) as pool:
        result = cdwu.minimize(uses_signals, BOUNDS, executor=pool, **options)
    assert result.n_failed == 1
    assert "timeout" in result.history.error[0]


def run_with_a_timeout(_):
    return cdwu.minimize(np.copy, BOUNDS, timeout=60, **SMALL).n_evals


@posix
def test_a_timeout_works_inside_a_pools_worker():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map(run_with_a_timeout, [0]) == [8]


def test_an_executor_without_futures_is_named():
    class Queue:
        def submit(self, *_):
            return type("Job", (), {})()

    with pytest.raises(cdwu.EvaluationError, match=r"gives a Job, not a concurrent\.futures"):
        cdwu.minimize(np.copy, BOUNDS, executor=Queue(), **SMALL)


@posix
def test_running_out_of_file_descriptors_is_the_error(tmp_path):
    code = """if True:
        import os, resource, cdwu, cdwu._search.running.workers
        from unittest import mock
        from loky.backend import popen_loky_posix
        full = OSError(24, "Too many open files")
        with mock.patch.object(popen_loky_posix, "os", mock.Mock(wraps=os)) as system:
            system.pipe.side_effect = full
            cdwu.minimize(abs, [(0, 1)], workers=1)"""
    last = python(code, tmp_path).stderr.splitlines()[-1]
    assert "EvaluationError" in last
    assert "Too many open files" in last
