"""With `uncertainty`, designs meet their constraints in the share of builds that was asked for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import pressed, recorded, with_noise

import cdwu

BOUNDS = [(0, 1)] * 3


def run(model=pressed, **changes):
    options = {"n_constraints": 1, "pop_size": 20, "max_evals": 6000, "seed": 1}
    return cdwu.minimize(model, BOUNDS, **options | {"uncertainty": {"x2": 0.1}} | changes)


def true_yields(result):
    """A build meets the constraint if its x2 is at least 0.4."""
    return np.clip((result.X[:, 1] + 0.1 - 0.4) / 0.2, 0, 1)


@pytest.mark.parametrize(("method", "reliability"), [("dwu", None), ("dwu", 0.7), ("band", 0.95)])
def test_designs_keep_the_margin_that_they_need_and_little_more(method, reliability):
    result = run(method=method, reliability=reliability)
    wanted = reliability or 0.95
    assert (result.n_evals, result.success, result.F_error) == (6000, True, None)
    assert len(result.X) >= 10
    assert true_yields(result).min() > wanted - 0.02
    assert np.median(result.X[:, 1]) < 0.3 + 0.2 * wanted + 0.02
    assert (result.reliability >= wanted).all()
    assert_allclose(result.reliability, true_yields(result), atol=0.05)
    assert_array_equal(result.F, pressed(result.X)[:, :2])
    assert list(result.to_frame())[-1] == "reliability"


def test_two_constraints_share_the_failures():
    def model(X):
        lag = X[:, 1] + X[:, 2]
        return np.column_stack([X[:, 0] + lag, 1 - X[:, 0] + lag, 0.4 - X[:, 1:]])

    result = run(model, n_constraints=2, uncertainty={"x2": 0.1, "x3": 0.1}, reliability=0.8)
    yields = np.clip((result.X[:, 1:] - 0.3) / 0.2, 0, 1).prod(axis=1)
    assert yields.min() > 0.75
    assert np.median(yields) < 0.87


def test_limits_count_as_constraints():
    result = run(
        lambda X: pressed(X)[:, :2],
        n_constraints=0,
        limits=[0.6, None],
        uncertainty={"x1": 0.1},
        reliability=1,
    )
    assert 0.45 < result.F[:, 0].max() < 0.505


def test_a_build_on_which_the_model_fails_is_not_met():
    def model(X):
        return np.where(X[:, 1:2] < 0.4, np.nan, pressed(X)[:, :2])

    result = run(model, n_constraints=0, on_error="skip")
    assert true_yields(result).min() > 0.8
    assert result.n_failed > 0


def test_the_model_gets_builds_off_the_catalogue_and_the_answer_has_none():
    seen = []

    def model(x):
        seen.append(x)
        return {"cost": x["ohms"] + x["turns"], "loss": 1e4 / x["ohms"], "gain": x["ohms"] / 100}

    space = {"ohms": cdwu.Ordinal([100, 120, 150, 180]), "turns": cdwu.Integer(1, 3)}
    goals = {"objectives": ["cost", "loss"], "constraints": {"gain": (0.99, 1.85)}}
    result = cdwu.minimize(model, space, **goals, uncertainty={"ohms": "5%"}, seed=1)
    assert sorted(result.columns()["ohms"]) == [120, 150]
    assert result.reliability.tolist() == [1, 1]
    assert result.stopped_by == "exhausted"
    ohms, turns = (np.concatenate([x[name] for x in seen]) for name in space)
    assert 95 <= ohms.min() < 100
    assert 180 < ohms.max() <= 189
    assert set(turns) == {1, 2, 3}


def test_with_noise_too():
    result = run(with_noise(pressed, 0.01), noisy=True)
    assert true_yields(result).min() > 0.9
    assert (np.abs(result.F - pressed(result.X)[:, :2]) < 0.02).all()
    assert list(result.to_frame())[-3:] == ["f1_error", "f2_error", "reliability"]


def test_a_stand_in_keeps_the_margin_and_is_said_to_be_unmeasured():
    few = run().shortlist(3, where="x3>=0.8")
    assert true_yields(few).min() > 0.9
    assert np.isnan(few.reliability).all()
    assert "measure them with verify" in few.message


def test_tolerances_that_nothing_survives():
    with pytest.warns(UserWarning, match="No design is known to be feasible in 95% of its builds"):
        assert not run(uncertainty={"x2": 2}, max_evals=2000).success


def test_too_few_builds_are_no_success():
    with pytest.warns(UserWarning, match="too few to show a reliability of 99.9%"):
        assert not run(reliability=0.999, max_evals=800).success


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"uncertainty": {"wal": 1}}, "did you mean 'wall'"),
        ({"uncertainty": {"metal": 1}}, "expected a Real, an Integer"),
        ({"uncertainty": {"wall": -1}}, "an amount of at least 0"),
        ({"uncertainty": {"wall": "100%"}}, "under 100%"),
        ({"uncertainty": {"wall": "much"}}, "gives 'wall' 'much'"),
        ({"uncertainty": {"ribs": 1}}, "a when depends on its exact value"),
        ({"uncertainty": 0.1}, "must map variables' names"),
        ({"uncertainty": {"wall": 1}, "reliability": 95}, "at most 1, such as 0.95"),
        ({"reliability": 0.9}, "needs uncertainty"),
    ],
)
def test_mistakes_are_refused_before_any_evaluation(changes, message):
    model, calls = recorded(pressed)
    space = {
        "wall": cdwu.Real(1, 2, when={"ribs": 1}),
        "ribs": cdwu.Integer(0, 1),
        "metal": cdwu.Choice(["tin", "zinc"]),
    }
    with pytest.raises(ValueError, match=message):
        cdwu.minimize(model, space, **changes)
    assert not calls
