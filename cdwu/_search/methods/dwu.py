"""DWU, and with a cone C-DWU: keep designs that are far apart, among those of like weight.

Notation, with the paper's equation numbers. All objectives are minimised.

X          (n, D)  the designs of a table, of which k are to survive
F          (n, M)  their objectives
d          (n,)    weight: the total strength of a row's dominators, so 0 on the front (Eq. 6)
e          (n,)    excess: how far a row's angle to the axis exceeds the cone's angle (Eq. 9)
level      (n,)    rank, plus floor(exp(alpha * e)) outside the cone (Eq. 7)
P          (n,)    penalty: exp(beta * e) outside the cone, and 0 inside (Eq. 8)
w(a, b)            |X[a] - X[b]| / (|d[a] - d[b]| + 1) (Eq. 5)
fitness    (k, 2)  a survivor's level, which in thinning is 0 inside the cone and 1 outside; and d
isolation  (k,)    how far a survivor is from the nearest other

There are two ways to select, and the core does the work of both:

The greedy max-min (Algorithm 1), in `_core/evolution/survival.pxi`
    Start from the pair at the lowest level with the largest w(a, b) - P[a]. Then add, again and
    again, the row c whose least w(c, pick) - P[c] is largest. `DWU.published()` always does this.
    `DWU()` does it in `select`, where it picks from the front first, so as to cover that.
Thinning, in `_core/thinning/`
    Of the best rows by weight, drop the one that is nearest to another, again and again. `DWU()`
    does this in a run, and adds "isolation" to the state that `generational.py` describes.

docs/method.md gives the rules in full, and says why `DWU()` departs from the paper.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.checks import as_flag, as_number
from ..._util.types import Floats, Indices
from ..measures.dispersion import first_copies
from ..measures.dominance import first_front
from ..record.evaluations import Evaluations
from . import plan_fronts
from .base import Mating, Method, MethodState, Request
from .generational import MOST_RATE, NSGA2, Generational

# The column of the fitness that holds the weight d.
_WEIGHT = 1
# Reference directions are chosen from this many random ones, which are the same in every run.
_N_DRAWN_DIRECTIONS = 2000
_DIRECTIONS_STREAM = 0
# No component of a direction counts as less than this share of its largest, as each is a divisor.
_LEAST_COMPONENT = 0.001


class Tuning(NamedTuple):
    """The constants of `DWU()`. `asv_bench/measure_heuristics.py` turns each off in turn.

    The core reads the first six, so keep their names and their order.
    """

    # Of the best rows, this share more than are wanted contend.
    spare_contenders: float = 0.2
    # A row's distance from its neighbour is divided by 1 + its weight. Weights are scaled down to
    # at most this, or a near copy on the front would outlast every dominated row.
    heaviest_weight: float = 16
    # A cell of the front is crowded once it holds this many times its share; 0 for no cells.
    cell_shares: float = 2
    # Whether their next neighbours decide which of the closest pair is dropped.
    looks_past_pair: bool = True
    # While less than this share of a large population is on the front, weight alone selects, and
    # tournaments have two rounds. A larger front, in any population, keeps strays from contending.
    small_front: float = 0.25
    # The least size of such a population.
    large_population: int = 2000
    # From this many objectives on, dominance alone does not hold a population near the front.
    many_objectives: int = 4
    # So there, a row's lag behind the front counts as weight, at this rate.
    lag_rate: float = 12
    # The rate with one objective fewer, if there is no cone to concentrate the population.
    mild_lag_rate: float = 3
    # The least number of reference directions, along which lags are measured.
    least_directions: int = 32


TUNING = Tuning()


class Rules(NamedTuple):
    """How `_core/evolution/survival.pxi` picks by the greedy max-min."""

    # The rates of the level (Eq. 7) and of the penalty (Eq. 8).
    alpha: float
    beta: float
    # Whether every row inside the cone comes before any outside.
    strict: bool
    # If not 0, the front is picked first, so as to cover it, and only this many rows contend.
    n_contenders: int = 0


@functools.lru_cache(maxsize=8)
def reference_directions(n_obj: int) -> Floats:
    """Return the axes, the diagonal, and directions spread between them, as (n_directions, M).

    A direction u is given as its Chebyshev weights, max(u) / u: those under which the largest
    weighted objective is least along u.
    """
    lower = np.zeros(n_obj)
    upper = np.ones(n_obj)
    is_integer = np.zeros(n_obj)
    unit_cube = np.array([lower, upper, is_integer])
    drawn = kernels.sample(unit_cube, _DIRECTIONS_STREAM, _N_DRAWN_DIRECTIONS)
    # The cubes of the draws reach the simplex's edges, which the draws themselves seldom do.
    drawn *= drawn * drawn
    directions = np.vstack([np.eye(n_obj), np.ones(n_obj), drawn])
    # Each row is scaled to add up to 1. `cumsum` fixes the order of the additions; `sum` does not.
    directions /= directions.cumsum(axis=1)[:, -1:]

    axes_and_diagonal = np.arange(n_obj + 1)
    n_directions = max(TUNING.least_directions, 2 * n_obj)
    picks = kernels.maxmin_select(directions, n_directions, None, None, None, axes_and_diagonal, 1)
    directions = directions[picks]
    components = directions / directions.max(axis=1, keepdims=True)
    weights: Floats = 1 / np.maximum(components, _LEAST_COMPONENT)
    return weights


@dataclass(frozen=True)
class DWU(Generational, stored_as="DWU"):
    """Keep the designs that are farthest apart, among those of like dominance weight.

    This is the default method: dominance-weighted uniformity, and with a cone C-DWU. By default
    it covers the trade-offs first, and is diverse within that. `DWU.published` gives the paper's
    method unchanged.

    Parameters
    ----------
    alpha : float, default 0.3
        How fast the level (Eq. 7) grows outside the cone, from 0 to 200.
    beta : float, default 1.0
        How fast the penalty (Eq. 8) grows outside the cone, from 0 to 200.
    strict : bool, default True
        Pick every design inside the cone before any outside, cover the trade-offs there, let only
        the best designs contend, and search for every family of them. `alpha` and `beta` then
        matter only in `select`, when too few rows are inside.
    scale_variables : bool, default True
        Divide each variable by its range before distances are taken.

    Raises
    ------
    ValueError
        If `alpha` or `beta` is not a number in its range, or a flag is neither True nor False.

    Examples
    --------
    Of two designs that are nearly the same, only one is picked:

    >>> from cdwu import select
    >>> X = [[0.0], [0.1], [0.5], [1.0]]
    >>> select(X, [[0, 3], [1, 2], [2, 1], [3, 0]], 3, method=DWU()).tolist()
    [0, 3, 2]
    """

    alpha: float = 0.3
    beta: float = 1.0
    strict: bool = True
    scale_variables: bool = True

    def __post_init__(self) -> None:
        self._convert("alpha", as_number, 0, MOST_RATE)
        self._convert("beta", as_number, 0, MOST_RATE)
        self._convert("strict", as_flag)
        self._convert("scale_variables", as_flag)

    @classmethod
    def published(cls) -> "DWU":
        """Return the paper's C-DWU (Algorithm 1), with the paper's settings.

        Its outcome depends on the variables' units, and some of its designs may lie outside the
        cone. For a given seed, it gives the same results in every release.

        Returns
        -------
        DWU
            The method with `strict` and `scale_variables` both off.

        Examples
        --------
        >>> DWU.published()
        DWU(alpha=0.3, beta=1.0, strict=False, scale_variables=False)
        """
        return cls(strict=False, scale_variables=False)

    @property
    def _turns_cone(self) -> bool:
        return self.strict

    @property
    def _searches_widely(self) -> bool:
        return self.strict

    @property
    def _scales_variables(self) -> bool:
        return self.scale_variables

    @property
    def _picks_compromise(self) -> bool:
        return self.strict

    @property
    def _explorer(self) -> Method:
        if self.strict:
            return Explorer()
        # The paper's method explores with the paper's operators alone.
        return NSGA2()

    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        """Return the survivors and their fitness, by thinning or by the greedy max-min."""
        if self.strict and request.in_run:
            picks, fitness, _ = self._thin(table, request, None)
            return picks, fitness

        k = min(request.size, table.size)
        points, divisor = request.metric.place(table, self.scale_variables)
        n_contenders = 0
        if self.strict:
            n_contenders = k + math.ceil(TUNING.spare_contenders * k)
        rules = Rules(self.alpha, self.beta, self.strict, n_contenders)
        return kernels.survive_by_dwu(
            points, divisor, table, k, request.geometry, rules, keep, request.threads
        )

    def _thin(
        self, table: Evaluations, request: Request, isolation: Floats | None
    ) -> tuple[Indices, Floats, Floats]:
        """Return the rows that survive thinning, their fitness, and their isolation.

        If the table begins with the last survivors, their `isolation` saves measuring them again.
        This runs in every generation, so it passes on the kernel's tuple and builds no record.
        """
        metric = request.metric
        points, divisor = metric.place(table, self.scale_variables)
        if metric.has_plans:
            points, divisor = plan_fronts.with_objectives(points, divisor, table, request.size)
        if metric.outputs or metric.has_plans:
            # The scales of outputs change with each generation, and the distances with them.
            isolation = None
        # A finite space may never offer a dropped design again, nor one nearly as good.
        is_finite = metric.space is not None and metric.space.n_designs < math.inf

        n_obj = table.F.shape[1]
        lag_rate = 0.0
        if n_obj >= TUNING.many_objectives:
            lag_rate = TUNING.lag_rate
        elif n_obj == TUNING.many_objectives - 1 and request.geometry is None:
            lag_rate = TUNING.mild_lag_rate
        directions = None
        if lag_rate:
            directions = reference_directions(n_obj)

        return kernels.survive_by_thinning(
            points,
            divisor,
            table,
            min(request.size, len(points)),
            request.geometry,
            TUNING,
            is_finite,
            lag_rate,
            directions,
            isolation,
            request.threads,
        )

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        """Return the state that holds the survivors, and after thinning their isolation."""
        if not self.strict:
            return super()._advance(state, batch, request)
        table = batch
        isolation = None
        if state is not None:
            table = state["population"].plus(batch)
            isolation = state.get("isolation")
        picks, fitness, isolation = self._thin(table, request, isolation)
        return {"population": table.take(picks), "fitness": fitness, "isolation": isolation}

    def _matings(self, state: MethodState, request: Request, stream: int, n: int) -> list[Mating]:
        """Return the winners of binary tournaments by fitness."""
        fitness = state["fitness"]
        parents = kernels.hold_tournaments(fitness, stream, n)

        if len(fitness) >= TUNING.large_population and self.strict:
            share_on_front = np.mean(fitness[:, _WEIGHT] == 0)
            if share_on_front < TUNING.small_front:
                parents = _second_round(fitness, parents, stream, n)
        if self.strict and request.metric.has_plans:
            (on_front,) = (fitness[:, 0] + fitness[:, _WEIGHT] == 0).nonzero()
            parents = plan_fronts.with_ends(parents, state["population"].F, on_front)
        return [Mating(state["population"].X, parents, stream, n, state.get("isolation"))]

    def _answer(self, state: MethodState, request: Request) -> Evaluations:
        """Return the population's distinct non-dominated designs."""
        # Thinning may have found already that all are feasible, inside and on the front.
        if "isolation" in state and not state["fitness"].any():
            population: Evaluations = state["population"]
            return population.take(first_copies(population.X))
        return super()._answer(state, request)

    def _front_of(self, F: Floats, threads: int) -> Indices:
        """Return the rows that no other dominates. If strict, round-off is a tie."""
        if self.strict:
            F = kernels.merge_round_off(F)
        return super()._front_of(F, threads)


