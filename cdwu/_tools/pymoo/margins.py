"""Each constraint's own value, which scouts need in order to follow a constraint's edge."""

from typing import Any

import numpy as np

from ..._search import EQUALITY_TOLERANCE
from ..._util.types import Floats
from .batch import Batch


def margins_of(problem: Any, batch: Batch, n_columns: int | None) -> Floats:
    """Return values that are met at 0 or below, and whose unmet parts add up to pymoo's `CV`.

    They are the inequalities and the equalities, as `cdwu.minimize` reads them. A script may
    define `CV` in its own way, and a row for which it does has that in its first column.
    `n_columns` is their number in earlier batches, which is 1 in some stored runs.
    """
    n_declared = problem.n_ieq_constr + problem.n_eq_constr
    totals = np.zeros((batch.size, n_columns or n_declared))
    totals[:, 0] = batch.CV
    inequalities = _values_of(batch, "G")
    equalities = np.abs(_values_of(batch, "H")) - EQUALITY_TOLERANCE
    margins = np.hstack([inequalities, equalities])
    if margins.shape != totals.shape:
        return totals
    with np.errstate(over="ignore"):
        unmet = np.maximum(margins, 0).sum(axis=1)
    is_as_usual = np.isclose(unmet, batch.CV, rtol=1e-12, atol=0)
    return np.where(is_as_usual[:, None], margins, totals)


def _values_of(batch: Batch, name: str) -> Floats:
    """Return the output G or H as a matrix, which has no columns unless all rows have it alike."""
    values: Any = batch.outputs.get(name)
    if values is None:
        values = [getattr(each, name, None) for each in batch.individuals.tolist()]
        if values[0] is None or len(set(map(np.shape, values))) > 1:
            return np.empty((batch.size, 0))
    return np.asarray(values, float).reshape(batch.size, -1)
