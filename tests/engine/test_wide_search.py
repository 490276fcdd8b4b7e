"""Whole runs find other families and hard fronts, alone and together with the other features."""

import pickle

import numpy as np
import pytest
from support import assert_same_result, two_valleys, valley_lags

import cdwu
from cdwu._search.methods.band import constants as band_constants
from cdwu._search.proposers import constants

BOUNDS = [(0, 1)] * 5
EVEN = cdwu.Cone.normalized([1, 1], 0.3)
SMALL = {"pop_size": 40, "max_evals": 6000}
own_methods = pytest.mark.parametrize("method", ["dwu", "band"])
pytestmark = pytest.mark.filterwarnings("ignore:Finished")


def n_with_both_valleys(function=two_valleys, **options):
    """Of three seeds."""
    results = [cdwu.minimize(function, BOUNDS, seed=seed, **SMALL | options) for seed in range(3)]
    return sum((valley_lags(result.X).min(axis=0) < 0.02).all() for result in results)


@own_methods
@pytest.mark.parametrize("cone", [None, EVEN])
def test_both_valleys_are_returned(method, cone):
    assert n_with_both_valleys(method=method, cone=cone) == 3


def test_without_scouts_the_narrow_valley_is_lost(monkeypatch):
    monkeypatch.setattr(constants, "SCOUTS_SHARE", 0)
    assert n_with_both_valleys() <= 1


def sometimes_failing(X):
    return np.where((1000 * X[:, 1:2]).astype(int) % 10 == 0, np.nan, two_valleys(X))


FEATURES = {
    "lookahead": {"lookahead": 55},
    "no repeats": {"repeats": False},
    "a repair": {"repair": lambda X: X.round(2)},
    "cheap constraints": {"cheap_constraints": lambda X: np.abs(X[:, 1] - X[:, 2]) - 0.2},
    "failures": {"function": sometimes_failing, "on_error": "skip"},
    "limits": {"limits": [0.6, 0.7]},
    "maximised": {"function": lambda X: two_valleys(X) * [1e6, -1e-6], "maximize": [False, True]},
    "constraints": {"function": lambda X: (two_valleys(X), X[:, 1:2] - X[:, 2:3])},
}


@pytest.mark.parametrize("feature", FEATURES)
def test_both_valleys_are_returned_beside_other_features(feature):
    assert n_with_both_valleys(**FEATURES[feature]) == 3


def test_a_family_may_need_another_value_of_a_choice():
    def model(x):
        lag = valley_lags(np.column_stack([x["t"], np.log10(x["a"]), x["b"] / 20, x["c"]]))
        lag = np.where(x["metal"] == "zinc", lag[:, 1], lag[:, 0] + (x["metal"] == "lead"))
        return np.column_stack([x["t"] + lag, 1 - x["t"] + lag])

    space = {
        "t": (0, 1),
        "a": cdwu.Real(1, 10, log=True),
        "b": cdwu.Integer(0, 20),
        "c": cdwu.Real(0, 1, step=0.05),
        "metal": cdwu.Choice(["tin", "lead", "zinc"]),
    }
    result = cdwu.minimize(model, space, seed=1, **SMALL)
    assert set(result.columns()["metal"]) == {"tin", "zinc"}
    assert result.F.sum(axis=1).max() < 1.1


@own_methods
def test_a_run_stored_at_any_time_goes_on_alike(method, tmp_path):
    def started():
        options = {"pop_size": 20, "max_evals": 500, "lookahead": 7, "seed": 1}
        return cdwu.Optimizer(BOUNDS, method=method, cone=EVEN, **options)

    def tell_some(optimizer, n):
        X = optimizer.ask()[-n:]
        optimizer.tell(two_valleys(X), X[:, 1:2] - 0.9, X=X)

    unbroken = started()
    while unbroken.n_evals < 500:
        tell_some(unbroken, 100)
    broken = started()
    while broken.n_evals < 500:
        tell_some(broken, 13)
        answer = broken.result()
        if broken.n_evals % 2:
            broken = pickle.loads(pickle.dumps(broken))
        else:
            broken.save(tmp_path / "run.npz")
            broken = cdwu.Optimizer.load(tmp_path / "run.npz")
        assert_same_result(broken.result(), answer)
    assert_same_result(broken.result(), unbroken.result())
    assert broken._engine.run.proposer_state["landmarks"].size > 0


def test_the_scouts_share_soon_falls():
    problem = cdwu.problems.DTLZ2(5)
    optimizer = cdwu.Optimizer(problem.bounds, seed=1)
    spent = []
    for _ in range(400):
        optimizer.tell(problem(optimizer.ask()))
        spent.append(optimizer._engine.run.proposer_state["account"][1])
    assert spent[10] > 0.25 * 1000
    assert spent[-1] - spent[199] < 0.1 * 20_000


@own_methods
def test_a_slanted_valley_is_followed(method):
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(6, 6)))[0]
    shape = turn * np.logspace(0, 2, 6)

    def bowls(X):
        return np.column_stack([(((X - end) @ shape) ** 2).sum(axis=1) for end in (0, turn[:, 0])])

    result = cdwu.minimize(
        bowls, [(-5, 5)] * 6, method=method, pop_size=50, max_evals=15_000, seed=1
    )
    # On the front, the square roots add up to 1.
    assert np.median(np.sqrt(result.F).sum(axis=1)) < 1.05
    assert np.ptp(result.F, axis=0).min() > 0.8


@own_methods
def test_a_front_behind_a_wide_infeasible_region_is_reached(method):
    def walled(X):
        lag = 10 * ((X[:, 1:] - 0.3) ** 2).sum(axis=1)
        return np.column_stack([X[:, 0] + lag, 1 - X[:, 0] + lag]), 1.4 - np.abs(lag - 1.5)

    result = cdwu.minimize(walled, [(0, 1)] * 12, method=method, seed=1, **SMALL)
    assert result.F.sum(axis=1).max() < 1.2
    assert np.ptp(result.F, axis=0).min() > 0.8


def zdt1(X):
    g = 1 + 9 * X[:, 1:].mean(axis=1)
    return np.column_stack([X[:, 0], g - np.sqrt(X[:, 0] * g)])


def test_band_fills_a_hole_in_the_front_and_one_that_is_left_is_trouble(monkeypatch):
    def widest_gap(result):
        return np.diff([0, *np.sort(result.F[:, 0]), 1]).max()

    # Without the wider search, Band's supported designs fall behind at one end.
    monkeypatch.setattr(cdwu.Band, "_searches_widely", False)
    options = {"method": "band", "max_evals": 50_000, "seed": 0}
    assert widest_gap(cdwu.minimize(zdt1, [(0, 1)] * 200, **options)) < 0.2
    monkeypatch.setattr(band_constants, "HOLE", np.inf)
    holed = cdwu.minimize(zdt1, [(0, 1)] * 200, **options)
    assert widest_gap(holed) > 0.4
    assert not holed.success
    assert "leaves out" in holed.message
