"""Pictures of orders, subsets and mixtures."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import cdwu
from cdwu import plot
from cdwu._tools.cli.run_tables import write_run
from cdwu._tools.pictures.plans import plan_scale
from cdwu._tools.pictures.strips import describe_plan


def axes():
    return Figure().add_subplot()


def described(variable, held):
    held = np.array(held, float)
    return describe_plan(plan_scale("p", variable, np.arange(held.shape[1])), held)


@pytest.fixture(scope="module")
def result():
    def model(x):
        worth = x["sites"] @ np.arange(8) + x["route"][:, 1] + x["mix"][:, 0] + x["pace"]
        return np.column_stack([worth, -worth])

    space = {
        "sites": cdwu.Subset(8, size=3),
        "pace": (0, 1),
        "route": cdwu.Permutation(7, cyclic=True),
        "mix": cdwu.Mixture(["$a", "_b"]),
    }
    return cdwu.minimize(model, space, max_evals=100, pop_size=20, seed=1)


def test_a_grid_starts_with_what_is_shared():
    picture = described(cdwu.Subset(list("wxyz")), [[1, 0, 1, 0], [0, 0, 1, 1], [np.nan] * 4])
    assert picture.columns == ["y", "w", "z"]
    assert_allclose([block[:2] for block in picture.rows[1]], [(0, 1 / 3), (2 / 3, 1 / 3)])
    assert picture.rows[2] is None


def test_an_item_keeps_its_colour_wherever_it_stands():
    first, second = described(cdwu.Permutation(list("xyz")), [[0, 1, 2], [1, 2, 0]]).rows
    assert [block.label for block in second] == ["y", "z", "x"]
    assert {block[2:] for block in first} == {block[2:] for block in second}
    assert len({block.color for block in first}) == 3


def test_a_mixture_fills_its_strip():
    picture = described(cdwu.Mixture(list("xyz"), total=10), [[2, 8, 0], [5, 5, 0]])
    assert [label for label, _ in picture.key] == ["y", "x"]
    assert_allclose([block[:2] for block in picture.rows[0]], [(0, 0.8), (0.8, 0.2)])


def test_the_drawn_grid_has_each_designs_members(result):
    few = result.shortlist(3)
    ax = plot.plan(few, ids=list("ABC"), ax=axes())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["A", "B", "C"]
    members = [int(label.get_text()) for label in ax.get_xticklabels()]
    blocks = ax.collections[0].get_paths()
    drawn = [
        [any(block.contains_point((x, y)) for block in blocks) for x in ax.get_xticks()]
        for y in range(3)
    ]
    assert_array_equal(drawn, few.X[:, members])


def test_a_plan_that_is_not_there_is_refused(result):
    with pytest.raises(ValueError, match=r"that of a plan \(sites, route, mix\), got 'pace'"):
        plot.plan(result, "pace", ax=axes())
    with pytest.raises(ValueError, match="plan needs a Result with"):
        plot.plan(result.X, ax=axes())


def test_parallel_axes_show_likeness_in_place_of_positions(result):
    ax = plot.parallel(result, ax=axes())
    names = [" ".join(label.get_text().split()) for label in ax.get_xticklabels()]
    assert len(names) == 9
    heights = np.array(ax.collections[-1].get_segments())[:, :, 1]
    shared = result.X[:, :8] @ result.X[0, :8]
    assert_allclose(heights[:, names.index("sites: % like row 0")], shared / 3, atol=1e-12)
    assert plot.cap_coordinates(result).sector.max() < 9
    every_column = plot.parallel(result, names=list(map(str, range(18))), ax=axes())
    assert len(every_column.get_xticklabels()) == 18


@pytest.mark.parametrize(
    ("kind", "text"), [("all", "legs in use"), ("plan", "legs in use"), ("parallel", "like")]
)
def test_the_command_draws_a_tables_plans(cli, result, tmp_path, kind, text):
    write_run(result.shortlist(3), "t.csv", None)
    assert cli(f"plot t.csv --kind {kind} --out p.svg").status == 0
    assert text in (tmp_path / "p.svg").read_text(encoding="utf-8")
