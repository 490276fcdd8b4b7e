import os
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_same_result, every_method, recorded

import cdwu
from cdwu._search.record.segments import SEPARATOR

DTLZ2 = cdwu.problems.DTLZ2(4)
SMALL = {"pop_size": 12, "seed": 1}
GRID = {"a": cdwu.Integer(0, 3), "b": cdwu.Integer(0, 3)}


def on_grid(x):
    return np.column_stack([x["a"] + x["b"], 3 - x["a"] + x["b"]])


def fragile(x):
    if x[0] < 0.3:
        raise RuntimeError("no mesh")
    f1, f2 = DTLZ2(x)
    return {"f": f1, "g": np.nan if x[0] > 0.7 else f2, "solver": f"ü{x[1]:.1f}"}


FRAGILE = SMALL | {
    "objectives": ["f", "g"],
    "maximize": "g",
    "vectorized": False,
    "on_error": "skip",
    "history": True,
}


def test_the_history_has_every_evaluation_in_order_through_resumes(tmp_path):
    designs = []
    for budget in (5, 31, 100):
        result = cdwu.minimize(
            lambda x: designs.append(x) or fragile(x),
            DTLZ2.bounds,
            max_evals=budget,
            checkpoint=tmp_path / "run.npz",
            **FRAGILE,
        )
    history, X = result.history, np.array(designs)
    raised, failed = X[:, 0] < 0.3, (X[:, 0] < 0.3) | (X[:, 0] > 0.7)
    assert_array_equal(history.X, X)
    assert_array_equal(history.F, np.where(failed[:, None], np.nan, DTLZ2(X)))
    assert_array_equal(history.generation, np.arange(100) // 12)
    assert [error is not None for error in history.error] == failed.tolist()
    assert set(history.error[raised]) == {"RuntimeError('no mesh')"}
    assert history.columns()["solver"][~raised].tolist() == [f"ü{x:.1f}" for x in X[~raised, 1]]
    assert raised.sum() < failed.sum() == result.n_failed


def test_a_history_changes_no_result():
    options = {"max_evals": 300, "cone": cdwu.Cone.normalized([1, 1], 0.3), **SMALL}
    without = cdwu.minimize(DTLZ2, **options)
    assert without.history is None
    assert_same_result(cdwu.minimize(DTLZ2, history=True, **options), without)


def test_a_large_checkpoint_is_added_to_and_survives_a_torn_addition(tmp_path):
    path, written, size = tmp_path / "run.npz", 0, 0
    optimizer = cdwu.Optimizer(DTLZ2.bounds, pop_size=200, seed=1, history=True, repeats=False)
    for _ in range(100):
        optimizer.tell(DTLZ2(optimizer.ask()))
        optimizer.save(path)
        data = path.read_bytes()
        written += len(data) - (size if SEPARATOR in data else 0)
        size = len(data)
    # Replacing the file each time would write 50 times its size.
    assert written < 8 * size
    while SEPARATOR not in (data := path.read_bytes()):
        optimizer.tell(DTLZ2(optimizer.ask()))
        optimizer.save(path)
    history = optimizer.result().history
    assert_array_equal(cdwu.Optimizer.load(path).result().history.X, history.X)
    last = data.rindex(SEPARATOR)
    spoilt = [data[:end] for end in (last + 5, last + 900, len(data) - 1)]
    # After a power cut the file has its length, but any of the last blocks may be zeros.
    for a, b in ((last, len(data)), (last, last + 4096), (last + 9, len(data)), (-9000, -5000)):
        spoilt.append(data[:a] + bytes(b - a) + data[b:])
    for each in spoilt:
        path.write_bytes(each)
        earlier = cdwu.Optimizer.load(path)
        assert earlier.n_evals == len(history) - 200
        assert_array_equal(earlier.ask(), history.X[-200:])


@every_method
@pytest.mark.parametrize("cone", [None, cdwu.Cone.normalized([1, 1], 0.5)])
def test_an_exhausted_space_ends_the_run(method, cone):
    with warnings.catch_warnings(action="error"):
        result = cdwu.minimize(on_grid, GRID, method=method, cone=cone, history=True, seed=1)
    assert (result.n_evals, result.stopped_by, result.success) == (16, "exhausted", True)
    assert "exhausted: all 16 designs" in result.message
    assert len(np.unique(result.history.X, axis=0)) == 16
    assert {(1, 0), (2, 0)} <= set(map(tuple, result.X[result.in_cone].tolist()))


def test_nothing_is_repeated_across_resumes(tmp_path):
    function, calls = recorded(lambda X: DTLZ2(X / 4))
    options = {"integrality": True, "repeats": False, "checkpoint": tmp_path / "run.npz", **SMALL}
    for budget in (50, 301, 1000):
        cdwu.minimize(function, [(0, 4)] * 4, max_evals=budget, x0=[[1] * 4] * 2, **options)
    X = np.concatenate([X for X, _ in calls])
    assert len(X) == len(np.unique(X, axis=0)) == 625


def test_plain_bounds_still_repeat():
    result = cdwu.minimize(lambda X: X, [(0, 3)] * 2, integrality=True, max_evals=300, seed=1)
    assert result.n_evals == 300


def test_repair_gives_the_whole_front_of_shares():
    function, calls = recorded(lambda X: np.column_stack([X @ [1, 2, 4], X**2 @ [4, 2, 1]]))

    def to_shares(X):
        return (X + 1e-12) / (X + 1e-12).sum(axis=1, keepdims=True)

    result = cdwu.minimize(function, [(0, 1)] * 3, repair=to_shares, max_evals=10_000, seed=1)
    assert_allclose(np.concatenate([result.X, *(X for X, _ in calls)]).sum(axis=1), 1)
    assert_allclose(result.F.min(axis=0), [1, 4 / 7], atol=0.02)


def test_a_repair_that_leaves_the_bounds_keeps_the_work():
    calls = []

    def repair(x):
        calls.append(x)
        return x | {"a": x["a"] + 10 * (len(calls) > 12)}

    space = {"a": (0, 1), "b": (0, 1)}
    with pytest.raises(ValueError, match=r"result of repair has 10\..* for 'a'") as caught:
        cdwu.minimize(lambda x: [x["a"], x["b"]], space, repair=repair, vectorized=False, **SMALL)
    assert caught.value.result.n_evals == 12


def test_a_repair_onto_few_designs_exhausts_them_and_is_needed_again(tmp_path):
    path = tmp_path / "run.npz"
    options = {"repair": np.round, "repeats": False, "checkpoint": path, **SMALL}
    result = cdwu.minimize(DTLZ2, **options)
    assert (result.n_evals, result.stopped_by) == (16, "exhausted")
    with pytest.raises(ValueError, match="pass it again"):
        cdwu.Optimizer.load(path).ask()
    assert len(cdwu.Optimizer.load(path, repair=np.round).ask()) == 0


@every_method
def test_known_results_cost_nothing_and_are_not_evaluated_again(method):
    x0 = np.random.default_rng(1).random((500, 4))
    x0[0] = 0.5
    f0 = DTLZ2(x0)
    f0[1] = np.nan
    function, calls = recorded(DTLZ2)
    options = {"x0": x0, "f0": f0, "history": True, "repeats": False, "method": method, **SMALL}
    result = cdwu.minimize(function, DTLZ2.bounds, max_evals=24, **options)
    assert (result.n_evals, result.n_failed, sum(len(X) for X, _ in calls)) == (24, 0, 24)
    assert_array_equal(result.history.X[result.history.generation == -1], x0)
    assert len(np.unique(result.history.X, axis=0)) == 524
    assert np.median(np.linalg.norm(result.F, axis=1)) < 1.1


def test_a_few_known_results_are_filled_up_to_a_population():
    x0 = np.full((3, 4), [[0.1], [0.5], [0.9]])
    assert len(cdwu.Optimizer(DTLZ2.bounds, x0=x0, f0=DTLZ2(x0), **SMALL).ask()) == 9


@every_method
def test_the_order_of_telling_changes_nothing(method, tmp_path):
    results = []
    for seed in range(3):
        shuffler, others = np.random.default_rng(seed), np.random.default_rng(9)
        optimizer = cdwu.Optimizer(DTLZ2.bounds, method=method, history=True, **SMALL)
        for _ in range(5):
            X = shuffler.permutation(np.vstack([optimizer.ask(), others.random((3, 4))]))
            for part in np.array_split(X, seed * 2 + 1):
                optimizer.tell(DTLZ2(part), X=part)
                optimizer.result()
                if seed == 1:
                    optimizer.save(tmp_path / "run.npz")
                    optimizer = cdwu.Optimizer.load(tmp_path / "run.npz")
        results.append(optimizer.result())
    assert results[0].n_evals == 75
    for result in results[1:]:
        assert_same_result(result, results[0])
        pd.testing.assert_frame_equal(result.history.to_frame(), results[0].history.to_frame())


def test_ask_gives_the_designs_that_still_wait():
    optimizer = cdwu.Optimizer(DTLZ2.bounds, **SMALL)
    X, back = optimizer.ask(), [11, 3, 0, 7, 5, 4, 8]
    optimizer.tell(DTLZ2(X[back]), X=X[back])
    assert_array_equal(rest := optimizer.ask(), np.delete(X, back, axis=0))
    optimizer.tell(DTLZ2(rest))
    assert_same_result(optimizer.result(), cdwu.minimize(DTLZ2, max_evals=12, **SMALL))


@pytest.mark.parametrize(
    ("form", "n_waiting"), [("{:.3f}", 12), ("{:.4g}", 12), ("{:.7e}", 12), ("{:.15g}", 10)]
)
def test_a_rounded_copy_is_reported(form, n_waiting):
    optimizer = cdwu.Optimizer([(0, 1), (100, 900)], **SMALL)
    X = np.array([[float(form.format(value)) for value in x] for x in optimizer.ask()[:2]])
    with pytest.warns(UserWarning, match="rounded"):
        optimizer.tell(X, X=X)
    assert (optimizer.n_evals, len(optimizer.ask())) == (2, n_waiting)
    with warnings.catch_warnings(action="error"):
        optimizer.tell([[1, 2]], X=[[0.5, 500]])


def test_a_failed_save_does_not_end_the_run(tmp_path, monkeypatch):
    path, replace, calls = tmp_path / "run.npz", os.replace, []

    def full_for_a_while(*names):
        calls.append(names)
        if len(calls) in (3, 4):
            raise OSError(28, "No space left on device")
        replace(*names)

    monkeypatch.setattr(os, "replace", full_for_a_while)
    with pytest.warns(UserWarning, match="a save failed.*No space"):
        result = cdwu.minimize(DTLZ2, max_evals=600, checkpoint=path, **SMALL)
    assert_same_result(cdwu.Optimizer.load(path).result(), result)


@pytest.mark.parametrize(
    "change", [{"history": True}, {"repeats": False}, {"repair": abs}, {"limits": [1, None]}]
)
def test_a_resume_names_what_changed(change, tmp_path):
    options = {"max_evals": 24, "checkpoint": tmp_path / "run.npz", **SMALL}
    cdwu.minimize(DTLZ2, **options)
    with pytest.raises(ValueError, match=f"different settings: {next(iter(change))}"):
        cdwu.minimize(DTLZ2, **options | change)
