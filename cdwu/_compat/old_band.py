"""Band's states in old checkpoints, and Band as earlier releases ran it, to find their answers."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._core import kernels
from .._search.measures.cone import inside
from .._search.measures.dispersion import first_copies, spans_of
from .._search.measures.dominance import covered
from .._search.methods import DWU, Band, Method, MethodState, Request
from .._search.methods.band.lines import ON_TRIAL, SUPPORTING, Lines, compacted
from .._search.methods.band.search import Progress, Search
from .._search.record.evaluations import Evaluations
from .._util.types import Flags, Floats, Geometry, Indices
from .old_dwu import Version1DWU, Version2DWU

_NAMES = {"floor": "archive", "member": "members", "spare": "spares", "anchor": "anchors"}


def upgraded_state(state: MethodState, geometry: Geometry | None) -> MethodState:
    """In `state`, each old pair such as member_X and member_F is a table already, as "member"."""
    kept = {name: state[name] for name in ("population", "fitness") if name in state}
    if "directions" not in state:
        renamed = {_NAMES.get(k, k.removeprefix("anchor_")): v for k, v in state.items()}
        return kept | Search.of(renamed | {"round_off": np.zeros_like(state["best"])}).as_state()
    if geometry is None:
        raise ValueError("Band's state lacks a cone")
    return kept | _search_from_version_1(state, geometry).as_state()


@dataclass(frozen=True, repr=False)
class Version2Band(Band):
    """Good for one generation: it chooses members as it did then, but draws no lines."""

    _starter: ClassVar[DWU] = Version2DWU()

    @property
    def _explorer(self) -> Method:
        return self._starter._explorer

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        F, n = batch.F, request.size
        search = Search.empty(batch.X.shape[1], F.shape[1]) if state is None else Search.of(state)
        new = batch.take(kernels.feasible_inside(F, batch.violation, request.geometry))
        if age := search.progress.age + (new.size > 0 or search.progress.age > 0):
            progress, recent = search.progress._replace(age=age), search.recent.plus(new)
            search = Search(progress, _lowered(search.lines, new), recent, *search[3:])
            if age % 5 == 0 or recent.size > 5 * n:
                search = _Version2Review(self, search, request).outcome(may_end_trial=True)
        if age > 50 and search.members.size == n:
            return {"population": search.members} | search.as_state()
        if state is not None and "fitness" not in state:
            batch, state = state["population"].plus(batch), None
        return self._starter._advance(state, batch, request) | search.as_state()

    def _answer(self, state: MethodState, request: Request) -> Evaluations:
        search = Search.of(state)
        if search.progress.age == 0:
            return self._starter._answer(state, request)
        if search.recent.size:
            search = _Version2Review(self, search, request).outcome(may_end_trial=False)
        return search.members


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


class _Version2Review:
    """The numbers here are that release's settings. Objectives are `seen` from the apex."""

    def __init__(self, band: Band, search: Search, request: Request) -> None:
        recent, span = search.recent.F, search.span
        best = np.minimum(search.best, recent.min(axis=0, initial=np.inf))
        if len(recent) and len(search.lines.roles) == 0:
            spans = spans_of(recent)
            span = np.where((spans > 1e-300) & (spans < np.inf), spans, span)
        self.search, self.request = search._replace(span=span), request
        apex = best if request.geometry is None else request.geometry.apex
        self.tolerance, self.margin = band._allowance(apex)[:2]
        self.is_from_apex = self.margin is None and len(apex) > 1
        self.origin = apex if self.is_from_apex else 0
        self.table = search.members.plus(search.spares).plus(search.recent)
        self.points, self.divisor = request.metric.place(self.table, band.scale_variables)
        self.seen, self.worth = (
            self.table.F - self.origin,
            np.full(self.table.size, 1 - 0.18 * 0.92),
        )

    def loosened(self, seen: Floats, times: float = 1) -> Floats:
        if self.margin is not None:
            return seen + times * self.margin
        if self.is_from_apex:
            return np.maximum(seen * (1 + times * self.tolerance), seen)
        return seen + times * self.tolerance * np.abs(seen)

    def beaten(self, rows: Indices, by: Floats) -> Flags:
        bar = self.loosened(others := by - self.origin)
        is_strict = (bar > others) | ~(bar > others).any(axis=1, keepdims=True)
        return covered(self.seen[rows], np.where(is_strict, np.nextafter(bar, np.inf), bar), 1)

    def covers(self, corners: Floats, F: Floats) -> Indices:
        """For each row, the first corner that is the farthest above it everywhere, or -1."""
        found, most, columns = np.full(len(F), -1), np.full(len(F), -1.0), np.asfortranarray(F)
        for line, corner in enumerate(corners):
            slack = ((corner - columns) * (1 / self.search.span)).min(axis=1)
            wins = (slack > most) & (corner >= columns).all(axis=1)
            found[wins], most[wins] = line, slack[wins]
        return found

    def outcome(self, may_end_trial: bool) -> Search:
        search, F, k = self.search, self.table.F, self.request.size
        hopeful, dominated = np.ones(len(F), dtype=bool), np.zeros(len(F), dtype=bool)
        betters = self.covers(-search.lines.anchors.F, -F)
        (rows,) = (betters >= 0).nonzero()
        better, own = search.lines.anchors.F[betters[rows]], self.seen[rows]
        dominated[rows] = (F[rows] != better).any(axis=1)
        near, far = (own > self.loosened(better - self.origin, times) for times in (1, 3.0))
        hopeful[rows] = ~near.all(axis=1) & ~far.any(axis=1)
        newcomers = search.recent.F[~dominated[len(F) - search.recent.size :]]
        supported = self.support(self.trusted(may_end_trial), hopeful, newcomers)
        stayers = members = np.flatnonzero(supported[: search.members.size])
        is_enough = search.progress.age > 50 and supported.sum() >= k
        if not is_enough or len(members := self.spread(stayers, supported)) < k:
            archive = compacted(np.concatenate([search.archive, newcomers]), 1 / search.span, 1)
            (rows,) = (hopeful & ~supported).nonzero()
            hopeful[rows] = ~self.beaten(rows, archive)
            members = self.spread(stayers, hopeful | supported)
        spares = np.setdiff1d(np.flatnonzero(hopeful), members)
        recent, chosen, spare = map(self.table.take, (members[:0], members, spares))
        return search._replace(recent=recent, members=chosen, spares=spare)

    def trusted(self, may_end_trial: bool) -> Lines:
        lines, (age, began, next_verdict, _) = self.search.lines, self.search.progress
        if may_end_trial and age >= next_verdict and age - began >= 10:
            corners, gain = lines.corners - self.origin, lines.marks - lines.corners
            room = np.maximum(self.loosened(corners) - corners, gain / 3.0 + 1e-300)
            gains = np.where(lines.slopes > 0, gain / room, 3.0).min(axis=1)
            if gains[(is_tried := lines.roles == ON_TRIAL)].sum() <= 0.3 * is_tried.sum():
                return lines
        return lines.take(np.flatnonzero(lines.roles))

    def support(self, lines: Lines, hopeful: Flags, newcomers: Floats) -> Flags:
        """Also weighs each design by the allowance that it uses."""
        anchors, found = lines.anchors.F, np.full(len(hopeful), -1)
        bases = np.minimum(anchors, lines.ceilings) - self.origin
        found[hopeful] = self.covers(self.loosened(bases, 0.92), self.seen[hopeful])
        (doubtful,) = (found[: self.search.members.size] < 0).nonzero()
        corners = self.loosened(np.minimum(lines.corners, lines.ceilings) - self.origin, 1.3)
        reaches = np.minimum(corners, self.loosened(anchors - self.origin, 3.0))
        found[doubtful] = self.covers(reaches, self.seen[doubtful])
        found[doubtful[self.beaten(doubtful, newcomers)]] = -1
        supported: Flags = found >= 0
        base = bases[found[supported]]
        excess, room = self.seen[supported] - base, self.loosened(base) - base
        used = (excess / np.maximum(room, np.abs(excess) + 1e-300)).max(axis=1)
        self.worth[supported] = 1 - 0.18 * np.maximum(used, 0)
        return supported

    def spread(self, chosen: Indices, allowed: Flags) -> Indices:
        k, rows = self.request.size, np.flatnonzero(allowed)
        chosen = chosen[: 0 if k > 500 else None]
        if len(chosen) < k:
            start = np.arange(max(len(chosen), 1))
            chosen = np.concatenate([chosen, np.setdiff1d(rows, chosen)])
            if len(chosen) > k:
                points = self.points[chosen]
                chosen = chosen[
                    kernels.maxmin_select(points, k, self.divisor, None, None, start, 1)
                ]
            chosen = chosen[first_copies(self.points[chosen])]
        if not 2 <= len(chosen) == k <= 500:
            return chosen
        points = self.points if self.divisor is None else self.points / self.divisor
        spaces = points, self.table.F / self.search.span
        return _swapped(spaces, self.worth, chosen.copy(), np.setdiff1d(rows, chosen))


