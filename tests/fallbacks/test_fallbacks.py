"""What is left after a loss, on a problem whose answers are known."""

import dataclasses
import pickle
import re
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import cdwu
from cdwu import Choice, Cone, Integer, Ordinal, Real
from cdwu._search import pool_of
from cdwu._search.fallbacks import improving
from cdwu.problems import DTLZ2

EXTRA_COST = {"steel": 0.0, "brass": 0.1, "zinc": 0.3, "lead": 0.0}
SPACE = {
    "metal": Choice(EXTRA_COST.keys()),
    "size": Real(0, 1),
    "gap": Real(0, 1),
    "coat": Integer(1, 5, when={"metal": "zinc"}),
    "bolt": Ordinal([4, 6, 10]),
    "finish": Ordinal(["rough", "fine", "mirror"]),
}
NAMES = {"objectives": ["cost", "life"], "maximize": ["life"], "constraints": ["toxic"]}


def model(x):
    """The front is cost = life, from 0 to 1. Each loss shifts it by `waste` in both."""
    waste = np.array([EXTRA_COST[metal] for metal in x["metal"]]) + np.abs(x["gap"] - 0.3)
    return {
        "cost": x["size"] + waste,
        "life": x["size"] - waste,
        "toxic": (x["metal"] == "lead") - 0.5,
        "grade": np.where(x["size"] > 0.7, "Heavy", "light"),
        "price": 10 * x["size"],
    }


def run(space=SPACE, **options):
    options = {"max_evals": 4000, "pop_size": 40, "seed": 1} | NAMES | options
    return cdwu.minimize(model, space, **options)


@cache
def usual():
    return run()


@pytest.mark.parametrize(
    "options",
    [{}, {"method": cdwu.Band(), "cone": Cone.normalized([1, 1], 0.3)}, {"limits": {"cost": 1}}],
    ids=["default", "band in a cone", "limits"],
)
def test_the_best_that_is_left_is_near_the_true_one(options):
    result = run(**options) if options else usual()
    assert set(result.shortlist(1).columns()["metal"]) == {"steel"}
    cost, life = result.shortlist(1).F[0]
    for where, waste in [("metal!=steel", 0.1), ("gap>=0.47", 0.17), ("metal=zinc", 0.3)]:
        few = result.shortlist(4, where=where)
        assert few.F[0] == pytest.approx([cost + waste, life - waste], abs=0.08)
        assert len(np.unique(few.X, axis=0)) == 4
        assert not few.violation.any()
        again = model(few.space.columns(few.X))
        for name in ("cost", "life", "grade"):
            assert_array_equal(few.columns()[name], again[name])


def test_five_picks_hold_the_stand_in_the_new_compromise_and_a_design_between():
    def line(x):
        return np.column_stack([x[:, 0], 1 - x[:, 0]])

    result = cdwu.minimize(line, [(0, 1)], max_evals=3000, seed=1)
    picks = result.shortlist(5, where="x1>=0.6").X.ravel()
    assert picks[:3] == pytest.approx([0.6, 0.8, 0.7], abs=0.015)


@pytest.mark.parametrize(
    ("where", "is_met"),
    [
        (" Metal == 'BRASS' ", lambda t: t.metal == "brass"),
        (["metal!=steel", "size<0.2"], lambda t: (t.metal != "steel") & (t["size"] < 0.2)),
        ("life>=0.8", lambda t: t.life >= 0.8),
        ("price<1e0", lambda t: t.price < 1),
        ("grade=heavy", lambda t: t.grade == "Heavy"),
        ("bolt!=4.0", lambda t: t.bolt != 4),
        ("finish<mirror", lambda t: t.finish != "mirror"),
        ("coat<=2", lambda t: t.metal == "zinc"),
        ("coat!=", lambda t: t.metal == "zinc"),
        ("coat!=1", lambda t: t.metal == "steel"),
    ],
)
def test_conditions_mean_what_they_do_in_a_table(where, is_met):
    few = usual().shortlist(2, where=where).to_frame()
    assert len(few) == 2
    assert is_met(few).all()


