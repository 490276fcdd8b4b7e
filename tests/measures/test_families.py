"""Families are the groups of designs that lie far from each other."""

import itertools

import numpy as np
import pytest
from code_paths import on_every_path
from numpy.testing import assert_array_equal

import cdwu
from cdwu._search.measures.dispersion import choice_points
from cdwu._search.measures.families import families_of


def valleys(levels, sizes, seed=0):
    """Noisy lines along the first of five variables, their objectives, and each row's line."""
    rng = np.random.default_rng(seed)
    lines = np.repeat(np.arange(len(sizes)), sizes)
    X = np.array(levels)[lines, None] + rng.normal(0, 0.01, (len(lines), 5))
    X[:, 0] = rng.random(len(lines))
    return X, front(X[:, 0]), lines


def front(position):
    return np.column_stack([position, 1 - position])


def with_one_objective(points):
    return families_of(points, None, 1, F=np.zeros((len(points), 1))).tolist()


def count(points, F, divisor=None):
    return families_of(points, divisor, 1, F=F).max() + 1


@pytest.mark.parametrize("sizes", [(99, 1), (98, 2), (97, 3), (90, 10), (50, 50), (6, 4)])
def test_two_valleys_of_any_sizes(sizes):
    X, F, lines = valleys([0.25, 0.75], sizes)
    assert_array_equal(families_of(X, None, 1, F=F), lines)


def test_unequal_gaps_are_all_found():
    X, F, lines = valleys([0.1, 0.25, 0.75], [45, 35, 20])
    assert_array_equal(families_of(X, None, 1, F=F), lines)


def test_the_largest_is_first_and_ties_go_by_the_first_row():
    X = np.array([0.9, 0.1, 0.5, 0.51, 0.11, 0.91, 0.52])[:, None]
    assert with_one_objective(X) == [1, 2, 0, 0, 2, 1, 0]


def test_copies_count_for_size_alone():
    X = np.array([0.1, 0.11, 0.12, *[0.9] * 4, 0.91])[:, None]
    assert with_one_objective(X) == [1, 1, 1, 0, 0, 0, 0, 0]
    assert with_one_objective(np.repeat(np.linspace(0, 1, 8), 5)[:, None]) == [0] * 40


@pytest.mark.parametrize("X", [np.empty((0, 2)), np.ones((1, 2)), np.eye(2), np.ones((1500, 2))])
def test_the_smallest_answers_are_one_family(X):
    families = families_of(X, None, 1, F=X)
    assert families.dtype == np.intp
    assert families.tolist() == [0] * len(X)


def test_27_families_of_a_few_designs():
    corners = np.array(list(itertools.product([1, 3, 5], repeat=3)))
    position = np.tile([0, 0.5, 1], 27)
    X = np.repeat(corners, 3, axis=0) + position[:, None] / 2
    families = families_of(X, np.full(3, 6.0), 1, F=front(position))
    assert_array_equal(families, np.arange(81) // 3)


@pytest.mark.parametrize("n_var", [1, 2, 5, 30])
def test_a_cloud_is_one_family(n_var):
    X = np.random.default_rng(n_var).random((100, n_var))
    assert count(X, front(X[:, 0])) == 1


def test_a_straggler_is_no_family():
    X, F, _ = valleys([0.5], [200])
    X[0, 1] += 0.17
    assert count(X, F) == 1


def test_scatter_at_one_end_of_the_front_is_no_family():
    X, _, _ = valleys([0.5], [100])
    X[:8, 1:] = list(itertools.product([0, 1], repeat=4))[::2]
    X[:8, 0] = np.linspace(0.1, 0.9, 8)
    assert count(X, front(X[:, 0])) == 9
    X[:8, 0] = 0
    assert count(X, front(X[:, 0])) == 1
    # One design there may be all that was found of another family.
    assert count(X[7:], front(X[7:, 0])) == 2


def test_gaps_that_are_slight_beside_the_bounds_or_the_answer_are_none():
    clumps = np.array([0, 1, 2, 100, 101, 102])[:, None]
    assert with_one_objective(clumps * 1e-5) == [0] * 6
    assert with_one_objective(clumps * 3e-4) == [0, 0, 0, 1, 1, 1]
    assert with_one_objective(np.vstack([clumps * 3e-4, [1]])) == [0] * 6 + [1]


def test_the_objectives_tell_a_hole_from_a_gap():
    position = np.append(np.linspace(0, 0.2, 30), np.linspace(0.7, 1, 30))
    X = np.column_stack([position, np.sin(3 * position) / 2])
    assert count(X, front(position) * [1e6, -1]) == 1
    assert count(X, front(np.tile(np.linspace(0, 1, 30), 2))) == 2
    # One objective, or a failed row, shows no trade-off.
    assert count(X, position[:, None]) == 2
    assert count(X, front(np.append(position[1:], np.nan))) == 2


@pytest.mark.parametrize("n_values", [2, 4, 100])
@pytest.mark.parametrize("first_share", [0.5, 0.9])
def test_each_value_of_a_choice_may_have_its_stretch_of_the_front(n_values, first_share):
    position = np.linspace(0, 1, 60)
    values = (position > first_share).astype(int)
    choice, divisor = choice_points(values, n_values)
    points = np.column_stack([choice, *[position] * 5])
    families = families_of(points, np.append(divisor, np.ones(5)), 1, F=front(position))
    assert_array_equal(families, values)


def test_an_infinite_divisor_hides_an_axis():
    X, F, _ = valleys([0.25, 0.75], [50, 50])
    assert count(X, F, np.array([1, *[np.inf] * 4])) == 1


def test_switches_and_steps_along_one_front_are_one_family():
    switches = np.tri(20)
    assert count(switches, front(switches.mean(axis=1))) == 1
    position = np.arange(120) / 120
    steps_and_trim = np.column_stack([np.arange(120) // 24 / 4, np.arange(120) % 24 / 24])
    assert count(steps_and_trim, front(position)) == 1


def test_a_large_answer_keeps_its_lone_design_on_every_path():
    X, F, lines = valleys([0.1, 0.5, 0.9], [1200, 299, 1])
    assert_array_equal(on_every_path(lambda threads: families_of(X, None, threads, F=F)), lines)


def nine_segments(X):
    """SYM-PART."""
    x, y = (X - 10 * np.clip(np.round(X / 10), -1, 1)).T
    return np.column_stack([(x + 1) ** 2 + y**2, (x - 1) ** 2 + y**2])


@pytest.mark.parametrize("method", ["dwu", "band"])
def test_the_answers_of_runs(method):
    options = {"method": method, "max_evals": 10_000, "seed": 1}
    result = cdwu.minimize(nine_segments, [(-20, 20)] * 2, **options)
    assert count(result.X, result.F, np.full(2, 40.0)) == 9
    result = cdwu.minimize(cdwu.problems.DTLZ2(12, 3), **options)
    assert count(result.X, result.F) == 1
