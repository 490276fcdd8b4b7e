"""Every few generations, Band chooses its members again, and draws lines where it wants more.

A design that nothing beats may only be in a place where nothing has been tried. So members are
designs that a trusted line supports. A new line is on trial until its anchor stops improving.
"""

import numpy as np

from ...._core import kernels
from ...._util.types import Flags, Floats, Geometry, Indices
from ...record.evaluations import Evaluations
from ..base import Request
from . import constants
from .allowance import Allowance, round_off_in
from .lines import IDLE, ON_TRIAL, SUPPORTING, Lines, compacted, is_hopeful
from .search import Search
from .spreading import Choice, Spreader, span_of

# A member may use the whole allowance, but for the rounding of its lag.
_WHOLE = 0.999


class Review:
    """Works on one table: the members, then the spare designs, then the recent ones."""

    def __init__(
        self, search: Search, allowance: Allowance, request: Request, scaled: bool
    ) -> None:
        self._size, self._threads = request.size, request.threads
        self._table = table = search.members.plus(search.spares).plus(search.recent)
        n_members, columns = search.members.size, np.asfortranarray(table.F)
        best = np.minimum(search.best, columns.min(axis=0))
        typical, extreme = columns[: n_members or None], columns[columns.argmin(axis=0)]
        round_off = round_off_in(np.vstack([typical, extreme]))
        self._allowance = allowance.in_run(best, round_off, request.geometry)
        self._search = search._replace(best=best, round_off=round_off)
        self._lines, self._progress = search.lines, search.progress
        self._is_decided = self._end_trial()

        self._nearest_lines, lags, is_dominated = self._lines.nearest_to(
            table.F, self._allowance, self._threads
        )
        (new,) = (~is_dominated[table.size - search.recent.size :]).nonzero()
        self._archive = kernels.join_rows(search.archive, kernels.take_rows(search.recent.F, new))
        self._is_compact = False
        self._hopeful = is_hopeful(lags, is_dominated)
        self._supported = lags <= constants.ENTRY
        self._supported[:n_members] = lags[:n_members] <= _WHOLE
        # A corner says nothing of ties, which count where there is no allowance.
        self._supported &= ~self._beaten(self._supported & self._allowance.lacks_room(columns))

        ends, bars = self._ends(columns, request.geometry)
        placed = request.metric.place(table, scaled)
        self._spreader = Spreader(*placed, table.F, lags, round_off, ends, bars, self._threads)

    def answer(self) -> Evaluations:
        search, (choice, allowed) = self._search, self._choose()
        if search.recent.size == 0:
            choice = Choice(np.arange(search.members.size), search.nearest)
        ties = search.best + search.round_off
        if (self._table.F[choice.rows] > ties).all(axis=0).any() and len(choice.rows):
            exact = self._spreader._replace(bars=ties)
            other = exact.spread(choice.rows, allowed, self._size)
            if other.nearest.min() >= constants.LEAST_DISTANCE_LEFT**2 * choice.nearest.min():
                choice = other
        return self._table.take(choice.rows)

    def outcome(self) -> Search:
        search, table, supported = self._search, self._table, self._supported
        (members, nearest), allowed = self._choose()
        roles = np.where(self._lines.roles == ON_TRIAL, ON_TRIAL, IDLE)
        roles[self._nearest_lines[members[supported[members]]]] = SUPPORTING
        self._lines = self._lines._replace(roles=roles)
        if allowed is not supported:
            self._draw(members, allowed, SUPPORTING)
        elif self._is_decided:
            self._draw(members, self._unbeaten(constants.ENTRY), ON_TRIAL)
        if len(self._archive) > constants.MOST_ARCHIVED:
            self._compact()
        return search._replace(
            progress=self._progress._replace(drop_rate=self._drop_rate()),
            lines=self._lines,
            recent=table.take(members[:0]),
            members=table.take(members),
            spares=table.take(np.setdiff1d(self._spreader.ends, members)),
            nearest=nearest,
            archive=self._archive,
            span=span_of(table.F[members]) if len(members) else search.span,
        )

    def _end_trial(self) -> bool:
        """Trust the lines on trial if they have settled, and say whether they had."""
        lines, (age, began, next_verdict, _) = self._lines, self._progress
        if age < next_verdict:
            return False
        gains = lines.gains(self._allowance)[lines.roles == ON_TRIAL]
        self._lines = lines._replace(marks=lines.corners)
        self._progress = self._progress._replace(next_verdict=2 * age - began)
        if age - began < constants.SHORTEST_TRIAL or gains.sum() > constants.SETTLED * len(gains):
            return False
        self._lines = self._lines._replace(roles=np.maximum(lines.roles, SUPPORTING))
        return True

    def _ends(self, columns: Floats, geometry: Geometry | None) -> tuple[Indices, Floats]:
        """The best design for each objective, and the value up to which another stands for it.

        Where the cone's edge cuts the front, the very best design has no merit of its own, and it
        crowds those around it. So there, any within the allowance will do.
        """
        search, ends = self._search, []
        bars = search.best + search.round_off
        for m, ties in enumerate((columns <= bars).T):
            if np.count_nonzero(ties) > 1 and (unbeaten := ties & ~self._beaten(ties)).any():
                ties = unbeaten
            # An old checkpoint may have lost it.
            if len(rows := ties.nonzero()[0]) == 0:
                continue
            F = columns[rows]
            ends.append(rows[((F / 2 - search.best / 2) / search.span).sum(axis=1).argmin()])
            if geometry is not None and len(bars) > 1:
                F = self._table.F[ends[-1:]]
                if kernels.cone_angles(F, geometry, 1)[0] > constants.EDGE * geometry.angle:
                    bars[m] += self._allowance.room(F)[0, m]
        return np.array(ends, np.intp), bars

    def _compact(self) -> None:
        if not self._is_compact:
            self._archive = compacted(self._archive, 1 / self._search.span, self._threads)
            self._is_compact = True

    def _beaten(self, asked: Flags, times: float = 1) -> Flags:
        """Those of the rows that the archive beats by more than so many allowances."""
        (rows,), beaten = asked.nonzero(), asked.copy()
        if len(rows):
            self._compact()
            F = kernels.take_rows(self._table.F, rows)
            beaten[rows] = self._allowance.beaten(F, self._archive, self._threads, times)
        return beaten

    def _unbeaten(self, times: float = 1) -> Flags:
        doubtful = self._hopeful & ~self._supported
        (rows,) = (doubtful & ~self._beaten(doubtful, times)).nonzero()
        unbeaten, F = self._supported.copy(), kernels.take_rows(self._table.F, rows)
        unbeaten[rows] = ~self._lines.is_out_of_reach(F, self._allowance, self._threads)
        return unbeaten

    def _choose(self) -> tuple[Choice, Flags]:
        """The members, and the rows that could be: the supported ones, or any that is unbeaten
        while those are too few or the search is young."""
        members, supported = np.arange(self._search.members.size), self._supported
        if not self._progress.is_young and np.count_nonzero(supported) >= self._size:
            choice = self._spreader.spread(members, supported, self._size)
            if len(choice.rows) == self._size:
                return choice, supported
        unbeaten = self._unbeaten()
        return self._spreader.spread(members, unbeaten, self._size), unbeaten

    def _draw(self, members: Indices, allowed: Flags, role: float) -> None:
        """Add lines through the designs that lack one and would be members if they could, in place
        of the idle lines with the oldest anchors."""
        old, search, threads = self._lines, self._search, self._threads
        most = min(self._size, constants.MOST_DRAWN[min(len(search.best), 3) - 1])
        if role == ON_TRIAL or len(members) > most:
            unsupported = allowed & ~self._supported
            unsupported[members] = True
            members = self._spreader.spread(members, unsupported, most).rows
        if len(rows := members[~self._supported[members]]):
            self._compact()
            new = Lines.through(
                self._table.take(rows), role, self._allowance, self._archive, threads
            )
            for table in (self._table, old.anchors):
                new = new.lowered(table, search.round_off, threads)
            order = np.lexsort((old.anchors.id, old.roles != IDLE))
            old = old.take(order[-constants.KEPT_PER_DRAWN * most :])
            lines = old._replace(roles=np.maximum(old.roles, SUPPORTING)).plus(new)
            order = kernels.neighbour_order(lines.anchors.F / search.span, False, threads)
            self._lines = lines._replace(marks=lines.corners).take(order)
        age = self._progress.age
        self._progress = self._progress._replace(
            trial_began=age, next_verdict=age + constants.FIRST_VERDICT * age
        )

    def _drop_rate(self) -> float:
        n_members, period = (
            self._search.members.size,
            self._progress.period(self._search.recent.size),
        )
        dropped = 1 - np.count_nonzero(self._supported[:n_members]) / max(n_members, 1)
        memory = constants.DROP_MEMORY**period
        return float(memory * self._progress.drop_rate + (1 - memory) * dropped / period)