@pytest.mark.parametrize(
    ("where", "said"),
    [
        ("metl=steel", "no column 'metl'; did you mean 'metal'"),
        ("metal!=stel", "metal is never 'stel'; did you mean 'steel'"),
        ("bolt!=5", "bolt is never '5'; expected one of 4, 6, 10"),
        ("metal<zinc", "have no order"),
        ("size<big", "size holds numbers"),
        ("size<1 and gap>0", "several conditions"),
        ("grade!=light, size<1", "several conditions"),
        ("size", "expected a column, one of"),
        ("__import__('os').getpid()>0", "there is no column"),
        ({"metal": "steel"}, "where must be conditions"),
    ],
)
def test_a_wrong_condition_is_explained(where, said):
    with pytest.raises(ValueError, match=re.escape(said)):
        usual().shortlist(2, where=where)


def test_the_message_gives_the_price_or_the_trouble():
    result = usual()
    few = result.shortlist(3, where="metal!=steel")
    assert few.success
    stated = re.search(r"short of the first choice by (.+)% of the front's span\.$", few.message)
    assert float(stated[1]) == pytest.approx(10, abs=2)
    assert "no worse" in result.shortlist(1, where="metal!=zinc").message

    nothing = result.shortlist(3, where="metal=lead")
    assert (nothing.X.shape, nothing.success) == ((0, 6), False)
    assert "Nothing is left where metal=lead" in nothing.message
    little = result.shortlist(3, where="gap>0.95")
    assert not little.success
    assert "Little was tried there" in little.message
    assert result.success


def test_conditions_add_up_and_reach_past_a_shortlist():
    few = usual().shortlist(2).shortlist(3, where="metal!=steel")
    both = pickle.loads(pickle.dumps(few)).shortlist(3, where="metal!=brass")
    assert set(both.columns()["metal"]) == {"zinc"}
    prices = few.fallbacks().set_index("where")["price"]
    assert prices["metal!=brass"] == pytest.approx(0.2, abs=0.06)


def test_each_loss_has_its_best_design_and_its_price():
    result = usual()
    table = result.fallbacks()
    assert list(table.columns) == [
        *("variable", "without", *SPACE, "cost", "life", "toxic", "grade", "price_"),
        *("price", "n_tried", "little_tried", "where"),
    ]
    prices = table.set_index(["variable", "without"])["price"].to_dict()
    assert prices["metal", "steel"] == pytest.approx(0.1, abs=0.03)
    assert prices["gap", "below 0.75"] == pytest.approx(0.45, abs=0.08)
    assert prices["metal", "zinc"] == prices["gap", "above 0.5"] == 0
    assert (table["price"] >= 0).all()
    for row in table[::6].itertuples():
        assert result.shortlist(1, where=row.where).F.tolist() == [[row.cost, row.life]]


def test_a_loss_with_nothing_left_has_no_price():
    table = run(SPACE | {"metal": Choice(["zinc", "lead"])}, max_evals=400).fallbacks()
    assert table.loc[table["price"].isna(), "where"].iloc[0] == "metal!=zinc"
    assert table.loc[table["price"].isna(), ["metal", "cost", "grade"]].isna().all(axis=None)


def test_the_counts_are_those_of_the_history():
    with_history = run(history=True)
    assert_array_equal(with_history.X, usual().X)
    exact = with_history.fallbacks().set_index("where")["n_tried"]
    history = with_history.history.to_frame()
    assert exact["metal!=steel"] == (history["metal"] != "steel").sum()
    assert exact["coat!=2"] == (history["coat"] != 2).sum()
    counted = usual().fallbacks().set_index("where")["n_tried"]
    is_discrete = exact.index.str.contains("!=")
    assert_array_equal(counted[is_discrete], exact[is_discrete])
    assert_allclose(counted, exact, rtol=0.03, atol=3)


