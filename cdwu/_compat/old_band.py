"""Band's states in old checkpoints, and Band as earlier releases ran it, to find their answers."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._core import kernels
from .._measures.cone import inside
from .._measures.dispersion import first_copies
from .._methods import DWU, Band, Method, MethodState, Request
from .._methods.band.lines import Anchors
from .._methods.band.search import SUPPORTING, Progress, Search
from .._record.evaluations import Evaluations
from .._util.types import Floats, Geometry
from .old_dwu import Version1DWU, Version2DWU

_NAMES = {"floor": "archive", "member": "members", "spare": "spares", "anchor": "anchor_holders"}


def upgraded_state(state: MethodState, geometry: Geometry | None) -> MethodState:
    """In `state`, each old pair such as member_X and member_F is a table already, as "member"."""
    kept = {name: state[name] for name in ("population", "fitness") if name in state}
    if "directions" not in state:
        return kept | Search.of({_NAMES.get(k, k): v for k, v in state.items()}).as_state()
    if geometry is None:
        raise ValueError("Band's state lacks a cone")
    return kept | _search_from_version_1(state, geometry).as_state()


@dataclass(frozen=True, repr=False)
class Version2Band(Band):
    _starter: ClassVar[DWU] = Version2DWU()

    @property
    def _explorer(self) -> Method:
        return self._starter._explorer


@dataclass(frozen=True, repr=False)
class Version1Band(Version2Band):
    """It had a fixed direction for each member. A file from its exploration holds evaluations but
    no members, which were chosen as the answer was read."""

    _starter: ClassVar[DWU] = Version1DWU()

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        after = super()._advance(state, batch, request)
        if state is None and (old := _first_members(batch, request, self)) is not None:
            return after | upgraded_state(old, request.geometry)
        return after


def _search_from_version_1(state: MethodState, geometry: Geometry) -> Search:
    """The directions become lines. The file has no record of the other designs that were
    evaluated, so the archive is put below everything. Then only these lines support members, and
    the promise still covers the whole run."""
    anchors, value = state["anchor"], state["value"]
    X, F = anchors.X, anchors.F
    search = Search.empty(X.shape[1], F.shape[1])
    if value[0] == np.inf:
        return search
    varying = np.isfinite(geometry.span)
    span = np.where(varying, geometry.span, 1)
    slopes = np.ascontiguousarray(state["directions"].T * np.where(varying, span, 0))
    slopes[~slopes.any(axis=1)] = 1
    # The anchor touches the corner in one objective, where rounding must not leave a gap.
    corners = np.where(varying, np.maximum(geometry.apex + value[:, None] * slopes, F), F)
    touching = np.where(varying, (corners - F) / np.where(slopes > 0, slopes, 1), np.inf).argmin(1)
    lines = np.arange(len(F))
    corners[lines, touching] = F[lines, touching]
    members = first_copies(state["member"].X)
    age, drop_rate = state["progress"].tolist()
    return search._replace(
        progress=Progress(age, age, age, drop_rate),
        anchors=Anchors(anchors, slopes, corners, corners, corners),
        roles=np.full(len(F), SUPPORTING),
        archive=np.full((1, F.shape[1]), -1e150),
        best=F.min(axis=0),
        span=span,
        members=state["member"].take(members),
        nearest=state["nearest"][members],
    )


def _first_members(table: Evaluations, request: Request, band: Band) -> MethodState | None:
    """Version 1's state for the rows of an exploration; None if no feasible one is in the cone."""
    geometry, n = request.geometry, request.size
    table = table.take(np.flatnonzero((table.violation == 0) & inside(table.F, geometry, 1)))
    if geometry is None or table.size == 0:
        return None
    (X, divisor), F = request.metric.place(table, band.scale_variables), table.F
    directions, seen = _directions(geometry, n), (F - geometry.apex) / geometry.span
    anchors = np.array([(seen * (1 / each)).max(axis=1).argmin() for each in directions])
    value = (seen[anchors] * (1 / directions)).max(axis=1, keepdims=True)
    room = band.tolerance * (1 - 1e-9) * np.maximum(value, 0)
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
        "anchor": table.take(anchors),
        "member": table.take(members),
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
