"""DWU, and with a cone C-DWU."""

from dataclasses import dataclass

from .. import _kernels
from .._checks import as_flag, as_number
from .._types import Floats, Indices
from ._base import Context, Generational

# exp(rate * pi) must stay finite.
MOST_RATE = 200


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
        self, X: Floats, F: Floats, violation: Floats, context: Context, keep: Indices | None = None
    ) -> tuple[Indices, Floats]:
        return _kernels.survive_by_dwu(
            X,
            F,
            violation,
            min(context.size, len(X)),
            context.geometry,
            keep,
            context.threads,
            self.alpha,
            self.beta,
            self.strict,
            self.scale_variables,
            context.ranges,
        )
