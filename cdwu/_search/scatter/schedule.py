"""When a run's search ends, and when its finals do."""

import math
from typing import NamedTuple

from . import constants

# Why a search has ended before its budget. Checkpoints store the numbers.
SETTLED = 0
EXHAUSTED = 1
OUT_OF_TIME = 2


class Schedule(NamedTuple):
    """After how many evaluations the finals begin, and end. By default there are none."""

    finals: float = math.inf
    end: float = math.inf

    @classmethod
    def of_budget(cls, budget: int, pop_size: int) -> "Schedule":
        """Return the schedule that ends with the budget."""
        return cls(finals=budget - _length_of_finals(budget, pop_size), end=budget)

    @classmethod
    def without_budget(cls, n_spent: int, pop_size: int) -> "Schedule":
        """Return the schedule under way in a run that has finals each time its length doubles."""
        budget = constants.FIRST_GENERATIONS * pop_size
        while budget <= n_spent:
            budget *= 2
        return cls.of_budget(budget, pop_size)

    @classmethod
    def from_now(cls, n_spent: int, pop_size: int, budget: int | None = None) -> "Schedule":
        """Return finals that begin at once: those of a `budget`, or else in proportion."""
        budget = budget or math.ceil(n_spent / (1 - constants.FINALS_SHARE))
        return cls(finals=n_spent, end=n_spent + _length_of_finals(budget, pop_size))


class EarlyEnd(NamedTuple):
    """The finals of a search that has ended before its budget."""

    reason: int
    schedule: Schedule


def _length_of_finals(budget: int, pop_size: int) -> int:
    return min(int(constants.FINALS_SHARE * budget), constants.MOST_PER_FINALIST * pop_size)
