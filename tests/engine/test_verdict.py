"""Targets, limits, turned cones, and trouble with an answer."""

import itertools
import pickle
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import assert_same_result, recorded

import cdwu

EVEN = cdwu.Cone.normalized([1, 1], 0.2)
RUN = {"bounds": [(0, 1)] * 3, "pop_size": 40, "max_evals": 6000, "seed": 1}
DEFAULTS = {"pop_size": 100, "max_evals": 5000}
own_methods = pytest.mark.parametrize("method", ["dwu", "band"])


def cost_and_life(X):
    """The front runs from a cost of 1,000 and a life of 0.1 to 9,000 and 0.9."""
    waste = ((X[:, 1:] - 0.5) ** 2).sum(axis=1)
    return np.column_stack([1000 + 8000 * (X[:, 0] + waste), 0.1 + 0.8 * X[:, 0]])


def split_front(X):
    """The front has two ends and no middle: there, designs are worse than at 0.2."""
    t, waste = X[:, 0], ((X[:, 1:] - 0.5) ** 2).sum(axis=1)
    return np.column_stack([t, np.where((t > 0.2) & (t < 0.9), 0.8 + (t - 0.2) / 9, 1 - t) + waste])


def quietly(function, **options):
    with warnings.catch_warnings(action="error"):
        result = cdwu.minimize(function, **RUN | options)
    assert result.success
    return result


def troubled(function, message, **options):
    with pytest.warns(UserWarning, match=message) as caught:
        result = cdwu.minimize(function, **RUN | options)
    assert not result.success
    assert [str(warning.message) for warning in caught] == [result.message]
    return result


@own_methods
def test_a_target_in_mixed_units_and_signs_is_aimed_at(method):
    cone = cdwu.Cone.toward([2600, 0.42], 0.05)
    result = quietly(cost_and_life, cone=cone, maximize=["f2"], method=method)
    # From the ideal (1000, 0.9) through the target, the axis meets the front at (3000, 0.3).
    assert_allclose(np.median(result.F, axis=0), [3000, 0.3], rtol=0.1)
    assert result.cone.target.tolist() == [2600, 0.42]
    assert pickle.loads(pickle.dumps(result.cone)) == result.cone != cone
    assert eval(repr(result.cone), vars(cdwu)) == result.cone


@own_methods
@pytest.mark.parametrize("cone", [None, EVEN])
def test_limits_hold_and_frame_the_cone(method, cone):
    options = {"cone": cone, "maximize": [False, True], "method": method}
    result = quietly(cost_and_life, limits=[5000, 0.2], **options)
    assert (result.F * [1, -1] <= [5000, -0.2]).all()
    assert not result.violation.any()
    if cone is not None:
        assert_allclose([result.cone.ideal, result.cone.nadir], [[2000, 0.5], [5000, 0.2]], 0.05)


def test_unmet_limits_are_named_with_the_amount():
    message = r"meets the limits: the closest has cost 1,00.*limit of 800 by 20\d"
    options = {"objectives": ["cost", "life"], "limits": {"cost": 800}}
    result = troubled(cost_and_life, message, **options)
    assert_allclose(result.violation, 0.25, rtol=0.02)


def test_a_constraint_counts_for_more_than_a_limit():
    def constrained(X):
        return cost_and_life(X), 0.5 - X[:, 0]

    result = troubled(constrained, "No design meets the limits", limits=[2000, None])
    assert (result.G <= 0).all()
    troubled(lambda X: (cost_and_life(X), 1 + X[:, 0]), "No design is feasible", limits=[9, None])


@own_methods
def test_a_cone_that_misses_the_front_is_turned(method):
    function, calls = recorded(split_front)
    result = quietly(function, cone=EVEN, method=method)
    assert "The cone misses the front, so its axis was turned" in result.message
    assert result.cone.contains(result.F).all()
    assert len(result.X) >= 30
    assert np.median(result.F[:, 0]) < 0.21
    assert (
        np.concatenate([F for _, F in calls]).max(axis=1).min() > result.F.max(axis=1).min() - 0.02
    )


@own_methods
def test_a_turned_run_resumes_with_the_same_bits(method, tmp_path):
    optimizer = cdwu.Optimizer(**RUN, cone=EVEN, method=method)
    while len(X := optimizer.ask()):
        optimizer.tell(split_front(X))
        if optimizer.n_evals % 280 == 0:
            optimizer.save(tmp_path / "run.npz")
            optimizer = cdwu.Optimizer.load(tmp_path / "run.npz")
    unbroken = quietly(split_front, cone=EVEN, method=method)
    assert_same_result(optimizer.result(), unbroken)
    assert optimizer.result().message == unbroken.message


@pytest.mark.parametrize(
    "options", [{"cone": cdwu.Cone([1, 1], 0.2)}, {"cone": EVEN, "method": "published"}]
)
def test_a_raw_cone_and_the_papers_method_stay_put_and_warn(options):
    result = troubled(split_front, "The cone misses the front|No design is inside", **options)
    assert result.cone.axis.tolist() == [1, 1]


