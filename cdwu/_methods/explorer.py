"""Who looks for the whole front while a normalised cone's frame is unknown."""

from dataclasses import dataclass

import numpy as np

from .._util.types import Indices, Rows
from .base import FINE_SHARE, Method, MethodState, Request
from .dwu import DWU, MANY_OBJECTIVES, NARROWED
from .generational import joined, survivors
from .nsga2 import NSGA2

_PLAIN, _DWU = NSGA2(), DWU()


@dataclass(frozen=True)
class _Explorer(NSGA2):
    """NSGA-II keeps the front's ends, but with many objectives only DWU stays near the front."""

    @property
    def _fine_share(self) -> float:
        return FINE_SHARE

    def _advance(self, state: MethodState | None, batch: Rows, request: Request) -> MethodState:
        # A generation saved in a version 1 checkpoint ends as it would have, to keep its answer.
        is_old = state is not None and "narrowed" not in state
        if batch.F.shape[1] < MANY_OBJECTIVES or is_old:
            return super()._advance(state, batch, request) | NARROWED
        rows = joined(state, batch)
        picks, standing = _DWU._survive(rows, request)
        # The frame's ideal needs each objective's best, which DWU alone may drop.
        lost = np.setdiff1d(_best_in_each_objective(rows), picks)[: len(picks) // 2]
        if len(lost):
            picks[-len(lost) :], standing[-len(lost) :] = lost, 0
        return survivors(rows, picks, standing) | NARROWED


def _best_in_each_objective(rows: Rows) -> Indices:
    """Feasible rows. Among equals, the sum of a row's places in all the objectives decides."""
    feasible = np.flatnonzero(rows.violation == 0)
    if len(feasible) == 0:
        return feasible
    F = rows.F[feasible]
    places = F.argsort(axis=0, kind="stable").argsort(axis=0).sum(axis=1, keepdims=True)
    best: Indices = feasible[np.where(F.min(axis=0) == F, places, np.inf).argmin(axis=0)]
    return best


def explorer_for(method: Method) -> Method:
    """The paper's methods open with the paper's operators alone."""
    is_published = isinstance(method, NSGA2) or (isinstance(method, DWU) and not method.strict)
    return _PLAIN if is_published else _Explorer()
