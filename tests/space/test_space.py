import itertools
import json
import pickle
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.optimize
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from support import rngs

from cdwu import DWU, Band, Choice, Integer, Ordinal, Real, minimize
from cdwu._core import kernels
from cdwu._search.methods import Metric
from cdwu._search.record.evaluations import Evaluations
from cdwu._search.space import Space

MIXED = Space.of(
    {
        "height": (150, 700),
        "rate": Real(1e-8, 1, log=True),
        "pitch": Real(0, 2, step=0.05),
        "fins": Integer(4, 21, step=2),
        "cells": Integer(1, 999, log=True),
        "bolt": Ordinal([6, 8, 10, 16]),
        "finish": Ordinal(["rough", "fine", "mirror"]),
        "alloy": Choice(["steel", "brass", None, 304]),
        "coated": Choice([False, True]),
        "fixed": Choice(["only"]),
    }
)


def bred(space, X, stream=1, fine_share=0.0):
    return space.children(X, np.arange(len(X)), stream, 1, fine_share)


@given(rngs)
def test_only_allowed_values_appear(rng):
    X = MIXED.sample(int(rng.integers(2**63)), 40)
    for stream in range(3):
        X = bred(MIXED, X, stream, 0.3)
        seen = MIXED.columns(X)
        assert ((MIXED.box[0] <= X) & (MIXED.box[1] >= X)).all()
        assert set(seen["pitch"]) <= {float(Decimal("0.05") * k) for k in range(41)}
        assert set(X[:, 3]) <= set(range(4, 21, 2))
        assert set(X[:, 5]) <= {6, 8, 10, 16}
        assert_array_equal(X[:, 3:], np.rint(X[:, 3:]))


def scaled_points(space, X):
    return np.divide(*Metric.of(space).place(Evaluations.of(X, X)))


@given(rngs)
def test_a_log_variable_is_a_plain_one_in_decades(rng):
    logs = Space.of([Real(1e-8, 1, log=True), Real(10, 1e5, log=True), (-1, 1)])
    plain = Space.of([(-8, 0), (1, 5), (-1, 1)])
    stream = int(rng.integers(2**63))
    X, decades = logs.sample(stream, 30), plain.sample(stream, 30)
    in_logs, as_plain = partial(scaled_points, logs), partial(scaled_points, plain)
    assert_allclose(in_logs(X), as_plain(decades), atol=1e-12)
    children = in_logs(bred(logs, X, stream, 0.2))
    assert_allclose(children, as_plain(bred(plain, decades, stream, 0.2)), atol=1e-11)


def test_what_is_not_varied_keeps_its_bits():
    X = np.repeat(MIXED.sample(1, 200), 2, axis=0)
    copies = X[[0] * 400]
    assert set((bred(MIXED, copies, fine_share=1) != copies).sum(axis=1)) == {0, 1}
    assert 0.8 < (bred(MIXED, X)[:, 1] == X[:, 1]).mean() < 0.97


def test_samples_are_even():
    seen = MIXED.columns(MIXED.sample(1, 40_000))
    assert_allclose(np.histogram(np.log10(seen["rate"]), 8, (-8, 0))[0], 5000, rtol=0.06)
    assert_allclose(np.histogram(seen["cells"], [1, 10, 100, 1000])[0], 40_000 / 3, rtol=0.04)
    for name, count in [("fins", 9), ("bolt", 4), ("finish", 3), ("alloy", 4)]:
        shares = pd.Series(seen[name]).value_counts(dropna=False)
        assert_allclose(shares, [40_000 / count] * count, rtol=0.06)


def test_no_choice_is_between_two_others():
    space = Space.of([Choice(list("abcdef")), *[(0, 1)] * 4])
    X = np.zeros((40_000, 5))
    X[1::2, 0] = 2
    counts = np.bincount(bred(space, X)[:, 0].astype(int))
    assert_allclose(counts[[1, 3, 4, 5]], 40_000 / 5 / 5, rtol=0.1)


def test_an_ordinal_moves_to_its_neighbours():
    space = Space.of([Ordinal([1, 2, 1000, 1001, 5000])])
    children = bred(space, np.full((2000, 1), 1000.0))
    assert_allclose([(children == 2).mean(), (children == 1001).mean()], 0.5, atol=0.04)


