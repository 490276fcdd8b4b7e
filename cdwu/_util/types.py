"""Type aliases, and the batch of evaluated designs that the layers pass around."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]
OnError: TypeAlias = Literal["raise", "skip"]


class Geometry(NamedTuple):
    """A cone as the core reads it, on minimised objectives: F is seen as (F - apex) / span. An
    objective with an infinite span takes no part."""

    apex: Floats
    span: Floats
    axis: Floats
    angle: float


class Rows(NamedTuple):
    """Evaluated designs, every objective minimised. A failed one has infinite violation."""

    X: Floats
    F: Floats
    violation: Floats

    def take(self, rows: Indices) -> "Rows":
        return Rows(self.X.take(rows, 0), self.F.take(rows, 0), self.violation.take(rows))

    def feasible(self) -> "Rows":
        return self.take(np.flatnonzero(self.violation == 0))


def stack_rows(*parts: Rows) -> Rows:
    return Rows(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))
