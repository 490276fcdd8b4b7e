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
from cdwu._search.methods.band.lines import compacted

shapes = st.sampled_from(["cloud", "fine grid", "front", "copies", "equal"])
sizes = st.sampled_from([2, 7, 33, 70])
fewer = settings(max_examples=settings().max_examples // 2)
round_offs = st.sampled_from([0, 0.03])


@fewer
@given(rngs, shapes, sizes, st.sampled_from([1, 2, 3, 5]), round_offs)
def test_corners_fall_until_no_row_is_below_them(rng, shape, n, n_obj, tie):
    anchors, F = np.split(SHAPES[shape](rng, n + 40, n_obj), [n])
    corners = anchors + rng.choice([0, 0.5], (n, 1))
    slopes = rng.random((n, n_obj)) * (rng.random((n, n_obj)) < 0.8)
    slopes[:, 0] += 0.1
    arguments = corners, slopes, anchors, F, np.full(n_obj, float(tie))

    def lowered(threads):
        corners, holders = _kernels.lower_corners(*arguments, threads)
        return np.column_stack([corners, np.arange(n) if holders is None else holders])

    found = on_every_path(lowered)
    assert_array_equal(found, np.column_stack(reference.band.lower_corners(*arguments)))
    assert not reference.band.beaten(found[:, :-1], F).any()


@fewer
@given(rngs, shapes, sizes, st.sampled_from([1, 2, 3, 5]), round_offs)
def test_nearest_lines(rng, shape, n, n_obj, tie):
    anchors, F = np.split(SHAPES[shape](rng, n + 300, n_obj), [n])
    anchors = anchors[_kernels.neighbour_order(anchors, False, 1)]
    bases, weights = anchors + rng.choice([0, 0.1], (n, 1)), rng.choice([1, 3.0], (n, n_obj))
    arguments = bases, weights, anchors, F, np.full(n_obj, float(tie))
    found = on_every_path(lambda t: np.column_stack(_kernels.nearest_lines(*arguments, t)))
    assert_array_equal(found, np.column_stack(reference.band.nearest_lines(*arguments)))


@given(rngs, shapes, shapes, st.sampled_from([1, 2, 7, 33]), st.sampled_from([0.0, 0.6]))
def test_swaps(rng, x_shape, f_shape, k, bonus):
    X, F = SHAPES[x_shape](rng, k + 70, rng.choice([1, 4])), SHAPES[f_shape](rng, k + 70, 2)
    divisor, worth = 1 + rng.random(X.shape[1]), rng.uniform(0.8, 1, len(X))
    quotas = rng.geometric(0.4, len(X)) % 6 // rng.choice([1, 6]), rng.choice([1, 3, k]), 1
    rest = worth, quotas, k, bonus, rng.choice([-1, 0, 1e-4])
    found = on_every_path(lambda _: np.column_stack(_kernels.swap_members(X, divisor, F, *rest)))
    assert_array_equal(found, np.column_stack(reference.band.swap_members(X / divisor, F, *rest)))


def test_swaps_measure_labels():
    labels, divisor = choice_points(np.array([0, 1, 1, 1, 2]), 100)
    points = np.column_stack([labels, [0, 0, 0.1, 0.2, 0]])
    rest = np.eye(5), np.ones(5), (np.zeros(5, np.intp), 3, 0), 3, 0.0, -1.0
    members, nearest = _kernels.swap_members(points, np.append(divisor, 1), *rest)
    assert {0, 4} < set(members)
    assert_allclose(nearest, 1, atol=0.05)


def test_anchors_and_members_breed_among_themselves():
    pairs = _kernels.band_parents(np.zeros(10), np.arange(100.0), 5000, 0.2, (2, 3), 1)
    anchors, members = np.split(pairs.reshape(-1, 2), [1000])
    assert set(anchors.ravel()) == set(range(10))
    assert set(members[:, 1]) == set(range(10, 110))
    # The least of three uniform numbers has a quarter of their range as its mean.
    assert 23 < members[:, 0].mean() - 10 < 26


@fewer
@given(rngs, shapes, st.sampled_from([2, 3, 6]))
def test_a_full_archive_stays_small_and_below_every_row(rng, shape, n_obj):
    F = SHAPES[shape](rng, 300, n_obj)
    with mock.patch.object(constants, "MOST_ARCHIVED", 40):
        archive = compacted(F, np.ones(n_obj), 1)
    assert len(archive) <= 30
    assert (archive[:, None] <= F).all(axis=2).any(axis=0).all()
