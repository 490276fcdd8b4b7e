"""What fresh evaluations show of some designs: for the finals of a run, and for `verify`."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._util.types import Columns, Floats, Indices
from ..record.evaluations import FAILED, FEASIBLE, OUTPUT, Evaluations
from .readings import Moments
from .requirements import values_of


class Measurement(NamedTuple):
    """A summary for each of n designs."""

    moments: Moments
    # (n,) Its evaluations, those that met every constraint and limit, and those that failed.
    n_evals: Indices
    n_met: Indices
    n_failed: Indices
    # The mean of each other output that is a number.
    outputs: Columns

    @classmethod
    def of(cls, told: Evaluations, owners: Indices, n: int, n_constraints: int) -> "Measurement":
        """Summarise evaluations, each of which belongs to the design that `owners` numbers."""
        values = values_of(told, n_constraints)
        outputs = {}
        for name, column in told.extra.items():
            if name.startswith(OUTPUT) and (means := _means(column, owners, n)) is not None:
                outputs[name] = means
        return cls(
            moments=Moments.empty(n, values.shape[1]).with_readings(owners, values),
            n_evals=np.bincount(owners, minlength=n),
            n_met=np.bincount(owners[told.state == FEASIBLE], minlength=n),
            n_failed=np.bincount(owners[told.state == FAILED], minlength=n),
            outputs=outputs,
        )

    @property
    def reliability(self) -> Floats:
        """The share of each design's evaluations that met everything; NaN if it has none."""
        with np.errstate(invalid="ignore"):
            shares: Floats = self.n_met / self.n_evals
        return shares


def _means(column: NDArray[Any], owners: Indices, n: int) -> NDArray[Any] | None:
    """Return each design's mean of an output; None unless it holds numbers, and they scatter."""
    cells = column.tolist()
    if not set(map(type, cells)) <= {int, float, type(None)}:
        return None
    moments = Moments.empty(n, 1).with_readings(owners, np.array(cells, float).reshape(-1, 1))
    if not moments.squares.any():
        return None
    return moments.mean[:, 0].astype(object)
