import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import assert_same_result, every_method

import cdwu
from cdwu._search.methods import Metric
from cdwu._search.space import Space

FAN = {"fan": True}
SPACE = {
    "wall": cdwu.Integer(1, 5),
    "fan": cdwu.Choice([False, True]),
    **{name: cdwu.Real(0, 1, when=FAN) for name in ("speed", "pitch", "gap")},
}
NESTED = {
    "tip": cdwu.Choice(["round", "square", "swept"], when={"blades": [4, 5]}),
    "blades": cdwu.Integer(3, 5, when={"cooling": "fan"}),
    "cooling": cdwu.Choice(["air", "fan", "water"]),
    "pump": cdwu.Ordinal([2.5, 1, 4], when={"cooling": "water", "size": 0.3}),
    "size": cdwu.Real(0.1, 0.3, step=0.1),
}
NAMES = {"objectives": ["cost", "heat"], "seed": 1}


def cooler(x):
    flow = x["fan"] * x["speed"] * (1 - (x["pitch"] - 0.5) ** 2) * (1 - (x["gap"] - 0.3) ** 2)
    return {"cost": x["wall"] + x["fan"] * (0.5 + 4 * x["speed"]), "heat": 9 / x["wall"] - 3 * flow}


def test_no_evaluation_repeats_an_outcome_and_idle_values_are_missing():
    result = cdwu.minimize(cooler, SPACE, max_evals=5000, history=True, **NAMES)
    frame = result.history.to_frame()
    assert not frame.duplicated(list(SPACE)).any()
    assert (~frame["fan"]).sum() == 5
    assert_array_equal(frame["speed"].isna(), ~frame["fan"])
    assert len(np.unique(result.F, axis=0)) >= 95
    again = cdwu.Optimizer(SPACE, x0=frame, f0=frame, history=True, **NAMES).result()
    assert_array_equal(again.history.X, result.history.X)


@every_method
def test_a_resumed_run_knows_the_conditions(method, tmp_path):
    options = {"method": method, "pop_size": 10, **NAMES}
    for budget in (95, 300):
        resumed = cdwu.minimize(
            cooler, SPACE, max_evals=budget, checkpoint=tmp_path / "c", **options
        )
    optimizer = pickle.loads(pickle.dumps(cdwu.Optimizer(SPACE, max_evals=300, **options)))
    while len(X := optimizer.ask()):
        optimizer.tell(cooler(X))
    assert_same_result(resumed, optimizer.result())
    with pytest.raises(ValueError, match="bounds is not the same"):
        cdwu.minimize(cooler, SPACE | {"gap": (0, 1)}, checkpoint=tmp_path / "c", **options)


def test_a_finite_space_counts_and_lists_only_designs_that_differ():
    values = [["round", "square", "swept"], [3, 4, 5], ["air", "fan", "water"], [2.5, 1, 4]]
    expected = {
        (
            tip if cooling == "fan" and blades > 3 else None,
            blades if cooling == "fan" else None,
            cooling,
            pump if cooling == "water" and size == 0.3 else None,
            size,
        )
        for tip, blades, cooling, pump, size in itertools.product(*values, [0.1, 0.2, 0.3])
    }
    space = Space.of(NESTED)
    assert space.n_designs == len(space.all_designs()) == len(expected)
    result = cdwu.minimize(lambda x: x["size"], NESTED, history=True, pop_size=4, seed=1)
    rows = zip(*(result.history.columns()[name].tolist() for name in NESTED), strict=True)
    assert {tuple(None if v != v else v for v in row) for row in rows} == expected
    assert (result.n_evals, result.stopped_by) == (len(expected), "exhausted")


def test_an_idle_value_may_be_given_in_any_way_and_favours_no_active_one():
    space, off = Space.of(NESTED), {"cooling": "air", "size": 0.1}
    X = space.as_designs("x0", [off, off | {"blades": 5, "tip": None}, off | {"tip": "swept"}])
    assert len(np.unique(X, axis=0)) == 1
    fans = [
        off | {"cooling": "fan", "blades": n, "tip": tip}
        for n, tip in [(3, ""), (5, "round"), (5, "swept")]
    ]
    pairs = [np.array([X[0], fan]) for fan in space.as_designs("x0", fans)]
    squares = [Metric.of(space).uniformity(pair) ** 2 for pair in pairs]
    np.testing.assert_allclose(squares, [1.25, 1.75, 1.75])
    with pytest.raises(ValueError, match="x0 has nan for 'blades'"):
        space.as_designs("x0", off | {"cooling": "fan"})


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"colling": "fan"}, "not a variable; did you mean 'cooling'"),
        ({"cooling": "fans"}, "never is; did you mean 'fan'"),
        ({"blades": 6}, "never is"),
        ({"size": 0.25}, "never is"),
        ({"free": 0}, "continuous"),
        ({"extra": 1}, "circle"),
        ({"cooling": []}, "always idle"),
        ("cooling", "when must be like"),
    ],
)
def test_a_wrong_condition_is_named(when, message):
    with pytest.raises(ValueError, match=message):
        cdwu.Optimizer(NESTED | {"free": (0, 1), "extra": cdwu.Integer(0, 1, when=when)})
