"""A generation whose results arrive in pieces."""

from typing import NamedTuple

import numpy as np

from .._util._types import Floats, Indices, Rows


class Pending(NamedTuple):
    """A generation that has been asked for. Until its last result is in, none of them counts
    toward the search, so stopping and resuming in the middle changes nothing."""

    X: Floats
    # None until some results are in; then NaN violation marks a design that still waits.
    F: Floats | None = None
    violation: Floats | None = None

    def waiting(self) -> Indices:
        if self.violation is None:
            return np.arange(len(self.X))
        return np.flatnonzero(np.isnan(self.violation))

    def finished(self) -> Rows | None:
        if self.F is None or self.violation is None:
            return None
        return Rows(self.X, self.F, self.violation).take(np.flatnonzero(~np.isnan(self.violation)))

    def with_results(self, rows: Indices, F: Floats, violation: Floats) -> "Pending":
        # Earlier results can be narrower only if all failed, before the objectives were counted.
        all_F = np.zeros((len(self.X), F.shape[1]))
        if self.F is not None and self.F.shape == all_F.shape:
            all_F[:] = self.F
        all_violation = (
            np.full(len(self.X), np.nan) if self.violation is None else self.violation.copy()
        )
        all_F[rows], all_violation[rows] = F, violation
        return Pending(self.X, all_F, all_violation)
