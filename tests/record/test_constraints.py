import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import assert_same_result, every_method

import cdwu

SPACE = {"a": (0, 1), "b": (-50, 50)}
NAMES = {"objectives": ["f", "h"], "seed": 1}


def model(x):
    return {"f": x["a"], "h": 1 - x["a"] - x["b"] / 100, "off": x["b"], "twice": 2 * x["a"]}


@pytest.mark.parametrize("method", ["dwu", "band"])
@pytest.mark.parametrize(("low", "high"), [(-5, 5), (None, -3), (20, 20), (0, 0)])
def test_a_range_is_obeyed(method, low, high):
    constraints = {"off": (low, high), "twice": (0.5, None)}
    result = cdwu.minimize(
        model, SPACE, constraints=constraints, method=method, max_evals=5000, **NAMES
    )
    columns = result.columns()
    assert list(columns) == ["a", "b", "f", "h", "off", "twice", "violation", "in_cone"]
    assert_array_equal(columns["off"], columns["b"])
    assert not result.violation.any()
    assert (result.G <= 0).all()
    assert high - 2 < columns["off"].max() <= high + 1e-4 * max(1, high) * (low == high)
    assert columns["twice"].min() >= 0.5


def test_ranges_serve_arrays_an_optimizer_and_a_resumed_run(tmp_path):
    def arrays(x):
        return np.column_stack(list(model(x).values())[:3])

    options = {"constraints": {"off": (30, 40)}, "pop_size": 10, "history": True, **NAMES}
    for budget in (55, 200):
        resumed = cdwu.minimize(
            arrays, SPACE, max_evals=budget, checkpoint=tmp_path / "c", **options
        )
    optimizer = cdwu.Optimizer(SPACE, max_evals=200, **options)
    while len(X := optimizer.ask()):
        optimizer.tell(model(X))
    assert_same_result(resumed, optimizer.result())
    off = resumed.history.columns()["off"]
    assert_allclose(resumed.history.violation, np.maximum(np.abs(off - 35) - 5, 0), atol=1e-12)
    options["constraints"] = {"off": (30, 41)}
    with pytest.raises(ValueError, match="different settings: constraints"):
        cdwu.minimize(arrays, SPACE, checkpoint=tmp_path / "c", **options)


@pytest.mark.parametrize("ends", [5, (5, 1), (None, None), (1, 2, 3), ("a", 2), (np.nan, 1)])
def test_a_wrong_range_is_named(ends):
    with pytest.raises(ValueError, match="'off'"):
        cdwu.Optimizer(SPACE, constraints={"off": ends})


@every_method
@pytest.mark.parametrize("vectorized", [True, False])
def test_a_design_that_breaks_a_constraint_needs_no_objectives(method, vectorized):
    def ball(X):
        g = np.linalg.norm(X - 0.6, axis=-1, keepdims=True) - 0.2
        return np.where(g > 0, np.nan, X[..., :2]), g

    options = {"method": method, "vectorized": vectorized, "history": True, "seed": 1}
    first = cdwu.minimize(ball, [(0, 1)] * 8, max_evals=100, **options)
    assert np.isnan(first.shortlist(1).F).all()
    assert first.violation[0] == first.history.G.min() > 0
    if vectorized:
        result = cdwu.minimize(ball, [(0, 1)] * 8, max_evals=5000, **options)
        assert (result.n_failed, result.violation.max()) == (0, 0)
        assert result.F.sum(axis=1).min() < 1


def test_nan_without_a_violation_is_still_a_failure():
    with pytest.raises(cdwu.EvaluationError, match="no NaN"):
        cdwu.minimize(lambda X: (X * np.nan, -X), [(0, 1)])


@pytest.mark.parametrize(
    ("function", "options", "name"),
    [
        (
            lambda x: {"f": x["t"], "ok": x["t"] >= 2},
            {"objectives": "f", "constraints": "ok"},
            "ok",
        ),
        (
            lambda x: {"f": x["t"], "ok": x["t"] >= 9},
            {"objectives": "f", "constraints": "ok"},
            "ok",
        ),
        (lambda x: np.column_stack([x["t"], x["t"] >= 2]), {"n_constraints": 1}, "g1"),
        (lambda x: [x["t"], x["t"] >= 2], {"n_constraints": 1, "vectorized": False}, "g1"),
    ],
)
def test_a_flag_for_a_constraint_warns(function, options, name):
    with pytest.warns(UserWarning, match=f"'{name}'.*True counts as violated.*2 - t"):
        result = cdwu.minimize(function, {"t": (1, 5)}, max_evals=200, seed=1, **options)
    assert "True counts as violated" in result.message


def test_a_constraint_that_is_clipped_at_zero_does_not_warn():
    result = cdwu.minimize(lambda X: (X, 0 * X), [(1, 5)], max_evals=200, seed=1)
    assert "True counts" not in result.message
