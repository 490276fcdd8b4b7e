"""How long a run looks for the whole front, before it freezes a normalised cone's frame.

A frame frozen while the front still advances would stall the run at its apex, since better designs
fall outside the cone. So the opening goes on, within a limit, until the ideal point settles.
"""

from typing import NamedTuple

import numpy as np

from .._measures.frame import estimate_frame
from .._util.types import Floats

_LEAST_SHARE, _MOST_SHARE = 0.25, 0.75
# In generations.
_LEAST_WITHOUT_BUDGET, _MOST_WITHOUT_BUDGET = 25, 500
_LONGEST_LEAST = 500
_LEFT_FOR_THE_CONE = 10
# Moves of the ideal between two looks, as shares of the front's span.
_SETTLED = 0.03
_FAR_FROM_SETTLED = 0.2


class Opening(NamedTuple):
    """Generations count from the first feasible design."""

    least: int
    most: int
    age: int = 0
    # At the last look: the ideal, and how far it had moved since the look before.
    ideal: list[float] | None = None
    moved: float = 0.0

    @classmethod
    def for_budget(cls, max_evals: int | None, pop_size: int) -> "Opening":
        if max_evals is None:
            return cls(_LEAST_WITHOUT_BUDGET, _MOST_WITHOUT_BUDGET)
        total = max_evals // pop_size
        least = max(1, min(int(_LEAST_SHARE * total), _LONGEST_LEAST))
        return cls(least, max(least, min(int(_MOST_SHARE * total), total - _LEFT_FOR_THE_CONE)))

    @property
    def is_over(self) -> bool:
        return self.age >= self.most or (self.age >= self.least and self.moved <= _SETTLED)

    @property
    def ended_too_soon(self) -> bool:
        return self.moved > _FAR_FROM_SETTLED

    def after_generation(self, F: Floats, violation: Floats, threads: int) -> "Opening":
        feasible = violation == 0
        if not feasible.any():
            return self
        age = self.age + 1
        if (age - self.least) % max(1, self.least // 2):
            return self._replace(age=age)
        ideal, nadir = estimate_frame(F[feasible], threads)
        gain = np.zeros(len(ideal)) if self.ideal is None else np.maximum(self.ideal - ideal, 0)
        span = np.maximum(nadir - ideal, gain)
        moved = float((gain / np.where(span > 0, span, 1)).max())
        return self._replace(age=age, ideal=ideal.tolist(), moved=moved)
