"""Pick rows from a table of evaluated designs."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._measures._cone import (
    Cone,
    as_cone,
    check_frame_direction,
    check_objective_count,
    geometry_of,
    inside,
    lacks_frame,
    with_frame,
)
from .._util._checks import (
    as_first_picks,
    as_matrix,
    as_pick_count,
    as_table,
    as_threads,
    as_vector,
    objective_signs,
    require_finite,
    with_signs,
)
from .._util._types import Floats, Indices, Rows
from . import Method, Request, as_method
from ._remarks import cone_remarks


class Selection(NamedTuple):
    picks: Indices
    # The user's cone, with the frame that was used.
    cone: Cone | None
    remarks: list[str]


def select(
    X: ArrayLike,
    F: ArrayLike,
    k: int,
    *,
    cone: Cone | None = None,
    method: Method | None = None,
    maximize: ArrayLike = False,
    violation: ArrayLike | None = None,
    keep: ArrayLike | None = None,
    n_threads: int | None = None,
) -> Indices:
    """Pick `k` good and different rows of the designs `X` (n, D) with objectives `F` (n, M).

    Returns row indices in pick order; ties go to the lowest index. `method` defaults to `DWU()`.
    `violation` has one value a row: feasible rows (at most 0) come first, then the others by
    rising violation, then failed ones (NaN), whose objectives are not read. The rows in `keep`
    come first and count toward `k`. `Band` may return fewer than `k`.

    A UserWarning says when fewer than `k` rows come back, when no row is feasible, and when a
    normalised cone holds no row or misses the front.

    >>> X = [[0.0], [0.1], [0.5], [1.0]]
    >>> select(X, [[0, 3], [1, 2], [2, 1], [3, 0]], 3).tolist()
    [0, 3, 2]
    """
    selection = select_with_remarks(X, F, k, cone, method, maximize, violation, keep, n_threads)
    for remark in selection.remarks:
        warnings.warn(remark, stacklevel=2)
    return selection.picks


def _as_rows(X: ArrayLike, F: ArrayLike, violation: ArrayLike | None) -> Rows:
    designs, objectives = as_matrix("X", X), as_table("F", F)
    if len(objectives) != len(designs):
        raise ValueError(
            f"F must have one row for each row of X ({len(designs)}), got shape {objectives.shape}"
        )
    total = np.zeros(len(designs))
    if violation is not None:
        total = as_vector("violation", violation, len(designs), "row of X", finite=False)
        total = np.where(np.isnan(total), np.inf, np.maximum(total, 0))
        objectives = np.where(total[:, None] < np.inf, objectives, 0)
    require_finite("F", objectives)
    return Rows(designs, objectives, total)


def select_with_remarks(
    X: ArrayLike,
    F: ArrayLike,
    k: int,
    cone: Cone | None,
    method: Method | None,
    maximize: ArrayLike,
    violation: ArrayLike | None,
    keep: ArrayLike | None,
    n_threads: int | None,
) -> Selection:
    table, cone, method = _as_rows(X, F, violation), as_cone(cone), as_method(method)
    (n, n_obj), threads = table.F.shape, as_threads(n_threads)
    k = as_pick_count(k, n)
    kept, signs = as_first_picks("keep", keep, n, k), objective_signs(maximize, n_obj)
    check_objective_count(cone, n_obj)
    check_frame_direction(cone, signs)
    if k == 0:
        return Selection(kept, cone, [])
    table = table._replace(F=with_signs(table.F, signs))
    feasible_F: Floats = table.F if violation is None else table.F[table.violation == 0]
    working = method._working_cone(cone, n_obj)
    if working is not None and len(feasible_F):
        working = with_frame(working, feasible_F, signs, threads)
    geometry = None if working is None or lacks_frame(working) else geometry_of(working, signs)
    request = Request(k, geometry, working is not None and working.is_normalized, threads)
    method._admit(table, request)
    picks = method._select(table, request, kept)

    picked = table.take(picks)
    remarks = method._remarks(picked, request)
    if len(feasible_F) == 0:
        remarks = ["No row is feasible; the picks are the least-violating ones."]
    elif cone is not None and cone.is_normalized and len(kept) < k:
        within = inside(feasible_F, geometry, threads)
        remarks += cone_remarks(feasible_F[within], feasible_F, request, in_run=False)
    return Selection(picks, None if cone is None else working, remarks)
