"""The operators of orders, subsets and mixtures. `_core/plans/brood.pxi` has the words.

`asv_bench/measure_plans.py moves` shows what is lost without each move. It patches this module, so
read a constant where it is used.
"""

import math
from abc import abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._core import kernels
from ...._util.types import Flags, Floats, Indices
from ..operators import Axes, Operators
from .recipe import TOTAL_ROUNDING, Recipe

# The measures, numbered as in `_core/plans/distances.pxi`.
BY_PAIRS = 0
BY_LEGS = 1
BY_AMOUNTS = 2

# The axes of a sketch. Its estimate of a share is typically off by a quarter.
N_SKETCH_AXES = 32
N_GUIDES = 8
# A move that borrows a leg is the best supported of up to so many.
MOST_TRIALS = 4

# The signs of a sketch are the same in every run.
_SIGNS_STREAM = 0
_FOR_GUIDES = 1
_FOR_MOVES = 2


class OrderMoves(NamedTuple):
    """The share of the children that each move makes, in the order of `orders.pxi`."""

    reverse_stretch: float = 0
    carry_stretch: float = 0
    swap_items: float = 0
    join_by_reversing: float = 0
    join_by_carrying: float = 0
    place_as_guide: float = 0
    sort_as_guide: float = 0


class SubsetMoves(NamedTuple):
    """Likewise for `subsets.pxi`."""

    exchange_blindly: float
    cross_with_guide: float
    cross_and_exchange: float


class MixtureMoves(NamedTuple):
    """Likewise for `mixtures.pxi`."""

    transfer_amount: float
    replace_part: float
    shift_by_guides: float


TOUR_MOVES = OrderMoves(
    reverse_stretch=0.15, carry_stretch=0.05, join_by_reversing=0.5, join_by_carrying=0.3
)
# An order may be a schedule, a path or a layout, each of which has its own good moves.
ORDER_MOVES = OrderMoves(
    reverse_stretch=0.05,
    carry_stretch=0.2,
    swap_items=0.2,
    join_by_reversing=0.15,
    join_by_carrying=0.05,
    place_as_guide=0.15,
    sort_as_guide=0.2,
)
SUBSET_MOVES = SubsetMoves(exchange_blindly=0.45, cross_with_guide=0.45, cross_and_exchange=0.1)
MIXTURE_MOVES = MixtureMoves(transfer_amount=0.45, replace_part=0.25, shift_by_guides=0.3)


class PlanOperators(Operators):
    """What the three kinds share: sketches, exact points, and the guides of a child."""

    takes_turns = True

    def __init__(self, width: int, measure: int) -> None:
        self._width = width
        self._measure = measure
        # A few amounts need no random signs.
        self._has_own_axes = measure == BY_AMOUNTS and width <= N_SKETCH_AXES

    @abstractmethod
    def _bred(self, parents: Floats, guides: Indices, stream: int) -> Floats:
        """Return a child of each parent."""

    def children(
        self, X: Floats, parents: Indices, stream: int, threads: int, fine_share: float
    ) -> Floats:
        """Return a child of each parent. Small moves have their share already."""
        plans = kernels.take_rows(X, parents)
        guides = self._guides(plans, kernels.substream(stream, _FOR_GUIDES), threads)
        return self._bred(plans, guides, kernels.substream(stream, _FOR_MOVES))

    def _guides(self, plans: Floats, stream: int, threads: int) -> Indices:
        """Return each plan's guides, as rows of the plans."""
        return kernels.choose_guides(self.coordinates(plans), N_GUIDES, stream, threads)

    def coordinates(self, X: Floats) -> Floats:
        """Return the sketches, whose squared distances estimate the plans' differences."""
        points = kernels.sketch_plans(X, self._measure, self._signs, self._scale)
        if self._has_own_axes:
            return points[:, : self._width].copy()
        return points

    def axes(self) -> Axes:
        n_axes = self._width if self._has_own_axes else self._signs.shape[1]
        columns = np.zeros(n_axes, np.intp)
        return Axes(spans=np.ones(n_axes), idle_point=np.zeros(n_axes), columns=columns)

    def differences(self, X: Floats) -> Floats:
        """Return the share by which each two of these plans differ, (n, n)."""
        return kernels.plan_differences(np.ascontiguousarray(X), self._measure)

    @cached_property
    def _signs(self) -> NDArray[np.float32]:
        """The signs of the sketch: a row for each item, or for orders two."""
        if self._has_own_axes:
            return np.eye(self._width, N_SKETCH_AXES, dtype=np.float32)
        n_rows = 2 * self._width if self._measure == BY_PAIRS else self._width
        coins = np.repeat([[0.0], [1.0], [1.0]], N_SKETCH_AXES, axis=1)
        return (2 * kernels.sample(coins, _SIGNS_STREAM, n_rows) - 1).astype(np.float32)

    @cached_property
    def _scale(self) -> float:
        """What makes the mean squared distance 1 between plans that have nothing in common."""
        n_terms = 1.0
        if self._measure == BY_PAIRS:
            n_terms = max(1, math.comb(self._width, 2))
        elif self._measure == BY_LEGS:
            n_terms = self._width
        return 1 / math.sqrt(2 * n_terms * np.count_nonzero(self._signs[0]))


