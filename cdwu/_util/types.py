"""Types that the layers share."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]
# Arrays by name, each with one row for each design.
Columns: TypeAlias = dict[str, NDArray[Any]]
_Tuple = TypeVar("_Tuple")
OnError: TypeAlias = Literal["raise", "skip"]


class Geometry(NamedTuple):
    """A cone as the core reads it, on minimised objectives: F is seen as (F - apex) / span. An
    objective with an infinite span takes no part."""

    apex: Floats
    span: Floats
    axis: Floats
    angle: float


# Makes a named tuple of all its fields in half of its constructor's time. A small generation
# makes enough of them for that to show.
if TYPE_CHECKING:

    def packed(kind: type[_Tuple], fields: Iterable[Any]) -> _Tuple: ...
else:
    packed = tuple.__new__
