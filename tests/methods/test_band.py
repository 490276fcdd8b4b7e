"""Band keeps its promise, and covers the front with designs that are far apart."""

import numpy as np
import pytest
import reference.band
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pymoo.problems import get_problem
from support import SHAPES, recorded, rngs

import cdwu
from cdwu._core import kernels
from cdwu._search.running.objective import as_objective

CONE = cdwu.Cone([1, 1], 0.3)
WIDE = cdwu.Cone.normalized([1, 1], 0.7)
CASES = {
    "smooth": (cdwu.problems.DTLZ2(5), CONE),
    "five objectives": (cdwu.problems.DTLZ2(8, 5), cdwu.Cone([1, 2, 1, 1, 1], 0.4)),
    "deceptive": (cdwu.problems.WFG9(5), CONE),
    "disconnected": (get_problem("zdt3", n_var=5), WIDE),
    "disconnected, raw": (get_problem("zdt3", n_var=5), cdwu.Cone([1, 2], 0.5, apex=[0, -1])),
    "constrained": (get_problem("tnk"), cdwu.Cone([1, 1], 0.6)),
    "constrained, in units": (get_problem("welded_beam"), WIDE),
    "no cone": (cdwu.problems.WFG4(5), None),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("tolerance", "max_evals"), [(0.01, 9000), (0.05, 333), (0, 3000)])
def test_the_promise_holds_against_every_evaluated_design(case, tolerance, max_evals):
    problem, cone = CASES[case]
    objective = as_objective(problem, None, None, 0, True, None)
    function, calls = recorded(objective.function)
    result = cdwu.minimize(
        function,
        objective.bounds,
        n_constraints=objective.n_constraints,
        cone=cone,
        method=cdwu.Band(tolerance),
        pop_size=30,
        max_evals=max_evals,
        seed=1,
    )
    F, G = np.hsplit(np.concatenate([values for _, values in calls]), [result.F.shape[1]])
    rivals = F[(G <= 0).all(axis=1)]
    if cone is None:
        apex = rivals.min(axis=0)
    else:
        apex = result.cone.apex
        rivals = rivals[result.cone.contains(rivals)]
    assert len(F) == max_evals
    assert not reference.band.beaten(result.F - apex, rivals - apex, tolerance).any()
    assert result.in_cone.all()
    assert (result.violation == 0).all()
    assert len(np.unique(result.X, axis=0)) == len(result.X) > 0
    if "misses the front" not in result.message:
        assert ("Only" in result.message) == (len(result.X) < 30)
    if max_evals == 9000:
        assert len(result.X) >= 25


@pytest.mark.parametrize("n_obj", [3, 8])
def test_many_objectives_stay_near_the_front(n_obj):
    problem = cdwu.problems.DTLZ2(n_obj + 9, n_obj)
    cone = cdwu.Cone(np.ones(n_obj), 0.3)
    result = cdwu.minimize(problem, cone=cone, method=cdwu.Band(0.01), seed=1)
    assert len(result.X) == 100
    assert np.linalg.norm(result.F, axis=1).mean() < 1.015


def test_the_slightly_dominated_are_returned_too():
    result = cdwu.minimize(
        cdwu.problems.DTLZ2(), cone=CONE, method=cdwu.Band(0.1), max_evals=9000, seed=1
    )
    assert len(result.X) == 100
    assert cdwu.pareto_rank(result.F).max() > 0


@pytest.mark.parametrize(
    "options", [{"cone": CONE}, {"cone": cdwu.Cone([1, 1], 1), "maximize": True}]
)
def test_objectives_beyond_a_raw_apex_point_to_a_normalised_cone(options):
    with pytest.raises(ValueError, match=r"Cone\.normalized"):
        cdwu.minimize(lambda X: X - 0.5, [(0, 1)] * 2, method=cdwu.Band(), seed=1, **options)
    with pytest.raises(ValueError, match=r"Cone\.normalized"):
        cdwu.select(np.eye(2), np.eye(2) - 0.5, 1, method=cdwu.Band(), **options)


@pytest.mark.parametrize("tolerance", [-0.1, np.nan, np.inf, "1%"])
def test_bad_tolerances(tolerance):
    with pytest.raises(ValueError, match="tolerance must be a number"):
        cdwu.Band(tolerance)


