"""Turn a normalised cone to the nearest part of a front. `controller` decides when.

Notation
--------
M : the number of objectives.
F, front : (n, M) objectives, all minimised; `point` is one row, (M,).
z = (f - ideal) / (nadir - ideal) : a row's normalised objectives.
w : (M,) the cone's axis, in those units.
signs : (M,) -1 for a maximised objective and 1 for the others; None if none is maximised.
"""

import functools

import numpy as np

from ..._core import kernels
from ..._util.checks import with_signs
from ..._util.types import Floats, Geometry
from .cone import Cone, cone_fields, cone_from_fields, geometry_of

# An axis may ask for the very best of an objective; dividing by its 0 would leave only ties.
_LEAST_WEIGHT = 0.01
# Normalised objectives are kept finite, with room to divide them by a weight and add them up.
_LARGEST_NORMALISED = 1e300


def normalised(F: Floats, geometry: Geometry) -> Floats:
    """Return z for each row, or for one point."""
    with np.errstate(over="ignore"):
        z = (F - geometry.apex) / geometry.span
    return np.clip(z, -_LARGEST_NORMALISED, _LARGEST_NORMALISED)


def angle_to_axis(point: Floats, geometry: Geometry) -> float:
    """Return one point's angle to the cone's axis, in radians."""
    return float(kernels.cone_angles(point[None], geometry, 1)[0])


def is_near_axis(point: Floats, geometry: Geometry) -> bool:
    """Return whether the point is within half of the cone's angle."""
    return angle_to_axis(point, geometry) <= geometry.angle / 2


def nearest_row(F: Floats, geometry: Geometry) -> Floats:
    """Return the row with the least max over m of z[m] / w[m], the Tchebycheff function.

    Where a front crosses the axis, this is the crossing.
    """
    weights = np.maximum(geometry.axis, _LEAST_WEIGHT * geometry.axis.max())
    weighted = normalised(F, geometry) / np.where(weights > 0, weights, 1)
    # Column by column, since NumPy reduces short rows slowly.
    worst = functools.reduce(np.maximum, weighted.T)
    # Of tied rows, the one with the least sum is dominated by none.
    tied = np.flatnonzero(worst == worst.min())
    row: Floats = F[tied[weighted[tied].sum(axis=1).argmin()]]
    return row


def turned_to(cone: Cone, front: Floats, signs: Floats | None) -> Cone:
    """Return the cone with its axis through the front's nearest row.

    If that row beats the ideal, the ideal first moves to the front's. This alone may bring the
    front near the axis, which then stays.
    """
    geometry = geometry_of(cone, signs)
    nearest = nearest_row(front, geometry)
    if (nearest < geometry.apex).any():
        cone = with_ideal(cone, np.minimum(front.min(axis=0), geometry.apex), signs)
        geometry = geometry_of(cone, signs)
        nearest = nearest_row(front, geometry)
        if is_near_axis(nearest, geometry):
            return cone
    axis = normalised(nearest, geometry)
    # A row at the ideal gives no direction, and is inside any cone.
    if not axis.any():
        return cone
    return cone_from_fields(cone_fields(cone) | {"axis": axis / axis.max()})


def with_ideal(cone: Cone, ideal: Floats, signs: Floats | None) -> Cone:
    """Return the cone with the same axis, seen from another ideal, which is minimised."""
    return cone_from_fields(cone_fields(cone) | {"ideal": with_signs(ideal, signs)})


def angle_between(asked: Cone, used: Cone, signs: Floats | None) -> float:
    """Return the angle between two cones' axes, in radians."""
    n_obj = len(asked.axis)
    about_asked = Geometry(
        apex=np.zeros(n_obj), span=np.ones(n_obj), axis=geometry_of(asked, signs).axis, angle=0.0
    )
    return angle_to_axis(geometry_of(used, signs).axis, about_asked)
