from unittest import mock

import numpy as np
import reference.band
from code_paths import on_every_path
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import SHAPES, rngs

from cdwu import _kernels
from cdwu._methods.band import constants
from cdwu._methods.band.lines import compacted

shapes = st.sampled_from(["cloud", "fine grid", "front", "copies", "equal"])
sizes = st.sampled_from([2, 7, 33, 70])
fewer = settings(max_examples=settings().max_examples // 2)


@fewer
@given(rngs, shapes, sizes, st.sampled_from([1, 2, 3, 5]))
def test_corners_fall_until_no_row_is_below_them(rng, shape, n, n_obj):
    holders, F = np.split(SHAPES[shape](rng, n + 40, n_obj), [n])
    corners = holders + rng.choice([0, 0.5], (n, 1))
    slopes = rng.random((n, n_obj)) * (rng.random((n, n_obj)) < 0.8)
    slopes[:, 0] += 0.1
    found = on_every_path(
        lambda threads: np.column_stack(
            _kernels.lower_corners(corners, slopes, holders, F, threads)
        )
    )
    expected = reference.band.lower_corners(corners, slopes, holders, F)
    assert_array_equal(found, np.column_stack(expected))
    assert not reference.band.beaten(found[:, :-1], F).any()


@fewer
@given(rngs, shapes, sizes, st.sampled_from([1, 2, 3, 5]))
def test_covers(rng, shape, n, n_obj):
    corners, F = np.split(SHAPES[shape](rng, n + 300, n_obj), [n])
    unit = 0.1 + rng.random(n_obj)
    found = on_every_path(lambda threads: _kernels.find_covers(corners, F, unit, threads))
    assert_array_equal(found, reference.band.find_covers(corners, F, unit))


@fewer
@given(rngs, shapes, shapes, sizes, st.sampled_from([0.0, 0.6]))
def test_swaps(rng, x_shape, f_shape, n, bonus):
    X, F = SHAPES[x_shape](rng, n + 70, rng.choice([1, 4])), SHAPES[f_shape](rng, n + 70, 2)
    divisor, span = 1 + rng.random(X.shape[1]), 1 + rng.random(2)
    worth, rows = rng.uniform(0.8, 1, len(X)), np.split(rng.permutation(len(X)), [n])
    found = on_every_path(
        lambda _: np.column_stack(_kernels.swap_members(X, divisor, F, span, worth, *rows, bonus))
    )
    expected = reference.band.swap_members(X / divisor, F / span, worth, *rows, bonus)
    assert_array_equal(found, np.column_stack(expected))


def test_the_needy_breed_with_their_neighbours():
    points = ease = np.arange(100.0)
    first, mates = (
        _kernels.band_parents(points[:, None], np.ones(1), ease, 4000, 3, 20, 0.5, 1)
        .reshape(-1, 2)
        .T
    )
    # The least of three uniform numbers has a quarter of their range as its mean.
    assert 23 < first.mean() < 26
    assert 0.55 < (np.abs(first - mates) <= 10).mean() < 0.62


@fewer
@given(rngs, shapes, st.sampled_from([2, 3, 6]))
def test_a_full_archive_stays_small_and_below_every_row(rng, shape, n_obj):
    F = SHAPES[shape](rng, 300, n_obj)
    with mock.patch.object(constants, "MOST_ARCHIVED", 40):
        archive = compacted(F, np.ones(n_obj), 1)
    assert len(archive) <= 30
    assert (archive[:, None] <= F).all(axis=2).any(axis=0).all()
