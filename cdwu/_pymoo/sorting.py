"""pymoo's non-dominated sorter, on cdwu's ranks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.util.nds import non_dominated_sorting

from .._measures.dominance import pareto_rank


class NonDominatedSorting(non_dominated_sorting.NonDominatedSorting):  # type: ignore[misc]
    """pymoo's sorter on cdwu's ranks: `RankAndCrowding(nds=NonDominatedSorting())`.

    The fronts are the same, so a seeded run does not change. A custom `dominator` is left to pymoo.
    """

    def do(
        self,
        F: ArrayLike,
        return_rank: bool = False,
        only_non_dominated_front: bool = False,
        n_stop_if_ranked: int | None = None,
        n_fronts: int | None = None,
        **others: Any,
    ) -> Any:
        objectives = np.asarray(F, dtype=float)
        if self.dominator is not None or len(objectives) == 0:
            limits = return_rank, only_non_dominated_front, n_stop_if_ranked, n_fronts
            return super().do(objectives, *limits, **others)
        rank = pareto_rank(objectives if self.epsilon is None else objectives - self.epsilon)
        if only_non_dominated_front:
            return np.flatnonzero(rank == 0)
        ends = np.cumsum(np.bincount(rank))[:n_fronts]
        if n_stop_if_ranked is not None:
            ends = ends[: np.searchsorted(ends, n_stop_if_ranked) + 1]
        # NumPy sorts 16-bit numbers by radix.
        order = np.argsort(rank.astype(np.min_scalar_type(rank.max())), kind="stable")
        fronts = np.split(order, ends)[:-1]
        if return_rank:
            return fronts, non_dominated_sorting.rank_from_fronts(fronts, len(rank))
        return fronts
