"""`select` picks good and different rows of a table, and a shortlist does so of an answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cdwu
from cdwu._search.methods import Metric, Request
from cdwu._search.methods.select import shortlist_of
from cdwu._search.record.evaluations import Evaluations

rng = np.random.default_rng(1)
X = rng.random((300, 3))
F = cdwu.problems.DTLZ2(3)(X)
CONE = cdwu.Cone([1, 1], 0.3)
methods = pytest.mark.parametrize("method", [cdwu.DWU(), cdwu.DWU.published(), cdwu.NSGA2()])
own_methods = pytest.mark.parametrize("method", ["dwu", "band"])


def test_different_designs_with_equal_objectives_are_both_kept():
    picks = cdwu.select([[0], [1], [0.5]], [[1, 1], [1, 1], [2, 2]], 2)
    assert sorted(picks) == [0, 1]


def test_no_variable_swamps_the_others():
    stretched = np.column_stack([X[:, 0], X[:, 1] * 1e6, np.full(300, 7.0)])
    assert_array_equal(cdwu.select(stretched, F, 30), cdwu.select(X[:, :2], F, 30))


def test_strict_takes_every_row_inside_first():
    inside = CONE.contains(F)
    picks = cdwu.select(X, F, 300, cone=CONE)
    assert inside[picks].tolist() == sorted(inside, reverse=True)


def test_the_only_best_row_is_the_first_pick():
    assert cdwu.select([[0], [0.5], [1]], [[2, 3], [1, 1], [3, 2]], 1).tolist() == [1]


@methods
def test_a_raw_cone_is_in_the_users_signs(method):
    flipped = cdwu.select(
        X, F * [1, -1], 30, cone=cdwu.Cone([1, -1], 0.3), method=method, maximize=[False, True]
    )
    assert_array_equal(flipped, cdwu.select(X, F, 30, cone=CONE, method=method))


@methods
def test_kept_rows_come_first_even_if_infeasible(method):
    violation = np.arange(300) == 5
    picks = cdwu.select(X, F, 300, cone=CONE, method=method, keep=[9, 5], violation=violation)
    assert picks[:2].tolist() == [9, 5]
    assert sorted(picks) == list(range(300))


def test_keeping_the_first_picks_continues_the_same_selection():
    picks = cdwu.select(X, F, 20)
    assert_array_equal(cdwu.select(X, F, 20, keep=picks[:2]), picks)


def test_a_poor_kept_row_does_not_attract_poor_picks():
    weight = cdwu.dominance_strength(F).weight
    picks = cdwu.select(X, F, 6, keep=[weight.argmax()])
    assert (weight[picks[1:]] <= np.quantile(weight, 0.25)).all()


def test_failed_rows_come_last_and_need_no_objectives():
    objectives = [[np.nan, np.nan], [1, 1], [9, 9]]
    picks = cdwu.select(X[:3], objectives, 3, violation=[np.nan, 1e300, 0])
    assert picks.tolist() == [2, 1, 0]


def test_nothing_feasible_says_so():
    with pytest.warns(UserWarning, match="least-violating"):
        assert cdwu.select(X[:3], F[:3], 2, violation=[3, 1, 2]).tolist() == [1, 2]


@own_methods
def test_picks_span_the_front_though_variety_is_free_at_one_end(method):
    size = np.concatenate([np.linspace(0, 0.01, 200), np.linspace(0.02, 1, 100)])
    designs = np.column_stack([size, np.where(size[:, None] <= 0.01, 9 * X, 4.5)])
    picked = size[cdwu.select(designs, np.column_stack([size, -size]), 5, method=method)]
    assert (picked <= 0.01).sum() == 1
    assert np.diff(np.sort([*picked, 1])).max() <= 0.5


def two_wells(X):
    return np.column_stack([X[:, 0] ** 2, (X[:, 0] - 2) ** 2])


@own_methods
@pytest.mark.parametrize("signs", [(1, 1), (1000, -1)])
def test_one_pick_is_the_compromise(method, signs):
    x = np.linspace(-3, 5, 81)[:, None]
    objectives = two_wells(x) * signs

    def pick_one(**options):
        return cdwu.select(x, objectives, 1, method=method, maximize=np.less(signs, 0), **options)

    assert_allclose(x[pick_one()], [[1]])
    leaning = cdwu.Cone.normalized([1, 9], 0.4)
    assert_allclose(x[pick_one(cone=leaning)], [[0.5]])
    assert pick_one(keep=[3]).tolist() == [3]
    assert_allclose(x[pick_one(violation=x[:, 0] - 0.55)], [[0.3]])


@pytest.mark.parametrize("method", ["dwu", "band", "nsga2"])
@pytest.mark.parametrize(
    ("cone", "expected"), [(None, 1), (cdwu.Cone.normalized([1, 9], 0.3), 0.5)]
)
def test_a_shortlist_of_one_is_the_compromise(method, cone, expected):
    options = {"maximize": [False, True], "method": method, "cone": cone, "max_evals": 5000}
    result = cdwu.minimize(lambda X: two_wells(X) * [1, -1], [(-5, 5)], seed=1, **options)
    assert_allclose(result.shortlist(1).X, [[expected]], atol=0.04)


def shortlist(designs, objectives, k, *, in_cone=None, violation=None, families=None):
    answer = Evaluations.of(designs, objectives, violation)
    if in_cone is None:
        in_cone = np.ones(len(designs), bool)
    request = Request(size=k, geometry=None, normalized=False, threads=1, metric=Metric())
    return shortlist_of(answer, in_cone, request, scaled=True, families=families)


# Three lines of designs. Row 20 is the compromise, and the third line has only two rows.
POSITION = np.concatenate([np.linspace(0, 1, 41), np.linspace(0.01, 0.99, 40), [0.4, 0.42]])
LINE = np.repeat([0, 1, 2], [41, 40, 2])
LINES = np.column_stack([POSITION, np.array([0, 1, 0.3])[LINE]])
FRONT = np.column_stack([POSITION, 1 - POSITION])


@pytest.mark.parametrize("k", [0, 1, 2, 3, 4, 9, 83])
def test_a_shortlist_has_the_compromise_and_then_each_family(k):
    picks = shortlist(LINES, FRONT, k)
    assert len(set(picks)) == len(picks) == k
    assert picks[:1].tolist() == [20][:k]
    assert LINE[picks[:3]].tolist() == [0, 1, 2][:k]


@pytest.mark.parametrize(("n_lines", "k"), [(1, 3), (2, 3), (2, 5), (3, 4)])
def test_a_shortlist_still_has_the_ends(n_lines, k):
    n = np.count_nonzero(n_lines > LINE)
    picked = POSITION[shortlist(LINES[:n], FRONT[:n], k)]
    assert picked.min() < 0.02
    assert picked.max() > 0.98


def test_a_shortlist_has_the_ends_of_a_curve_whose_extremes_are_elsewhere():
    wave = np.column_stack([POSITION[:41], np.sin(4 * np.pi * POSITION[:41])])
    assert shortlist(wave, FRONT[:41], 3).tolist() == [20, 0, 40]


@pytest.mark.parametrize("objectives", [FRONT, FRONT[:, :1], np.ones((83, 2))])
def test_a_shortlist_follows_the_families_that_it_is_given(objectives):
    families = np.zeros(83, np.intp)
    families[[18, 19]] = [7, 3]
    assert {18, 19} < set(shortlist(LINES, objectives, 3, families=families))


def test_feasible_rows_inside_the_cone_come_before_a_new_family():
    in_cone = np.isin(np.arange(83), [19, 20, 21, 60])
    violation = (np.arange(83) == 60).astype(float)
    picks = shortlist(LINES, FRONT, 5, in_cone=in_cone, violation=violation, families=LINE)
    assert sorted(picks[:3]) == [19, 20, 21]
    assert sorted(LINE[picks[3:]]) == [1, 2]


def test_a_shortlist_with_nothing_feasible_has_each_family():
    assert sorted(LINE[shortlist(LINES, FRONT, 3, violation=np.ones(83))]) == [0, 1, 2]
