"""DWU, and with a cone C-DWU."""

from dataclasses import dataclass

from .._core import kernels
from .._util._checks import as_flag, as_number
from .._util._types import Floats, Indices
from ._base import Request
from ._generational import MOST_RATE, Generational


@dataclass(frozen=True)
class DWU(Generational):
    """Keep the designs that are farthest apart, among those of like dominance weight.

    `alpha` and `beta` set how fast the level (Eq. 7) and the penalty (Eq. 8) grow outside the
    cone. `strict` picks every design inside the cone before any outside. `scale_variables`
    divides each variable by its range before distances are taken.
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

    def _survive(
        self, X: Floats, F: Floats, violation: Floats, request: Request, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        return kernels.survive_by_dwu(
            X,
            F,
            violation,
            min(request.size, len(X)),
            request.geometry,
            keep,
            request.threads,
            self.alpha,
            self.beta,
            self.strict,
            self.scale_variables,
            request.ranges,
        )
