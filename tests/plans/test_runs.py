"""Runs among orders, subsets and mixtures, together with the other features."""

import itertools
import pickle

import numpy as np
import pytest
from code_paths import tuned
from numpy.testing import assert_allclose, assert_array_equal
from reference.plans import legs_of, share_of_legs
from support import assert_same_result, normal_draws

import cdwu
from cdwu import DWU, NSGA2, Band, Choice, Mixture, Permutation, Subset
from cdwu._search.proposers import effects

RNG = np.random.default_rng(1)
MAPS = RNG.random((2, 24, 2))
LENGTHS = np.linalg.norm(MAPS[:, :, None] - MAPS[:, None], axis=-1)
COSTS = RNG.random((40, 2))
EVEN = cdwu.Cone.normalized([1, 1], 0.3)
BOUNDS = {
    "route": Permutation(8, cyclic=True),
    "way": Choice(["alone", "crew"]),
    "jobs": Permutation(5, when={"way": "crew"}),
    "sites": Subset(40, size=(2, 6)),
    "pace": (0.5, 2),
    "blend": Mixture({"a": (10, 40), "b": (0, 90), "c": (0, 50), "d": (0, 70)}, 100, at_most=3),
}

every_method = pytest.mark.parametrize("method", [DWU(), Band(0.05)], ids=repr)


def lengths_of(tours):
    return LENGTHS[:, tours, np.roll(tours, -1, axis=-1)].sum(axis=-1).T


def model(x):
    """It takes one design or many, and refuses any that is not valid."""
    route, jobs, sites, blend = (np.array(x[name]) for name in ("route", "jobs", "sites", "blend"))
    assert (np.sort(route) == np.arange(8)).all()
    assert (np.sort(jobs) == np.arange(5)).all()
    assert np.isin(sites.sum(axis=-1), range(2, 7)).all()
    assert_allclose(blend.sum(axis=-1), 100)
    assert ((blend >= [10, 0, 0, 0]) & (blend <= [40, 90, 50, 70])).all()
    assert (np.count_nonzero(blend, axis=-1) <= 3).all()
    F = lengths_of(route) + (sites[..., None] * COSTS).sum(axis=-2)
    F += (blend[..., None] * COSTS[:4]).sum(axis=-2) / 50
    F += ((np.asarray(x["way"]) == "crew") * (jobs[..., 0] - 2) / 10)[..., None]
    return F * np.stack([x["pace"], 1 / np.asarray(x["pace"])], axis=-1)


def run(max_evals=1500, function=model, **options):
    return cdwu.minimize(function, BOUNDS, max_evals=max_evals, pop_size=20, seed=1, **options)


def solve(function, variable, **options):
    return cdwu.minimize(lambda x: function(x["plan"]), {"plan": variable}, **options)


@pytest.mark.parametrize("method", [DWU(), Band(0.05), DWU.published(), NSGA2()], ids=repr)
def test_every_design_is_valid_and_new(method):
    X = run(method=method, cone=EVEN, history=True).history.X
    assert len(np.unique(X, axis=0)) == 1500


@every_method
def test_one_seed_gives_one_result(method):
    expected = run(1200, method=method, vectorized=False)
    for number, variant in enumerate(cdwu._kernels.VARIANTS):
        with tuned(variant=variant, parallel_work=0):
            assert_same_result(run(1200, method=method, n_threads=1 + number), expected)


@every_method
def test_a_run_resumes_from_a_checkpoint_and_a_pickle(method, tmp_path):
    whole = run(1600, method=method)
    run(1300, method=method, checkpoint=tmp_path / "run.npz")
    assert_same_result(run(1600, method=method, checkpoint=tmp_path / "run.npz"), whole)
    restored = pickle.loads(pickle.dumps(whole))
    assert_same_result(restored.shortlist(3), whole.shortlist(3))


@every_method
def test_with_noise_tolerances_and_other_options(method):
    result = run(
        function=lambda x: model(x) + 0.05 * normal_draws(2),
        method=method,
        noisy=True,
        uncertainty={"pace": 0.01},
        limits=[9, 9],
        cheap_constraints=lambda x: x["sites"][:, 0].astype(float) - 0.5,
        spread=["route", "sites"],
    )
    assert not result.space.columns(result.X)["sites"][:, 0].any()
    assert np.abs(result.F - model(result.space.columns(result.X))).max() < 0.2
    with pytest.raises(ValueError, match="names 'blend', which is Mixture"):
        run(uncertainty={"blend": 1})


