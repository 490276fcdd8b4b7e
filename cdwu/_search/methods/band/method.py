"""Band's settings, its selection from a table, and its generation.

Its state is a `Memory` as that is stored, and a "population". While the starter runs, the state
holds the starter's too, which "fitness" shows, and the population is the starter's. Otherwise the
population is the members.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...._core import kernels
from ...._util.checks import as_flag, as_number
from ...._util.types import Flags, Floats, Indices
from ...._util.wording import argument
from ...measures.cone import inside
from ...measures.dispersion import first_copies
from ...measures.dominance import first_front
from ...record.evaluations import Evaluations
from ..base import Mating, Method, MethodState, Request
from ..dwu import DWU, Explorer
from . import constants
from .allowance import Allowance, round_off_in
from .margin import as_margin, in_order
from .memory import Memory, Progress, mating_of, with_batch
from .outposts import mating_of_outposts, outposts_after
from .review import Review
from .spreading import covering_picks

_DEFAULT_TOLERANCE = 0.01
_MOST_TOLERANCE = 1e6
# Gives the parents while the search is young, and most of them whenever members are lacking.
_STARTER = DWU()
# A substream of a generation that no other mating or operator uses.
_FOR_OUTPOSTS = 97


@dataclass(frozen=True)
class Band(Method, stored_as="Band"):
    """The most different designs within `tolerance` of the best. This project's own method.

    No feasible design inside the cone that was evaluated beats a returned one by more than is
    allowed in every objective. Returned designs are distinct, and some are slightly dominated. If
    fewer qualify than were asked for, the message says so.

    Parameters
    ----------
    tolerance : float, default 0.01
        Allows the factor 1 + tolerance, measured from the cone's apex, or from the ideal for a
        normalised cone or none. With one objective, it is a share of the best value's magnitude.
        From 0 to 1e6.
    scale_variables : bool, default True
        Divide each variable by its range before distances are taken.
    margin : float, sequence of float or dict of str to float, optional
        In place of the tolerance, an amount in the objectives' own units: one for all, or one for
        each, in order or by name. Keyword only.

    Raises
    ------
    ValueError
        If `tolerance` is not a number in its range, an amount of `margin` is negative or not
        finite, both are given, or `scale_variables` is neither True nor False. Whether a margin
        fits the objectives is checked when the method is used.

    Examples
    --------
    Of the four designs that cost at most 5 more than the cheapest, the three most different:

    >>> from cdwu import select
    >>> X = [[10, 0], [9.9, 0.1], [0, 10], [5, 5], [20, 20]]
    >>> select(X, [[100], [100.1], [101], [103], [400]], 3, method=Band(margin=5)).tolist()
    [0, 2, 3]
    """

    tolerance: float = _DEFAULT_TOLERANCE
    scale_variables: bool = True
    margin: ArrayLike | Mapping[str, float] | None = field(default=None, kw_only=True)

    # The promise covers the designs of the exploration too.
    _needs_explored_rows: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._convert("tolerance", as_number, 0, _MOST_TOLERANCE)
        self._convert("scale_variables", as_flag)
        if self.margin is not None:
            object.__setattr__(self, "margin", as_margin(self.margin))
            if self.tolerance != _DEFAULT_TOLERANCE:
                raise ValueError("margin takes the place of tolerance; give Band only one of them")

    def __repr__(self) -> str:
        if self.margin is None:
            return f"Band(tolerance={self.tolerance}, scale_variables={self.scale_variables})"
        return f"Band(scale_variables={self.scale_variables}, margin={self.margin!r})"

    @property
    def _explorer(self) -> Method:
        return Explorer()

    @property
    def _scales_variables(self) -> bool:
        return self.scale_variables

    @property
    def _picks_compromise(self) -> bool:
        return True

    # What is allowed.

    def _for_objectives(self, names: Sequence[str]) -> "Band":
        """Return this method, with any margin as one amount for each objective, in order."""
        if self.margin is None:
            return self
        return replace(self, margin=in_order(self.margin, names))

    def _allowance(self, apex: Floats) -> Allowance:
        """Return the allowance as measured from `apex`, (M,), with no round-off."""
        margin = None
        if self.margin is not None:
            margin = np.array(self.margin, dtype=float)
        return Allowance(
            tolerance=self.tolerance,
            margin=margin,
            apex=apex,
            round_off=np.zeros(len(apex)),
            is_from_apex=len(apex) > 1,
        )

    def _worst_allowed(self, F: Floats, apex: Floats) -> Floats:
        """Return each row of `F`, made worse by one allowance."""
        return F + self._allowance(apex).room(F)

    def _admit(self, batch: Evaluations, request: Request) -> None:
        """Raise ValueError if the tolerance is measured from an apex that is not the best point."""
        geometry = request.geometry
        if request.normalized or geometry is None or self.margin is not None:
            return
        if len(geometry.apex) == 1:
            return
        is_better = geometry.apex > batch.F
        # This runs for every batch, so the feasible rows are sought only if it matters.
        if np.count_nonzero(is_better):
            is_ever_better = is_better[batch.violation == 0].any(axis=0)
            if is_ever_better.any():
                m = is_ever_better.argmax()
                raise _apex_error(f"a design is better than the apex in objective {m}")
        if min(geometry.axis.tolist()) < 0:
            m = geometry.axis.argmin()
            raise _apex_error(f"the axis points to better values of objective {m}")

    def _is_a_share_of_zero(self, F: Floats) -> bool:
        """Return whether the tolerance is a share of a single objective's best value, 0."""
        is_share = F.shape[1] == 1 and self.margin is None and self.tolerance > 0
        return is_share and len(F) > 0 and F.min() == 0

    def _remarks(self, answer: Evaluations, request: Request) -> list[str]:
        """Return a sentence on what to change, if too few designs qualify or none could."""
        if request.in_run and self._is_a_share_of_zero(answer.F):
            return [f"The {_advice_for_zero()}."]
        if answer.size >= request.size:
            return []
        # A run that never got inside the cone has a sentence of its own.
        if request.in_run and not inside(answer.F, request.geometry, 1).any():
            return []

        setting = "tolerance" if self.margin is None else "margin"
        conditions = "distinct" if request.geometry is None else "distinct, inside the cone"
        remedy = f"raise the {setting}"
        if request.in_run:
            remedy += f" or {argument('max_evals')}"
        return [
            f"Only {answer.size} of the {request.size} designs asked for are {conditions} and "
            f"within the {setting}; for more, {remedy}."
        ]

    # Selection from a table, which has all the designs at hand and so needs no lines.

    def _select(self, table: Evaluations, request: Request, keep: Indices) -> Indices:
        """Return `keep`, and then distinct rows that qualify, cover the trade-offs and differ."""
        feasible = np.flatnonzero(table.violation == 0)
        if len(feasible) == 0:
            return _STARTER._select(table, request, keep)
        in_cone = feasible[inside(table.F[feasible], request.geometry, request.threads)]
        qualifying = in_cone[self._qualifying(table.F[in_cone], request)]

        # The kept rows come first, and stay even if they are copies.
        rows = np.concatenate([keep, qualifying])
        kept = np.arange(len(keep))
        rows = rows[np.union1d(first_copies(table.X[rows]), kept)]
        # A kept row that does not qualify covers no trade-off.
        qualifies = np.isin(rows, qualifying)
        F = np.where(qualifies[:, None], table.F[rows], np.nan)

        points, divisor = request.metric.place(table, self.scale_variables)
        k = min(request.size, len(rows))
        return rows[covering_picks(points[rows], divisor, F, k, kept, request.threads)]

    def _qualifying(self, F: Floats, request: Request) -> Indices:
        """Return the rows that no other beats by more than the allowance."""
        if self._is_a_share_of_zero(F):
            raise ValueError(f"the {_advice_for_zero()}")
        geometry = request.geometry
        # No row can be beaten in a constant objective, so counting one would let all qualify.
        is_varying = (F[:1] != F).any(axis=0)
        if geometry is not None:
            is_varying &= np.isfinite(geometry.span)
        if not is_varying.any():
            return np.arange(len(F))

        apex = F.min(axis=0) if geometry is None else geometry.apex
        F = np.ascontiguousarray(F[:, is_varying])
        front = F[first_front(F, request.threads)]
        allowance = self._allowance(apex).of_objectives(is_varying)
        allowance = allowance._replace(round_off=round_off_in(front))
        return np.flatnonzero(~allowance.beaten(F, front, request.threads))

    # A run.

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        """Take in a batch. Among plans, the outposts then take their step."""
        after = self._with_batch(state, batch, request)
        if state is None or not request.metric.has_plans or not constants.N_OUTPOSTS:
            return after
        memory = Memory.of(after)
        if memory.progress.is_young or memory.members.size == 0:
            return after
        inside_cone = batch.take(
            kernels.feasible_inside(batch.F, batch.violation, request.geometry)
        )
        allowance = self._allowance_in(memory, request)
        outposts = outposts_after(state.get("outposts"), inside_cone, memory, allowance, request)
        return after | {"outposts": outposts}

    def _with_batch(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        """Take in a batch, hold a review if one is due, and run the starter if it is needed."""
        before = state
        if before is None:
            before = Memory.empty(n_var=batch.X.shape[1], n_obj=batch.F.shape[1]).as_state()
        is_starter_running = "fitness" in before

        rows = kernels.feasible_inside(batch.F, batch.violation, request.geometry)
        if is_starter_running and len(rows) >= constants.LEAST_SCREENED:
            rows = rows[self._is_hopeful(batch.F.take(rows, 0), Memory.of(before), request)]
        newcomers = batch
        if len(rows) < batch.size:
            newcomers = batch.take(rows)
        after = with_batch(before, newcomers, request.threads)

        # The first designs are reviewed at once, so that there are lines for the next to lower.
        progress = Progress.of(after)
        n_waiting = after["recent"].size
        is_due = progress.age == 1 or progress.age % progress.period(n_waiting) == 0
        if is_due and progress.age > 0 and after["members"].size + n_waiting > 0:
            after = self._review(Memory.of(after), request).outcome().as_state()

        if not progress.is_young and after["members"].size == request.size:
            if "fitness" in after:
                # Drop the starter's part of the state.
                after = Memory.of(after).as_state()
            return after | {"population": after["members"]}
        if state is None or is_starter_running:
            return after | _STARTER._advance(state, batch, request)
        # Members have been lost, so the starter begins again from those that there were.
        return after | _STARTER._advance(None, state["population"].plus(batch), request)

    def _is_hopeful(self, F: Floats, memory: Memory, request: Request) -> Flags:
        """Return which rows are worth keeping until the next review."""
        allowance = self._allowance_in(memory, request)
        return memory.lines.standing_of(F, allowance, request.threads).is_hopeful()

    def _allowance_in(self, memory: Memory, request: Request) -> Allowance:
        return self._allowance(memory.best).in_run(memory.best, memory.round_off, request.geometry)

    def _review(self, memory: Memory, request: Request) -> Review:
        return Review(memory, self._allowance(memory.best), request, self.scale_variables)

    def _matings(self, state: MethodState, request: Request, stream: int, n: int) -> list[Mating]:
        """Return the parents that `_usual_matings` gives, and any outposts."""
        n_outlying = int(constants.OUTPOSTS_SHARE * n) if "outposts" in state else 0
        matings = self._usual_matings(state, request, stream, n - n_outlying)
        if n_outlying:
            own_stream = kernels.substream(stream, _FOR_OUTPOSTS)
            matings.append(mating_of_outposts(state["outposts"], own_stream, n_outlying))
        return matings

    def _usual_matings(
        self, state: MethodState, request: Request, stream: int, n: int
    ) -> list[Mating]:
        """Return parents from the anchors and members, from the starter, or from both."""
        is_starter_running = "fitness" in state
        if not is_starter_running:
            return [mating_of(state, stream, n)]
        if Progress.of(state).is_young or state["members"].size == 0:
            return _STARTER._matings(state, request, stream, n)
        # Up to half of the children are Band's own, in proportion to the places that are filled.
        n_own = math.ceil(n / 2 * state["members"].size / request.size)
        own_mating = mating_of(state, kernels.substream(stream, 1), n_own)
        return [own_mating, *_STARTER._matings(state, request, stream, n - n_own)]

    def _lately_kept(self, state: MethodState) -> Evaluations:
        """Return the starter's population while that runs, and else the anchors."""
        kept: Evaluations = state["population" if "fitness" in state else "anchors"]
        return kept

    def _answer(self, state: MethodState, request: Request) -> Evaluations:
        """Return the members, after a last review if that could change them."""
        memory = Memory.of(state)
        if memory.progress.age == 0:
            # No design has been both feasible and inside the cone.
            return _STARTER._answer(state, request)
        is_tied_with_best = memory.best + memory.round_off >= memory.members.F
        has_every_end = is_tied_with_best.any(axis=0).all()
        if memory.recent.size == 0 and (has_every_end or memory.spares.size == 0):
            return memory.members
        return self._review(memory, request).answer()


def _apex_error(fault: str) -> ValueError:
    """Return the error for a cone from whose apex no tolerance can be measured."""
    return ValueError(
        f"Band measures its tolerance from the cone's apex, but {fault}; use "
        f"{argument('Cone.normalized')}, a margin, or an apex that is better than every design"
    )


def _advice_for_zero() -> str:
    """Return what to do about a best value of 0, as a sentence that lacks its first word."""
    return (
        "best value is 0, so a tolerance that is a share of it allows nothing worse; give "
        f"{argument('Band')} a {argument('margin')} in the objective's own unit"
    )
