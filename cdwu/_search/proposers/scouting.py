"""Scouts: descents from random starts, which find the families that breeding would lose.

A population goes to whichever valley is easiest, since designs in a harder one are dominated long
before they reach its floor. A scout competes with nothing. It descends until it joins designs that
the population has, stalls, or arrives at the front somewhere new. `_core/scouts/` has the descent.
The method is shown all the scouts' evaluations, so a scout that leads also draws it on.

Where a scout arrives, it leaves a *landmark*. The method is reminded of those that it has left, so
a small family that it has lost comes back at no cost.

After t evaluations, the scouts may have spent s of them, where s (1 + s / patience) = share * t.
So their part of a generation soon falls to a few percent, and does not depend on the budget.

Their part of the breeder's state is empty until they first set out. A key with no rows is absent.

"account"    (2,)         an `Account`
"scouts"     (n, width)   a row for each that is under way; see `_core/scouts/scout.pxi`
"best"       Evaluations  the best design of each of those that is past its start
"next"       (k, n_var)   their designs for the next generation
"origins"    (k, 2)       the origins of those
"landmarks"  Evaluations
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from ..measures.cone import inside
from ..methods import DWU, Request
from ..record.evaluations import Evaluations, evenly_sampled
from ..record.proposal import Proposal
from ..space import Space
from ..space.axes import FIXED_AXIS
from . import constants
from .base import Feedback, ProposerState

# The source in the origins of the first scout's designs; see `_core/evolution/differential.pxi`.
FIRST_SCOUT = 3
# A cycle has two probes for each variable and about so many trials, and takes two generations.
_TRIALS_PER_CYCLE = 5


class Sizes(NamedTuple):
    """What the kernels need to read the scouts' rows."""

    # See `SearchAxes.table`.
    axes: Floats
    n_obj: int
    n_constraints: int
    # A probe moves its variable by at least this share of the range, beside the usual widths.
    least_width: float = 0.0


class Account(NamedTuple):
    """How many scouts have set out, and how many designs they have asked for."""

    n_started: int = 0
    n_spent: int = 0


def account_of(state: ProposerState) -> Account:
    if "account" not in state:
        return Account()
    return Account(*state["account"].tolist())


