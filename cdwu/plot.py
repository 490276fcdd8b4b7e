"""Pictures of designs. Each function takes an array, a DataFrame or a `Result`, draws on `ax`
(by default in a new figure) and returns the Axes; `pairs` fills a whole figure."""

from ._util.extras import needs_extra

with needs_extra("plot"):
    from ._tools.plot.cap import CapCoordinates, cap, cap_coordinates
    from ._tools.plot.convergence import convergence
    from ._tools.plot.front import front, pairs
    from ._tools.plot.parallel import parallel
    from ._tools.plot.plan import plan

__all__ = [
    "CapCoordinates",
    "cap",
    "cap_coordinates",
    "convergence",
    "front",
    "pairs",
    "parallel",
    "plan",
]
