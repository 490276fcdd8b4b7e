"""`Result.verify` measures any result's designs again."""

import functools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import pressed, recorded, with_noise

import cdwu

NOISY = with_noise(pressed, 0.02)


@functools.cache
def few(**options):
    options = {"n_constraints": 1, "pop_size": 20, "max_evals": 3000, "seed": 1} | options
    return cdwu.minimize(pressed, [(0, 1)] * 3, **options).shortlist(3)


def safe(X):
    return NOISY(X) - [0, 0, 1]


def test_the_values_are_those_of_the_fresh_evaluations():
    model, calls = recorded(safe)
    checked = few().verify(model, n=50, seed=1)
    X, values = (np.concatenate(each) for each in zip(*calls, strict=True))
    assert len(X) == 150
    assert_array_equal(checked.X, few().X)
    for row, x in enumerate(checked.X):
        own = values[(x == X).all(axis=1)]
        assert_allclose([*checked.F[row], *checked.G[row]], own.mean(axis=0))
        assert_allclose(checked.F_error[row], own[:, :2].std(axis=0, ddof=1) / np.sqrt(50))
    assert checked.reliability.tolist() == [1, 1, 1]
    assert checked.success == few().success
    assert pickle.loads(pickle.dumps(checked)).to_frame().equals(checked.to_frame())


def test_designs_on_their_constraint_fail_half_of_their_builds():
    with pytest.warns(UserWarning, match="3 of the 3 designs are less reliable than 95%"):
        checked = few().verify(pressed, {"x2": 0.2}, n=2000, seed=1)
    assert_allclose(checked.reliability, (checked.X[:, 1] - 0.2) / 0.4, atol=0.04)
    assert not checked.success


def test_the_runs_own_tolerances_are_the_default():
    options = {"n_constraints": 1, "pop_size": 20, "max_evals": 3000, "seed": 1}
    result = cdwu.minimize(pressed, [(0, 1)] * 3, uncertainty={"x2": 0.1}, **options).shortlist(2)
    assert result.verify(pressed, seed=1).F_error.all()
    assert not result.verify(pressed, {}, seed=1).F_error.any()


def test_one_seed_gives_one_answer_however_the_model_is_run():
    def one(x):
        return np.random.default_rng(cdwu.evaluation().seed).normal(safe_mean(x), 0.02)

    def safe_mean(x):
        return pressed(x[None])[0] - [0, 0, 1]

    options = {"uncertainty": {"x1": "5%"}, "n": 10, "vectorized": False}
    expected = few().verify(one, seed=1, **options)
    with ThreadPoolExecutor(3) as pool:
        assert_array_equal(few().verify(one, seed=1, executor=pool, **options).F, expected.F)
    assert (few().verify(one, seed=2, **options).F != expected.F).all()


def test_failures_raise_or_count_as_not_met():
    def fragile(X):
        return np.where(cdwu.evaluation().id[:, None] % 4 == 0, np.nan, safe(X))

    with pytest.raises(cdwu.EvaluationError):
        few().verify(fragile, n=20)
    checked = few().verify(fragile, n=20, on_error="skip")
    assert checked.reliability.tolist() == [0.75] * 3
    assert "failed on 15 of them" in checked.message


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (pressed, {"n": 1}, "n must be"),
        (pressed, {"uncertainty": {"x9": 1}}, "not among the variables"),
        (lambda X: np.hstack([X, X]), {}, "5 objectives and 1 constraints; the result has 2 and 1"),
    ],
)
def test_mistakes(model, options, message):
    with pytest.raises(ValueError, match=message):
        few().verify(model, **options)