def _lowered(lines: Lines, table: Evaluations) -> Lines:
    corners, held, slopes = lines.corners.copy(), lines.anchors.F.copy(), lines.slopes
    holders = np.arange(len(corners))
    for row, f in enumerate(table.F, len(corners)):
        for line in (f <= corners).all(axis=1).nonzero()[0]:
            corner, slope, (moving,) = corners[line], slopes[line], slopes[line].nonzero()
            steps = (corner - f)[moving] / slope[moving]
            if steps.min() > 0:
                corner[:] = np.maximum(corner - steps.min() * slope, f)
                corner[moving[steps.argmin()]] = f[moving[steps.argmin()]]
            if steps.min() > 0 or sum((held[line] - f)[moving] / slope[moving]) > 0:
                held[line], holders[line] = f, row
    return lines._replace(anchors=lines.anchors.plus(table).take(holders), corners=corners)


def _swapped(
    spaces: tuple[Floats, Floats], worth: Floats, members: Indices, offered: Indices
) -> Indices:
    """Each row replaces the member of least merit among those in whose place it would have more."""

    def squares(row: int) -> Floats:
        return np.array([np.square(A[members] - A[row]).cumsum(axis=1)[:, -1] for A in spaces])

    def merit(rows: Indices | int, nearest: Floats) -> Floats:
        alone = np.minimum(nearest[1], spacing) / spacing
        merits: Floats = nearest[0] * worth[rows] * (1 + bonus * alone)
        return merits

    n, n_obj = len(members), spaces[1].shape[1]
    between = np.stack([squares(row) for row in members], axis=1)
    between[:, range(n), range(n)] = np.inf
    mean = sum(np.sqrt(between[1].min(axis=1)) / n)
    spacing = max(1.3 * mean * mean, np.finfo(float).tiny)
    bonus = 0.6 / (n_obj - 1) ** 3 if n_obj > 1 else 0
    own = merit(members, between.min(axis=2))
    for row in offered:
        to_row = squares(row)
        least, second = np.partition(to_row, 1).T[:2, :, None]
        gains = merit(row, np.where(to_row == least, second, least)) > own
        if least[0, 0] > 0 and gains.any():
            slot = np.where(gains, own, np.inf).argmin()
            members[slot], to_row[:, slot] = row, np.inf
            between[:, slot] = between[:, :, slot] = to_row
            own = merit(members, between.min(axis=2))
    return members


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
        lines=Lines(anchors, slopes, corners, corners, corners, np.full(len(F), SUPPORTING)),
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
