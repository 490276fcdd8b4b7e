import numpy as np
import pytest
import reference
from code_paths import on_every_path
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import SHAPES, rngs, tables

import cdwu
from cdwu._search.measures.dominance import covered

sizes = st.integers(1, 70) | st.sampled_from([255, 257, 511, 512, 513, 1100])
objectives = tables(sizes, st.sampled_from([1, 2, 2, 3, 3, 4, 7]))


def check_dominance(F):
    rank = on_every_path(lambda threads: cdwu.pareto_rank(F, n_threads=threads))
    sums = on_every_path(lambda threads: cdwu.dominance_strength(F, n_threads=threads))
    assert_array_equal(rank, reference.pareto_rank(F))
    assert_array_equal(sums, reference.dominance_strength(F))


@given(objectives)
def test_ranks_strengths_and_weights(F):
    check_dominance(F)


@given(objectives, rngs)
def test_extreme_values(F, rng):
    extremes = rng.choice([np.inf, -np.inf, 1.7e308, -1.7e308, 5e-324, -0.0], F.shape)
    check_dominance(np.where(rng.random(F.shape) < 0.2, extremes, F))


@pytest.mark.parametrize("shape", ["cloud", "fine grid", "front", "chain", "copies"])
@pytest.mark.parametrize("n_obj", [3, 5])
def test_many_blocks(shape, n_obj):
    check_dominance(SHAPES[shape](np.random.default_rng(1), 2700, n_obj))


@pytest.mark.parametrize("shape", ["cloud", "fine grid", "clusters", "heavy tail"])
def test_the_sweep_and_the_blocks_agree_on_large_inputs(shape):
    F = SHAPES[shape](np.random.default_rng(2), 18_000, 2)
    same_order = F[:, [0, 1, 1]]
    for kernel in (cdwu.pareto_rank, cdwu.dominance_strength):
        swept = on_every_path(lambda threads: kernel(F, n_threads=threads))  # noqa: B023
        assert_array_equal(swept, kernel(same_order))
    strength, weight = swept
    for row in range(0, len(F), 500):
        above = (F[row] >= F).all(axis=1) & (F[row] > F).any(axis=1)
        assert weight[row] == strength[above].sum()
        assert strength[row] == ((F[row] <= F).all(axis=1) & (F[row] < F).any(axis=1)).sum()


@pytest.mark.parametrize("n_obj", [2, 3])
def test_weights_need_64_bits(n_obj):
    n = 100_000
    chain = np.arange(n)[:, None] * np.ones(n_obj)
    assert cdwu.dominance_strength(chain).weight[-1] == n * (n - 1) // 2
    assert_array_equal(cdwu.pareto_rank(chain), np.arange(n))


@given(objectives)
def test_covered(F):
    by, rest = F[: len(F) // 3], F[len(F) // 3 :]
    expected = (by[:, None] <= rest[None]).all(axis=2).any(axis=0)
    assert_array_equal(on_every_path(lambda threads: covered(rest, by, threads)), expected)


@given(objectives)
def test_crowding_distance(F):
    found = on_every_path(lambda threads: cdwu.crowding_distance(F, n_threads=threads))
    assert_array_equal(found, reference.crowding_distance(F))


def test_maximize():
    F = np.random.default_rng(3).random((60, 3))
    assert_array_equal(cdwu.pareto_rank(F, maximize=True), reference.pareto_rank(-F))
    assert_array_equal(
        cdwu.dominance_strength(F, maximize=[False, True, False]),
        reference.dominance_strength(F * [1, -1, 1]),
    )


def test_equal_rows_share_a_rank():
    check_dominance(np.random.default_rng(4).integers(0, 3, (400, 5)).astype(float))


def test_infinities_are_ordinary_values():
    F = [[2, np.inf], [2, 3], [-np.inf, 3], [np.inf, np.inf]]
    assert cdwu.pareto_rank(F).tolist() == [2, 1, 0, 3]


def test_nan_names_its_row():
    with pytest.raises(ValueError, match="F has NaN at row 0"):
        cdwu.pareto_rank([[np.nan, 1], [0, 0]])


def test_a_constant_objective_never_divides():
    assert cdwu.crowding_distance([[0, 5], [1, 5], [4, 5]]).tolist() == [np.inf, 1, np.inf]


def test_one_objective_no_rows_and_no_columns():
    assert cdwu.pareto_rank([[4], [2], [2], [9]]).tolist() == [1, 0, 0, 2]
    for kernel in (cdwu.pareto_rank, cdwu.dominance_strength, cdwu.crowding_distance):
        assert np.size(kernel(np.empty((0, 3)))) == 0
        with pytest.raises(ValueError, match="at least one column"):
            kernel(np.empty((3, 0)))


def test_three_objectives_along_a_curve_outgrow_the_staircases():
    t = np.random.default_rng(5).permutation(6000).astype(float)
    curve = np.column_stack([t, -t, t])
    F = np.concatenate([curve, curve[:500] + 0.5])
    assert_array_equal(cdwu.pareto_rank(F), [0] * 6000 + [1] * 500)
