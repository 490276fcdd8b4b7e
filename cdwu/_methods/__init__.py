"""The methods, one a file."""

from ._band import Band
from ._base import Context, Method, State, population_of
from ._dwu import DWU
from ._nsga2 import NSGA2

__all__ = ["DWU", "NSGA2", "Band", "Context", "Method", "State", "as_method", "population_of"]


def as_method(method: object) -> Method:
    if method is None:
        return DWU()
    if not isinstance(method, Method):
        raise ValueError(f"method must be a method object, such as cdwu.DWU(); got {method!r}")
    return method
