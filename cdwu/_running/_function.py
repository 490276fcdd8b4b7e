"""The one form in which a problem is evaluated."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .._util._types import Floats


class Objective(NamedTuple):
    function: Callable[[Floats], Any]
    bounds: ArrayLike
    integrality: ArrayLike | None
    n_constraints: int
    vectorized: bool
