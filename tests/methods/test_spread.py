"""With `spread`, designs differ in the variables and outputs that it names."""

import pickle

import numpy as np
import pytest
from support import assert_same_result

import cdwu

SPACE = dict.fromkeys("tabcde", (0, 1))
OPTIONS = {"objectives": ["f", "h"], "seed": 1, "pop_size": 20}


def model(x):
    area = 500 * x["b"] * x["c"]
    shape = np.select([x["d"] > 0.9, x["d"] > 0.8], ["long", "wide"], default="square")
    return {"f": x["t"], "h": 1 - x["t"], "area": area, "shape": shape}


def least_gap(result, name):
    """Return the least difference between two values of a column, as a share of its range."""
    values = np.sort(result.columns()[name])
    return np.diff(values).min() / np.ptp(values)


@pytest.mark.parametrize("method", ["dwu", "band"])
@pytest.mark.parametrize("name", ["a", "area"])
def test_designs_differ_in_what_is_named(method, name):
    plain = cdwu.minimize(model, SPACE, method=method, spread=None, max_evals=4000, **OPTIONS)
    spread = cdwu.minimize(model, SPACE, method=method, spread=[name], max_evals=4000, **OPTIONS)
    assert least_gap(spread, name) > 0.02 > least_gap(plain, name)
    restored = pickle.loads(pickle.dumps(spread))
    assert least_gap(restored.shortlist(4), name) > 0.12


def test_an_objective_may_be_named():
    def steep(x):
        return {"f": x["t"] ** 8, "h": -x["t"]}

    def median_gap(spread):
        result = cdwu.minimize(steep, SPACE, spread=spread, max_evals=4000, **OPTIONS)
        return np.median(np.diff(np.sort(result.F[:, 0])))

    assert median_gap(["f"]) > 0.03 > median_gap(None)


def test_text_is_a_choice_and_the_rest_decides_among_equals():
    result = cdwu.minimize(model, SPACE, spread="shape", max_evals=2000, **OPTIONS)
    assert set(result.shortlist(3).columns()["shape"]) == {"long", "wide", "square"}
    assert cdwu.uniformity(result.X[result.columns()["shape"] == "square"]) > 0.4


def test_weights_count():
    def least_gap_in_a(weights):
        result = cdwu.minimize(model, SPACE, spread=weights, max_evals=4000, **OPTIONS)
        return least_gap(result, "a")

    assert least_gap_in_a({"a": 100, "b": 1}) > 0.02 > least_gap_in_a({"a": 1, "b": 100})


def test_it_is_stored_in_a_checkpoint(tmp_path):
    options = {"spread": {"area": 2, "a": 1}, **OPTIONS}
    path = tmp_path / "run.npz"
    cdwu.minimize(model, SPACE, max_evals=110, checkpoint=path, **options)
    optimizer = cdwu.Optimizer.load(path, max_evals=400)
    while len(X := optimizer.ask()):
        optimizer.tell(model(X))
    assert_same_result(optimizer.result(), cdwu.minimize(model, SPACE, max_evals=400, **options))
    with pytest.raises(ValueError, match="different settings: spread"):
        cdwu.minimize(model, SPACE, checkpoint=path, **OPTIONS)


def test_a_wrong_name_costs_one_evaluation():
    calls = []

    def counted(x):
        calls.append(x)
        return model(x)

    with pytest.raises(ValueError, match=r"spread names 'aera'.*did you mean 'area'"):
        cdwu.minimize(counted, SPACE, spread=["aera"], vectorized=False, **OPTIONS)
    assert len(calls) == 1


@pytest.mark.parametrize("spread", [[], {"a": 0}, {"a": -1}, {"a": "x"}, [1], ["a", "a"]])
def test_wrong_weights_are_refused(spread):
    with pytest.raises(ValueError, match="spread"):
        cdwu.Optimizer(SPACE, spread=spread)
