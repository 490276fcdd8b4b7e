"""The one form in which a problem is evaluated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from .._space import Bounds, Space
from .._util.types import Floats


class Objective(NamedTuple):
    function: Callable[[Floats], Any]
    bounds: Bounds
    integrality: ArrayLike | None
    n_constraints: int
    vectorized: bool
    # Whether the function takes arrays even in a named space, as that of a pymoo problem does.
    takes_arrays: bool = False


@dataclass(frozen=True)
class ByName:
    """A function of named variables, as one of arrays. The function is unpickled first, as that
    may load the module which the space's values come from."""

    function: Callable[[Any], Any]
    space: Space

    def __call__(self, X: Floats) -> Any:
        return self.function(self.space.columns(X) if X.ndim == 2 else self.space.values(X))
