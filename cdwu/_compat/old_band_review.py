"""How version 2's Band chose its members among the old ones, the spares and the recent designs.

The allowance is how much worse than the best a design may be. A design is supported if it is within
the allowance of a trusted line, and hopeful if it may yet be. The constants are that release's.
"""

from typing import NamedTuple

import numpy as np

from .._core import kernels
from .._search.measures.dispersion import first_copies, spans_of
from .._search.measures.dominance import covered, first_front
from .._util.types import Flags, Floats, Indices
from .old_band_state import ON_TRIAL, Lines, Search
from .old_dwu import THREADS, Request, farthest_rows

_YOUNG_GENERATIONS = 50
# In allowances: how far behind a line a design may be to join the members; how far behind its
# corner to stay one; and how far behind an anchor at the very most.
_TO_JOIN = 0.92
_TO_STAY = 1.3
_REACH = 3.0
# Lines on trial are trusted after so many generations, if they gained so few allowances each.
_LEAST_TRIAL = 10
_SETTLED_GAIN = 0.3
# The share of its merit that a design loses by using the whole allowance.
_COST_OF_ALLOWANCE = 0.18
# With two objectives, the share of its merit that a design gains if its trade-off is alone: if its
# squared distance from the nearest is this many times the square of the members' mean distance.
_BONUS_IF_ALONE = 0.6
_ALONE = 1.3
# More members than this are picked afresh by the greedy max-min, and not swapped.
_MOST_SWAPPED = 500
_MOST_ARCHIVED = 8192
_TINY = 1e-300


class BandSettings(NamedTuple):
    """The user's settings. A `margin` has an amount for each objective, in their order."""

    tolerance: float
    scale_variables: bool
    margin: Floats | None


def is_young(search: Search) -> bool:
    """Return whether the search is too young for its members to be the population."""
    return search.progress.age <= _YOUNG_GENERATIONS