def _second_round(fitness: Floats, winners: Indices, stream: int, n: int) -> Indices:
    """Return the parents of `n` children, by tournaments among the first round's `winners`."""
    their_fitness = kernels.take_rows(fitness, winners)
    return winners[kernels.hold_tournaments(their_fitness, kernels.substream(stream, 0), n)]


@dataclass(frozen=True)
class Explorer(NSGA2):
    """Seeks the whole front for `DWU()` and `Band`: NSGA-II, unless the objectives are many."""

    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        """Return NSGA-II's survivors and their fitness, or with many objectives DWU's.

        NSGA-II keeps the front's ends, but with many objectives only DWU stays near the front.
        """
        if table.F.shape[1] < TUNING.many_objectives:
            return super()._survive(table, request)
        return DWU()._survive(table, request)

    def _matings(self, state: MethodState, request: Request, stream: int, n: int) -> list[Mating]:
        """Return the winners of binary tournaments, and among plans the front's ends too."""
        (mating,) = super()._matings(state, request, stream, n)
        if request.metric.has_plans:
            population = state["population"]
            feasible = np.flatnonzero(population.violation == 0)
            if len(feasible):
                on_front = feasible[first_front(population.F[feasible], request.threads)]
                mating.parents = plan_fronts.with_ends(mating.parents, population.F, on_front)
        return [mating]
