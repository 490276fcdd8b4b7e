import pickle
from collections import namedtuple
from dataclasses import make_dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import Bounds
from support import assert_same_result, every_method

import cdwu

SPACE = {
    "height": (150, 700),
    "rate": cdwu.Real(1e-8, 1, log=True),
    "pitch": cdwu.Real(0, 2, step=0.05),
    "bolt": cdwu.Ordinal([6, 8, 10, 16]),
    "alloy": cdwu.Choice(["steel", "007", "=brass"]),
}
NAMES = {"objectives": ["mass", "life"], "maximize": ["life"], "constraints": ["stress"]}
SMALL = {"pop_size": 12, "max_evals": 240, "seed": 1}


def model(x):
    mass = x["height"] * x["bolt"] / 100 + np.where(x["alloy"] == "steel", 5, 0)
    return {
        "note": np.char.add(np.asarray(x["alloy"], str), "!"),
        "life": np.sqrt(x["height"]) * x["bolt"] - abs(np.log10(x["rate"]) + 5),
        "mass": mass,
        "stress": 0.5 - x["pitch"],
        "cells": x["bolt"] * 2**55,
    }


def plain(X):
    return np.column_stack([X[:, 0], 1 - X[:, 0] + X[:, 1]]), 0.2 - X[:, :1]


@every_method
def test_every_output_stays_with_its_design(method):
    # Long enough for the outputs of designs that are no longer held to be dropped.
    options = {"cone": cdwu.Cone.normalized([1, 1], 0.4), "max_evals": 6000, "seed": 1}
    result = cdwu.minimize(model, SPACE, method=method, **NAMES, **options)
    for rows in (result, result.population, result.shortlist(3)):
        frame = rows.to_frame()
        assert list(frame) == [
            *SPACE,
            *("mass", "life", "stress", "note", "cells", "violation", "in_cone"),
        ]
        for name, column in model({name: frame[name].to_numpy() for name in SPACE}).items():
            assert frame[name].tolist() == column.tolist()
        assert_array_equal(rows.G[:, 0], frame["stress"])


def test_every_form_of_the_same_results_gives_the_same_run():
    def named(X):
        F, G = plain(X)
        return {"g": G[:, 0], "b": F[:, 1], "a": F[:, 0]}

    names, bounds = {"objectives": ["a", "b"], "constraints": ["g"]}, [(0, 1)] * 2
    first = cdwu.minimize(lambda X: np.hstack(plain(X)), bounds, n_constraints=1, **SMALL)
    assert_array_equal(first.G, plain(first.X)[1])
    for function, options in [
        (plain, {}),
        (plain, {"n_constraints": 1}),
        (lambda X: (plain(X)[0], plain(X)[1][:, 0]), {}),
        (lambda x: tuple(part[0] for part in plain(x[None])), {"vectorized": False}),
        (lambda X: np.hstack(plain(X)), names),
        (named, names),
        (lambda X: namedtuple("Out", "g b a")(**named(X)), names),
        (lambda X: make_dataclass("Out", "gba")(**named(X)), names),
        (lambda X: pd.DataFrame(named(X)), names),
        (lambda X: pd.DataFrame(named(X)).to_dict("records"), names),
        (lambda x: pd.DataFrame(named(x[None])).iloc[0], names | {"vectorized": False}),
    ]:
        result = cdwu.minimize(function, Bounds([0, 0], [1, 1]), method="dwu", **options, **SMALL)
        assert_same_result(result, first)
        assert_array_equal(result.G, first.G)


def test_two_values_or_two_rows_are_not_a_pair():
    one = cdwu.minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], vectorized=False, **SMALL)
    two = cdwu.minimize(
        lambda X: tuple(np.hstack([X, 1 - X])), [(0, 1)], pop_size=2, max_evals=8, seed=1
    )
    assert one.F.shape[1] == two.F.shape[1] == 2
    assert_array_equal(two.F[:, :1], two.X)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objectives": ["mas", "life"]}, "objectives names 'mas'.*did you mean 'mass'"),
        ({"constraints": ["strain"]}, "constraints names 'strain'.*no such output"),
        ({"maximize": ["lfe"]}, "maximize names 'lfe'.*did you mean 'life'"),
        ({"limits": {"weight": 3}}, "limits names 'weight'"),
        ({"objectives": None, "maximize": False}, "say which of them to optimise"),
        ({"objectives": ["life", "note"]}, "'note'.*must hold real numbers"),
        ({"fun": lambda x: x["heigth"]}, "did you mean 'height'"),
        ({"f0": [[1, 2, 3]]}, "f0 needs x0"),
    ],
)
def test_wrong_names_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        cdwu.minimize(**{"fun": model, "bounds": SPACE, **NAMES, **SMALL} | change)


def test_an_output_that_goes_missing_keeps_the_work():
    calls = []

    def forgetful(x):
        calls.append(x)
        return {name: v for name, v in model(x).items() if name != "life" or len(calls) < 30}

    with pytest.raises(ValueError, match="names 'life'") as caught:
        cdwu.minimize(forgetful, SPACE, vectorized=False, history=True, **NAMES, **SMALL)
    assert len(caught.value.result.history) == 29
    assert caught.value.returned["mass"] == model(calls[-1])["mass"]


def test_the_shortlist_is_the_most_different_on_the_runs_scales():
    space = {"rate": cdwu.Real(1e-8, 1, log=True)}
    result = cdwu.minimize(lambda x: np.ones((len(x["rate"]), 2)), space, **SMALL)
    decades = np.sort(np.log10(result.shortlist(3).X[:, 0]))
    np.testing.assert_allclose(decades, [-8, -4, 0], atol=0.7)
    assert len(result.shortlist(99).X) == len(result.X)


def test_a_result_prints_as_a_small_table_and_pickles():
    result = cdwu.minimize(model, SPACE, history=True, **NAMES, **SMALL)
    _, header, *rows = repr(result).splitlines()
    assert {"height", "mass", "life"} <= set(header.split())
    assert len(rows) <= 7
    assert max(map(len, rows)) <= 100
    copy = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(copy.history.to_frame(), result.history.to_frame())


def test_the_same_model_serves_an_optimizer():
    optimizer = cdwu.Optimizer(SPACE, **NAMES, **SMALL)
    while len(X := optimizer.ask()):
        optimizer.tell(model(X[:5]), X=X[:5])
        for x in pickle.loads(pickle.dumps(X[5:])):
            optimizer.tell(model(x), X=dict(x))
    expected = cdwu.minimize(model, SPACE, **NAMES, **SMALL)
    pd.testing.assert_frame_equal(optimizer.result().to_frame(), expected.to_frame())


def test_rounded_integers_are_reported():
    def nanoseconds(X):
        return np.column_stack([2**60 + (X[:, 0] * 99).astype(int), (-X[:, 0] * 99).astype(int)])

    with pytest.warns(UserWarning, match=r"above 2\*\*53"):
        cdwu.minimize(nanoseconds, [(0, 1)], **SMALL)
