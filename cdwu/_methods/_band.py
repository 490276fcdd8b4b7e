"""Band: the most different designs within a stated tolerance of the best."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._core import kernels
from .._measures._cone import Cone, inside
from .._measures._dispersion import first_copies, spans_of
from .._measures._dominance import covered, first_front
from .._util._checks import as_flag, as_number
from .._util._types import Floats, Geometry, Indices, Rows, stack_rows
from ._base import Method, MethodState, Request, population_of
from ._directions import spread_directions
from ._dwu import DWU

# What the core updates, in its order.
_BAND_ARRAYS = ("value", "anchor_X", "anchor_F", "member_X", "member_F", "nearest")
# At first a few designs are the anchors of all directions, and breeding from them alone would
# settle on a local front. So parents come from this method's population for a while.
_STARTER = DWU()
_STARTER_GENERATIONS = 50
# Anchors are parents in proportion to how often they still push members out of tolerance.
_LEAST_ANCHOR_SHARE, _MOST_ANCHOR_SHARE = 0.07, 0.9
_ANCHOR_SHARE_PER_DROP = 60
_DROP_MEMORY = 0.95


@dataclass(frozen=True)
class Band(Method):
    """The most different designs within `tolerance` of the best. This project's own method.

    No feasible design inside the cone that was evaluated beats a returned one by more than the
    factor 1 + tolerance in every objective, measured from the cone's apex, or from the ideal point
    for a normalised cone or none. Returned designs are distinct, and some are slightly dominated.
    If fewer qualify than were asked for, the message says so. `scale_variables` divides each
    variable by its range before distances are taken.
    """

    tolerance: float = 0.01
    scale_variables: bool = True
    _needs_opening_rows: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._convert("tolerance", as_number, 0, 1e6)
        self._convert("scale_variables", as_flag)

    def _working_cone(self, cone: Cone | None, n_obj: int) -> Cone:
        return Cone.normalized(np.ones(n_obj), math.pi) if cone is None else cone

    def _admit(self, batch: Rows, request: Request) -> None:
        if request.normalized or request.geometry is None:
            return
        apex, axis = request.geometry.apex, request.geometry.axis
        below = apex > batch.F
        if below.any() and (below := below[batch.violation == 0]).any():
            fault = f"a design is better than the apex in objective {below.any(axis=0).argmax()}"
        elif axis.min() < 0:
            fault = f"the axis points to better values of objective {axis.argmin()}"
        else:
            return
        raise ValueError(
            f"Band measures its tolerance from the cone's apex, but {fault}; use Cone.normalized, "
            "or an apex that is better than every design"
        )

    def _remarks(self, answer: Rows, request: Request) -> list[str]:
        in_run = request.space is not None
        found = len(answer.X)
        if found >= request.size or (in_run and not inside(answer.F, request.geometry, 1).any()):
            return []
        return [
            f"Only {found} of the {request.size} designs asked for are distinct, inside the cone "
            f"and within the tolerance; for more, raise the tolerance{' or max_evals' * in_run}."
        ]

    def _select(self, table: Rows, request: Request, keep: Indices) -> Indices:
        feasible = np.flatnonzero(table.violation == 0)
        if len(feasible) == 0 or request.geometry is None:
            return _STARTER._select(table, request, keep)
        rows = feasible[inside(table.F[feasible], request.geometry, request.threads)]
        rows = rows[self._within_tolerance(table.F[rows], request.geometry, request.threads)]
        rows = np.concatenate([keep, rows])
        rows = rows[np.union1d(first_copies(table.X[rows]), np.arange(len(keep)))]
        divisor = None
        if self.scale_variables:
            divisor = spans_of(table.X if len(feasible) == len(table.X) else table.X[feasible])
        k, start = min(request.size, len(rows)), np.arange(len(keep))
        return rows[
            kernels.maxmin_select(table.X[rows], k, divisor, None, None, start, request.threads)
        ]

    def _within_tolerance(self, F: Floats, geometry: Geometry, threads: int) -> Indices:
        apex, span = geometry.apex, geometry.span
        # No row can be beaten in a constant objective, so counting one would let all qualify.
        varying = np.isfinite(span) & (F[:1] != F).any(axis=0)
        if not varying.any():
            return np.arange(len(F))
        seen = np.ascontiguousarray((F - apex)[:, varying])
        front = seen[first_front(seen, threads)]
        bar = np.nextafter(np.maximum(front * (1 + self.tolerance), front), np.inf)
        return np.flatnonzero(~covered(seen, bar, threads))

    def _advance(self, state: MethodState | None, batch: Rows, request: Request) -> MethodState:
        geometry, n = _geometry(request), request.size
        before = _empty_band(batch, geometry, request) if state is None else state
        arrays = tuple(before[name].copy() for name in _BAND_ARRAYS)
        divisor = request.ranges if self.scale_variables else None
        n_dropped = kernels.update_band(
            before["directions"], arrays, *batch, geometry, divisor, self.tolerance, request.threads
        )
        after = dict(zip(_BAND_ARRAYS, arrays, strict=True), directions=before["directions"])
        age, drop_rate = before["progress"].tolist()
        age += _has_anchors(after)
        drop_rate = _DROP_MEMORY * drop_rate + (1 - _DROP_MEMORY) * n_dropped / n
        after["progress"] = np.array([age, drop_rate])
        if age <= _STARTER_GENERATIONS:
            return after | _STARTER._advance(state, batch, request)
        return after | {"X": after["member_X"], "F": after["member_F"], "violation": np.zeros(n)}

    def _breed(self, state: MethodState, request: Request, stream: int) -> Floats:
        if "standing" in state:
            return _STARTER._breed(state, request, stream)
        share = _LEAST_ANCHOR_SHARE + _ANCHOR_SHARE_PER_DROP * float(state["progress"][1])
        parents = kernels.band_parents(
            state["directions"], state["nearest"], min(share, _MOST_ANCHOR_SHARE), stream
        )
        X = kernels.join_rows(state["anchor_X"], state["member_X"])
        return request.children(X, parents, stream)

    def _held(self, state: MethodState) -> Rows:
        if not _has_anchors(state):
            return population_of(state)
        feasible = np.zeros(len(state["value"]))
        return stack_rows(
            population_of(state),
            Rows(state["anchor_X"], state["anchor_F"], feasible),
            Rows(state["member_X"], state["member_F"], feasible),
        )

    def _answer(self, state: MethodState, request: Request) -> Rows:
        if not _has_anchors(state):
            return _STARTER._answer(state, request)
        members = Rows(state["member_X"], state["member_F"], np.zeros(request.size))
        return members.take(first_copies(members.X))


def _geometry(request: Request) -> Geometry:
    if request.geometry is None:
        raise ValueError("Band cannot start before the cone's frame is known")
    return request.geometry


def _has_anchors(state: MethodState) -> bool:
    return bool(state["value"][0] < math.inf)


def _empty_band(batch: Rows, geometry: Geometry, request: Request) -> MethodState:
    n = request.size
    X, F = np.zeros((n, batch.X.shape[1])), np.zeros((n, batch.F.shape[1]))
    arrays = np.full(n, np.inf), X, F, X, F, np.zeros(n)
    return dict(
        zip(_BAND_ARRAYS, arrays, strict=True),
        directions=spread_directions(geometry, n, request.threads),
        progress=np.array([0.0, 1.0]),
    )
