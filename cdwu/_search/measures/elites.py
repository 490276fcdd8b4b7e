"""The best objectives that a run has met in each direction, in flat memory. They show whether a
cone misses the front, and whether the run's own evaluations beat its answer."""

import numpy as np

from ..._core import kernels
from ..._util.types import Floats

# Shares of the front's span. Near the ideal, ratios alone would make much of tiny differences.
_FLOOR, _TIED = 0.03, 1e-6
_JUDGED_ROWS = 128


def no_elites(ideal: Floats, span: Floats) -> Floats:
    """An empty table, which takes directions from `ideal`."""
    table = np.full((2 + (256 if len(ideal) <= 2 else 1024), len(ideal)), np.inf)
    table[0], table[1] = ideal, 1 / np.where(span > 1e-300, span, np.inf)
    return table


def with_elites(table: Floats, F: Floats, violation: Floats | None = None) -> Floats:
    n_obj = F.shape[1]
    return kernels.with_elites(table, F, violation, 4 if n_obj <= 2 else 2 if n_obj == 3 else 1)


def elites_in(table: Floats) -> Floats:
    rows: Floats = table[2:][table[2:, 0] < np.inf]
    return rows


def rebinned(table: Floats | None, feasible_F: Floats) -> Floats:
    """The table with these rows added, seen from the best values so far and scaled to the rows."""
    rows = feasible_F if table is None else np.concatenate([elites_in(table), feasible_F])
    ideal = rows.min(axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        return with_elites(no_elites(ideal, feasible_F.mean(axis=0) * 2 - ideal * 2), rows)


def beaten_share(F: Floats, elites: Floats, ideal: Floats, span: Floats) -> float:
    return float(beaten_shares(F, elites, ideal, span).mean())


def beaten_shares(F: Floats, elites: Floats, ideal: Floats, span: Floats) -> Floats:
    """For a sample of the rows, by how much an elite beats each in every objective at once, as a
    share of the elite's distance from the ideal."""
    sample = F[:: max(1, len(F) // _JUDGED_ROWS)]
    span = np.where(span > 0, span, np.inf)
    with np.errstate(all="ignore"):
        own, theirs = (
            np.nan_to_num(np.maximum((rows - ideal) / span, 0) + _FLOOR, nan=_FLOOR)
            for rows in (sample, elites)
        )
        return kernels.beaten_by(own, theirs, _FLOOR + _TIED) - 1
