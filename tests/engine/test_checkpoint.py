import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from support import assert_same_result, every_method, python

import cdwu

DTLZ2 = cdwu.problems.DTLZ2(4)
OPTIONS = {"cone": cdwu.Cone.normalized([1, 1], 0.3), "pop_size": 8, "seed": 1}
DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


@every_method
def test_saving_and_loading_at_every_step_changes_nothing(method, path):
    optimizer = cdwu.Optimizer(DTLZ2.bounds, method=method, max_evals=604, **OPTIONS)
    for step in range(76):
        X = optimizer.ask()
        if step % 2:
            optimizer.tell(DTLZ2(X))
        optimizer.save(path)
        optimizer = cdwu.Optimizer.load(path)
        if not step % 2:
            optimizer.tell(DTLZ2(X))
    unbroken = cdwu.minimize(DTLZ2, method=method, max_evals=604, **OPTIONS)
    assert_same_result(optimizer.result(), unbroken)
    assert optimizer.result().message == unbroken.message


def test_three_generations_in_each_of_three_processes(tmp_path, path):
    code = """if True:
        import sys, cdwu
        cdwu.minimize(cdwu.problems.DTLZ2(4), cone=cdwu.Cone([1, 1], 0.3), pop_size=8, seed=1,
                      max_evals=int(sys.argv[1]), checkpoint="run.npz")"""
    for budget in (24, 48, 72):
        assert python(code, tmp_path, budget).returncode == 0
    unbroken = cdwu.minimize(DTLZ2, cone=cdwu.Cone([1, 1], 0.3), pop_size=8, seed=1, max_evals=72)
    assert_same_result(cdwu.Optimizer.load(path).result(), unbroken)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs SIGKILL")
def test_a_run_killed_at_twenty_random_moments(tmp_path, path):
    code = """if True:
        import time, cdwu
        problem = cdwu.problems.DTLZ2(4)
        print(flush=True)
        cdwu.minimize(lambda x: time.sleep(2e-4) or problem(x), problem.bounds, vectorized=False,
                      cone=cdwu.Cone.normalized([1, 1], 0.3), pop_size=8, seed=1, max_evals=6000,
                      checkpoint="run.npz")"""
    unbroken = cdwu.minimize(DTLZ2, max_evals=6000, **OPTIONS)
    progress = []
    for delay in np.random.default_rng(1).uniform(0, 0.05, 20):
        command = [sys.executable, "-c", code]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            while process.poll() is None and not path.exists():
                time.sleep(0.001)
            time.sleep(delay)
            process.kill()
        assert process.returncode == -signal.SIGKILL
        optimizer = cdwu.Optimizer.load(path)
        progress.append(optimizer.n_evals)
        while len(X := optimizer.ask()):
            optimizer.tell(DTLZ2(X))
        assert_same_result(optimizer.result(), unbroken)
    assert progress == sorted(progress)
    assert progress[-1] > 0
    cdwu.minimize(DTLZ2, max_evals=1, checkpoint=path, **OPTIONS)
    assert [file.name for file in tmp_path.iterdir()] == ["run.npz"]


def test_results_within_a_generation_are_not_evaluated_again(path):
    seen = []

    def function(x):
        if len(seen) == 29:
            seen.append(None)
            raise RuntimeError("licence server down")
        seen.append(x)
        return DTLZ2(x)

    options = {"vectorized": False, "max_evals": 80, "checkpoint": path, **OPTIONS}
    with pytest.raises(cdwu.EvaluationError):
        cdwu.minimize(function, DTLZ2.bounds, **options)
    resumed = cdwu.minimize(function, DTLZ2.bounds, **options)
    assert len(seen) == 81
    assert_same_result(resumed, cdwu.minimize(DTLZ2, max_evals=80, **OPTIONS))


def test_only_arrays_and_settings_are_saved(path):
    lock = threading.Lock()

    def function(X):
        with lock:
            return DTLZ2(X)

    cdwu.minimize(function, DTLZ2.bounds, max_evals=40, checkpoint=path, **OPTIONS)
    with np.load(path, allow_pickle=False) as archive:
        assert {archive[name].dtype.kind for name in archive} == {"U", "f", "i"}


def test_a_drawn_seed_is_taken_from_the_file(path):
    first = cdwu.minimize(DTLZ2, pop_size=8, max_evals=16, checkpoint=path)
    resumed = cdwu.minimize(DTLZ2, pop_size=8, max_evals=40, checkpoint=path)
    assert_same_result(resumed, cdwu.minimize(DTLZ2, pop_size=8, max_evals=40, seed=first.seed))


