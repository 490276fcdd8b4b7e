"""With `noisy=True`, what is reported is true on average, and says how far off it may be."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import normal_draws, pressed, two_valleys, valley_lags, with_noise

import cdwu

BOUNDS = [(0, 1)] * 3
DEVIATION = 0.04
MODEL = with_noise(pressed, DEVIATION)
CONES = {"none": None, "normalised": cdwu.Cone.normalized([1, 1], 0.4)}


def run(model=MODEL, **changes):
    options = {"n_constraints": 1, "pop_size": 40, "max_evals": 4000, "seed": 1, "noisy": True}
    return cdwu.minimize(model, BOUNDS, **options | changes)


@functools.cache
def results(method, cone="none"):
    return [run(method=method, cone=CONES[cone], seed=seed) for seed in range(3)]


def misses_of(runs):
    return np.concatenate([each.F - pressed(each.X)[:, :2] for each in runs])


@pytest.mark.parametrize(("method", "cone"), [("dwu", "none"), ("band", "normalised")])
def test_values_are_unbiased_and_within_their_errors(method, cone):
    runs = results(method, cone)
    misses = misses_of(runs)
    errors = np.concatenate([each.F_error for each in runs])
    assert abs(misses.mean()) < 0.15 * DEVIATION
    assert 0.85 < (np.abs(misses) <= 2 * errors).mean() < 0.995
    X = np.concatenate([each.X for each in runs])
    assert (pressed(X)[:, 2] <= 0).mean() >= 0.95
    assert np.median(X[:, 1]) < 0.47
    assert [each.n_evals for each in runs] == [4000] * 3
    assert all(len(np.unique(each.X, axis=0)) == len(each.X) > 10 for each in runs)


def test_a_run_that_is_not_told_of_the_noise_flatters_and_says_so():
    with pytest.warns(UserWarning, match="seems to be noisy.*noisy=True"):
        plain = run(noisy=False)
    assert misses_of([plain]).mean() < -DEVIATION
    assert (plain.success, plain.F_error, plain.reliability) == (False, None, None)


def test_the_reported_values_are_the_means_of_evaluations_that_chose_nothing():
    result = run(history=True)
    history = result.history
    finals = slice(-600, None)
    for x, f, error in zip(result.X, result.F, result.F_error, strict=True):
        fresh = history.F[finals][(history.X[finals] == x).all(axis=1)]
        assert_allclose(f, fresh.mean(axis=0))
        assert_allclose(error, fresh.std(axis=0, ddof=1) / np.sqrt(len(fresh)))
        assert (history.X[:-600] == x).all(axis=1).any()


def test_a_shortlist_does_not_pick_by_the_reported_values():
    few = [each.shortlist(1) for each in results("dwu")]
    for each, whole in zip(few, results("dwu"), strict=True):
        (row,) = np.flatnonzero((whole.X == each.X).all(axis=1))
        assert_array_equal(each.F_error, whole.F_error[[row]])
        whole.F[row] += 9
        assert_array_equal(whole.shortlist(1).X, each.X)
        whole.F[row] = each.F


def test_the_errors_are_the_last_columns():
    result = results("dwu")[0]
    frame = result.to_frame()
    assert list(frame)[-4:] == ["violation", "in_cone", "f1_error", "f2_error"]
    assert_array_equal(frame[["f1_error", "f2_error"]], result.F_error)
    assert list(result.compare(3))[-3:] == ["family", "f1_error", "f2_error"]


def test_names_senses_ranges_and_other_outputs():
    def model(x):
        draws = 0.02 * normal_draws(3)
        return {
            "cost": x["size"] + (x["metal"] == "gold"),
            "life": np.sqrt(x["size"]) + draws[:, 0],
            "pitch": x["size"] + draws[:, 1],
            "heat": 5 + draws[:, 2],
            "note": x["metal"],
        }

    space = {"size": (0, 1), "metal": cdwu.Choice(["tin", "gold"])}
    goals = {"objectives": ["cost", "life"], "constraints": {"pitch": (0.3, 0.7)}}
    options = {"noisy": True, "pop_size": 20, "max_evals": 3000, "seed": 1}
    frame = cdwu.minimize(model, space, maximize=["life"], **goals, **options).to_frame()
    assert frame["size"].between(0.3, 0.7).all()
    assert np.ptp(frame["size"]) > 0.3
    assert_allclose(frame["life"], np.sqrt(frame["size"]), atol=0.02)
    assert_allclose(frame["heat"], 5, atol=0.02)
    assert_array_equal(frame["cost"], frame["size"] + (frame["note"] == "gold"))
    assert (frame["cost_error"] == 0).all()
    assert (frame["life_error"] > 0).all()


@pytest.mark.parametrize("way", ["f0", "tell"])
def test_known_repeats_are_pooled(way):
    X = np.array([[0.2]] * 4 + [[0.8]] * 2)
    F = np.array([[61.0, 1], [59, 1], [60, 1], [95, 1], [80, 2], [82, 2]])
    options = {"maximize": [True, False], "noisy": True, "pop_size": 4, "seed": 1}
    if way == "f0":
        optimizer = cdwu.Optimizer([(0, 1)], x0=X, f0=F, **options)
    else:
        optimizer = cdwu.Optimizer([(0, 1)], **options)
        optimizer.tell(F, X=X)
    with pytest.warns(UserWarning, match="also chose the designs"):
        result = optimizer.result()
    frame = result.to_frame().set_index("x1")
    assert frame.loc[[0.2, 0.8], "f1"].tolist() == [68.75, 81]
    assert frame.loc[0.2, "f1_error"] == pytest.approx(F[:4, 0].std(ddof=1) / 2)
    assert not result.success


def test_the_narrow_family_is_found():
    model = with_noise(two_valleys, 0.02)
    runs = [
        cdwu.minimize(model, [(0, 1)] * 4, noisy=True, max_evals=8000, seed=seed)
        for seed in range(3)
    ]
    assert sum((valley_lags(each.X).min(axis=0) < 0.05).all() for each in runs) >= 2


@pytest.mark.parametrize(
    ("changes", "reason"),
    [({"tol": 0.03}, "converged"), ({"max_time": 0.5}, "max_time")],
)
def test_a_search_that_ends_early_still_has_its_finals(changes, reason, monkeypatch):
    clock = {"now": 0.0}
    monkeypatch.setattr("time.monotonic", lambda: clock["now"])

    def model(X):
        clock["now"] += 0.005
        return MODEL(X)

    result = run(model, max_evals=1_000_000, **changes)
    assert result.stopped_by == reason
    assert "measured afresh" in result.message
    assert abs(misses_of([result]).mean()) < 0.3 * DEVIATION


def test_tol_is_not_met_by_movements_that_the_noise_hides():
    assert run(tol=0.001).stopped_by == "max_evals"


def test_a_run_that_is_stopped_before_its_finals_is_no_success():
    with pytest.warns(UserWarning, match="tend to be too good"):
        result = run(callback=lambda so_far: so_far.n_evals >= 2000)
    assert not result.success


def test_too_much_noise_is_no_success():
    with pytest.warns(UserWarning, match="could tell designs apart only"):
        assert not run(with_noise(pressed, [1, 1, 0])).success


def test_a_constraint_that_is_met_only_by_luck_is_not_met():
    def truth(X):
        return np.column_stack([pressed(X)[:, :2], np.full(len(X), 0.02)])

    with pytest.warns(UserWarning, match="No design is known to be feasible"):
        result = run(with_noise(truth, DEVIATION))
    assert (result.violation > 0).all()


def test_an_exact_model_keeps_its_values():
    result = run(pressed, max_evals=2000)
    assert_array_equal(result.F, pressed(result.X)[:, :2])
    assert not result.F_error.any()
    assert "Every repeat gave the same values" in result.message


@pytest.mark.parametrize("max_evals", [1, 7, 45, 70])
def test_the_shortest_runs_have_values(max_evals):
    result = run(max_evals=max_evals, pop_size=30)
    assert (result.n_evals, result.success) == (max_evals, False)
    assert np.isfinite(result.F).all()


def test_noise_needs_repeats():
    with pytest.raises(ValueError, match="repeats=False"):
        run(repeats=False)


def test_a_surrogate_reports_its_fit_and_repeats_little():
    model = with_noise(lambda X: pressed(X)[:, :2], 0.1)
    options = {"n_constraints": 0, "surrogate": True, "max_evals": 56, "history": True}
    runs = [run(model, seed=seed, **options) for seed in range(3)]
    misses = misses_of(runs)
    assert abs(misses.mean()) < 0.05
    assert np.abs(misses).mean() < 0.06
    assert all(42 <= len(np.unique(each.history.X, axis=0)) < 56 for each in runs)
    assert all((each.F_error < 0.1).all() for each in runs)
