"""Declaring orders, subsets and mixtures, and giving their values."""

import itertools
import json
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cdwu
from cdwu import Choice, Mixture, Permutation, Subset
from cdwu._search.record.metric import Metric
from cdwu._search.space import Space

CITIES = ["Bern", "Lyon", "Sankt Gallen", "Ulm", "Aix-en-Provence"]
BOUNDS = {
    "route": Permutation(CITIES, cyclic=True),
    "jobs": Permutation(4),
    "size": (0, 2),
    "sites": Subset([74, 12, 5, 9], size=(1, 3)),
    "blend": Mixture({"a": (10, 40), "b": (0, 90), "c": (0, 50)}, total=100, step=5),
}
SPACE = Space.of(BOUNDS)
DESIGN = {"route": CITIES, "jobs": [0, 1, 2, 3], "size": 0, "sites": [74, 12], "blend": [20, 80, 0]}


def design(**changes):
    return SPACE.as_designs("x0", DESIGN | changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Permutation([]), "is empty"),
        (lambda: Permutation(["a", "a"]), "'a' more than once"),
        (lambda: Permutation({"a", "b"}), "a set's order"),
        (lambda: Permutation("abc"), "needs a list"),
        (lambda: Permutation(10_001), "more than 10,000"),
        (lambda: Subset([True, 2]), "the item True"),
        (lambda: Subset(5, size=6), "cannot have 6 members, as it has only 5"),
        (lambda: Subset(5, size=(3, 2)), "is reversed"),
        (lambda: Subset(5, size=-1), "whole number of at least 0"),
        (lambda: Subset(5, size=1.5), "whole number of at least 0"),
        (lambda: Mixture({"a": (0.7, 1), "b": (0.4, 1)}), "lower bounds add up to 1.1"),
        (lambda: Mixture({"a": (0, 40), "b": (0, 50)}, 100), "upper bounds add up to 90"),
        (lambda: Mixture({"a": (10, 40), "b": (0, 90)}), "more than its total of 1"),
        (lambda: Mixture(3, total=100, step=3), "100 is no multiple of its step 3"),
        (lambda: Mixture({"a": (11, 14), "b": (0, 90)}, 100, 5), "no multiple .* within 'a'"),
        (lambda: Mixture({"a": (0, 54), "b": (0, 49)}, 100, 5), "in whole steps, add up to 95"),
        (lambda: Mixture({"a": (1, 9), "b": (1, 9)}, 10, at_most=1), "always used: 'a', 'b'"),
        (lambda: Mixture(dict.fromkeys("abcd", (0, 0.3)), at_most=3), "3 parts can hold .* 0.9"),
        (lambda: Mixture({"a": (-1, 1)}), "at least 0"),
        (lambda: Mixture({"a": 1}), r"a \(least, most\) pair"),
        (lambda: Mixture(2, total=0), "total must be"),
        (lambda: Mixture(2, step=[1, 2]), "step must be one"),
        (lambda: Mixture(2, step=1e-12), "leave the step out"),
        (lambda: Mixture(2, at_most=0), "at_most"),
        (lambda: Space.of({"s": Subset(3), "x": cdwu.Integer(0, 1, when={"s": 1})}), "a Subset"),
    ],
)
def test_what_is_impossible_is_refused_with_the_reason(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def every_stepped(mixture):
    ranges = [range(int(low), int(high) + 1) for low, high in mixture.bounds]
    return [
        list(amounts)
        for amounts in itertools.product(*ranges)
        if sum(amounts) == mixture.total and np.count_nonzero(amounts) <= mixture.at_most
    ]


@pytest.mark.parametrize("at_most", [2, 3, 5])
def test_stepped_mixtures_are_counted_and_listed(at_most):
    parts = {"a": (1, 3), "b": (0, 7), "c": (0, 2), "d": (0, 5), "e": (0, 0)}
    mixture = Mixture(parts, total=9, step=1, at_most=at_most)
    assert mixture._n_values() == len(every_stepped(mixture))
    assert sorted(mixture._all_values().tolist()) == every_stepped(mixture)


@pytest.mark.parametrize(
    ("variable", "count"),
    [
        (Permutation(1), 1),
        (Permutation(2, cyclic=True), 1),
        (Permutation(4), 24),
        (Permutation(5, cyclic=True), 12),
        (Subset(4), 16),
        (Subset(6, (2, 3)), 35),
        (Subset(3, 0), 1),
        (Mixture(3, step=0.25), 15),
        (Mixture(3, step=1 / 3), 10),
        (Mixture(4, at_most=1), 4),
        (Mixture({"a": (0.1, 1), "b": (0.2, 1), "c": (0.7, 1)}), 1),
    ],
    ids=repr,
)
def test_a_small_space_is_gone_through_with_each_plan_once(variable, count):
    def model(x):
        weights = np.arange(x["plan"].shape[1]) ** 2
        return np.column_stack([x["plan"] @ weights, x["plan"] @ weights[::-1]])

    result = cdwu.minimize(model, {"plan": variable}, pop_size=4, history=True, seed=1)
    assert f"all {count} designs" in result.message
    assert sorted(result.history.X.tolist()) == sorted(variable._all_values().tolist())


def test_steps_are_as_they_would_be_typed():
    X = Space.of([Mixture(4, total=0.9, step=3 * 0.1)]).sample(1, 50)
    assert set(X.flat) == {0, 0.3, 0.6, 0.9}


def test_what_the_model_and_a_table_get():
    X = design(route=["Ulm", "Lyon", "Bern", "Sankt Gallen", "Aix-en-Provence"], sites=[9, 74])
    route = ["Bern", "Lyon", "Ulm", "Aix-en-Provence", "Sankt Gallen"]
    single = {"route": route, "sites": [True, False, False, True], "blend": [20, 80, 0]}
    assert SPACE.values(X[0]) == DESIGN | single
    batch = SPACE.columns(X)
    assert {name: column.tolist() for name, column in batch.items()} == {
        name: [value] for name, value in (DESIGN | single).items()
    }
    assert [batch[name].dtype.kind for name in BOUNDS] == ["O", "i", "f", "b", "f"]
    assert {name: column.tolist() for name, column in SPACE.shown(X).items()} == {
        "route": [route],
        "jobs": [[0, 1, 2, 3]],
        "size": [0],
        "sites": [[74, 9]],
        "blend.a": [20],
        "blend.b": [80],
        "blend.c": [0],
    }


def as_frame(X):
    return pytest.importorskip("pandas").DataFrame(SPACE.shown(X))


@pytest.mark.parametrize("n", [1, 3, 4, 5])
@pytest.mark.parametrize(
    "form",
    [
        lambda X: X,
        SPACE.columns,
        SPACE.shown,
        as_frame,
        lambda X: as_frame(X).astype(str),
        lambda X: as_frame(X).to_dict("records"),
        lambda X: [SPACE.values(x) for x in X],
    ],
)
def test_designs_are_read_back_from_every_form(form, n):
    X = SPACE.sample(1, n)
    assert_array_equal(SPACE.as_designs("x0", form(X)), X)


@pytest.mark.parametrize(
    "change",
    [
        {"route": CITIES[::-1]},
        {"route": CITIES[2:] + CITIES[:3]},
        {"route": "bern -> LYON -> Sankt Gallen -> Ulm -> Aix-en-Provence"},
        {"route": "; ".join(CITIES)},
        {"jobs": "[0 1 2 3]"},
        {"jobs": np.arange(4.0)},
        {"sites": {12, 74}},
        {"sites": [1, 1, 0, 0]},
        {"sites": "12, 74"},
        {"blend": {"b": 80, "a": 20}},
        {"blend": [20, 80, None]},
        {"blend": [20.000000000001, 80, 0]},
    ],
    ids=str,
)
def test_other_ways_to_write_one_design(change):
    assert_array_equal(design(**change), design())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"route": CITIES[1:]}, "an order without 'Bern' for 'route' in row 0"),
        ({"route": ["Berne", *CITIES[1:]]}, r"'Berne' \(did you mean 'Bern'\?\) for 'route'"),
        ({"jobs": [0, 1, 1, 3]}, "the item 1 twice"),
        ({"jobs": None}, "no list of items"),
        ({"sites": [74, 12, 5, 9]}, "4 members for 'sites' in row 0; expected a set of 1 to 3"),
        ({"sites": []}, "0 members"),
        ({"blend": [20, 75, 0]}, "2 parts with a sum of 95 for 'blend'.* add up to 100"),
        ({"blend": [45, 55, 0]}, r"45 of 'a', whose bounds are \(10, 40\)"),
        ({"blend": [22, 78, 0]}, "22 of 'a'.* in steps of 5"),
        ({"blend": {"a": 20, "d": 80}}, "the part 'd'"),
    ],
    ids=str,
)
def test_a_wrong_plan_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        design(**change)