class OrderOperators(PlanOperators):
    """For a `Permutation`."""

    def __init__(self, n_items: int, *, is_cyclic: bool) -> None:
        super().__init__(n_items, BY_LEGS if is_cyclic else BY_PAIRS)
        self._is_cyclic = is_cyclic

    def sample(self, stream: int, n: int) -> Floats:
        return kernels.sample_orders(self._width, self._is_cyclic, stream, n)

    def _bred(self, parents: Floats, guides: Indices, stream: int) -> Floats:
        shares = np.array(TOUR_MOVES if self._is_cyclic else ORDER_MOVES)
        return kernels.breed_orders(parents, guides, shares, stream, self._is_cyclic, MOST_TRIALS)

    def nearest(self, X: Floats) -> Floats:
        return kernels.repair_orders(X, self._is_cyclic)

    def is_allowed(self, X: Floats, nearest: Floats) -> Flags:
        """Return whether each row holds every item once, wherever a tour starts."""
        return _for_whole_rows(np.sort(X, axis=1) == np.arange(self._width))


class SubsetOperators(PlanOperators):
    """For a `Subset`."""

    def __init__(self, n_items: int, least: int, most: int) -> None:
        super().__init__(n_items, BY_AMOUNTS)
        self._least = least
        self._most = most

    def sample(self, stream: int, n: int) -> Floats:
        return kernels.sample_subsets(self._width, self._least, self._most, stream, n)

    def _guides(self, plans: Floats, stream: int, threads: int) -> Indices:
        """Return each plan's mate. Sets gain no more from similar ones."""
        return (np.arange(len(plans)) ^ 1)[:, None]

    def _bred(self, parents: Floats, guides: Indices, stream: int) -> Floats:
        shares = np.array(SUBSET_MOVES)
        return kernels.breed_subsets(parents, guides, shares, stream, self._least, self._most)

    def nearest(self, X: Floats) -> Floats:
        return kernels.repair_subsets(X, self._least, self._most)

    def is_allowed(self, X: Floats, nearest: Floats) -> Flags:
        return _for_whole_rows(nearest == X)


class MixtureOperators(PlanOperators):
    """For a `Mixture`."""

    def __init__(self, recipe: Recipe) -> None:
        super().__init__(len(recipe.low), BY_AMOUNTS)
        self._recipe = recipe

    def sample(self, stream: int, n: int) -> Floats:
        return kernels.sample_mixtures(self._recipe, stream, n)

    def _bred(self, parents: Floats, guides: Indices, stream: int) -> Floats:
        shares = np.array(MIXTURE_MOVES)
        return kernels.breed_mixtures(parents, guides, shares, stream, self._recipe)

    def nearest(self, X: Floats) -> Floats:
        return kernels.repair_mixtures(X, self._recipe)

    def is_allowed(self, X: Floats, nearest: Floats) -> Flags:
        slack = TOTAL_ROUNDING * self._recipe.amount_of(self._recipe.total)
        return _for_whole_rows(np.abs(X - nearest) <= slack)


def _for_whole_rows(is_allowed: Flags) -> Flags:
    """Return flags of the same shape, which are set in the rows where all were."""
    return is_allowed & is_allowed.all(axis=1, keepdims=True)
