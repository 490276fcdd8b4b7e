"""Every evaluation of a run."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._measures.limits import split_violation
from .._util.types import Floats, Rows
from .columns import Legend, as_frame, named_columns, typed_outputs
from .log import Batch, Log, rows_of, stack


class History:
    """Every evaluation in order, in the user's units and signs. A failed one has NaN objectives,
    infinite violation and an `error`. Results given as `f0` come first, as generation -1."""

    def __init__(self, log: Log, legend: Legend, n_var: int) -> None:
        self._log, self._legend, self._n_var = log, legend, n_var

    def __len__(self) -> int:
        return self._log.n_rows

    def __repr__(self) -> str:
        return f"<cdwu.History: {len(self):,} evaluations>"

    @cached_property
    def _batch(self) -> Batch:
        # Joined only when read, since a callback gets a result in every generation.
        widths = {"X": self._n_var, "F": len(self._legend.objectives)}
        empty = {name: np.empty((0, width)) for name, width in widths.items()} | {
            "G": np.empty((0, len(self._legend.constraints))),
            "violation": np.empty(0),
            "generation": np.empty(0, np.int64),
            "error": np.empty(0, object),
        }
        return stack([empty, *self._log.batches()])

    @cached_property
    def _rows(self) -> Rows:
        return for_user(rows_of(self._batch), self._legend)

    @property
    def X(self) -> Floats:
        return self._rows.X

    @property
    def F(self) -> Floats:
        return self._rows.F

    @property
    def G(self) -> Floats:
        return self._batch["G"]

    @property
    def violation(self) -> Floats:
        return self._rows.violation

    @property
    def generation(self) -> NDArray[np.int64]:
        return self._batch["generation"]

    @property
    def error(self) -> NDArray[Any]:
        """Text for each failed evaluation, and None for the others."""
        return self._batch["error"]

    def columns(self) -> dict[str, NDArray[Any]]:
        """The variables and all outputs by name, then violation, generation and error."""
        ours = {"violation": self.violation, "generation": self.generation, "error": self.error}
        return named_columns(self._legend, self.X, self.F, self.G, typed_outputs(self._batch), ours)

    def to_frame(self) -> Any:
        """`columns()` as a pandas DataFrame."""
        return as_frame(self.columns())


def for_user(rows: Rows, legend: Legend) -> Rows:
    """A copy in the user's signs, whose violation counts missed limits in full."""
    signs = np.where(legend.maximize, -1.0, 1.0)
    limits = None if np.isnan(legend.limits).all() else legend.limits * signs
    F = np.where(rows.violation[:, None] < np.inf, rows.F * signs, np.nan)
    unmet, excess = split_violation(rows, limits)
    return Rows(rows.X.copy(), F, unmet + excess)
