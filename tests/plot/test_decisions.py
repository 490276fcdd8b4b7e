"""What a picture needs for a decision: labelled picks, senses, limits and targets."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose

import cdwu
from cdwu import plot

F = np.random.default_rng(1).random((30, 3))
IDS = [f"d{i}" for i in range(30)]


def axes():
    return Figure((6, 6)).add_subplot()


def labels(ax):
    return {text.get_text(): text for text in ax.texts if text.get_text() in IDS}


@pytest.mark.parametrize("draw", [plot.front, plot.parallel, plot.cap])
def test_crowded_labels_are_all_shown_and_none_overlap(draw):
    crowd = np.vstack([0.5 + 0.05 * F[:28, :2], [[0, 1], [1, 0]]])
    ax = draw(crowd, ids=IDS, ax=axes())
    ax.figure.draw_without_rendering()
    assert [text.get_visible() for text in labels(ax).values()] == [True] * 30
    boxes = [Text.get_window_extent(text) for text in labels(ax).values()]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_pairs_share_colours_and_show_senses_limits_and_the_target():
    figure = plot.pairs(
        F[:4],
        names=["cost", "mass", "life"],
        maximize=[False, False, True],
        limits={"life": 0.1},
        cone=cdwu.Cone.toward([0.2, 0.3, 0.8], 0.5),
        ids=IDS[:4],
        figure=Figure(layout="constrained"),
    )
    cost_life, mass_life, cost_mass, _ = figure.axes
    assert (cost_life.get_xlabel(), cost_life.get_ylabel()) == (
        "cost (minimised)",
        "life (maximised)",
    )
    colors = [[text.get_color() for text in labels(ax).values()] for ax in figure.axes[:3]]
    assert colors[0] == colors[1] == colors[2]
    assert len(set(colors[0])) == 4
    assert_allclose([text.xy for text in labels(mass_life).values()], F[:4, 1:])
    lines = {line.get_label(): line for line in mass_life.lines}
    assert lines["limit"].get_ydata() == [0.1, 0.1]
    assert lines["target"].get_xydata().tolist() == [[0.3, 0.8]]
    assert "limit" not in [line.get_label() for line in cost_mass.lines]


def test_a_result_brings_its_names_bounds_kinds_and_senses():
    space = {
        "height": (0, 10),
        "rate": cdwu.Real(1e-4, 1, log=True),
        "bolt": cdwu.Ordinal([6, 8, 16]),
        "alloy": cdwu.Choice(["steel", "brass"]),
    }
    result = cdwu.minimize(
        lambda x: {"mass": x["height"], "life": x["height"] + x["rate"]},
        space,
        objectives=["mass", "life"],
        maximize=["life"],
        limits={"mass": 9},
        pop_size=10,
        max_evals=100,
        seed=1,
    )
    height, rate, bolt, alloy = result.X.T
    heights = np.column_stack(
        [height / 10, 1 + np.log10(rate) / 4, (bolt > 6) / 2 + (bolt > 8) / 2, alloy]
    )
    ax = plot.parallel(result, ax=axes())
    assert_allclose(np.array(ax.collections[-1].get_segments())[:, :, 1], heights)
    assert [name.get_text() for name in ax.get_xticklabels()] == [
        "height",
        "rate (log)",
        "bolt",
        "alloy",
    ]
    assert {"0", "10", "0.01", "8", "brass"} <= {text.get_text() for text in ax.texts}
    assert_allclose(plot.cap_coordinates(result).rho, np.linalg.norm(heights, axis=1))
    ax = plot.front(result, ax=axes())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mass (minimised)", "life (maximised)")
    assert ax.lines[0].get_xdata() == [9, 9]


def test_far_rows_do_not_squeeze_the_picks_and_are_counted():
    ax = plot.front(F[:4, :2], others=[*F[4:, :2], [900, 900]], ids=IDS[:4], ax=axes())
    assert max(ax.axis()) < 2
    assert ax.get_legend().get_title().get_text() == "1 far row lies out of view"


def test_long_ids_go_into_a_key():
    ids = ["_" + "a" * 30, "$b$" * 10]
    figure = plot.pairs(F[:2], ids=ids, figure=Figure(layout="constrained"))
    texts = [text.get_text().replace("\\", "").strip() for text in figure.legends[0].get_texts()]
    assert texts == [f"1: {ids[0]}", f"2: {ids[1]}"]


def test_the_command_draws_pairs_with_ids_and_every_kind_of_scale(cli, refused, tmp_path):
    rows = ["oak-1,1e-6,oak,,1,5,9", "ash-2,0.1,ash,0.5,2,4,9", "elm-3,1e-3,elm,0.7,3,3,8"]
    text = "\n".join(["id,rate,wood,gap,cost,mass,life", *rows])
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    goals = "--minimize cost,mass --maximize life --limits cost=4 --target 2,4,9 --angle 1"
    cli(f"select t.csv {goals} --variables 2-4 --log rate --plot t.svg")
    drawn = (tmp_path / "t.svg").read_text(encoding="utf-8")
    for words in ("life (maximised)", "rate (log)", "0.0001", "ash", "(empty)", "limit", "target"):
        assert f"<!-- {words} -->" in drawn
    # In three pairs, parallel coordinates and CAP-vis.
    assert drawn.count("<!-- ash-2 -->") == 5
    assert "needs three objectives" in refused("plot t.csv --minimize cost --kind 3d")


@pytest.fixture(scope="module")
def constrained():
    return cdwu.minimize(
        lambda x: {"mass": x["a"] + x["b"], "life": x["a"], "gap": 0.3 - x["a"]},
        {"a": (0, 1), "b": (0, 1)},
        objectives=["mass", "life"],
        maximize=["life"],
        constraints=["gap"],
        history=True,
        pop_size=20,
        max_evals=600,
        seed=1,
    )


def test_the_history_is_drawn_behind_the_answer(constrained):
    ax, history = plot.front(constrained, history=True, ax=axes()), constrained.history
    drawn = {each.get_label(): each.get_offsets() for each in ax.collections}
    assert_allclose(drawn["others"], history.F[history.violation == 0])
    assert_allclose(drawn["infeasible"], history.F[history.violation > 0])
    assert_allclose(drawn["designs"], constrained.F)
    with pytest.raises(ValueError, match="history needs a Result"):
        plot.front(F, history=True)


def test_parallel_axes_can_include_the_objectives(constrained):
    ax = plot.parallel(constrained, objectives=True, ax=axes())
    names = [name.get_text() for name in ax.get_xticklabels()]
    assert [name.split() for name in names[1:]] == [
        ["b"],
        ["mass", "(minimised)"],
        ["life", "(maximised)"],
    ]
    heights = np.array(ax.collections[-1].get_segments())[:, 2:, 1]
    assert_allclose(heights, (constrained.F - constrained.F.min(0)) / np.ptp(constrained.F, axis=0))
    assert len(plot.parallel(F, objectives=F[:, :2], ax=axes()).get_xticks()) == 5
    with pytest.raises(ValueError, match="one row for each design"):
        plot.parallel(F, objectives=F[:3])


def test_an_idle_variable_sits_below_its_scale():
    space = {"fan": cdwu.Choice([False, True]), "blades": cdwu.Integer(3, 9, when={"fan": True})}
    result = cdwu.minimize(
        lambda x: np.column_stack([x["fan"] * x["blades"], x["fan"] * -x["blades"]]), space, seed=1
    )
    ax = plot.parallel(result, ax=axes())
    heights = np.array(ax.collections[-1].get_segments())[:, :, 1]
    assert (heights[:, 1] < 0).tolist() == (result.X[:, 0] == 0).tolist()
    assert "(idle)" in [text.get_text() for text in ax.texts]
    assert np.isfinite(plot.cap_coordinates(result).rho).all()


def test_convergence_shows_the_gap_and_the_shares_that_changed(constrained):
    ax, columns = plot.convergence(constrained, ax=axes()), constrained.convergence.columns()
    ax.figure.draw_without_rendering()
    assert_allclose(ax.lines[0].get_xydata().T, [columns["n_evals"], 100 * columns["gap"]])
    shares = {line.get_label(): line.get_ydata() for line in ax.figure.axes[1].lines}
    assert shares["uniformity"][-1] == 100
    assert_allclose(shares["feasible"], 100 * columns["feasible"])
    assert "in the cone" not in shares
