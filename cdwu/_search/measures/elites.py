"""The elites: the best objectives that a run has met in each direction, in flat memory.

They show whether a cone misses the front, and whether the run's own evaluations beat its answer.

Notation
--------
M : the number of objectives.
F : (n, M) objectives, all minimised.
ideal, span : (M,) the point that directions are taken from, and each objective's unit.
table : (2 + slots, M). Row 0 is the ideal, and row 1 is 1 / span. Each other row is a slot, which
    holds the elite of some directions, or infinities. Checkpoints store this array as it is.
"""

import numpy as np

from ..._core import kernels
from ..._util.types import Floats

_IDEAL_ROW = 0
_SCALE_ROW = 1
_FIRST_SLOT = 2
_SLOTS_FOR_TWO_OBJECTIVES = 256
_SLOTS_FOR_MORE = 1024
# Each doubling of a ratio between two objectives is cut into 2 ** fineness directions. More
# objectives have more ratios, and so take coarser cuts.
_FINENESS_FOR_TWO_OBJECTIVES = 4
_FINENESS_FOR_THREE = 2
_FINENESS_FOR_MORE = 1
# A smaller span counts as none, since its reciprocal could overflow.
_LEAST_SPAN = 1e-300

# Added to each offset from the ideal, as a share of the span. Near the ideal, ratios alone would
# make much of tiny differences.
_FLOOR = 0.03
# A smaller offset is at the ideal, where it can be matched but not beaten.
_TIED = 1e-6
_JUDGED_ROWS = 128


def no_elites(ideal: Floats, span: Floats) -> Floats:
    """Return an empty table, which takes directions from `ideal`."""
    n_obj = len(ideal)
    n_slots = _SLOTS_FOR_TWO_OBJECTIVES if n_obj <= 2 else _SLOTS_FOR_MORE
    table = np.full((_FIRST_SLOT + n_slots, n_obj), np.inf)
    table[_IDEAL_ROW] = ideal
    table[_SCALE_ROW] = 1 / np.where(span > _LEAST_SPAN, span, np.inf)
    return table


def with_elites(table: Floats, F: Floats, violation: Floats | None = None) -> Floats:
    """Return a copy of the table in which feasible rows replace worse elites of like direction."""
    n_obj = F.shape[1]
    if n_obj <= 2:
        fineness = _FINENESS_FOR_TWO_OBJECTIVES
    elif n_obj == 3:
        fineness = _FINENESS_FOR_THREE
    else:
        fineness = _FINENESS_FOR_MORE
    return kernels.with_elites(table, F, violation, fineness)


def elites_in(table: Floats) -> Floats:
    """Return the objectives in the table's filled slots."""
    slots = table[_FIRST_SLOT:]
    elites: Floats = slots[slots[:, 0] < np.inf]
    return elites


def rebinned(table: Floats | None, feasible_F: Floats) -> Floats:
    """Return a table of the old elites and these rows, seen from the best values among them all.

    The span is twice the way from there to the new rows' mean, so the mean is in the middle.
    """
    rows = feasible_F
    if table is not None:
        rows = np.concatenate([elites_in(table), feasible_F])
    ideal = rows.min(axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        span = feasible_F.mean(axis=0) * 2 - ideal * 2
        return with_elites(no_elites(ideal, span), rows)


def beaten_share(F: Floats, elites: Floats, ideal: Floats, span: Floats) -> float:
    """Return by what share the elites beat the rows of `F`, on average over a sample of those.

    With offsets u = (f - ideal) / span + floor, a row f is beaten by the share
    max over elites e of (min over objectives m of u_f[m] / u_e[m]) - 1, or by 0. So one elite must
    beat it in every objective at once, and the unit is that elite's distance from the ideal.
    """
    sample = F[:: max(1, len(F) // _JUDGED_ROWS)]
    span = np.where(span > 0, span, np.inf)
    with np.errstate(all="ignore"):
        factors = kernels.beaten_by(
            _offsets(sample, ideal, span), _offsets(elites, ideal, span), _FLOOR + _TIED
        )
    return float((factors - 1).mean())


def _offsets(F: Floats, ideal: Floats, span: Floats) -> Floats:
    """Return u for each row: finite, and at least the floor."""
    offsets = np.maximum((F - ideal) / span, 0) + _FLOOR
    return np.nan_to_num(offsets, nan=_FLOOR)
