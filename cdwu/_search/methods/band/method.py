"""Band's settings, its selection from a table, and its generation."""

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
from .allowance import Allowance, as_margin, in_order, round_off_in
from .lines import is_hopeful
from .review import Review
from .search import Progress, Search, mating_of, with_batch
from .spreading import covering_picks

_DEFAULT_TOLERANCE = 0.01


@dataclass(frozen=True)
class Band(Method, stored_as="Band"):
    """The most different designs within `tolerance` of the best. This project's own method.

    No feasible design inside the cone that was evaluated beats a returned one by more than is
    allowed in every objective. Returned designs are distinct, and some are slightly dominated. If
    fewer qualify than were asked for, the message says so.

    Parameters
    ----------
    tolerance : float
        Allows the factor 1 + tolerance, measured from the cone's apex, or from the ideal for a
        normalised cone or none. With one objective, it is a share of the best value's magnitude.
    scale_variables : bool
        Divide each variable by its range before distances are taken.
    margin : float, sequence or dict, optional
        In place of the tolerance, an amount in the objectives' own units: one for all, or one for
        each, in order or by name.

    Examples
    --------
    >>> from cdwu import select
    >>> X = [[10, 0], [9.9, 0.1], [0, 10], [5, 5], [20, 20]]
    >>> select(X, [[100], [100.1], [101], [103], [400]], 3, method=Band(margin=5)).tolist()
    [0, 2, 3]
    """

    tolerance: float = _DEFAULT_TOLERANCE
    scale_variables: bool = True
    margin: ArrayLike | Mapping[str, float] | None = field(default=None, kw_only=True)
    _needs_explored_rows: ClassVar[bool] = True
    # Gives the parents while the search is young, and most of them whenever members are lacking.
    _starter: ClassVar[DWU] = DWU()

    def __post_init__(self) -> None:
        self._convert("tolerance", as_number, 0, 1e6)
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

    def _for_objectives(self, names: Sequence[str]) -> "Band":
        return self if self.margin is None else replace(self, margin=in_order(self.margin, names))

    def _allowance(self, apex: Floats) -> Allowance:
        margin = None if self.margin is None else np.array(self.margin, dtype=float)
        return Allowance(self.tolerance, margin, apex, np.zeros(len(apex)), len(apex) > 1)

    def _worst_allowed(self, F: Floats, apex: Floats) -> Floats:
        return F + self._allowance(apex).room(F)

    def _admit(self, batch: Evaluations, request: Request) -> None:
        geometry = request.geometry
        if request.normalized or geometry is None or self.margin is not None:
            return
        if len(geometry.apex) == 1:
            return
        below = geometry.apex > batch.F
        if np.count_nonzero(below) and (below := below[batch.violation == 0]).any():
            fault = f"a design is better than the apex in objective {below.any(axis=0).argmax()}"
        elif min(geometry.axis.tolist()) < 0:
            fault = f"the axis points to better values of objective {geometry.axis.argmin()}"
        else:
            return
        raise ValueError(
            f"Band measures its tolerance from the cone's apex, but {fault}; use "
            f"{argument('Cone.normalized')}, a margin, or an apex that is better than every design"
        )

    def _is_a_share_of_zero(self, F: Floats) -> bool:
        is_share = F.shape[1] == 1 and self.margin is None and self.tolerance > 0
        return is_share and len(F) > 0 and F.min() == 0

    def _remarks(self, answer: Evaluations, request: Request) -> list[str]:
        in_run, found = request.in_run, len(answer.X)
        if in_run and self._is_a_share_of_zero(answer.F):
            return [f"The {_zero_best()}."]
        if found >= request.size or (in_run and not inside(answer.F, request.geometry, 1).any()):
            return []
        name = "tolerance" if self.margin is None else "margin"
        where = " and" if request.geometry is None else ", inside the cone and"
        longer = f" or {argument('max_evals')}" if in_run else ""
        return [
            f"Only {found} of the {request.size} designs asked for are distinct{where} within the "
            f"{name}; for more, raise the {name}{longer}."
        ]

    def _select(self, table: Evaluations, request: Request, keep: Indices) -> Indices:
        feasible = np.flatnonzero(table.violation == 0)
        if len(feasible) == 0:
            return self._starter._select(table, request, keep)
        rows = feasible[inside(table.F[feasible], request.geometry, request.threads)]
        good = rows[self._qualifying(table.F[rows], request)]
        rows = np.concatenate([keep, good])
        rows = rows[np.union1d(first_copies(table.X[rows]), np.arange(len(keep)))]
        points, divisor = request.metric.place(table, self.scale_variables)
        k, start, threads = min(request.size, len(rows)), np.arange(len(keep)), request.threads
        # A kept row that does not qualify covers no trade-off.
        F = np.where(np.isin(rows, good)[:, None], table.F[rows], np.nan)
        return rows[covering_picks(points[rows], divisor, F, k, start, threads)]

    def _qualifying(self, F: Floats, request: Request) -> Indices:
        if self._is_a_share_of_zero(F):
            raise ValueError(f"the {_zero_best()}")
        # No row can be beaten in a constant objective, so counting one would let all qualify.
        geometry, varying = request.geometry, (F[:1] != F).any(axis=0)
        if geometry is not None:
            varying &= np.isfinite(geometry.span)
        if not varying.any():
            return np.arange(len(F))
        allowance = self._allowance(F.min(axis=0) if geometry is None else geometry.apex)
        F = np.ascontiguousarray(F[:, varying])
        front = F[first_front(F, request.threads)]
        allowance = allowance.of_objectives(varying)._replace(round_off=round_off_in(front))
        return np.flatnonzero(~allowance.beaten(F, front, request.threads))

    def _review(self, search: Search, request: Request) -> Review:
        return Review(search, self._allowance(search.best), request, self.scale_variables)

    def _are_hopeful(self, F: Floats, search: Search, request: Request) -> Flags:
        best, round_off = search.best, search.round_off
        allowance = self._allowance(best).in_run(best, round_off, request.geometry)
        return is_hopeful(*search.lines.nearest_to(F, allowance, request.threads)[1:])

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        before = state or Search.empty(batch.X.shape[1], batch.F.shape[1]).as_state()
        rows = kernels.feasible_inside(batch.F, batch.violation, request.geometry)
        if len(rows) >= constants.LEAST_SCREENED and "fitness" in before:
            rows = rows[self._are_hopeful(batch.F.take(rows, 0), Search.of(before), request)]
        new, size = batch.take(rows) if len(rows) < batch.size else batch, request.size
        after = with_batch(before, new, request.threads)
        progress = Progress.of(after)
        is_due = progress.age and progress.age % progress.period(after["recent"].size) == 0
        if (is_due or progress.age == 1) and after["members"].size + after["recent"].size:
            after = self._review(Search.of(after), request).outcome().as_state()
        if not progress.is_young and after["members"].size == size:
            if "fitness" in after:
                after = Search.of(after).as_state()
            return after | {"population": after["members"]}
        if state is not None and "fitness" not in state:
            batch, state = state["population"].plus(batch), None
        return after | self._starter._advance(state, batch, request)

    def _matings(self, state: MethodState, request: Request, stream: int, n: int) -> list[Mating]:
        if "fitness" not in state:
            return [mating_of(state, stream, n)]
        (starters,) = self._starter._matings(state, request, stream, n)
        if Progress.of(state).is_young or state["members"].size == 0:
            return [starters]
        n_own = math.ceil(n / 2 * state["members"].size / request.size)
        own = mating_of(state, kernels.substream(stream, 1), n_own)
        return [own, starters._replace(kept=slice(n_own, n))]

    def _answer(self, state: MethodState, request: Request) -> Evaluations:
        search = Search.of(state)
        if search.progress.age == 0:
            return self._starter._answer(state, request)
        has_ends = (search.best + search.round_off >= search.members.F).any(axis=0).all()
        if search.recent.size == 0 and (has_ends or search.spares.size == 0):
            return search.members
        return self._review(search, request).answer()


def _zero_best() -> str:
    return (
        "best value is 0, so a tolerance that is a share of it allows nothing worse; give "
        f"{argument('Band')} a {argument('margin')} in the objective's own unit"
    )