def test_a_repair_may_return_a_tour_from_any_start():
    def repair(x):
        return x | {"route": np.roll(x["route"], 3, axis=1)[:, ::-1]}

    assert_array_equal(run(300, repair=repair).X, run(300, repair=lambda x: x).X)


def test_known_results_that_hold_a_lost_item_are_left_out():
    frame = solve(lambda is_in: is_in @ COSTS[:6], Subset(6, 2), history=True).history.to_frame()
    options = {"x0": frame, "f0": frame[["f1", "f2"]].to_numpy()}
    result = solve(lambda is_in: is_in @ COSTS[:5], Subset(5, 2), **options)
    assert "5 known results in f0 are outside the space" in result.message
    assert result.n_evals == 0


def test_a_recipe_may_be_told_as_it_was_weighed():
    optimizer = cdwu.Optimizer({"blend": Mixture(3, total=100, step=5, at_most=2)}, seed=1)
    weighed = [[50.2, 49.9, 0], [30, 30, 30], [40, 40, 20], [5, 95, 0]]
    with pytest.warns(UserWarning, match="kept out of the answer: 2 designs"):
        optimizer.tell([[1, 1], [0, 0], [0, 0], [0.5, 2]], X={"blend": weighed})
    assert sorted(optimizer.result().X.tolist()) == [[5, 95, 0], [50.2, 49.9, 0]]
    assert optimizer.result().space.has(np.asarray(optimizer.ask())).all()


def test_a_surrogate_serves_a_mixture_and_a_small_subset():
    def function(x):
        return x["blend"] @ COSTS[:3] + x["sites"] @ COSTS[3:10]

    pytest.importorskip("sklearn")
    space = {"blend": Mixture(3), "sites": Subset(7, 2)}
    result = cdwu.minimize(function, space, surrogate=True, max_evals=56, seed=1)
    best = COSTS[:3].min(axis=0) + np.sort(COSTS[3:10], axis=0)[:2].sum(axis=0)
    assert_allclose(result.F.min(axis=0), best, atol=0.02)
    assert "cannot learn" not in result.message


def test_a_surrogate_says_where_it_cannot_help():
    pytest.importorskip("sklearn")
    with pytest.warns(UserWarning, match="cannot learn an order of more than 8 items, as 'plan'"):
        result = solve(lengths_of, Permutation(24, cyclic=True), surrogate=True, max_evals=24)
    assert "cannot learn" in result.message


# Quality


@pytest.mark.parametrize("seed", range(3))
def test_the_front_of_a_small_tour_is_found(seed):
    variable = Permutation(9, cyclic=True)
    F = lengths_of(variable._all_values().astype(int))
    front = F[cdwu.pareto_rank(F) == 0]
    result = solve(lengths_of, variable, max_evals=3000, seed=seed)
    assert cdwu.igd(result.F, front) < 0.03


@pytest.mark.parametrize("seed", range(3))
def test_bands_tours_really_differ(seed):
    variable = Permutation(24, cyclic=True)
    options = {"method": Band(0.1), "cone": EVEN, "max_evals": 20_000, "seed": seed}
    tours = solve(lengths_of, variable, **options).shortlist(5).columns()["plan"]
    assert min(itertools.starmap(share_of_legs, itertools.combinations(tours, 2))) >= 0.25


@pytest.mark.parametrize("seed", range(3))
def test_two_ways_to_a_good_recipe_are_two_families(seed):
    def lags(x):
        others = x[:, 1:] / (1 - x[:, :1])
        return np.square(others[:, None] - [[0.7, 0.2, 0.1], [0.1, 0.2, 0.7]]).sum(axis=2) * [1, 4]

    def function(x):
        return np.column_stack([x[:, 0], 0.5 - x[:, 0]]) + lags(x).min(axis=1, keepdims=True)

    variable = Mixture({"t": (0, 0.5), "a": (0, 1), "b": (0, 1), "c": (0, 1)})
    result = solve(function, variable, max_evals=15_000, seed=seed)
    assert len(set(zip(result.family, lags(result.X).argmin(axis=1), strict=True))) == 2
    assert set(lags(result.shortlist(2).X).argmin(axis=1)) == {0, 1}


