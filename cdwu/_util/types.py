"""Types that the layers share."""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]
# Arrays by name, each with one row for each design.
Columns: TypeAlias = dict[str, NDArray[Any]]
OnError: TypeAlias = Literal["raise", "skip"]


class Geometry(NamedTuple):
    """A cone as the core reads it, on minimised objectives: F is seen as (F - apex) / span. An
    objective with an infinite span takes no part."""

    apex: Floats
    span: Floats
    axis: Floats
    angle: float