@pytest.mark.parametrize(
    ("change", "share"),
    [
        ({"route": [CITIES[k] for k in (0, 2, 1, 3, 4)]}, 2 / 5),
        ({"route": [CITIES[k] for k in (0, 2, 4, 1, 3)]}, 1),
        ({"jobs": [1, 2, 0, 3]}, 2 / 6),
        ({"jobs": [3, 2, 1, 0]}, 1),
        ({"sites": [74, 5]}, 1 / 2),
        ({"sites": [74, 12, 5]}, 1 / 3),
        ({"sites": [9]}, 1),
        ({"blend": [30, 45, 25]}, 0.35),
        ({"blend": [30, 45, 25], "sites": [74, 5], "size": 1}, 0.35 + 0.5 + 0.5**2),
    ],
    ids=str,
)
def test_each_share_adds_to_the_squared_distance(change, share):
    X = np.vstack([design(), design(**change)])
    assert Metric.of(SPACE).uniformity(X) == pytest.approx(math.sqrt(share))


def test_an_idle_plan_is_missing_and_is_equally_far_from_all_others():
    space = Space.of({"way": Choice(["post", "van"]), "stops": Subset(5, when={"way": "van"})})
    designs = [{"way": "post"}, {"way": "van", "stops": []}, {"way": "van", "stops": [1, 3]}]
    X = space.as_designs("x0", designs)
    assert space.shown(X)["stops"].tolist() == [None, [], [1, 3]]
    assert_array_equal(space.as_designs("x0", space.shown(X)), X)
    for other in (1, 2):
        assert Metric.of(space).uniformity(X[[0, other]]) == pytest.approx(math.sqrt(1.5))
    assert space.n_designs == 1 + 32


def test_variables_are_stored_and_print_as_they_are_made():
    assert Space.from_fields(json.loads(json.dumps(SPACE.fields()))) == SPACE
    others = [Subset(3, when={"a": 1}), Subset(3, 2), Mixture(["a", "b"], at_most=1)]
    for variable in [*SPACE.variables, *others]:
        assert pickle.loads(pickle.dumps(variable)) == variable
        assert eval(repr(variable), vars(cdwu)) == variable