def next_designs(state: ProposerState, n: int) -> Proposal | None:
    """Return the designs that the scouts ask for in a generation of `n`; None if there are none."""
    if "next" not in state:
        return None
    proposal = Proposal(state["next"], state["origins"])
    if len(proposal.X) < n:
        return proposal
    return proposal.take(np.arange(n // 2))


def deserted(landmarks: Evaluations, population: Evaluations, space: Space) -> Evaluations | None:
    """Return the landmarks that have few of the population near them; None if there are none.

    The others would only dominate the designs around them, and so undo their spread.
    """
    axes = space.search_axes
    known = axes.onto(evenly_sampled(population, constants.MOST_KNOWN).X)
    rows = kernels.lonely_rows(axes.table, axes.onto(landmarks.X), known)
    if len(rows) == 0:
        return None
    return landmarks.take(rows)


def after_generation(state: ProposerState, feedback: Feedback) -> ProposerState:
    """Return the state once the scouts have heard of a generation, and planned for the next."""
    account = account_of(state)
    allowance = _allowance(feedback)
    may_set_out = account.n_spent < allowance
    is_due = may_set_out or feedback.has_placed_cone
    if not (is_due or "scouts" in state) or feedback.space.n_ordered_axes == 0:
        return state

    outing = _Outing(state, feedback, account)
    if "scouts" in state:
        outing.advance(state["scouts"], state.get("best"))
    if feedback.has_placed_cone:
        outing.set_out_from_landmarks()
    elif may_set_out:
        outing.set_out_at_random()
    n_affordable = constants.OVERDRAFT * allowance - account.n_spent
    return outing.planned(int(min(n_affordable, constants.SCOUTS_SHARE * feedback.n_children)))


def _allowance(feedback: Feedback) -> float:
    """Return how many evaluations the scouts may have spent by now."""
    patience = min(constants.PATIENCE, constants.PATIENCE_PER_DESIGN * feedback.n_children)
    at_first_share = constants.SCOUTS_SHARE * feedback.n_evals
    return patience / 2 * (math.sqrt(1 + 4 * at_first_share / patience) - 1)


class _Outing:
    """The scouts' work in one generation. It builds their next state, and changes no other."""

    def __init__(self, state: ProposerState, feedback: Feedback, account: Account) -> None:
        self._feedback = feedback
        self._account = account
        self._axes = feedback.space.search_axes
        least_width = constants.WIDTH_UNDER_NOISE if feedback.phase.is_noisy else 0.0
        self._sizes = Sizes(
            self._axes.table, feedback.phase.n_obj, feedback.n_constraints, least_width
        )
        self._known = evenly_sampled(feedback.method_state["population"], constants.MOST_KNOWN)
        self._known_T = self._axes.onto(self._known.X)
        self._landmarks: Evaluations | None = state.get("landmarks")
        self._scouts: Floats | None = None
        self._best: Evaluations | None = None

    def advance(self, scouts: Floats, best: Evaluations | None) -> None:
        """Tell the scouts of the generation. Keep those that go on, and the landmarks of others."""
        feedback = self._feedback
        table = feedback.batch
        origins = feedback.origins
        if table.size > constants.MOST_KNOWN:
            # Few of a large batch are the scouts', and the rest are not worth copying.
            (rows,) = (origins[:, 0] >= FIRST_SCOUT).nonzero()
            table = table.take(rows)
            origins = origins[rows]
        if best is not None:
            table = best.plus(table)
        progress = kernels.advance_scouts(
            scouts,
            self._sizes,
            self._axes.onto(table.X),
            table,
            origins,
            feedback.waiting,
            self._known_T,
            self._known,
            feedback.phase.request.geometry,
        )
        under_way, best_rows, arrival_rows = progress
        if len(under_way):
            self._scouts = under_way
        if len(best_rows):
            self._best = table.take(best_rows)
        if len(arrival_rows):
            arrivals = table.take(arrival_rows)
            self._landmarks = _with_arrivals(self._landmarks, arrivals, feedback.phase.request)

    def set_out_at_random(self) -> None:
        """Send out as many more scouts as will fill their share of a generation."""
        feedback = self._feedback
        quota = int(constants.SCOUTS_SHARE * feedback.n_children)
        n_per_scout = (2 * feedback.space.n_ordered_axes + _TRIALS_PER_CYCLE) / 2
        n_new = min(math.ceil(quota / n_per_scout), constants.MOST_SCOUTS)
        if self._scouts is not None:
            n_new -= len(self._scouts)
        if n_new > 0:
            serial = self._account.n_started
            table = self._axes.table
            starts = kernels.remote_starts(table, self._known_T, serial, n_new, feedback.stream)
            if feedback.space.plans:
                # A scout cannot improve a plan, so it takes a good one along.
                lenders = self._known_T[(serial + np.arange(n_new)) % self._known.size]
                starts = np.where(table[2] == FIXED_AXIS, lenders, starts)
            self._set_out(starts)

    def set_out_from_landmarks(self) -> None:
        """Send a scout from each landmark outside the cone, to take its family inside."""
        if self._landmarks is None:
            return
        is_inside = inside(self._landmarks.F, self._feedback.phase.request.geometry, 1)
        if not is_inside.all():
            self._set_out(self._axes.onto(self._landmarks.X[~is_inside]))

    def _set_out(self, starts: Floats) -> None:
        n_started = self._account.n_started
        scouts = kernels.new_scouts(self._sizes, starts, n_started)
        if self._scouts is not None:
            scouts = kernels.join_rows(self._scouts, scouts)
        self._scouts = scouts
        self._account = Account(n_started + len(starts), self._account.n_spent)

    def planned(self, quota: int) -> ProposerState:
        """Return the state in which the scouts ask for up to `quota` designs."""
        state: ProposerState = {}
        n_spent = self._account.n_spent
        if self._scouts is not None:
            T, origins = kernels.hand_out_designs(self._scouts, self._sizes, max(quota, 0))
            n_spent += len(T)
            state["scouts"] = self._scouts
            if len(T):
                state["next"] = self._feedback.space.canonical(self._axes.off(T))
                state["origins"] = origins
        state["account"] = np.array([self._account.n_started, n_spent])
        if self._best is not None:
            state["best"] = self._best
        if self._landmarks is not None:
            state["landmarks"] = self._landmarks
        return state


def _with_arrivals(
    landmarks: Evaluations | None, arrivals: Evaluations, request: Request
) -> Evaluations:
    """Return the landmarks and the new ones; or if those are too many, the best and most apart."""
    if landmarks is None:
        return arrivals
    landmarks = landmarks.plus(arrivals)
    if landmarks.size <= constants.MOST_LANDMARKS:
        return landmarks
    picks, _ = DWU()._survive(landmarks, request._replace(size=constants.N_LANDMARKS_LEFT))
    return landmarks.take(picks)
