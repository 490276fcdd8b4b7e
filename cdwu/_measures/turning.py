"""Turn a normalised cone that misses the front toward the nearest part of it."""

import functools

import numpy as np

from .._core import kernels
from .._util.checks import with_signs
from .._util.types import Floats, Geometry
from .cone import Cone, cone_fields, cone_from_fields, geometry_of, with_axis

# An axis may ask for the very best of an objective; dividing by its 0 would leave only ties.
_LEAST_SHARE = 0.01


def normalised(F: Floats, geometry: Geometry) -> Floats:
    with np.errstate(over="ignore"):
        return np.clip((F - geometry.apex) / geometry.span, -1e300, 1e300)


def nearest_row(front: Floats, geometry: Geometry) -> int:
    """The row whose worst normalised objective, relative to the axis, is least."""
    weights = np.maximum(geometry.axis, _LEAST_SHARE * geometry.axis.max())
    seen = normalised(front, geometry) / np.where(weights > 0, weights, 1)
    worst = functools.reduce(np.maximum, seen.T)
    # Of tied rows, the one with the least sum is dominated by none.
    tied = np.flatnonzero(worst == worst.min())
    return int(tied[seen[tied].sum(axis=1).argmin()])


def turned_to_front(cone: Cone, front: Floats, signs: Floats | None) -> Cone:
    """`front` is minimised. If its nearest row beats the ideal, the ideal moves to the front's."""
    geometry = geometry_of(cone, signs)
    aim = front[nearest_row(front, geometry)]
    if (aim < geometry.apex).any():
        cone = with_ideal(cone, np.minimum(front.min(axis=0), geometry.apex), signs)
        geometry = geometry_of(cone, signs)
        aim = front[nearest_row(front, geometry)]
        if kernels.cone_angles(aim[None], geometry, 1)[0] <= cone.angle / 2:
            return cone
    axis = normalised(aim, geometry)
    return with_axis(cone, axis / axis.max()) if axis.any() else cone


def with_ideal(cone: Cone, ideal: Floats, signs: Floats | None) -> Cone:
    return cone_from_fields(cone_fields(cone) | {"ideal": with_signs(ideal, signs)})


def turn_between(asked: Cone, used: Cone, signs: Floats | None) -> float:
    """The angle between two cones' axes."""
    size = len(asked.axis)
    about_asked = Geometry(np.zeros(size), np.ones(size), geometry_of(asked, signs).axis, 0.0)
    return float(kernels.cone_angles(geometry_of(used, signs).axis[None], about_asked, 1)[0])


def turned_remark(asked: Cone, used: Cone, signs: Floats | None) -> str:
    changes, turn = [], turn_between(asked, used, signs)
    if not np.array_equal(np.asarray(asked.ideal), np.asarray(used.ideal)):
        changes.append(f"its ideal was moved to {_listed(used.ideal)}")
    if not np.array_equal(asked.axis, used.axis):
        changes.append(
            f"its axis was turned by {turn:.2g} radians to the "
            f"nearest part, at {_listed(used.axis)}"
        )
    fault = "nearly misses" if 0 < turn <= asked.angle else "misses"
    return f"The cone {fault} the front, so {' and '.join(changes)}."


def _listed(point: Floats | None) -> str:
    return f"({', '.join(f'{value:.3g}' for value in np.ravel(np.asarray(point)))})"
