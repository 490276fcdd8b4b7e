"""Directions spread evenly over the part of a cone in which every objective is positive."""

import math

import numpy as np

from .._core import kernels
from .._util._types import Floats, Geometry

_CANDIDATES_PER_DIRECTION = 30
_LEAST_COMPONENT = 1e-6


def spread_directions(geometry: Geometry, n: int, threads: int) -> Floats:
    """`n` positive unit vectors, one a column, for a cone whose axis is nowhere negative."""
    _, span, axis, angle = geometry
    varying = np.isfinite(span)
    axis = axis[varying]
    if not axis.any():
        axis, angle = np.ones(len(axis)), math.pi
    directions = np.zeros((len(span), n))
    if len(axis) == 2:
        directions[varying] = _on_an_arc(axis, angle, n)
    elif len(axis) > 2:
        directions[varying] = _on_a_cap(axis / math.hypot(*axis), angle, n, threads)
    else:
        directions[:] = 1
    return np.maximum(directions, _LEAST_COMPONENT)


def _on_an_arc(axis: Floats, angle: float, n: int) -> Floats:
    middle = math.atan2(axis[1], axis[0])
    first, last = max(middle - angle, 0), min(middle + angle, math.pi / 2)
    turns = [first + (last - first) * (i + 0.5) / n for i in range(n)]
    return np.array([list(map(math.cos, turns)), list(map(math.sin, turns))])


def _on_a_cap(axis: Floats, angle: float, n: int, threads: int) -> Floats:
    """The most different of many random directions. Only arithmetic and square roots touch the
    arrays, as NumPy's other functions round differently on different CPUs."""
    width, count = len(axis), _CANDIDATES_PER_DIRECTION * n
    cube = np.repeat([[-1.0], [1.0], [0.0]], width, axis=1)
    points, other = kernels.sample(cube, 0, 2 * count).reshape(2, count, width)
    across = _unit_rows(points - (points * axis).sum(axis=1, keepdims=True) * axis)
    # The largest of width - 1 uniform numbers is spread as a ball's radius is. Stopping short of
    # the rim leaves room for the designs around each direction.
    radius = np.abs(other[:, 1:]).max(axis=1, keepdims=True)
    half = math.tan(0.95 * min(angle, math.acos(axis.min())) / 2) * radius
    # Mirroring a negative component brings a direction no farther from the axis.
    candidates = _unit_rows(np.abs((1 - half * half) * axis + 2 * half * across))
    candidates[0] = axis
    start = np.zeros(1, np.intp)
    return candidates[kernels.maxmin_select(candidates, n, None, None, None, start, threads)].T


def _unit_rows(rows: Floats) -> Floats:
    unit: Floats = rows / np.sqrt((rows * rows).sum(axis=1, keepdims=True))
    return unit
