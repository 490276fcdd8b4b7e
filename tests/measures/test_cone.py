import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cdwu
from cdwu import Cone


def test_the_apex_and_the_edge_are_inside():
    cone = Cone([1, 1], math.pi / 4, apex=[2, 3])
    assert cone.contains([[2, 3], [5, 3], [2, 9], [5, 2.999]]).tolist() == [True, True, True, False]


@pytest.mark.parametrize("scale", [1e-310, 1e-200, 1, 1e200, 1e308])
def test_angles_do_not_depend_on_magnitude(scale):
    F = np.array([[1, 0], [1, 1], [-1, -1]]) * scale
    assert_allclose(Cone([scale, scale], 0.3).angles(F), [math.pi / 4, 0, math.pi], atol=1e-12)


def test_narrow_angles_keep_their_precision():
    assert Cone([1, 0], 0.3).angles([[1, 1e-12]])[0] == pytest.approx(1e-12, rel=1e-9)


def test_a_cone_is_a_value():
    axis = np.array([1.0, 2.0])
    cone = Cone.normalized(axis, 0.3, ideal=[0, 1])
    axis[0] = 5
    assert eval(repr(cone)) == cone == Cone.normalized([1, 2], 0.3, [0, 1])
    assert len({cone, Cone.normalized([1, 2], 0.3, [0, 1]), Cone([1, 2], 0.3, [0, 1])}) == 2
    with pytest.raises(ValueError, match="read-only"):
        cone.axis[0] = 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Cone([0, 0], 0.3), "axis must have a value other than zero"),
        (lambda: Cone([1, np.nan], 0.3), "axis has NaN"),
        (lambda: Cone([[1, 1]], 0.3), "axis must have one value"),
        (lambda: Cone([1, 1], 30), "angle must be in radians.*degrees, use 0.5236"),
        (lambda: Cone([1, 1], 0), "angle"),
        (lambda: Cone([1, 1], math.nan), "angle"),
        (lambda: Cone([1, 1], "0.3"), "angle"),
        (lambda: Cone([1, 1], 0.3, apex=[0]), "apex"),
        (lambda: Cone([1, 1, 1], 0.3).angles([[1, 2]]), r"axis .* objective \(2\), got 3"),
        (lambda: cdwu.select([[0]], [[1, 2]], 1, cone=Cone([1, 1, 1], 0.3)), "axis"),
        (lambda: cdwu.minimize(cdwu.problems.DTLZ2(), cone=Cone([1, 1, 1], 0.3)), "axis"),
        (lambda: Cone.normalized([1, -1], 0.3), "axis must not be negative"),
        (lambda: Cone.normalized([1, 1], 0.3, nadir=[1]), "nadir"),
    ],
)
def test_bad_cones(call, message):
    with pytest.raises(ValueError, match=message):
        call()
