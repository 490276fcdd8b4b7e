"""NSGA-II, and with a cone C-NSGA-II."""

from dataclasses import dataclass

from .. import _kernels
from .._checks import as_number
from .._types import Floats, Indices
from ._base import Context, Generational
from ._dwu import MOST_RATE


@dataclass(frozen=True)
class NSGA2(Generational):
    """Keep the lowest levels, and within a level the designs least crowded in objective space.

    `alpha` sets how fast the level (Eq. 7) grows outside the cone.
    """

    alpha: float = 0.3

    def __post_init__(self) -> None:
        self._convert("alpha", as_number, 0, MOST_RATE)

    def _survive(
        self, X: Floats, F: Floats, violation: Floats, context: Context, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        k = min(context.size, len(X))
        return _kernels.survive_by_crowding(
            X, F, violation, k, context.geometry, keep, context.threads, self.alpha
        )