def test_a_run_that_is_saved_and_pickled_as_it_goes_keeps_the_same_fallbacks(tmp_path):
    def failing(x):
        outputs = model(x)
        return outputs | {"cost": np.where(x["gap"] > 0.9, np.nan, outputs["cost"])}

    options = {"max_evals": 600, "pop_size": 20, "seed": 1, "lookahead": 5, "on_error": "skip"}
    options |= NAMES | {"cone": Cone.normalized([1, 1], 0.3)}
    results = []
    for is_broken in (False, True):
        optimizer = cdwu.Optimizer(SPACE, **options)
        step = 0
        while len(X := optimizer.ask()):
            optimizer.tell(failing(X))
            step += 1
            if is_broken and step % 2:
                optimizer.save(tmp_path / "run.npz")
            if is_broken and step % 6 == 1:
                optimizer = cdwu.Optimizer.load(tmp_path / "run.npz")
            if is_broken and step % 6 == 4:
                optimizer = pickle.loads(pickle.dumps(optimizer))
        results.append(optimizer.result())
    assert results[0].n_failed > 0
    assert_frame_equal(pickle.loads(pickle.dumps(results[1])).fallbacks(), results[0].fallbacks())
    assert_array_equal(pool_of(results[1]).table.X, pool_of(results[0]).table.X)


def test_a_result_does_not_change_as_its_run_goes_on():
    seen = []
    cdwu.minimize(DTLZ2(3), pop_size=10, max_evals=300, seed=1, callback=seen.append)
    early = next(result for result in seen if result.n_evals == 110)
    short = cdwu.minimize(DTLZ2(3), pop_size=10, max_evals=110, seed=1)
    assert_frame_equal(early.fallbacks(), short.fallbacks())


@pytest.mark.parametrize(
    ("method", "spends"),
    [("dwu", True), ("band", True), ("published", False), ("nsga2", False)],
)
def test_only_the_default_methods_spend_on_fallbacks(method, spends, monkeypatch):
    options = {"method": method, "pop_size": 20, "max_evals": 1000, "seed": 1}
    result = cdwu.minimize(DTLZ2(3), **options)
    monkeypatch.setattr(improving, "WITHOUT_CONSTRAINTS", improving.Effort(share=0))
    assert np.array_equal(cdwu.minimize(DTLZ2(3), **options).X, result.X) != spends
    assert len(result.shortlist(2, where="x2>0.9").X) == 2


def test_memory_stays_flat():
    sizes = [
        len(pickle.dumps(cdwu.minimize(DTLZ2(2), max_evals=budget, seed=1)))
        for budget in (20_000, 80_000)
    ]
    assert sizes[1] < 1.3 * sizes[0]


@pytest.mark.parametrize("n_obj", [1, 3])
def test_other_numbers_of_objectives(n_obj):
    def outcomes(X):
        shape = DTLZ2(3, 3)(X)[:, :n_obj] if n_obj > 1 else 1
        return shape + np.abs(X[:, 2:] - 0.5)

    result = cdwu.minimize(outcomes, [(0, 1)] * 3, max_evals=6000, seed=1)
    assert 0.75 <= result.shortlist(1, where="x3>=0.75").X[0, 2] < 0.85
    assert 0.2 < result.fallbacks().set_index("where")["price"]["x3>=0.75"] < 0.5


def test_a_surrogate_loses_no_evaluation():
    seen = []

    def recorded(X):
        seen.extend(X.tolist())
        return DTLZ2(2)(X)

    pytest.importorskip("scipy")
    result = cdwu.minimize(recorded, [(0, 1)] * 2, surrogate=True, max_evals=18, seed=1)
    assert sorted(pool_of(pickle.loads(pickle.dumps(result))).table.X.tolist()) == sorted(seen)


def test_a_result_without_a_store_picks_from_what_it_has():
    old = dataclasses.replace(usual(), _kept=None)
    assert set(old.shortlist(5, where="size<0.5").F[:, 0]) <= set(old.population.F[:, 0])
    assert old.fallbacks()["price"].min() == 0


def test_a_file_without_fallbacks_gets_them_from_what_it_holds():
    optimizer = cdwu.Optimizer(SPACE, history=True, pop_size=20, seed=1, **NAMES)
    for _ in range(5):
        optimizer.tell(model(optimizer.ask()))
    optimizer._engine.run.fallbacks = None
    opened = pickle.loads(pickle.dumps(optimizer))
    opened.tell(model(opened.ask()))
    result = dataclasses.replace(opened.result(), history=None)
    metals = opened.result().history.columns()["metal"]
    assert result.fallbacks()["n_tried"][0] == (metals != "steel").sum()
    assert len(result.shortlist(3, where="metal=zinc").X) == 3