def test_a_knapsack_gains_by_its_items_effects_and_resumes_with_them(monkeypatch, tmp_path):
    items = np.random.default_rng(2).random((150, 3)) * [-1, -1, 1]

    def pack(max_evals, **options):
        options |= {"n_constraints": 1, "max_evals": max_evals, "pop_size": 40, "seed": 1}
        return solve(lambda packed: packed @ items - [0, 0, 15], Subset(150), **options)

    guided = pack(3000)
    pack(2000, checkpoint=tmp_path / "run.npz")
    assert_same_result(pack(3000, checkpoint=tmp_path / "run.npz"), guided)
    monkeypatch.setattr(effects, "EFFORT", effects.Effort(share=0))
    assert (guided.F.min(axis=0) < 1.03 * pack(3000).F.min(axis=0)).all()


def test_a_short_run_on_a_long_tour_does_not_claim_success():
    assert not solve(lengths_of, Permutation(24, cyclic=True), max_evals=2000, seed=1).success


@pytest.mark.parametrize("seed", range(3))
def test_bands_promise_covers_what_exploration_evaluated(seed):
    options = {"method": Band(0.05), "cone": EVEN, "max_evals": 8000, "history": True, "seed": seed}
    result = solve(lengths_of, Permutation(24, cyclic=True), **options)
    F = result.history.F[result.cone.contains(result.history.F)]
    allowed = F + 0.05 * np.maximum(F - result.cone.ideal, 0)
    assert not (allowed[:, None] < result.F).all(axis=2).any()


# Conditions and fallbacks


@pytest.fixture(scope="module")
def result():
    return run(4000)


@pytest.mark.parametrize(
    ("where", "holds"),
    [
        ("sites!=3", lambda x: 3 not in x["sites"]),
        ("SITES = 30", lambda x: 30 in x["sites"]),
        ("route=5-0", lambda x: {0, 5} in legs_of(x["route"])),
        ("route!=1-2", lambda x: {1, 2} not in legs_of(x["route"])),
        ("jobs=4<0", lambda x: x["jobs"].index(4) < x["jobs"].index(0)),
        ("jobs=4>0", lambda x: x["jobs"].index(4) > x["jobs"].index(0)),
        ("jobs=3-1", lambda x: {1, 3} in legs_of(x["jobs"], is_cyclic=False)),
        ("jobs.2=4", lambda x: x["jobs"][1] == 4),
        ("jobs.1!=0", lambda x: x["jobs"] is None or x["jobs"][0] != 0),
        ("blend.b=0", lambda x: x["blend.b"] == 0),
        ("blend.c>=20", lambda x: x["blend.c"] >= 20),
    ],
)
def test_conditions_on_plans(result, where, holds):
    rows = result.shortlist(3, where=where).to_frame().to_dict("records")
    assert [holds(row) for row in rows] == [True] * 3


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("sites!=40", "sites has no item '40'"),
        ("sites<3", "use = or !="),
        ("route!=3", "'3' is not two of the items of route. Write route!=0-7"),
        ("route=1<2", "not two of the items"),
        ("route.2=1", "no column 'route.2'"),
    ],
)
def test_wrong_conditions_on_plans(result, where, message):
    with pytest.raises(ValueError, match=message):
        result.shortlist(3, where=where)


def test_each_loss_names_a_condition_that_gives_its_design(result):
    losses = result.fallbacks()
    first = result.shortlist(1).to_frame().iloc[0]
    by_variable = losses.groupby("variable")["without"].agg(list)
    assert by_variable["sites"] == list(range(40))
    assert by_variable["blend"] == ["b", "c", "d"]
    legs = [frozenset(map(int, leg.split("-"))) for leg in by_variable["route"]]
    assert legs == legs_of(first["route"])
    is_member = (losses["variable"] == "sites") & losses["without"].isin(first["sites"])
    assert not losses["price"][(losses["variable"] == "sites") & ~is_member].any()
    for row in losses[is_member | losses["variable"].isin(["route", "jobs", "blend"])].itertuples():
        assert result.shortlist(1, where=row.where).F.tolist() == [[row.f1, row.f2]]
