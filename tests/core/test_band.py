"""Band's kernels agree with their plain definitions, on every code path."""

from unittest import mock

import numpy as np
import reference.band
from code_paths import on_every_path
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import SHAPES, rngs

from cdwu import _kernels
from cdwu._search.measures.dispersion import choice_points
from cdwu._search.methods.band import constants
from cdwu._search.methods.band.archive import compacted
from cdwu._search.methods.band.spreading import Quotas

shapes = st.sampled_from(["cloud", "fine grid", "front", "copies", "equal"])
sizes = st.sampled_from([2, 7, 33, 70])
fewer_examples = settings(max_examples=settings().max_examples // 2)
round_offs = st.sampled_from([0, 0.03])


@fewer_examples
@given(rngs, shapes, sizes, st.sampled_from([1, 2, 3, 5]), round_offs)
def test_corners_fall_until_no_row_is_below_them(rng, shape, n, n_obj, tie):
    anchors, F = np.split(SHAPES[shape](rng, n + 40, n_obj), [n])
    corners = anchors + rng.choice([0, 0.5], (n, 1))
    slopes = rng.random((n, n_obj)) * (rng.random((n, n_obj)) < 0.8)
    slopes[:, 0] += 0.1
    round_off = np.full(n_obj, float(tie))

    def lowered(threads):
        new_corners, rows = _kernels.lower_corners(corners, slopes, anchors, F, round_off, threads)
        if rows is None:
            rows = np.arange(n)
        return np.column_stack([new_corners, rows])

    found = on_every_path(lowered)
    expected = reference.band.lower_corners(corners, slopes, anchors, F, round_off)
    assert_array_equal(found, np.column_stack(expected))
    assert not reference.band.beaten(found[:, :-1], F).any()


@fewer_examples
@given(rngs, shapes, sizes, st.sampled_from([1, 2, 3, 5]), round_offs)
def test_nearest_lines(rng, shape, n, n_obj, tie):
    anchors, F = np.split(SHAPES[shape](rng, n + 300, n_obj), [n])
    anchors = anchors[_kernels.neighbour_order(anchors, False, 1)]
    bases = anchors + rng.choice([0, 0.1], (n, 1))
    weights = rng.choice([1, 3.0], (n, n_obj))
    round_off = np.full(n_obj, float(tie))

    def nearest(threads):
        standing = _kernels.nearest_lines(bases, weights, anchors, F, round_off, threads)
        return np.column_stack(standing)

    expected = reference.band.nearest_lines(bases, weights, anchors, F, round_off)
    assert_array_equal(on_every_path(nearest), np.column_stack(expected))


@given(rngs, shapes, shapes, st.sampled_from([1, 2, 7, 33]), st.sampled_from([0.0, 0.6]))
def test_swaps(rng, x_shape, f_shape, k, bonus):
    X = SHAPES[x_shape](rng, k + 70, rng.choice([1, 4]))
    F = SHAPES[f_shape](rng, k + 70, 2)
    divisor = 1 + rng.random(X.shape[1])
    worth = rng.uniform(0.8, 1, len(X))
    # Six cells of very different sizes, or a single one.
    cells = rng.geometric(0.4, len(X)) % 6 // rng.choice([1, 6])
    quotas = Quotas(cells=cells, most=rng.choice([1, 3, k]), n_vital=1)
    tie = rng.choice([-1, 0, 1e-4])

    def swapped(_threads):
        return np.column_stack(_kernels.swap_members(X, divisor, F, worth, quotas, k, bonus, tie))

    expected = reference.band.swap_members(X / divisor, F, worth, quotas, k, bonus, tie)
    assert_array_equal(on_every_path(swapped), np.column_stack(expected))


def test_swaps_measure_labels():
    labels, divisor = choice_points(np.array([0, 1, 1, 1, 2]), 100)
    points = np.column_stack([labels, [0, 0, 0.1, 0.2, 0]])
    one_cell = Quotas(cells=np.zeros(5, np.intp), most=3, n_vital=0)
    members, nearest = _kernels.swap_members(
        points, np.append(divisor, 1), np.eye(5), np.ones(5), one_cell, k=3, bonus=0.0, tie=-1.0
    )
    assert {0, 4} < set(members)
    assert_allclose(nearest, 1, atol=0.05)


def test_anchors_and_members_breed_among_themselves():
    roles = np.zeros(10)
    nearest = np.arange(100.0)
    parents = _kernels.band_parents(
        roles, nearest, n_pairs=5000, anchor_share=0.2, tournaments=(2, 3), stream=1
    )
    anchors, members = np.split(parents.reshape(-1, 2), [1000])
    assert set(anchors.ravel()) == set(range(10))
    assert set(members[:, 1]) == set(range(10, 110))
    # The least of three uniform numbers has a quarter of their range as its mean.
    assert 23 < members[:, 0].mean() - 10 < 26


@fewer_examples
@given(rngs, shapes, st.sampled_from([2, 3, 6]))
def test_a_full_archive_stays_small_and_below_every_row(rng, shape, n_obj):
    F = SHAPES[shape](rng, 300, n_obj)
    with mock.patch.object(constants, "MOST_ARCHIVED", 40):
        archive = compacted(F, np.ones(n_obj), 1)
    assert len(archive) <= 30
    is_nowhere_worse = (archive[:, None] <= F).all(axis=2)  # (points, rows)
    assert is_nowhere_worse.any(axis=0).all()