@pytest.mark.filterwarnings("ignore:Only")
@given(rngs, st.sampled_from(["cloud", "fine grid", "copies"]), st.sampled_from([0, 0.125, 0.5]))
def test_select_covers_the_rows_that_qualify(rng, shape, tolerance):
    n_obj = rng.choice([2, 3])
    X = rng.random((300, 3)) * [1, 100, 1e-3]
    F = SHAPES[shape](rng, 300, n_obj)
    if shape == "fine grid":
        # Some rows are exactly one allowance behind. In eighths, rounding cannot decide their fate.
        F = np.round(8 * F) / 8
    cone = cdwu.Cone(np.ones(n_obj), 0.5, apex=-np.ones(n_obj))
    violation = rng.normal(size=300) - 1
    rows = np.flatnonzero(cone.contains(F) & (violation <= 0))
    from_apex = F[rows] + 1
    rows = rows[~reference.band.beaten(from_apex, from_apex, tolerance)]
    spans = np.ptp(X[violation <= 0], axis=0)
    k = min(8, len(rows))
    none_kept = np.empty(0, np.intp)
    expected = rows[kernels.select_covering(X[rows], F[rows], k, spans, none_kept, 1)]
    picks = cdwu.select(X, F, 8, cone=cone, method=cdwu.Band(tolerance), violation=violation)
    assert_array_equal(picks, expected)


def test_select_says_when_too_few_qualify_and_skips_copies():
    X = [[0], [1], [1], [2], [3]]
    F = [[0, 10], [5, 5], [5, 5], [10, 0], [9, 9]]
    with pytest.warns(UserWarning, match="Only 3 of the 5"):
        assert sorted(cdwu.select(X, F, 5, method=cdwu.Band())) == [0, 1, 3]
    assert cdwu.select(X, F, 2, method=cdwu.Band(), keep=[4]).tolist() == [4, 0]


def test_select_with_no_row_inside_returns_none():
    with pytest.warns(UserWarning, match="Only 0 of the 1"):
        assert len(cdwu.select([[0], [1]], [[0, 1], [1, 0]], 1, cone=CONE, method=cdwu.Band())) == 0


def test_a_constant_objective_does_not_let_every_row_qualify():
    with pytest.warns(UserWarning, match="Only 1"):
        assert cdwu.select([[0], [1]], [[2, 7], [1, 7]], 2, method=cdwu.Band()).tolist() == [1]


@pytest.mark.parametrize(("sign", "maximize"), [(1, False), (-1, True)])
def test_one_objective_in_a_table(sign, maximize):
    X = [[10, 0], [9.9, 0.1], [0, 10], [5, 5], [20, 20]]
    costs = [100, 100.1, 101, 103, 400]
    F = sign * np.array(costs)[:, None]
    assert sorted(cdwu.select(X, F, 3, method=cdwu.Band(0.05), maximize=maximize)) == [0, 2, 3]


@pytest.mark.parametrize("least", [100, -100])
def test_one_objective_in_a_run(least):
    def cost(X):
        return least + 100 * (np.linalg.norm(X, axis=1, keepdims=True) - 1) ** 2

    result = cdwu.minimize(
        cost, [(-2, 2)] * 2, method=cdwu.Band(0.05), pop_size=20, max_evals=3000, seed=1
    )
    assert result.success
    assert len(result.X) == 20
    assert result.F.max() <= least + 5.01
    # Twenty designs evenly round the unit circle would be 0.31 apart.
    assert cdwu.uniformity(result.X) > 0.31


def test_a_best_value_of_zero_asks_for_a_margin():
    with pytest.raises(ValueError, match=r"best value is 0.*margin"):
        cdwu.select([[0], [1]], [[0], [1]], 2, method=cdwu.Band(0.05))
    assert len(cdwu.select([[0], [1]], [[0], [1]], 2, method=cdwu.Band(margin=1))) == 2


def cost_and_mass(X):
    waste = (X[:, 1:] ** 2).sum(axis=1)
    return {"cost": 1000 * (1 + X[:, 0] + waste), "mass": 2 - X[:, 0] + waste}


def run_with(margin):
    return cdwu.minimize(
        cost_and_mass,
        [(0, 1), (-1, 1), (-1, 1)],
        objectives=["cost", "mass"],
        method=cdwu.Band(margin=margin),
        pop_size=30,
        max_evals=4500,
        history=True,
        seed=1,
    )


def test_a_margin_is_kept_and_used():
    result = run_with([50, 0.1])
    margins_behind = (result.F[:, None] - result.history.F) / [50, 0.1]
    # For each returned design, the most by which any evaluation beats it in both objectives.
    lead = margins_behind.min(axis=2).max(axis=1)
    assert len(result.X) == 30
    assert 0.5 < lead.max() <= 1
    assert_array_equal(run_with({"mass": 0.1, "cost": 50}).X, result.X)


@pytest.mark.parametrize(
    ("margin", "message"),
    [
        ([1, 2, 3], r"one amount for each objective \(2\), got 3"),
        ({"cost": 50}, "lacks mass"),
        ({"cost": 50, "mas": 1}, "'mas'"),
        ([1, -1], r"margin\[1\]"),
        (np.inf, "must be finite"),
    ],
)
def test_bad_margins(margin, message):
    with pytest.raises(ValueError, match=message):
        run_with(margin)


