"""Drop-in parts for pymoo: two whole algorithms, a survival and a non-dominated sorter."""

from .._util.extras import needs_extra

with needs_extra("pymoo"):
    from .._pymoo.cdwu import CDWU
    from .._pymoo.nsga2 import NSGA2
    from .._pymoo.sorting import NonDominatedSorting
    from .._pymoo.survival import DWUSurvival

__all__ = ["CDWU", "NSGA2", "DWUSurvival", "NonDominatedSorting"]
