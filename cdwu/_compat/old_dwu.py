"""DWU as earlier releases ran it, to find the answer that they gave for a stored run."""

import math
from dataclasses import dataclass

import numpy as np

from .._core import kernels
from .._search.measures.dispersion import first_copies
from .._search.measures.dominance import first_front
from .._search.methods import DWU, NSGA2, Method, MethodState, Request
from .._search.methods.dwu import Rules, reference_directions
from .._search.methods.generational import Generational
from .._search.record.evaluations import FEASIBLE, Evaluations
from .._util.types import Floats, Indices

_MANY_OBJECTIVES = 4
_FORGIVEN_LAG = 0.01
_NONE = np.empty(0, np.intp)


@dataclass(frozen=True)
class Version1DWU(DWU):
    """The greedy max-min over all the rows, with exact dominance."""

    @property
    def _explorer(self) -> Method:
        return NSGA2()

    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        k, rules = min(request.size, table.size), Rules(self.alpha, self.beta, self.strict)
        points, divisor = request.metric.place(table, self.scale_variables)
        return kernels.survive_by_dwu(
            points, divisor, table, k, request.geometry, rules, keep, request.threads
        )

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        return Generational._advance(self, state, batch, request)

    def _front_of(self, F: Floats, threads: int) -> Indices:
        return first_front(F, threads)


@dataclass(frozen=True)
class Version2DWU(Version1DWU):
    """Only the best rows contend, and those that lag behind the front are shut out."""

    @property
    def _explorer(self) -> Method:
        return _Version2Explorer() if self.strict else NSGA2()

    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        if not self.strict:
            return super()._survive(table, request)
        everyone, by_rank = NSGA2(self.alpha)._survive(table, request._replace(size=table.size))
        k, feasible = min(request.size, table.size), np.flatnonzero(table.state == FEASIBLE)
        fitness = by_rank[np.argsort(everyone)]
        picks = _NONE
        if len(feasible):
            fitness[feasible, 1] = kernels.dominance_strength(table.F[feasible], request.threads)[1]
            points, divisor = request.metric.place(table, self.scale_variables)
            contest = _Contest(points[feasible], divisor, table.F[feasible], *fitness[feasible].T)
            picks = feasible[contest.picks(k, request, self.beta)]
        picks = np.concatenate([picks, everyone[len(feasible) :]])[:k]
        return picks, fitness[picks]


@dataclass(frozen=True)
class _Contest:
    """A generation's feasible rows."""

    points: Floats
    divisor: Floats | None
    F: Floats
    level: Floats
    weight: Floats

    def picks(self, k: int, request: Request, beta: float) -> Indices:
        excess = np.zeros(len(self.F))
        if (geometry := request.geometry) is not None:
            excess = kernels.cone_angles(self.F, geometry, request.threads) - geometry.angle
        inside, wanted = self._best(np.flatnonzero(excess <= 0), self.weight, -(-6 * k // 5))
        outside, _ = self._best(np.flatnonzero(excess > 0), self.weight, wanted)
        front, first = inside[self.weight[inside] == 0], _NONE
        distinct, space = self._distinct(front), request.metric.space
        if len(distinct) < k and space is not None and space.n_designs < math.inf:
            first = distinct
        elif len(distinct) >= k and self.F.shape[1] >= _MANY_OBJECTIVES:
            lags = np.zeros(len(self.F))
            directions = reference_directions(self.F.shape[1])
            lags[front], anchors = kernels.front_lags(self.F[front], directions)
            inside = self._best(front, np.maximum(lags, _FORGIVEN_LAG), -(-21 * k // 20))[0]
            first = front[anchors[: k // 2]]
        if len(inside) > k:
            return self._greedy(first, inside, k, np.zeros(len(excess)))
        if len(inside) + len(outside) <= k:
            return np.concatenate([inside, outside])
        penalty = np.array([math.exp(beta * max(angle, 0)) for angle in excess])
        return self._greedy(inside, outside, k, penalty)

    def _distinct(self, rows: Indices) -> Indices:
        return rows[first_copies(np.hstack([self.points[rows], self.F[rows]]))]

    def _best(self, rows: Indices, key: Floats, count: int) -> tuple[Indices, int]:
        """The `count` rows of least key and their ties, with copies counted once; and how many
        are still lacking."""
        keys = np.sort(key[self._distinct(rows)])[:count]
        return rows[key[rows] <= keys.max(initial=-np.inf)], count - len(keys)

    def _greedy(self, first: Indices, rows: Indices, k: int, penalty: Floats) -> Indices:
        def extended(start: Indices, rows: Indices, count: int) -> Indices:
            rows = np.union1d(start, rows)
            judged = self.weight[rows], penalty[rows], np.searchsorted(rows, start)
            return rows[kernels.maxmin_select(self.points[rows], count, self.divisor, *judged, 1)]

        if len(first) == 0:
            pool = rows[self.level[rows] == self.level[rows].min()]
            first = extended(_NONE, pool, min(2, k, len(pool)))
            first = first[first_copies(self.points[first])]
        return extended(first, rows, k)


@dataclass(frozen=True)
class _Version2Explorer(NSGA2):
    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        if table.F.shape[1] < _MANY_OBJECTIVES:
            return super()._survive(table, request)
        picks, fitness = Version2DWU()._survive(table, request)
        if len(feasible := np.flatnonzero(table.state == FEASIBLE)):
            # Each objective's best; among equals, the one whose places in all have the least sum.
            F = table.F[feasible]
            places = F.argsort(axis=0, kind="stable").argsort(axis=0).sum(axis=1, keepdims=True)
            best = feasible[np.where(F.min(axis=0) == F, places, np.inf).argmin(axis=0)]
            if len(lost := np.setdiff1d(best, picks)[: len(picks) // 2]):
                picks[-len(lost) :], fitness[-len(lost) :] = lost, 0
        return picks, fitness