def test_a_margin_and_a_tolerance_exclude_each_other():
    with pytest.raises(ValueError, match="only one of them"):
        cdwu.Band(0.05, margin=1)


@pytest.mark.parametrize("bound", [2, 1e6])
def test_generous_bounds(bound):
    def two_bowls(X):
        return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])

    options = {"cone": CONE, "method": cdwu.Band(0.01), "pop_size": 30, "max_evals": 20_000}
    result = cdwu.minimize(two_bowls, [(-bound, bound)] * 4, seed=1, **options)
    assert len(result.X) == 30
    # On the front, the distances to the bowls' centres add up to 2.
    assert np.sqrt(result.F).sum(axis=1).max() < 2.03


def test_the_state_stops_growing_however_much_is_non_dominated(tmp_path):
    def line(X):
        return np.column_stack([X[:, 0], 1 - X[:, 0]])

    sizes = []
    path = tmp_path / "run.npz"
    for max_evals in (16_000, 40_000):
        cdwu.minimize(
            line, [(0, 1)] * 2, method=cdwu.Band(), max_evals=max_evals, checkpoint=path, seed=1
        )
        sizes.append(path.stat().st_size)
    assert sizes[1] < 1.5 * sizes[0]


def amplifier(X):
    """At x0 = 0 a design is Pareto-optimal, and all its other variables are free."""
    gain = np.exp(-4 * ((X[:, 1:] - 0.5) ** 2).sum(axis=1))
    return np.column_stack([300 * X[:, 0], -50 * X[:, 0] * gain])


def test_the_answer_covers_the_front_and_keeps_its_ends():
    result = cdwu.minimize(
        amplifier, [(0, 1)] * 8, method="band", max_evals=9000, history=True, seed=1
    )
    assert len(result.X) == 100
    assert (result.X[:, 0] < 0.02).sum() <= 12
    assert np.diff(np.sort(result.X[:, 0])).max() < 0.1
    assert_array_equal(result.F.min(axis=0), result.history.F.min(axis=0))
    few = result.shortlist(5).X[:, 0]
    assert (few < 0.1).sum() <= 1
    assert np.ptp(few) > 0.7


@pytest.mark.parametrize("seed", [1, 2])
def test_at_the_cones_edge_each_objectives_best_is_matched_within_the_tolerance(seed):
    options = {"cone": CONE, "pop_size": 30, "max_evals": 6000, "history": True}
    result = cdwu.minimize(cdwu.problems.DTLZ2(7), method="band", seed=seed, **options)
    F = result.history.F
    assert (result.F.min(axis=0) <= 1.01 * F[CONE.contains(F)].min(axis=0)).all()


def test_a_large_population_covers_the_front_too():
    options = {"method": cdwu.Band(0.05), "pop_size": 600, "max_evals": 12_000, "history": True}
    result = cdwu.minimize(amplifier, [(0, 1)] * 4, seed=1, **options)
    assert len(np.unique(result.X, axis=0)) == 600
    assert (result.X[:, 0] < 0.02).mean() < 0.1
    assert_array_equal(result.F.min(axis=0), result.history.F.min(axis=0))


@pytest.mark.parametrize("pop_size", [2, 4, 7, 10])
def test_a_tie_at_the_ideal_beats_in_a_small_population(pop_size):
    def zdt1(X):
        g = 1 + 9 * X[:, 1:].mean(axis=1)
        return np.column_stack([X[:, 0], g - np.sqrt(X[:, 0] * g)])

    for seed in range(3):
        options = {"pop_size": pop_size, "max_evals": 203 * pop_size, "history": True}
        result = cdwu.minimize(zdt1, [(0, 1)] * 10, method="band", seed=seed, **options)
        F = result.history.F
        ideal = F.min(axis=0)
        assert not reference.band.beaten(result.F - ideal, F - ideal, 0.01).any()


def test_different_outcomes_come_before_twins():
    def by_the_sum(X):
        return np.column_stack([X.sum(axis=1), (30 - X.sum(axis=1)) ** 2])

    options = {"integrality": True, "method": "band", "pop_size": 40, "max_evals": 5000}
    result = cdwu.minimize(by_the_sum, [(0, 10)] * 3, seed=1, **options)
    assert len(result.X) == 40
    assert set(result.F[:, 0]) == set(range(31))


def test_round_off_is_a_tie():
    def noisy(X):
        n, b = X.T
        return np.column_stack([(0.1 * n + 3 * b) - 3 * b, 4 - n + b])

    options = {"integrality": [True, False], "method": "band", "max_evals": 5000}
    result = cdwu.minimize(noisy, [(0, 4), (0, 1)], seed=1, **options)
    assert set(result.X[:, 0]) == {0, 1, 2, 3, 4}
    # Three allowances of the second objective, which is at most 4 from its ideal.
    assert result.X[:, 1].max() <= 0.12
