"""The record of how an answer moved, and stopping when it has settled."""

import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from support import assert_same_result, recorded, rngs

import cdwu
from cdwu._core import kernels

CONE, EVEN = cdwu.Cone([1, 1], 0.3), cdwu.Cone.normalized([1, 1], 0.3)
RUN = {"bounds": [(-2, 2)] * 4, "pop_size": 40, "seed": 1}
own_methods = pytest.mark.parametrize("method", ["dwu", "band"])


def bowls(X):
    return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])


def constrained(X):
    return bowls(X), np.abs(X - 0.5).max(axis=1) - 0.4


@given(rngs, st.integers(1, 20), st.integers(0, 20), st.integers(1, 5))
def test_shortfalls_are_the_additive_epsilon(rng, n, n_targets, n_obj):
    F, targets = rng.normal(size=(n, n_obj)), rng.normal(size=(n_targets, n_obj))
    expected = (F - targets[:, None]).max(axis=2).min(axis=1)
    assert_array_equal(kernels.shortfalls(F, targets), expected)


@own_methods
def test_each_row_is_the_run_as_it_then_stood(method):
    results = {}
    options = {"cone": CONE, "method": method, "max_evals": 3020, **RUN}
    final = cdwu.minimize(constrained, callback=lambda r: results.update({r.n_evals: r}), **options)
    frame = final.convergence.to_frame()
    assert list(frame) == ["n_evals", "gap", "uniformity", "feasible", "in_cone"]
    assert len(final.convergence) == len(frame) > 15
    assert (frame.n_evals.iloc[[0, -1]] == [40, 3020]).all()
    assert frame.gap.iloc[-1] == 0 < frame.gap.iloc[-4] + 0.01 < frame.gap.max()
    assert frame.gap.isna().tolist() == (frame.feasible == 0).tolist()
    assert frame.feasible[0] == 0
    for row in frame.itertuples():
        then = results[row.n_evals]
        assert row.feasible == (then.population.violation == 0).mean()
        assert row.in_cone == then.population.in_cone.mean()
        is_spread = len(then.X) > 1 and row.feasible
        assert_allclose(row.uniformity, cdwu.uniformity(then.X / 4) if is_spread else np.nan)
    assert_equal(cdwu.minimize(constrained, **options).convergence.columns(), dict(frame))


def test_the_gap_is_a_share_of_the_fronts_size():
    optimizer = cdwu.Optimizer([(0, 1)], pop_size=50, seed=1)
    line = np.linspace(0, 1, 50)[:, None]
    for behind in (0.3, 0.1, 0):
        optimizer.tell((np.hstack([line, 1 - line]) + behind) * [5, 1000], X=line)
        optimizer.tell(np.full((len(optimizer.ask()), 2), 1e5))
    columns = optimizer.result().convergence.columns()
    assert_allclose(np.unique(columns["gap"].round(9)), [0, 0.1, 0.3])


@pytest.mark.parametrize("pop_size", [2, 300])
def test_the_record_is_bounded_and_samples_what_was_evaluated(pop_size):
    function, calls = recorded(lambda X: bowls(X) * [1, -1])
    options = RUN | {"pop_size": pop_size, "max_evals": 3000, "maximize": [False, True]}
    convergence = cdwu.minimize(function, **options).convergence
    F, feasible = convergence._sample
    assert feasible.all()
    assert set(map(tuple, F)) <= {tuple(row) for _, values in calls for row in values}
    assert convergence.columns()["gap"][0] > 0
    assert len(F) < 600


def test_old_looks_are_thinned(monkeypatch):
    monkeypatch.setattr("cdwu._search.engine.observations._GROWTH", 1.001)
    n_evals = cdwu.minimize(bowls, max_evals=8000, **RUN).convergence.columns()["n_evals"]
    assert len(n_evals) <= 65
    assert n_evals[[0, -2, -1]].tolist() == [40, 7960, 8000]


