"""The box of all possible designs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._core import kernels
from .._util._checks import as_flags, as_floats, as_matrix, require_finite
from .._util._types import Floats, Indices


class Variation(Protocol):
    def children(
        self, X: Floats, parents: Indices, stream: int, threads: int, fine_share: float = 0.0
    ) -> Floats:
        """Two children for each two consecutive rows of `X` that `parents` names. With the chance
        `fine_share`, a child is instead its parent with one variable moved by a fine step."""


@dataclass(frozen=True, eq=False)
class Space:
    # The rows low, high and integral (1 or 0), with a column for each variable.
    box: Floats

    @classmethod
    def of(cls, bounds: ArrayLike, integrality: ArrayLike | None = None) -> "Space":
        return cls(_as_box(bounds, integrality))

    @property
    def n_var(self) -> int:
        return int(self.box.shape[1])

    def positions(self, X: Floats) -> Floats:
        """The points between which distances are taken."""
        return X

    @cached_property
    def ranges(self) -> Floats:
        """What to divide each column of `positions` by, so that it spans 1."""
        low, high, _ = self.box
        return np.where(high > low, high - low, np.inf)

    def sample(self, stream: int, n: int) -> Floats:
        return kernels.sample(self.box, stream, n)

    def children(
        self, X: Floats, parents: Indices, stream: int, threads: int, fine_share: float = 0.0
    ) -> Floats:
        return kernels.breed(self.box, X, parents, stream, threads, fine_share)

    def as_designs(self, name: str, value: ArrayLike) -> Floats:
        """A checked copy of the designs that a user gave as the argument `name`."""
        low, high, integral = self.box
        designs = as_matrix(name, np.atleast_2d(as_floats(name, value)))
        if designs.shape[1] != len(low):
            raise ValueError(
                f"{name} must have one column for each variable ({len(low)}), "
                f"got shape {np.shape(value)}"
            )
        fractional = (integral == 1) & (designs != np.rint(designs))
        for row, column in np.argwhere(fractional | (designs < low) | (designs > high))[:1]:
            expected = "a whole number" if integral[column] else "a value"
            raise ValueError(
                f"{name} has {designs[row, column]:g} at row {row}, column {column}; expected "
                f"{expected} within the bounds ({low[column]:g}, {high[column]:g})"
            )
        return designs.copy()


def _as_box(bounds: ArrayLike, integrality: ArrayLike | None) -> Floats:
    pairs = as_floats("bounds", bounds)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise ValueError(
            f"bounds must be one (low, high) pair for each variable, got shape {pairs.shape}"
        )
    require_finite("bounds", pairs)
    flags = False if integrality is None else integrality
    integral = as_flags("integrality", flags, len(pairs), "variable")
    low = np.where(integral, np.ceil(pairs[:, 0]), pairs[:, 0]) + 0.0
    high = np.where(integral, np.floor(pairs[:, 1]), pairs[:, 1]) + 0.0
    with np.errstate(over="ignore"):
        faults = {
            "are reversed; expected (low, high)": pairs[:, 0] > pairs[:, 1],
            "hold no whole number, which integrality asks for": low > high,
            "are too far apart; expected a finite range": np.isinf(high - low),
        }
    for fault, where in faults.items():
        if where.any():
            j = where.argmax()
            raise ValueError(f"bounds ({pairs[j, 0]:g}, {pairs[j, 1]:g}) of variable {j} {fault}")
    return np.array([low, high, integral], dtype=float)
