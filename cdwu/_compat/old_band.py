"""Band as the releases of versions 1 and 2 ran it, to find a stored run's answer.

It is good for one generation: it chooses members as it did then, but draws no new lines.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._core import kernels
from .._search.measures.cone import inside
from .._search.record.evaluations import Evaluations
from .._util.types import Floats, Geometry, Indices
from .old_band_review import BandSettings, Review, is_young
from .old_band_state import Lines, Search, upgraded_band_state
from .old_dwu import THREADS, OldMethod, Request, State, Version1DWU, Version2DWU, farthest_rows

# Version 2 reviewed its members after so many generations, or so many new designs a member.
_REVIEW_PERIOD = 5
_MOST_RECENT_PER_MEMBER = 5

# Version 1's members kept this share of the allowance unused, and a little more for rounding.
_UNUSED_SHARE = 0.08
_ROUNDING_SHARE = 1e-9
# Nor were they more than so many allowances behind their anchor.
_REACH = 3
_LEAST_COMPONENT = 1e-6
# In three or more objectives, directions were picked from random ones in most of the cone's angle.
_CANDIDATES_PER_DIRECTION = 30
_SHARE_OF_ANGLE = 0.95


@dataclass(frozen=True)
class Version2Band:
    """The most different designs within the allowance of reference lines through the front."""

    settings: BandSettings
    # It keeps the population while the search is young, and whenever members are lacking.
    starter: ClassVar[Version1DWU] = Version2DWU()

    @property
    def explorer(self) -> OldMethod:
        """The method that looks for the whole front, to place a normalised cone."""
        return self.starter.explorer

    def advance(self, state: State | None, batch: Evaluations, request: Request) -> State:
        if state is None:
            search = Search.empty(batch.X.shape[1], batch.F.shape[1])
        else:
            search = Search.of(state)
        new = batch.take(kernels.feasible_inside(batch.F, batch.violation, request.geometry))
        if new.size > 0 or search.progress.age > 0:
            search = self._a_generation_later(search, new, request)
        if not is_young(search) and search.members.size == request.size:
            return {"population": search.members} | search.as_state()
        if state is not None and "fitness" not in state:
            # The members were the population, and the starter begins afresh from them.
            batch = state["population"].plus(batch)
            state = None
        return self.starter.advance(state, batch, request) | search.as_state()

    def _a_generation_later(self, search: Search, new: Evaluations, request: Request) -> Search:
        """Return the search once it has met these designs, and reviewed them if that is due."""
        age = search.progress.age + 1
        search = search._replace(
            progress=search.progress._replace(age=age),
            lines=_lowered(search.lines, new),
            recent=search.recent.plus(new),
        )
        if age % _REVIEW_PERIOD == 0 or search.recent.size > _MOST_RECENT_PER_MEMBER * request.size:
            return Review(self.settings, search, request).outcome(may_end_trial=True)
        return search

    def answer(self, state: State, request: Request) -> Evaluations:
        search = Search.of(state)
        if search.progress.age == 0:
            return self.starter.answer(state, request)
        if search.recent.size:
            search = Review(self.settings, search, request).outcome(may_end_trial=False)
        return search.members

    def worst_allowed(self, F: Floats, apex: Floats) -> Floats:
        if self.settings.margin is not None:
            return F + self.settings.margin
        if len(apex) == 1:
            return F + self.settings.tolerance * np.abs(F)
        return F + self.settings.tolerance * np.maximum(F - apex, 0)


@dataclass(frozen=True)
class Version1Band(Version2Band):
    """It had a fixed direction for each member. A file from its exploration holds evaluations but
    no members, which were chosen as the answer was read."""

    starter: ClassVar[Version1DWU] = Version1DWU()

    def advance(self, state: State | None, batch: Evaluations, request: Request) -> State:
        after = super().advance(state, batch, request)
        geometry = request.geometry
        if state is not None or geometry is None:
            return after
        rows = np.flatnonzero((batch.violation == 0) & inside(batch.F, geometry, THREADS))
        if len(rows) == 0:
            return after
        first_state = self._first_state(batch.take(rows), geometry, request)
        return after | upgraded_band_state(first_state, geometry)

    def _first_state(self, table: Evaluations, geometry: Geometry, request: Request) -> State:
        """Return version 1's state for an exploration's feasible designs inside the cone."""
        directions = _directions(geometry, request.size)
        normalised = (table.F - geometry.apex) / geometry.span
        anchors = np.array([(normalised * (1 / each)).max(axis=1).argmin() for each in directions])
        distances = (normalised[anchors] * (1 / directions)).max(axis=1, keepdims=True)
        room = self.settings.tolerance * (1 - _ROUNDING_SHARE) * np.maximum(distances, 0)
        limits = np.minimum(
            distances * directions + room * directions,
            normalised[anchors] + _REACH * room * directions,
        )
        limits -= _UNUSED_SHARE * room * directions
        points, divisor = request.metric.place(table, self.settings.scale_variables)
        if divisor is not None:
            points = points / divisor
        return {
            "directions": directions.T,
            "value": distances.ravel(),
            "anchor": table.take(anchors),
            "member": table.take(_spread_within(limits, normalised, points, anchors)),
            "nearest": np.zeros(request.size),
            "progress": np.ones(2),
        }


def _lowered(lines: Lines, table: Evaluations) -> Lines:
    """Return the lines with the corners and anchors that they have after meeting these designs."""
    corners = lines.corners.copy()
    anchors_F = lines.anchors.F.copy()
    # Rows of the anchors followed by the table.
    anchors = np.arange(len(corners))
    for row, f in enumerate(table.F, len(corners)):
        for line in np.flatnonzero((f <= corners).all(axis=1)):
            slope = lines.slopes[line]
            moving = np.flatnonzero(slope)
            steps = (corners[line] - f)[moving] / slope[moving]
            is_lower = steps.min() > 0
            if is_lower:
                corners[line] = np.maximum(corners[line] - steps.min() * slope, f)
                touching = moving[steps.argmin()]
                corners[line, touching] = f[touching]
            if is_lower or sum((anchors_F[line] - f)[moving] / slope[moving]) > 0:
                anchors_F[line] = f
                anchors[line] = row
    return lines._replace(anchors=lines.anchors.plus(table).take(anchors), corners=corners)


def _spread_within(limits: Floats, F: Floats, points: Floats, anchors: Indices) -> Indices:
    """Return a member for each row of `limits`, starting from the anchors.

    Each row in turn replaces the most crowded of the members whose limits it meets, and in whose
    place it would be less crowded.
    """
    members = anchors.copy()
    slots = np.arange(len(members))

    def nearest(row: int, left_out: int) -> float:
        # A running sum adds in the order that the release did.
        squares = np.square(points[members] - points[row]).cumsum(axis=1)[:, -1]
        return float(squares.min(initial=np.inf, where=slots != left_out))

    for row in range(len(points)):
        fitting = np.flatnonzero((F[row] <= limits).all(axis=1)).tolist()
        if len(fitting) == 0 or not nearest(row, left_out=-1) > 0:
            continue
        for distance, slot in sorted((nearest(members[slot], slot), slot) for slot in fitting):
            if nearest(row, slot) > distance:
                members[slot] = row
                break
    return members


def _directions(geometry: Geometry, n: int) -> Floats:
    """Return version 1's `n` directions through the cone, one a row."""
    is_varying = np.isfinite(geometry.span)
    axis = geometry.axis[is_varying]
    angle = geometry.angle
    if not axis.any():
        axis = np.ones(len(axis))
        angle = math.pi
    if len(axis) < 2:
        return np.ones((n, len(is_varying)))
    directions = np.zeros((n, len(is_varying)))
    if len(axis) == 2:
        directions[:, is_varying] = _on_an_arc(axis, angle, n)
    else:
        directions[:, is_varying] = _on_a_cap(axis / math.hypot(*axis), angle, n)
    return directions.clip(_LEAST_COMPONENT, None)


