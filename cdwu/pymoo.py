"""Drop-in parts for pymoo: three whole algorithms, a survival and a non-dominated sorter."""

from ._util.extras import needs_extra

with needs_extra("pymoo"):
    from ._tools.pymoo.cdwu import CDWU
    from ._tools.pymoo.nsga import NSGA2, NSGA3
    from ._tools.pymoo.survival import DWUSurvival, NonDominatedSorting

__all__ = ["CDWU", "NSGA2", "NSGA3", "DWUSurvival", "NonDominatedSorting"]

# A pickle names the module of each class, and this is the one that will stay.
for _name in __all__:
    globals()[_name].__module__ = __name__
