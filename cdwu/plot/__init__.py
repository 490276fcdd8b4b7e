"""Pictures of designs. Each function takes an array, a DataFrame or a `Result`, draws on `ax`
(by default in a new figure) and returns the Axes; `pairs` fills a whole figure."""

from .._util.extras import needs_extra

with needs_extra("plot"):
    from ._cap import CapCoordinates, cap, cap_coordinates
    from ._convergence import convergence
    from ._front import front, pairs
    from ._parallel import parallel

__all__ = ["CapCoordinates", "cap", "cap_coordinates", "convergence", "front", "pairs", "parallel"]
