"""DWU, and with a cone C-DWU."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.checks import as_flag, as_number
from ..._util.types import Floats, Indices
from ..measures.dispersion import first_copies
from ..record.evaluations import Evaluations
from .base import FINE_SHARE, Mating, Method, MethodState, Request
from .generational import MOST_RATE, NSGA2, Generational


class Tuning(NamedTuple):
    """The constants of `DWU()`. `asv_bench/measure_heuristics.py` turns each off in turn."""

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
    # tournaments have two rounds.
    small_front: float = 0.25
    large_population: int = 2000
    # From this many objectives on, dominance alone does not hold a population near the front, so a
    # row's lag counts as a weight, at the first rate. With one objective fewer and no cone to
    # concentrate the population, it counts at the second.
    many_objectives: int = 4
    lag_rate: float = 12
    mild_lag_rate: float = 3
    least_directions: int = 32
    fine_share: float = FINE_SHARE
    # Whether the more isolated of two equal rows wins a tournament.
    favours_isolated: bool = True


TUNING = Tuning()


class Rules(NamedTuple):
    """How `_core/evolution/survival.pxi` picks by the greedy max-min."""

    alpha: float
    beta: float
    strict: bool
    # If not 0, the front is picked first, so as to cover it, and only this many rows contend.
    n_contenders: int = 0


@functools.lru_cache(maxsize=8)
def reference_directions(n_obj: int) -> Floats:
    """The axes, the diagonal and directions spread between them, each as the weights under which
    the largest weighted objective is least along it."""
    cube = np.array([np.zeros(n_obj), np.ones(n_obj), np.zeros(n_obj)])
    drawn = kernels.sample(cube, 0, 2000)
    # A power of the draws reaches the simplex's edges, which the draws themselves seldom do.
    drawn *= drawn * drawn
    shares = np.vstack([np.eye(n_obj), np.ones(n_obj), drawn])
    shares /= shares.cumsum(axis=1)[:, -1:]
    first, count = np.arange(n_obj + 1), max(TUNING.least_directions, 2 * n_obj)
    shares = shares[kernels.maxmin_select(shares, count, None, None, None, first, 1)]
    weights: Floats = 1 / np.maximum(shares / shares.max(axis=1, keepdims=True), 0.001)
    return weights


@dataclass(frozen=True)
class DWU(Generational, stored_as="DWU"):
    """Keep the designs that are farthest apart, among those of like dominance weight.

    Parameters
    ----------
    alpha, beta : float
        How fast the level (Eq. 7) and the penalty (Eq. 8) grow outside the cone, from 0 to 200.
    strict : bool
        Pick every design inside the cone before any outside, cover the trade-offs there, let only
        the best designs contend, and refine them by fine moves. `alpha` and `beta` then matter
        only in `select`, when too few rows are inside.
    scale_variables : bool
        Divide each variable by its range before distances are taken.

    Examples
    --------
    >>> DWU.published()
    DWU(alpha=0.3, beta=1.0, strict=False, scale_variables=False)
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
        """The paper's C-DWU, whose outcome depends on the variables' units."""
        return cls(strict=False, scale_variables=False)

    @property
    def _turns_cone(self) -> bool:
        return self.strict

    @property
    def _fine_share(self) -> float:
        return TUNING.fine_share if self.strict else 0.0

    @property
    def _explorer(self) -> Method:
        """The paper's method explores with the paper's operators alone."""
        return Explorer() if self.strict else NSGA2()

    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        if self.strict and request.in_run:
            return self._thin(table, request, None)[:2]
        k = min(request.size, table.size)
        points, divisor = request.metric.place(table, self.scale_variables)
        n_contenders = k + math.ceil(TUNING.spare_contenders * k) if self.strict else 0
        rules = Rules(self.alpha, self.beta, self.strict, n_contenders)
        return kernels.survive_by_dwu(
            points, divisor, table, k, request.geometry, rules, keep, request.threads
        )

    def _thin(
        self, table: Evaluations, request: Request, isolation: Floats | None
    ) -> tuple[Indices, Floats, Floats]:
        """The survivors, their fitness, and their isolation, which the next generation reuses."""
        metric, geometry, n_obj = request.metric, request.geometry, table.F.shape[1]
        points, divisor = metric.place(table, self.scale_variables)
        lag_rate = 0.0
        if n_obj >= TUNING.many_objectives:
            lag_rate = TUNING.lag_rate
        elif n_obj == TUNING.many_objectives - 1 and geometry is None:
            lag_rate = TUNING.mild_lag_rate
        return kernels.survive_by_thinning(
            points,
            divisor,
            table,
            min(request.size, len(points)),
            geometry,
            TUNING,
            # A finite space may never offer a dropped design again, nor one nearly as good.
            metric.space is not None and metric.space.n_designs < math.inf,
            lag_rate,
            reference_directions(n_obj) if lag_rate else None,
            # The scales of outputs change with each generation.
            None if metric.outputs else isolation,
            request.threads,
        )

    def _advance(
        self, state: MethodState | None, batch: Evaluations, request: Request
    ) -> MethodState:
        if not self.strict:
            return super()._advance(state, batch, request)
        table = batch if state is None else state["population"].plus(batch)
        isolation = None if state is None else state.get("isolation")
        picks, fitness, isolation = self._thin(table, request, isolation)
        return {"population": table.take(picks), "fitness": fitness, "isolation": isolation}

    def _matings(self, state: MethodState, request: Request, stream: int, n: int) -> list[Mating]:
        fitness = state["fitness"]
        isolation = state.get("isolation") if TUNING.favours_isolated else None
        parents = kernels.hold_tournaments(fitness, stream, n, isolation)
        is_large = len(fitness) >= TUNING.large_population and self.strict
        if is_large and np.mean(fitness[:, 1] == 0) < TUNING.small_front:
            winners = kernels.take_rows(fitness, parents)
            parents = parents[kernels.hold_tournaments(winners, kernels.substream(stream, 0), n)]
        return [Mating(state["population"].X, parents, stream, self._fine_share, slice(n))]

    def _answer(self, state: MethodState, request: Request) -> Evaluations:
        # The last generation may have found the whole population to be on the front.
        if "isolation" in state and not state["fitness"].any():
            population: Evaluations = state["population"]
            return population.take(first_copies(population.X))
        return super()._answer(state, request)

    def _front_of(self, F: Floats, threads: int) -> Indices:
        return super()._front_of(kernels.merge_round_off(F) if self.strict else F, threads)


@dataclass(frozen=True)
class Explorer(NSGA2):
    """NSGA-II keeps the front's ends, but with many objectives only DWU stays near the front."""

    @property
    def _fine_share(self) -> float:
        return TUNING.fine_share

    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        if table.F.shape[1] < TUNING.many_objectives:
            return super()._survive(table, request)
        return DWU()._survive(table, request)
