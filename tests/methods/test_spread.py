import pickle

import numpy as np
import pytest
from support import assert_same_result

import cdwu

SPACE = dict.fromkeys("tabcde", (0, 1))
NAMES = {"objectives": ["f", "h"], "seed": 1, "pop_size": 20}


def model(x):
    area = 500 * x["b"] * x["c"]
    shape = np.where(x["d"] > 0.9, "long", np.where(x["d"] > 0.8, "wide", "square"))
    return {"f": x["t"], "h": 1 - x["t"], "area": area, "shape": shape}


def least_gap(result, name):
    values = np.sort(result.columns()[name])
    return np.diff(values).min() / np.ptp(values)


@pytest.mark.parametrize("method", ["dwu", "band"])
@pytest.mark.parametrize("name", ["a", "area"])
def test_designs_differ_in_what_is_named(method, name):
    plain, spread = (
        cdwu.minimize(model, SPACE, method=method, spread=each, max_evals=4000, **NAMES)
        for each in (None, [name])
    )
    assert least_gap(spread, name) > 0.02 > least_gap(plain, name)
    assert least_gap(pickle.loads(pickle.dumps(spread)).shortlist(4), name) > 0.12


def test_an_objective_may_be_named():
    def run(spread):
        def steep(x):
            return {"f": x["t"] ** 8, "h": -x["t"]}

        return cdwu.minimize(steep, SPACE, spread=spread, max_evals=4000, **NAMES)

    named, plain = (np.median(np.diff(np.sort(run(each).F[:, 0]))) for each in (["f"], None))
    assert named > 0.03 > plain


def test_text_is_a_choice_and_the_rest_decides_among_equals():
    result = cdwu.minimize(model, SPACE, spread="shape", max_evals=2000, **NAMES)
    assert set(result.shortlist(3).columns()["shape"]) == {"long", "wide", "square"}
    assert cdwu.uniformity(result.X[result.columns()["shape"] == "square"]) > 0.4


def test_weights_count():
    gaps = [
        least_gap(cdwu.minimize(model, SPACE, spread=weights, max_evals=4000, **NAMES), "a")
        for weights in ({"a": 100, "b": 1}, {"a": 1, "b": 100})
    ]
    assert gaps[0] > 0.02 > gaps[1]


def test_it_is_stored_in_a_checkpoint(tmp_path):
    options, path = {"spread": {"area": 2, "a": 1}, **NAMES}, tmp_path / "run.npz"
    cdwu.minimize(model, SPACE, max_evals=110, checkpoint=path, **options)
    optimizer = cdwu.Optimizer.load(path, max_evals=400)
    while len(X := optimizer.ask()):
        optimizer.tell(model(X))
    assert_same_result(optimizer.result(), cdwu.minimize(model, SPACE, max_evals=400, **options))
    with pytest.raises(ValueError, match="different settings: spread"):
        cdwu.minimize(model, SPACE, checkpoint=path, **NAMES)


def test_a_wrong_name_costs_one_evaluation():
    calls = []
    with pytest.raises(ValueError, match=r"spread names 'aera'.*did you mean 'area'"):
        cdwu.minimize(
            lambda x: calls.append(x) or model(x), SPACE, spread=["aera"], vectorized=False, **NAMES
        )
    assert len(calls) == 1


@pytest.mark.parametrize("spread", [[], {"a": 0}, {"a": -1}, {"a": "x"}, [1], ["a", "a"]])
def test_wrong_weights_are_refused(spread):
    with pytest.raises(ValueError, match="spread"):
        cdwu.Optimizer(SPACE, spread=spread)
