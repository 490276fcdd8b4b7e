"""Every evaluation of a run."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._util.stored import Plain, Stored
from ..._util.types import Columns, Floats, Indices
from .evaluations import Evaluations, Log, stack
from .legend import Legend, as_frame, named_columns


class History(Stored, stored_as="History"):
    """Every evaluation in order, in the user's units and signs. A failed one has NaN objectives,
    infinite violation and an `error`. Results given as `f0` come first, as generation -1."""

    def __init__(self, log: Log, legend: Legend, n_var: int) -> None:
        self._log, self._legend, self._n_var = log, legend, n_var

    def _plain(self) -> Plain:
        return {"columns": self._table.columns(), "legend": self._legend.plain()}

    @classmethod
    def _from_plain(cls, state: Plain) -> "History":
        columns = state["columns"]
        return cls(Log.of(columns), Legend.from_plain(state["legend"]), columns["X"].shape[1])

    def __len__(self) -> int:
        return self._log.n_rows

    def __repr__(self) -> str:
        return f"<cdwu.History: {len(self):,} evaluations>"

    @cached_property
    def _table(self) -> Evaluations:
        # Joined only when read, since a callback gets a result in every generation.
        n_obj = len(self._legend.objectives)
        none = Evaluations.of(np.empty((0, self._n_var)), np.empty((0, n_obj))).columns()
        none["error"] = np.empty(0, object)
        return Evaluations.from_columns(stack([none, *self._log.batches()]))

    @cached_property
    def _shown(self) -> tuple[Floats, Floats, Floats, Floats, Columns]:
        return self._legend.shown(self._table)

    @property
    def X(self) -> Floats:
        return self._shown[0]

    @property
    def F(self) -> Floats:
        return self._shown[1]

    @property
    def G(self) -> Floats:
        return self._shown[2]

    @property
    def violation(self) -> Floats:
        return self._shown[3]

    @property
    def generation(self) -> Indices:
        return self._table.generation

    @property
    def error(self) -> NDArray[Any]:
        """Text for each failed evaluation, and None for the others."""
        return self._table.extra["error"]

    def columns(self) -> Columns:
        """The variables and all outputs by name, then violation, generation and error."""
        ours = {"violation": self.violation, "generation": self.generation, "error": self.error}
        return named_columns(self._legend, self.X, self.F, self.G, self._shown[4], ours)

    def to_frame(self) -> Any:
        """`columns()` as a pandas DataFrame."""
        return as_frame(self.columns(), self._legend)
