"""Each design's readings, pooled."""

from typing import NamedTuple

import numpy as np

from ..._core import kernels
from ..._util.types import Columns, Floats, Indices
from ..record.evaluations import FAILED, INFEASIBLE, Evaluations, total_violation
from .requirements import values_of

# From so many readings on, two of a design's own standard errors cover the truth 86% of the time.
_LEAST_FOR_OWN_ERROR = 4


class Moments(NamedTuple):
    """The readings of n designs, as three arrays (n, K). A reading may lack some values."""

    counts: Floats
    # NaN where the count is 0.
    mean: Floats
    # The sum of the squared deviations from the mean.
    squares: Floats

    @classmethod
    def empty(cls, n: int, n_values: int) -> "Moments":
        """Return the moments of `n` designs that have no readings."""
        shape = (n, n_values)
        return cls(counts=np.zeros(shape), mean=np.full(shape, np.nan), squares=np.zeros(shape))

    @classmethod
    def from_columns(cls, columns: Columns) -> "Moments":
        return cls(counts=columns["counts"], mean=columns["mean"], squares=columns["squares"])

    def take(self, rows: Indices) -> "Moments":
        return Moments(*kernels.take_columns(tuple(self), rows))

    def plus(self, other: "Moments") -> "Moments":
        """Return these designs, and then the other's."""
        return Moments(*kernels.join_columns(tuple(self), tuple(other)))

    def with_readings(self, rows: Indices, values: Floats) -> "Moments":
        """Return these moments with one more reading of each of the `rows`."""
        return Moments(*kernels.pool_readings(self.counts, self.mean, self.squares, rows, values))

    @property
    def degrees(self) -> Floats:
        """The degrees of freedom of `squares`."""
        return np.maximum(self.counts - 1, 0)

    def standard_errors(self) -> Floats:
        """Return the standard error of each mean, from its own readings; NaN if there is one."""
        with np.errstate(invalid="ignore", divide="ignore"):
            errors: Floats = np.sqrt(self.squares / self.degrees / self.counts)
        return errors

    def reported_errors(self, deviation: Floats) -> Floats:
        """Return the standard errors, but from a reading's usual `deviation` where they mislead.

        That is where the readings are very few, or have all been equal by chance.
        """
        has_enough = (self.counts >= _LEAST_FOR_OWN_ERROR) & (self.squares > 0)
        usual = deviation / np.sqrt(np.maximum(self.counts, 1))
        return np.where(has_enough, self.standard_errors(), usual)


class Readings(NamedTuple):
    """Distinct designs in the order of their ids, and the moments of their readings."""

    # Each one's first evaluation that worked, or else its first.
    designs: Evaluations
    moments: Moments

    @classmethod
    def empty(cls, like: Evaluations, n_values: int) -> "Readings":
        return cls(like.take(np.empty(0, np.intp)), Moments.empty(0, n_values))

    def take(self, rows: Indices) -> "Readings":
        return Readings(self.designs.take(rows), self.moments.take(rows))

    def with_batch(self, batch: Evaluations) -> "Readings":
        """Return the readings with these evaluations, whose ids are later than all before."""
        readings = self._without_failures_among(batch)
        # Of a design's evaluations, one that worked comes first.
        order = np.argsort(batch.state == FAILED, kind="stable")
        _, first = np.unique(kernels.row_keys(batch.X)[order], return_index=True)
        first = np.sort(order[first])
        newcomers = batch.take(first[rows_of(batch.X[first], readings.designs.X) < 0])

        n_values = self.moments.mean.shape[1]
        designs = readings.designs.plus(newcomers)
        moments = readings.moments.plus(Moments.empty(newcomers.size, n_values))
        values = values_of(batch, n_values - batch.F.shape[1])
        return Readings(designs, moments.with_readings(rows_of(batch.X, designs.X), values))

    def _without_failures_among(self, batch: Evaluations) -> "Readings":
        """Forget the designs that had only failed, and are tried again in this batch."""
        has_failed = self.designs.state == FAILED
        if not has_failed.any():
            return self
        is_tried = rows_of(self.designs.X, batch.X) >= 0
        return self.take(np.flatnonzero(~(has_failed & is_tried)))

    def ruled_out(self) -> Floats:
        """Return each design's violation of the cheap constraints. Only a told one may have any."""
        designs = self.designs
        violation = np.where(designs.state == INFEASIBLE, designs.violation, 0)
        if "G" in designs.extra:
            violation = violation - total_violation(designs.extra["G"])
        return np.fmax(violation, 0)


def rows_of(X: Floats, among: Floats) -> Indices:
    """Return the first row of `among` that has each design of `X`, or -1."""
    if len(among) == 0:
        return np.full(len(X), -1, np.intp)
    known = kernels.row_keys(among)
    keys = kernels.row_keys(X)
    order = np.argsort(known, kind="stable")
    rows = order[np.searchsorted(known[order], keys).clip(max=len(known) - 1)]
    return np.where(known[rows] == keys, rows, -1)
