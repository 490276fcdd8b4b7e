import itertools

import numpy as np
import pytest
from support import assert_same_result, every_method

import cdwu

SPACE = dict.fromkeys("abc", (0, 1))
OPTIONS = {"objectives": ["f", "h"], "max_evals": 1000, "history": True, "seed": 1}


def model(x):
    return {"f": -x["a"] - x["c"] / 2, "h": -x["b"]}


def rule(x):
    return x["a"] + x["b"] + x["c"] - 1


@every_method
def test_no_design_that_breaks_them_is_evaluated(method):
    result = cdwu.minimize(model, SPACE, cheap_constraints=rule, method=method, **OPTIONS)
    assert len(result.history) == result.n_evals == 1000
    assert result.history.X.sum(axis=1).max() <= 1 + 1e-15
    assert np.median(result.X.sum(axis=1)) > 0.9


@pytest.mark.parametrize(
    "form",
    [
        lambda x: {"sum": rule(x), "a": x["a"] - 2},
        lambda x: (rule(x), x["a"] - 2),
        lambda x: [rule(x), x["a"] - 2],
        lambda x: np.where(rule(x) > 0, np.nan, 0),
    ],
)
@pytest.mark.parametrize("vectorized", [True, False])
def test_every_form_is_read_alike(form, vectorized):
    options = OPTIONS | {"pop_size": 5, "max_evals": 20}
    assert_same_result(
        cdwu.minimize(model, SPACE, cheap_constraints=form, vectorized=vectorized, **options),
        cdwu.minimize(model, SPACE, cheap_constraints=rule, **options),
    )


@pytest.mark.parametrize("x0", [None, [0.5, 0.25, 0.25]])
def test_a_run_stops_if_almost_nothing_passes(x0):
    def one_point(X):
        return np.abs(X - [0.5, 0.25, 0.25])

    with pytest.warns(UserWarning, match="meets cheap_constraints. Almost nothing passes"):
        result = cdwu.minimize(abs, [(0, 1)] * 3, cheap_constraints=one_point, x0=x0, seed=1)
    assert (result.n_evals, result.success) == (int(x0 is not None), False)


def test_a_small_space_ends_with_all_that_pass():
    space = {name: cdwu.Integer(0, 2) for name in "abc"}
    result = cdwu.minimize(model, space, cheap_constraints=rule, **OPTIONS)
    assert (result.n_evals, result.stopped_by, result.success) == (4, "exhausted", True)


def test_a_loaded_run_needs_them_again_and_holds_other_designs_to_them(tmp_path):
    optimizer = cdwu.Optimizer(SPACE, cheap_constraints=rule, pop_size=5, **OPTIONS)
    optimizer.tell(model(optimizer.ask()))
    best = dict.fromkeys("abc", 1.0)
    optimizer.tell(model(best), X=best)
    assert optimizer.result().history.violation[-1] == 2
    optimizer.save(path := tmp_path / "run.npz")
    with pytest.raises(ValueError, match="path, cheap_constraints="):
        cdwu.Optimizer.load(path).ask()
    assert (cdwu.Optimizer.load(path, cheap_constraints=rule).ask() == optimizer.ask()).all()


@pytest.mark.parametrize(
    ("wrong", "message"),
    [(lambda x: rule(x) <= 0, "True or False"), (lambda x: 0.0, "shape"), (3, "a function")],
)
def test_a_wrong_rule_is_named(wrong, message):
    with pytest.raises(ValueError, match=f"cheap_constraints.*{message}"):
        cdwu.minimize(pytest.fail, SPACE, cheap_constraints=wrong)


def test_a_sorting_repair_is_exhausted_only_by_all_its_designs():
    expected = len(list(itertools.combinations_with_replacement(range(5), 10)))
    options = {"integrality": True, "repeats": False, "repair": np.sort, "seed": 1}
    result = cdwu.minimize(lambda X: X[:, [0, -1]] * [-1, 1], [(0, 4)] * 10, **options)
    assert (result.n_evals, result.stopped_by) == (expected, "exhausted")