class Review:
    """One choice of members. Its `table` has the members, then the spares, then the recent."""

    def __init__(self, settings: BandSettings, search: Search, request: Request) -> None:
        if search.recent.size and len(search.lines.roles) == 0:
            spans = spans_of(search.recent.F)
            is_usable = (spans > _TINY) & (spans < np.inf)
            search = search._replace(span=np.where(is_usable, spans, search.span))
        if request.geometry is None:
            apex = np.minimum(search.best, search.recent.F.min(axis=0, initial=np.inf))
        else:
            apex = request.geometry.apex
        self.settings = settings
        self.search = search
        self.size = request.size
        # Otherwise the allowance is a margin, or a share of the one objective's magnitude.
        self.is_from_apex = settings.margin is None and len(apex) > 1
        self.origin = apex if self.is_from_apex else 0
        self.table = search.members.plus(search.spares).plus(search.recent)
        self.points, self.divisor = request.metric.place(self.table, settings.scale_variables)
        self.offsets = self.table.F - self.origin
        # The factor of each design's merit, for the allowance that it uses.
        self.worth = np.full(self.table.size, 1 - _COST_OF_ALLOWANCE * _TO_JOIN)

    def outcome(self, may_end_trial: bool) -> Search:
        """Return the search with its new members and spares, and no recent designs."""
        search = self.search
        is_hopeful, is_dominated = self._judged_by_anchors()
        newcomers = search.recent.F[~is_dominated[self.table.size - search.recent.size :]]
        is_supported = self._support(self._trusted_lines(may_end_trial), is_hopeful, newcomers)
        stayers = np.flatnonzero(is_supported[: search.members.size])
        members = None
        if not is_young(search) and is_supported.sum() >= self.size:
            members = self._spread(stayers, is_supported)
        if members is None or len(members) < self.size:
            # The archive vouches for the hopeful designs that no line supports.
            archive = _compacted(np.concatenate([search.archive, newcomers]), 1 / search.span)
            unsupported = np.flatnonzero(is_hopeful & ~is_supported)
            is_hopeful[unsupported] = ~self._is_beaten(unsupported, archive)
            members = self._spread(stayers, is_hopeful | is_supported)
        return search._replace(
            recent=self.table.take(np.empty(0, np.intp)),
            members=self.table.take(members),
            spares=self.table.take(np.setdiff1d(np.flatnonzero(is_hopeful), members)),
        )

    def _loosened(self, offsets: Floats, times: float = 1) -> Floats:
        """Return these offsets from the origin, made worse by so many allowances."""
        if self.settings.margin is not None:
            return offsets + times * self.settings.margin
        if self.is_from_apex:
            return np.maximum(offsets * (1 + times * self.settings.tolerance), offsets)
        return offsets + times * self.settings.tolerance * np.abs(offsets)

    def _is_beaten(self, rows: Indices, others_F: Floats) -> Flags:
        """Return whether one of the others beats each row by more than the allowance."""
        others = others_F - self.origin
        bars = self._loosened(others)
        has_room = bars > others
        is_strict = has_room | ~has_room.any(axis=1, keepdims=True)
        bars = np.where(is_strict, np.nextafter(bars, np.inf), bars)
        return covered(self.offsets[rows], bars, THREADS)

    def _covering_corners(self, corners: Floats, F: Floats) -> Indices:
        """Return for each row the first corner that is the farthest above it everywhere, or -1."""
        found = np.full(len(F), -1)
        most_slack = np.full(len(F), -1.0)
        F = np.asfortranarray(F)
        for line, corner in enumerate(corners):
            slack = ((corner - F) * (1 / self.search.span)).min(axis=1)
            wins = (slack > most_slack) & (corner >= F).all(axis=1)
            found[wins] = line
            most_slack[wins] = slack[wins]
        return found

    def _judged_by_anchors(self) -> tuple[Flags, Flags]:
        """Return whether each design is hopeful, and whether an anchor dominates it."""
        F = self.table.F
        anchors_F = self.search.lines.anchors.F
        lines = self._covering_corners(-anchors_F, -F)
        rows = np.flatnonzero(lines >= 0)
        better_F = anchors_F[lines[rows]]
        is_dominated = np.zeros(len(F), dtype=bool)
        is_dominated[rows] = (F[rows] != better_F).any(axis=1)
        is_past_allowance = self.offsets[rows] > self._loosened(better_F - self.origin)
        is_past_reach = self.offsets[rows] > self._loosened(better_F - self.origin, _REACH)
        is_hopeful = np.ones(len(F), dtype=bool)
        is_hopeful[rows] = ~is_past_allowance.all(axis=1) & ~is_past_reach.any(axis=1)
        return is_hopeful, is_dominated

    def _trusted_lines(self, may_end_trial: bool) -> Lines:
        """Return the lines that are not on trial; or all, if the trial ends well now."""
        lines = self.search.lines
        progress = self.search.progress
        is_on_trial = lines.roles == ON_TRIAL
        if (
            may_end_trial
            and progress.age >= progress.next_verdict
            and progress.age - progress.trial_began >= _LEAST_TRIAL
        ):
            corners = lines.corners - self.origin
            gain = lines.marks - lines.corners
            room = np.maximum(self._loosened(corners) - corners, gain / _REACH + _TINY)
            gains = np.where(lines.slopes > 0, gain / room, _REACH).min(axis=1)
            if gains[is_on_trial].sum() <= _SETTLED_GAIN * is_on_trial.sum():
                return lines
        return lines.take(np.flatnonzero(~is_on_trial))

    def _support(self, lines: Lines, is_hopeful: Flags, newcomers_F: Floats) -> Flags:
        """Return whether a line supports each design, and set the `worth` of those."""
        bases = np.minimum(lines.anchors.F, lines.ceilings) - self.origin
        supporters = np.full(self.table.size, -1)
        supporters[is_hopeful] = self._covering_corners(
            self._loosened(bases, _TO_JOIN), self.offsets[is_hopeful]
        )
        # A member may stay on easier terms, unless a newcomer beats it.
        doubtful = np.flatnonzero(supporters[: self.search.members.size] < 0)
        corners = np.minimum(lines.corners, lines.ceilings) - self.origin
        limits = np.minimum(
            self._loosened(corners, _TO_STAY), self._loosened(lines.anchors.F - self.origin, _REACH)
        )
        supporters[doubtful] = self._covering_corners(limits, self.offsets[doubtful])
        supporters[doubtful[self._is_beaten(doubtful, newcomers_F)]] = -1

        is_supported: Flags = supporters >= 0
        own_bases = bases[supporters[is_supported]]
        excess = self.offsets[is_supported] - own_bases
        room = self._loosened(own_bases) - own_bases
        used = (excess / np.maximum(room, np.abs(excess) + _TINY)).max(axis=1)
        self.worth[is_supported] = 1 - _COST_OF_ALLOWANCE * np.maximum(used, 0)
        return is_supported

    def _spread(self, stayers: Indices, is_allowed: Flags) -> Indices:
        """Return the members: the `stayers`, filled up and then swapped from the allowed rows."""
        k = self.size
        allowed = np.flatnonzero(is_allowed)
        members = stayers if k <= _MOST_SWAPPED else stayers[:0]
        if len(members) < k:
            n_kept = max(len(members), 1)
            members = np.concatenate([members, np.setdiff1d(allowed, members)])
            if len(members) > k:
                members = members[farthest_rows(self.points[members], k, self.divisor, n_kept)]
            members = members[first_copies(self.points[members])]
        if len(members) != k or not 2 <= k <= _MOST_SWAPPED:
            return members
        points = self.points if self.divisor is None else self.points / self.divisor
        trade_offs = self.table.F / self.search.span
        return _swapped(points, trade_offs, self.worth, members, np.setdiff1d(allowed, members))


