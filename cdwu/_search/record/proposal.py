"""Designs that are to be evaluated, each with a note of where it came from.

An *origin* is two numbers that a proposer gives a design, and gets back with its evaluation. The
engine only carries them along, since designs may be repaired, dropped or queued on the way.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Floats, Indices

# Both numbers of the origin of a design that no proposer has claimed.
UNCLAIMED = -1.0


def unknown_origins(n: int) -> Floats:
    """Return the origins of `n` designs that no proposer has claimed."""
    origins = np.empty((n, 2))
    origins.fill(UNCLAIMED)
    return origins


class Proposal(NamedTuple):
    """Designs, and their origins."""

    X: Floats
    # (n, 2), or None if all are unknown.
    origins: Floats | None = None

    def every_origin(self) -> Floats:
        """Return the origins as an array, even if all are unknown."""
        if self.origins is None:
            return unknown_origins(len(self.X))
        return self.origins

    def take(self, rows: Indices) -> "Proposal":
        """Return these rows, in this order."""
        X = kernels.take_rows(self.X, rows)
        if self.origins is None:
            return Proposal(X)
        return Proposal(X, kernels.take_rows(self.origins, rows))

    def plus(self, other: "Proposal") -> "Proposal":
        """Return these designs, and then the other's."""
        X = kernels.join_rows(self.X, other.X)
        if self.origins is None and other.origins is None:
            return Proposal(X)
        return Proposal(X, kernels.join_rows(self.every_origin(), other.every_origin()))


def chosen_from(proposals: Sequence[Proposal], X: Floats) -> Proposal:
    """Return the designs `X`, which were chosen from these proposals, with their origins."""
    offered = Proposal(X[:0])
    for proposal in proposals:
        offered = offered.plus(proposal)
    keys, first_rows = np.unique(kernels.row_keys(offered.X), return_index=True)
    return offered.take(first_rows[np.searchsorted(keys, kernels.row_keys(X))])
