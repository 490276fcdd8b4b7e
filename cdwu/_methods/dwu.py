"""DWU, and with a cone C-DWU."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .._core import kernels
from .._util.checks import as_flag, as_number
from .._util.types import Floats, Indices, Rows
from .base import FINE_SHARE, MethodState, Request
from .generational import MOST_RATE, Generational, joined, survivors

# Marks a state as made by today's selection.
NARROWED: MethodState = {"narrowed": np.empty(0)}
# From this many objectives on, dominance alone does not hold a population near the front.
MANY_OBJECTIVES = 4
_LEAST_AIMS = 32


@functools.lru_cache(maxsize=8)
def _aims(n_obj: int) -> Floats:
    """The axes, the diagonal and directions spread between them, each as the weights under which
    the largest weighted objective is least along it."""
    cube = np.array([np.zeros(n_obj), np.ones(n_obj), np.zeros(n_obj)])
    drawn = kernels.sample(cube, 0, 2000)
    # A power of the draws reaches the simplex's edges, which the draws themselves seldom do.
    drawn *= drawn * drawn
    shares = np.vstack([np.eye(n_obj), np.ones(n_obj), drawn])
    shares /= shares.cumsum(axis=1)[:, -1:]
    first, count = np.arange(n_obj + 1), max(_LEAST_AIMS, 2 * n_obj)
    shares = shares[kernels.maxmin_select(shares, count, None, None, None, first, 1)]
    weights: Floats = 1 / np.maximum(shares / shares.max(axis=1, keepdims=True), 0.001)
    return weights


@dataclass(frozen=True)
class DWU(Generational):
    """Keep the designs that are farthest apart, among those of like dominance weight.

    `alpha` and `beta` set how fast the level (Eq. 7) and the penalty (Eq. 8) grow outside the
    cone. `strict` picks every design inside the cone before any outside, lets only the best
    rows contend, refines designs by fine moves, and with four or more objectives drops designs
    that lag behind the front. `scale_variables` divides each variable by its range before
    distances are taken.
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

    def _advance(self, state: MethodState | None, batch: Rows, request: Request) -> MethodState:
        if not self.strict:
            return super()._advance(state, batch, request)
        rows = joined(state, batch)
        # A generation saved in a version 1 checkpoint ends as it would have, to keep its answer.
        narrow = state is None or "narrowed" in state
        return survivors(rows, *self._survive(rows, request, narrow=narrow)) | NARROWED

    def _first_state_of_version_1(self, rows: Rows, request: Request) -> MethodState:
        return survivors(rows, *self._survive(rows, request, narrow=False))

    def _survive(
        self, rows: Rows, request: Request, keep: Indices | None = None, narrow: bool = True
    ) -> tuple[Indices, Floats]:
        k, n_obj, in_run = min(request.size, len(rows.X)), rows.F.shape[1], request.in_run
        return kernels.survive_by_dwu(
            request.positions(rows.X),
            rows.F,
            rows.violation,
            k,
            request.geometry,
            keep,
            request.threads,
            self.alpha,
            self.beta,
            self.strict,
            self.scale_variables,
            request.ranges,
            k + (k + 4) // 5 if self.strict and narrow else 0,
            not in_run,
            # A finite space may never offer a dropped design again, nor one nearly as good.
            in_run and request.space is not None and request.space.n_designs < math.inf,
            _aims(n_obj) if in_run and n_obj >= MANY_OBJECTIVES else None,
            in_run and narrow,
        )
