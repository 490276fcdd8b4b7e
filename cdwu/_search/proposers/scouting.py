"""Scouts: descents from random starts, which find the families that breeding would lose.

A population goes to whichever valley is easiest, since designs in a harder one are dominated long
before they reach its floor. A scout competes with nothing. It descends until it joins designs that
the population has, stalls, or arrives at the front somewhere new. `_core/scouts/` has the descent.
The method is shown all the scouts' evaluations, so a scout that leads also draws it on.

Where a scout arrives, it leaves a *landmark*. The method is reminded of those now and then, so a
small family that it has lost comes back at no cost.

After t evaluations, the scouts may have spent s of them, where s (1 + s / patience) = share * t.
So their part of a generation soon falls to a few percent, and does not depend on the budget.

Their part of the breeder's state, which is empty until they first set out:

"account"    (2,)           how many scouts have set out, and how many designs they have asked for
"scouts"     (n, width)     a row for each that is under way; see `_core/scouts/scout.pxi`
"best"       Evaluations    the best design of each of those that is past its start
"next"       (k, n_var)     their designs for the next generation
"origins"    (k, 2)         the origins of those
"landmarks"  Evaluations    absent until there is one
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats
from ..measures.cone import inside
from ..methods import DWU, Request
from ..record.evaluations import FAILED, Evaluations, evenly_sampled
from ..record.proposal import Proposal
from ..space import Space
from . import constants
from .base import Feedback, ProposerState

# A scout's fates, as in `_core/scouts/descent.pxi`.
_UNDER_WAY = 0
_ARRIVED = 2
# A cycle has two probes for each variable and about so many trials, and takes two generations.
_TRIALS_PER_CYCLE = 5


class Sizes(NamedTuple):
    """What the kernels need to read the scouts' rows."""

    # See `SearchAxes.table`.
    axes: Floats
    n_obj: int
    n_constraints: int


