"""One seed gives one run with noise and tolerances, however it is shared out or broken."""

import functools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from code_paths import tuned
from pandas.testing import assert_frame_equal

import cdwu
from cdwu import _kernels

SPACE = {
    "height": (1, 20),
    "rate": cdwu.Real(1e-3, 1, log=True),
    "alloy": cdwu.Choice(["steel", "brass"]),
    "fins": cdwu.Integer(1, 12, when={"alloy": "brass"}),
    "bolt": cdwu.Ordinal([6, 8, 10]),
}
OPTIONS = {
    "objectives": ["mass", "life"],
    "maximize": ["life"],
    "constraints": {"stress": (None, 0.4)},
    "cone": cdwu.Cone.normalized([1, 1], 0.5),
    "history": True,
    "on_error": "skip",
    "pop_size": 16,
    "max_evals": 700,
    "seed": 1,
}
TOLERANCES = {"height": "5%", "bolt": 0.2}
KINDS = {
    "noise": {"noisy": True, "method": "band"},
    "both, with a lookahead": {"noisy": True, "uncertainty": TOLERANCES, "lookahead": 5},
}


def make_model():
    """Workers get a closure whole, and need not import this module."""

    def model(x):
        draws = np.random.default_rng(cdwu.evaluation().seed).normal(0, 0.02, 2)
        if x["fins"] == 7:
            raise RuntimeError("no mesh")
        mass = x["height"] + x["fins"] / 4 + x["bolt"] / 4
        life = np.sqrt(mass) - x["rate"] + draws[0]
        return {"mass": mass, "life": life, "stress": 2 / x["height"] + draws[1]}

    return model


def run(kind, **changes):
    return cdwu.minimize(make_model(), SPACE, vectorized=False, **OPTIONS | KINDS[kind] | changes)


unbroken = functools.cache(run)


def assert_same_run(a, b):
    assert a.success == b.success
    assert_frame_equal(a.to_frame(), b.to_frame(), check_exact=True)
    assert_frame_equal(a.history.to_frame(), b.history.to_frame(), check_exact=True)
    assert_frame_equal(a.fallbacks(), b.fallbacks(), check_exact=True)


@pytest.mark.parametrize("kind", KINDS)
def test_threads_variants_and_executors(kind):
    assert "measured afresh" in unbroken(kind).message
    with tuned(variant=_kernels.VARIANTS[0], parallel_work=0), ThreadPoolExecutor(3) as pool:
        assert_same_run(run(kind, n_threads=2, executor=pool), unbroken(kind))


@pytest.mark.parametrize("kind", KINDS)
def test_resumes_in_the_search_and_in_the_finals(kind, tmp_path):
    path = tmp_path / "run.npz"
    for stop in (40, 300, 640):
        run(kind, checkpoint=path, callback=lambda so_far, stop=stop: so_far.n_evals >= stop)
    assert_same_run(run(kind, checkpoint=path, workers=2), unbroken(kind))
    assert_same_run(pickle.loads(pickle.dumps(unbroken(kind))), unbroken(kind))


def test_a_larger_budget_takes_the_search_up_again(tmp_path):
    first = run("noise", checkpoint=tmp_path / "run.npz")
    longer = run("noise", checkpoint=tmp_path / "run.npz", max_evals=1400)
    assert longer.n_evals == 1400
    assert "Finished: 1,400 evaluations" in longer.message
    assert "Each design was measured afresh" in longer.message
    assert len(np.unique(longer.history.X, axis=0)) > len(np.unique(first.history.X, axis=0)) + 300


def test_ask_and_tell_in_any_order_without_a_budget():
    options = OPTIONS | {"noisy": True, "uncertainty": TOLERANCES, "max_evals": None, "cone": None}
    optimizer = cdwu.Optimizer(SPACE, **options)
    rng = np.random.default_rng(1)
    while optimizer.n_evals < 500:
        X = optimizer.ask()
        X = X[rng.permutation(len(X))[:11]]
        mass = X["height"] + X["bolt"]
        life = np.sqrt(mass) + rng.normal(0, 0.02, len(X))
        optimizer.tell({"mass": mass, "life": life, "stress": 2 / X["height"]}, X=X)
    result = optimizer.result()
    assert "As the run stood after" in result.message
    assert set(result.columns()["bolt"]) <= {6, 8, 10}
    assert (result.columns()["height"] > 5.2).all()
    assert (result.reliability >= 0.95).all()
