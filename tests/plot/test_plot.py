import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import cdwu
from cdwu import plot

X = np.random.default_rng(1).random((50, 4))


def axes(**settings):
    return Figure().add_subplot(**settings)


def labelled(ax, label):
    return next(artist for artist in ax.get_children() if artist.get_label() == label)


@pytest.mark.parametrize(
    "cone",
    [cdwu.Cone([1, 2], 0.3, [-1, 0]), cdwu.Cone.normalized([1, 2], 0.3, [0, 1], [5, 0])],
)
def test_the_wedge_covers_exactly_the_rows_inside_the_cone(cone):
    F = X[:, :2] * [2, 3] - [1, 0] if cone.nadir is None else X[:, :2] * [5, 1]
    ax = plot.front(F, cone=cone, ax=axes())
    assert_array_equal(labelled(ax, "designs").get_offsets(), F)
    assert cone.contains(F).any()
    assert_array_equal(labelled(ax, "cone").get_path().contains_points(F), cone.contains(F))


@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_a_result_brings_its_cone(n_obj):
    problem, cone = cdwu.problems.DTLZ2(6, n_obj), cdwu.Cone.normalized([1] * n_obj, 0.4)
    result = cdwu.minimize(problem, cone=cone, max_evals=2000, seed=1)
    ax = axes(projection="3d" if n_obj == 3 else None)
    assert plot.front(result, true_front=problem.pareto_front(50), ax=ax) is ax
    legend = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert "cone" in legend
    assert "true front" in legend


def test_cap_coordinates():
    placed = plot.cap_coordinates([[0, 3, 4], [2, 2, 2], [0, 0, 0]])
    assert placed.sector.tolist() == [2, 0, 0]
    assert_allclose(placed.rho, [5, 12**0.5, 0])
    assert_allclose(placed.sigma, [np.arccos(0.8), np.arccos(3**-0.5), 0])
    assert_allclose(plot.cap_coordinates([[-5, 10], [5, 30], [0, 10]]).rho, [0, 2**0.5, 0.5])


def test_cap_puts_each_dot_in_its_sector_and_counts_them():
    ax = plot.cap(X, ax=axes())
    x, y = np.asarray(ax.collections[-1].get_offsets()).T
    assert_array_equal(np.arctan2(x, y) % (2 * np.pi) // (np.pi / 2), X.argmax(axis=1))
    assert_array_equal(np.argsort(np.hypot(x, y)), np.argsort(np.linalg.norm(X, axis=1)))
    assert ax.texts[2].get_text() == f"x3 ({(X.argmax(axis=1) == 2).sum()})"


def test_parallel_uses_a_data_frames_names_and_the_bounds():
    ax = plot.parallel(pd.DataFrame(X, columns=list("abcd")), bounds=[(0, 2)] * 4, ax=axes())
    assert [label.get_text() for label in ax.get_xticklabels()] == list("abcd")
    assert_allclose(np.array(ax.collections[-1].get_segments())[:, :, 1], X / 2)


def test_of_many_lines_a_sample_is_drawn_that_keeps_an_outlier():
    many = np.random.default_rng(2).normal(size=(10_000, 3))
    many[7777] = 50
    ax = plot.parallel(many, ax=axes())
    heights = np.array(ax.collections[-1].get_segments())[:, :, 1]
    assert (heights == 1).all(axis=1).sum() == 1
    assert ax.get_title("right") == "lines for 1,500 of 10,000"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("draw", [plot.front, plot.cap, plot.parallel])
@pytest.mark.parametrize("rows", [X[:0, :2], X[:1, :2], X[:, :1], np.ones((5, 4))])
def test_degenerate_data_can_be_drawn(draw, rows):
    ax = draw(rows, ax=axes())
    ax.figure.draw_without_rendering()
    assert np.isfinite(ax.axis()).all()


def test_with_no_axes_a_figure_is_made():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    assert plot.front(X[:, :3]).name == "3d"
    pyplot.close("all")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot.front(X[:, :3], ax=axes()), 'projection="3d"'),
        (lambda: plot.front(X, true_front=X[:, :2]), "true_front must have 4 columns"),
        (lambda: plot.parallel(X, names="abcd"), "one name for each column"),
        (lambda: plot.cap(X, bounds=[(0, 1)]), "bounds must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_cap_coordinates_pickle_under_their_public_name():
    stored = pickle.dumps(plot.cap_coordinates([[3, 4]]))
    assert b"cdwu.plot" in stored
    assert b"_tools" not in stored
    assert pickle.loads(stored).rho.tolist() == [5]
