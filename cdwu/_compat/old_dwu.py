"""NSGA-II and DWU as the releases of versions 1 and 2 ran them, to find a stored run's answer.

A method's state is a dictionary under the names that a version 3 checkpoint stores. Here it holds
the table "population" and its "fitness", of shape (n, 2): two keys for each row, lower first.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from .._core import kernels
from .._search.measures.dispersion import first_copies
from .._search.measures.dominance import first_front
from .._search.record.evaluations import FAILED, FEASIBLE, Evaluations
from .._search.record.metric import Metric
from .._util.types import Floats, Geometry, Indices

State: TypeAlias = dict[str, Any]

# The number of threads changes no result, and at most one generation is run.
THREADS = 1

# From this many objectives on, version 2 also judged a row by its lag behind the front.
_MANY_OBJECTIVES = 4
_FORGIVEN_LAG = 0.01
_LEAST_DIRECTIONS = 32
_DRAWN_DIRECTIONS = 2000
_LEAST_DIRECTION_SHARE = 0.001
# How many rows contend for a hundred places: by dominance weight, and by lag.
_PERCENT_BY_WEIGHT = 120
_PERCENT_BY_LAG = 105
_NO_ROWS = np.empty(0, np.intp)


class Request(NamedTuple):
    """What a method is asked for: `size` designs in this cone, far apart by this metric."""

    size: int
    geometry: Geometry | None
    metric: Metric
    is_finite_space: bool


class OldMethod(Protocol):
    """What it takes to end a stored run."""

    def advance(self, state: State | None, batch: Evaluations, request: Request) -> State:
        """Return the state after a generation with these evaluations."""

    def answer(self, state: State, request: Request) -> Evaluations:
        """Return the designs to report."""

    def worst_allowed(self, F: Floats, apex: Floats) -> Floats:
        """Return how bad a design in an answer may be on purpose, given that these were found."""


@dataclass(frozen=True)
class OldNSGA2:
    """The best N of parents and children, by level and crowding. Subclasses select otherwise."""

    alpha: float = 0.3

    def survive(self, table: Evaluations, request: Request) -> tuple[Indices, Floats]:
        """Return the surviving rows and their fitness."""
        k = min(request.size, table.size)
        return kernels.survive_by_crowding(table, k, request.geometry, self.alpha, None, THREADS)

    def advance(self, state: State | None, batch: Evaluations, request: Request) -> State:
        table = batch if state is None else state["population"].plus(batch)
        picks, fitness = self.survive(table, request)
        return {"population": table.take(picks), "fitness": fitness}

    def answer(self, state: State, request: Request) -> Evaluations:
        """Return the distinct designs of the feasible front, or else the least violating ones."""
        population: Evaluations = state["population"]
        best = population.take(np.flatnonzero(population.state == population.state.min()))
        best = best.take(np.flatnonzero(best.violation == best.violation.min()))
        if best.violation[0] == 0:
            best = best.take(first_front(best.F, THREADS))
        best = best.take(np.flatnonzero(best.state != FAILED))
        return best.take(first_copies(best.X))

    def worst_allowed(self, F: Floats, apex: Floats) -> Floats:
        return F


class _Rules(NamedTuple):
    """The settings of the kernel `survive_by_dwu`."""

    alpha: float
    beta: float
    strict: bool
    # With 0, all the rows contend.
    n_contenders: int = 0


@dataclass(frozen=True)
class Version1DWU(OldNSGA2):
    """The greedy max-min over all the rows, with exact dominance."""

    beta: float = 1.0
    strict: bool = True
    scale_variables: bool = True

    @property
    def explorer(self) -> OldMethod:
        """The method that looks for the whole front, to place a normalised cone."""
        return OldNSGA2()

    def survive(self, table: Evaluations, request: Request) -> tuple[Indices, Floats]:
        k = min(request.size, table.size)
        rules: Any = _Rules(alpha=self.alpha, beta=self.beta, strict=self.strict)
        points, divisor = request.metric.place(table, self.scale_variables)
        return kernels.survive_by_dwu(
            points, divisor, table, k, request.geometry, rules, None, THREADS
        )


@dataclass(frozen=True)
class Version2DWU(Version1DWU):
    """Only the best rows contend, and those that lag behind the front are shut out."""

    @property
    def explorer(self) -> OldMethod:
        return _Version2Explorer() if self.strict else OldNSGA2()

    def survive(self, table: Evaluations, request: Request) -> tuple[Indices, Floats]:
        if not self.strict:
            return super().survive(table, request)
        k = min(request.size, table.size)
        ranking, ranked_fitness = OldNSGA2(self.alpha).survive(
            table, request._replace(size=table.size)
        )
        fitness = ranked_fitness[np.argsort(ranking)]
        feasible = np.flatnonzero(table.state == FEASIBLE)
        picks = _NO_ROWS
        if len(feasible):
            _, weight = kernels.dominance_strength(table.F[feasible], THREADS)
            fitness[feasible, 1] = weight
            points, divisor = request.metric.place(table, self.scale_variables)
            contest = _Contest(
                points=points[feasible],
                divisor=divisor,
                F=table.F[feasible],
                level=fitness[feasible, 0],
                weight=fitness[feasible, 1],
            )
            picks = feasible[contest.picks(k, request, self.beta)]
        infeasible = ranking[len(feasible) :]
        picks = np.concatenate([picks, infeasible])[:k]
        return picks, fitness[picks]


@dataclass(frozen=True)
class _Contest:
    """A generation's feasible rows, as version 2's DWU picked among them."""

    points: Floats
    divisor: Floats | None
    F: Floats
    level: Floats
    weight: Floats

    def picks(self, k: int, request: Request, beta: float) -> Indices:
        """Return at most `k` rows. Those inside the cone come before any outside it."""
        n_rows, n_obj = self.F.shape
        excess_angle = np.zeros(n_rows)
        if request.geometry is not None:
            angles = kernels.cone_angles(self.F, request.geometry, THREADS)
            excess_angle = angles - request.geometry.angle
        inside, n_lacking = self._best(
            np.flatnonzero(excess_angle <= 0), self.weight, _percent_of(k, _PERCENT_BY_WEIGHT)
        )
        outside, _ = self._best(np.flatnonzero(excess_angle > 0), self.weight, n_lacking)

        front = inside[self.weight[inside] == 0]
        distinct_front = self._distinct(front)
        first_picks = _NO_ROWS
        if len(distinct_front) < k and request.is_finite_space:
            first_picks = distinct_front
        elif len(distinct_front) >= k and n_obj >= _MANY_OBJECTIVES:
            front_lags, anchors = kernels.front_lags(self.F[front], _reference_directions(n_obj))
            lags = np.zeros(n_rows)
            lags[front] = front_lags
            lags = np.maximum(lags, _FORGIVEN_LAG)
            inside, _ = self._best(front, lags, _percent_of(k, _PERCENT_BY_LAG))
            first_picks = front[anchors[: k // 2]]

        if len(inside) > k:
            return self._greedy(first_picks, inside, k, np.zeros(n_rows))
        if len(inside) + len(outside) <= k:
            return np.concatenate([inside, outside])
        penalty = np.array([math.exp(beta * max(angle, 0)) for angle in excess_angle])
        return self._greedy(inside, outside, k, penalty)

    def _distinct(self, rows: Indices) -> Indices:
        return rows[first_copies(np.hstack([self.points[rows], self.F[rows]]))]

    def _best(self, rows: Indices, key: Floats, count: int) -> tuple[Indices, int]:
        """Return the `count` rows of least key and their ties, with copies counted once; and how
        many are still lacking."""
        keys = np.sort(key[self._distinct(rows)])[:count]
        return rows[key[rows] <= keys.max(initial=-np.inf)], count - len(keys)

    def _greedy(self, first_picks: Indices, rows: Indices, k: int, penalty: Floats) -> Indices:
        """Return `k` picks by the greedy max-min. If none are given to start from, it starts from
        the farthest pair of the lowest level."""
        if len(first_picks) == 0:
            lowest = rows[self.level[rows] == self.level[rows].min()]
            pair = self._extended(_NO_ROWS, lowest, min(2, k, len(lowest)), penalty)
            first_picks = pair[first_copies(self.points[pair])]
        return self._extended(first_picks, rows, k, penalty)

    def _extended(self, picks: Indices, rows: Indices, k: int, penalty: Floats) -> Indices:
        """Return the `picks`, followed by as many of the `rows` as make `k`."""
        rows = np.union1d(picks, rows)
        start = np.searchsorted(rows, picks)
        chosen = kernels.maxmin_select(
            self.points[rows], k, self.divisor, self.weight[rows], penalty[rows], start, THREADS
        )
        return rows[chosen]


@dataclass(frozen=True)
class _Version2Explorer(OldNSGA2):
    """NSGA-II; or with many objectives DWU, which then also keeps each objective's best design."""

    def survive(self, table: Evaluations, request: Request) -> tuple[Indices, Floats]:
        if table.F.shape[1] < _MANY_OBJECTIVES:
            return super().survive(table, request)
        picks, fitness = Version2DWU().survive(table, request)
        feasible = np.flatnonzero(table.state == FEASIBLE)
        if len(feasible) == 0:
            return picks, fitness
        # Among an objective's equal best, the one whose places in all have the least sum.
        F = table.F[feasible]
        places = F.argsort(axis=0, kind="stable").argsort(axis=0).sum(axis=1, keepdims=True)
        best = feasible[np.where(F.min(axis=0) == F, places, np.inf).argmin(axis=0)]
        lost = np.setdiff1d(best, picks)[: len(picks) // 2]
        if len(lost):
            picks[-len(lost) :] = lost
            fitness[-len(lost) :] = 0
        return picks, fitness


def farthest_rows(points: Floats, k: int, divisor: Floats | None, n_kept: int) -> Indices:
    """Return `k` rows by the unweighted greedy max-min, which starts from the first `n_kept`."""
    return kernels.maxmin_select(points, k, divisor, None, None, np.arange(n_kept), THREADS)


def _percent_of(count: int, percent: int) -> int:
    """Return that share of the count, rounded up."""
    return (count * percent + 99) // 100


def _reference_directions(n_obj: int) -> Floats:
    """Return the axes, the diagonal and directions spread between them, each as the weights under
    which the largest weighted objective is least along it."""
    unit_box = np.array([np.zeros(n_obj), np.ones(n_obj), np.zeros(n_obj)])
    drawn = kernels.sample(unit_box, 0, _DRAWN_DIRECTIONS)
    # A power of the draws reaches the simplex's edges, which the draws themselves seldom do.
    drawn *= drawn * drawn
    shares = np.vstack([np.eye(n_obj), np.ones(n_obj), drawn])
    shares /= shares.cumsum(axis=1)[:, -1:]
    shares = shares[farthest_rows(shares, max(_LEAST_DIRECTIONS, 2 * n_obj), None, n_obj + 1)]
    shares /= shares.max(axis=1, keepdims=True)
    weights: Floats = 1 / np.maximum(shares, _LEAST_DIRECTION_SHARE)
    return weights