def _on_an_arc(axis: Floats, angle: float, n: int) -> Floats:
    """Return `n` evenly spaced unit vectors in the part of a plane cone that is positive."""
    middle = math.atan2(axis[1], axis[0])
    first = max(middle - angle, 0)
    last = min(middle + angle, math.pi / 2)
    turns = [first + (last - first) * (i + 0.5) / n for i in range(n)]
    return np.array([(math.cos(turn), math.sin(turn)) for turn in turns])


def _on_a_cap(axis: Floats, angle: float, n: int) -> Floats:
    """Return `n` positive unit vectors that are far apart, about the unit vector `axis`."""
    box = np.repeat([[-1.0], [1.0], [0.0]], len(axis), axis=1)
    drawn = kernels.sample(box, 0, 2 * _CANDIDATES_PER_DIRECTION * n)
    for_bearing, for_radius = drawn.reshape(2, -1, len(axis))
    across = _unit_rows(for_bearing - (for_bearing * axis).sum(axis=1, keepdims=True) * axis)
    radius = np.abs(for_radius[:, 1:]).max(axis=1, keepdims=True)
    # The tangent of half of each candidate's angle from the axis.
    tangent = math.tan(_SHARE_OF_ANGLE * min(angle, math.acos(axis.min())) / 2) * radius
    candidates = _unit_rows(np.abs((1 - tangent * tangent) * axis + 2 * tangent * across))
    candidates[0] = axis
    return candidates[farthest_rows(candidates, n, None, n_kept=1)]


def _unit_rows(rows: Floats) -> Floats:
    unit: Floats = rows / np.sqrt((rows * rows).sum(axis=1, keepdims=True))
    return unit
