"""Band's settings, its selection from a table, and its generation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..._core import kernels
from ..._measures.cone import inside
from ..._measures.dispersion import first_copies
from ..._measures.dominance import first_front
from ..._record.evaluations import Evaluations
from ..._util.checks import as_flag, as_number
from ..._util.types import Floats, Indices
from ..base import Brood, Method, MethodState, Request
from ..dwu import DWU, Explorer
from . import constants
from .allowance import Allowance, as_margin, in_order
from .review import Review
from .search import Search, broods_of

_DEFAULT_TOLERANCE = 0.01

_ZERO_BEST = (
    "he best value is 0, so a tolerance that is a share of it allows nothing worse; give "
    "Band(margin=...) an amount in the objective's own unit"
)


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
    # At first a few designs are the anchors of all lines, and breeding from them alone would settle
    # on a local front. So parents come from this method's population for a while, and most of them
    # do whenever members are lacking.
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
        return Allowance(self.tolerance, margin, apex)

    def _worst_allowed(self, F: Floats, apex: Floats) -> Floats:
        allowance = self._allowance(apex)
        seen = allowance.seen(F)
        return F + (allowance.loosened(seen) - seen)

    def _admit(self, batch: Evaluations, request: Request) -> None:
        geometry = request.geometry
        if request.normalized or geometry is None or self.margin is not None:
            return
        if len(geometry.apex) == 1:
            return
        below = geometry.apex > batch.F
        if below.any() and (below := below[batch.violation == 0]).any():
            fault = f"a design is better than the apex in objective {below.any(axis=0).argmax()}"
        elif geometry.axis.min() < 0:
            fault = f"the axis points to better values of objective {geometry.axis.argmin()}"
        else:
            return
        raise ValueError(
            f"Band measures its tolerance from the cone's apex, but {fault}; use Cone.normalized, "
            "a margin, or an apex that is better than every design"
        )

    def _is_a_share_of_zero(self, F: Floats) -> bool:
        is_share = F.shape[1] == 1 and self.margin is None and self.tolerance > 0
        return is_share and len(F) > 0 and F.min() == 0

    def _remarks(self, answer: Evaluations, request: Request) -> list[str]:
        in_run, found = request.in_run, len(answer.X)
        if in_run and self._is_a_share_of_zero(answer.F):
            return [f"T{_ZERO_BEST}."]
        if found >= request.size or (in_run and not inside(answer.F, request.geometry, 1).any()):
            return []
        name = "tolerance" if self.margin is None else "margin"
        where = " and" if request.geometry is None else ", inside the cone and"
        return [
            f"Only {found} of the {request.size} designs asked for are distinct{where} within the "
            f"{name}; for more, raise the {name}{' or max_evals' * in_run}."
        ]

    def _select(self, table: Evaluations, request: Request, keep: Indices) -> Indices:
        feasible = np.flatnonzero(table.violation == 0)
        if len(feasible) == 0:
            return self._starter._select(table, request, keep)
        rows = feasible[inside(table.F[feasible], request.geometry, request.threads)]
        rows = np.concatenate([keep, rows[self._qualifying(table.F[rows], request)]])
        rows = rows[np.union1d(first_copies(table.X[rows]), np.arange(len(keep)))]
        points, divisor = request.metric.place(table, self.scale_variables)
        k, start, threads = min(request.size, len(rows)), np.arange(len(keep)), request.threads
        return rows[kernels.maxmin_select(points[rows], k, divisor, None, None, start, threads)]

    def _qualifying(self, F: Floats, request: Request) -> Indices:
        if self._is_a_share_of_zero(F):
            raise ValueError(f"t{_ZERO_BEST}")
        # No row can be beaten in a constant objective, so counting one would let all qualify.
        geometry, varying = request.geometry, (F[:1] != F).any(axis=0)
        if geometry is not None:
            varying &= np.isfinite(geometry.span)
        if not varying.any():
            return np.arange(len(F))
        front = F[first_front(np.ascontiguousarray(F[:, varying]), request.threads)]
        allowance = self._allowance(front.min(axis=0) if geometry is None else geometry.apex)
        seen = np.where(varying, allowance.seen(F), np.finfo(float).max)
        return np.flatnonzero(~allowance.beaten(seen, allowance.seen(front), request.threads))

    def _review(self, search: Search, request: Request) -> Review:
        if len(search.recent.F):
            least = np.asfortranarray(search.recent.F).min(axis=0)
            search = search._replace(best=np.minimum(search.best, least))
            if len(search.roles) == 0:
                search = search.scaled_to(search.recent.F)
        apex = search.best if request.geometry is None else request.geometry.apex
        return Review(search, self._allowance(apex), request, self.scale_variables)

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        F, n, threads = batch.F, request.size, request.threads
        search = Search.empty(batch.X.shape[1], F.shape[1]) if state is None else Search.of(state)
        (rows,) = ((batch.violation == 0) & inside(F, request.geometry, threads)).nonzero()
        search = search.after(batch.take(rows) if len(rows) < len(F) else batch, threads)
        age = search.progress.age
        if age and (age % constants.PERIOD == 0 or search.recent.size > constants.PERIOD * n):
            search = self._review(search, request).outcome(_is_young(search))
        if not _is_young(search) and search.members.size == n:
            return {"population": search.members} | search.as_state()
        if state is not None and "fitness" not in state:
            batch = state["population"].plus(batch)
            state = None
        return self._starter._advance(state, batch, request) | search.as_state()

    def _broods(self, state: MethodState, request: Request, stream: int, n: int) -> list[Brood]:
        search = Search.of(state)
        if "fitness" not in state:
            return broods_of(search, request, self.scale_variables, stream, n)
        (starters,) = self._starter._broods(state, request, stream, n)
        if _is_young(search) or search.members.size == 0:
            return [starters]
        n_own = math.ceil(n / 2 * search.members.size / request.size)
        own = broods_of(search, request, self.scale_variables, stream, n_own)
        return [*own, starters._replace(kept=slice(n_own, n))]

    def _answer(self, state: MethodState, request: Request) -> Evaluations:
        search = Search.of(state)
        if search.progress.age == 0:
            return self._starter._answer(state, request)
        if search.recent.size == 0:
            return search.members
        return self._review(search, request).answer(_is_young(search))


def _is_young(search: Search) -> bool:
    return search.progress.age <= constants.STARTER_GENERATIONS