@own_methods
@pytest.mark.parametrize("tol", [None, 0.02])
def test_a_resumed_run_has_the_same_record_and_stops_alike(method, tol, tmp_path):
    options = {
        "cone": EVEN,
        "method": method,
        "max_evals": 20_000 if tol else 4000,
        "tol": tol,
        **RUN,
    }
    optimizer = cdwu.Optimizer(**options)
    while len(X := optimizer.ask()):
        optimizer.tell(*constrained(X))
        if optimizer.n_evals % 1000 == 0:
            optimizer.save(tmp_path / "run.npz")
            optimizer = pickle.loads(pickle.dumps(cdwu.Optimizer.load(tmp_path / "run.npz")))
    resumed, unbroken = optimizer.result(), cdwu.minimize(constrained, **options)
    assert resumed.stopped_by == unbroken.stopped_by == ("converged" if tol else "max_evals")
    assert_same_result(resumed, unbroken)
    for result in (resumed, pickle.loads(pickle.dumps(unbroken)), unbroken.shortlist(3)):
        assert_equal(result.convergence.columns(), unbroken.convergence.columns())
        assert_equal(result.convergence._sample, unbroken.convergence._sample)


@own_methods
@pytest.mark.parametrize("cone", [None, CONE, EVEN])
def test_tol_stops_the_readmes_run_and_the_curve_shows_why(method, cone):
    result = cdwu.minimize(bowls, RUN["bounds"], cone=cone, method=method, tol=0.005, seed=1)
    assert (result.stopped_by, result.success) == ("converged", True)
    assert result.n_evals < 40_000
    assert result.in_cone.all()
    # On the front, the objectives' square roots sum to 2.
    assert np.sqrt(result.F).sum(axis=1).mean() < 2.03
    columns = result.convergence.columns()
    assert columns["gap"][columns["n_evals"] <= result.n_evals / 2][-1] <= 0.005 < columns["gap"][0]


def test_tol_waits_for_the_spread():
    def flat(X):
        return np.hstack([X[:, :1].round(), 1 - X[:, :1].round()])

    result = cdwu.minimize(flat, [(0, 1)] * 20, pop_size=40, tol=0.002, seed=1)
    columns = result.convergence.columns()
    assert not columns["gap"].any()
    assert result.stopped_by == "converged"
    assert result.n_evals > 2000
    assert columns["uniformity"][-1] > 1.2 * columns["uniformity"][columns["n_evals"] >= 400][0]


def test_a_converged_run_goes_on_under_a_smaller_tol(tmp_path):
    options = {"checkpoint": tmp_path / "run.npz", "max_evals": 1400, **RUN}
    first = cdwu.minimize(bowls, tol=0.2, **options)
    assert cdwu.minimize(bowls, tol=0.2, **options).n_evals == first.n_evals < 1400
    assert len(cdwu.Optimizer.load(options["checkpoint"]).ask()) == 0
    assert len(cdwu.Optimizer.load(options["checkpoint"], tol=0).ask()) == 40
    assert_same_result(cdwu.minimize(bowls, **options), cdwu.minimize(bowls, max_evals=1400, **RUN))


def test_a_run_with_nothing_feasible_never_converges():
    result = cdwu.minimize(lambda X: (bowls(X), 3 + X[:, 0]), max_evals=2000, tol=0.5, **RUN)
    assert result.stopped_by == "max_evals"


@pytest.mark.parametrize("tol", [-0.1, 2, np.nan, "tight"])
def test_a_bad_tol_is_refused(tol):
    with pytest.raises(ValueError, match="tol"):
        cdwu.Optimizer(tol=tol, **RUN)


@pytest.mark.parametrize("tol", [None, 0.02])
def test_the_progress_bar_shows_how_near_the_run_is_to_settling(tol, capsys):
    result = cdwu.minimize(bowls, max_evals=6000, tol=tol, progress=True, **RUN)
    last = capsys.readouterr().err.split("\r")[-1]
    ending = r" \(stops at 2.0%\)" if tol else ""
    assert re.search(rf"{result.n_evals:,}/6,000 evaluations, moving [\d.]+%{ending} *\n", last)
