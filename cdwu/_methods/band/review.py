"""Every few generations, Band chooses its members again, and draws lines where it wants more.

A design that nothing beats may only be in a place where nothing has been tried. So members are
designs that a trusted line vouches for. A new line is on trial until its anchor stops improving.
"""

import numpy as np

from ..._core import kernels
from ..._record.evaluations import Evaluations
from ..._util.types import Flags, Floats, Indices
from ..base import Request
from .allowance import Allowance
from .anchors import Anchors
from .floor import MOST_POINTS, tidied
from .search import IDLE, ON_TRIAL, VOUCHING, Progress, Search
from .spreading import NOBODY, Spreader

# In generations.
PERIOD = 5
_SHORTEST_TRIAL = 10
# A trial is first judged after this share of the run so far, and then whenever its length doubles.
_FIRST_VERDICT = 1 / 32
# In allowances: what a trial's corners may have gained, on average, in the second half of it.
_SETTLED = 0.3
# A newcomer leaves some allowance unused, or the next small gain on the front would push it out.
_ENTRY = 0.92
# A member that nothing beats may stay this far from a corner, which drifts aside as it falls.
_GRACE = 1.3
# The share of its squared distance that a design forfeits by using the whole allowance.
_THRIFT = 0.18
_DROP_MEMORY = 0.95**PERIOD
# With one objective, two, and more: the most lines that are drawn at once.
_MOST_DRAWN = (1, 256, 1024)
_KEPT_PER_DRAWN = 2
_SPARES_PER_MEMBER, _MOST_SPARES = 4, 1024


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
        self._n_drawn = min(request.size, _MOST_DRAWN[min(self._F.shape[1], 3) - 1])
        self._anchors, self._roles, self._progress = search.anchors, search.roles, search.progress
        dominated, hopeless = search.anchors.judge(self._F, allowance, self._unit, self._threads)
        self._hopeful = ~hopeless
        is_new = ~dominated[len(dominated) - search.recent.size :]
        self._newcomers = kernels.take_rows(search.recent.F, is_new.nonzero()[0])
        self._floor = kernels.join_rows(search.floor, self._newcomers)
        # By row, the line that vouches for it, or -1.
        self._sponsors = np.full(len(self._F), -1)
        worth = np.full(len(self._F), 1 - _THRIFT * _ENTRY)
        self._spreader = Spreader(
            *request.metric.place(self._table, scaled), self._F, search.span, worth, self._threads
        )

    def answer(self, in_haste: bool) -> Evaluations:
        return self._table.take(self._choose(in_haste)[0])

    def outcome(self, in_haste: bool) -> Search:
        """`in_haste`, every design that nothing beats may be a member, and no line is tried."""
        is_decided, span = self._end_trial(), self._search.span
        members, nearest, in_haste = self._choose(in_haste)
        self._roles = np.where(self._roles == ON_TRIAL, ON_TRIAL, IDLE)
        sponsors = self._sponsors[members]
        self._roles[sponsors[sponsors >= 0]] = VOUCHING
        if in_haste or is_decided:
            wanted = members if in_haste else self._shortlist(members)
            self._draw(wanted[self._sponsors[wanted] < 0], VOUCHING if in_haste else ON_TRIAL)
            span = self._search.scaled_to(self._F.take(members, 0)).span
        elif len(self._floor) > MOST_POINTS:
            self._floor = tidied(self._floor, self._unit, self._threads)
        tables = map(self._table.take, (members, self._spares(members), NOBODY))
        lines = self._progress, self._anchors, self._roles
        return Search(*lines, self._floor, self._search.best, span, nearest, *tables)

    def _end_trial(self) -> bool:
        """Trust the lines on trial if they have settled, and say whether they had."""
        age, began, next_verdict, _ = self._progress
        if age < next_verdict:
            return False
        gains = self._anchors.gains(self._allowance)[self._roles == ON_TRIAL]
        self._anchors = self._anchors.marked()
        self._progress = self._progress._replace(next_verdict=2 * age - began)
        if age - began < _SHORTEST_TRIAL or gains.sum() > _SETTLED * len(gains):
            return False
        self._roles = np.maximum(self._roles, VOUCHING)
        return True

    def _choose(self, in_haste: bool) -> tuple[Indices, Floats, bool]:
        """The members, their nearest, and whether they had to be chosen in haste."""
        stayers = self._find_sponsors()
        vouched = self._sponsors >= 0
        self._hopeful |= vouched
        if not in_haste and np.count_nonzero(vouched) >= self._size:
            members, nearest = self._spreader.spread(stayers, vouched, self._size)
            if len(members) == self._size:
                return members, nearest, False
        self._rule_out_the_beaten()
        return *self._spreader.spread(stayers, self._hopeful, self._size), True

    def _find_sponsors(self) -> Indices:
        """Also weighs each design by the allowance that it uses. Returns the members that stay."""
        allowance, seen, threads = self._allowance, self._seen, self._threads
        # Lines on trial come last.
        n_trusted, n_members = np.count_nonzero(self._roles), self._search.members.size
        bases = self._anchors.bases(allowance)[:n_trusted]
        (rows,) = self._hopeful.nonzero()
        entries = allowance.loosened(bases, _ENTRY)
        sponsors = self._sponsors
        sponsors[rows] = kernels.find_covers(entries, seen.take(rows, 0), self._unit, threads)
        (doubtful,) = (sponsors[:n_members] < 0).nonzero()
        if len(doubtful):
            reaches, own = self._anchors.reaches(allowance, _GRACE)[:n_trusted], seen[doubtful]
            lines = kernels.find_covers(reaches, own, self._unit, threads)
            # No earlier design beats a member, so only the newcomers can.
            beaten = allowance.beaten(own, allowance.seen(self._newcomers), threads)
            sponsors[doubtful] = np.where(beaten, -1, lines)
        (rows,) = (sponsors >= 0).nonzero()
        base = np.asfortranarray(bases.take(sponsors[rows], 0))
        excess, room = np.asfortranarray(seen.take(rows, 0)) - base, allowance.loosened(base) - base
        used = (excess / np.maximum(room, np.abs(excess) + 1e-300)).max(axis=1)
        self._spreader.worth[rows] = 1 - _THRIFT * np.maximum(used, 0)
        stayers = rows[: rows.searchsorted(n_members)]
        dropped = (1 - len(stayers) / n_members if n_members else 1) / PERIOD
        drop_rate = _DROP_MEMORY * self._progress.drop_rate + (1 - _DROP_MEMORY) * dropped
        self._progress = Progress(*self._progress[:3], drop_rate)
        return stayers

    def _unbeaten(self, times: float) -> Flags:
        """The hopeful rows that have a sponsor, or that the floor does not beat."""
        (rows,) = (self._hopeful & (self._sponsors < 0)).nonzero()
        unbeaten, floor = self._hopeful.copy(), self._allowance.seen(self._floor)
        unbeaten[rows] = ~self._allowance.beaten(self._seen[rows], floor, self._threads, times)
        return unbeaten

    def _rule_out_the_beaten(self, times: float = 1) -> None:
        self._floor = tidied(self._floor, self._unit, self._threads)
        self._hopeful = self._unbeaten(times)

    def _shortlist(self, members: Indices) -> Indices:
        """The members as they would be if every design that nothing beats could be one."""
        self._rule_out_the_beaten(_ENTRY)
        return self._spreader.spread(members[: self._n_drawn], self._hopeful, self._n_drawn)[0]

    def _draw(self, targets: Indices, role: float) -> None:
        """Add lines through these rows, in place of the oldest idle ones."""
        old, targets, threads = self._anchors, targets[: self._n_drawn], self._threads
        if len(targets):
            new = Anchors.through(self._table.take(targets), self._allowance, self._floor, threads)
            new = new.challenged(self._table, threads).challenged(old.holders, threads)
            kept = np.argsort(self._roles != IDLE, kind="stable")
            kept = np.sort(kept[-_KEPT_PER_DRAWN * self._n_drawn :])
            self._anchors = old.take(kept).joined(new).marked()
            roles = np.maximum(self._roles[kept], VOUCHING)
            self._roles = np.concatenate([roles, np.full(len(targets), role)])
        age = self._progress.age
        wait = max(_SHORTEST_TRIAL // 2, int(_FIRST_VERDICT * age))
        self._progress = self._progress._replace(trial_began=age, next_verdict=age + wait)

    def _spares(self, members: Indices) -> Indices:
        """The other hopeful rows, or if there are many, those farthest from the members."""
        hopeful, most = self._hopeful, min(_SPARES_PER_MEMBER * self._size, _MOST_SPARES)
        hopeful[members] = False
        (rows,) = hopeful.nonzero()
        if len(rows) <= 2 * most:
            return rows
        hopeful[rows[: -8 * most]] = False
        start = members[: self._n_drawn]
        return self._spreader.extended(start, hopeful, len(start) + most)[len(start) :]
