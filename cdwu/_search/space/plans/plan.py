"""What an order, a subset and a mixture have in common."""

from abc import abstractmethod

from ...._util.types import Floats
from ..variables import Variable
from .operators import PlanOperators


class Plan(Variable):
    """A variable of which two values differ by a share, from 0 to 1."""

    @abstractmethod
    def _operators(self) -> PlanOperators:
        """Return what samples, varies, repairs and measures its columns."""

    def _differences(self, held: Floats) -> Floats:
        """Return the share by which each two of n held values differ, (n, n)."""
        return self._operators().differences(held)