def test_a_run_with_no_results_has_nothing_left():
    result = cdwu.Optimizer([(0, 1)]).result()
    assert "Nothing is left" in result.shortlist(2, where="x1<0.5").message
    assert result.fallbacks()["price"].isna().all()
    assert len(result.family) == 0


def test_families_keep_their_numbers_in_shortlists():
    def valleys(x):
        extra = np.where(x["way"] == "far", 0.2, 0)
        return np.column_stack([x["t"] + extra, 1 - x["t"] + extra])

    space = {"t": (0, 1), "way": Choice(["left", "right", "far"])}
    result = cdwu.minimize(valleys, space, pop_size=40, max_evals=1200, seed=1)
    labels = dict(zip(result.columns()["way"], result.family, strict=True))
    assert sorted(labels.values()) == [0, 1]
    labels["far"] = 2
    shortlists = [result.shortlist(1), result.shortlist(4).shortlist(2)]
    shortlists += [result.shortlist(3, where=f"way={way}") for way in labels]
    for few in shortlists:
        few = pickle.loads(pickle.dumps(few))
        assert few.family.tolist() == [labels[way] for way in few.columns()["way"]]
    assert set(shortlists[1].family) == {0, 1}
    options = result.compare(3)
    assert options.columns[-1] == "family"
    assert options["family"].tolist() == [labels[way] for way in options["way"]]


# Known results that a narrower space excludes

NARROWER = SPACE | {"metal": Choice(["brass", "zinc"]), "size": Real(0, 0.5)}


@cache
def known():
    return run(history=True, max_evals=200).history.to_frame()


def test_known_results_outside_the_space_are_left_out_and_counted(tmp_path):
    table = known()
    is_inside = table["metal"].isin(["brass", "zinc"]) & (table["size"] <= 0.5)
    options = {"x0": table, "f0": table, "history": True, "checkpoint": tmp_path / "run.npz"}
    run(NARROWER, max_evals=40, **options)
    resumed = run(NARROWER, max_evals=80, **options)
    loaded = cdwu.Optimizer.load(tmp_path / "run.npz")
    for result in (resumed, pickle.loads(pickle.dumps(loaded)).result()):
        assert f"{(~is_inside).sum()} known results in f0 are outside the space" in result.message
        history = result.history.to_frame()
        kept = history.loc[history["generation"] == -1, ["metal", "size", "cost"]]
        assert kept.to_numpy().tolist() == table.loc[is_inside, kept.columns].to_numpy().tolist()


def test_all_known_results_may_be_outside():
    result = cdwu.minimize(DTLZ2(2), x0=[2, 0], f0=[-9, -9], pop_size=4, max_evals=8, seed=1)
    assert "1 known result in f0 is outside" in result.message
    assert result.F.min() >= 0


@pytest.mark.parametrize(
    ("spoilt", "said"),
    [
        (lambda t: t.drop(columns="gap"), "lacks the variable 'gap'"),
        (lambda t: t.assign(gap=np.nan), "nan for 'gap' in row 0"),
        (lambda t: t.assign(gap=np.inf), "inf for 'gap' in row 0"),
        (lambda t: t.assign(gap="wide"), "expected a number"),
        (lambda t: t.assign(metal=None), "for 'metal' in row 0"),
        (lambda t: t.assign(metal="Brass "), "did you mean 'brass'"),
        (lambda t: np.zeros((len(t), 5)), "one column for each variable"),
        (lambda t: np.tile([2, 0, 0, 1, 4, 0], (len(t), 1)), "so have the positions"),
        (lambda t: t[:-1], "f0"),
    ],
)
def test_garbage_among_known_designs_is_refused(spoilt, said):
    with pytest.raises(ValueError, match=said):
        run(NARROWER, x0=spoilt(known()), f0=known())


def test_designs_to_evaluate_must_still_be_inside():
    with pytest.raises(ValueError, match="x0 has"):
        run(NARROWER, x0=known())