def next_designs(state: ProposerState, n: int) -> Proposal | None:
    """Return the designs that the scouts ask for, of a generation of `n`; None if there are none."""
    if "next" not in state:
        return None
    proposal = Proposal(state["next"], state["origins"])
    if len(proposal.X) < n:
        return proposal
    return proposal.take(np.arange(n // 2))


def after_generation(state: ProposerState, feedback: Feedback) -> ProposerState:
    """Return the state once the scouts have heard of a generation, and planned for the next."""
    n_started, n_spent = state["account"].tolist() if "account" in state else (0, 0)
    allowance = _allowance(feedback)
    is_idle = "scouts" not in state and not feedback.has_placed_cone
    if is_idle and (n_spent >= allowance or _wave_size(feedback) == 0):
        return state

    axes = feedback.space.search_axes
    sizes = Sizes(axes.table, feedback.phase.n_obj, feedback.n_constraints)
    population = evenly_sampled(feedback.method_state["population"], constants.MOST_KNOWN)
    known = axes.onto(population.X)
    after = {name: state[name] for name in ("landmarks", "best") if name in state}
    scouts = kernels.new_scouts(sizes, known[:0], 0)
    if "scouts" in state:
        scouts = _advance(state["scouts"], after, sizes, feedback, population, known)

    starts = known[:0]
    if feedback.has_placed_cone and "landmarks" in after:
        starts = axes.onto(_outside_cone(after["landmarks"], feedback.phase.request))
    elif n_spent < allowance:
        n_new = max(0, _wave_size(feedback) - len(scouts))
        starts = kernels.remote_starts(axes.table, known, n_started, n_new, feedback.stream)
    if len(starts):
        scouts = kernels.join_rows(scouts, kernels.new_scouts(sizes, starts, n_started))

    quota = min(
        constants.SCOUTS_SHARE * feedback.n_children, constants.OVERDRAFT * allowance - n_spent
    )
    T, origins = kernels.hand_out_designs(scouts, sizes, max(0, int(quota)))
    after["account"] = np.array([n_started + len(starts), n_spent + len(T)])
    if len(scouts):
        after["scouts"] = scouts
    if len(T):
        after["next"] = feedback.space.canonical(axes.off(T))
        after["origins"] = origins
    return after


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


def _allowance(feedback: Feedback) -> float:
    """Return how many evaluations the scouts may have spent by now."""
    patience = min(constants.PATIENCE, constants.PATIENCE_PER_DESIGN * feedback.n_children)
    at_first_share = constants.SCOUTS_SHARE * feedback.n_evals
    return patience / 2 * (math.sqrt(1 + 4 * at_first_share / patience) - 1)


def _wave_size(feedback: Feedback) -> int:
    """Return how many scouts at once fill their share of a generation; 0 if they cannot work."""
    n_ordered = feedback.space.n_ordered_axes
    quota = int(constants.SCOUTS_SHARE * feedback.n_children)
    if n_ordered == 0:
        return 0
    n_per_generation = (2 * n_ordered + _TRIALS_PER_CYCLE) / 2
    return min(math.ceil(quota / n_per_generation), constants.MOST_SCOUTS)


def _advance(
    scouts: Floats,
    after: ProposerState,
    sizes: Sizes,
    feedback: Feedback,
    population: Evaluations,
    known: Floats,
) -> Floats:
    """Return the scouts that are still under way, and renew "best" and "landmarks" in `after`.

    `known` has the designs of `population` on their axes.
    """
    request = feedback.phase.request
    (rows,) = (feedback.origins[:, 0] >= _FIRST_SCOUT).nonzero()
    table = feedback.batch.take(rows)
    if "best" in after:
        table = after.pop("best").plus(table)
    scouts = scouts.copy()
    best_rows, fates = kernels.advance_scouts(
        scouts,
        sizes,
        feedback.space.search_axes.onto(table.X),
        table,
        kernels.take_rows(feedback.origins, rows),
        feedback.waiting,
        known,
        _front_to_aim_at(population, request),
    )

    arrivals = best_rows[fates == _ARRIVED]
    if len(arrivals):
        after["landmarks"] = _with_landmarks(after.get("landmarks"), table.take(arrivals), request)
    (under_way,) = (fates == _UNDER_WAY).nonzero()
    best_rows = best_rows[under_way]
    best_rows = best_rows[best_rows >= 0]
    if len(best_rows):
        after["best"] = table.take(best_rows)
    return kernels.take_rows(scouts, under_way)


_FIRST_SCOUT = 3


def _front_to_aim_at(population: Evaluations, request: Request) -> Floats:
    """Return the objectives of the feasible designs; with a cone, of the half nearest to its axis.

    A scout that aimed at the cone's edge would as likely end outside it.
    """
    F = population.F
    if population.state.any():
        is_wanted = population.state == min(population.state.min(), FAILED - 1)
        F = F[is_wanted & np.isfinite(F).all(axis=1)]
    if request.geometry is None:
        return F
    angles = kernels.cone_angles(F, request.geometry, 1)
    return kernels.take_rows(F, angles.argsort(kind="stable")[: (len(F) + 1) // 2])


def _with_landmarks(
    landmarks: Evaluations | None, arrivals: Evaluations, request: Request
) -> Evaluations:
    """Return the landmarks and the new ones; or if those are too many, the best and most apart."""
    if landmarks is None:
        return arrivals
    landmarks = landmarks.plus(arrivals)
    if 2 * landmarks.size <= 3 * constants.N_LANDMARKS:
        return landmarks
    picks, _ = DWU()._survive(landmarks, request._replace(size=constants.N_LANDMARKS))
    return landmarks.take(picks)


def _outside_cone(landmarks: Evaluations, request: Request) -> Floats:
    """Return the designs of the landmarks from which a scout must find its way into the cone."""
    return landmarks.X[~inside(landmarks.F, request.geometry, 1)]
