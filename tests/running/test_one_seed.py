"""One seed gives one result with every feature in use, however the run is shared out or broken."""

import functools
import json
import os
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from code_paths import tuned
from pandas.testing import assert_frame_equal
from support import assert_same_result, python

import cdwu
from cdwu import _kernels
from cdwu._search.methods import BY_NAME

MODEL = """
import numpy as np
import cdwu

def model(x):
    if (x["fins"] == 7).any():
        raise RuntimeError("no mesh")
    dense = np.where(x["alloy"] == "brass", 1.1, 1.0)
    mass = dense * x["height"] + x["fins"] + x["bolt"] / 4 + x["pitch"]
    return {
        "mass": mass,
        "life": np.where(x["fins"] == 3, np.nan, dense * np.sqrt(mass) - x["rate"]),
        "stress": 2 - x["height"] - x["pitch"],
        # Long enough that the checkpoint is soon added to, and no longer replaced.
        "log": [f"=007 {alloy} " * 50 for alloy in x["alloy"]],
    }

space = {
    "height": (1, 20),
    "rate": cdwu.Real(1e-6, 1, log=True),
    "pitch": cdwu.Real(0, 2, step=0.05),
    "fins": cdwu.Integer(1, 12),
    "bolt": cdwu.Ordinal([6, 8, 10, 16]),
    "alloy": cdwu.Choice(["steel", "brass", "304"]),
}
x0 = {"height": [5, 9], "rate": [1, 1], "pitch": [0, 1], "fins": [4, 5], "bolt": [6, 8]}
x0 = {name: np.array(column) for name, column in (x0 | {"alloy": ["304", "brass"]}).items()}
options = dict(
    fun=model, bounds=space, objectives=["mass", "life"], maximize=["life"],
    constraints=["stress"], limits={"mass": 30}, cone=cdwu.Cone.toward([15, 4], 0.3),
    repair=lambda x: x | {"height": np.maximum(x["height"], x["fins"] / 2)},
    x0=x0, f0=model(x0), history=True, repeats=False, on_error="skip",
    pop_size=10, max_evals=205, seed=1,
)
"""
OPTIONS = {}
exec(MODEL, OPTIONS)


def run(method, **changes):
    with warnings.catch_warnings():
        # So short a run may end in trouble, which must then be the same too.
        warnings.filterwarnings("ignore", "Finished|Stopped")
        return cdwu.minimize(**OPTIONS["options"] | {"method": method} | changes)


unbroken = functools.cache(run)


def assert_same_run(a, b):
    assert_same_result(a, b)
    assert a.success == b.success
    assert_frame_equal(a.to_frame(), b.to_frame(), check_exact=True)
    assert_frame_equal(a.history.to_frame(), b.history.to_frame(), check_exact=True)


@pytest.mark.parametrize("method", BY_NAME)
def test_threads_variants_and_executors(method):
    expected = unbroken(method)
    assert 0 < expected.n_failed < 100
    assert len(expected.history) == 207 == len({row.tobytes() for row in expected.history.X})
    for variant, n_threads in zip(_kernels.VARIANTS, (2, 4, 3), strict=False):
        with tuned(variant=variant, parallel_work=0):
            assert_same_run(run(method, n_threads=n_threads), expected)
    with ThreadPoolExecutor(3) as pool:
        assert_same_run(run(method, executor=pool), expected)


@pytest.mark.parametrize("method", BY_NAME)
def test_resumes_between_generations_and_within_them(method, tmp_path):
    options = {"checkpoint": tmp_path / "run.npz", "max_time": 0}
    with ThreadPoolExecutor(2) as pool:
        for stops in (30, 70, 150):
            stop = lambda result, stops=stops: result.n_evals >= stops  # noqa: E731
            run(method, checkpoint=options["checkpoint"], callback=stop)
            assert run(method, executor=pool, **options).n_evals % 10
    assert_same_run(run(method, checkpoint=options["checkpoint"]), unbroken(method))


def test_workers_with_a_timeout_and_then_dask(dask_client, tmp_path):
    path = tmp_path / "run.npz"
    run("dwu", workers=2, timeout=60, checkpoint=path, callback=lambda so_far: so_far.n_evals > 170)
    assert_same_run(run("dwu", executor=dask_client, checkpoint=path), unbroken("dwu"))


KILLS = """
import json, os, shutil, signal, time, warnings
from model import *
warnings.simplefilter("ignore")

progress = []
for kill, delay in enumerate(np.random.default_rng(1).uniform(0, 0.03, 20)):
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        def report(so_far):
            os.write(writing, b"%d " % so_far.n_evals)
            # Leave work for the kills to come, however late this one is.
            time.sleep(60 * (so_far.n_evals >= 50 * (kill + 1) + 40))
        try:
            cdwu.minimize(**options | {"max_evals": 1200}, checkpoint="run.npz", callback=report)
        finally:
            os._exit(1)
    os.close(writing)
    with open(reading, "rb", buffering=0) as reports:
        counts = reports.read(99)
        time.sleep(delay)
        os.kill(child, signal.SIGKILL)
        assert os.waitstatus_to_exitcode(os.wait()[1]) == -signal.SIGKILL
        progress.append(int((counts + reports.read()).split()[-1]))
    shutil.copy("run.npz", f"{kill}.npz")
print(json.dumps(progress))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_run_with_a_history_killed_at_twenty_random_moments(tmp_path):
    (tmp_path / "model.py").write_text(MODEL, encoding="utf-8")
    killer = python(KILLS, tmp_path)
    assert killer.returncode == 0, killer.stderr
    expected = run("dwu", max_evals=1200)
    whole = expected.history.to_frame()
    for kill, n_reported in enumerate(json.loads(killer.stdout)):
        saved = cdwu.Optimizer.load(tmp_path / f"{kill}.npz", repair=OPTIONS["options"]["repair"])
        assert saved.n_evals >= n_reported
        finished = saved.n_evals // 10 * 10 + 2
        kept = saved.result().history.to_frame()
        assert_frame_equal(kept[:finished], whole[:finished], check_exact=True)
    assert_same_run(run("dwu", max_evals=1200, checkpoint=tmp_path / "run.npz"), expected)
