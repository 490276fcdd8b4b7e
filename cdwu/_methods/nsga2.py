"""NSGA-II, and with a cone C-NSGA-II."""

from dataclasses import dataclass

from .._core import kernels
from .._util.checks import as_number
from .._util.types import Floats, Indices, Rows
from .base import Request
from .generational import MOST_RATE, Generational


@dataclass(frozen=True)
class NSGA2(Generational):
    """Keep the lowest levels, and within a level the designs least crowded in objective space.

    `alpha` sets how fast the level (Eq. 7) grows outside the cone.
    """

    alpha: float = 0.3

    def __post_init__(self) -> None:
        self._convert("alpha", as_number, 0, MOST_RATE)

    @property
    def _turns_cone(self) -> bool:
        return False

    def _survive(
        self, rows: Rows, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        k = min(request.size, len(rows.X))
        return kernels.survive_by_crowding(
            *rows, k, request.geometry, keep, request.threads, self.alpha
        )
