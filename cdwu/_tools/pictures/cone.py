"""The outline of a cone: a wedge in a panel of two objectives, or a funnel in one of three.

Notation, for M objectives in the user's units and signs:

    apex  (M,)  the cone's tip
    span  (M,)  each objective's signed unit: nadir - ideal, or 1 for a raw cone. It is 0 for an
                objective that takes no part.
    axis  (M,)  the cone's direction in those units, of length 1
    angle       between the axis and the cone's surface

A point F lies at (F - apex) / span in the cone's units, in which the cone is round. So the rim at
a distance r from the apex is apex + r * span * u, for the unit vectors u at `angle` to the axis.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._search import Cone, geometry_of
from ..._util.types import Floats, Geometry
from .view import View

# A wedge is so many times as long as it must be, so that no chord of its rim comes into view.
_LENGTHS_OF_THE_VIEW = 2
_LENGTHS_OF_THE_ROWS = 4
# A funnel ends just behind the furthest row in it.
_FUNNEL_OVERSHOOT = 1.05
_FUNNEL_RIM_POINTS = 73


class Outline(NamedTuple):
    """A cone's apex (K,) and the points of its rim in order (n, K), in a panel of K objectives."""

    apex: Floats
    rim: Floats


def wedge(
    cone: Cone, pair: Sequence[int], covered: View | Floats, n_rim_points: int
) -> Outline | None:
    """Return the cone in two objectives, which is its shadow if it has more.

    The wedge reaches beyond `covered`, a view of the pair or rows (n, 2). It is None if the shadow
    is the whole plane, or if one of the pair takes no part in the cone.
    """
    geometry = _geometry(cone)
    apex = geometry.apex[list(pair)]
    span = geometry.span[list(pair)]
    if not span.all():
        return None
    axis = geometry.axis[list(pair)] / np.linalg.norm(geometry.axis)
    angle = geometry.angle
    if len(geometry.axis) > 2:
        # The shadow's angle has the sine sin(angle) / |the axis's shadow|.
        if angle >= math.pi / 2 or not math.sin(angle) < np.hypot(*axis):
            return None
        angle = math.asin(math.sin(angle) / np.hypot(*axis))
    if isinstance(covered, View):
        corners = np.array([covered.low, covered.high])
        length = _LENGTHS_OF_THE_VIEW * np.abs((corners - apex) / span).max(axis=0).sum()
    else:
        length = _LENGTHS_OF_THE_ROWS * _furthest(covered, apex, span)
    turns = math.atan2(axis[1], axis[0]) + np.linspace(-angle, angle, n_rim_points)
    return Outline(apex, apex + length * span * _unit_circle(turns))


def funnel(cone: Cone, rows: Floats) -> Outline:
    """Return a cone of three objectives, as long as the rows (n, 3) in it need."""
    geometry = _geometry(cone)
    apex = geometry.apex
    axis = cone.axis / math.hypot(*cone.axis)
    # The first vector of this basis is the axis.
    _, _, basis = np.linalg.svd(axis[None])
    perpendiculars = basis[1:]
    ring = _unit_circle(np.linspace(0, 2 * math.pi, _FUNNEL_RIM_POINTS)) @ perpendiculars
    directions = math.cos(cone.angle) * axis + math.sin(cone.angle) * ring
    within = rows[cone.contains(rows)]
    length = _FUNNEL_OVERSHOOT * _furthest(within if len(within) else rows, apex, geometry.span)
    rim = apex + length * geometry.span * directions
    # A wide cone is cut off at the data's box, which it would otherwise dwarf.
    box = View.spanning(np.vstack([apex, rows]))
    return Outline(apex, np.clip(rim, box.low, box.high))


def _geometry(cone: Cone) -> Geometry:
    """Return the cone in the user's signs, with a span of 0 where the core's is infinite."""
    geometry = geometry_of(cone, None)
    return geometry._replace(span=np.where(np.isinf(geometry.span), 0, geometry.span))


def _furthest(rows: Floats, apex: Floats, span: Floats) -> float:
    """Return the greatest distance of a row from the apex, in the cone's units."""
    offsets = (rows - apex) / np.where(span == 0, np.inf, span)
    return float(np.linalg.norm(offsets, axis=1).max())


def _unit_circle(turns: Floats) -> Floats:
    return np.column_stack([np.cos(turns), np.sin(turns)])
