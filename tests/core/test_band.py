import numpy as np
import reference.band
from code_paths import on_every_path
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import SHAPES, rngs

import cdwu
from cdwu import _kernels
from cdwu._measures._cone import geometry_of
from cdwu._methods._directions import spread_directions

shapes = st.sampled_from(["cloud", "fine grid", "front", "copies", "equal"])


@settings(max_examples=settings().max_examples // 2)
@given(rngs, shapes, shapes, st.sampled_from([2, 7, 33, 130]), st.sampled_from([0.0, 0.05, 1.0]))
def test_anchors_and_members(rng, x_shape, f_shape, n, tolerance):
    n_obj, n_var = rng.choice([2, 3, 5]), rng.choice([1, 4])
    cone = cdwu.Cone(np.ones(n_obj), 0.6)
    geometry = geometry_of(cone, None)
    directions = spread_directions(geometry, n, 1)
    band = (np.full(n, np.inf), *(np.zeros((n, width)) for width in (n_var, n_obj) * 2))
    nearest = np.zeros(n)
    for _ in range(3):
        X, F = SHAPES[x_shape](rng, 40, n_var), 1 + SHAPES[f_shape](rng, 40, n_obj)
        violation = (rng.random(40) < 0.2).astype(float)

        def updated(threads, arrays=(*band, nearest), batch=(X, F, violation)):
            arrays = tuple(array.copy() for array in arrays)
            _kernels.update_band(directions, arrays, *batch, geometry, None, tolerance, threads)
            return np.column_stack(arrays)

        found = on_every_path(updated)
        eligible = cone.contains(F) & (violation == 0)
        band = reference.band.update_band(directions.T, *band, X[eligible], F[eligible], tolerance)
        assert_array_equal(found[:, :-1], np.column_stack(band))
        nearest = found[:, -1].copy()
        assert_array_equal(np.sqrt(nearest), reference.nearest_other(band[3]))


@given(rngs, st.integers(2, 9), st.sampled_from([0.01, 0.3, 1.0, np.pi]))
def test_directions_are_positive_different_and_inside(rng, n_obj, angle):
    cone = cdwu.Cone(np.append(rng.integers(0, 4, n_obj - 1), 1), angle)
    directions = spread_directions(geometry_of(cone, None), 30, 1).T
    assert (directions > 0).all()
    assert cone.contains(directions).all()
    assert_allclose(np.linalg.norm(directions, axis=1), 1)
    assert cdwu.uniformity(directions) > min(angle, 1) / 40
