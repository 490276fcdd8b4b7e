"""Drop-in parts for pymoo: two whole algorithms, a survival and a non-dominated sorter."""

from .._util._extras import needs_extra

with needs_extra("pymoo"):
    from ._cdwu import CDWU
    from ._nsga2 import NSGA2
    from ._sorting import NonDominatedSorting
    from ._survival import DWUSurvival

__all__ = ["CDWU", "NSGA2", "DWUSurvival", "NonDominatedSorting"]
