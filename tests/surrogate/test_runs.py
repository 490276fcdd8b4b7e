import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cdwu

pytest.importorskip("sklearn")

BOUNDS = [(-2, 2)] * 3
CONE = cdwu.Cone([1, 1], 0.3)


def bowls(X):
    return np.column_stack([(X**2).sum(axis=1), ((X - 1) ** 2).sum(axis=1)])


def gaps(X):
    """On the front of the bowls, the distances to their centres sum to that between them."""
    return np.sqrt(bowls(X)).sum(axis=1) ** 2 / X.shape[1] - 1


def run(function=bowls, bounds=BOUNDS, max_evals=56, **options):
    return cdwu.minimize(
        function, bounds, max_evals=max_evals, seed=1, surrogate=True, history=True, **options
    )


@pytest.mark.parametrize("method", [cdwu.DWU(), cdwu.Band(0.01)])
def test_a_small_budget_is_spent_exactly_and_gives_measured_designs_near_the_front(method):
    result = run(max_evals=61, cone=CONE, method=method)
    assert result.n_evals == len(np.unique(result.history.X, axis=0)) == 61
    np.testing.assert_array_equal(result.F, bowls(result.X))
    assert len(result.X) >= 10
    assert result.in_cone.all()
    assert gaps(result.X).max() < 0.05


def test_a_cone_without_ideal_and_nadir_gets_those_of_the_true_front():
    cone = run(max_evals=80, cone=cdwu.Cone.normalized([1, 1], 0.3)).cone
    np.testing.assert_allclose(cone.ideal, [0, 0], atol=0.05)
    np.testing.assert_allclose(cone.nadir, [3, 3], atol=0.6)


def test_a_cone_that_misses_the_front_is_turned():
    cone = cdwu.Cone.normalized([1, 0], 0.1, ideal=[-3, -3], nadir=[3, 3])
    result = run(max_evals=80, cone=cone)
    assert "turned" in result.message
    assert np.median(gaps(result.X)) < 0.1


def test_band_finds_different_designs_all_round_a_ring():
    def cost(X):
        return 100 + 100 * (np.linalg.norm(X, axis=1, keepdims=True) - 1) ** 2

    six = run(cost, BOUNDS[:2], 80, method=cdwu.Band(0.05)).shortlist(6)
    assert six.F.max() < 105.1
    assert cdwu.uniformity(six.X) > 0.7


def test_maximised_objectives_that_span_decades():
    result = run(lambda X: np.exp(-bowls(X)) * [1e-9, 1e12], maximize=True, max_evals=72)
    assert np.median(gaps(result.X)) < 0.1


def test_constraints_and_limits_are_met_though_infeasible_designs_have_no_objectives():
    def model(X):
        G = np.linalg.norm(X - 0.5, axis=1, keepdims=True) - 0.4
        return np.where(G > 0, np.nan, bowls(X)), G

    result = run(model, max_evals=72, limits=[0.9, None])
    assert len(result.X) >= 5
    assert result.n_failed == 0
    assert not result.violation.any()
    assert result.F[:, 0].max() <= 0.9


@pytest.mark.parametrize("mark", [np.nan, 1e9])
def test_a_region_that_fails_or_returns_a_penalty_is_avoided(mark):
    result = run(lambda X: np.where(X[:, :1] < -0.5, mark, bowls(X)), on_error="skip", cone=CONE)
    assert (result.history.X[16:, 0] < -0.5).mean() <= 0.1
    assert np.median(gaps(result.X)) < 0.05


def test_the_search_keeps_to_repaired_designs_that_pass_the_cheap_constraints():
    result = run(
        cone=CONE,
        repair=lambda X: X[:, [0, 0, 2]],
        cheap_constraints=lambda X: X[:, 2] - 0.25,
    )
    X = result.history.X
    assert (X[:, 0] == X[:, 1]).all()
    assert X[:, 2].max() <= 0.25
    assert np.median(result.X[:, 2]) > 0.2


def test_every_kind_of_variable_and_spread_in_outputs():
    space = {
        "metal": cdwu.Choice([f"alloy {i}" for i in range(20)]),
        "wall": cdwu.Real(0.01, 10, log=True),
        "size": cdwu.Ordinal([1, 2, 50]),
        "fan": cdwu.Choice([False, True]),
        "blades": cdwu.Integer(3, 9, when={"fan": True}),
        "free": cdwu.Real(0, 1, step=0.05),
    }

    def model(x):
        mass = np.log10(x["wall"]) + x["size"] / 10 + x["fan"] * x["blades"]
        return {"mass": mass, "heat": 1 / x["wall"], "area": 7 * x["free"], "tag": x["metal"][-1]}

    options = {"objectives": ["mass", "heat"], "spread": ["area", "tag"], "vectorized": False}
    result = run(model, space, **options)
    X = result.history.X
    np.testing.assert_array_equal(result.space.as_designs("X", X), X)
    columns = result.columns()
    assert np.median(columns["size"]) == 1
    assert columns["fan"].mean() < 0.3
    assert np.ptp(columns["area"]) > 5


def test_a_small_space_is_used_up_even_with_a_constant_objective():
    def model(X):
        return np.column_stack([X.sum(axis=1), np.ones(len(X))])

    result = run(model, BOUNDS[:2], integrality=[1, 1], cone=cdwu.Cone.normalized([1, 1], 0.3))
    assert (result.n_evals, result.stopped_by) == (25, "exhausted")
    assert result.X.tolist() == [[-2, -2]]


def test_known_results_are_learned_from_and_many_make_the_batch_grow():
    x0 = np.random.default_rng(0).uniform(-2, 2, (400, 3))
    optimizer = cdwu.Optimizer(BOUNDS, cone=CONE, x0=x0, f0=bowls(x0), surrogate=True, seed=1)
    X = optimizer.ask()
    assert len(X) == 16
    assert np.median(gaps(X)) < 0.1


def test_the_initial_sample_is_a_latin_hypercube():
    X = cdwu.Optimizer([(0, 1)] * 7, surrogate=True, seed=1).ask()
    assert X.shape == (16, 7)
    assert np.abs(np.sort(X, axis=0).T - (np.arange(16) + 0.5) / 16).max() < 0.1


@pytest.mark.parametrize("lookahead", [None, 8])
def test_one_seed_gives_one_result_across_a_resume_and_on_any_workers(tmp_path, lookahead):
    options = {"cone": CONE, "max_evals": 40} | ({"lookahead": lookahead} if lookahead else {})
    whole, path = run(**options), tmp_path / "run.npz"
    run(**options | {"max_evals": 27}, checkpoint=path)
    with ThreadPoolExecutor(3) as executor:
        resumed = run(**options, checkpoint=path, executor=executor, n_threads=2)
    np.testing.assert_array_equal(resumed.history.X, whole.history.X)
    with pytest.raises(ValueError, match="surrogate is True there and False here"):
        cdwu.minimize(bowls, BOUNDS, seed=1, history=True, checkpoint=path, **options)


def test_without_scikit_learn_the_extra_is_named_before_anything_is_evaluated(monkeypatch):
    for name in list(sys.modules):
        if name.startswith(("cdwu._search.proposers.surrogate.", "sklearn.")):
            monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(ImportError, match=r"cdwu\[surrogate\]"):
        run(lambda X: pytest.fail("evaluated"))
