"""DWU, and with a cone C-DWU."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core import kernels
from .._record.evaluations import FEASIBLE, Evaluations
from .._util.checks import as_flag, as_number
from .._util.types import Floats, Indices
from .base import FINE_SHARE, Method, Request
from .generational import MOST_RATE, NSGA2, Generational

# From this many objectives on, dominance alone does not hold a population near the front.
MANY_OBJECTIVES = 4
_LEAST_DIRECTIONS = 32
_PICKS_PER_SPARE_CONTENDER = 5


class Rules(NamedTuple):
    """How `_core/evolution/survival.pxi` picks."""

    alpha: float
    beta: float
    strict: bool
    # How many of the best rows enter the max-min; 0 for all.
    n_contenders: int = 0
    # Whether enough non-dominated rows shut out the others, and whether fewer are all picked.
    front_first: bool = False
    whole_front: bool = False
    # Along these, rows that lag behind the front are shut out.
    reference_directions: Floats | None = None
    # Whether only the set of picks matters.
    any_order: bool = False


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
    first, count = np.arange(n_obj + 1), max(_LEAST_DIRECTIONS, 2 * n_obj)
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
        Pick every design inside the cone before any outside, let only the best rows contend,
        refine designs by fine moves, and with four or more objectives drop designs that lag
        behind the front.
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
        return FINE_SHARE if self.strict else 0.0

    @property
    def _explorer(self) -> Method:
        """The paper's method explores with the paper's operators alone."""
        return Explorer() if self.strict else NSGA2()

    def _rules(self, k: int, n_obj: int, request: Request) -> Rules:
        if not self.strict:
            return Rules(self.alpha, self.beta, False)
        in_run, space = request.in_run, request.metric.space
        return Rules(
            self.alpha,
            self.beta,
            True,
            k - k // -_PICKS_PER_SPARE_CONTENDER,
            not in_run,
            # A finite space may never offer a dropped design again, nor one nearly as good.
            in_run and space is not None and space.n_designs < math.inf,
            reference_directions(n_obj) if in_run and n_obj >= MANY_OBJECTIVES else None,
            in_run,
        )

    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        k = min(request.size, table.size)
        points, divisor = request.metric.place(table, self.scale_variables)
        rules = self._rules(k, table.F.shape[1], request)
        return kernels.survive_by_dwu(
            points, divisor, table, k, request.geometry, rules, keep, request.threads
        )


@dataclass(frozen=True)
class Explorer(NSGA2):
    """NSGA-II keeps the front's ends, but with many objectives only DWU stays near the front."""

    for_many_objectives: DWU = DWU()

    @property
    def _fine_share(self) -> float:
        return FINE_SHARE

    def _survive(
        self, table: Evaluations, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        if table.F.shape[1] < MANY_OBJECTIVES:
            return super()._survive(table, request)
        picks, fitness = self.for_many_objectives._survive(table, request)
        # The ideal needs each objective's best, which DWU alone may drop.
        lost = np.setdiff1d(_best_in_each_objective(table), picks)[: len(picks) // 2]
        if len(lost):
            picks[-len(lost) :], fitness[-len(lost) :] = lost, 0
        return picks, fitness


def _best_in_each_objective(table: Evaluations) -> Indices:
    """Feasible rows. Among equals, the sum of a row's places in all the objectives decides."""
    feasible = np.flatnonzero(table.state == FEASIBLE)
    if len(feasible) == 0:
        return feasible
    F = table.F[feasible]
    places = F.argsort(axis=0, kind="stable").argsort(axis=0).sum(axis=1, keepdims=True)
    best: Indices = feasible[np.where(F.min(axis=0) == F, places, np.inf).argmin(axis=0)]
    return best