def _swapped(
    points: Floats, trade_offs: Floats, worth: Floats, members: Indices, offered: Indices
) -> Indices:
    """Return the members after each offered row has replaced the member of least merit, among
    those in whose place it would have more.

    merit = (squared distance from the nearest member) * worth * (1 + bonus * how alone its
    trade-off is). Arrays of squared distances have a first axis for the two spaces.
    """
    members = members.copy()
    n_obj = trade_offs.shape[1]

    def squares_to_members(row: int) -> Floats:
        # A running sum adds in the order that the release did.
        differences = [space[members] - space[row] for space in (points, trade_offs)]
        return np.array([np.square(each).cumsum(axis=1)[:, -1] for each in differences])

    between = np.stack([squares_to_members(row) for row in members], axis=1)
    slots = np.arange(len(members))
    between[:, slots, slots] = np.inf
    mean_distance = sum(np.sqrt(between[1].min(axis=1)) / len(members))
    alone = max(_ALONE * mean_distance * mean_distance, np.finfo(float).tiny)
    bonus = _BONUS_IF_ALONE / (n_obj - 1) ** 3 if n_obj > 1 else 0

    def merit(rows: Indices | int, nearest: Floats) -> Floats:
        in_points, in_trade_offs = nearest
        how_alone = np.minimum(in_trade_offs, alone) / alone
        merits: Floats = in_points * worth[rows] * (1 + bonus * how_alone)
        return merits

    merits = merit(members, between.min(axis=2))
    for row in offered:
        squares = squares_to_members(row)
        ordered = np.partition(squares, 1)
        least = ordered[:, :1]
        second_least = ordered[:, 1:2]
        # In the place of its nearest member, the row's neighbour is the second nearest.
        gains = merit(row, np.where(squares == least, second_least, least)) > merits
        if least[0, 0] > 0 and gains.any():
            slot = np.where(gains, merits, np.inf).argmin()
            members[slot] = row
            squares[:, slot] = np.inf
            between[:, slot] = squares
            between[:, :, slot] = squares
            merits = merit(members, between.min(axis=2))
    return members


def _compacted(archive: Floats, unit: Floats) -> Floats:
    """Return the exact front, unless that is too large. Then close points merge into their best
    values, which can only make Band stricter."""
    archive = archive[first_front(archive, THREADS)]
    if 2 * len(archive) > _MOST_ARCHIVED:
        archive = archive[first_copies(archive)]
    while 4 * len(archive) > 3 * _MOST_ARCHIVED:
        archive = _with_close_pairs_merged(archive, unit)
    return archive


def _with_close_pairs_merged(archive: Floats, unit: Floats) -> Floats:
    """Return the archive with the closer half of its pairs of neighbours merged."""
    archive = archive[kernels.neighbour_order(archive * unit, True, THREADS)]
    n_pairs = len(archive) // 2
    first = archive[: 2 * n_pairs : 2]
    second = archive[1::2]
    order = np.argsort((np.abs(first - second) * unit).max(axis=1), kind="stable")
    close, far = np.split(order, [(n_pairs + 1) // 2])
    merged = np.minimum(first[close], second[close])
    return np.concatenate([merged, first[far], second[far], archive[2 * n_pairs :]])