def test_an_ideal_that_the_front_beats_is_moved():
    cone = cdwu.Cone.normalized([1, 1], 0.2, [7000, 0.3], [9000, 0.1])
    result = troubled(cost_and_life, "its ideal was moved", cone=cone, maximize=[False, True])
    assert result.in_cone.all()
    assert_allclose(result.F[:, 0], 1e4 * result.F[:, 1], rtol=0.02)


def test_a_slow_start_does_not_turn_a_cone_that_holds_the_front():
    def far_at_first(X):
        return np.column_stack([X[:, 0], 1 - X[:, 0] + 50 * X[:, 1:].sum(axis=1)])

    cone = cdwu.Cone.normalized([1, 1], 0.1, [0, 0], [1, 1])
    assert quietly(far_at_first, bounds=[(0, 1)] * 8, cone=cone, max_evals=12_000).cone == cone


def bowls(X):
    return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])


def curve(X):
    return np.column_stack([X[:, 0], 1 - np.sqrt(X[:, 0]) + ((X[:, 1:] - 0.5) ** 2).sum(axis=1)])


@own_methods
def test_a_small_front_is_a_success_with_a_note(method):
    def switches(X):
        traded, waste = X[:, :3] @ [1, 2, 4], X[:, 3:].sum(axis=1)
        return np.column_stack([traded + waste, 7 - traded + waste])

    result = quietly(switches, bounds=[(0, 1)] * 30, integrality=True, method=method, **DEFAULTS)
    assert sorted(result.F.tolist()) == [[n, 7 - n] for n in range(8)]
    assert re.search("small, with 8 different outcomes|Only 8 of the 100", result.message)


@own_methods
@pytest.mark.parametrize("cone", [None, EVEN])
def test_objectives_that_agree_are_a_success_with_a_note(method, cone):
    def agreeing(X):
        return np.linalg.norm(X - 0.3, axis=1, keepdims=True) * [1, 3] + [0, 2]

    result = quietly(agreeing, method=method, cone=cone, **DEFAULTS)
    assert "The objectives agree" in result.message
    assert result.F[:, 0].min() < 0.01


def test_objectives_that_only_agree_from_afar_are_not():
    troubled(bowls, "still advancing", bounds=[(-1e6, 1e6)] * 4, **DEFAULTS)


@pytest.mark.parametrize("best", [0, 1])
def test_one_objective_is_judged(best):
    def valley(X):
        return best + (X.cumsum(axis=1) ** 2).sum(axis=1)

    options = {"bounds": [(-5, 5)] * 10}
    assert troubled(valley, "best value was still advancing", max_evals=800, **options).F > 0.2
    assert best + 0.01 > quietly(lambda X: best + (X**2).sum(axis=1), **options).F.max()
    # A value that heads for 0 passes only while it falls steeply, which is so in half of the runs.
    results = [
        cdwu.minimize(valley, **RUN | options | {"max_evals": 12_000, "seed": seed})
        for seed in range(6)
    ]
    passed = [result.F.item() for result in results if result.success]
    assert passed
    assert max(passed) < best + 0.03


def test_a_budget_too_small_for_its_population_gets_advice_that_works():
    options = {"bounds": [(-2, 2)] * 6, "max_evals": 300}
    advice = "too short to tell .* raise max_evals, .* pop_size=20, .* surrogate=True"
    troubled(bowls, advice, pop_size=100, **options)
    front = bowls(np.linspace(0, 1, 50)[:, None] * np.ones(6))
    large, fitting = (
        [cdwu.minimize(bowls, pop_size=size, seed=seed, **options) for seed in range(5)]
        for size in (100, 20)
    )
    assert not any("pop_size" in result.message for result in fitting)
    assert sum(cdwu.igd(r.F, front) for r in fitting) < sum(cdwu.igd(r.F, front) for r in large)


def test_many_variables_need_more_evidence():
    troubled(cdwu.problems.DTLZ2(100), "too short .* 2,000 evaluations", bounds=None, max_evals=400)


def test_many_recent_failures_are_trouble_and_no_convergence():
    def failing_from(first, last):
        batches = itertools.count()

        def function(X):
            F = curve(X)
            F[2:] *= np.nan if first <= next(batches) < last else 1
            return F

        return function

    options = {"on_error": "skip", "tol": 0.005}
    result = troubled(failing_from(10, 150), r"of the last [\d,]+ evaluations failed", **options)
    assert result.stopped_by == "max_evals"
    assert quietly(failing_from(0, 30), **options).n_failed == 30 * 38


@own_methods
@pytest.mark.parametrize("cone", [None, EVEN])
@pytest.mark.parametrize("kept", [0, 1])
def test_a_penalty_is_named_with_what_to_write(method, cone, kept):
    def penalised(X):
        return np.where(X[:, :1] < 0.3, kept * curve(X) + [0, 1e9], curve(X)) * [1, -1]

    options = {"objectives": ["cost", "gain"], "maximize": "gain", "cone": cone, "method": method}
    options["max_evals"] = 3000
    troubled(penalised, r'gain is about -1e\+09.*limits.*NaN, with on_error="skip"', **options)
    assert "penalty" not in quietly(penalised, limits={"gain": -5}, **options).message


