"""Every few generations, Band chooses its members again, and draws lines where it wants more.

A design that nothing beats may only be in a place where nothing has been tried. So members are
designs that a trusted line supports. A new line is on trial until its anchor stops improving.
"""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._measures.dispersion import first_copies
from ..._record.evaluations import Evaluations
from ..._util.types import Flags, Floats, Indices
from ..base import Request
from . import constants
from .allowance import Allowance
from .lines import Anchors, compacted
from .search import IDLE, ON_TRIAL, SUPPORTING, Progress, Search


class Review:
    """Works on one table: the members, then the spare designs, then the recent ones."""

    def __init__(
        self, search: Search, allowance: Allowance, request: Request, scaled: bool
    ) -> None:
        self._search, self._allowance, self._threads = search, allowance, request.threads
        self._size, self._unit = request.size, 1 / search.span
        self._table = search.members.plus(search.spares).plus(search.recent)
        self._F = self._table.F
        self._seen = allowance.seen(self._F)
        self._n_drawn = min(request.size, constants.MOST_DRAWN[min(self._F.shape[1], 3) - 1])
        self._anchors, self._roles, self._progress = search.anchors, search.roles, search.progress
        dominated, hopeless = search.anchors.judge(self._F, allowance, self._unit, self._threads)
        self._hopeful = ~hopeless
        is_new = ~dominated[len(dominated) - search.recent.size :]
        self._newcomers = kernels.take_rows(search.recent.F, is_new.nonzero()[0])
        self._archive = kernels.join_rows(search.archive, self._newcomers)
        # By row, the line that supports it, or -1.
        self._supporters = np.full(len(self._F), -1)
        worth = np.full(len(self._F), 1 - constants.LAG_PENALTY * constants.ENTRY)
        self._spreader = Spreader(
            *request.metric.place(self._table, scaled), self._F, search.span, worth, self._threads
        )

    def answer(self, is_provisional: bool) -> Evaluations:
        return self._table.take(self._choose(is_provisional)[0])

    def outcome(self, is_provisional: bool) -> Search:
        """If `is_provisional`, any unbeaten design may be a member, and no line is tried."""
        is_decided, span = self._end_trial(), self._search.span
        members, nearest, is_provisional = self._choose(is_provisional)
        self._roles = np.where(self._roles == ON_TRIAL, ON_TRIAL, IDLE)
        supporters = self._supporters[members]
        self._roles[supporters[supporters >= 0]] = SUPPORTING
        if is_provisional or is_decided:
            wanted = members if is_provisional else self._wanted(members)
            self._draw(
                wanted[self._supporters[wanted] < 0], SUPPORTING if is_provisional else ON_TRIAL
            )
            span = self._search.scaled_to(self._F.take(members, 0)).span
        elif len(self._archive) > constants.MOST_ARCHIVED:
            self._archive = compacted(self._archive, self._unit, self._threads)
        tables = map(self._table.take, (members, self._spares(members), NOBODY))
        lines = self._progress, self._anchors, self._roles
        return Search(*lines, self._archive, self._search.best, span, nearest, *tables)

    def _end_trial(self) -> bool:
        """Trust the lines on trial if they have settled, and say whether they had."""
        age, began, next_verdict, _ = self._progress
        if age < next_verdict:
            return False
        gains = self._anchors.gains(self._allowance)[self._roles == ON_TRIAL]
        self._anchors = self._anchors.marked()
        self._progress = self._progress._replace(next_verdict=2 * age - began)
        if age - began < constants.SHORTEST_TRIAL or gains.sum() > constants.SETTLED * len(gains):
            return False
        self._roles = np.maximum(self._roles, SUPPORTING)
        return True

    def _choose(self, is_provisional: bool) -> tuple[Indices, Floats, bool]:
        """The members, their nearest, and whether they are provisional."""
        stayers = self._find_support()
        supported = self._supporters >= 0
        self._hopeful |= supported
        if not is_provisional and np.count_nonzero(supported) >= self._size:
            members, nearest = self._spreader.spread(stayers, supported, self._size)
            if len(members) == self._size:
                return members, nearest, False
        self._rule_out_the_beaten()
        return *self._spreader.spread(stayers, self._hopeful, self._size), True

    def _find_support(self) -> Indices:
        """Also weighs each design by the allowance that it uses. Returns the members that stay."""
        allowance, seen, threads = self._allowance, self._seen, self._threads
        # Lines on trial come last.
        n_trusted, n_members = np.count_nonzero(self._roles), self._search.members.size
        bases = self._anchors.bases(allowance)[:n_trusted]
        (rows,) = self._hopeful.nonzero()
        entries = allowance.loosened(bases, constants.ENTRY)
        supporters = self._supporters
        supporters[rows] = kernels.find_covers(entries, seen.take(rows, 0), self._unit, threads)
        (doubtful,) = (supporters[:n_members] < 0).nonzero()
        if len(doubtful):
            reaches, own = (
                self._anchors.reaches(allowance, constants.GRACE)[:n_trusted],
                seen[doubtful],
            )
            lines = kernels.find_covers(reaches, own, self._unit, threads)
            # No earlier design beats a member, so only the newcomers can.
            beaten = allowance.beaten(own, allowance.seen(self._newcomers), threads)
            supporters[doubtful] = np.where(beaten, -1, lines)
        (rows,) = (supporters >= 0).nonzero()
        base = np.asfortranarray(bases.take(supporters[rows], 0))
        excess, room = np.asfortranarray(seen.take(rows, 0)) - base, allowance.loosened(base) - base
        used = (excess / np.maximum(room, np.abs(excess) + 1e-300)).max(axis=1)
        self._spreader.worth[rows] = 1 - constants.LAG_PENALTY * np.maximum(used, 0)
        stayers = rows[: rows.searchsorted(n_members)]
        dropped = (1 - len(stayers) / n_members if n_members else 1) / constants.PERIOD
        drop_rate = (
            constants.DROP_MEMORY * self._progress.drop_rate + (1 - constants.DROP_MEMORY) * dropped
        )
        self._progress = Progress(*self._progress[:3], drop_rate)
        return stayers

    def _unbeaten(self, times: float) -> Flags:
        """The hopeful rows that are supported, or that the archive does not beat."""
        (rows,) = (self._hopeful & (self._supporters < 0)).nonzero()
        unbeaten, archive = self._hopeful.copy(), self._allowance.seen(self._archive)
        unbeaten[rows] = ~self._allowance.beaten(self._seen[rows], archive, self._threads, times)
        return unbeaten

    def _rule_out_the_beaten(self, times: float = 1) -> None:
        self._archive = compacted(self._archive, self._unit, self._threads)
        self._hopeful = self._unbeaten(times)

    def _wanted(self, members: Indices) -> Indices:
        """The members as they would be if every design that nothing beats could be one."""
        self._rule_out_the_beaten(constants.ENTRY)
        return self._spreader.spread(members[: self._n_drawn], self._hopeful, self._n_drawn)[0]

    def _draw(self, targets: Indices, role: float) -> None:
        """Add lines through these rows, in place of the oldest idle ones."""
        old, targets, threads = self._anchors, targets[: self._n_drawn], self._threads
        if len(targets):
            new = Anchors.through(
                self._table.take(targets), self._allowance, self._archive, threads
            )
            new = new.challenged(self._table, threads).challenged(old.holders, threads)
            kept = np.argsort(self._roles != IDLE, kind="stable")
            kept = np.sort(kept[-constants.KEPT_PER_DRAWN * self._n_drawn :])
            self._anchors = old.take(kept).joined(new).marked()
            roles = np.maximum(self._roles[kept], SUPPORTING)
            self._roles = np.concatenate([roles, np.full(len(targets), role)])
        age = self._progress.age
        wait = max(constants.SHORTEST_TRIAL // 2, int(constants.FIRST_VERDICT * age))
        self._progress = self._progress._replace(trial_began=age, next_verdict=age + wait)

    def _spares(self, members: Indices) -> Indices:
        """The other hopeful rows, or if there are many, those farthest from the members."""
        hopeful, most = (
            self._hopeful,
            min(constants.SPARES_PER_MEMBER * self._size, constants.MOST_SPARES),
        )
        hopeful[members] = False
        (rows,) = hopeful.nonzero()
        if len(rows) <= 2 * most:
            return rows
        hopeful[rows[: -8 * most]] = False
        start = members[: self._n_drawn]
        return self._spreader.extended(start, hopeful, len(start) + most)[len(start) :]


NOBODY = np.empty(0, np.intp)


class Spreader(NamedTuple):
    """A table of designs, with what to divide their positions and objectives by."""

    positions: Floats
    divisor: Floats | None
    F: Floats
    span: Floats
    # What each design's squared distance is multiplied by, in a swap.
    worth: Floats
    threads: int

    def extended(self, chosen: Indices, allowed: Flags, k: int) -> Indices:
        """`chosen`, and greedy picks of allowed rows up to `k` in all. Some may be copies."""
        rows = np.concatenate([chosen, _others(chosen, allowed)])
        if len(rows) <= k:
            return rows
        points, start = kernels.take_rows(self.positions, rows), np.arange(max(len(chosen), 1))
        return rows[kernels.maxmin_select(points, k, self.divisor, None, None, start, self.threads)]

    def spread(self, chosen: Indices, allowed: Flags, k: int) -> tuple[Indices, Floats]:
        """Up to `k` distinct allowed rows, improving on `chosen`; and each one's squared distance
        to the nearest other, or zeros if that is not known."""
        if k > constants.MOST_SWAPPED:
            chosen = NOBODY
        if len(chosen) < k:
            chosen = self.extended(chosen, allowed, k)
            chosen = chosen[first_copies(kernels.take_rows(self.positions, chosen))]
        if not 2 <= len(chosen) == k <= constants.MOST_SWAPPED:
            return chosen, np.zeros(len(chosen))
        n_obj = self.F.shape[1]
        bonus = constants.GAP_BONUS / (n_obj - 1) ** 3 if n_obj > 1 else 0
        return kernels.swap_members(*self[:5], chosen, _others(chosen, allowed), bonus)


def _others(chosen: Indices, allowed: Flags) -> Indices:
    others = allowed.copy()
    others[chosen] = False
    return others.nonzero()[0]
