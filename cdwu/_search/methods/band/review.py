"""Every few generations, Band chooses its members again, and draws lines where it wants more.

Members are designs that a trusted line supports. A new line is on trial until its anchor stops
improving, because until then it shows only where little has been tried.

Notation, for n designs and M minimised objectives. "Rows" are always rows of the table.

table    n designs  the members, then the spares, then the recent designs
members  (<= N,)    the rows that are chosen, of N that are wanted
ends     (<= M,)    the row that is best in each objective
bars     (M,)       the value up to which another row may stand for an objective's end
"""

from typing import NamedTuple

import numpy as np

from ...._core import kernels
from ...._util.types import Flags, Floats, Indices
from ...record.evaluations import Evaluations, evenly_sampled
from ..base import Request
from . import constants
from .allowance import Allowance, round_off_in
from .eligibility import Eligibility
from .lines import IDLE, ON_TRIAL, SUPPORTING, Lines
from .memory import Memory
from .spreading import Members, Spreader, span_of


class _Election(NamedTuple):
    """The members that a review chose, and what it chose them from."""

    members: Members
    # (n,): the rows that could be members.
    is_eligible: Flags
    # Whether those are only the supported rows, and not all the unbeaten ones.
    is_by_support: bool


class Review:
    """One review. Make it, and then ask once for its `outcome` or for its `answer`.

    It never changes the `Memory` that it was given, so a run can be asked for its answer at any
    time, and goes on as if it had not been.
    """

    def __init__(
        self, memory: Memory, allowance: Allowance, request: Request, scaled: bool
    ) -> None:
        self._request = request
        self._table = memory.members.plus(memory.spares).plus(memory.recent)
        # NumPy reduces over the rows much faster if each column is contiguous.
        F = np.asfortranarray(self._table.F)

        # The memory as the review has left it so far.
        self._memory = _with_best_and_round_off(memory, F)
        round_off = self._memory.round_off
        self._allowance = allowance.in_run(self._memory.best, round_off, request.geometry)
        self._has_trial_ended = self._judge_trial()
        self._eligibility = Eligibility(
            self._table.F, self._memory, self._allowance, request.threads
        )

        ends, bars = self._find_ends(F)
        points, divisor = request.metric.place(self._table, scaled)
        self._spreader = Spreader(
            points=points,
            divisor=divisor,
            F=self._table.F,
            lags=self._eligibility.standing.lags,
            round_off=round_off,
            ends=ends,
            bars=bars,
            threads=request.threads,
        )

    def outcome(self) -> Memory:
        """Return the memory to go on with: new members, perhaps new lines, and nothing waiting."""
        election = self._elect()
        members = election.members.rows
        self._assign_roles(members)
        if not election.is_by_support:
            # The members themselves lack support, so their lines cannot wait for a trial.
            self._draw_lines(members, election.is_eligible, SUPPORTING)
        elif self._has_trial_ended:
            self._draw_lines(members, self._eligibility.is_unbeaten(constants.ENTRY), ON_TRIAL)

        memory = self._memory
        table = self._table
        span = memory.span
        if len(members):
            span = span_of(table.F[members])
        return memory._replace(
            progress=memory.progress._replace(drop_rate=self._drop_rate()),
            recent=table.take(np.empty(0, np.intp)),
            members=table.take(members),
            spares=table.take(np.setdiff1d(self._spreader.ends, members)),
            nearest=election.members.nearest,
            archive=self._eligibility.archive_to_keep(),
            span=span,
        )

    def answer(self) -> Evaluations:
        """Return the designs to report: the members, with the very ends if those cost little."""
        memory = self._memory
        election = self._elect()
        members = election.members
        if memory.recent.size == 0:
            # Nothing has happened since the last review, so its choice stands.
            members = Members(np.arange(memory.members.size), memory.nearest)

        exact_bars = memory.best + memory.round_off
        lacks_an_end = (self._table.F[members.rows] > exact_bars).all(axis=0).any()
        if lacks_an_end and len(members.rows):
            spreader = self._spreader._replace(bars=exact_bars)
            with_ends = spreader.spread(members.rows, election.is_eligible, self._request.size)
            # These distances are squared.
            least_accepted = constants.LEAST_DISTANCE_LEFT**2 * members.nearest.min()
            if with_ends.nearest.min() >= least_accepted:
                members = with_ends
        return self._table.take(members.rows)

    def _judge_trial(self) -> bool:
        """Trust the lines on trial if a verdict is due and they have settled. Return whether so."""
        lines = self._memory.lines
        progress = self._memory.progress
        if progress.age < progress.next_verdict:
            return False

        gains = lines.gains(self._allowance)[lines.roles == ON_TRIAL]
        is_too_short = progress.age - progress.trial_began < constants.SHORTEST_TRIAL
        is_improving = gains.sum() > constants.SETTLED * len(gains)
        has_ended = not (is_too_short or is_improving)
        if has_ended:
            lines = lines.trusted()
        age_at_double_length = 2 * progress.age - progress.trial_began
        self._memory = self._memory._replace(
            lines=lines.marked(), progress=progress._replace(next_verdict=age_at_double_length)
        )
        return has_ended

    def _find_ends(self, F: Floats) -> tuple[Indices, Floats]:
        """Return the ends and their bars, given the table's objectives.

        A bar is usually a tie with the best. But where the cone's edge cuts the front, the very
        best design has no merit of its own, and it crowds those around it. So there, any within
        the allowance will do.
        """
        bars = self._memory.best + self._memory.round_off
        is_tied_with_best = bars >= F
        ends = []
        for m in range(len(bars)):
            # An old checkpoint may have lost the best design.
            if np.count_nonzero(is_tied_with_best[:, m]) == 0:
                continue
            end = self._best_of(is_tied_with_best[:, m], F)
            ends.append(end)
            objectives = self._table.F[end : end + 1]
            if self._is_at_cone_edge(objectives):
                bars[m] += self._allowance.room(objectives)[0, m]
        return np.array(ends, np.intp), bars

    def _best_of(self, is_tied: Flags, F: Floats) -> int:
        """Return the tied row with the least sum of normalised objectives, unbeaten if any is."""
        if np.count_nonzero(is_tied) > 1:
            is_unbeaten = is_tied & ~self._eligibility.is_beaten(is_tied)
            if is_unbeaten.any():
                is_tied = is_unbeaten
        (rows,) = is_tied.nonzero()
        # A difference of halves cannot overflow, and the span is halved too.
        normalised = (F[rows] / 2 - self._memory.best / 2) / self._memory.span
        return int(rows[normalised.sum(axis=1).argmin()])

    def _is_at_cone_edge(self, objectives: Floats) -> bool:
        """Return whether one design's objectives, (1, M), lie at the edge of the cone."""
        geometry = self._request.geometry
        if geometry is None or objectives.shape[1] == 1:
            return False
        angle = kernels.cone_angles(objectives, geometry, 1)[0]
        return bool(angle > constants.EDGE * geometry.angle)

    def _elect(self) -> _Election:
        """Choose the members from the supported rows, or else from all that are unbeaten.

        The supported rows do not serve while they are too few or leave a hole in the front, or
        while the search is young.
        """
        size = self._request.size
        old_members = np.arange(self._memory.members.size)
        is_supported = self._eligibility.is_supported
        are_enough = not self._memory.progress.is_young and np.count_nonzero(is_supported) >= size
        if are_enough and not self._has_hole():
            members = self._spreader.spread(old_members, is_supported, size)
            # There may be fewer, as copies count once.
            if len(members.rows) == size:
                return _Election(members, is_supported, is_by_support=True)
        is_unbeaten = self._eligibility.is_unbeaten()
        members = self._spreader.spread(old_members, is_unbeaten, size)
        return _Election(members, is_unbeaten, is_by_support=False)

    def _has_hole(self) -> bool:
        """Return whether some unsupported row has a trade-off that no member comes near."""
        members = evenly_sampled(self._memory.members, constants.MOST_JUDGING_HOLES)
        n_obj = members.F.shape[1]
        eligibility = self._eligibility
        (rows,) = (~eligibility.is_supported & ~eligibility.standing.is_dominated).nonzero()
        if n_obj == 1 or members.size == 0 or len(rows) == 0:
            return False
        span = 2 * self._memory.span
        shortfalls = kernels.shortfalls(members.F / span, self._table.F[rows] / span)
        spacing = members.size ** (-1 / (n_obj - 1))
        return bool(shortfalls.max() > constants.HOLE + spacing)

    def _assign_roles(self, members: Indices) -> None:
        """Mark each trusted line as supporting some member, or as idle."""
        lines = self._memory.lines
        supported = members[self._eligibility.is_supported[members]]
        roles = np.where(lines.roles == ON_TRIAL, ON_TRIAL, IDLE)
        roles[self._eligibility.standing.lines[supported]] = SUPPORTING
        self._memory = self._memory._replace(lines=lines._replace(roles=roles))

    def _draw_lines(self, members: Indices, is_eligible: Flags, role: float) -> None:
        """Draw lines through the unsupported rows that are or would be members; begin a trial."""
        is_supported = self._eligibility.is_supported
        most_drawn = min(self._request.size, _most_drawn(n_obj=len(self._memory.best)))
        wanted = members
        if role == ON_TRIAL or len(members) > most_drawn:
            # See which rows would be chosen if the unsupported ones could compete with the members.
            competes = is_eligible & ~is_supported
            competes[members] = True
            wanted = self._spreader.spread(members, competes, most_drawn).rows

        lines = self._memory.lines
        unsupported = wanted[~is_supported[wanted]]
        if len(unsupported):
            new_lines = self._lines_through(unsupported, role)
            lines = self._with_lines(new_lines, n_kept=constants.KEPT_PER_DRAWN * most_drawn)

        age = self._memory.progress.age
        progress = self._memory.progress._replace(
            trial_began=age, next_verdict=age + constants.FIRST_VERDICT * age
        )
        self._memory = self._memory._replace(lines=lines, progress=progress)

    def _lines_through(self, rows: Indices, role: float) -> Lines:
        """Return new lines through these rows, lowered by every design that Band still holds."""
        threads = self._request.threads
        round_off = self._memory.round_off
        archive = self._eligibility.compact_archive()
        lines = Lines.through(self._table.take(rows), role, self._allowance, archive, threads)
        lines = lines.lowered(self._table, round_off, threads)
        return lines.lowered(self._memory.lines.anchors, round_off, threads)

    def _with_lines(self, new_lines: Lines, n_kept: int) -> Lines:
        """Return the new lines and up to `n_kept` old ones, which are all trusted from now on.

        Idle lines are dropped first, and of those the ones with the oldest anchors.
        """
        old_lines = self._memory.lines
        by_worth = np.lexsort((old_lines.anchors.id, old_lines.roles != IDLE))
        kept_lines = old_lines.take(by_worth[-n_kept:]).trusted()
        lines = kept_lines.plus(new_lines).marked()
        # The core compares a design with fewer lines if neighbours are stored together.
        in_pairs = False
        positions = lines.anchors.F / self._memory.span
        return lines.take(kernels.neighbour_order(positions, in_pairs, self._request.threads))

    def _drop_rate(self) -> float:
        """Return the moving average of the share of members that lose support in a generation."""
        progress = self._memory.progress
        n_members = self._memory.members.size
        n_supported = np.count_nonzero(self._eligibility.is_supported[:n_members])
        dropped = 1 - n_supported / max(n_members, 1)
        period = progress.period(self._memory.recent.size)
        decay = constants.DROP_MEMORY**period
        return float(decay * progress.drop_rate + (1 - decay) * dropped / period)


def _with_best_and_round_off(memory: Memory, F: Floats) -> Memory:
    """Return the memory with each objective's best value and round-off taken from the table's `F`.

    The round-off goes by the members and the extremes, as the other designs may be far off.
    """
    typical = F
    if memory.members.size:
        typical = F[: memory.members.size]
    extremes = F[F.argmin(axis=0)]
    return memory._replace(
        best=np.minimum(memory.best, F.min(axis=0)),
        round_off=round_off_in(np.vstack([typical, extremes])),
    )


def _most_drawn(n_obj: int) -> int:
    """Return the most lines that one review draws."""
    if n_obj == 1:
        return constants.MOST_DRAWN_FOR_ONE_OBJECTIVE
    if n_obj == 2:
        return constants.MOST_DRAWN_FOR_TWO_OBJECTIVES
    return constants.MOST_DRAWN_FOR_MORE_OBJECTIVES
