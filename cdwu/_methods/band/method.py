"""Band's settings, its selection from a table, and its generation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..._core import kernels
from ..._measures.cone import inside
from ..._measures.dispersion import first_copies, spans_of
from ..._measures.dominance import first_front
from ..._util.checks import as_flag, as_number
from ..._util.types import Floats, Indices, Rows, stack_rows
from ..base import Method, MethodState, Request, population_of
from ..dwu import DWU
from .allowance import Allowance, as_margin, in_order
from .breeding import children_of
from .review import PERIOD, Review
from .search import Search
from .version_1 import search_from_version_1
from .version_1_opening import first_members

_DEFAULT_TOLERANCE = 0.01
# At first a few designs are the anchors of all lines, and breeding from them alone would settle on
# a local front. So parents come from this method's population for a while, and most of them do
# whenever members are lacking.
_STARTER = DWU()
_STARTER_GENERATIONS = 50
_ZERO_BEST = (
    "he best value is 0, so a tolerance that is a share of it allows nothing worse; give "
    "Band(margin=...) an amount in the objective's own unit"
)


@dataclass(frozen=True)
class Band(Method):
    """The most different designs within `tolerance` of the best. This project's own method.

    No feasible design inside the cone that was evaluated beats a returned one by more than the
    factor 1 + tolerance in every objective, measured from the cone's apex, or from the ideal point
    for a normalised cone or none. With one objective, the tolerance is a share of the best value's
    magnitude. `margin` replaces the tolerance by an amount for each objective in its own unit,
    given in order or by name.

    Returned designs are distinct, and some are slightly dominated. If fewer qualify than were
    asked for, the message says so. `scale_variables` divides each variable by its range before
    distances are taken.

    >>> from cdwu import select
    >>> X = [[10, 0], [9.9, 0.1], [0, 10], [5, 5], [20, 20]]
    >>> select(X, [[100], [100.1], [101], [103], [400]], 3, method=Band(margin=5)).tolist()
    [0, 2, 3]
    """

    tolerance: float = _DEFAULT_TOLERANCE
    scale_variables: bool = True
    margin: ArrayLike | Mapping[str, float] | None = field(default=None, kw_only=True)
    _needs_opening_rows: ClassVar[bool] = True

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

    def _for_objectives(self, names: Sequence[str]) -> "Band":
        return self if self.margin is None else replace(self, margin=in_order(self.margin, names))

    def _allowance(self, apex: Floats) -> Allowance:
        margin = None if self.margin is None else np.array(self.margin, dtype=float)
        return Allowance(self.tolerance, margin, apex)

    def _worst_allowed(self, F: Floats, apex: Floats) -> Floats:
        allowance = self._allowance(apex)
        seen = allowance.seen(F)
        return F + (allowance.loosened(seen) - seen)

    def _admit(self, batch: Rows, request: Request) -> None:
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

    def _remarks(self, answer: Rows, request: Request) -> list[str]:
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

    def _select(self, table: Rows, request: Request, keep: Indices) -> Indices:
        feasible = np.flatnonzero(table.violation == 0)
        if len(feasible) == 0:
            return _STARTER._select(table, request, keep)
        rows = feasible[inside(table.F[feasible], request.geometry, request.threads)]
        rows = np.concatenate([keep, rows[self._qualifying(table.F[rows], request)]])
        rows = rows[np.union1d(first_copies(table.X[rows]), np.arange(len(keep)))]
        divisor = self._divisor(request)
        if self.scale_variables and divisor is None:
            divisor = spans_of(table.X if len(feasible) == len(table.X) else table.X[feasible])
        k, start = min(request.size, len(rows)), np.arange(len(keep))
        points = request.positions(table.X[rows])
        return rows[kernels.maxmin_select(points, k, divisor, None, None, start, request.threads)]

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

    def _divisor(self, request: Request) -> Floats | None:
        return request.ranges if self.scale_variables else None

    def _review(self, search: Search, request: Request) -> Review:
        if len(search.recent_F):
            least = np.asfortranarray(search.recent_F).min(axis=0)
            search = search._replace(best=np.minimum(search.best, least))
            if len(search.roles) == 0:
                search = search.scaled_to(search.recent_F)
        apex = search.best if request.geometry is None else request.geometry.apex
        return Review(search, self._allowance(apex), request, self._divisor(request))

    def _advance(self, state: MethodState | None, batch: Rows, request: Request) -> MethodState:
        X, F, n = batch.X, batch.F, request.size
        search = Search.empty(X.shape[1], F.shape[1]) if state is None else Search.of(state)
        (rows,) = ((batch.violation == 0) & inside(F, request.geometry, request.threads)).nonzero()
        if len(rows) < len(X):
            X, F = kernels.take_rows(X, rows), kernels.take_rows(F, rows)
        search = search.after(X, F, request.threads)
        age = search.progress.age
        if age and (age % PERIOD == 0 or len(search.recent_X) > PERIOD * n):
            search = self._review(search, request).outcome(_is_young(search))
        after = search.as_state()
        if not _is_young(search) and len(search.member_X) == n:
            return after | {"X": search.member_X, "F": search.member_F, "violation": np.zeros(n)}
        if state is not None and "standing" not in state:
            return after | _STARTER._advance(None, stack_rows(population_of(state), batch), request)
        return after | _STARTER._advance(state, batch, request)

    def _breed(self, state: MethodState, request: Request, stream: int) -> Floats:
        search, divisor = Search.of(state), self._divisor(request)
        if "standing" not in state:
            return children_of(search, request, divisor, stream)
        if _is_young(search) or len(search.member_X) == 0:
            return _STARTER._breed(state, request, stream)
        n_own = math.ceil(request.n_children / 2 * len(search.member_X) / request.size)
        own = children_of(search, request._replace(n_children=n_own), divisor, stream)
        return kernels.join_rows(own, _STARTER._breed(state, request, stream)[n_own:])

    def _from_version_1(self, state: MethodState, request: Request) -> MethodState:
        if request.geometry is None:
            raise ValueError("Band's state lacks a cone")
        kept = {name: state[name] for name in ("X", "F", "violation", "standing") if name in state}
        return search_from_version_1(state, request.geometry).as_state() | kept

    def _first_state_of_version_1(self, rows: Rows, request: Request) -> MethodState:
        state = self._advance(None, rows, request)
        state |= _STARTER._first_state_of_version_1(rows, request)
        old = first_members(rows, request, self.tolerance, self._divisor(request))
        return state if old is None else state | self._from_version_1(old, request)

    def _held(self, state: MethodState) -> Rows:
        groups = ("member", "spare", "recent", "anchor")
        X, F = (np.concatenate([state[f"{group}_{part}"] for group in groups]) for part in "XF")
        return stack_rows(population_of(state), Rows(X, F, np.zeros(len(X))))

    def _answer(self, state: MethodState, request: Request) -> Rows:
        search = Search.of(state)
        if search.progress.age == 0:
            return _STARTER._answer(state, request)
        X, F = search.member_X, search.member_F
        if len(search.recent_X):
            X, F = self._review(search, request).answer(_is_young(search))
        return Rows(X, F, np.zeros(len(X)))


def _is_young(search: Search) -> bool:
    return search.progress.age <= _STARTER_GENERATIONS