@given(rngs)
def test_distances(rng):
    X = MIXED.sample(int(rng.integers(2**63)), 2)
    a, b = X
    bolts = [6, 8, 10, 16]
    parts = [
        (a[0] - b[0]) / 550,
        np.log10(a[1] / b[1]) / 8,
        (a[2] - b[2]) / 2,
        (a[3] - b[3]) / 16,
        np.log(a[4] / b[4]) / np.log(999),
        (bolts.index(a[5]) - bolts.index(b[5])) / 3,
        (a[6] - b[6]) / 2,
        *(a[7:] != b[7:]),
    ]
    assert_allclose(Metric.of(MIXED).uniformity(X), np.linalg.norm(parts))


@pytest.mark.parametrize("scaled", [True, False])
def test_any_two_of_many_values_are_one_apart(scaled):
    metric = Metric.of(Space.of({"part": Choice(range(2000)), "length": (0, 2)}))
    X = np.array([[0, 0], [1, 0], [1999, 1.5], [700, 0], [700, 0.5]])
    points, divisor = metric.place(Evaluations.of(X, X), scaled)
    unit = 0.5 if scaled else 1
    assert points.shape == X.shape
    assert_allclose(
        kernels.nearest_distances(points, None, 1, divisor=divisor),
        [1, 1, np.hypot(1, unit), unit / 2, unit / 2],
    )


@pytest.mark.parametrize("method", [DWU(), DWU.published(), Band(0.01)], ids=repr)
def test_each_design_takes_its_own_value_of_a_large_choice(method):
    def model(x):
        return np.column_stack([x["length"], 1 - x["length"]])

    space = {"part": Choice(range(900)), "length": (0, 1)}
    result = minimize(model, space, method=method, pop_size=40, max_evals=2000, seed=1)
    assert len(set(result.X[:, 0])) == 40


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(0.1, 0.4, step=0.1), [0.1, 0.2, 0.3, 0.4]),
        (Real(-0.3, 0.35, step=0.3), [-0.3, 0, 0.3]),
        (Real(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (Real(0, 3 * 0.7, step=0.7), [0, 0.7, 1.4, 3 * 0.7]),
        (Real(1e-9, 3e-9, step=1e-9, log=True), [1e-9, 2e-9, 3e-9]),
        (Real(0, np.pi, step=np.pi / 2), [0, np.pi / 2, np.pi]),
        (Integer(-3, 4, step=3), [-3, 0, 3]),
        (Ordinal([2.5, 1, 0.1]), [2.5, 1, 0.1]),
        (Real(4, 4), [4]),
    ],
)
def test_the_values_of_a_finite_variable(variable, values):
    space = Space.of({"x": variable, "y": Choice(["a", "b"])})
    designs = space.all_designs()
    assert designs.tolist() == [[x, y] for x in values for y in (0, 1)]
    assert space.n_designs == len(designs)
    assert set(space.sample(1, 300)[:, 0]) == set(bred(space, designs.repeat(50, 0))[:, 0])
    assert set(space.sample(1, 300)[:, 0]) == set(values)


def test_plain_bounds():
    space = Space.of(scipy.optimize.Bounds([0, 0, 4], [3, 3.5, 4]), [1, 1, 0])
    assert space == Space.of([(0, 3), (0, 3), (4, 4)], [1, 1, 0]) != Space.of([(0, 3)] * 3)
    assert (space.names, space.n_designs, len(space.all_designs())) == (None, 16, 16)
    assert space.values(np.array([1.0, 2, 4])) == {"x1": 1, "x2": 2, "x3": 4}
    assert Space.of([(0, 1)]).n_designs == MIXED.n_designs == np.inf
    named = Space.of({"a": Integer(0, 3), "b": Integer(0, 3), "c": (4, 4)})
    assert_array_equal(bred(named, named.sample(1, 20)), bred(space, space.sample(1, 20)))
    assert space.as_designs("x0", pd.DataFrame({"x2": [1], "x1": 2, "z": 4})).tolist() == [
        [1, 2, 4]
    ]


