"""The descriptions of pictures, with no back end."""

import numpy as np
import pytest
from support import python

from cdwu import Cone
from cdwu._tools.pictures.cone import wedge
from cdwu._tools.pictures.parallel import ParallelStyle, describe_parallel
from cdwu._tools.pictures.scales import Scale
from cdwu._tools.pictures.trade_off import ObjectiveData, TradeOffStyle, describe_trade_off
from cdwu._tools.pictures.view import View, view_of_designs, view_of_front

UNIT_SQUARE = View(np.zeros(2), np.ones(2))
TINTED = TradeOffStyle(most_dots=None, projected_cone="tint", wedge_covers="rows", n_rim_points=9)
SHORT = ParallelStyle(
    most_lines=50, sample="diverse", most_categories=3, many_categories="some", labels="short"
)


def is_in_wedge(outline, points):
    """For a wedge that is narrower than a half plane."""
    edges = np.column_stack([outline.rim[0] - outline.apex, outline.rim[-1] - outline.apex])
    return (np.linalg.solve(edges, (points - outline.apex).T) >= 0).all(axis=0)


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("cdwu._tools.pictures.parallel", {"matplotlib", "jinja2"}),
        ("cdwu._tools.plot.figures", {"cdwu._tools.report"}),
        ("cdwu._tools.report", {"cdwu._tools.plot", "matplotlib"}),
    ],
)
def test_the_back_ends_share_only_the_descriptions(module, unwanted, tmp_path):
    if ".plot" in module:
        pytest.importorskip("matplotlib")
    loaded = set(python(f"import sys, {module}; print(*sys.modules)", tmp_path).stdout.split())
    assert module in loaded
    assert not loaded & unwanted


@pytest.mark.parametrize(
    "cone",
    [
        Cone([1, 2], 0.3),
        Cone.normalized([1, 2], 0.3, ideal=[0, 0], nadir=[0.2, 1]),
        Cone.normalized([2, 1], 0.3, ideal=[1, 0], nadir=[0, 0.5]),
    ],
)
def test_a_wedge_holds_the_points_of_its_cone_and_no_others(cone):
    points = np.random.default_rng(0).random((500, 2))
    for covered in (UNIT_SQUARE, points):
        outline = wedge(cone, [0, 1], covered, 13)
        assert (is_in_wedge(outline, points) == cone.contains(points)).all()
        assert UNIT_SQUARE.count_outside(outline.rim) == 13


def test_a_shadow_holds_the_whole_cone_unless_it_is_the_whole_plane():
    cone = Cone([1, 2, 3], 0.3)
    points = np.random.default_rng(0).random((2000, 3))
    shadow = wedge(cone, [0, 2], UNIT_SQUARE, 13)
    assert is_in_wedge(shadow, points[cone.contains(points)][:, [0, 2]]).all()
    assert wedge(Cone([0.1, 0.1, 1], 0.3), [0, 1], UNIT_SQUARE, 13) is None


def test_a_view_of_designs_takes_in_a_limit_only_if_it_is_near():
    scales = [Scale("near", 0, 1, limit=1.5), Scale("far", 0, 1, limit=50)]
    view = view_of_designs(scales, np.array([[0.0, 1.0], [1.0, 0.0]]))
    assert view.high[0] > 1.5
    assert view.high[1] < 1.5


def test_a_view_of_the_front_leaves_out_far_rows_but_no_picks():
    along = np.linspace(0, 1, 200)
    rows = np.vstack([np.column_stack([along, 1 - along]), [1e6, 1e6]])
    scales = [Scale("f1", 0, 1e6), Scale("f2", 0, 1e6)]
    assert view_of_front(scales, rows, picks=None, true_front=None).count_outside(rows) == 1
    assert view_of_front(scales, rows, picks=rows[-1:], true_front=None).count_outside(rows) == 0


def test_a_panel_shows_a_larger_cone_as_its_style_says():
    scales = [Scale("a", 0, 1, maximized=True, limit=0.5), Scale("b", 0, 1), Scale("c", 0, 1)]
    designs = np.array([[1.0, 1.0, 1.0], [1.0, 0.0, 0.0]])
    data = ObjectiveData(scales, designs, {}, Cone([1, 1, 1], 0.2), is_labelled=False)
    tinted = describe_trade_off(data, [0, 2], None, TINTED)
    assert tinted.cone is None
    assert tinted.designs.tolist() == [[1, 1]]
    assert tinted.designs_outside_cone.tolist() == [[1, 0]]
    assert tinted.limits[0].shaded_to < 0.5
    assert tinted.limits[1] is None
    shadowed = describe_trade_off(data, [0, 2], None, TINTED._replace(projected_cone="shadow"))
    assert shadowed.cone.rim.shape == (9, 2)
    assert len(shadowed.designs) == 2


def test_parallel_axes_are_labelled_as_their_style_says():
    scales = [Scale("rate", 1e-3, 1, log=True), Scale("kind", 0, 4, categories=list("abcde"))]
    rate, kind = describe_parallel(scales, {}, SHORT).axes
    assert [tick.text for tick in rate.ends + rate.decades] == ["0.001", "1", "0.01", "0.1"]
    assert kind.categories == [(0, "a"), (0.5, "c"), (1, "e")]
    _, kind = describe_parallel(scales, {}, SHORT._replace(many_categories="ends")).axes
    assert kind.categories == []
    assert kind.ends == [(0, "a"), (1, "e")]


def test_a_diverse_sample_of_lines_keeps_an_outlier():
    heights = np.random.default_rng(0).random((5000, 2)) / 10
    heights[1234] = 1
    lines = describe_parallel([Scale("x", 0, 1)] * 2, {"all": heights}, SHORT).lines["all"]
    assert lines.heights.shape == (50, 2)
    assert lines.n_designs == 5000
    assert lines.heights.max() == 1
