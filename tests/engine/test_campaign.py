"""Ask for a few designs at a time, cancel and retract them, and tell what was really made."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import cdwu

SPACE = {
    "heat": cdwu.Real(40, 120, step=5),
    "time": (1, 9),
    "solvent": cdwu.Choice(["THF", "water"]),
    "stir": cdwu.Integer(1, 5, when={"solvent": "water"}),
}
KINDS = {"breeding": {"pop_size": 12}, "surrogate": {"surrogate": True}}
each_kind = pytest.mark.parametrize("kind", KINDS)


def campaign(kind="breeding", **changes):
    options = {"objectives": ["yield", "cost"], "maximize": ["yield"], "history": True, "seed": 1}
    return cdwu.Optimizer(SPACE, **options | KINDS[kind] | changes)


def filled_in(frame):
    gain = 90 * np.exp(-(((frame["heat"] - 85) / 40) ** 2)) * (1 - np.exp(-frame["time"] / 3))
    return frame.assign(**{"yield": gain, "cost": frame["time"] + (frame["solvent"] == "THF")})


def go_on(optimizer, n_rounds, n=None):
    for _ in range(n_rounds):
        optimizer.tell(filled_in(optimizer.ask(n).to_frame()))


def assert_true_to_the_model(result):
    frame = result.history.to_frame()
    assert_allclose(frame[["yield", "cost"]], filled_in(frame)[["yield", "cost"]])


@each_kind
def test_each_ask_gives_so_many_new_designs_within_the_budget(kind):
    optimizer = campaign(kind, max_evals=30)
    first, second = optimizer.ask(3), optimizer.ask(17)
    assert_array_equal(optimizer.ask(), np.vstack([first, second]))
    optimizer.tell(filled_in(second.to_frame()))
    third = optimizer.ask(99)
    assert (len(first), len(second), len(third), len(optimizer.ask(1))) == (3, 17, 10, 0)
    assert len(np.unique(np.vstack([first, second, third]), axis=0)) == 30
    go_on(optimizer, 1)
    assert optimizer.result().stopped_by == "max_evals"
    assert_true_to_the_model(optimizer.result())


def test_one_design_at_a_time_searches_as_whole_generations_do():
    problem = cdwu.problems.DTLZ2(5)
    cone = cdwu.Cone.normalized([1, 1], 0.3)
    optimizer = cdwu.Optimizer(problem.bounds, cone=cone, pop_size=20, max_evals=1500, seed=1)
    waiting = optimizer.ask(3)
    while len(waiting := np.vstack([waiting, optimizer.ask(1)])):
        optimizer.tell(problem(waiting[:1]), X=waiting[:1])
        waiting = waiting[1:]
    result = optimizer.result()
    assert result.in_cone.all()
    assert np.linalg.norm(result.F, axis=1).mean() < 1.02


def test_the_surrogate_allows_for_the_designs_that_wait():
    problem = cdwu.problems.DTLZ2(2)
    optimizer = cdwu.Optimizer(problem.bounds, surrogate=True, seed=1)
    optimizer.tell(problem(optimizer.ask(16)))
    optimizer.tell(problem(optimizer.ask(8)))
    X = np.vstack([optimizer.ask(8), optimizer.ask(8)])
    assert np.sort(np.linalg.norm(X[:8, None] - X[8:], axis=2).min(axis=1))[2] > 0.01


def test_the_first_sample_leaves_room_for_the_fit():
    assert len(campaign("surrogate", max_evals=12).ask()) == 6
    assert len(campaign("surrogate", max_evals=24).ask()) == 16


def test_a_sheet_may_come_back_reordered_rounded_and_in_parts():
    optimizer = campaign()
    X = optimizer.ask()
    assert_frame_equal(
        X[2:5].to_frame(), X.to_frame()[2:5].reset_index(drop=True), check_dtype=False
    )
    sheet = filled_in(X.to_frame()).round({"time": 3}).sort_values("yield")
    sheet = sheet.rename(columns=str.title).assign(Notes="clear")
    optimizer.tell(sheet.assign(Yield=sheet["Yield"][:5], Cost=sheet["Cost"][:5]))
    assert (optimizer.n_evals, len(optimizer.ask())) == (5, 7)
    with pytest.warns(UserWarning, match="Passed over 5 rows"):
        optimizer.tell(sheet)
    assert optimizer.n_evals == 12
    assert_array_equal(optimizer.result().history.X, X)
    assert_true_to_the_model(optimizer.result())


def test_a_coarsely_rounded_design_counts_as_it_was_made():
    optimizer = campaign()
    sheet = filled_in(optimizer.ask().to_frame().round(1))
    optimizer.tell(sheet)
    # Within a thousandth of the range, it is the design that was asked for.
    assert_allclose(optimizer.result().history.to_frame()["time"], sheet["time"], atol=0.008)
    assert len(np.setdiff1d(optimizer.ask()["time"].round(1), sheet["time"])) > 0


def test_reordered_results_that_cannot_be_matched_are_refused():
    optimizer = campaign()
    sheet = filled_in(optimizer.ask().to_frame())
    with pytest.raises(ValueError, match=r"not in the order of the designs.* add 'time'"):
        optimizer.tell(sheet[::-1].drop(columns="time"))
    optimizer.tell(sheet.drop(columns="time"))
    assert_true_to_the_model(optimizer.result())


def test_a_cancelled_design_costs_nothing_and_does_not_come_back():
    optimizer = cdwu.Optimizer({"n": cdwu.Integer(1, 6)}, pop_size=4, seed=1)
    X = optimizer.ask()
    optimizer.cancel(X[:2])
    with pytest.raises(ValueError, match="does not wait"):
        optimizer.cancel(X[1:3])
    assert_array_equal(optimizer.ask(), X[2:])
    asked = []
    while len(waiting := optimizer.ask()):
        asked += waiting["n"].tolist()
        optimizer.tell(np.column_stack([waiting["n"], -waiting["n"]]))
    result = optimizer.result()
    assert sorted([*asked, *X[:2]["n"]]) == [1, 2, 3, 4, 5, 6]
    assert (result.n_evals, result.n_failed, result.stopped_by) == (4, 0, "exhausted")


@pytest.mark.parametrize("n_later", [0, 3])
@pytest.mark.parametrize(
    "options",
    [{}, {"history": False}, {"noisy": True}, {"surrogate": True}, {"method": "band"}],
    ids=str,
)
def test_a_retracted_result_leaves_no_trace(options, n_later):
    optimizer = campaign(cone=cdwu.Cone.normalized([1, 1], 0.5), max_evals=400, **options)
    sheet = filled_in(optimizer.ask().to_frame())
    mistyped = sheet.copy()
    mistyped.loc[0, ["yield", "cost"]] = [680, 0]
    optimizer.tell(mistyped)
    go_on(optimizer, n_later)
    n_evals = optimizer.n_evals
    optimizer.retract(sheet[:1])
    assert optimizer.n_evals < n_evals
    assert_array_equal(optimizer.ask()["time"], sheet["time"][:1])
    assert optimizer.result().F[:, 0].max() < 90
    optimizer.tell(sheet[:1])
    go_on(optimizer, 1)
    result = optimizer.result()
    assert result.population.F[:, 0].max() < 90
    assert result.fallbacks()["yield"].max() < 90
    assert result.cone.ideal is None or result.cone.ideal[0] < 100
    if result.history is not None:
        assert len(result.history) == result.n_evals
        assert_true_to_the_model(result)


def test_retracting_brings_back_what_the_wrong_result_had_beaten_and_replaces_the_cone():
    optimizer = campaign("surrogate", cone=cdwu.Cone.normalized([1, 1], 0.6), max_evals=40)
    wrong = pd.DataFrame([{"heat": 80, "time": 2.0, "solvent": "THF", "yield": 680, "cost": 0}])
    optimizer.tell(wrong)
    go_on(optimizer, 4)
    assert optimizer.result().F.tolist() == [[680, 0]]
    optimizer.retract(wrong)
    result = optimizer.result()
    assert len(result.X) > 3
    assert result.cone.ideal[0] < 100
    with pytest.raises(ValueError, match="no result has been told"):
        optimizer.retract(wrong)


def test_an_exact_design_that_is_told_again_is_warned_of():
    optimizer = campaign()
    sheet = filled_in(optimizer.ask().to_frame())
    optimizer.tell(sheet)
    with pytest.warns(UserWarning, match="Told again: 1 design.*retract it first"):
        optimizer.tell(sheet[:1].assign(cost=0.5))


@each_kind
def test_what_was_really_made_is_taken_and_never_proposed(kind):
    optimizer = campaign(kind)
    made = pd.DataFrame({"heat": [72, 125], "time": [1.5, 1.5], "solvent": "THF", "cost": 0})
    with pytest.warns(UserWarning, match="Out of bounds.*1 design.*125"):
        optimizer.tell(made.assign(**{"yield": [95, 99]}))
    go_on(optimizer, 4)
    result = optimizer.result()
    assert result.to_frame()["heat"].tolist() == [72]
    history = result.history.to_frame()
    assert sorted(history["heat"][history["heat"] % 5 != 0]) == [72]
    assert history["yield"][history["heat"] > 120].tolist() == [99]
    with pytest.raises(ValueError, match="'DMF'"):
        optimizer.tell(made.assign(solvent="DMF", **{"yield": 1}))


def test_designs_out_of_bounds_and_rows_that_lack_a_result_inform_the_fit():
    """The rows that may be the answer are all far from the best place, at 0.93."""
    x = np.array([0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.6, 0.8, 0.9, 0.97, 1.05, 1.1, 1.2])
    sheet = pd.DataFrame({"x": x, "f": np.minimum(abs(x - 0.93), 0.4 + x / 10), "g": -1.0})
    sheet.loc[sheet["x"].between(0.5, 1), "g"] = np.nan
    options = {"objectives": ["f"], "constraints": ["g"], "surrogate": True, "history": True}
    optimizer = cdwu.Optimizer({"x": (0, 1)}, max_evals=20, seed=1, **options)
    with pytest.warns(UserWarning, match="Out of bounds"):
        optimizer.tell(sheet)
    result = optimizer.result()
    assert (result.X.tolist(), result.n_failed) == ([[0.05]], 0)
    assert "leaves out 4 results that lacked a measurement" in result.message
    assert_allclose(result.history.to_frame().sort_values("x")["f"], sheet["f"])
    assert abs(optimizer.ask(3)["x"] - 0.93).min() < 0.03


@pytest.mark.parametrize("options", [{}, {"noisy": True}, {"surrogate": True}], ids=str)
def test_a_saved_campaign_goes_on_alike(options, tmp_path):
    def play(pause):
        optimizer = campaign(**options)
        waiting = optimizer.ask(4).to_frame()
        for week in range(5):
            optimizer = pause(optimizer)
            optimizer.tell(filled_in(optimizer.ask(7).to_frame()))
            optimizer = pause(optimizer)
            if week == 1:
                optimizer.cancel(waiting[:2])
        return optimizer.result().history.to_frame()

    def reloaded(optimizer):
        optimizer.save(tmp_path / "run.npz")
        return pickle.loads(pickle.dumps(cdwu.Optimizer.load(tmp_path / "run.npz")))

    assert_frame_equal(play(reloaded), play(lambda optimizer: optimizer), check_exact=True)


def test_minimize_finishes_a_campaign(tmp_path):
    optimizer = campaign()
    optimizer.ask(5)
    go_on(optimizer, 3, 4)
    optimizer.save(tmp_path / "run.npz")

    def model(x):
        return filled_in(pd.DataFrame(x))[["yield", "cost"]]

    options = {"objectives": ["yield", "cost"], "maximize": ["yield"], "history": True}
    result = cdwu.minimize(
        model, SPACE, pop_size=12, max_evals=60, checkpoint=tmp_path / "run.npz", **options
    )
    assert len(result.history) == 60
    assert_true_to_the_model(result)
