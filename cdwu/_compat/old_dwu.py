"""DWU as earlier releases ran it, to find the answer that they gave for a stored run."""

from dataclasses import dataclass

from .._methods import DWU, NSGA2, Method, Request
from .._methods.dwu import Explorer, Rules


@dataclass(frozen=True)
class Version2DWU(DWU):
    @property
    def _explorer(self) -> Method:
        return Explorer(for_many_objectives=Version2DWU()) if self.strict else NSGA2()


@dataclass(frozen=True)
class Version1DWU(Version2DWU):
    @property
    def _explorer(self) -> Method:
        return NSGA2()

    def _rules(self, k: int, n_obj: int, request: Request) -> Rules:
        return Rules(self.alpha, self.beta, self.strict)
