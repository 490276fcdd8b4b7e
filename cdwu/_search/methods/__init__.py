"""The methods, which say which evaluated designs survive and which become parents.

===================  ================================================================
`base.py`            What a method is told, and what it must provide
`generational.py`    The paper's generation, and NSGA-II
`dwu.py`             DWU, as published and as refined here
`band/`              Band
`select.py`          Picking from a table, or from a run's answer, with no search
`phase.py`           Which method works in which cone, at one stage of a run
===================  ================================================================
"""

from ..record.metric import Metric
from .band import Band
from .base import Mating, Method, MethodState, Request, held_by
from .dwu import DWU
from .generational import NSGA2

__all__ = [
    "BY_NAME",
    "DWU",
    "NSGA2",
    "Band",
    "Mating",
    "Method",
    "MethodState",
    "Metric",
    "Request",
    "as_method",
    "held_by",
]

# The one place where a method is registered. The command and the shared tests read it.
BY_NAME: dict[str, Method] = {
    "dwu": DWU(),
    "published": DWU.published(),
    "nsga2": NSGA2(),
    "band": Band(),
}


def as_method(method: object) -> Method:
    """Return the method that a user's `method` argument means: an object, a name, or None."""
    if method is None:
        return DWU()
    if isinstance(method, str) and method.lower() in BY_NAME:
        return BY_NAME[method.lower()]
    if not isinstance(method, Method):
        raise ValueError(
            "method must be a method object, such as cdwu.DWU(), or one of the names "
            f"{', '.join(BY_NAME)}; got {method!r}"
        )
    return method