def test_large_values_that_are_no_penalty_pass():
    assert "penalty" not in cdwu.minimize(lambda X: 10 ** (9 * curve(X)), **RUN).message
    stepped = quietly(lambda X: curve(X) + (X[:, 1:2] > 0.9) * [0, 43_210])
    assert "penalty" not in stepped.message


def test_a_clipped_target_is_reported():
    cone = cdwu.Cone.toward([-1, 0.5], 0.3, [0, 0], [1, 1])
    clipped = r"target \(-1, 0.5\) is better than the ideal, so it was clipped to \(0, 0.5\)"
    assert re.search(clipped, quietly(curve, cone=cone).message)
    F = curve(np.linspace(0, 1, 30)[:, None])
    with pytest.warns(UserWarning, match=clipped):
        cdwu.select(F, F, 2, cone=cone)
    assert "clipped" not in quietly(curve, cone=cdwu.Cone.toward([0.2, 0.5], 0.3)).message


@own_methods
@pytest.mark.parametrize("is_range", [False, True])
def test_an_equality_that_leaves_the_front_empty_points_to_repair(method, is_range):
    def circle(X):
        square = (X**2).sum(axis=1)
        return {"x": X[:, 0], "y": X[:, 1], "on": square if is_range else abs(square - 1) - 1e-4}

    def onto_circle(X):
        return np.minimum((X + 1e-9) / np.linalg.norm(X + 1e-9, axis=1, keepdims=True), 1)

    def widest_gap(result):
        return np.diff([0, *np.sort(np.degrees(np.arctan2(*result.F.T))), 90]).max()

    options = {"bounds": [(0, 1)] * 2, "objectives": ["x", "y"], "method": method}
    options["constraints"] = {"on": (1, 1)} if is_range else ["on"]
    unrepaired = troubled(circle, "constraint on is an equality.*repair", max_evals=2000, **options)
    assert widest_gap(unrepaired) > 30
    assert widest_gap(quietly(circle, repair=onto_circle, **options)) < 15


def test_a_small_feasible_region_is_no_equality():
    quietly(lambda X: (curve(X), np.linalg.norm(X - 0.5, axis=1) - 0.1))


def test_an_answer_that_leaves_out_much_of_the_front_is_trouble():
    def in_one_corner(X):
        t = np.minimum(100 * X.sum(axis=1), 1)
        return np.column_stack([t, 1 - t])

    # The paper's method spreads the designs alone, and nearly all of them have one outcome.
    options = {"x0": np.linspace(0, 0.01, 40)[:, None] * [1, 0, 0], "max_evals": 1000}
    troubled(in_one_corner, r"leaves out \d+% of the front", method="published", **options)
    quietly(in_one_corner, method="nsga2", **options)


def test_an_answer_that_its_own_evaluations_beat_names_band():
    options = {"bounds": None, "method": "published", "pop_size": 100, "max_evals": 20_000}
    troubled(cdwu.problems.DTLZ2(12, 5), r"beat these by \d+%.*Band", **options)


def test_a_front_that_still_advances_is_trouble():
    def zdt1(X):
        g = 1 + 9 * X[:, 1:].mean(axis=1)
        return np.column_stack([X[:, 0], g - np.sqrt(X[:, 0] * g)])

    options = {"bounds": [(0, 1)] * 30, "pop_size": 100, "method": "nsga2"}
    troubled(zdt1, r"still advancing, by [\d.]+% of its size", max_evals=5000, **options)
    quietly(zdt1, max_evals=20_000, **options)


def test_an_optimizer_warns_once_and_not_in_the_middle_of_its_budget():
    optimizer = cdwu.Optimizer([(0, 1)] * 2, pop_size=10, max_evals=20, seed=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        counts = []
        for _ in range(2):
            optimizer.tell(X := optimizer.ask(), 1 + X)
            assert not optimizer.result().success
            assert not optimizer.result().success
            counts.append(len(caught))
    assert counts == [0, 1]


def test_select_turns_a_cone_and_keeps_limits():
    F = np.array([[0, 1], [0.1, 0.8], [0.85, 0.85], [1, 0]])
    with pytest.warns(UserWarning, match="its axis was turned"):
        assert cdwu.select(F, F, 1, cone=cdwu.Cone.normalized([1, 1], 0.1)).tolist() == [1]
    assert sorted(cdwu.select(F, F, 2, limits=[0.5, None])) == [0, 1]
    with pytest.warns(UserWarning, match="limits are missed by 1 of the 3 picks"):
        assert cdwu.select(F, F, 3, limits={"f1": 0.5})[2] == 2
    with pytest.warns(UserWarning, match="f2 1, which misses its limit of 3 by 2"):
        cdwu.select(F, F, 1, maximize=[False, True], limits=[None, 3])
