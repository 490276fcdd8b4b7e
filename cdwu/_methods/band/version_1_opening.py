"""The answer of a Band run that a version 1 checkpoint caught in its opening.

Such a file holds evaluations but no members, which were chosen as the answer was read. This makes
the same choice, so that the file still opens with its answer. The run goes on without it.
"""

import math

import numpy as np

from ..._core import kernels
from ..._measures.cone import inside
from ..._util.types import Floats, Geometry, Rows
from ..base import MethodState, Request


def first_members(
    rows: Rows, request: Request, tolerance: float, divisor: Floats | None
) -> MethodState | None:
    """In version 1's form, or None if no feasible row is inside the cone."""
    geometry, n = request.geometry, request.size
    X, F, _ = rows.take(np.flatnonzero((rows.violation == 0) & inside(rows.F, geometry, 1)))
    if geometry is None or len(X) == 0:
        return None
    directions, seen = _directions(geometry, n), (F - geometry.apex) / geometry.span
    anchors = np.array([(seen * (1 / each)).max(axis=1).argmin() for each in directions])
    value = (seen[anchors] * (1 / directions)).max(axis=1, keepdims=True)
    room = tolerance * (1 - 1e-9) * np.maximum(value, 0)
    limits = np.minimum(
        value * directions + room * directions, seen[anchors] + 3 * room * directions
    )
    limits -= 0.08 * room * directions
    points, members = X if divisor is None else X / divisor, anchors.copy()

    def nearest(row: int, but: int) -> float:
        squares = np.square(points[members] - points[row]).cumsum(axis=1)[:, -1]
        return float(squares.min(initial=np.inf, where=np.arange(n) != but))

    for row in range(len(X)):
        (fits,) = (seen[row] <= limits).all(axis=1).nonzero()
        if len(fits) and nearest(row, -1) > 0:
            crowding = sorted((nearest(members[slot], slot), slot) for slot in fits)
            members[[slot for own, slot in crowding if nearest(row, slot) > own][:1]] = row
    return {
        "directions": directions.T,
        "value": value.ravel(),
        "anchor_X": X[anchors],
        "anchor_F": F[anchors],
        "member_X": X[members],
        "member_F": F[members],
        "nearest": np.zeros(n),
        "progress": np.ones(2),
    }


def _directions(geometry: Geometry, n: int) -> Floats:
    varying = np.isfinite(geometry.span)
    axis, angle = geometry.axis[varying], geometry.angle
    if not axis.any():
        axis, angle = np.ones(len(axis)), math.pi
    directions = np.full((n, len(varying)), float(len(axis) < 2))
    if len(axis) == 2:
        middle = math.atan2(axis[1], axis[0])
        first, last = max(middle - angle, 0), min(middle + angle, math.pi / 2)
        turns = [first + (last - first) * (i + 0.5) / n for i in range(n)]
        directions[:, varying] = [(math.cos(turn), math.sin(turn)) for turn in turns]
    elif len(axis) > 2:
        directions[:, varying] = _on_a_cap(axis / math.hypot(*axis), angle, n)
    return directions.clip(1e-6, None)


def _on_a_cap(axis: Floats, angle: float, n: int) -> Floats:
    cube = np.repeat([[-1.0], [1.0], [0.0]], len(axis), axis=1)
    points, other = kernels.sample(cube, 0, 60 * n).reshape(2, -1, len(axis))
    across = _unit_rows(points - (points * axis).sum(axis=1, keepdims=True) * axis)
    radius = np.abs(other[:, 1:]).max(axis=1, keepdims=True)
    half = math.tan(0.95 * min(angle, math.acos(axis.min())) / 2) * radius
    candidates = _unit_rows(np.abs((1 - half * half) * axis + 2 * half * across))
    candidates[0] = axis
    start = np.zeros(1, np.intp)
    return candidates[kernels.maxmin_select(candidates, n, None, None, None, start, 1)]


def _unit_rows(rows: Floats) -> Floats:
    unit: Floats = rows / np.sqrt((rows * rows).sum(axis=1, keepdims=True))
    return unit