def test_loading_may_change_the_budget_and_the_policy(path):
    cdwu.minimize(DTLZ2, pop_size=8, max_evals=16, checkpoint=path)
    optimizer = cdwu.Optimizer.load(path, max_evals=20, on_error="skip")
    optimizer.tell(optimizer.ask()[:, :2] * np.nan)
    assert (optimizer.n_evals, optimizer.result().n_failed) == (20, 4)


def refuse(path, message, **changes):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        cdwu.minimize(DTLZ2, max_evals=80, checkpoint=path, **OPTIONS | changes)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"pop_size": 9},
        {"cone": None},
        {"method": cdwu.Band()},
        {"bounds": [(0, 0.5)] * 4},
        {"maximize": True},
        {"integrality": True},
        {"x0": [0, 0, 0, 0]},
        {"n_constraints": 1},
    ],
)
def test_different_settings_are_named(path, change):
    cdwu.minimize(DTLZ2, max_evals=40, checkpoint=path, **OPTIONS)
    refuse(path, f"different settings: {next(iter(change))}", **change)


def test_a_damaged_file_is_refused_or_the_damage_is_harmless(path):
    whole = cdwu.minimize(DTLZ2, max_evals=40, checkpoint=path, **OPTIONS)
    good = path.read_bytes()
    for spoilt in (b"", b"x1,x2\n", good[: len(good) // 2], good[:-9]):
        path.write_bytes(spoilt)
        refuse(path, "damaged or is not a cdwu checkpoint")
    for at in range(0, len(good), 37):
        path.write_bytes(good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :])
        try:
            loaded = cdwu.Optimizer.load(path)
        except ValueError:
            continue
        assert_same_result(loaded.result(), whole)


def test_a_newer_version_asks_for_an_upgrade(path):
    np.savez(path, header=json.dumps({"format": "cdwu-checkpoint", "version": 99}))
    refuse(path, "version 99 checkpoint, from a newer cdwu")


def test_an_unwritable_path_fails_before_any_evaluation(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        cdwu.minimize(pytest.fail, DTLZ2.bounds, checkpoint=tmp_path / "missing" / "run.npz")


@pytest.mark.parametrize("name", ["dwu", "nsga2", "band", "band_opening"])
def test_version_1_files_open_whole(name, path):
    """Each file stopped inside a generation. The JSON holds its result, and what it asked next."""
    shutil.copy(DATA / f"v1_{name}.npz", path)
    expected = json.loads((DATA / "v1_expected.json").read_text(encoding="utf-8"))[name]
    optimizer = cdwu.Optimizer.load(path)
    result = optimizer.result()
    assert (result.n_evals, result.n_failed) == (expected["n_evals"], expected["n_failed"])
    assert_array_equal(result.X, expected["X"])
    assert_array_equal(result.F, expected["F"])
    assert_array_equal(X := optimizer.ask(), expected["waiting"])
    optimizer.tell(X[:, :2], X[:, 2:] - 2)
    if name == "nsga2":
        assert_allclose(optimizer.ask(), expected["next"])
    else:
        assert optimizer.ask().shape == np.shape(expected["next"])


def test_a_version_1_band_that_was_given_no_cone_reports_none():
    """That version made a cone of its own to work in, and stored it."""
    result = cdwu.Optimizer.load(DATA / "v1_band_without_cone.npz").result()
    assert result.cone is None
    assert result.n_evals == 102
    assert result.in_cone.tolist() == [True] * 6


@pytest.mark.parametrize("name", ["dwu", "band"])
def test_version_2_files_open_whole(name):
    """Each has named variables, a text output and a history, and stopped inside a generation."""
    expected = json.loads((DATA / "v2_expected.json").read_text(encoding="utf-8"))[name]
    optimizer = cdwu.Optimizer.load(DATA / f"v2_{name}.npz")
    result = optimizer.result()
    assert_equal(result.to_frame().to_dict("list"), expected["answer"])
    assert_equal(result.history.to_frame().to_dict("list"), expected["history"])
    assert_array_equal(optimizer.ask(), expected["waiting"])
    for _ in range(10):
        x = optimizer.ask()
        optimizer.tell(
            {"mass": x["height"], "life": x["rate"], "stress": -x["fins"], "note": x["alloy"]}
        )
    assert len(optimizer.result().history) == result.n_evals + 39