@pytest.mark.parametrize("space", [MIXED, Space.of([(0, 1)], True), Space.of([Choice([1, 2])])])
def test_a_space_can_be_stored(space):
    assert Space.from_fields(json.loads(json.dumps(space.fields()))) == space
    assert pickle.loads(pickle.dumps(space)) == space


def test_the_function_sees_values_of_the_declared_types():
    x = np.array([200, 1e-3, 0.15, 6, 10, 16, 2, 1, 1, 0])
    expected = [200.0, 1e-3, 0.15, 6, 10, 16, "mirror", "brass", True, "only"]
    assert repr(list(MIXED.values(x).values())) == repr(expected)
    assert repr([column.tolist()[0] for column in MIXED.columns(x[None]).values()]) == repr(
        expected
    )


@pytest.mark.parametrize(
    "form",
    [
        lambda X: X,
        MIXED.columns,
        lambda X: pd.DataFrame(MIXED.columns(X)).assign(mass=1).iloc[:, ::-1],
        lambda X: pl.DataFrame({k: list(map(str, v)) for k, v in MIXED.columns(X).items()}),
        lambda X: pd.DataFrame(MIXED.columns(X)).to_records(),
        lambda X: [MIXED.values(x) for x in X],
        lambda X: [list(MIXED.values(x).values()) for x in X],
    ],
)
def test_designs_in_every_form(form):
    X = MIXED.sample(1, 20)
    assert_array_equal(MIXED.as_designs("x0", form(X)), X)


def test_one_design_with_a_rounding_error():
    x = MIXED.sample(1, 1)
    x[0, 2] = 0.15
    design = MIXED.values(x[0]) | {"pitch": 3 * 0.05}
    assert_array_equal(MIXED.as_designs("x0", design), x)
    assert_array_equal(MIXED.as_designs("x0", pd.Series(design)), x)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"height": 701}, r"701 for 'height' in row 0; .* bounds \(150, 700\)"),
        ({"height": np.nan}, "nan for 'height'"),
        ({"height": "tall"}, "'tall' for 'height' in row 0; expected a number"),
        ({"pitch": [0.1, 0.12]}, "0.12 for 'pitch' in row 1; .*step=0.05"),
        ({"bolt": 7}, r"7 for 'bolt'.*\[6, 8, 10, 16\]"),
        ({"alloy": "steal"}, "did you mean 'steel'"),
        ({"alloy": 1}, "expected one of 'steel', 'brass'"),
        ({"fins": [4, 6], "bolt": [6, 6, 6]}, "2 for 'fins' and 3 for 'bolt'"),
        ({"hieght": 200}, "'hieght', which is not a variable; did you mean 'height'"),
    ],
)
def test_bad_designs(change, message):
    with pytest.raises(ValueError, match=message):
        MIXED.as_designs("x0", MIXED.values(MIXED.sample(1, 1)[0]) | change, exact=True)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(0, 1, log=True), "low must be above 0"),
        (lambda: Real(0, np.inf), "high must be a finite number"),
        (lambda: Real(0, 1, step=0), "step above 0"),
        (lambda: Real(0, 1, step=1e-17), "too small"),
        (lambda: Integer(0, 2.5), "high must be a whole number"),
        (lambda: Choice([]), "Choice is empty"),
        (lambda: Choice("ab"), "list of values"),
        (lambda: Choice({"a", "b"}), "set's order"),
        (lambda: Choice([len]), "List names instead"),
        (lambda: Ordinal([6, 8, 6.0]), "6 more than once"),
        (lambda: Space.of({}), "empty"),
        (lambda: Space.of({1: (0, 1)}), "the name 1"),
        (lambda: Space.of({"a": (2, 1)}), "'a'.*reversed"),
        (lambda: Space.of({"a": ["x", "y"]}), "'a'.*Choice"),
        (lambda: Space.of({"a": (0, 1)}, True), "cdwu.Integer"),
        (lambda: MIXED.as_designs("x0", {"hieght": 1}), "'height'; is 'hieght' a misspelling"),
    ],
)
def test_bad_declarations(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("values", [range(10**12), range(10**30), itertools.count()])
def test_too_long_a_list_is_refused(values):
    with pytest.raises(ValueError, match="more than 5,000,000 values"):
        Ordinal(values)
